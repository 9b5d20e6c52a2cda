"""Proven lower bounds on the cost of any sketch.

A sketch's cost is the sum, over the ranks, of what the edges of that rank and above cost more than
at the rank below. Those edges serve that rank's terminals, so each term has a bound of its own.
"""

import numpy as np

from gpusketch.bounds.ascent import ascend
from gpusketch.bounds.instance import Instance
from gpusketch.bounds.sharpen import forced_ranks, moats, nearest_edges
from gpusketch.constraints import BUILT_IN, KConnected, Spanner
from gpusketch.problem import Problem

_ARC_BUDGET = 1e9  # over all ranks
_ARCS_FOR_MORE_ROOTS = 2e6
_MOST_ROOTS = 8
_MOST_RANKS = 16


def lower_bound(problem: Problem, floors: dict[int, float]) -> float:
    """Return a cost that no sketch is below. `floors` are bounds on single ranks, without `g`."""
    instance, scale, top = Instance(problem), problem.costs.scale, problem.terminals.top
    single = _SingleLevel(instance)
    floor = np.array([floors.get(rank, 0.0) for rank in range(top + 1)])
    if not problem.costs.uniform:
        total = 0.0
        for rank in range(top, 0, -1):
            total += single.bound(rank, instance.increment(rank), _ARC_BUDGET / top)
            floor[rank - 1] += total  # a floor stands for all the terms up to its rank
        return float(floor.max())
    # What serves a rank serves those above it, so with many ranks a few stand in for the rest.
    paid = np.flatnonzero(np.diff(scale)) + 1
    ranks = np.unique(paid[np.linspace(0, len(paid) - 1, _MOST_RANKS).astype(int)])
    for rank in ranks.tolist():
        found = single.bound(rank, instance.costs.base[0], _ARC_BUDGET / len(ranks))
        floor[rank] = max(floor[rank], found)
    return float(np.diff(scale) @ np.maximum.accumulate(floor[:0:-1])[::-1])


class _SingleLevel:
    """Bounds what serves one rank. Where a cost is split in two, the parts' bounds add up."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._constraint = instance, instance.problem.constraint
        self._forced = np.zeros(instance.network.edge_count, dtype=np.int32)
        if isinstance(self._constraint, Spanner):
            self._forced = forced_ranks(instance, self._constraint)

    def bound(self, rank: int, cost: np.ndarray, budget: float) -> float:
        instance, count = self._instance, self._instance.count(rank)
        # The user's own constraint need not even join its terminals.
        if count < 2 or not isinstance(self._constraint, BUILT_IN):
            return 0.0
        if isinstance(self._constraint, KConnected) and (k := self._constraint.k) > 1:
            gain, rest = nearest_edges(instance, count, cost, k)
            return max(
                k * moats(instance, count, cost),
                gain + max(k * moats(instance, count, rest), self._joining(count, rest, budget)),
            )
        forced = self._forced >= rank
        return float(cost[forced].sum()) + self._joining(count, cost * ~forced, budget)

    def _joining(self, count: int, cost: np.ndarray, budget: float) -> float:
        best, work = 0.0, 0
        for root in range(min(count, _MOST_ROOTS)):
            ascent = ascend(self._instance.network, count, cost, root, budget)
            best, work = max(best, ascent.bound), work + ascent.work
            if work > min(budget, _ARCS_FOR_MORE_ROOTS):
                break
        return best
