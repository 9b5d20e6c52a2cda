"""Reach listed targets from each of many sources: for their paths, or to check their distances.

Each source grows one tree, which serves all its targets. A target that the tree has not reached
searches back until it meets the tree, and the tree grows by as much as those searches read. On
roads the tree does nearly all the work; on small-world graphs it stays small and holds the hubs,
which the searches back then need not read.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpusketch.backends.protocol import PairList
from gpusketch.kernels import dijkstra
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.dijkstra import WORK, Search, new_search, other_end
from gpusketch.model.graph.csr import CsrGraph, distinct, group_by
from gpusketch.runtime import memory
from gpusketch.runtime.compiling import inner, int64, kernel
from gpusketch.runtime.threads import ARCS_PER_CALL, parallel_map, ranges


class Queries(NamedTuple):
    """Pairs as vertices, sorted by source, then distance."""

    source: np.ndarray
    target: np.ndarray
    limit: np.ndarray  # any path within it will do; infinity asks for a shortest path, marked
    position: np.ndarray  # among the pairs as they were given
    starts: np.ndarray  # of each source's queries
    reached: np.ndarray  # by position
    on_path: np.ndarray  # by edge; threads only ever set entries to True, so they can share it


def new_queries(
    terminals: np.ndarray, pairs: PairList, limits: np.ndarray | float, on_path: np.ndarray
) -> Queries:
    order, starts = group_by(pairs.first, len(terminals))
    source, target = terminals[pairs.first[order]], terminals[pairs.second[order]]
    limit, reached = np.broadcast_to(limits, len(order))[order], np.zeros(len(order), np.bool_)
    return Queries(source, target, limit, order, distinct(starts), reached, on_path)


def within(given: TerminalGraph, pairs: PairList, limits: np.ndarray) -> tuple[np.ndarray, int]:
    """Return whether each pair has a path no longer than its finite limit, and the arcs read."""
    queries = new_queries(given.terminals, pairs, limits, np.zeros(0, np.bool_))
    return queries.reached, serve(given.graph, queries)


def serve(
    graph: CsrGraph, queries: Queries, report: Callable[[int, int], None] | None = None
) -> int:
    """Fill in `reached` and `on_path`. Return the arcs read."""
    size, sources, total = graph.vertex_count, len(queries.starts) - 1, 0

    def work(task: tuple[int, int], searches: tuple[Search, Search]) -> tuple[int, int]:
        (group, stop), arcs = task, 0
        while group < stop:
            group, read = _serve_groups(graph, *searches, queries, group, stop)
            arcs += read
        return stop, arcs

    for done, arcs in parallel_map(
        work,
        ranges(sources, max(sources // 256, 1 + 1_000_000 // (1000 + size))),
        lambda: (new_search(size), new_search(size)),
        memory.threads_that_fit(64 * size, f"a search over {size:,} vertices"),
    ):
        if report:
            report(done, sources)
        total += arcs
    return total


@kernel
def _serve_groups(
    graph: CsrGraph, tree: Search, back: Search, queries: Queries, group: int, stop: int
) -> tuple[int, int]:
    """Serve one source after another. Return the next to serve, and the arcs read."""
    work = 0
    while group < stop and work < ARCS_PER_CALL:
        first, last = queries.starts[group], queries.starts[group + 1]
        dijkstra.restart(tree, queries.source[first])
        for index in range(first, last):
            target, limit = queries.target[index], queries.limit[index]
            # All targets share the tree, so it may do as much work as all their searches back.
            middle = dijkstra.bidirectional(graph, tree, back, target, limit, last - first)
            queries.reached[queries.position[index]] = middle >= 0
            if limit == np.inf:
                _mark(graph, tree, middle, queries.on_path)
                _mark(graph, back, middle, queries.on_path)
            work += 10 + back.counters[WORK]
        work += tree.counters[WORK]
        group += 1
    return group, work


@inner
def _mark(graph: CsrGraph, search: Search, vertex: int, on_path: np.ndarray) -> None:
    while search.via[vertex] >= 0:
        on_path[search.via[vertex]] = True
        vertex = int64(other_end(graph, search.via[vertex], vertex))
