"""Improve a multi-level Steiner tree by simulated annealing, all levels at once."""

from dataclasses import replace

import numpy as np

from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.trees import component_roots, rooted
from gpusketch.model.graph.csr import CsrGraph, distinct
from gpusketch.model.job.problem import Problem
from gpusketch.model.job.terminals import Terminals
from gpusketch.problems.annealing import cooling_steps, small_job_bonus
from gpusketch.problems.steiner.acyclic import without_cycles
from gpusketch.problems.steiner.branching import (
    choose_vertices,
    levels_by_vertex,
    suits_vertex_moves,
)
from gpusketch.problems.steiner.moves import improve, new_move_state
from gpusketch.problems.steiner.solve import VoronoiSolver
from gpusketch.problems.steiner.tree import edge_levels_of, new_tree
from gpusketch.runtime import memory
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import ARCS_PER_CALL

_NONE_BUILT = np.zeros(0, np.bool_)


class TreeParams:
    """The fast budget, in arcs read. More work gives a lighter tree, with falling returns."""

    small_job, small_job_per_vertex = 4 * 10**6, 5000
    work_per_edge = 80  # of those near the tree
    temperature = 0.1  # at the start; a higher one explores more and settles later
    min_gain = 0.001  # that a trial of vertex moves must make, for more of them to follow
    vertex_time_share = 0.8  # of a thorough search's time limit; path moves get the rest


def refine_tree(problem: Problem, edge_level: np.ndarray, thorough: bool, run: Run) -> np.ndarray:
    """Return the lightest tree found from `edge_level`; every leaf of each level is a terminal."""
    free = _search(problem, edge_level, thorough, run)
    if problem.built is None:
        return free
    valid = without_cycles(problem, free)
    if problem.costs.total(valid) <= problem.costs.total(free):
        return valid
    # The tree closed a cycle with existing edges. It now holds all those that it touches, so that
    # the search sees such cycles.
    graph, built = problem.graph, problem.built > 0
    ends = distinct(graph.tail[built], graph.head[built])
    root, held = problem.terminals.vertex[:1], np.flatnonzero((valid > 0) | built)
    component = component_roots(graph, held, np.append(root, ends))
    vertex = np.append(problem.terminals.vertex, ends[component[1:] == component[0]])
    level = np.ones(len(vertex), np.int32)
    level[: len(problem.terminals.vertex)] = problem.terminals.level_index
    terminals = Terminals.of(vertex, problem.terminals.levels[level])
    wider = replace(problem, terminals=terminals.indexed_by(problem.terminals.levels))
    found = _anneal(wider, without_cycles(wider, valid), built, False, run)
    return min(valid, without_cycles(problem, found), key=problem.costs.total)


def forest_within_tree(problem: Problem, thorough: bool, run: Run) -> np.ndarray:
    """For listed pairs, return the part that they need of a light tree through all their ends."""
    whole = replace(problem, terminals=problem.terminals._replace(pairs=None))
    edge_level = np.zeros(problem.graph.edge_count, np.int32)
    edge_level[VoronoiSolver(whole, run).solve(1)] = 1
    return without_cycles(problem, refine_tree(whole, edge_level, thorough, run))


def _search(problem: Problem, edge_level: np.ndarray, thorough: bool, run: Run) -> np.ndarray:
    """Move paths, and then vertices too where a short trial shows that to pay."""
    contraction = TerminalGraph.of(problem).for_search
    used = int(np.count_nonzero(contraction.restrict(edge_level)))
    if not suits_vertex_moves(contraction.graph, levels_by_vertex(problem), used):
        return _anneal(problem, edge_level, _NONE_BUILT, thorough, run)
    total, by_paths = problem.costs.total, _anneal(problem, edge_level, _NONE_BUILT, False, run)
    best = min(by_paths, choose_vertices(problem, by_paths, "trial", run), key=total)
    pays = total(best) < (1 - TreeParams.min_gain) * total(by_paths)
    if pays:
        found = choose_vertices(problem, best, "fast", run)
        best = min(best, _anneal(problem, found, _NONE_BUILT, False, run), key=total)
    if pays and thorough:
        with run.share_of_time(TreeParams.vertex_time_share):
            best = min(best, choose_vertices(problem, best, "thorough", run), key=total)
    return _anneal(problem, best, _NONE_BUILT, True, run) if thorough else best


def path_budget(graph: CsrGraph, tree_edges: int, run: Run) -> int:
    """Return the work for one cooling of a tree with so many edges."""
    near = min(graph.edge_count, 40 * tree_edges)  # the edges worth a look
    bonus = min(TreeParams.small_job, TreeParams.small_job_per_vertex * graph.vertex_count)
    return small_job_bonus(graph, bonus, run) + TreeParams.work_per_edge * near


def walk_length(vertices: int, terminals: int) -> float:
    return min(1.5 + 0.3 * vertices / max(terminals, 1), 200.0)


def temperature_at(left: float) -> float:
    return TreeParams.temperature * max(0.0, left - 0.1)  # the last tenth only improves


def _anneal(
    problem: Problem, edge_level: np.ndarray, built: np.ndarray, thorough: bool, run: Run
) -> np.ndarray:
    contraction = TerminalGraph.of(problem).for_search
    graph, terminals, _ = contraction
    size, costs = graph.vertex_count, contraction.costs(problem.costs)
    memory.require((300 + 4 * len(costs.scale)) * size, "the search", "free some")
    start = rooted(graph, np.flatnonzero(contraction.restrict(edge_level)), terminals[0])
    built = contraction.restrict(built.astype(np.int32)) > 0 if len(built) else built
    tree = new_tree(start, levels_by_vertex(problem), terminals[0], costs, built)
    best = edge_levels_of(tree, graph.edge_count)
    least = costs.total(best)
    by_cost, state = graph.with_lengths(costs.at_level(1)), new_move_state(size, run.seed)
    walk = walk_length(size, len(terminals))
    budget = path_budget(graph, int(np.count_nonzero(best)), run)

    def work() -> int:
        return int(state.work[0])

    for left in cooling_steps(budget, thorough, work, run) if graph.edge_count >= size else ():
        stop_work = work() + int(min(budget // 40 + 1, ARCS_PER_CALL))
        improve(by_cost, tree, state, walk, temperature_at(left), stop_work)
        current = edge_levels_of(tree, graph.edge_count)
        if costs.total(current) < least:
            best, least = current, costs.total(current)
    return contraction.expand(best)
