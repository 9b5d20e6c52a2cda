"""The cheapest path of bounded length in a corridor, by label setting (Desrochers and Soumis 1988).

A Dijkstra search from the target gives each vertex its least cost onward. Labels then leave the
queue in order of their cost plus that, so a label is needed only if it is shorter than all earlier
ones at its vertex, and the key of the next one bounds the answer from below at any time.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.heap import Heap, clear, new_heap, pop, push
from gpusketch.runtime.compiling import inner, int64, span

# Lengths are fractions of the limit. Rounding them to float32 must not rule out a path.
_LIMIT = 1 + 2.0**-22


class LocalGraph(NamedTuple):
    """One corridor of `Corridors`."""

    remaining: np.ndarray
    first_arc: np.ndarray
    first_in: np.ndarray
    arc_head: np.ndarray
    arc_edge: np.ndarray
    length: np.ndarray
    target: int


class _Tree(NamedTuple):
    """By vertex: the cheapest path to the target, of any length."""

    cost: np.ndarray
    length: np.ndarray
    vertex: np.ndarray  # the next one
    edge: np.ndarray


class _Labels(NamedTuple):
    """Paths from the source."""

    cost: np.ndarray
    length: np.ndarray
    vertex: np.ndarray
    edge: np.ndarray  # the last one
    parent: np.ndarray


class PathSearch(NamedTuple):
    heap: Heap
    tree: _Tree
    labels: _Labels
    shortest: np.ndarray  # by vertex: the length of the last label that was settled there


def new_path_search(vertices: int, labels: int) -> PathSearch:
    tree = _Tree(*np.empty((2, vertices)), *np.empty((2, vertices), np.int32))
    paths = _Labels(*np.empty((2, labels)), *np.empty((3, labels), np.int32))
    return PathSearch(new_heap(max(vertices, labels)), tree, paths, np.empty(vertices))


@inner
def cheapest_path(
    graph: LocalGraph, cost: np.ndarray, search: PathSearch, max_labels: int, path: np.ndarray
) -> tuple[float, int, int]:
    """Write the path's edges to `path`. Return its cost, the number of its edges, and the work.

    If `max_labels` do not suffice, the path is too long, and costs less than any that is not.
    """
    heap, tree, labels, shortest = search.heap, search.tree, search.labels, search.shortest
    work = _grow_tree(graph, cost, heap, tree)
    labels.cost[0] = labels.length[0] = labels.vertex[0] = 0
    best, count, queued = 0, 1, push(heap, 0, 0, tree.cost[0])
    if tree.length[0] > _LIMIT:
        shortest[: len(graph.remaining)] = np.inf
    while queued:
        label, queued = pop(heap, queued)
        vertex, length = labels.vertex[label], labels.length[label]
        if label and length >= shortest[vertex]:
            continue
        best, shortest[vertex] = int64(label), length
        first, last = graph.first_arc[vertex], graph.first_arc[vertex + 1]
        if length + tree.length[vertex] <= _LIMIT or count + last - first > max_labels:
            break
        work += 1 + last - first
        for arc in span(first, last):
            head, edge = np.uint32(graph.arc_head[arc]), np.uint32(graph.arc_edge[arc])
            longer = length + graph.length[edge]
            if longer < shortest[head] and longer + graph.remaining[head] <= _LIMIT:
                labels.cost[count], labels.length[count] = labels.cost[label] + cost[edge], longer
                labels.vertex[count], labels.edge[count], labels.parent[count] = head, edge, label
                queued = push(heap, queued, count, labels.cost[count] + tree.cost[head])
                count += 1
    clear(heap, queued)

    vertex, size = labels.vertex[best], 0
    total = labels.cost[best] + tree.cost[vertex]
    if total == np.inf:
        return 0.0, 0, work
    while best:
        path[size], best, size = labels.edge[best], int64(labels.parent[best]), size + 1
    while vertex != graph.target:
        path[size], vertex, size = tree.edge[vertex], tree.vertex[vertex], size + 1
    return total, size, work


@inner
def _grow_tree(graph: LocalGraph, cost: np.ndarray, heap: Heap, tree: _Tree) -> int:
    """Stop at the source if its path is short enough. Return the work."""
    tree.cost[: len(graph.remaining)] = tree.length[: len(graph.remaining)] = np.inf
    tree.cost[graph.target] = tree.length[graph.target] = 0.0
    work, queued = 0, push(heap, 0, graph.target, 0.0)
    while queued:
        vertex, queued = pop(heap, queued)
        here, length = tree.cost[vertex], tree.length[vertex]
        if vertex == 0 and length <= _LIMIT:
            break
        first, last = graph.first_in[vertex], graph.first_in[vertex + 1]
        work += 1 + last - first
        for arc in span(first, last):
            tail, edge = np.uint32(graph.arc_head[arc]), np.uint32(graph.arc_edge[arc])
            there = here + cost[edge]
            if there < tree.cost[tail]:
                tree.cost[tail], tree.length[tail] = there, length + graph.length[edge]
                tree.vertex[tail], tree.edge[tail] = vertex, edge
                queued = push(heap, queued, int64(tail), there)
    clear(heap, queued)
    return work
