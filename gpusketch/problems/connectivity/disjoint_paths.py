"""Find `k` cheapest disjoint paths, as a min-cost flow by successive shortest paths.

As in Suurballe (1974), vertex `v` is split into an entry ``2v`` and an exit ``2v + 1``, joined with
capacity 1. The split graph is never built, and each search stops at the first free target, so a
call takes time for what it visits and not for the size of the graph. Paths that may share
vertices use the exits alone.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels import dijkstra
from gpusketch.kernels.dijkstra import TOUCHED, Search, new_search, next_key, other_end
from gpusketch.kernels.pricing import upgrade_cost
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.model.job.costs import Costs
from gpusketch.runtime.compiling import inlined, inner, int32, int64, kernel
from gpusketch.runtime.tolerance import RELATIVE_TOLERANCE

PAID_ONLY = -1.0  # a budget that admits no upgrade, not even a free one
HUB_DEGREE = 64
_VISIT = 16  # the work of settling a vertex, in arcs scanned
_UNUSED, _CANCELLED = -1, -2


class FlowRouter(NamedTuple):
    """A graph, the edge levels paid for so far, and the state of the searches on it."""

    graph: CsrGraph
    costs: Costs
    by_edges: bool  # whether the paths may share vertices
    edge_level: np.ndarray
    price_factor: np.ndarray  # multiplies an edge's price; infinity bans the edge
    hop_cost: float  # added for every edge, to keep searches among paid edges short
    search: Search  # over nodes; `via` is -1 within a vertex
    potential: np.ndarray  # by node; 0 between calls
    parent: np.ndarray  # by node
    touched: np.ndarray  # the nodes to reset after this call
    is_touched: np.ndarray  # by node
    inflow: np.ndarray  # by vertex: the edge by which the flow enters it, or -1
    towards: np.ndarray  # by edge, if `by_edges`: the vertex that its flow enters, or less than 0
    last_edge: np.ndarray  # by path
    last_vertex: np.ndarray  # by path
    edges: np.ndarray  # the answer
    work: np.ndarray  # one counter, of the arcs scanned


def new_flow_router(graph: CsrGraph, costs: Costs, k: int, by_edges: bool) -> FlowRouter:
    """Return a router for up to `k` paths, with nothing paid for."""
    size, nodes = graph.vertex_count, 2 * graph.vertex_count
    cheapest = costs.scale[1] * costs.base.min(initial=1e300, where=costs.base > 0)
    return FlowRouter(
        graph, costs, by_edges,
        edge_level=np.zeros(graph.edge_count, np.int32),
        price_factor=np.ones(graph.edge_count),
        hop_cost=float(min(cheapest, 1e300) * RELATIVE_TOLERANCE / nodes),
        search=new_search(nodes),
        potential=np.zeros(nodes),
        parent=np.empty(nodes, np.int32),
        touched=np.empty(nodes, np.int32),
        is_touched=np.zeros(nodes, np.bool_),
        inflow=np.full(size, -1, np.int32),
        towards=np.full(graph.edge_count, _UNUSED, np.int32),
        last_edge=np.empty(k, np.int32),
        last_vertex=np.empty(k, np.int32),
        edges=np.empty(graph.edge_count if by_edges else size + k, np.int32),
        work=np.zeros(1, np.int64),
    )  # fmt: skip


class Flow(NamedTuple):
    """`k` paths from `source` to the vertices ``low:high``.

    If those are several and the paths share no vertex, each ends at its own.
    """

    source: int
    low: int
    high: int
    level_index: int
    k: int


@inlined
def _upgrade(router: FlowRouter, edge: int, level_index: int) -> float:
    edge_level = int64(router.edge_level[edge])
    if edge_level >= level_index:
        return router.hop_cost
    upgrade = upgrade_cost(router.costs, edge_level, level_index, edge)
    return router.hop_cost + upgrade * router.price_factor[edge]


@inlined
def _relax(router: FlowRouter, node: int, to: int, edge: int, added: float) -> None:
    search, potential = router.search, router.potential
    # Rounding can leave a reduced cost just below 0, which would reopen a settled node.
    total = search.distance[node] + max(added + potential[node] - potential[to], 0.0)
    if total < search.distance[to]:
        router.parent[to] = node
        dijkstra.label(search, to, total, edge, total)


@inner
def _search(router: FlowRouter, flow: Flow, found: int, min_level: int, reach: float) -> int:
    """Return the entry node of the nearest free target within `reach`, or -1."""
    graph, search = router.graph, router.search
    only_target = flow.low if flow.high - flow.low == 1 else -1
    dijkstra.restart(search, int32(2 * flow.source + 1))
    while next_key(search) <= reach and next_key(search) < np.inf:
        node = int64(dijkstra.pop_nearest(search))
        vertex = node >> 1
        inflow = int64(router.inflow[vertex])
        if not node & 1:
            if inflow >= 0:
                to = 2 * int64(other_end(graph, inflow, vertex)) + 1
                added = -_upgrade(router, inflow, flow.level_index)
            elif flow.low <= vertex < flow.high:
                return node
            else:
                to, added = node + 1, 0.0
            _relax(router, node, to, inflow, added)
            continue
        if inflow >= 0:
            _relax(router, node, node - 1, int64(-1), 0.0)
        is_hub = graph.first_arc[vertex + 1] - graph.first_arc[vertex] > HUB_DEGREE
        router.work[0] += _VISIT
        for arc in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
            router.work[0] += 1
            edge, head = int64(graph.arc_edge[arc]), int64(graph.arc_head[arc])
            if router.edge_level[edge] < min_level or router.price_factor[edge] == np.inf:
                continue
            full = head == flow.source or router.inflow[head] == edge
            if head == only_target:
                for path in range(found):
                    full |= router.last_edge[path] == edge
            if not full:
                added = _upgrade(router, edge, flow.level_index)
                _relax(router, node, 2 * head, edge, added)
                # No other arc can beat a free one to a free target, so the rest are spared.
                is_free = is_hub and flow.low <= head < flow.high and router.inflow[head] < 0
                if is_free and search.distance[2 * head] <= search.distance[node] + router.hop_cost:
                    return 2 * head
    return -1


@inner
def _augment(router: FlowRouter, flow: Flow, found: int, sink: int) -> None:
    router.last_edge[found], router.last_vertex[found] = router.search.via[sink], sink >> 1
    # A lone target takes every path, so it must go on looking free.
    node = int64(router.parent[sink]) if flow.high - flow.low == 1 else sink
    while node != 2 * flow.source + 1:
        if not node & 1:
            router.inflow[node >> 1] = router.search.via[node]
        node = int64(router.parent[node])


@inner
def _search_by_edges(router: FlowRouter, flow: Flow, min_level: int, reach: float) -> int:
    """Return the exit node of the nearest target within `reach`, or -1."""
    graph, search = router.graph, router.search
    dijkstra.restart(search, int32(2 * flow.source + 1))
    while next_key(search) <= reach and next_key(search) < np.inf:
        node = int64(dijkstra.pop_nearest(search))
        vertex = node >> 1
        if flow.low <= vertex < flow.high:
            return node
        router.work[0] += _VISIT
        for arc in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
            router.work[0] += 1
            edge, head = int64(graph.arc_edge[arc]), int64(graph.arc_head[arc])
            is_closed = router.edge_level[edge] < min_level or router.price_factor[edge] == np.inf
            if is_closed or router.towards[edge] == head:
                continue
            added = _upgrade(router, edge, flow.level_index)
            _relax(router, node, 2 * head + 1, edge, -added if router.towards[edge] >= 0 else added)
            # As above, a free arc to a target spares the rest.
            is_free = search.distance[2 * head + 1] <= search.distance[node] + router.hop_cost
            if (
                is_free
                and flow.low <= head < flow.high
                and arc + HUB_DEGREE < graph.first_arc[vertex + 1]
            ):
                return 2 * head + 1
    return -1


@inner
def _augment_by_edges(router: FlowRouter, flow: Flow, node: int, listed: int) -> int:
    """List in `router.edges` those that carry flow for the first time. Return the new count."""
    while node != 2 * flow.source + 1:
        edge = router.search.via[node]
        if router.towards[edge] == _UNUSED:
            router.edges[listed] = edge
            listed += 1
        router.towards[edge] = _CANCELLED if router.towards[edge] >= 0 else node >> 1
        node = int64(router.parent[node])
    return listed


@kernel
def route_flow(router: FlowRouter, flow: Flow, budget: float) -> int:
    """Put the edges of the flow's cheapest paths in `router.edges`, and return their number.

    Return 0 if there are not `k` paths, or if their price is over `budget`.
    """
    start, found, touched, size = 2 * flow.source + 1, int64(0), 0, int64(0)
    min_level = flow.level_index if budget == PAID_ONLY else int64(0)
    left = np.inf if budget == PAID_ONLY else budget
    while found < flow.k:
        # No later path is cheaper than this one, whose price is its distance less this potential.
        reach = left / (flow.k - found) + router.potential[start]
        if router.by_edges:
            sink = _search_by_edges(router, flow, min_level, reach)
        else:
            sink = _search(router, flow, found, min_level, reach)
        nearest = router.search.distance[sink] if sink >= 0 else 0.0
        for node in router.search.touched[: router.search.counters[TOUCHED]]:
            router.potential[node] += min(router.search.distance[node] - nearest, 0.0)
            if not router.is_touched[node]:
                router.is_touched[node], router.touched[touched] = True, node
                touched += 1
        if sink < 0:
            break
        left += router.potential[start]
        if router.by_edges:
            size = _augment_by_edges(router, flow, sink, size)
        else:
            _augment(router, flow, found, sink)
        found += 1
    listed, size = size, int64(0)
    for place in range(listed):
        edge = int64(router.edges[place])
        router.edges[size] = edge
        size += found == flow.k and router.towards[edge] >= 0
        router.towards[edge] = _UNUSED
    for path in range(found if found == flow.k and not router.by_edges else 0):
        vertex, edge = int64(router.last_vertex[path]), int64(router.last_edge[path])
        if router.inflow[vertex] >= 0:  # a later path may have taken over a fan's target
            edge = int64(router.inflow[vertex])
        while vertex != flow.source:
            router.edges[size] = edge
            size += 1
            vertex = int64(other_end(router.graph, edge, vertex))
            edge = int64(router.inflow[vertex])
    for place in range(touched):
        node = router.touched[place]
        router.potential[node], router.is_touched[node], router.inflow[node >> 1] = 0.0, False, -1
    return size
