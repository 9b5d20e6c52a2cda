"""The paper's multi-level algorithm: solve the levels in Q, then merge from the top down."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from gpusketch.model.problem import Problem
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

    Once time is up, no further level is solved beyond the first, which serves them all.
    """
    top, costs, merge = problem.terminals.top, problem.costs, kind.merge(problem)
    fixed = fixed_set(rounding, problem.terminals.levels[1:].tolist())
    wanted, nothing = fixed or range(1, top + 1), np.zeros(0, dtype=np.int32)
    solution: dict[int, np.ndarray] = {}
    for level_index in wanted:
        if solution and run.expired:
            run.note("The time limit came before every level was solved.")
            fixed = list(solution)
            break
        alone = len(problem.terminals.at(level_index)) < 2
        with run.stage("solve"):
            solution[level_index] = nothing if alone else solver.solve(level_index)
            if kind.connects:
                require_joined(problem, solution[level_index], level_index)
        run.report("levels", len(solution), len(wanted))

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

    with run.stage("merge"):
        if fixed is not None:
            chosen = fixed
        elif rounding == "composite":
            chosen = min(every_set(top), key=lambda subset: costs.total(merged(subset)))
        else:
            chosen = best_set(top, lambda i, j: costs.scale[j] * base_cost(i, costs.row[j]))
        return Rounded(merged(chosen), chosen, adaptive=fixed is None)
