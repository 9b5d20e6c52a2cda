"""Narrow a large small world to the edges that a sketch is likely to use.

Its answer lies in a tiny part of it, near the terminals and among the hubs. Each kind of constraint
also keeps the edges that its solver's proof needs, so narrowing costs no guarantee.
"""

import numpy as np

from gpusketch.kernels.bit_search import suits_bit_search
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.narrowing.corridors import on_shortest_paths, shortest_ways
from gpusketch.kernels.narrowing.stepping import nearest_source
from gpusketch.kernels.narrowing.voronoi import voronoi_links
from gpusketch.kernels.trees import component_roots
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.model.job.problem import Problem
from gpusketch.runtime import memory
from gpusketch.runtime.threads import parallel_map


class NarrowingParams:
    """More edges leave more to choose from, but each move of a search then reads more."""

    min_edges = 400_000  # smaller graphs are searched whole
    edges_per_terminal = 150
    min_kept = 50_000  # on each level
    max_share = 0.5  # of the edges; a larger part is not worth a copy


def is_worth_narrowing(graph: CsrGraph) -> bool:
    return graph.edge_count >= NarrowingParams.min_edges and graph.is_small_world


def edges_to_keep(terminal_count: int) -> int:
    return max(NarrowingParams.min_kept, NarrowingParams.edges_per_terminal * terminal_count)


def is_worth_narrowing_paths(graph: CsrGraph, terminal_count: int) -> bool:
    """By hops nearly every edge is on a shortest path between terminals."""
    return is_worth_narrowing(graph) and not suits_bit_search(graph, terminal_count)


def for_distances(given: TerminalGraph) -> TerminalGraph:
    """Return a part of the graph in which the terminals are as far apart as in the whole."""
    graph, terminals = given.graph, given.terminals
    if not is_worth_narrowing_paths(graph, len(terminals)):
        return given
    edges = np.flatnonzero(on_shortest_paths(graph, terminals))
    is_small = len(edges) <= NarrowingParams.max_share * graph.edge_count
    return TerminalGraph.within(graph, edges, terminals) if is_small else given


def near_terminals(problem: Problem) -> np.ndarray:
    """Mark the edges on the cheapest ways between the terminals of each level.

    Without direction, they include a level's Mehlhorn tree.
    """
    marked = np.zeros(problem.graph.edge_count, np.bool_)
    levels = list(filter(problem.terminals.has_commodities, range(1, problem.terminals.top + 1)))
    shared = by_cost(problem, 1) if problem.costs.uniform else None

    def near(level_index: int, _: None) -> np.ndarray:
        graph, terminals = (
            shared or by_cost(problem, level_index),
            problem.terminals.at(level_index),
        )
        count = edges_to_keep(len(terminals))
        distance, via = nearest_source(graph, terminals)
        if graph.directed:
            onwards = nearest_source(graph, terminals, backwards=True).distance
            return shortest_ways(graph, distance, onwards, count)
        kept = shortest_ways(graph, distance, distance, count)
        kept[voronoi_links(graph, distance, via, np.flatnonzero(kept))] = True
        return kept

    size = 80 * problem.graph.vertex_count + 2 * len(marked)
    threads = memory.threads_that_fit(size, f"narrowing {len(marked):,} edges")
    for kept in parallel_map(near, levels, lambda: None, threads):
        marked |= kept
    return marked


def by_cost(problem: Problem, level_index: int) -> CsrGraph:
    graph, cost = problem.graph, problem.costs.at_level(level_index)
    return graph if problem.cost_is_length else graph.with_lengths(cost)


def narrowed(problem: Problem, marked: np.ndarray) -> Problem:
    """Return the problem on the `marked` and the existing edges, as far as they meet terminals."""
    graph = problem.graph
    edges = np.flatnonzero(marked if problem.built is None else marked | (problem.built > 0))
    if len(edges) > NarrowingParams.max_share * graph.edge_count:
        return problem
    root = component_roots(graph, edges, np.arange(graph.vertex_count))
    return problem.within(edges[np.isin(root, root[problem.terminals.vertex])[graph.tail[edges]]])
