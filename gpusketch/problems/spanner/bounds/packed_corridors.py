"""Copy each commodity's corridor into a small graph of its own, to be searched many times.

A corridor holds the edges of all paths within the commodity's limit. Each of its vertices is within
half the limit of one end, so two Dijkstra searches of that radius find it (Pohl 1971).
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels import dijkstra
from gpusketch.kernels.dijkstra import TOUCHED, WORK, Search, new_search, next_key
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.problems.spanner.bounds.key_commodities import Commodities, searches_per_call
from gpusketch.runtime.compiling import inner, kernel
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import parallel_map, ranges
from gpusketch.runtime.tolerance import CHECK_SLACK

# The columns of `Corridors.shape`. The source is always vertex 0.
VERTICES, LISTS, ARCS, EDGES, TARGET = range(5)
BYTES_PER_EDGE = 48  # with its arcs, its part of the vertices, and its shares
_EDGES_PER_BLOCK = 30_000


class Corridors(NamedTuple):
    """Several corridors, one after another. Each numbers its vertices, arcs and edges from 0.

    Lengths are float32 fractions of the commodity's limit.
    """

    shape: np.ndarray  # a row for each commodity
    remaining: np.ndarray  # by vertex: its distance to the target
    first_arc: np.ndarray  # as in `CsrGraph`; with direction, the arcs into each vertex follow
    arc_head: np.ndarray
    arc_edge: np.ndarray
    length: np.ndarray  # by edge
    detour: np.ndarray  # by edge: the share of the commodity's slack that a path through it needs
    account: np.ndarray  # by edge: its id in the whole graph * tiers + the commodity's tier


class _Scratch(NamedTuple):
    forward: Search
    backward: Search
    vertex_id: np.ndarray  # within the present corridor, or -1
    edge_id: np.ndarray
    out: Corridors


def pack_corridors(
    graph: CsrGraph,
    commodities: Commodities,
    tiers: np.ndarray,
    max_edges: float,
    budget: float,
    run: Run,
) -> list[Corridors]:
    """Return blocks with the corridors of as many of the first commodities as the limits allow.

    `tiers` has the level indices that occur, rising.
    """
    backwards = graph._replace(first_arc=graph.first_in)
    size = min(len(commodities.source), searches_per_call(graph)) or 1
    commodities = commodities._replace(level_index=tiers.searchsorted(commodities.level_index))

    def pack(task: tuple[int, int], scratch: _Scratch) -> tuple[Corridors, int]:
        work = _pack(graph, backwards, commodities.where(slice(*task)), len(tiers), scratch)
        shape = scratch.out.shape[: task[1] - task[0]]
        used = shape.sum(axis=0)[[VERTICES, LISTS, ARCS, ARCS, EDGES, EDGES, EDGES]]
        arrays = (array[:end].copy() for array, end in zip(scratch.out[1:], used, strict=True))
        return Corridors(shape.copy(), *arrays), work

    waiting: list[Corridors] = []
    blocks, waiting_edges, tasks = [], 0, ranges(len(commodities.source), size)
    for corridors, work in parallel_map(pack, tasks, lambda: _new_scratch(graph, size)):
        if waiting_edges >= _EDGES_PER_BLOCK:
            blocks.append(_joined(waiting))
            waiting, waiting_edges = [], 0
        waiting.append(corridors)
        waiting_edges += len(corridors.length)
        max_edges, budget = max_edges - len(corridors.length), budget - work
        if min(max_edges, budget) < 0 or run.expired:
            break
    return [*blocks, _joined(waiting)] if waiting else []


def _joined(parts: list[Corridors]) -> Corridors:
    return Corridors(*map(np.concatenate, zip(*parts, strict=True)))


def _new_scratch(graph: CsrGraph, size: int) -> _Scratch:
    vertices, edges = graph.vertex_count, graph.edge_count
    arc_head, arc_edge = np.empty((2, 2 * size * edges), np.int32)
    length, detour = np.empty((2, size * edges), np.float32)
    out = Corridors(
        np.empty((size, 5), np.int32),
        np.empty(size * vertices, np.float32),
        np.empty(size * (2 * vertices + 1), np.int32),
        arc_head,
        arc_edge,
        length,
        detour,
        np.empty(size * edges, np.int32),
    )
    ids = np.full(vertices, -1, np.int32), np.full(edges, -1, np.int32)
    return _Scratch(new_search(vertices), new_search(vertices), *ids, out)


@inner
def _search_within(
    graph: CsrGraph, search: Search, other: Search, beyond: float, limit: float
) -> None:
    """Finish a search, through the vertices that `other` does not put over the limit.

    What `other` has not settled is at least `beyond` away from its end.
    """
    while next_key(search) < np.inf:
        if next_key(search) + min(other.distance[search.heap.item[0]], beyond) <= limit:
            dijkstra.settle(graph, search)
        else:
            dijkstra.pop_nearest(search)


@kernel
def _pack(
    graph: CsrGraph, backwards: CsrGraph, commodities: Commodities, tiers: int, scratch: _Scratch
) -> int:
    """Fill `scratch.out`, and return the work."""
    forward, backward, out = scratch.forward, scratch.backward, scratch.out
    vertex_id, edge_id = scratch.vertex_id, scratch.edge_id
    near, far = forward.distance, backward.distance
    vertex_base = list_base = arc_base = edge_base = work = 0
    for commodity in range(len(commodities.source)):
        source, target = commodities.source[commodity], commodities.target[commodity]
        # The verifier adds lengths in another order.
        limit = commodities.limit[commodity] * CHECK_SLACK
        unit, distance = limit if limit > 0 else 1.0, commodities.distance[commodity]
        dijkstra.restart(forward, source)
        dijkstra.restart(backward, target)
        while next_key(forward) <= limit / 2:
            dijkstra.settle(graph, forward)
        _search_within(backwards, backward, forward, next_key(forward), limit)
        _search_within(graph, forward, backward, np.inf, limit)
        work += forward.counters[WORK] + backward.counters[WORK]

        touched, vertices = forward.touched[: forward.counters[TOUCHED]], 0
        for vertex in touched:
            if near[vertex] + far[vertex] <= limit:
                out.remaining[vertex_base + vertices] = far[vertex] / unit
                vertex_id[vertex] = vertices
                vertices += 1
        lists = arcs = edges = 0
        for side in range(1 + graph.directed):
            first_arc = graph.first_in if side else graph.first_arc
            for vertex in touched:
                if vertex_id[vertex] < 0:
                    continue
                out.first_arc[list_base + lists] = arcs
                lists += 1
                for arc in range(first_arc[vertex], first_arc[vertex + 1]):
                    other, edge = graph.arc_head[arc], graph.arc_edge[arc]
                    if vertex_id[other] < 0:
                        continue
                    if edge_id[edge] < 0:
                        tail, head, around = graph.tail[edge], graph.head[edge], np.inf
                        if head != source and tail != target:
                            around = near[tail] + far[head]
                        if not graph.directed and tail != source and head != target:
                            around = min(around, near[head] + far[tail])
                        through, slot = around + graph.arc_length[arc], edge_base + edges
                        if through > limit:
                            continue
                        out.length[slot] = graph.arc_length[arc] / unit
                        out.detour[slot] = max(through - distance, 0) / (unit - distance)
                        out.account[slot] = edge * tiers + commodities.level_index[commodity]
                        edge_id[edge] = edges
                        edges += 1
                    out.arc_head[arc_base + arcs] = vertex_id[other]
                    out.arc_edge[arc_base + arcs] = edge_id[edge]
                    arcs += 1
        out.first_arc[list_base + lists] = arcs
        shape = out.shape[commodity]
        shape[VERTICES], shape[LISTS], shape[ARCS] = vertices, lists + 1, arcs
        shape[EDGES], shape[TARGET] = edges, vertex_id[target]
        for vertex in touched:
            vertex_id[vertex] = -1
        for account in out.account[edge_base : edge_base + edges]:
            edge_id[account // tiers] = -1
        vertex_base, list_base = vertex_base + vertices, list_base + lists + 1
        arc_base, edge_base = arc_base + arcs, edge_base + edges
    return work
