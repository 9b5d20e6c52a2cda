"""The paper's merge of two levels' trees."""

import numpy as np

from gpusketch.kernels.trees import rooted, spanning_forest, subtree_maxima
from gpusketch.model.graph.csr import distinct
from gpusketch.model.job.problem import Problem


def merge_trees(
    problem: Problem, upper: np.ndarray, lower: np.ndarray, level_index: int
) -> np.ndarray:
    """Return `upper`, and the cheapest edges of `lower` that join the terminals to it."""
    graph, terminals = problem.graph, problem.terminals.at(level_index)
    lower = lower[np.argsort(problem.costs.at_level(level_index)[lower], kind="stable")]
    edges = np.append(upper, lower)
    edges = edges[spanning_forest(graph.vertex_count, graph.tail[edges], graph.head[edges])]
    tree = rooted(graph, edges, terminals[0])
    wanted = np.zeros(graph.vertex_count, np.int8)
    wanted[terminals] = 1
    needed = tree.edge[(subtree_maxima(tree.parent, wanted)[0] > 0) & (tree.edge >= 0)]
    return distinct(upper, needed)
