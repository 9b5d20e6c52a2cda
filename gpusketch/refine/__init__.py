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
    thorough = effort == "thorough"
    if isinstance(problem.constraint, Spanner):
        from gpusketch.refine.spanner import refine_spanner

        better = refine_spanner(problem, grade, solver, thorough, run)
    elif isinstance(problem.constraint, SteinerTree):
        from gpusketch.refine.tree import refine_tree

        better = refine_tree(problem, grade, thorough, run)
    elif isinstance(problem.constraint, KConnected):
        from gpusketch.refine.connectivity import refine_connectivity

        better = refine_connectivity(problem, grade, thorough, run)
    else:
        run.note("Refinement applies to the built-in constraints only.")
        return grade
    return better if problem.costs.total(better) <= problem.costs.total(grade) else grade
