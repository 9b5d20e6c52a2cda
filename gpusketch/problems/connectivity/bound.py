"""A lower bound for `k` disjoint paths: `k` edges at each terminal, and `k` across each moat."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.kernels.trees import spanning_forest
from gpusketch.mip.contracted import ContractedProblem
from gpusketch.model.graph.csr import as_matrix
from gpusketch.problems.bounds import tree_bound
from gpusketch.problems.connectivity.solve import k_of


def level_bound(
    instance: ContractedProblem, level_index: int, cost: np.ndarray, budget: float
) -> float:
    """Where a cost is split in two, the bounds for the parts add up."""
    k, count = k_of(instance.problem, level_index), instance.count(level_index)
    if k == 1:
        return tree_bound(instance, level_index, cost, budget)
    gain, rest = _cheapest_edges(instance, count, cost, k)
    tree = tree_bound(instance, level_index, rest, budget)
    return max(
        k * _moats(instance, count, cost), gain + max(k * _moats(instance, count, rest), tree)
    )


def _cheapest_edges(
    instance: ContractedProblem, count: int, cost: np.ndarray, k: int
) -> tuple[float, np.ndarray]:
    """Return what the terminals pay for having `k` edges each, and the costs that this leaves."""
    graph = instance.graph
    arcs = slice(graph.first_arc[count])
    edges, tail = graph.arc_edge[arcs], instance.arc_tail[arcs]
    share = cost[edges] / np.where(graph.arc_head[arcs] < count, 2, 1)
    rising = share[np.lexsort((share, tail))]
    cheapest = rising[graph.first_arc[:count, np.newaxis] + np.arange(k)]
    spent = np.bincount(edges, np.minimum(share, cheapest[tail, -1]), len(cost))
    return float(cheapest.sum()), np.maximum(cost - spent, 0)


def _moats(instance: ContractedProblem, count: int, cost: np.ndarray) -> float:
    """Return the total width of disjoint moats, each of which has terminals on both sides.

    Grown evenly around all terminals, two groups merge at half their distance, so the widths are
    half of a spanning tree of the closure and half of its longest edge.
    """
    graph = instance.graph
    matrix, sources = as_matrix(graph, cost[graph.arc_edge]), np.arange(count)
    distance, _, owner = dijkstra(matrix, indices=sources, min_only=True, return_predecessors=True)
    owner[:count] = np.arange(count)
    span = distance[graph.tail] + cost + distance[graph.head]
    order = np.argsort(span)
    ends = owner[graph.tail[order]], owner[graph.head[order]]
    tree = span[order[spanning_forest(count, *ends)]]
    return float(tree.sum() + tree.max()) / 2
