"""Find a shortest path for each pair of terminals, without a table of predecessors.

Near pairs take a local search each. Where searches would cover much of the graph, as at a stretch
near 1, a sweep gives every vertex its distance from a batch of sources, and each path is read off
backwards along the arcs that are tight. A sample of the searches decides between the two.
"""

from functools import cached_property

import numpy as np

from gpusketch.backends.cpu.closure.targets import Queries, new_queries, serve
from gpusketch.backends.protocol import PairList
from gpusketch.kernels.bit_search import BitSearchParams, mark_paths, suits_bit_search
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.hierarchy.distances import upward_graph_for
from gpusketch.kernels.hierarchy.lanes import ROW_BYTES, new_rows
from gpusketch.kernels.hierarchy.sweep import UpwardGraph, sweep
from gpusketch.model.graph.csr import CsrGraph, ends_key
from gpusketch.runtime import memory
from gpusketch.runtime.compiling import kernel
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import parallel_map, ranges
from gpusketch.runtime.tolerance import RELATIVE_TOLERANCE

_TIGHT = 1 + RELATIVE_TOLERANCE / 10_000  # rounding in one arc, of which a path has many


class PathParams:
    """How a sample chooses between local searches and sweeps. Times are in full searches."""

    sample = 16  # sources
    preprocessing = 60
    sweep_per_source = 0.06
    share_by_bits = 0.98  # of the pairs, by hops


class PathFinder:
    """Sweeps need a hierarchy in which every vertex is a target. One may be `prepared` already."""

    def __init__(self, given: TerminalGraph, run: Run, prepared: UpwardGraph | None = None) -> None:
        self._given, self._run, self._prepared = given, run, prepared

    def paths(self, pairs: PairList) -> np.ndarray:
        """Return the rising ids of the edges on one shortest path for each pair."""
        graph, terminals = self._given.graph, self._given.terminals
        if not suits_bit_search(graph, len(terminals)):
            return self._weighted_paths(pairs)
        on_path = np.zeros(graph.edge_count, np.bool_)
        if np.count_nonzero(pairs.distance == graph.length[0]) > graph.edge_count / 100:
            pairs = self._mark_edges(pairs, on_path)
        if len(pairs.first):
            # A few far pairs are not worth more steps over the whole graph.
            depth = int(
                np.quantile(pairs.distance, PathParams.share_by_bits) / graph.length[0] + 0.5
            )
            ends = terminals[pairs.first], terminals[pairs.second]
            reached = mark_paths(graph, *ends, min(depth, BitSearchParams.max_hops), on_path)
            pairs = pairs.select(~reached)
        if len(pairs.first):
            on_path[self._weighted_paths(pairs)] = True
        return np.flatnonzero(on_path).astype(np.int32)

    def _mark_edges(self, pairs: PairList, on_path: np.ndarray) -> PairList:
        """Mark an edge for each pair that one joins, and return the other pairs."""
        graph, terminals = self._given.graph, self._given.terminals
        keys, edge = np.unique(ends_key(graph.tail, graph.head, graph.directed), return_index=True)
        wanted = ends_key(terminals[pairs.first], terminals[pairs.second], graph.directed)
        place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        on_path[edge[place[keys[place] == wanted]]] = True
        return pairs.select(keys[place] != wanted)

    def _weighted_paths(self, pairs: PairList) -> np.ndarray:
        graph, terminals, _ = self._given.for_search
        on_path = np.zeros(graph.edge_count, np.bool_)
        if self._searches_are_long(pairs):
            pairs = self._trace(pairs, on_path)
        queries = new_queries(terminals, pairs, np.inf, on_path)
        serve(graph, queries, lambda done, total: self._run.report("paths", done, total))
        return np.flatnonzero(self._given.for_search.expand(on_path)).astype(np.int32)

    def _searches_are_long(self, pairs: PairList) -> bool:
        graph, terminals, _ = self._given.for_search
        sources = np.flatnonzero(np.bincount(pairs.first))
        preprocessing = 0 if self._prepared else PathParams.preprocessing
        if len(sources) <= 2 * preprocessing:
            return False
        sample = sources[np.linspace(0, len(sources) - 1, PathParams.sample).astype(int)]
        unused = np.zeros(graph.edge_count, np.bool_)
        sampled = pairs.select(np.isin(pairs.first, sample))
        work = serve(graph, new_queries(terminals, sampled, np.inf, unused))
        searching = work * len(sources) / PathParams.sample
        return searching > len(graph.arc_head) * (preprocessing + self._sweeping(len(sources)))

    def _sweeping(self, sources: int) -> float:
        """Return the time to sweep from so many sources, in full searches."""
        return PathParams.sweep_per_source * sources

    @cached_property
    def _upward(self) -> UpwardGraph:
        graph, terminals, _ = self._given.for_search
        every_vertex = np.arange(graph.vertex_count)
        return self._prepared or upward_graph_for(graph, every_vertex, len(terminals))

    @property
    def _slack(self) -> float:
        """The factor within which an arc counts as tight."""
        return 1.0 if self._given.for_search.graph.has_exact_sums else _TIGHT

    def _trace(self, pairs: PairList, on_path: np.ndarray) -> PairList:
        """Mark the paths that sweeps can find, and return the pairs that are left."""
        (graph, terminals, _), upward = self._given.for_search, self._upward
        queries, size = new_queries(terminals, pairs, np.inf, on_path), graph.vertex_count
        sources, kind = queries.source[queries.starts[:-1]], upward.arc_length.dtype
        slack = self._slack

        def work(task: tuple[int, int], scratch: tuple[np.ndarray, np.ndarray]) -> int:
            (start, stop), (rows, marks) = task, scratch
            if sweep(upward, sources[start:stop], rows, np.empty((0, 0))):
                for group in range(start, stop):
                    _walk_back(
                        graph, upward.terminals, rows, group - start, queries, group, marks, slack
                    )
            return stop

        for done in parallel_map(
            work,
            ranges(len(sources), ROW_BYTES // kind.itemsize),
            lambda: (new_rows(size, kind), np.full((4, size), -1, np.int32)),
            memory.threads_that_fit((ROW_BYTES + 17) * size, f"a search over {size:,} vertices"),
        ):
            self._run.report("paths", done, len(sources))
        return pairs.select(~queries.reached)


@kernel
def _walk_back(
    graph: CsrGraph,
    row_of: np.ndarray,
    rows: np.ndarray,
    lane: int,
    queries: Queries,
    group: int,
    marks: np.ndarray,
    slack: float,
) -> None:
    """Follow tight arcs from each of one source's targets, until a vertex that has its path.

    The walk is depth first, since among weights of zero a tight arc may lead nowhere new.
    """
    joined, seen, vertices, edges = marks[0], marks[1], marks[2], marks[3]
    joined[queries.source[queries.starts[group]]] = group
    for index in range(queries.starts[group], queries.starts[group + 1]):
        vertices[0], depth = queries.target[index], 0
        while depth >= 0 and joined[vertices[depth]] != group:
            vertex = vertices[depth]
            seen[vertex] = index
            here, step = rows[row_of[vertex], lane] * slack, -1
            for arc in range(graph.first_in[vertex], graph.first_in[vertex + 1]):
                head = graph.arc_head[arc]
                tight = rows[row_of[head], lane] + graph.arc_length[arc] <= here
                if tight and seen[head] != index:
                    edges[depth], vertices[depth + 1], step = graph.arc_edge[arc], head, 1
                    break
            depth += step
        queries.reached[queries.position[index]] = depth >= 0
        for place in range(depth):
            joined[vertices[place]] = group
            queries.on_path[edges[place]] = True
