"""Proven lower bounds on the cost of any sketch.

A sketch's cost is the sum, over the levels, of what the edges of that level and above cost more
than at the level below. Those edges serve that level's terminals, so each term has its own bound.
"""

import numpy as np

from gpusketch.kernels.dual_ascent import dual_ascent
from gpusketch.mip.contracted import ContractedProblem
from gpusketch.model.graph.csr import CsrGraph, build_csr, components, distinct
from gpusketch.model.job.problem import Problem
from gpusketch.problems.kind import JointBound, Kind, LevelBound
from gpusketch.runtime.run import Run
from gpusketch.runtime.tolerance import CHECK_SLACK


class BoundParams:
    """More work, roots or levels give a higher bound."""

    arc_budget = 1e9  # over all levels
    max_roots = 8  # for dual ascent, tried while
    arcs_for_more_roots = 2e6  # the earlier ones took less than this
    max_levels = 16  # that are bounded; each stands for those below it too


def lower_bound(
    kind: Kind, problem: Problem, known: dict[int, float], reached: float, effort: float, run: Run
) -> float:
    """Return a cost that no sketch is below, for `effort` times the usual work.

    `known` has bounds on single levels, without `g`. `reached` is the cost of some sketch.
    """
    instance = ContractedProblem(problem)
    level_bound = kind.bound(instance) if kind.bound else None
    bound = _level_by_level(instance, level_bound, known, BoundParams.arc_budget * effort)
    if not isinstance(level_bound, JointBound) or reached <= bound * CHECK_SLACK or run.expired:
        return bound
    joint = level_bound.on_all_levels(bound, effort, run)
    whole = not (
        problem.prizes or (problem.costs.scale % 1).any() or (instance.costs.base % 1).any()
    )
    return max(bound, float(np.ceil(joint / CHECK_SLACK)) if whole else joint)


def _level_by_level(
    instance: ContractedProblem,
    level_bound: LevelBound | None,
    known: dict[int, float],
    budget: float,
) -> float:
    problem = instance.problem
    scale, top = problem.costs.scale, problem.terminals.top
    bounds = np.array([known.get(level_index, 0.0) for level_index in range(top + 1)])

    def bound(level_index: int, cost: np.ndarray, share: int) -> float:
        if level_bound is None or instance.count(level_index) < 2:
            return 0.0
        return level_bound(level_index, cost, budget / share)

    if not problem.costs.uniform:
        total = 0.0
        for level_index in range(top, 0, -1):
            total += bound(level_index, instance.increment(level_index), top)
            bounds[level_index - 1] += total  # a known bound covers all the terms up to its level
        return float(bounds.max())
    paid = np.flatnonzero(np.diff(scale)) + 1
    chosen = np.unique(paid[np.linspace(0, len(paid) - 1, BoundParams.max_levels).astype(int)])
    for index in chosen.tolist():
        bounds[index] = max(bounds[index], bound(index, instance.costs.base[0], len(chosen)))
    return float(np.diff(scale) @ np.maximum.accumulate(bounds[:0:-1])[::-1])


def tree_bound(
    instance: ContractedProblem, level_index: int, cost: np.ndarray, budget: float
) -> float:
    """Bound the cost of merely connecting what a level must connect, by dual ascent."""
    if (pairs := instance.problem.terminals.pairs) is not None:
        return _forest_bound(instance.graph, *pairs.at(level_index), cost, budget)
    best, work, count = 0.0, 0, instance.count(level_index)
    for root in range(min(count, BoundParams.max_roots)):
        ascent = dual_ascent(instance.graph, np.arange(count), cost, root, budget)
        best, work = max(best, ascent.bound), work + ascent.work
        if work > min(budget, BoundParams.arcs_for_more_roots):
            break
    return best


def _forest_bound(
    graph: CsrGraph, first: np.ndarray, second: np.ndarray, cost: np.ndarray, budget: float
) -> float:
    """Each group of pairs that shares a root is bounded with the costs that earlier ones left."""
    if not graph.directed:
        group = components(build_csr(graph.vertex_count, first, second, np.ones(len(first))))[first]
    elif len(distinct(first)) < len(distinct(second)):
        graph, first, second, group = graph.reversed().forward_only(), second, first, first
    else:
        group = second
    order = np.argsort(group, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(group[order])) + 1)
    total, cost = 0.0, cost.copy()
    for members in sorted(groups, key=len, reverse=True):
        ends = distinct(first[members], second[members])
        ascent = dual_ascent(graph, ends, cost, int(second[members[0]]), budget)
        np.minimum.at(cost, graph.arc_edge, ascent.residual)
        total, budget = total + ascent.bound, budget - ascent.work - 20 * len(graph.arc_head)
        if budget < 0:
            break
    return total
