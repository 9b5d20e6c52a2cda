"""Anneal a prize-collecting tree, in rounds.

Moves change the tree a few terminals at a time. Between rounds it is regrown and pruned, which adds
or drops whole districts. Under a budget, the rate at which prize is traded for cost follows the
tree, so that its cost stays near the budget.
"""

import numpy as np

from gpusketch.kernels.trees import Preorder, rooted
from gpusketch.problems.annealing import cooling_steps
from gpusketch.problems.prizes.choices import Choice, Chooser
from gpusketch.problems.prizes.moves import COST, Ledger, Terms, improve
from gpusketch.problems.steiner.moves import new_move_state
from gpusketch.problems.steiner.refine import path_budget, temperature_at, walk_length
from gpusketch.problems.steiner.tree import Tree, edge_levels_of, new_tree
from gpusketch.runtime.threads import ARCS_PER_CALL


class RoundParams:
    steps, steps_per_round, min_work = 40, 5, 2000
    large_tree = (
        3000  # edges, from which rounds are twice as long: regrowing costs much and adds little
    )
    work_for_budgets = 2  # times as much, since the last terminal fits only a very light tree
    growth, noise = 1.5, 0.3  # a factor on the prizes for regrowing, and its spread
    # An early round overrates the prizes, since its moves will cut the cost of what it takes on.
    # That is up to this much for one terminal, and falls with the root of their number.
    optimism, min_hope = 3.0, 0.02
    stiffness = 1.0  # the rate falls by this much, relatively, for a typical swing of the cost
    many_served = 100  # from here on, pruning at the right rate fills a budget closely
    max_drift = 0.2  # of the rate in one step


def anneal(chooser: Chooser, best: Choice, rate: float, thorough: bool) -> tuple[Choice, float]:
    """Return the best tree found, and the rate that the search has come to."""
    graph, run, prizes, params = chooser.graph, chooser.run, chooser.prizes, RoundParams
    state, rng = new_move_state(graph.vertex_count, run.seed), np.random.default_rng(run.seed)
    by_cost, current = graph.with_lengths(chooser.costs.at_level(1)), best
    walk = walk_length(graph.vertex_count, int(np.count_nonzero(prizes.value)))
    work = max(path_budget(graph, len(best.edges) + 1, run), params.min_work)
    work *= 1 if prizes.budget is None else params.work_for_budgets
    round_length = params.steps_per_round * (1 + (len(best.edges) >= params.large_tree))
    for step, left in enumerate(cooling_steps(work, thorough, lambda: int(state.work[0]), run)):
        if step % round_length == 0:
            size = np.sqrt(current.served.sum())
            hope = 1 + params.optimism * max(0.0, left - 0.2) * rng.random() / size
            noise = rng.lognormal(0, params.noise, len(prizes.value))
            forest = chooser.grown(current, rate * hope * params.growth * noise)
            if current.served.sum() >= params.many_served:
                rate = chooser.rate(forest)
            best = min(best, current := chooser.best(forest, rate), key=chooser.rank)
            if hope > 1 + params.min_hope:
                current = chooser.pruned(forest, rate * hope, prizes.limit * hope)
            tree, ledger = _new_round(chooser, current, best, forest)
        terms = Terms(float(rate * hope), 0.0, 0.0, -1.0)
        if prizes.budget:
            stiffness = float(params.stiffness * size / prizes.budget)
            terms = Terms(float(rate), stiffness, float(prizes.budget * hope), prizes.limit)
        stop_work = int(state.work[0] + min(work // params.steps + 1, ARCS_PER_CALL))
        improve(by_cost, tree, state, ledger, terms, walk, temperature_at(left), stop_work)
        drift = terms.stiffness * (terms.target - ledger.totals[COST]) / 2
        rate *= float(np.exp(np.clip(drift, -params.max_drift, params.max_drift)))
        edge_level, served = edge_levels_of(tree, graph.edge_count), ledger.held[chooser.terminals]
        current = chooser.choice(edge_level, served)
        if (served := ledger.best_held[chooser.terminals]).any():
            kept = chooser.forest(ledger.best_edge[ledger.best_edge >= 0], chooser.anchor(served))
            best = min(best, chooser.tree(kept, served), key=chooser.rank)
            ledger.best_held[:] = False
    last = chooser.best(chooser.grown(current, rate * params.growth), rate)
    return min(best, last, key=chooser.rank), rate


def _new_round(
    chooser: Chooser, start: Choice, best: Choice, grown: Preorder
) -> tuple[Tree, Ledger]:
    root, held = chooser.anchor(start.served), chooser.levels_of(start.served)
    links = rooted(chooser.graph, start.edges, root)
    tree = new_tree(links, held, root, chooser.costs, np.zeros(0, np.bool_))
    near, best_held = np.zeros((2, len(held)), np.bool_)
    joined = grown.vertex[: grown.last[0] + 1]
    near[joined] = chooser.prize[joined] > 0
    totals = np.array([start.cost, start.lost, chooser.rank(best)[0]])
    toggled, best_edge = np.zeros(4 * len(held) + 1, np.int32), np.empty(len(held), np.int32)
    by_vertex = chooser.level_index, chooser.prize, held > 0, near
    return tree, Ledger(*by_vertex, toggled, totals, best_edge, best_held)
