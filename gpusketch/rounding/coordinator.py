"""The paper's multi-level algorithm: choose the levels Q, and merge them from the top down."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from gpusketch.model.job.problem import Problem
from gpusketch.problems.kind import Kind
from gpusketch.rounding.strategies import best_set, every_set, fixed_set


class Rounded(NamedTuple):
    edge_level: np.ndarray
    chosen: list[int]  # Q, as level indices
    adaptive: bool  # Q was chosen from the costs of all levels, so the composite guarantee holds


def levels_to_solve(problem: Problem, rounding: str | Sequence[int]) -> list[int]:
    """Return the level indices whose own solutions `rounding` may use, rising."""
    fixed = fixed_set(rounding, problem.terminals.levels[1:].tolist())
    # A solution cannot serve a higher level whose constraint is another.
    return sorted({*(fixed or range(1, problem.terminals.top + 1)), *problem.changes()})


def round_and_merge(
    problem: Problem, kind: Kind, solution: dict[int, np.ndarray], rounding: str | Sequence[int]
) -> Rounded:
    """Return the paper's sketch from each level's `solution`. If some are missing, all are used."""
    top, costs, merge = problem.terminals.top, problem.costs, kind.merge(problem)
    required, nothing = problem.changes(), np.zeros(0, dtype=np.int32)
    adaptive = rounding in ("best", "composite") and len(solution) == top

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

    if not adaptive:
        chosen = list(solution)
    elif rounding == "composite":
        chosen = min(
            filter(set(required).issubset, every_set(top)),
            key=lambda subset: costs.total(merged(subset)),
        )
    else:
        chosen = best_set(top, price)
    return Rounded(kind.repair(problem, merged(chosen)), chosen, adaptive)
