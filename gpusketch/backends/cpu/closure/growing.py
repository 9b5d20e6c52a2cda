"""A graph that gains edges one at a time, and says whether two vertices are within a limit.

A search from both ends answers that. Around hubs it would read their long lists every time, so
each vertex's distances to the greatest hubs are kept up to date, and searches go round them
(a highway cover, Farhan et al. 2019).
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels import dijkstra
from gpusketch.kernels.dijkstra import WORK, Search, next_key
from gpusketch.kernels.hierarchy.lanes import (
    ROW_BYTES,
    improves,
    lane_type,
    least_sum,
    load,
    new_rows,
    relaxed,
    store,
)
from gpusketch.model.graph.csr import CsrGraph, includes_hubs
from gpusketch.runtime.compiling import inlined, inner, int32, span


class GrowingParams:
    min_vertices = 4000  # in smaller graphs no list is long


class Side(NamedTuple):
    """The open arcs out of each vertex, or into it, and its distances that way to the hubs."""

    start: np.ndarray
    stop: np.ndarray
    to_hubs: np.ndarray


class Growing(NamedTuple):
    outward: Side
    inward: Side
    arc_head: np.ndarray
    arc_length: np.ndarray
    shortest: float  # of all edges
    is_hub: np.ndarray
    queue: np.ndarray
    is_queued: np.ndarray


def keeps_hubs(degree: np.ndarray) -> bool:
    return len(degree) >= GrowingParams.min_vertices and includes_hubs(degree)


def new_growing(room: CsrGraph, longest_limit: float) -> Growing:
    """Return a graph with no edges yet, in the arc arrays of the one that it may grow into."""
    size, is_hub = room.vertex_count, np.zeros(room.vertex_count, np.bool_)
    hubs, kind = np.zeros(0, int), np.dtype(np.uint8)
    if keeps_hubs(np.diff(room.first_arc) + room.directed * np.diff(room.first_in)):
        kind = lane_type(room.length, longest_limit + 1)
        by_degree = np.argsort(np.diff(room.first_arc) + np.diff(room.first_in))
        hubs = by_degree[-ROW_BYTES // kind.itemsize :]
    is_hub[hubs] = True

    def side(first: np.ndarray) -> Side:
        rows = new_rows(size, kind)[: size * bool(len(hubs))]
        if len(hubs):  # no distance past every limit need be passed on
            rows.fill(np.inf if kind.kind == "f" else int(longest_limit) + 1)
            rows[hubs, np.arange(len(hubs))] = 0
        return Side(first, first[:-1].copy(), rows)

    outward = side(room.first_arc)
    inward = side(room.first_in) if room.directed else outward
    arcs, shortest = (room.arc_head, room.arc_length), float(room.length.min())
    queue = np.empty(size, np.int32), np.zeros(size, np.bool_)
    return Growing(outward, inward, *arcs, shortest, is_hub, *queue)


@inner
def add_edge(graph: Growing, tail: int, head: int, length: float) -> None:
    for way in range(2):
        own, other = (graph.inward, graph.outward) if way else (graph.outward, graph.inward)
        near, far = (head, tail) if way else (tail, head)
        graph.arc_head[own.stop[near]], graph.arc_length[own.stop[near]] = far, length
        own.stop[near] += 1
        if len(own.to_hubs) and _gains(own.to_hubs, near, far, length):
            _pass_on(graph, own.to_hubs, other, near)


@inlined
def _gains(rows: np.ndarray, vertex: int, neighbour: int, length: float) -> bool:
    old = load(rows, vertex)
    new = relaxed(old, load(rows, neighbour), rows.dtype.type(length))
    store(rows, vertex, new)
    return improves(new, old)


@inlined
def _pass_on(graph: Growing, rows: np.ndarray, along: Side, vertex: int) -> None:
    graph.queue[0], front, back = vertex, 0, 1
    while front < back:
        here = graph.queue[front % len(graph.queue)]
        graph.is_queued[here], front = False, front + 1
        for arc in span(along.start[here], along.stop[here]):
            head = graph.arc_head[arc]
            if _gains(rows, head, here, graph.arc_length[arc]) and not graph.is_queued[head]:
                graph.is_queued[head], graph.queue[back % len(graph.queue)] = True, head
                back += 1


@inner
def is_within(
    graph: Growing, forward: Search, backward: Search, source: int, target: int, limit: float
) -> bool:
    dijkstra.restart(forward, source)
    dijkstra.restart(backward, target)
    if len(graph.outward.to_hubs):
        by_hub = least_sum(load(graph.outward.to_hubs, source), load(graph.inward.to_hubs, target))
        if by_hub <= limit or graph.is_hub[source] or graph.is_hub[target]:
            return by_hub <= limit
    # A path that is not yet seen has an edge between two vertices that are not yet settled.
    while next_key(forward) + next_key(backward) + graph.shortest <= limit:
        near, far, side = forward, backward, graph.outward
        if _work_after_next(graph.inward, backward) < _work_after_next(graph.outward, forward):
            near, far, side = backward, forward, graph.inward
        vertex, beyond = dijkstra.pop_nearest(near), next_key(far) + graph.shortest
        near.counters[WORK] += 1 + side.stop[vertex] - side.start[vertex]
        for arc in span(side.start[vertex], side.stop[vertex]):
            head, there = graph.arc_head[arc], near.distance[vertex] + graph.arc_length[arc]
            if there + far.distance[np.uint32(head)] <= limit:
                return True
            if there + beyond <= limit and there < near.distance[head] and not graph.is_hub[head]:
                dijkstra.label(near, head, there, int32(-1), there)
    return False


@inlined
def _work_after_next(side: Side, search: Search) -> int:
    vertex = search.heap.item[0]
    return search.counters[WORK] + side.stop[vertex] - side.start[vertex]
