"""Build all levels of a spanner together, then search for a lighter one.

From the top level down, each pair that the sketch so far fails is routed over edges that are paid
for already, wherever its limit allows. Local search then lifts and reroutes the paths of these
watched pairs. That may fail a pair that is not watched, so after each spell of search every pair is
checked again, and those that fail join the watched ones. Only a sketch that passed is returned.
"""

import numpy as np

from gpusketch import memory
from gpusketch.backends.cpu.demands import Demands
from gpusketch.costs import Costs
from gpusketch.kernels.contraction import Contraction, contract_if_worthwhile
from gpusketch.network import subnetwork
from gpusketch.problem import Problem
from gpusketch.refine.schedule import small_job_bonus, spells
from gpusketch.refine.spanner.builder import Builder
from gpusketch.refine.spanner.landmarks import is_small_world
from gpusketch.run import Run
from gpusketch.solvers.closure import ClosureSolver
from gpusketch.solvers.protocol import Solver

_SPELLS = 8  # at most, in the fast budget
_LARGE_SMALL_WORLD = 50_000  # edges


def refine_spanner(
    problem: Problem, grade: np.ndarray, solver: Solver, thorough: bool, run: Run
) -> np.ndarray:
    """Return the lightest valid grade found, which is `grade` itself if none is lighter."""
    closure = solver if isinstance(solver, ClosureSolver) else ClosureSolver(problem, run)
    ranks = [r for r in range(1, problem.terminals.top + 1) if len(problem.terminals.at(r)) > 1]
    demands = [closure.demands(rank) for rank in ranks]
    network = problem.network
    if network.edge_count > _LARGE_SMALL_WORLD and is_small_world(network):
        # Each route would read much of the graph, for little gain over the paper's own edges.
        # With every vertex a terminal of one level, the greedy pass has left hardly any to spare.
        classic = len(demands) == 1 and demands[0].count == network.vertex_count
        if not (classic and problem.cost_is_length):
            grade = _refine_within(_kept_edges(problem, grade), problem, grade, demands, False, run)
        if not thorough:
            return grade
    whole = contract_if_worthwhile(network, problem.terminals.vertex)
    return _refine_within(whole, problem, grade, demands, thorough, run)


def _refine_within(
    space: Contraction,
    problem: Problem,
    grade: np.ndarray,
    demands: list[Demands],
    thorough: bool,
    run: Run,
) -> np.ndarray:
    edges, size = space.network.edge_count, space.network.vertex_count
    memory.require((70 + 4 * len(demands)) * edges + 400 * size, "the search", "free some")
    costs = space.costs(problem.costs)
    found = _search(space, costs, demands, thorough, run)
    if found is None:
        run.note("Refinement stopped early: joint construction ran out of work or time.")
        return grade
    return space.expand(found) if costs.total(found) <= problem.costs.total(grade) else grade


def _kept_edges(problem: Problem, grade: np.ndarray) -> Contraction:
    network, terminals = problem.network, problem.terminals.vertex
    kept = np.flatnonzero(grade)
    inside, vertices = subnetwork(network, kept, terminals)
    contraction = contract_if_worthwhile(
        inside, np.searchsorted(vertices, terminals).astype(np.int32)
    )
    chain = np.full(network.edge_count, -1, np.int32)
    chain[kept] = contraction.chain
    return contraction._replace(chain=chain)


def _search(
    contraction: Contraction, costs: Costs, demands: list[Demands], thorough: bool, run: Run
) -> np.ndarray | None:
    network, builder = contraction.network, Builder(contraction, costs, demands, run)
    most_work = 10**8 + 300 * network.edge_count + 400_000 * demands[0].count
    if not builder.complete(np.inf if thorough else most_work, "joint construction"):
        return None
    best, least, built = builder.grade.copy(), costs.total(builder.grade), builder.work()
    if network.edge_count < network.vertex_count:  # a tree leaves no choice
        return best
    budget = small_job_bonus(network, 15 * 10**5, run) + min(2 * built, built // 2 + 5 * 10**7)
    # Climbing pays only where there is work enough to come down again.
    heat = min(0.005 * (budget / built) ** 2, 0.25)
    for left in spells(budget, thorough, builder.work, run):
        builder.search(budget // _SPELLS + 1, heat * left**3)
        if builder.complete(np.inf) and costs.total(builder.grade) < least:
            best, least = builder.grade.copy(), costs.total(builder.grade)
    return best
