"""Build all levels of a spanner together, then search for a lighter one.

From the top level down, each pair that the sketch so far fails is routed over edges that are paid
for already, wherever its limit allows. Local search then lifts and reroutes the paths of these
watched pairs. That may fail a pair that is not watched, so after each spell of search every pair is
checked again, and those that fail join the watched ones. Only a sketch that passed is returned.
"""

import numpy as np

from gpusketch import memory
from gpusketch.contraction import contract_if_worthwhile
from gpusketch.problem import Problem
from gpusketch.refine.schedule import spells
from gpusketch.refine.spanner.builder import Builder
from gpusketch.run import Run
from gpusketch.solvers.closure import ClosureSolver
from gpusketch.solvers.protocol import Solver

_SPELLS = 8  # in the fast budget


def refine_spanner(
    problem: Problem, grade: np.ndarray, solver: Solver, thorough: bool, run: Run
) -> np.ndarray:
    """Return the lightest valid grade found, which is `grade` itself if none is lighter."""
    closure = solver if isinstance(solver, ClosureSolver) else ClosureSolver(problem, run)
    ranks = [r for r in range(1, problem.terminals.top + 1) if len(problem.terminals.at(r)) > 1]
    demands = [closure.demands(rank) for rank in ranks]
    contraction = contract_if_worthwhile(problem.network, problem.terminals.vertex)
    edges, size = contraction.network.edge_count, contraction.network.vertex_count
    if not memory.fits((70 + 4 * len(ranks)) * edges + 400 * size):
        run.note("There was no memory for refinement; this is the paper's sketch.")
        return grade
    costs = contraction.costs(problem.costs)
    builder = Builder(contraction, costs, demands, run)
    most_work = 10**8 + 600 * edges + 400_000 * len(problem.terminals.vertex)
    if not builder.complete(np.inf if thorough else most_work, "joint construction"):
        run.note("Joint construction ran out of work or time; this is the paper's sketch.")
        return grade
    best, least = builder.grade.copy(), costs.total(builder.grade)
    # Small jobs get what an eye blink buys, large ones a little more than construction took.
    built = builder.work()
    budget = min(10**6, 20_000 * (edges - size + 1)) + min(3 * built, built // 2 + 4 * 10**7)
    # Climbing pays only where there is work enough to come down again.
    heat = min(0.01 * budget / max(built, 1), 0.25)
    for left in spells(budget, thorough, builder.work, run) if edges >= size else ():
        builder.search(budget // _SPELLS + 1, heat * left**3)
        if builder.complete(np.inf) and costs.total(builder.grade) < least:
            best, least = builder.grade.copy(), costs.total(builder.grade)
    return contraction.expand(best) if least < problem.costs.total(grade) else grade
