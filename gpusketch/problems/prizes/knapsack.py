"""The best subtree of a forest, and its levels, by dynamic programming from the leaves up.

Each vertex keeps, for each level at which it may be reached, a list of offers: a cost, and the
prize that its subtree then loses. Costs fall into buckets, and each keeps the offer with the least
``cost + rate * loss``. With one bucket this is strong pruning (Johnson, Minkoff and Phillips 2000),
and with many a knapsack over the tree. A subtree's highest vertex counts as being on the top level.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.pricing import price
from gpusketch.kernels.trees import Preorder
from gpusketch.model.job.costs import Costs
from gpusketch.runtime import memory
from gpusketch.runtime.compiling import inlined, kernel

_NOTHING = -1


class Knapsack(NamedTuple):
    rate: float  # the cost that a unit of prize is worth
    limit: float = np.inf  # on the cost
    buckets: int = 1


class _Offers(NamedTuple):
    """The first are the bare vertices, by level. Each later one is made of two earlier ones."""

    cost: np.ndarray
    loss: np.ndarray
    own: np.ndarray  # the parent's offer
    added: np.ndarray  # and the child's
    start: np.ndarray  # of the list, by vertex and level
    stop: np.ndarray
    below: np.ndarray  # by vertex: the prize in its subtree


def best_subtree(
    forest: Preorder, costs: Costs, level_index: np.ndarray, prize: np.ndarray, rules: Knapsack
) -> np.ndarray:
    """Return the level of each vertex, or 0 for all if the infinite prizes are out of reach.

    The result, `level_index` and `prize` go by the vertices' places in `forest`.
    """
    size, top = len(prize), len(costs.scale) - 1
    room = (size * (rules.buckets + 1) + rules.buckets) * top
    memory.require(24 * room, "choosing terminals", "use fewer levels")
    bare = np.arange(size * top).reshape(size, top)
    (cost, loss), (own, added) = np.zeros((2, room)), np.empty((2, room), np.int32)
    offers = _Offers(cost, loss, own, added, bare, bare + 1, prize.copy())
    offers.loss[: bare.size] = np.where(
        level_index[:, None] > np.arange(1, top + 1), prize[:, None], 0
    ).ravel()
    _merge_all(forest, costs, offers, rules)
    # Sums from both ends, since a difference would lose small prizes beside a large one.
    before, after = np.append(0, prize.cumsum()), np.append(prize[::-1].cumsum()[::-1], 0)
    level, stack = np.zeros(size, np.int32), np.empty(size + 1, np.int32)
    _take_best(offers, before[:-1] + after[forest.last + 1], rules, level, stack)
    return level


@kernel
def _merge_all(forest: Preorder, costs: Costs, offers: _Offers, rules: Knapsack) -> None:
    free = offers.start.size
    for child in range(len(forest.parent) - 1, -1, -1):
        if forest.edge[child] >= 0:
            for row in range(offers.start.shape[1]):
                free = _merge(forest, costs, offers, rules, child, row, free)
            offers.below[forest.parent[child]] += offers.below[child]


@inlined
def _merge(
    forest: Preorder,
    costs: Costs,
    offers: _Offers,
    rules: Knapsack,
    child: int,
    row: int,
    free: int,
) -> int:
    """Give the parent a new list, from `free` on, that covers `child` too. Return its end."""
    parent, used = forest.parent[child], 0
    per_cost = (rules.buckets - 1) / rules.limit if rules.limit else 0.0
    for lower in range(_NOTHING, row + 1):
        first, last, link = _NOTHING, _NOTHING + 1, 0.0
        if lower != _NOTHING:
            first, last = offers.start[child, lower], offers.stop[child, lower]
            link = price(costs, lower + 1, forest.edge[child])
        for added in range(first, last):
            extra = 0.0 if added == _NOTHING else link + offers.cost[added]
            lost = offers.below[child] if added == _NOTHING else offers.loss[added]
            for own in range(offers.start[parent, row], offers.stop[parent, row]):
                cost, loss = offers.cost[own] + extra, offers.loss[own] + lost
                if cost > rules.limit:
                    break
                bucket = int(cost * per_cost)
                while used <= bucket:
                    offers.cost[free + used] = offers.loss[free + used] = np.inf
                    used += 1
                slot = free + bucket
                if cost + rules.rate * loss < offers.cost[slot] + rules.rate * offers.loss[slot]:
                    offers.cost[slot], offers.loss[slot] = cost, loss
                    offers.own[slot], offers.added[slot] = own, added
    end, least = free, np.inf
    for slot in range(free, free + used):
        if offers.loss[slot] < least:
            least = offers.loss[end] = offers.loss[slot]
            offers.cost[end] = offers.cost[slot]
            offers.own[end], offers.added[end] = offers.own[slot], offers.added[slot]
            end += 1
    offers.start[parent, row], offers.stop[parent, row] = free, end
    return end


@kernel
def _take_best(
    offers: _Offers, outside: np.ndarray, rules: Knapsack, level: np.ndarray, stack: np.ndarray
) -> None:
    """Fill `level` from the best offer of any vertex, which also loses the prize `outside` it."""
    top, depth, least, its_cost = offers.start.shape[1], 0, np.inf, 0.0
    for vertex in range(len(outside)):
        for offer in range(offers.start[vertex, top - 1], offers.stop[vertex, top - 1]):
            cost, total = offers.cost[offer], offers.loss[offer] + outside[vertex]
            total = cost + rules.rate * total if rules.limit == np.inf else total
            if total < least or (total == least and cost < its_cost and depth):
                stack[0], depth, least, its_cost = offer, 1, total, cost
    while depth:
        depth -= 1
        offer = stack[depth]
        while offer >= offers.start.size:
            if offers.added[offer] != _NOTHING:
                stack[depth] = offers.added[offer]
                depth += 1
            offer = offers.own[offer]
        level[offer // top] = offer % top + 1
