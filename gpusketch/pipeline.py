"""The order of a job's stages, and which of them run side by side.

narrow -> distances -> solve levels -> round, merge -> improve -> (exact)
                       \\_ beside them: construct from nothing _/
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gpusketch.backends.spanners import LevelTask, MatrixParams
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.model.job.problem import Problem
from gpusketch.problems import kind_of
from gpusketch.problems.bounds import lower_bound
from gpusketch.problems.exact import optimize, require_tractable
from gpusketch.problems.kind import Kind, Solver, SolverFactory, require_joined
from gpusketch.problems.steiner import connectors
from gpusketch.problems.tiny import TinyParams, cheapest_levels, is_tiny
from gpusketch.rounding.coordinator import levels_to_solve, round_and_merge
from gpusketch.rounding.guarantees import rounding_factor
from gpusketch.runtime import memory
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import in_background, thread_count
from gpusketch.runtime.tolerance import CHECK_SLACK

EFFORTS = ("none", "fast", "thorough")


class OverlapParams:
    """Which stages run side by side. Each leaves threads idle, which the others can use."""

    levels_at_once = 4  # each holds its own lists of pairs
    min_terminals = 200
    bytes_per_edge = 1000  # to spare, besides two matrices, for construction beside the levels


class Method(NamedTuple):
    """How to solve a problem."""

    solver: SolverFactory
    rounding: Any = "best"
    refine: str = "fast"
    optimal: bool = False


@dataclass(frozen=True, eq=False)
class Part:
    """The sketch of one problem, and what is proven about it."""

    whole: Problem
    problem: Problem  # what narrowing left of it
    edge_level: np.ndarray
    chosen: list[int]  # Q, as level indices
    adaptive: bool  # Q is the best of all sets
    solver_factor: float | None
    level_bounds: dict[int, float]  # lower bounds on single levels
    proven_bound: float = 0.0  # a lower bound on the whole
    tolls: float = 0.0  # what every solution costs more in `whole`, where places choose connectors

    @property
    def cost(self) -> float:
        """What is minimised, which with prizes is not the cost of the edges alone."""
        return self.problem.total(self.edge_level)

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
        kind = kind_of(self.whole)
        bound = lower_bound(
            kind, self.whole, self.level_bounds, self.cost + self.tolls, effort, Run()
        )
        return min(self.cost, max(self.proven_bound, bound - self.tolls))


def solve(problems: list[Problem], method: Method, run: Run) -> list[Part]:
    """Sketch each problem: the paper's algorithm, refinement, and then any exact search."""
    run.parts = len(problems)
    for problem in problems if method.optimal else ():
        require_tractable(kind_of(problem), problem)
    if any(connectors.places_of(problem).any() for problem in problems):
        nearest = list(map(connectors.with_cheapest, problems))
        parts = solve(nearest, method._replace(optimal=False), run)
        return [_reconnected(*both, method, run) for both in zip(problems, parts, strict=True)]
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


def solve_one(whole: Problem, method: Method, run: Run) -> Part:
    """Sketch one problem, and keep its distances for further use."""
    kind = kind_of(whole)
    if _is_one_of_many_tiny(whole, kind, method, run):
        with run.stage("solve"):
            edge_level = cheapest_levels(whole)
        return Part(whole, whole, edge_level, [1], False, None, {}, whole.total(edge_level))
    with run.stage("narrow"):
        problem = kind.narrow(whole, run) if method.solver is kind.default_solver else whole
    if kind.solve_jointly:
        with run.stage("solve"):
            edge_level = kind.solve_jointly(problem, run)
        levels = list(range(1, problem.terminals.top + 1))
        return _improved(Part(whole, problem, edge_level, levels, False, None, {}), method, run)
    solver, wanted = method.solver(problem, run), levels_to_solve(problem, method.rounding)
    tasks = _find_distances(solver, wanted, run)
    shared = _levels_for_other_threads(problem, tasks, run)
    beside = 1 in shared and _may_construct_beside(kind, problem, method)
    for level_index in shared if beside else filter((1).__ne__, shared):
        tasks[level_index] = LevelTask(in_background(tasks[level_index].solve, run.pass_on_reports))
    constructed = _construct(kind, problem, run) if beside else None
    solutions = _solve_levels(kind, solver, wanted, tasks, run)
    with run.stage("merge"):
        rounded = round_and_merge(problem, kind, solutions, method.rounding)
    bound = problem.costs.scale[1] * solver.level_bounds.get(1, 0) * (problem.terminals.top == 1)
    part = Part(whole, problem, *rounded, solver.factor(), solver.level_bounds, bound)
    if constructed is not None:
        part = replace(part, edge_level=min(constructed, part.edge_level, key=problem.costs.total))
        method = method._replace(refine="none")
    return _improved(part, method, run)


def _is_one_of_many_tiny(problem: Problem, kind: Kind, method: Method, run: Run) -> bool:
    is_default = method.solver is kind.default_solver and method.refine != "none"
    is_usual = is_default and not kind.solve_jointly and run.backend in ("auto", "cpu")
    return is_usual and run.parts >= TinyParams.min_components and is_tiny(problem)


def _find_distances(solver: Solver, wanted: list[int], run: Run) -> dict[int, LevelTask]:
    """Prepare every level before any starts, so that nothing beside them can change their ties.

    Under a time limit, each level is prepared only when its turn has come.
    """
    with run.stage("solve"):
        return {
            level_index: solver.prepare(level_index)
            if run.time_limit is None
            else LevelTask(partial(solver.solve, level_index))
            for level_index in filter(solver.problem.terminals.has_commodities, wanted)
        }


def _levels_for_other_threads(problem: Problem, tasks: dict[int, LevelTask], run: Run) -> list[int]:
    if run.client is not None or thread_count() == 1:
        return []
    return [
        level_index
        for level_index in list(tasks)[: OverlapParams.levels_at_once]
        if tasks[level_index].any_thread
        and len(problem.terminals.at(level_index)) >= OverlapParams.min_terminals
    ]


def _may_construct_beside(kind: Kind, problem: Problem, method: Method) -> bool:
    matrices = 16 * min(len(problem.terminals.vertex), MatrixParams.without_slack) ** 2
    size = OverlapParams.bytes_per_edge * problem.graph.edge_count + matrices
    return kind.construct is not None and method.refine == "fast" and memory.fits(size)


def _construct(kind: Kind, problem: Problem, run: Run) -> np.ndarray | None:
    assert kind.construct
    with run.stage("refine"), suppress(MemoryError):  # it may fit once the levels are done
        return kind.construct(problem, run)
    return None


def _solve_levels(
    kind: Kind, solver: Solver, wanted: list[int], tasks: dict[int, LevelTask], run: Run
) -> dict[int, np.ndarray]:
    """Once time is up, only the levels that a valid sketch needs are solved: usually the first."""
    problem, solutions = solver.problem, dict[int, np.ndarray]()
    for level_index in wanted:
        if solutions and run.expired and level_index not in problem.changes():
            run.note("The time limit came before every level was solved.")
            continue
        with run.stage("solve"):
            task = tasks.pop(level_index, None)
            solutions[level_index] = task.solve() if task else np.zeros(0, np.int32)
            if kind.connects:
                require_joined(problem, solutions[level_index], level_index)
        run.report("levels", len(solutions), len(wanted))
    return solutions


def _improved(part: Part, method: Method, run: Run) -> Part:
    problem, edge_level, bound = part.problem, part.edge_level, 0.0
    kind = kind_of(problem)
    # A sketch that costs nothing is optimal, yet may still have edges to spare.
    if method.refine != "none" and not run.expired and not (part.optimal and part.cost > 0):
        with run.stage("refine"):
            edge_level = kind.refined(problem, edge_level, method.refine == "thorough", run)
    if method.optimal:
        with run.stage("exact"):
            problem, edge_level = part.whole, part.whole.widened(problem, edge_level)
            edge_level, bound = optimize(kind, problem, edge_level, run)
    bound = max(bound, part.proven_bound)
    return replace(part, problem=problem, edge_level=edge_level, proven_bound=bound)


def _reconnected(whole: Problem, part: Part, method: Method, run: Run) -> Part:
    """Let each place choose among all its connectors. What was proven for one each is void."""
    edge_level, bound = whole.widened(part.problem, part.edge_level), 0.0
    with run.stage("refine"):
        edge_level = connectors.regrown(whole, edge_level)
    tolled, tolls = connectors.with_tolls(whole, whole.costs.total(edge_level))
    if method.optimal:
        with run.stage("exact"):
            edge_level, bound = optimize(kind_of(whole), tolled, edge_level, run)
        is_proven = bound >= tolled.costs.total(edge_level)
        bound = whole.costs.total(edge_level) if is_proven else bound - tolls
    return Part(tolled, whole, edge_level, part.chosen, part.adaptive, None, {}, bound, tolls)


def _finished(part: Part) -> Part:
    for problem in (part.whole, part.problem):
        problem.release(keep=TerminalGraph)  # which a later lower bound uses
    return part
