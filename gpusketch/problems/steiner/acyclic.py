"""Keep new edges from closing a cycle, among themselves or with the edges that exist."""

import numpy as np

from gpusketch.kernels.trees import component_roots, levels_in_forest, spanning_forest
from gpusketch.mip.formulation import Formulation
from gpusketch.model.job.problem import Problem


def without_cycles(problem: Problem, edge_level: np.ndarray) -> np.ndarray:
    """Return a forest within the solution and the existing edges, at the levels that it needs.

    Existing edges come first, so a high-level edge that would close a cycle with them gives way,
    and they are raised instead. Nothing else can add to the cost.
    """
    graph, built = problem.graph, _is_built(problem)
    kept = np.flatnonzero((edge_level > 0) | built)
    level = np.maximum(edge_level, problem.built_index)
    kept = kept[np.lexsort((-level[kept], ~built[kept]))]
    kept = kept[spanning_forest(graph.vertex_count, graph.tail[kept], graph.head[kept])]
    return levels_in_forest(graph, kept, problem.terminals)


def around_existing(problem: Problem, edge_level: np.ndarray) -> np.ndarray:
    return edge_level if problem.built is None else without_cycles(problem, edge_level)


def forbid_cycle(formulation: Formulation, edge_level: np.ndarray) -> bool:
    """If new edges of a solution close a cycle with existing ones, rule them out and say so."""
    instance, graph = formulation.instance, formulation.instance.graph
    if instance.problem.built is None:
        return False
    built = instance.contraction.restrict(_is_built(instance.problem).astype(np.int32)) > 0
    component = component_roots(graph, np.flatnonzero(built), np.arange(graph.vertex_count))
    cycle = np.flatnonzero((edge_level > 0) & ~built)
    while len(cycle):  # peel off leaves; what is left has a cycle
        ends = component[graph.tail[cycle]], component[graph.head[cycle]]
        degree = np.bincount(np.append(*ends))
        if (on_cycle := (degree[ends[0]] > 1) & (degree[ends[1]] > 1)).all():
            most = np.count_nonzero(degree) - 1  # edges in any forest on these components
            formulation.program.require(1, (0, formulation.keep[1, cycle], 1), most=most)
            return True
        cycle = cycle[on_cycle]
    return False


def _is_built(problem: Problem) -> np.ndarray:
    return np.zeros(problem.graph.edge_count, bool) if problem.built is None else problem.built > 0
