"""Lower bounds for spanners.

A single level costs at least the edges that some pair cannot avoid, plus a tree for the rest. That
is the better bound at a large stretch, and the Lagrangian one on all levels at a small stretch.
"""

import numpy as np

from gpusketch.mip.contracted import ContractedProblem
from gpusketch.problems.bounds import tree_bound
from gpusketch.problems.kind import JointBound
from gpusketch.problems.spanner.bounds.corridors import corridors, pairs_of
from gpusketch.problems.spanner.bounds.lagrangian import lagrangian_bound
from gpusketch.runtime.run import Run


class ForcedEdgeParams:
    """Testing more pairs finds more unavoidable edges, in more time."""

    arc_budget = 3e7  # pairs times arcs
    arcs_per_pair = 5000  # NumPy's overhead for a pair, in arcs


def level_bound(instance: ContractedProblem) -> JointBound:
    return _SpannerBound(instance)


class _SpannerBound(JointBound):
    def __init__(self, instance: ContractedProblem) -> None:
        self._instance, self._least_level = instance, _forced_levels(instance)

    def __call__(self, level_index: int, cost: np.ndarray, budget: float) -> float:
        forced = self._least_level >= level_index
        rest = tree_bound(self._instance, level_index, cost * ~forced, budget)
        return float(cost[forced].sum()) + rest

    def on_all_levels(self, known: float, effort: float, run: Run) -> float:
        return lagrangian_bound(self._instance, known, effort, run)


def _forced_levels(instance: ContractedProblem) -> np.ndarray:
    """Return a level index that each edge has in every spanner.

    A path crosses every distance between its source and its target. If only one arc of the pair's
    corridor crosses some distance, the path takes that arc.
    """
    graph, params = instance.graph, ForcedEdgeParams
    forced = np.zeros(graph.edge_count, dtype=np.int32)
    count = int((2 * params.arc_budget / (len(graph.arc_head) + params.arcs_per_pair)) ** 0.5)
    pairs = pairs_of(instance, np.arange(min(count, instance.count(1))))
    most = count if instance.problem.terminals.pairs else count**2 // 2  # each needs its searches
    for pair in corridors(instance, pairs.where(slice(most))):
        low = pair.start[instance.arc_tail[pair.arcs]]
        high = np.minimum(pair.start[graph.arc_head[pair.arcs]], pair.start[pair.target])
        arcs, low, high = pair.arcs[low < high], low[low < high], high[low < high]
        marks = np.unique(np.append(low, high))
        first, last = np.searchsorted(marks, low), np.searchsorted(marks, high)
        crossing = np.cumsum(
            np.bincount(first, minlength=len(marks)) - np.bincount(last, minlength=len(marks))
        )
        alone = np.append(0, np.cumsum(crossing == 1))
        edges = graph.arc_edge[arcs[alone[last] > alone[first]]]
        forced[edges] = np.maximum(forced[edges], pair.level_index)
    return forced
