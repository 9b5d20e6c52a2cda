"""Run a constraint's exact method: on all levels at once, or as the paper's one-level oracle."""

from contextlib import suppress

import numpy as np

from gpusketch.mip.contracted import ContractedProblem
from gpusketch.mip.program import OutOfTimeError
from gpusketch.model.job.problem import Problem
from gpusketch.problems.bounds import lower_bound
from gpusketch.problems.kind import Kind, Solver, require_joined
from gpusketch.runtime import memory
from gpusketch.runtime.errors import InputError
from gpusketch.runtime.run import Run
from gpusketch.runtime.tolerance import CHECK_SLACK

MAX_VARIABLES = 2_000_000
_BYTES_PER_VARIABLE = 3000
_ADVICE = (
    'use sketch() with solver="auto" and refine="thorough" (--solver auto --refine thorough), '
    "whose lower_bound says how far from the optimum it can be"
)


def require_tractable(kind: Kind, problem: Problem) -> None:
    """Refuse at once a problem whose program would be too large to build."""
    assert kind.exact
    instance = ContractedProblem(problem)
    count, graph = len(instance.level_index), instance.graph
    if not (variables := kind.exact.variable_count(instance)):
        return
    variables += len(instance.level_indices) * graph.edge_count
    what = f"an exact solve for {count:,} terminals on {problem.graph.edge_count:,} edges"
    if variables > MAX_VARIABLES:
        raise InputError(
            f"{what} needs about {float(f'{variables:.2g}'):,.0f} variables, and the limit is "
            f"{MAX_VARIABLES:,}; {_ADVICE}"
        )
    memory.require(_BYTES_PER_VARIABLE * variables + 24 * count * graph.vertex_count, what, _ADVICE)


def optimize(kind: Kind, problem: Problem, start: np.ndarray, run: Run) -> tuple[np.ndarray, float]:
    """Return a solution that costs no more than the valid `start`, and a proven lower bound.

    The bound equals the solution's cost exactly when that is proven to be the least.
    """
    assert kind.exact
    instance, edge_level, cost = ContractedProblem(problem), start, problem.total(start)
    bound = 0.0 if run.expired else lower_bound(kind, problem, {}, cost, 1.0, run)
    proven = cost <= bound * CHECK_SLACK
    if not proven and not run.expired:
        with suppress(OutOfTimeError):
            known = instance.contraction.restrict(start)
            found, reached, proven = kind.exact.search(instance, known, cost, run)
            bound = max(bound, reached)
            if found is not None:
                repaired = kind.repair(problem, instance.contraction.expand(found))
                edge_level = min(
                    start, repaired, key=lambda x: (problem.total(x), problem.costs.total(x))
                )
    new_cost = problem.total(edge_level)
    if new_cost < cost / 16 and not run.expired:
        # The search's tolerances were relative to a start that proved far too costly.
        return optimize(kind, problem, edge_level, run)
    if proven:
        return edge_level, new_cost
    run.note("The time limit came before the exact solver had proven an optimum.")
    return edge_level, min(bound, new_cost / CHECK_SLACK**2)


class ExactSolver(Solver):
    """Improves the heuristic's answer for one level until it is proven optimal, or time is up."""

    def __init__(self, kind: Kind, problem: Problem, run: Run) -> None:
        super().__init__(problem, run)
        require_tractable(kind, problem.single_level(1))
        self._kind, self._ratios = kind, [1.0]

    def solve(self, level_index: int) -> np.ndarray:
        kind, single = self._kind, self.problem.single_level(level_index)
        edge_level = np.zeros(single.graph.edge_count, dtype=np.int32)
        edges = kind.default_solver(single, self.run).solve(1)
        require_joined(single, edges, 1)
        edge_level[edges] = 1
        edge_level = kind.repair(single, edge_level)
        if not self.run.expired:
            edge_level = kind.refined(single, edge_level, False, self.run)
        with self.run.stage("exact"):
            edge_level, bound = optimize(kind, single, edge_level, self.run)
        self.level_bounds[level_index], cost = bound, single.costs.total(edge_level)
        if cost > bound:
            self._ratios.append(cost / bound if bound else np.inf)
        return np.flatnonzero(edge_level).astype(np.int32)

    def factor(self) -> float | None:
        return max(self._ratios) if max(self._ratios) < np.inf else None
