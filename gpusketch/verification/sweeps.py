"""Distances on a large graph, from a block of terminals at once.

After `reduction`, a shortest path goes up through removed vertices in the order of their removal,
crosses the core that is left, and comes down again. So one pass goes up, Bellman-Ford settles the
core, and one pass goes down. Removed vertices that no terminal reaches on the way up are left out.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from gpusketch.model.csr import CsrGraph, as_matrix, components
from gpusketch.runtime import memory
from gpusketch.runtime.compiling import allocating_kernel
from gpusketch.runtime.threads import thread_count
from gpusketch.verification.case import BLOCK, CheckParams
from gpusketch.verification.reduction import Edges, joined, rounds

_SHORT_INFINITY = 2**14 - 1  # twice this fits into 16 bits
_BYTES_PER_EDGE = 250


class _Arcs(NamedTuple):
    first: np.ndarray
    head: np.ndarray
    length: np.ndarray
    back: np.ndarray  # the length from the head


class Sweeps:
    def __init__(self, csr: CsrGraph, terminals: np.ndarray) -> None:
        what = f"verifying a spanner on {csr.edge_count:,} edges"
        memory.require(_BYTES_PER_EDGE * csr.edge_count, what, "verify it on a larger machine")
        exits, core = _reduce(csr)
        needed = np.zeros(csr.vertex_count, dtype=bool)
        needed[terminals] = True
        for index, arcs in enumerate(exits):
            exits[index] = arcs.where(needed[arcs.tail])
            needed[exits[index].head] = True
        removed = [arcs.tail[np.diff(arcs.tail, prepend=-1) > 0] for arcs in exits]
        needed[core.tail] = needed[core.head] = True
        for vertices in removed:
            needed[vertices] = False
        order = np.concatenate([*removed, np.flatnonzero(needed)])
        place = np.empty(csr.vertex_count, dtype=np.int32)
        place[order] = np.arange(len(order))
        self._core_start, self._terminals = sum(map(len, removed)), place[terminals]

        arcs = joined(*exits, core, core.reversed())
        tail = place[arcs.tail]
        by_tail = np.argsort(tail, kind="stable")
        first = np.append(0, np.cumsum(np.bincount(tail, minlength=len(order)))).astype(np.int32)
        length, self._infinity = arcs.length[by_tail], np.inf
        # Across a large core the time goes into fetching rows, and 16-bit rows are a quarter.
        if 4 * len(core.tail) > csr.edge_count and not csr.directed and _is_short(csr, terminals):
            self._infinity = _SHORT_INFINITY
            length = np.minimum(length, _SHORT_INFINITY).astype(np.int16)
        there, back = (np.ascontiguousarray(length[:, way]) for way in (0, -1))
        self._arcs = _Arcs(first, place[arcs.head[by_tail]], there, back)
        self._winding = False  # the core's paths have too many edges for Bellman-Ford
        size = thread_count() * len(order) * BLOCK * length.itemsize
        memory.require(size, what, "use fewer threads (NUMBA_NUM_THREADS) or a larger machine")

    def rows(self, start: int, first_column: int) -> np.ndarray:
        sources = self._terminals[start : start + BLOCK]
        distance = self._filled(self.new_table(), sources, np.arange(self._core_start))
        return self._read(distance[self._terminals[first_column:], : len(sources)].T)

    def between(
        self, distance: np.ndarray, sources: np.ndarray, lane: np.ndarray, targets: np.ndarray
    ) -> np.ndarray:
        """Return listed distances only. The table `distance` is left as it came."""
        sources, targets = self._terminals[sources], self._terminals[targets]
        used = np.arange(len(distance)) >= self._core_start
        used[sources] = used[targets] = True
        _mark_above(self._arcs, used, self._core_start)
        self._filled(distance, sources, np.flatnonzero(used[: self._core_start]))
        found = self._read(distance[targets, lane])
        distance[used] = self._infinity
        return found

    def new_table(self) -> np.ndarray:
        return np.full((len(self._arcs.first) - 1, BLOCK), self._infinity, self._arcs.length.dtype)

    def _filled(self, distance: np.ndarray, sources: np.ndarray, below: np.ndarray) -> np.ndarray:
        arcs, size = self._arcs, len(distance)
        if self._winding or not self._settle(distance, sources):
            self._winding = True
            matrix = csr_array((arcs.length.astype(float), arcs.head, arcs.first), (size, size))
            for lane, source in enumerate(sources):
                distance[:, lane] = np.minimum(dijkstra(matrix, indices=source), self._infinity)
        _pull(arcs, distance, below)
        return distance

    def _read(self, found: np.ndarray) -> np.ndarray:
        return (
            found if self._infinity == np.inf else np.where(found < self._infinity, found, np.inf)
        )

    def _settle(self, distance: np.ndarray, sources: np.ndarray) -> bool:
        """Go up and through the core. Give up if a search per source would be quicker."""
        arcs, size, visits = self._arcs, len(distance), 0
        changed = np.zeros(size, dtype=np.bool_)
        distance[sources, np.arange(len(sources))], changed[sources] = 0, True
        _push(arcs, distance, changed, 0, size, 1)
        while changed.any() and visits < CheckParams.max_visits * size:
            visits += 2 * int(np.count_nonzero(changed))
            _push(arcs, distance, changed, size - 1, self._core_start - 1, -1)
            _push(arcs, distance, changed, self._core_start, size, 1)
        return not changed.any()


def _reduce(csr: CsrGraph) -> tuple[list[Edges], Edges]:
    """Return the exits of each round up to the one that left the easiest core, and that core."""
    core, exits, count = Edges.of(csr), [], 0
    for done in rounds(core, np.ones(csr.vertex_count, dtype=bool)):
        exits.append(done.exits)
        if done.easiest:
            core, count = done.left, len(exits)
    return exits[:count], core


def _is_short(csr: CsrGraph, terminals: np.ndarray) -> bool:
    """Return whether all distances between terminals are small whole numbers."""
    if (csr.length % 1).any():
        return False
    centres = terminals[np.unique(components(csr)[terminals], return_index=True)[1]]
    radius = dijkstra(as_matrix(csr), indices=centres, min_only=True)[terminals].max()
    return bool(2 * radius < _SHORT_INFINITY)


@allocating_kernel
def _push(
    arcs: _Arcs, distance: np.ndarray, changed: np.ndarray, start: int, stop: int, step: int
) -> None:
    """Relax the arcs out of each vertex that has changed."""
    flat, own = distance.reshape(-1), np.empty(BLOCK, distance.dtype)
    for vertex in range(start, stop, step):
        if changed[vertex]:
            changed[vertex] = False
            for lane in range(BLOCK):
                own[lane] = distance[vertex, lane]
            for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                head, length, better = np.uint64(arcs.head[arc]), arcs.length[arc], False
                for lane in range(BLOCK):
                    cell = head * np.uint64(BLOCK) + np.uint64(lane)
                    old, new = flat[cell], distance.dtype.type(own[lane] + length)
                    better |= new < old
                    flat[cell] = new if new < old else old
                changed[head] |= better


@allocating_kernel
def _pull(arcs: _Arcs, distance: np.ndarray, vertices: np.ndarray) -> None:
    """Relax the arcs of the rising `vertices` backwards, from the last to the first."""
    for vertex in vertices[::-1]:
        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            head, length = arcs.head[arc], arcs.back[arc]
            for lane in range(BLOCK):
                old = distance[vertex, lane]
                new = distance.dtype.type(distance[head, lane] + length)
                distance[vertex, lane] = new if new < old else old


@allocating_kernel
def _mark_above(arcs: _Arcs, marked: np.ndarray, count: int) -> None:
    for vertex in range(count):
        if marked[vertex]:
            for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                marked[arcs.head[arc]] = True
