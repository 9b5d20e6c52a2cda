"""Sketches of least cost: integer programs on HiGHS, and a dynamic program for small trees."""

from contextlib import suppress

import numpy as np

from gpusketch import memory
from gpusketch.bounds import lower_bound
from gpusketch.bounds.instance import Instance
from gpusketch.constraints import KConnected, Spanner
from gpusketch.errors import InputError
from gpusketch.exact import spanner, subsets, tree
from gpusketch.exact.connectivity import ConnectivityFormulation
from gpusketch.exact.formulation import Formulation
from gpusketch.exact.program import OutOfTimeError
from gpusketch.problem import Problem
from gpusketch.run import Run
from gpusketch.tolerance import CHECK_SLACK

MOST_VARIABLES = 2_000_000
_BYTES_PER_VARIABLE = 3000
_WAY_OUT = (
    'use sketch() with solver="auto" and refine="thorough" (--solver auto --refine thorough), '
    "whose lower_bound says how far from the optimum it can be"
)


def require_tractable(problem: Problem, run: Run) -> None:
    """Refuse at once a problem whose program would be too large to build."""
    instance = Instance(problem)
    count, network, k = len(instance.rank), instance.network, _paths(problem)
    if k == 1 and subsets.is_affordable(instance):
        return
    flows = count - 1 + min(k, count) ** 2 // 2
    variables = flows * len(network.arc_head) if k else spanner.estimate(instance)
    variables += len(instance.ranks) * network.edge_count
    what = f"an exact solve for {count:,} terminals on {problem.network.edge_count:,} edges"
    if variables > MOST_VARIABLES:
        raise InputError(
            f"{what} needs about {float(f'{variables:.2g}'):,.0f} variables, and the limit is "
            f"{MOST_VARIABLES:,}; {_WAY_OUT}"
        )
    memory.require(
        _BYTES_PER_VARIABLE * variables + 24 * count * network.vertex_count, what, _WAY_OUT
    )


def optimize(problem: Problem, start: np.ndarray, run: Run) -> tuple[np.ndarray, float]:
    """Return a grade no dearer than the valid `start`, and a proven lower bound.

    The bound is the grade's own cost exactly when that is proven to be the least.
    """
    instance, grade = Instance(problem), start
    cost = problem.costs.total(grade)
    bound = 0.0 if run.expired else lower_bound(problem, {})
    proven = cost <= bound * CHECK_SLACK
    if not proven and not run.expired:
        found, reached, proven = _search(instance, instance.contraction.restrict(start), cost, run)
        bound = max(bound, reached)
        if found is not None and instance.costs.total(found) < cost:
            grade = instance.contraction.expand(found)
    new_cost = problem.costs.total(grade)
    if new_cost < cost / 16 and not run.expired:
        # The search's tolerances were relative to a start that proved far too dear.
        return optimize(problem, grade, run)
    if proven:
        return grade, new_cost
    run.note("The time limit came before the exact solver had proven an optimum.")
    return grade, min(bound, new_cost / CHECK_SLACK**2)


def _paths(problem: Problem) -> int:
    """Return how many disjoint paths a pair needs, or 0 for a spanner."""
    if isinstance(problem.constraint, KConnected):
        return problem.constraint.k
    return 0 if isinstance(problem.constraint, Spanner) else 1


def _search(
    instance: Instance, start: np.ndarray, cost: float, run: Run
) -> tuple[np.ndarray | None, float, bool]:
    """Return the best grade found, a lower bound, and whether the search came to its end."""
    k, bound = _paths(instance.problem), 0.0
    if k == 1 and subsets.is_affordable(instance):
        found, bound = subsets.best_tree(instance, run)
        return found, bound, found is not None
    formulation: Formulation
    with suppress(OutOfTimeError):
        if k == 1:
            formulation = tree.TreeFormulation(instance, cost, run)
        elif k:
            formulation = ConnectivityFormulation(instance, k, run)
        else:
            formulation = spanner.SpannerFormulation(instance, run)
        while not run.expired:
            outcome = formulation.program.solve(formulation.binaries(start), cost)
            bound = max(bound, outcome.bound)
            if outcome.values is None:
                break
            if (found := formulation.read(outcome.values)) is not None:
                return found, bound, outcome.proven
    return None, bound, False
