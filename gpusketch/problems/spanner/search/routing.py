"""Find a path for one pair that is short enough and adds little cost to the sketch.

That is a constrained shortest path, which is NP-hard. By Lagrangian relaxation, a bidirectional A*
search minimises ``upgrade cost + λ · length``, prunes what cannot finish within the limit, and
takes the best meeting that is short enough. If there is none, λ rises; a shortest path always does.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels import dijkstra
from gpusketch.kernels.dijkstra import Search, is_settled, new_search, next_key, other_end
from gpusketch.kernels.hierarchy.lanes import load, widest_gap
from gpusketch.kernels.pricing import upgrade_cost
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.model.job.costs import Costs
from gpusketch.problems.spanner.search.witness import Commodity, KeptEdges
from gpusketch.runtime.compiling import inlined, inner, int64, span
from gpusketch.runtime.threads import unshared

_TOO_LONG, _TOO_COSTLY = -1, -2


class Side(NamedTuple):
    search: Search  # its distances are the combined measure
    length: np.ndarray


class Router(NamedTuple):
    forward: Side
    backward: Side
    landmarks: np.ndarray
    rate: np.ndarray  # the usual cost of a unit of length at each level, which is λ's unit
    banned: np.ndarray  # by edge
    work: np.ndarray  # one number: the arcs read so far
    path: np.ndarray  # the edges of the last path found, in order
    found_length: np.ndarray


def usual_rate(graph: CsrGraph, costs: Costs) -> np.ndarray:
    rate = costs.scale * costs.base.sum(axis=1)[costs.row] / (graph.length.sum() or 1.0)
    return np.where(rate > 0, rate, 1.0)


def new_router(graph: CsrGraph, landmarks: np.ndarray, rate: np.ndarray) -> Router:
    size = graph.vertex_count
    return Router(
        forward=Side(new_search(size), np.empty(size)),
        backward=Side(new_search(size), np.empty(size)),
        landmarks=landmarks,
        rate=rate,
        banned=np.zeros(graph.edge_count, np.bool_),
        work=unshared(1),
        path=np.empty(2 * size + 1, np.int32),  # each half may visit every vertex
        found_length=unshared(1, np.float64),
    )


@inner
def find_path(
    kept: KeptEdges,
    costs: Costs,
    router: Router,
    commodity: Commodity,
    multiplier: float,
    budget: float,
) -> int:
    """Write a path to ``router.path``. Return its size, or -1. It changes nothing else.

    `multiplier` is the first λ. With no `budget` on the added cost, a path is always found.
    """
    limit, rate = commodity.limit, router.rate[commodity.level_index]
    per_length, per_cost, most = 1.0, 0.0, limit  # first, within what is paid for
    for attempt in range(5):
        size = _search(kept, costs, router, commodity, per_length, per_cost, limit, most)
        if size >= 0 or budget <= 0 or (size == _TOO_COSTLY and attempt > 0):
            return max(size, -1)
        per_length, per_cost = multiplier * rate * (1 << 2 * attempt), 1.0
        most = budget + per_length * limit
        if attempt == 3:
            if budget < np.inf:
                break
            per_length, per_cost, limit = 1.0, 0.0, np.inf
    return -1


@inlined
def _search(
    kept: KeptEdges,
    costs: Costs,
    router: Router,
    commodity: Commodity,
    per_length: float,
    per_cost: float,
    limit: float,
    most: float,
) -> int:
    """Search by ``per_length * length + per_cost * upgrade``, for a measure of at most `most`.

    Where cost does not count but the limit does, the search keeps to the edges that are paid for.
    """
    graph, landmarks, paid_only = kept.graph, router.landmarks, per_cost == 0 and limit < np.inf
    source, target, level_index = commodity.source, commodity.target, commodity.level_index
    # Rounding in the bounds must not be able to hide the path of last resort.
    guided = len(landmarks) > 0 and limit < np.inf
    dijkstra.restart(router.forward.search, source)
    dijkstra.restart(router.backward.search, target)
    router.forward.length[source] = router.backward.length[target] = 0.0
    best, bridge, near_end, far_end, best_forwards = np.inf, -1, int64(-1), int64(-1), True
    balance = steps = work = 0
    while True:
        forwards = balance <= 0 if steps > 1 else steps == 0
        if steps > 1:
            unseen = next_key(router.forward.search) + next_key(router.backward.search)
            if unseen >= best or unseen > most:
                break
        near = router.forward if forwards else router.backward
        far = router.backward if forwards else router.forward
        search = near.search
        vertex = dijkstra.pop_nearest(search)
        if forwards:
            first = graph.first_arc[vertex]
            last = kept.kept_end[vertex] if paid_only else graph.first_arc[vertex + 1]
        else:
            first = graph.first_in[vertex]
            last = kept.kept_in_end[vertex] if paid_only else graph.first_in[vertex + 1]
        steps += 1
        work += 4 + last - first
        balance += (4 + last - first) * (1 if forwards else -1)
        for arc in span(first, last):
            edge, head = graph.arc_edge[arc], graph.arc_head[arc]
            measure = search.distance[vertex] + per_length * graph.arc_length[arc]
            if kept.edge_level[edge] < level_index:
                if paid_only or router.banned[edge]:
                    continue
                measure += per_cost * upgrade_cost(costs, kept.edge_level[edge], level_index, edge)
            length = near.length[vertex] + graph.arc_length[arc]
            meets = is_settled(far.search, head) and length + far.length[head] <= limit
            if meets and measure + far.search.distance[head] < best:
                best, bridge = measure + far.search.distance[head], edge
                near_end, far_end, best_forwards = vertex, head, forwards
                router.found_length[0] = length + far.length[head]
            if measure >= search.distance[head] or is_settled(search, head):
                continue
            ahead = behind = 0.0
            if guided:
                ahead = widest_gap(load(landmarks, target), load(landmarks, head), graph.directed)
                behind = widest_gap(load(landmarks, head), load(landmarks, source), graph.directed)
                if not forwards:
                    ahead, behind = behind, ahead
            if length + ahead <= limit:
                near.length[head] = length
                dijkstra.label(
                    search, head, measure, edge, measure + per_length * (ahead - behind) / 2
                )
    router.work[0] += work
    if bridge < 0:
        return _TOO_COSTLY if most < unseen < np.inf else _TOO_LONG
    from_source, from_target = (near_end, far_end) if best_forwards else (far_end, near_end)
    path = router.path
    middle = _write_half(graph, router.forward.search, from_source, path, int64(0))
    for step in range(middle // 2):
        path[step], path[middle - 1 - step] = path[middle - 1 - step], path[step]
    path[middle] = bridge
    return _write_half(graph, router.backward.search, from_target, path, middle + 1)


@inner
def _write_half(graph: CsrGraph, search: Search, vertex: int, edges: np.ndarray, end: int) -> int:
    """Append the edges from `vertex` back to where `search` began."""
    while search.via[vertex] >= 0:
        edges[end] = search.via[vertex]
        vertex = int64(other_end(graph, search.via[vertex], vertex))
        end += 1
    return end
