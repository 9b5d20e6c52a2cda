"""Distances on a large graph, from a block of terminals at once, as in PHAST (Delling et al. 2013).

After `reduction`, a shortest path goes up through removed vertices in the order of their removal,
crosses the core that is left, and comes down again. So one pass goes up, Bellman-Ford settles the
core, and one pass goes down. Removed vertices that no terminal reaches on the way up are left out.
"""

from dataclasses import dataclass, field, replace
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from gpusketch.model.graph.csr import CsrGraph
from gpusketch.runtime import memory
from gpusketch.runtime.compiling import kernel, span
from gpusketch.runtime.threads import thread_count
from gpusketch.verification.case import BLOCK
from gpusketch.verification.reduction import Arcs, rounds
from gpusketch.verification.rows import relax

_BYTES_PER_EDGE = 200
_CACHE_LINE = 64
# What stands for infinity in each type of lane, narrowest first. Twice that must fit as well.
_INFINITY: dict[Any, float] = {
    np.uint8: 2**7 - 1,
    np.int16: 2**14 - 1,
    np.int32: 2**30 - 1,
    np.float64: np.inf,
}


class SweepParams:
    max_visits = 50  # to a vertex on average, after which Dijkstra replaces Bellman-Ford
    # Across a core with this share of the arcs the time goes into fetching rows, and lanes of
    # fewer than 32 bits are worth compiling for.
    large_core = 0.25
    max_copied = 0.7  # of the vertices; a larger part is not worth a copy


class Table(NamedTuple):
    """Distances, with a row for each vertex of `graph` and a lane for each source."""

    graph: "Hierarchy"
    cells: np.ndarray
    lanes: int

    def to(self, terminals: np.ndarray) -> np.ndarray:
        """Return the rows of `terminals`, as floats."""
        found, infinity = np.empty((len(terminals), self.lanes)), _INFINITY[self.cells.dtype.type]
        _read(self.cells, self.graph.places[terminals], float(infinity), found)
        return found

    def farthest(self, lane: int, terminals: np.ndarray) -> float:
        """Return the greatest finite distance to `terminals`."""
        found = self.cells[self.graph.places[terminals], lane]
        return float(found[found < _INFINITY[found.dtype.type]].max(initial=0))

    def within(self, lane: int, radius: float) -> np.ndarray:
        kind = self.cells.dtype.type
        return self.cells[:, lane] <= kind(min(radius, _INFINITY[kind]))


@dataclass(eq=False)
class Hierarchy:
    """Removed vertices in the order of their removal, with the arcs up from them; then the core.

    Terminals go by their positions in the list that it was made for.
    """

    arcs: Arcs
    core_start: int
    places: np.ndarray  # the vertex of each terminal that it serves
    longest: float = np.inf  # no open arc is longer
    winding: Event = field(default_factory=Event)  # set once Bellman-Ford has given up on the core

    @classmethod
    def of(cls, csr: CsrGraph, terminals: np.ndarray) -> "Hierarchy":
        what = f"verifying a spanner on {csr.edge_count:,} edges"
        memory.require(_BYTES_PER_EDGE * csr.edge_count, what, "verify it on a larger machine")
        arcs, place, core_start = _reduce(csr, len(terminals))
        graph = cls(arcs, core_start, place[terminals]).part(np.arange(len(terminals)))
        if csr.has_exact_sums:
            lengths = graph.arcs.there, graph.arcs.back
            graph.longest = max(x.max(where=x < np.inf, initial=0) for x in lengths)
            core_size = arcs.first[-1] - arcs.first[core_start]
            is_large = core_size > SweepParams.large_core * len(csr.arc_head)
            graph.arcs = _in_lanes(graph.arcs, max(2 * graph.longest, 0 if is_large else 2**15))
        size = thread_count() * graph.arcs.vertex_count * BLOCK * graph.arcs.there.itemsize
        memory.require(size, what, "use fewer threads (NUMBA_NUM_THREADS) or a larger machine")
        return graph

    def part(self, terminals: np.ndarray, inside: np.ndarray | None = None) -> "Hierarchy":
        """Return what paths between `terminals` can use, if they stay `inside`."""
        arcs, places = self.arcs, self.places[terminals]
        inside = np.ones(arcs.vertex_count, np.bool_) if inside is None else inside
        used = inside.copy()
        used[: self.core_start] = False
        used[places] = True
        _mark_above(arcs.first, arcs.head, inside, self.core_start, used)
        vertices = np.flatnonzero(used)
        if len(vertices) > SweepParams.max_copied * len(used):
            return self
        new_id = np.full(len(used), -1, np.int32)
        new_id[vertices] = np.arange(len(vertices), dtype=np.int32)
        new_places = np.empty_like(self.places)
        new_places[terminals] = new_id[places]
        return replace(
            self,
            arcs=arcs.copied(vertices, new_id),
            core_start=int(np.searchsorted(vertices, self.core_start)),
            places=new_places,
        )

    def sweep(self, sources: np.ndarray, backwards: bool = False) -> Table:
        """Return the distances from a block of terminals, or to them."""
        while True:
            arcs = self.arcs
            cells = self._filled(arcs.reversed() if backwards else arcs, self.places[sources])
            infinity = _INFINITY[cells.dtype.type]
            # A path that outgrows its lane does so in one arc from a finite entry.
            if infinity == np.inf or _largest_below(cells, infinity) + self.longest < infinity:
                return Table(self, cells, len(sources))
            self.arcs = _in_lanes(arcs, infinity)

    def _filled(self, arcs: Arcs, sources: np.ndarray) -> np.ndarray:
        size, infinity = arcs.vertex_count, _INFINITY[arcs.there.dtype.type]
        cells = _aligned(size, arcs.there.dtype)
        cells.fill(infinity)
        if self.winding.is_set() or not self._settle(arcs, cells, sources):
            self.winding.set()
            matrix = csr_array((arcs.there.astype(float), arcs.head, arcs.first), (size, size))
            for lane, source in enumerate(sources):
                cells[:, lane] = np.minimum(dijkstra(matrix, indices=source), infinity)
        _pull(arcs, cells, self.core_start)
        return cells

    def _settle(self, arcs: Arcs, cells: np.ndarray, sources: np.ndarray) -> bool:
        """Go up and through the core. Give up if a search per source would be quicker."""
        size, visits = len(cells), 0
        changed = np.zeros(size, dtype=np.bool_)
        cells[sources, np.arange(len(sources))], changed[sources] = 0, True
        _push(arcs, cells, changed, 0, size, 1)
        waiting = changed[self.core_start :]
        while (count := np.count_nonzero(waiting)) and visits < SweepParams.max_visits * size:
            visits += 2 * int(count)
            _push(arcs, cells, changed, size - 1, self.core_start - 1, -1)
            _push(arcs, cells, changed, self.core_start, size, 1)
        return not count


def _reduce(csr: CsrGraph, searches: int) -> tuple[Arcs, np.ndarray, int]:
    """Stop at the easiest core. Return all arcs, each vertex's place, and where the core starts."""
    layers: list[tuple[np.ndarray, Arcs]] = []
    for done in rounds(csr, np.ones(csr.vertex_count, dtype=bool), searches):
        layers.append((done.removed, done.exits))
        if done.easiest:
            kept, core, count = done.kept, done.left, len(layers)
    order, lists = zip(*layers[:count], (kept, core._replace(head=kept[core.head])), strict=True)
    place = np.empty(csr.vertex_count, dtype=np.int32)
    place[np.concatenate(order)] = np.arange(len(place), dtype=np.int32)
    first = np.concatenate([[0], *(np.diff(arcs.first) for arcs in lists)]).cumsum()
    head = np.concatenate([place[arcs.head] for arcs in lists])
    there = np.concatenate([arcs.there for arcs in lists])
    back = np.concatenate([arcs.back for arcs in lists]) if csr.directed else there
    return Arcs(first, head, there, back), place, len(place) - len(kept)


def _in_lanes(arcs: Arcs, most: float) -> Arcs:
    """Give whole lengths the narrowest type whose infinity is above `most`."""
    lane, infinity = next(entry for entry in _INFINITY.items() if entry[1] > most)
    closed = _INFINITY[arcs.there.dtype.type]

    def convert(length: np.ndarray) -> np.ndarray:
        converted = np.full(len(length), infinity, lane)
        np.copyto(converted, length, "unsafe", where=length < closed)
        return converted

    return arcs.with_lengths(convert)


def _aligned(size: int, lane: np.dtype) -> np.ndarray:
    """Return a table none of whose rows touches more cache lines than it must."""
    raw = np.empty(size * BLOCK * lane.itemsize + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start - _CACHE_LINE].view(lane).reshape(size, BLOCK)


@kernel
def _push(
    arcs: Arcs, cells: np.ndarray, changed: np.ndarray, start: int, stop: int, step: int
) -> None:
    """Relax the arcs out of each vertex that has changed."""
    for vertex in range(start, stop, step):
        if changed[vertex]:
            changed[vertex] = False
            for arc in span(arcs.first[vertex], arcs.first[vertex + 1]):
                head = np.uint32(arcs.head[arc])
                changed[head] |= relax(cells[head], cells[vertex], arcs.there[arc])


@kernel
def _pull(arcs: Arcs, cells: np.ndarray, count: int) -> None:
    """Relax the arcs of the first `count` vertices backwards, from the last to the first."""
    for vertex in range(count - 1, -1, -1):
        for arc in span(arcs.first[vertex], arcs.first[vertex + 1]):
            relax(cells[vertex], cells[np.uint32(arcs.head[arc])], arcs.back[arc])


@kernel
def _largest_below(cells: np.ndarray, infinity: float) -> int:
    most, bound = cells.dtype.type(0), cells.dtype.type(infinity)
    for cell in cells.flat:
        most = max(most, cell if cell < bound else cells.dtype.type(0))
    return most


@kernel
def _read(cells: np.ndarray, places: np.ndarray, infinity: float, found: np.ndarray) -> None:
    for row, place in enumerate(places):
        for lane in range(found.shape[1]):
            found[row, lane] = cells[place, lane] if cells[place, lane] < infinity else np.inf


@kernel
def _mark_above(
    first: np.ndarray, head: np.ndarray, inside: np.ndarray, count: int, marked: np.ndarray
) -> None:
    for vertex in range(count):
        if marked[vertex]:
            for arc in span(first[vertex], first[vertex + 1]):
                marked[head[arc]] |= inside[head[arc]]
