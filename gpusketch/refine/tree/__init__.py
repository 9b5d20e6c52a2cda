"""Anneal a multi-level Steiner tree, all levels at once."""

import numpy as np

from gpusketch import memory
from gpusketch.kernels.contraction import contract_if_worthwhile
from gpusketch.kernels.threads import STRIDE
from gpusketch.problem import Problem
from gpusketch.refine.schedule import small_job_bonus, spells
from gpusketch.refine.tree.moves import WORK, improve, new_mover
from gpusketch.refine.tree.state import edge_grades, new_tree
from gpusketch.run import Run
from gpusketch.solvers.trees import rooted

_HEAT = 0.1


def refine_tree(problem: Problem, grade: np.ndarray, thorough: bool, run: Run) -> np.ndarray:
    """Return the lightest tree found from `grade`; no level of it has a needless leaf."""
    contraction = contract_if_worthwhile(problem.network, problem.terminals.vertex)
    network, terminals, _ = contraction
    size, costs = network.vertex_count, contraction.costs(problem.costs)
    memory.require((300 + 4 * len(costs.scale)) * size, "the search", "free some")
    rank = np.zeros(size, np.int32)
    rank[terminals] = problem.terminals.rank
    start = rooted(network, np.flatnonzero(contraction.restrict(grade)), terminals[0])
    tree = new_tree(start, rank, terminals[0], costs)
    best = edge_grades(tree, network.edge_count)
    least = costs.total(best)
    by_cost, mover = network.with_lengths(costs.of_rank(1)), new_mover(size, run.seed)
    roam = min(1.5 + 0.3 * size / len(terminals), 200)
    near = min(network.edge_count, 40 * int(np.count_nonzero(best)))  # the edges worth a look
    budget = small_job_bonus(network, min(4 * 10**6, 5000 * size), run) + 80 * near

    def work() -> int:
        return int(mover.tally[WORK])

    for left in spells(budget, thorough, work, run) if network.edge_count >= size else ():
        heat = _HEAT * max(0.0, left - 0.1)  # the last tenth only descends
        improve(by_cost, tree, mover, roam, heat, work() + min(budget // 40 + 1, STRIDE))
        current = edge_grades(tree, network.edge_count)
        if costs.total(current) < least:
            best, least = current, costs.total(current)
    return contraction.expand(best)
