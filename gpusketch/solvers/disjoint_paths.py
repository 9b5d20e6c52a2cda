"""Find `k` cheapest paths that share no vertex, as a min-cost flow by successive shortest paths.

Vertex `v` is split into an entry ``2v`` and an exit ``2v + 1``, joined with capacity 1. The split
graph is never built, and each search stops at the first free target, so a call takes time for
what it visits and not for the size of the network.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.costs import Costs
from gpusketch.kernels.heap import Heap, clear, new_heap, pop, push
from gpusketch.kernels.jit import inlined, inner, int64, kernel
from gpusketch.kernels.pricing import price
from gpusketch.network import Network
from gpusketch.tolerance import RELATIVE_TOLERANCE

PAID_ONLY = -1.0  # a budget that admits no upgrade, not even a free one
_VISIT = 16  # the work of settling a vertex, in arcs scanned


class Router(NamedTuple):
    """A network, the grades paid for so far, and the state of the searches on it."""

    network: Network
    costs: Costs
    k: int
    grade: np.ndarray
    markup: np.ndarray  # multiplies an edge's price; infinity bans the edge
    toll: float  # added for every edge, to keep searches among paid edges short
    heap: Heap
    distance: np.ndarray  # by node; infinity between searches
    potential: np.ndarray  # by node; 0 between calls
    parent: np.ndarray  # by node
    reached: np.ndarray  # the nodes that this search has a distance for
    via: np.ndarray  # by node: the edge from its parent, or -1 within a vertex
    touched: np.ndarray  # the nodes to reset after this call
    is_touched: np.ndarray  # by node
    inflow: np.ndarray  # by vertex: the edge by which the flow enters it, or -1
    last_edge: np.ndarray  # by path
    last_vertex: np.ndarray  # by path
    edges: np.ndarray  # the answer
    work: np.ndarray  # one counter, of the arcs scanned


def new_router(network: Network, costs: Costs, k: int) -> Router:
    """Return a router with nothing paid for."""
    size, nodes = network.vertex_count, 2 * network.vertex_count
    cheapest = costs.scale[1] * costs.base.min(initial=1e300, where=costs.base > 0)
    return Router(
        network, costs, k,
        grade=np.zeros(network.edge_count, np.int32),
        markup=np.ones(network.edge_count),
        toll=float(min(cheapest, 1e300) * RELATIVE_TOLERANCE / nodes),
        heap=new_heap(nodes),
        distance=np.full(nodes, np.inf),
        potential=np.zeros(nodes),
        parent=np.empty(nodes, np.int32),
        reached=np.empty(nodes, np.int32),
        via=np.empty(nodes, np.int32),
        touched=np.empty(nodes, np.int32),
        is_touched=np.zeros(nodes, np.bool_),
        inflow=np.full(size, -1, np.int32),
        last_edge=np.empty(k, np.int32),
        last_vertex=np.empty(k, np.int32),
        edges=np.empty(size + k, np.int32),
        work=np.zeros(1, np.int64),
    )  # fmt: skip


class Demand(NamedTuple):
    """Paths from `source` to the vertices ``low:high``: all to the one, or each to its own."""

    source: int
    low: int
    high: int
    rank: int


@inlined
def other_end(network: Network, edge: int, vertex: int) -> int:
    return int64(network.tail[edge]) + network.head[edge] - vertex


@inlined
def _upgrade(router: Router, edge: int, rank: int) -> float:
    grade = int64(router.grade[edge])
    if grade >= rank:
        return router.toll
    upgrade = price(router.costs, rank, edge) - price(router.costs, grade, edge)
    return router.toll + upgrade * router.markup[edge]


@inlined
def _relax(
    router: Router, node: int, to: int, edge: int, added: float, size: int, count: int
) -> tuple[int, int]:
    """Offer `to` a way from `node`. Return the new sizes of the heap and of `reached`."""
    # Rounding can leave a reduced cost just below 0, which would reopen a settled node.
    total = router.distance[node] + max(added + router.potential[node] - router.potential[to], 0.0)
    if total >= router.distance[to]:
        return size, count
    if router.distance[to] == np.inf:
        router.reached[count] = to
        count += 1
    router.distance[to], router.parent[to], router.via[to] = total, node, edge
    return push(router.heap, size, to, total), count


@inner
def _search(
    router: Router, demand: Demand, found: int, least_grade: int, reach: float
) -> tuple[int, int]:
    """Return the entry of the nearest free target within `reach`, or -1, and the nodes reached."""
    network, start, sink, within = router.network, 2 * demand.source + 1, -1, int64(-1)
    only_target = demand.low if demand.high - demand.low == 1 else -1
    router.distance[start], router.reached[0] = 0.0, start
    size, count = push(router.heap, int64(0), start, 0.0), int64(1)
    while size and router.heap.key[0] <= reach:
        item, size = pop(router.heap, size)
        node, vertex = int64(item), int64(item) >> 1
        inflow = int64(router.inflow[vertex])
        if not node & 1:
            if inflow >= 0:
                to = 2 * other_end(network, inflow, vertex) + 1
                added = -_upgrade(router, inflow, demand.rank)
            elif demand.low <= vertex < demand.high:
                sink = node
                break
            else:
                to, added = node + 1, 0.0
            size, count = _relax(router, node, to, inflow, added, size, count)
            continue
        if inflow >= 0:
            size, count = _relax(router, node, node - 1, within, 0.0, size, count)
        router.work[0] += _VISIT + network.first_arc[vertex + 1] - network.first_arc[vertex]
        for arc in range(network.first_arc[vertex], network.first_arc[vertex + 1]):
            edge, head = int64(network.arc_edge[arc]), int64(network.arc_head[arc])
            if router.grade[edge] < least_grade or router.markup[edge] == np.inf:
                continue
            full = head == demand.source or router.inflow[head] == edge
            if head == only_target:
                for path in range(found):
                    full |= router.last_edge[path] == edge
            if not full:
                added = _upgrade(router, edge, demand.rank)
                size, count = _relax(router, node, 2 * head, edge, added, size, count)
    clear(router.heap, size)
    return sink, count


@inner
def _augment(router: Router, demand: Demand, found: int, sink: int) -> None:
    router.last_edge[found], router.last_vertex[found] = router.via[sink], sink >> 1
    # A lone target takes every path, so it must go on looking free.
    node = int64(router.parent[sink]) if demand.high - demand.low == 1 else sink
    while node != 2 * demand.source + 1:
        if not node & 1:
            router.inflow[node >> 1] = router.via[node]
        node = int64(router.parent[node])


@kernel
def route(router: Router, demand: Demand, budget: float) -> int:
    """Put the edges of the demand's cheapest paths in `router.edges`, and return their number.

    Return 0 if there are not `k` paths, or if their price is over `budget`.
    """
    start, found, touched = 2 * demand.source + 1, int64(0), 0
    least_grade = demand.rank if budget == PAID_ONLY else int64(0)
    left = np.inf if budget == PAID_ONLY else budget
    while found < router.k:
        # No later path is cheaper than this one, whose price is its distance less this potential.
        reach = left / (router.k - found) + router.potential[start]
        sink, count = _search(router, demand, found, least_grade, reach)
        nearest = router.distance[sink] if sink >= 0 else 0.0
        for place in range(count):
            node = router.reached[place]
            router.potential[node] += min(router.distance[node] - nearest, 0.0)
            router.distance[node] = np.inf
            if not router.is_touched[node]:
                router.is_touched[node], router.touched[touched] = True, node
                touched += 1
        if sink < 0:
            break
        left += router.potential[start]
        _augment(router, demand, found, sink)
        found += 1
    size = 0
    for path in range(found if found == router.k else 0):
        vertex, edge = int64(router.last_vertex[path]), int64(router.last_edge[path])
        if router.inflow[vertex] >= 0:  # a later path may have taken over a fan's target
            edge = int64(router.inflow[vertex])
        while vertex != demand.source:
            router.edges[size] = edge
            size += 1
            vertex = other_end(router.network, edge, vertex)
            edge = int64(router.inflow[vertex])
    for place in range(touched):
        node = router.touched[place]
        router.potential[node], router.is_touched[node], router.inflow[node >> 1] = 0.0, False, -1
    return size
