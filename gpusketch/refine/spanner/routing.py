"""Find a path for one pair that is short enough and adds little cost to the sketch.

The cheapest path within a length is NP-hard to find. This searches from both ends by
``upgrade cost + λ · length``, drops what landmarks show cannot finish within the limit, and takes
the best meeting that is short enough. If there is none, λ rises; a shortest path always serves.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.dijkstra import (
    QUEUED,
    Search,
    frontier,
    is_settled,
    label,
    new_search,
    other_end,
    restart,
)
from gpusketch.kernels.heap import pop
from gpusketch.kernels.jit import inner, int64, span
from gpusketch.kernels.lanes import load, widest_gap
from gpusketch.kernels.pricing import price
from gpusketch.network import Network
from gpusketch.refine.spanner.ledger import Ledger

WORK, WASTED = range(2)
_TOO_LONG, _TOO_DEAR = -1, -2


class Side(NamedTuple):
    search: Search  # its distances are the combined measure
    length: np.ndarray


class Router(NamedTuple):
    forward: Side
    backward: Side
    landmarks: np.ndarray
    rate: np.ndarray  # the usual cost of a unit of length at each rank, which is λ's unit
    banned: np.ndarray  # by edge
    tally: np.ndarray  # the WORK in arcs so far, and the part WASTED on pairs that were served
    found_length: np.ndarray


def new_router(ledger: Ledger, landmarks: np.ndarray) -> Router:
    network, costs = ledger.sketched.network, ledger.costs
    size = network.vertex_count
    rate = costs.scale * costs.base.sum(axis=1)[costs.row] / (network.length.sum() or 1.0)
    return Router(
        forward=Side(new_search(size), np.empty(size)),
        backward=Side(new_search(size), np.empty(size)),
        landmarks=landmarks,
        rate=np.where(rate > 0, rate, 1.0),
        banned=np.zeros(network.edge_count, np.bool_),
        tally=np.zeros(2, np.int64),
        found_length=np.zeros(1),
    )


@inner
def find_path(
    ledger: Ledger, router: Router, pair: int, end: int, haste: float, budget: float
) -> int:
    """Write a path for `pair` to the entries from `end`. Return its size, or -1.

    `haste` is the first λ. With an infinite `budget` for added cost, a path is always found.
    """
    limit, rate = ledger.watched.limit[pair], router.rate[ledger.watched.rank[pair]]
    per_length, per_cost, most = 1.0, 0.0, limit  # first, within what is paid for
    for attempt in range(5):
        size = _search(ledger, router, pair, end, per_length, per_cost, limit, most, attempt == 0)
        if size >= 0 or budget <= 0 or (size == _TOO_DEAR and attempt > 0):
            return max(size, -1)
        per_length, per_cost = haste * rate * 4.0**attempt, 1.0
        most = budget + per_length * limit
        if attempt == 3:
            if budget < np.inf:
                break
            per_length, per_cost, limit = 1.0, 0.0, np.inf
    return -1


@inner
def _search(
    ledger: Ledger,
    router: Router,
    pair: int,
    end: int,
    per_length: float,
    per_cost: float,
    limit: float,
    most: float,
    paid_only: bool,
) -> int:
    """Search by ``per_length * length + per_cost * upgrade``, for a measure of at most `most`."""
    sketched, network, landmarks = ledger.sketched, ledger.sketched.network, router.landmarks
    source, target = ledger.watched.source[pair], ledger.watched.target[pair]
    costs, rank = ledger.costs, ledger.watched.rank[pair]
    # Rounding in the bounds must not be able to hide the path of last resort.
    guided = len(landmarks) > 0 and limit < np.inf
    restart(router.forward.search, source)
    restart(router.backward.search, target)
    router.forward.length[source] = router.backward.length[target] = 0.0
    best, bridge, near_end, far_end, best_forwards = np.inf, -1, -1, -1, True
    balance = steps = work = 0
    while True:
        forwards = balance <= 0 if steps > 1 else steps == 0
        if steps > 1:
            unseen = frontier(router.forward.search) + frontier(router.backward.search)
            if unseen >= best or unseen > most:
                break
        near = router.forward if forwards else router.backward
        far = router.backward if forwards else router.forward
        origin, goal = (source, target) if forwards else (target, source)
        search = near.search
        vertex, search.tally[QUEUED] = pop(search.heap, search.tally[QUEUED])
        first = network.first_arc[vertex]
        last = sketched.kept_end[vertex] if paid_only else network.first_arc[vertex + 1]
        steps += 1
        work += 4 + last - first
        balance += (4 + last - first) * (1 if forwards else -1)
        for arc in span(first, last):
            edge, head = network.arc_edge[arc], network.arc_head[arc]
            measure = search.distance[vertex] + per_length * network.arc_length[arc]
            if sketched.grade[edge] < rank:
                if paid_only or router.banned[edge]:
                    continue
                paid = price(costs, sketched.grade[edge], edge)
                measure += per_cost * (price(costs, rank, edge) - paid)
            length = near.length[vertex] + network.arc_length[arc]
            meets = is_settled(far.search, head) and length + far.length[head] <= limit
            if meets and measure + far.search.distance[head] < best:
                best, bridge = measure + far.search.distance[head], edge
                near_end, far_end, best_forwards = vertex, head, forwards
                router.found_length[0] = length + far.length[head]
            if measure >= search.distance[head] or is_settled(search, head):
                continue
            ahead = behind = 0.0
            if guided:
                ahead = widest_gap(load(landmarks, head), load(landmarks, goal))
                behind = widest_gap(load(landmarks, head), load(landmarks, origin))
            if length + ahead <= limit:
                near.length[head] = length
                label(search, head, measure, edge, measure + per_length * (ahead - behind) / 2)
    router.tally[WORK] += work
    if bridge < 0:
        return _TOO_DEAR if most < unseen < np.inf else _TOO_LONG
    ledger.entries.edge[end] = bridge
    from_source, from_target = (near_end, far_end) if best_forwards else (far_end, near_end)
    stop = _write_half(network, router.forward.search, from_source, ledger.entries.edge, end + 1)
    return (
        _write_half(network, router.backward.search, from_target, ledger.entries.edge, stop) - end
    )


@inner
def _write_half(network: Network, search: Search, vertex: int, edges: np.ndarray, end: int) -> int:
    """Append the edges from `vertex` back to where `search` began. Their order does not matter."""
    while search.via[vertex] >= 0:
        edges[end] = search.via[vertex]
        vertex = int64(other_end(network, search.via[vertex], vertex))
        end += 1
    return end
