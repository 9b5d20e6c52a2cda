"""Dijkstra's algorithm (1959), a step at a time, and its bidirectional form (Pohl 1971).

Every search outside the verifier is built from it. A search resets only the vertices that it
touched, so a local search costs no more than its size.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.heap import Heap, clear, new_heap, pop, push
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.runtime.compiling import inlined, inner, int32, int64, kernel, span
from gpusketch.runtime.threads import unshared

QUEUED, TOUCHED, WORK = range(3)


class Search(NamedTuple):
    heap: Heap
    distance: np.ndarray  # infinity where untouched
    via: np.ndarray  # the edge by which each vertex was reached; -1 at the source
    touched: np.ndarray
    counters: np.ndarray  # QUEUED and TOUCHED vertices, and the WORK in arcs since the restart


def new_search(size: int) -> Search:
    vertices = np.empty(size, np.int32), np.empty(size, np.int32)
    return Search(new_heap(size), np.full(size, np.inf), *vertices, unshared(3))


@inlined
def label(search: Search, vertex: int, distance: float, edge: int, key: float) -> None:
    """Record a shorter path to `vertex`, and queue it under `key`."""
    if search.distance[vertex] == np.inf:
        search.touched[search.counters[TOUCHED]] = vertex
        search.counters[TOUCHED] += 1
    search.distance[vertex] = distance
    search.via[vertex] = edge
    search.counters[QUEUED] = push(search.heap, search.counters[QUEUED], vertex, key)


@inner
def restart(search: Search, source: int) -> None:
    clear(search.heap, search.counters[QUEUED])
    for index in range(search.counters[TOUCHED]):
        search.distance[search.touched[index]] = np.inf
    search.counters[QUEUED] = search.counters[TOUCHED] = search.counters[WORK] = 0
    label(search, source, 0.0, int32(-1), 0.0)


@inlined
def next_key(search: Search) -> float:
    """Return the key of the next vertex to be settled, or infinity if there is none."""
    return search.heap.key[0] if search.counters[QUEUED] else np.inf


@inlined
def is_settled(search: Search, vertex: int) -> bool:
    return search.distance[vertex] < np.inf and search.heap.slot[vertex] < 0


@inlined
def pop_nearest(search: Search) -> int:
    """Settle the nearest vertex without relaxing its arcs, and return it."""
    vertex, search.counters[QUEUED] = pop(search.heap, search.counters[QUEUED])
    return vertex


@inlined
def settle(graph: CsrGraph, search: Search) -> int:
    """Settle the nearest vertex, relax its arcs, and return it."""
    return _settle_along(graph, graph.first_arc, search)


@inlined
def _settle_along(graph: CsrGraph, first_arc: np.ndarray, search: Search) -> int:
    vertex = pop_nearest(search)
    here = search.distance[vertex]
    first, last = first_arc[vertex], first_arc[vertex + 1]
    search.counters[WORK] += 1 + last - first
    for arc in span(first, last):
        head, there = graph.arc_head[arc], here + graph.arc_length[arc]
        if there < search.distance[np.uint32(head)]:
            label(search, head, there, graph.arc_edge[arc], there)
    return vertex


@inlined
def other_end(graph: CsrGraph, edge: int, vertex: int) -> int:
    return int32(graph.tail[edge] ^ graph.head[edge] ^ vertex)


@inner
def bidirectional(
    graph: CsrGraph, forward: Search, backward: Search, target: int, limit: float, shares: int
) -> int:
    """Bidirectional Dijkstra. Return the vertex where the two searches meet, or -1.

    With a finite `limit`, any path within it will do; otherwise the path is a shortest one.
    `forward` continues from where it stopped, and does `shares` times the work of `backward`.
    """
    restart(backward, target)
    best, middle = forward.distance[target], int64(target)
    while next_key(forward) + next_key(backward) < np.inf:
        near, far, first_arc = forward, backward, graph.first_arc
        behind = _work_after_next(graph.first_in, backward)
        if shares * behind < _work_after_next(graph.first_arc, forward):
            near, far, first_arc = backward, forward, graph.first_in
        # The meeting is seen before the vertex's arcs are read, as a hub's may then be needless.
        vertex = near.heap.item[0]
        if near.distance[vertex] + far.distance[vertex] < best:
            best, middle = near.distance[vertex] + far.distance[vertex], int64(vertex)
        unseen = next_key(forward) + next_key(backward)  # no path yet to be found is shorter
        if unseen >= best or unseen > limit or best <= limit < np.inf:
            break
        _settle_along(graph, first_arc, near)
    return middle if best <= limit and best < np.inf else -1


@inlined
def _work_after_next(first_arc: np.ndarray, search: Search) -> int:
    """Balancing the sides by this postpones hubs, which the other side may make unnecessary."""
    vertex = search.heap.item[0]
    return search.counters[WORK] + first_arc[vertex + 1] - first_arc[vertex]


@kernel
def search_rows(
    graph: CsrGraph,
    search: Search,
    sources: np.ndarray,
    terminals: np.ndarray,
    is_terminal: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out` with the distances from each of `sources` to `terminals`."""
    for row in range(len(sources)):
        restart(search, sources[row])
        missing = len(terminals)
        while missing and next_key(search) < np.inf:
            missing -= is_terminal[settle(graph, search)]
        for column in range(len(terminals)):
            out[row, column] = search.distance[terminals[column]]
