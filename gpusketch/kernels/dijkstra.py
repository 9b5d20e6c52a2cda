"""The one Dijkstra core, a step at a time, and the searches that are built from it.

A search undoes only what it touched, so many local searches cost no more than their own sizes.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.heap import Heap, clear, new_heap, pop, push
from gpusketch.kernels.jit import inlined, inner, int32, int64, span
from gpusketch.network import Network

QUEUED, TOUCHED, WORK = range(3)


class Search(NamedTuple):
    heap: Heap
    distance: np.ndarray  # infinity where untouched
    via: np.ndarray  # the edge by which each vertex was reached; -1 at the source
    touched: np.ndarray
    tally: np.ndarray  # QUEUED and TOUCHED vertices, and the WORK in arcs since the restart


def new_search(size: int) -> Search:
    vertices = np.empty(size, np.int32), np.empty(size, np.int32)
    return Search(new_heap(size), np.full(size, np.inf), *vertices, np.zeros(3, np.int64))


@inlined
def label(search: Search, vertex: int, distance: float, edge: int, key: float) -> None:
    """Record a better way to `vertex`, and queue it under `key`."""
    if search.distance[vertex] == np.inf:
        search.touched[search.tally[TOUCHED]] = vertex
        search.tally[TOUCHED] += 1
    search.distance[vertex] = distance
    search.via[vertex] = edge
    search.tally[QUEUED] = push(search.heap, search.tally[QUEUED], vertex, key)


@inner
def restart(search: Search, source: int) -> None:
    clear(search.heap, search.tally[QUEUED])
    for index in range(search.tally[TOUCHED]):
        search.distance[search.touched[index]] = np.inf
    search.tally[QUEUED] = search.tally[TOUCHED] = search.tally[WORK] = 0
    label(search, source, 0.0, int32(-1), 0.0)


@inlined
def frontier(search: Search) -> float:
    """Return the key of the next vertex to be settled, or infinity if there is none."""
    return search.heap.key[0] if search.tally[QUEUED] else np.inf


@inlined
def is_settled(search: Search, vertex: int) -> bool:
    return search.distance[vertex] < np.inf and search.heap.slot[vertex] < 0


@inlined
def settle(network: Network, search: Search) -> int:
    """Settle the nearest vertex, relax its arcs, and return it."""
    vertex, search.tally[QUEUED] = pop(search.heap, search.tally[QUEUED])
    here = search.distance[vertex]
    first, last = network.first_arc[vertex], network.first_arc[vertex + 1]
    search.tally[WORK] += 1 + last - first
    for arc in span(first, last):
        head, there = network.arc_head[arc], here + network.arc_length[arc]
        if there < search.distance[np.uint32(head)]:
            label(search, head, there, network.arc_edge[arc], there)
    return vertex


@inlined
def other_end(network: Network, edge: int, vertex: int) -> int:
    return int32(network.tail[edge] ^ network.head[edge] ^ vertex)


@inner
def meet(
    network: Network, forward: Search, backward: Search, target: int, limit: float, shares: int
) -> int:
    """Search back from `target` until `forward` is met. Return a vertex on the path, or -1.

    With a finite `limit`, any path within it will do; otherwise the path is a shortest one.
    `forward` goes on from where it stands, and does `shares` times the work of the other.
    """
    restart(backward, target)
    best, middle = forward.distance[target], int64(target)
    while frontier(forward) + frontier(backward) < np.inf:
        near, far = forward, backward
        if shares * _work_after_next(network, backward) < _work_after_next(network, forward):
            near, far = backward, forward
        # The meeting is seen before the vertex's arcs are read, as a hub's may then be needless.
        vertex = near.heap.item[0]
        if near.distance[vertex] + far.distance[vertex] < best:
            best, middle = near.distance[vertex] + far.distance[vertex], int64(vertex)
        unseen = frontier(forward) + frontier(backward)  # no path yet to be found is shorter
        if unseen >= best or unseen > limit or best <= limit < np.inf:
            break
        settle(network, near)
    return middle if best <= limit and best < np.inf else -1


@inlined
def _work_after_next(network: Network, search: Search) -> int:
    """Balancing by this puts off hubs, which the other side may then make needless."""
    vertex = search.heap.item[0]
    return search.tally[WORK] + network.first_arc[vertex + 1] - network.first_arc[vertex]
