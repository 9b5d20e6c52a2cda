"""The stages that one connected problem goes through: solve each level, round, refine."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.model.job.problem import Problem
from gpusketch.problems import kind_of
from gpusketch.problems.bounds import lower_bound
from gpusketch.problems.exact import optimize, require_tractable
from gpusketch.problems.kind import Solver, SolverFactory
from gpusketch.rounding.coordinator import coordinate
from gpusketch.rounding.guarantees import rounding_factor
from gpusketch.runtime.run import Run
from gpusketch.runtime.tolerance import CHECK_SLACK

EFFORTS = ("none", "fast", "thorough")


class Method(NamedTuple):
    """How to solve a problem."""

    solver: SolverFactory
    rounding: Any = "best"
    refine: str = "fast"
    optimal: bool = False


@dataclass(frozen=True, eq=False)
class Part:
    """The sketch of one problem, and what is proven about it."""

    problem: Problem
    edge_level: np.ndarray
    chosen: list[int]  # Q, as level indices
    adaptive: bool  # Q is the best of all sets
    solver_factor: float | None
    level_bounds: dict[int, float]  # lower bounds on single levels
    proven_bound: float = 0.0  # a lower bound on the whole

    @property
    def cost(self) -> float:
        return self.problem.costs.total(self.edge_level)

    @property
    def optimal(self) -> bool:
        return bool(self.cost <= self.proven_bound * CHECK_SLACK)

    def guarantee(self) -> float | None:
        """Return the rounding's factor times the solver's, where both are proven."""
        if self.optimal:
            return 1.0
        if self.solver_factor is None or not self.problem.costs.uniform or self.problem.changes():
            return None
        scale = self.problem.costs.scale[1:].tolist()
        return self.solver_factor * rounding_factor(scale, None if self.adaptive else self.chosen)

    def lower_bound(self, effort: float) -> float:
        if self.optimal:
            return self.cost
        kind = kind_of(self.problem)
        bound = lower_bound(kind, self.problem, self.level_bounds, self.cost, effort, Run())
        return min(self.cost, max(self.proven_bound, bound))


def solve(problems: list[Problem], method: Method, run: Run) -> list[Part]:
    """Sketch each problem: the paper's algorithm, refinement, and then any exact search."""
    run.parts = len(problems)
    for problem in problems if method.optimal else ():
        require_tractable(kind_of(problem), problem)
    takes_all_time = method.optimal or method.refine == "thorough"
    if not (takes_all_time and run.time_limit is not None and len(problems) > 1):
        return [_finished(solve_one(problem, method, run)) for problem in problems]
    # Every component gets the default's sketch before any may use up the time. The rest is shared
    # by size, the smallest first, so that what they leave goes to the larger ones.
    fast = method._replace(refine="fast", optimal=False)
    parts = [solve_one(problem, fast, run) for problem in problems]
    sizes = np.array([problem.graph.edge_count for problem in problems])
    left = sizes.sum()
    for index in np.argsort(sizes, kind="stable"):
        with run.share_of_time(sizes[index] / left):
            parts[index] = _finished(_improved(parts[index], method, run))
        left -= sizes[index]
    return parts


def solve_one(problem: Problem, method: Method, run: Run) -> Part:
    """Sketch one problem, and keep its distances for further use."""
    kind, solver = kind_of(problem), method.solver(problem, run)
    candidates: list[np.ndarray] = []

    def refine_meanwhile() -> None:
        nonlocal method
        assert kind.refine
        whole_graph = np.full(problem.graph.edge_count, problem.terminals.top, np.int32)
        with run.stage("refine"), suppress(MemoryError):  # it may fit once the solver is done
            if (found := kind.refine(problem, whole_graph, False, run)) is not whole_graph:
                candidates.append(kind.repair(problem, found))
            method = method._replace(refine="none")

    # The solver and refinement each leave threads idle, which the other can use.
    if method.refine == "fast" and run.time_limit is None and kind.starts_afresh(problem):
        solver.meanwhile = refine_meanwhile
    part = _rounded(problem, solver, method, run)
    if candidates:
        part = replace(part, edge_level=min(*candidates, part.edge_level, key=problem.costs.total))
    return _improved(part, method, run)


def _rounded(problem: Problem, solver: Solver, method: Method, run: Run) -> Part:
    rounded = coordinate(problem, kind_of(problem), solver, method.rounding, run)
    bound = problem.costs.scale[1] * solver.level_bounds.get(1, 0) * (problem.terminals.top == 1)
    return Part(problem, *rounded, solver.factor(), solver.level_bounds, bound)


def _improved(part: Part, method: Method, run: Run) -> Part:
    problem, edge_level, bound = part.problem, part.edge_level, 0.0
    kind = kind_of(problem)
    # A sketch that costs nothing is optimal, yet may still have edges to spare.
    if method.refine != "none" and not run.expired and not (part.optimal and part.cost > 0):
        with run.stage("refine"):
            edge_level = kind.refined(problem, edge_level, method.refine == "thorough", run)
    if method.optimal:
        with run.stage("exact"):
            edge_level, bound = optimize(kind, problem, edge_level, run)
    return replace(part, edge_level=edge_level, proven_bound=max(bound, part.proven_bound))


def _finished(part: Part) -> Part:
    part.problem.release(keep=TerminalGraph)  # which a later lower bound uses
    return part
