"""The stages that one connected problem goes through: solve, round, refine."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gpusketch.problem import Problem
from gpusketch.refine import refined
from gpusketch.rounding.coordinator import coordinate
from gpusketch.run import Run
from gpusketch.solvers import merge_for
from gpusketch.solvers.protocol import Solver
from gpusketch.tolerance import CHECK_SLACK


class Method(NamedTuple):
    solver: Callable[[Problem, Run], Solver]
    rounding: Any
    refine: str


@dataclass(frozen=True, eq=False)
class Part:
    """The sketch of one problem, and what is proven about it."""

    problem: Problem
    grade: np.ndarray
    chosen: list[int]  # the ranks in Q
    adaptive: bool  # Q is the best of all sets
    solver_factor: float | None
    floors: dict[int, float]  # lower bounds on single ranks
    floor: float = 0.0  # a lower bound on the whole

    @property
    def cost(self) -> float:
        return self.problem.costs.total(self.grade)

    @property
    def optimal(self) -> bool:
        return self.cost <= self.floor * CHECK_SLACK

    def guarantee(self) -> float | None:
        """Return the rounding's factor times the solver's, where both are proven."""
        from gpusketch.rounding.guarantees import rounding_factor

        if self.optimal:
            return 1.0
        if self.solver_factor is None or not self.problem.costs.uniform:
            return None
        scale = self.problem.costs.scale[1:].tolist()
        return self.solver_factor * rounding_factor(scale, None if self.adaptive else self.chosen)

    def lower_bound(self) -> float:
        from gpusketch.bounds import lower_bound

        if self.optimal:
            return self.cost
        return min(self.cost, max(self.floor, lower_bound(self.problem, self.floors)))


def solve_heuristically(problem: Problem, method: Method, run: Run) -> Part:
    """Run the paper's algorithm, then refine its answer."""
    solver = method.solver(problem, run)
    grade, chosen, adaptive = coordinate(problem, solver, merge_for(problem), method.rounding, run)
    part = Part(problem, grade, chosen, adaptive, solver.factor(), solver.floors)
    if problem.terminals.top == 1:
        part = replace(part, floor=float(problem.costs.scale[1]) * solver.floors.get(1, 0.0))
    # A sketch that costs nothing is optimal, yet may still have edges to spare.
    if method.refine == "none" or run.expired or (part.optimal and part.cost > 0):
        return part
    with run.stage("refine"):
        return replace(part, grade=refined(problem, grade, solver, method.refine, run))


def solve_optimally(problem: Problem, method: Method, run: Run) -> Part:
    """Solve the multi-level integer program, started from the heuristic's answer."""
    from gpusketch.exact import optimize, require_tractable

    require_tractable(problem, run)
    start = solve_heuristically(problem, method, run)
    with run.stage("exact"):
        grade, floor = optimize(problem, start.grade, run)
    return replace(start, grade=grade, floor=max(floor, start.floor))
