"""Rows of distances between terminals, by SIMD sweeps or by Dijkstra, whichever is faster."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.dijkstra import new_search, search_rows
from gpusketch.kernels.hierarchy.elimination import eliminate
from gpusketch.kernels.hierarchy.lanes import ROW_BYTES, infinity, new_rows
from gpusketch.kernels.hierarchy.listed_pairs import PairsBySource, sweep_to
from gpusketch.kernels.hierarchy.selection import local_order, selected
from gpusketch.kernels.hierarchy.sweep import (
    UpwardGraph,
    build_upward_graph,
    sweep,
    terminals_first,
)
from gpusketch.kernels.narrowing.stepping import nearest_source
from gpusketch.model.graph.csr import CsrGraph, build_csr, positions_of
from gpusketch.runtime import memory
from gpusketch.runtime.threads import parallel_map, ranges, thread_count

Answer = TypeVar("Answer")
Report = Callable[[int, int], None] | None


class HierarchyParams:
    """Rough nanoseconds, which decide whether preprocessing saves more time than it takes."""

    search_per_arc, search_per_vertex = 2, 60
    prepare_per_arc, prepare_per_vertex, prepare_fixed = 30, 100, 1_000_000
    patience_once = 10
    arcs_per_block = 250_000  # shorter tasks lose more by waking a thread than they gain
    sources_per_selection = 1024  # for listed pairs; more make fewer copies, and larger ones


class Hierarchy:
    """A graph prepared for many searches between its terminals."""

    def __init__(
        self, plain: tuple[CsrGraph, np.ndarray] | None, upward: UpwardGraph | None
    ) -> None:
        self._plain, self._upward = plain, upward

    @classmethod
    def build(
        cls, given: TerminalGraph, source_count: int | None = None, once: bool = False
    ) -> "Hierarchy":
        """A job that asks only `once` puts up with slower searches, rather than compile sweeps."""
        arcs, size, ns = len(given.graph.arc_head), given.graph.vertex_count, HierarchyParams
        count = source_count or len(given.terminals)
        searching = (count - 1) * search_nanoseconds(given.graph)
        fixed = ns.prepare_fixed * (ns.patience_once if once else 1)
        if searching > ns.prepare_per_arc * arcs + ns.prepare_per_vertex * size + fixed:
            return cls(None, upward_graph_for(*given.for_search[:2], count))
        if size > 10_000 and arcs < 2.05 * size:  # nearly all chains, which are quicker to walk
            return cls(given.for_search[:2], None)
        return cls((given.graph, given.terminals), None)

    def first(self, count: int) -> "Hierarchy":
        """Return the same with only the first `count` terminals."""
        if count == self.terminal_count:
            return self
        if self._upward is None:
            return Hierarchy((self._searched[0], self._searched[1][:count]), None)
        return Hierarchy(None, selected(self._upward, np.arange(count)))

    @cached_property
    def upward(self) -> UpwardGraph:
        """The hierarchy itself, which is built now if searches were to be used."""
        return self._upward or upward_graph_for(*self._searched, self.terminal_count)

    @property
    def terminal_count(self) -> int:
        return len(self._upward.terminals if self._upward else self._searched[1])

    def rows(self, sources: np.ndarray) -> np.ndarray:
        """Return the distances to all terminals from those at the positions `sources`."""
        out = np.empty((len(sources), self.terminal_count))
        for _ in self.blocks(sources, lambda start, block: None, out):
            pass
        return out

    def blocks(
        self,
        sources: np.ndarray,
        use: Callable[[int, np.ndarray], Answer],
        out: np.ndarray | None = None,
        triangle: bool = False,
    ) -> Iterator[Answer]:
        """Yield ``use(start, rows)`` for consecutive blocks of `sources`, computed on threads.

        The rows are a view of `out`, or without it a buffer that the next block overwrites.
        For a `triangle`, `sources` rise, and a row is filled in only from its own column on.
        """
        upward, size = self._upward, self._size
        if upward is None:
            first = width = max(1, min(64, 200_000 // (1 + len(self._searched[0].arc_head))))
            scratch_bytes = 40 * size
        else:
            width, scratch_bytes = ROW_BYTES // upward.arc_length.itemsize, (ROW_BYTES + 1) * size
            first, batch = width, len(upward.arc_head) + 8 * self.terminal_count
            width *= max(1, min(8, HierarchyParams.arcs_per_block // batch))
        scratch_bytes += 8 * width * self.terminal_count

        def new_scratch() -> tuple[Any, np.ndarray]:
            lanes = new_rows(size, upward.arc_length.dtype) if upward else None
            return lanes, np.empty((width if out is None else 0, self.terminal_count))

        def work(task: tuple[int, int], scratch: tuple[Any, np.ndarray]) -> Answer:
            (start, stop), (lanes, buffer) = task, scratch
            block = buffer[: stop - start] if out is None else out[start:stop]
            self.fill(sources[start:stop], lanes, block, int(sources[start]) * triangle)
            return use(start, block)

        threads = memory.threads_that_fit(scratch_bytes, f"a search over {size:,} vertices")
        # A short first block lets `use` learn what to skip in the others.
        ends = [0, *range(first, len(sources), width), len(sources)] if len(sources) else []
        return parallel_map(work, list(pairwise(ends)), new_scratch, threads)

    def fill(self, sources: np.ndarray, lanes: np.ndarray, out: np.ndarray, skip: int = 0) -> bool:
        """Do as `sweep` does, but where that gives up or cannot run, fill `out` by Dijkstra."""
        if self._upward and sweep(self._upward, sources, lanes, out, skip):
            return True
        self.search(sources[: len(out)], out)
        return False

    def between(self, pairs: PairsBySource, report: Report = None) -> np.ndarray:
        """Return the distances of listed pairs, without computing whole rows."""
        found, upward, size = np.empty(len(pairs.second)), self._upward, self._size
        # Sources that are near each other share most of their sweeps.
        turn = np.argsort(local_order(upward)[pairs.sources]) if upward else None

        def work(task: tuple[int, int], _: None) -> int:
            own, chosen = self, slice(*task) if turn is None else turn[slice(*task)]
            sources, sizes = pairs.sources[chosen], pairs.sizes[chosen]
            places = positions_of(pairs.starts[chosen], sizes)
            targets = pairs.second[places]
            if upward:
                used = np.zeros(self.terminal_count, np.bool_)
                used[sources] = used[targets] = True
                own = Hierarchy(None, selected(upward, np.flatnonzero(used)))
                position = used.cumsum(dtype=np.int32) - 1
                sources, targets = position[sources], position[targets]
            radius, starts = pairs.radius[chosen], np.append(0, sizes.cumsum())
            found[pairs.order[places]] = own._listed(sources, radius, targets, starts)
            return task[1]

        what, count = f"a search over {size:,} vertices", len(pairs.sources)
        threads = memory.threads_that_fit(2 * ROW_BYTES * size, what)
        batches = math.ceil(count / (4 * thread_count() * ROW_BYTES))  # of the most lanes
        step = min(HierarchyParams.sources_per_selection, ROW_BYTES * max(1, batches))
        for done in parallel_map(work, ranges(count, step if upward else 8), lambda: None, threads):
            if report:
                report(done, count)
        return found

    def _listed(
        self, sources: np.ndarray, radius: np.ndarray, targets: np.ndarray, starts: np.ndarray
    ) -> np.ndarray:
        upward, row = self._upward, np.empty((1, self.terminal_count))
        if upward:
            found = sweep_to(upward, sources, radius, targets, starts)
        else:
            found = np.full(len(targets), np.nan)
        for source in np.flatnonzero(np.isnan(found[starts[:-1]])):
            pairs = slice(starts[source], starts[source + 1])
            self.search(sources[source : source + 1], row)
            found[pairs] = row[0, targets[pairs]]
        return found

    @property
    def _size(self) -> int:
        return len(self._upward.first_arc) - 1 if self._upward else self._searched[0].vertex_count

    @cached_property
    def _searched(self) -> tuple[CsrGraph, np.ndarray]:
        """The graph that Dijkstra runs on, and the terminals in it."""
        if self._plain:
            return self._plain
        assert self._upward
        return _as_graph(self._upward), np.arange(len(self._upward.terminals), dtype=np.int32)

    def search(self, sources: np.ndarray, block: np.ndarray) -> None:
        graph, terminals = self._searched
        search = new_search(graph.vertex_count)
        is_terminal = np.zeros(graph.vertex_count, np.bool_)
        is_terminal[terminals] = True
        search_rows(graph, search, terminals[sources], terminals, is_terminal, block)


def search_nanoseconds(graph: CsrGraph) -> int:
    """Estimate the time of one search through all of `graph`."""
    ns = HierarchyParams
    return ns.search_per_arc * len(graph.arc_head) + ns.search_per_vertex * graph.vertex_count


def shrink(given: TerminalGraph) -> CsrGraph:
    """Return a smaller simple graph with the same distances; terminal `i` is its vertex `i`."""
    return _as_graph(for_single_searches(given))


def for_single_searches(given: TerminalGraph) -> UpwardGraph:
    """For one source at a time, as cuGraph takes them, deeper elimination pays than for sweeps."""
    graph, terminals, _ = given.for_search
    return upward_graph_for(graph, terminals, 16 * len(terminals))


def upward_graph_for(graph: CsrGraph, targets: np.ndarray, source_count: int) -> UpwardGraph:
    """Eliminate as deep as so many sources justify, and keep what lies above `targets`.

    For no sources nothing is eliminated, and the core is the whole graph.
    """
    size = 30 * len(graph.arc_head) + 200 * graph.vertex_count
    memory.require(size, f"preprocessing a graph of {graph.edge_count:,} edges")
    # Eliminating a vertex costs its degree squared, once. Leaving it costs its degree in each pass
    # of each batch, and passes grow with the width of the graph.
    max_degree = source_count and 5 + int(source_count * math.sqrt(graph.vertex_count) / 10_000)
    longest = graph.length.sum()
    if graph.directed and graph.is_small_world:  # a close bound allows narrower lanes
        hub = np.diff(graph.first_arc).argmax(0, keepdims=True)
        ways = (nearest_source(graph, hub, backwards=way).distance for way in (True, False))
        longest = min(longest, sum(distance[targets].max() for distance in ways))
    return build_upward_graph(*eliminate(graph, min(max_degree, 1000)), targets, longest)


def _as_graph(upward: UpwardGraph) -> CsrGraph:
    size = len(upward.first_arc) - 1
    tail = np.repeat(np.arange(size, dtype=np.int32), np.diff(upward.first_arc))
    once, new_id = upward.arc_head < tail, terminals_first(upward)
    tail, head, length = new_id[tail[once]], new_id[upward.arc_head[once]], upward.arc_length[once]
    if not upward.directed:
        # A length that was cut to the lane type's maximum is still too long for any shortest path.
        return build_csr(size, tail, head, length)
    length = np.append(length, upward.arc_back[once])
    is_open = length < infinity(length.dtype)
    ends = np.append(tail, head)[is_open], np.append(head, tail)[is_open]
    return build_csr(size, *ends, length[is_open], directed=True)


def symmetrize(matrix: np.ndarray) -> None:
    """Copy the upper triangle over the lower: float sums may differ a little by direction."""
    tiles = [slice(*task) for task in ranges(len(matrix), 256)]  # which stay in the cache
    for number, rows in enumerate(tiles):
        for columns in tiles[:number]:
            matrix[rows, columns] = matrix[columns, rows].T
        diagonal = matrix[rows, rows]
        np.copyto(diagonal, diagonal.T, where=np.tri(len(diagonal), k=-1, dtype=np.bool_))
