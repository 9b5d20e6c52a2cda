"""Find a prize-collecting tree: prune a few spanning forests, and improve the best by search."""

from collections.abc import Iterator

import numpy as np

from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.trees import rooted
from gpusketch.model.job.problem import Problem
from gpusketch.problems.prizes.anneal import anneal
from gpusketch.problems.prizes.choices import Choice, Chooser
from gpusketch.problems.steiner.branching import Effort, anneal_vertices, suits_vertex_moves
from gpusketch.problems.steiner.refine import TreeParams
from gpusketch.problems.steiner.vertex_moves import Demand
from gpusketch.runtime.run import Run


class StartParams:
    max_fresh, fresh_edges = 16, 2000  # trees through random terminals, and the edges for all
    growths = 3  # of moats, each at a better guess of the rate
    overrun = 2.0  # unless it begins at more times the budget, the tree without one is a start too


def first_tree(problem: Problem, run: Run) -> np.ndarray:
    """Return the best part of Mehlhorn's tree, or of Goemans and Williamson's forest."""
    chooser = Chooser(problem, TerminalGraph.of(problem).for_search, run)
    required, everyone = chooser.prizes.required, chooser.through_all()
    rate, options = chooser.rate(everyone), []
    options.append(chooser.best(everyone, rate))
    only_root = required & (chooser.terminals == chooser.anchor(required))
    nothing = Choice(np.zeros(chooser.graph.edge_count, np.int32), only_root, 0.0, np.inf)
    for _ in range(1 if chooser.prizes.budget is None else StartParams.growths):
        options.append(chooser.best(forest := chooser.grown(nothing, rate), rate))
        rate = float(np.sqrt(rate * min(chooser.rate(forest), 2 * rate)))
    # Those forests know nothing of levels, and take detours for terminals that are then left out.
    for served in filter(np.any, (min(options, key=chooser.rank).served, required)):
        forest = chooser.forest(chooser.spanning(served), chooser.anchor(served))
        options.append(chooser.best(forest, rate))
    return chooser.contraction.expand(min(options, key=chooser.rank).edge_level)


def refine(problem: Problem, edge_level: np.ndarray, thorough: bool, run: Run) -> np.ndarray:
    """Return the best tree found from `edge_level`."""
    chooser = Chooser(problem, TerminalGraph.of(problem).for_search, run)
    start, rate = chooser.of_solution(problem, edge_level), 1.0
    if chooser.prizes.budget is not None:
        rate = chooser.rate(chooser.through_all(start))
        free = problem.with_prizes(chooser.prizes._replace(budget=None))
        if (
            free.costs.total(first := first_tree(free, run))
            <= StartParams.overrun * chooser.prizes.budget
        ):
            at_par = chooser.of_solution(free, refine(free, first, False, run))
            fitted = chooser.best(chooser.through_all(at_par), rate)
            start = min(start, at_par, fitted, key=chooser.rank)
    start = min([start, *_fresh_trees(chooser, rate)], key=chooser.rank)
    return chooser.contraction.expand(_search(chooser, start, rate, thorough).edge_level)


def _fresh_trees(chooser: Chooser, rate: float) -> Iterator[Choice]:
    """In a small graph, try trees through random terminals: moves seldom take a tree elsewhere."""
    rng, required = np.random.default_rng(chooser.run.seed), chooser.prizes.required
    size = max(chooser.graph.edge_count, 1) * chooser.run.parts
    for _ in range(min(StartParams.max_fresh, StartParams.fresh_edges // size)):
        wanted = required | (rng.random(len(required)) < rng.uniform(0.2, 0.8))
        if wanted.any() and not chooser.run.expired:
            yield chooser.best(
                chooser.forest(chooser.spanning(wanted), chooser.anchor(wanted)), rate
            )


def _search(chooser: Chooser, start: Choice, rate: float, thorough: bool) -> Choice:
    """Move paths, and then vertices too where a short trial shows that to pay."""
    best, rate = anneal(chooser, start, rate, False)
    if suits_vertex_moves(chooser.graph, chooser.levels_of(best.served), len(best.edges), True):
        trial = _with_other_vertices(chooser, best, rate, "trial")
        before, after = (choice.cost + rate * choice.lost for choice in (best, trial))
        best = min(best, trial, key=chooser.rank)
        if pays := after < (1 - TreeParams.min_gain) * before:
            found = _with_other_vertices(chooser, best, rate, "fast")
            best = min(best, anneal(chooser, found, rate, False)[0], key=chooser.rank)
        if pays and thorough:
            with chooser.run.share_of_time(TreeParams.vertex_time_share):
                found = _with_other_vertices(chooser, best, rate, "thorough")
            best = min(best, found, key=chooser.rank)
    return anneal(chooser, best, rate, True)[0] if thorough else best


def _with_other_vertices(chooser: Chooser, start: Choice, rate: float, effort: Effort) -> Choice:
    if chooser.run.expired or start.cost == 0 or chooser.prizes.budget == 0:
        return start
    graph, costs, prizes = chooser.graph, chooser.costs, chooser.prizes
    root, required = chooser.anchor(start.served), chooser.levels_of(prizes.required)
    reached = np.arange(len(costs.scale))[:, None] >= chooser.level_index
    worth = reached * np.where(required > 0, 0, rate * chooser.prize)
    demand = Demand(required, chooser.levels_of(start.served), worth, prizes.limit)
    tree = rooted(graph, start.edges, root)
    options = anneal_vertices(graph, costs, tree, root, demand, effort, chooser.run)
    forests = (chooser.forest(chooser.extended(edges, prizes.value > 0), root) for edges in options)
    return min((chooser.best(forest, rate) for forest in forests), key=chooser.rank)
