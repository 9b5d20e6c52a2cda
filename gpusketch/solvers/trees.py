"""Operations on trees, in whole arrays, and the paper's merge for them."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from gpusketch.network import Network, as_matrix, distinct, subnetwork
from gpusketch.problem import Problem


class Rooted(NamedTuple):
    """A tree by vertex. The root and the vertices outside it are their own parents, by edge -1."""

    parent: np.ndarray
    edge: np.ndarray


def spanning_forest(size: int, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
    """Return the positions of the edges that Kruskal keeps when it takes them in this order."""
    low, high = np.minimum(tail, head), np.maximum(tail, head)
    # SciPy would add up parallel edges and ignore zeros, so it gets the first of each, by position.
    first = np.unique(low.astype(np.int64) * size + high, return_index=True)[1]
    ends = low[first].astype(np.int32), high[first].astype(np.int32)
    forest = minimum_spanning_tree(csr_array((first + 1.0, ends), shape=(size, size)))
    return np.sort(forest.data.astype(np.int64) - 1)


def rooted(network: Network, edges: np.ndarray, root: int) -> Rooted:
    """Hang the tree made of `edges` from `root`."""
    tree, vertices = subnetwork(network, edges, np.array([root]))
    _, before = breadth_first_order(as_matrix(tree), int(np.searchsorted(vertices, root)))
    downwards = before[tree.head] == tree.tail
    child = vertices[np.where(downwards, tree.head, tree.tail)]
    result = Rooted(
        np.arange(network.vertex_count, dtype=np.int32), np.full(network.vertex_count, -1, np.int32)
    )
    result.parent[child] = vertices[np.where(downwards, tree.tail, tree.head)]
    result.edge[child] = edges
    return result


def climb(parent: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the greatest of `values` in each vertex's subtree, and each vertex's root.

    Jumps double in length, so a tree of any depth takes few rounds.
    """
    values = values.copy()
    while True:
        carried = np.flatnonzero(values)
        np.maximum.at(values, parent[carried], values[carried])
        further = parent[parent]
        if np.array_equal(further, parent):
            return values, parent
        parent = further


def merge_trees(problem: Problem, upper: np.ndarray, lower: np.ndarray, rank: int) -> np.ndarray:
    """Return `upper`, and the cheapest edges of `lower` that join the terminals to it."""
    network, terminals = problem.network, problem.terminals.at(rank)
    lower = lower[np.argsort(problem.costs.of_rank(rank)[lower], kind="stable")]
    edges = np.append(upper, lower)
    edges = edges[spanning_forest(network.vertex_count, network.tail[edges], network.head[edges])]
    tree = rooted(network, edges, terminals[0])
    wanted = np.zeros(network.vertex_count, np.int8)
    wanted[terminals] = 1
    needed = tree.edge[(climb(tree.parent, wanted)[0] > 0) & (tree.edge >= 0)]
    return distinct(upper, needed)
