"""The paper's multi-level algorithm: solve the levels in Q, then merge from the top down."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from gpusketch.model.job.problem import Problem
from gpusketch.problems.kind import Kind, Solver, require_joined
from gpusketch.rounding.strategies import best_set, every_set, fixed_set
from gpusketch.runtime.run import Run


class Rounded(NamedTuple):
    edge_level: np.ndarray
    chosen: list[int]  # Q, as level indices
    adaptive: bool  # Q was chosen from the costs of all levels, so the composite guarantee holds


def coordinate(
    problem: Problem, kind: Kind, solver: Solver, rounding: str | Sequence[int], run: Run
) -> Rounded:
    """Return the paper's sketch for `rounding`, solving no level twice.

    Once time is up, only the levels that a valid sketch needs are solved: usually the first alone.
    """
    top, costs, merge = problem.terminals.top, problem.costs, kind.merge(problem)
    fixed = fixed_set(rounding, problem.terminals.levels[1:].tolist())
    # A solution cannot serve a higher level whose constraint is another.
    required = problem.changes()
    fixed = fixed and sorted({*fixed, *required})
    wanted, nothing = fixed or range(1, top + 1), np.zeros(0, dtype=np.int32)
    solution: dict[int, np.ndarray] = {}
    late = False
    for level_index in wanted:
        if solution and run.expired and level_index not in required:
            run.note("The time limit came before every level was solved.")
            late = True
            continue
        alone = not problem.terminals.has_commodities(level_index)
        if run.time_limit is None:
            solver.upcoming = [later for later in wanted if later > level_index]
        with run.stage("solve"):
            solution[level_index] = nothing if alone else solver.solve(level_index)
            if kind.connects:
                require_joined(problem, solution[level_index], level_index)
        run.report("levels", len(solution), len(wanted))

    fixed = list(solution) if late else fixed

    def merged(chosen: list[int]) -> np.ndarray:
        edge_level = np.zeros(problem.graph.edge_count, dtype=np.int32)
        kept, served = nothing, top
        for level_index in reversed(chosen):
            own = solution[level_index]
            kept = merge(kept, own, level_index) if len(kept) else own
            edge_level[kept[edge_level[kept] == 0]] = served
            served = level_index - 1
        return edge_level

    @cache
    def base_cost(level_index: int, row: int) -> float:
        return float(costs.base[row, solution[level_index]].sum())

    def price(first: int, last: int) -> float:
        if any(first < level_index <= last for level_index in required):
            return np.inf
        return costs.scale[last] * base_cost(first, costs.row[last])

    with run.stage("merge"):
        if fixed is not None:
            chosen = fixed
        elif rounding == "composite":
            chosen = min(
                filter(set(required).issubset, every_set(top)),
                key=lambda subset: costs.total(merged(subset)),
            )
        else:
            chosen = best_set(top, price)
        return Rounded(kind.repair(problem, merged(chosen)), chosen, adaptive=fixed is None)
