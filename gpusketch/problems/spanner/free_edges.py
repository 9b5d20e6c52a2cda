"""Merge the vertices that edges of no length and no cost join.

Where such edges are many, every search would cross whole regions of them for nothing.
"""

from dataclasses import replace

import numpy as np

from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.trees import component_roots, spanning_forest
from gpusketch.model.graph.csr import build_csr, distinct
from gpusketch.model.job.problem import Origin, Problem


class FreeEdgeParams:
    min_count, min_share = 1000, 0.2


def free_edges(problem: Problem) -> np.ndarray | None:
    """Return the free edges, if merging along them is possible and worth it."""
    graph, params = problem.graph, FreeEdgeParams
    free = np.flatnonzero(graph.length == 0)
    free = free[~problem.costs.base[:, free].any(axis=0)]
    is_worth = len(free) >= max(params.min_count, params.min_share * graph.edge_count)
    return free if is_worth and not graph.directed and problem.terminals.pairs is None else None


def merged(problem: Problem, free: np.ndarray) -> tuple[Problem, np.ndarray]:
    """Return the problem with a vertex for each region, and the edges that it still has."""
    graph, terminals, (canonical, vertices, all_edges) = (
        problem.graph,
        problem.terminals,
        problem.origin,
    )
    roots = component_roots(graph, free, np.arange(graph.vertex_count))
    roots, region = np.unique(roots, return_inverse=True)
    edges = np.flatnonzero(region[graph.tail] != region[graph.head])
    ends = region[graph.tail[edges]], region[graph.head[edges]]
    highest = np.sort(np.unique(region[terminals.vertex], return_index=True)[1])
    vertex, level_index = region[terminals.vertex[highest]], terminals.level_index[highest]
    return replace(
        problem,
        graph=build_csr(len(roots), *ends, graph.length[edges]),
        terminals=terminals._replace(vertex=vertex.astype(np.int32), level_index=level_index),
        costs=problem.costs.of_edges(edges),
        origin=Origin(canonical, vertices[roots], all_edges[edges]),
        built=None if problem.built is None else problem.built[edges],
    ), edges


def with_free_paths(problem: Problem, free: np.ndarray, edge_level: np.ndarray) -> np.ndarray:
    """Add to a solution of the merged problem the free edges that each level needs."""
    graph, edge_level = problem.graph, edge_level.copy()
    forest = free[spanning_forest(graph.vertex_count, graph.tail[free], graph.head[free])]
    for level_index in range(problem.terminals.top, 0, -1):
        edges = distinct(forest, np.flatnonzero(edge_level >= level_index))
        level = TerminalGraph.within(graph, edges, problem.terminals.at(level_index))
        needed = edges[level.contracted.chain >= 0]
        edge_level[needed] = np.maximum(edge_level[needed], level_index)
    return edge_level
