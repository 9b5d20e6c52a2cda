"""Search for the vertices of a tree, and not its paths, by simulated annealing with penalties.

In a dense graph with many terminals, paths are an edge or two long, and what counts is which
vertices branch: a few good ones cover the terminals. Each has too many arms to trade one by one.
"""

from typing import Literal

import numpy as np

from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.rng import new_rng_state
from gpusketch.kernels.trees import Rooted, levels_in_tree, rooted, spanning_forest, subtree_maxima
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.model.job.costs import Costs
from gpusketch.model.job.problem import Problem
from gpusketch.problems.annealing import cooling_steps
from gpusketch.problems.steiner.induced import (
    LOOSE,
    WORK,
    InducedTree,
    new_induced_tree,
    sorted_arcs,
)
from gpusketch.problems.steiner.solve import voronoi_tree
from gpusketch.problems.steiner.vertex_moves import CoolingStep, Demand, move_vertices
from gpusketch.runtime import memory
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import ARCS_PER_CALL

Effort = Literal["trial", "fast", "thorough"]


class SuitabilityParams:
    """Where vertex moves are worth a trial. Elsewhere their kernels are not even compiled."""

    min_edges = 150  # path moves do as well on smaller graphs
    min_degree = 4.2  # on average: above that of roads and grids
    min_cover_share = 0.7  # or edges with one terminal end; random terminals give at most half
    max_edges_per_terminal = 3.5  # in the tree; more means long paths


class BranchingParams:
    """Temperatures and penalties are shares of what a level's tree costs for each terminal."""

    small_job, small_job_per_edge = 2 * 10**8, 10**5  # of work
    work_per_edge = 500
    trial_share = 0.05  # of that work
    steps = 100  # in a cooling, at least
    first_temperature, last_temperature = 0.06, 0.007
    trial_temperature = 0.02  # a trial has no time to recover from a hotter start
    first_penalty, last_penalty = 0.3, 2.0  # the least, beyond the vertex's cheapest edge
    penalty_rise, penalty_fall = 0.03, 0.004  # at each visit to a vertex
    max_spare, response = 0.1, 0.5  # of a budget; how far the worth follows that in a step


def levels_by_vertex(problem: Problem) -> np.ndarray:
    """Return the level index, as a terminal, of each vertex of the graph that is searched."""
    graph, terminals, _ = TerminalGraph.of(problem).for_search
    level_index = np.zeros(graph.vertex_count, np.int32)
    level_index[terminals] = problem.terminals.level_index
    return level_index


def suits_vertex_moves(
    graph: CsrGraph, level_index: np.ndarray, tree_edges: int, optional: bool = False
) -> bool:
    """Whether the tree's paths are short, in a graph that is dense or nearly a set cover."""
    params, is_terminal = SuitabilityParams, level_index > 0
    if graph.edge_count < max(params.min_edges, graph.vertex_count):
        return False
    if level_index.min() == level_index.max() and not optional:
        return False  # no vertex has a choice of level
    dense = 2 * graph.edge_count >= params.min_degree * graph.vertex_count
    if (
        not dense
        and np.mean(is_terminal[graph.tail] != is_terminal[graph.head]) < params.min_cover_share
    ):
        return False
    return tree_edges <= params.max_edges_per_terminal * int(np.count_nonzero(is_terminal))


def choose_vertices(
    problem: Problem, edge_level: np.ndarray, effort: Effort, run: Run
) -> np.ndarray:
    """Return the lightest tree that the search reaches. It may be heavier than `edge_level`."""
    if run.expired or problem.costs.total(edge_level) == 0:
        return edge_level
    contraction, required = TerminalGraph.of(problem).for_search, levels_by_vertex(problem)
    graph, root = contraction.graph, int(contraction.terminals[0])
    costs = contraction.costs(problem.costs)
    start = rooted(graph, np.flatnonzero(contraction.restrict(edge_level)), root)
    demand = Demand(required, required, np.zeros((len(costs.scale), len(required))))
    options = anneal_vertices(graph, costs, start, root, demand, effort, run)
    trees = (levels_in_tree(graph, edges, root, required) for edges in options)
    return contraction.expand(min(trees, key=costs.total))


def anneal_vertices(
    graph: CsrGraph,
    costs: Costs,
    start: Rooted,
    root: int,
    demand: Demand,
    effort: Effort,
    run: Run,
) -> list[np.ndarray]:
    """Return the edges of the last tree that the search reaches, and of the best."""
    needed = (250 + 32 * len(costs.scale)) * graph.vertex_count + 64 * costs.base.size
    memory.require(needed, "the search", "free some")
    tree = new_induced_tree(start, subtree_maxima(start.parent, demand.served)[0], root, costs)
    best = _cool(graph, costs, tree, demand, effort, run)
    return [_joined(graph, costs, tree, run)] + ([] if best is None else [best])


def _cool(
    graph: CsrGraph, costs: Costs, tree: InducedTree, demand: Demand, effort: Effort, run: Run
) -> np.ndarray | None:
    """Anneal `tree`. Return the edges of its lightest state with no loose branch, if it had one."""
    params = BranchingParams
    bonus = min(params.small_job // run.parts, params.small_job_per_edge * graph.edge_count)
    budget = bonus + params.work_per_edge * graph.edge_count
    first_temperature = params.first_temperature
    if effort == "trial":
        budget, first_temperature = int(params.trial_share * budget), params.trial_temperature
    arcs, unit = sorted_arcs(graph, costs), _cost_per_terminal(tree, demand.served, costs)
    cheapest = costs.scale[:, None] * arcs.cost.take(arcs.first[:-1], 1, mode="clip")[costs.row]
    rng_state, vertex, was_left = new_rng_state(run.seed), 0, 1.0
    best, least, worth = None, np.inf, demand.worth

    def work() -> int:
        return int(tree.counters[WORK])

    for left in cooling_steps(budget, effort == "thorough", work, run):
        if left > was_left:  # another cooling begins
            tree.penalty[:] = 0
        was_left = left
        # Penalties stay low for long, and then rise so that the branches join before the end.
        penalty = _between(params.first_penalty, params.last_penalty, (1 - left) ** 2)
        np.maximum(tree.penalty, cheapest + penalty * unit[:, None], out=tree.penalty)
        temperature = _between(first_temperature, params.last_temperature, 1 - left)
        rise, fall = params.penalty_rise, left * params.penalty_fall
        step = CoolingStep(temperature * unit, rise * unit, fall * unit)
        stop_work = work() + int(min(budget // params.steps + 1, ARCS_PER_CALL // 2))
        vertex = move_vertices(arcs, tree, demand, step, rng_state, vertex, stop_work)
        cost, level = tree.cost[0], np.minimum(tree.level, len(unit) - 1)
        earned = np.take_along_axis(worth, level[None], 0).sum()
        total = cost - earned
        if demand.budget < np.inf:
            total = np.inf if cost > demand.budget else -earned
            spare = np.clip(1 - cost / demand.budget, -params.max_spare, params.max_spare)
            demand = demand._replace(worth=demand.worth * (1 + params.response * spare))
        if tree.counters[LOOSE] == 0 and total < least:
            best, least = tree.edge[tree.edge >= 0], total
    return best


def _between(first: float, last: float, share: float) -> float:
    return float(first * (last / first) ** share)


def _cost_per_terminal(tree: InducedTree, required: np.ndarray, costs: Costs) -> np.ndarray:
    """Return, by level index, what that level's tree would cost there for each of its terminals."""
    unit = np.zeros(len(costs.scale))
    for level_index in range(1, len(unit)):
        edges = tree.edge[(tree.level >= level_index) & (tree.edge >= 0)]
        total = costs.scale[level_index] * costs.at_level(level_index)[edges].sum()
        unit[level_index] = total / max(np.count_nonzero(required >= level_index), 1)
    # A level that is free, or has one terminal, still needs a penalty that its edges can beat.
    return np.where(unit > 0, unit, unit.max())


def _joined(graph: CsrGraph, costs: Costs, tree: InducedTree, run: Run) -> np.ndarray:
    """Return the tree's edges, and paths that join its loose branches from the top level down."""
    if tree.counters[LOOSE] == 0:
        return tree.edge[tree.edge >= 0]
    edges = np.zeros(0, np.int32)
    for level_index in range(len(costs.scale) - 1, 0, -1):
        members = np.flatnonzero(tree.level >= level_index).astype(np.int32)
        edges = np.append(edges, tree.edge[(tree.level == level_index) & (tree.edge >= 0)])
        cost = costs.at_level(level_index).copy()
        cost[edges] = 0
        edges = np.append(edges, voronoi_tree(graph.with_lengths(cost), members, run))
        edges = edges[spanning_forest(graph.vertex_count, graph.tail[edges], graph.head[edges])]
    return edges
