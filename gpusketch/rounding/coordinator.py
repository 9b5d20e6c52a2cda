"""The paper's multi-level algorithm: solve the ranks in Q, then merge from the top down."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from gpusketch.problem import Problem
from gpusketch.rounding.strategies import best_set, every_set, fixed_set
from gpusketch.run import Run
from gpusketch.solvers.protocol import Merge, Solver


class Rounded(NamedTuple):
    grade: np.ndarray
    chosen: list[int]  # Q, as ranks
    adaptive: bool  # Q was chosen from the costs of all ranks, so the composite guarantee holds


def coordinate(
    problem: Problem, solver: Solver, merge: Merge, rounding: str | Sequence[int], run: Run
) -> Rounded:
    """Return the paper's sketch for `rounding`, solving no rank twice.

    Once time is up, no further rank is solved beyond the first, which serves them all.
    """
    top, costs = problem.terminals.top, problem.costs
    fixed = fixed_set(rounding, problem.terminals.levels[1:].tolist())
    wanted = fixed or range(1, top + 1)
    solution: dict[int, np.ndarray] = {}
    for rank in wanted:
        if solution and run.expired:
            run.note("The time limit came before every level was solved.")
            fixed = list(solution)
            break
        alone = len(problem.terminals.at(rank)) < 2
        with run.stage("solve"):
            solution[rank] = np.zeros(0, dtype=np.int32) if alone else solver.solve(rank)
        run.report("levels", len(solution), len(wanted))

    def merged(chosen: list[int]) -> np.ndarray:
        grade = np.zeros(problem.network.edge_count, dtype=np.int32)
        kept, served = np.zeros(0, dtype=np.int32), top
        for rank in reversed(chosen):
            kept = merge(kept, solution[rank], rank) if len(kept) else solution[rank]
            grade[kept[grade[kept] == 0]] = served
            served = rank - 1
        return grade

    @cache
    def base_cost(rank: int, row: int) -> float:
        return float(costs.base[row, solution[rank]].sum())

    with run.stage("merge"):
        if fixed is not None:
            chosen = fixed
        elif rounding == "composite":
            chosen = min(every_set(top), key=lambda ranks: costs.total(merged(ranks)))
        else:
            chosen = best_set(top, lambda i, j: costs.scale[j] * base_cost(i, costs.row[j]))
        return Rounded(merged(chosen), chosen, adaptive=fixed is None)
