"""Make the paper's sketch lighter, by working on all levels together."""

import numpy as np

from gpusketch.constraints import KConnected, Spanner, SteinerTree
from gpusketch.problem import Problem
from gpusketch.run import Run
from gpusketch.solvers.protocol import Solver

EFFORTS = ("none", "fast", "thorough")


def refined(
    problem: Problem, grade: np.ndarray, solver: Solver, effort: str, run: Run
) -> np.ndarray:
    """Return a valid grade that costs no more than `grade`, so that its guarantee stands."""
    try:
        better = _refine(problem, grade, solver, effort == "thorough", run)
    except MemoryError as error:  # the sketch in hand is still worth having
        run.note(f"Refinement was left out, for lack of memory: {error}.")
        return grade
    return better if problem.costs.total(better) <= problem.costs.total(grade) else grade


def _refine(
    problem: Problem, grade: np.ndarray, solver: Solver, thorough: bool, run: Run
) -> np.ndarray:
    if isinstance(problem.constraint, Spanner):
        from gpusketch.refine.spanner import refine_spanner

        return refine_spanner(problem, grade, solver, thorough, run)
    if isinstance(problem.constraint, SteinerTree):
        from gpusketch.refine.tree import refine_tree

        return refine_tree(problem, grade, thorough, run)
    if isinstance(problem.constraint, KConnected):
        from gpusketch.refine.connectivity import refine_connectivity

        return refine_connectivity(problem, grade, thorough, run)
    run.note("Refinement applies to the built-in constraints only.")
    return grade
