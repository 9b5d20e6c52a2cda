"""Rooted trees as parent arrays, and the paper's merge of two levels' trees."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from gpusketch.model.csr import CsrGraph, as_matrix, distinct, edge_key, subgraph_of
from gpusketch.model.problem import Problem


class Rooted(NamedTuple):
    """A tree by vertex. The root and the vertices outside it are their own parents, by edge -1."""

    parent: np.ndarray
    edge: np.ndarray


def spanning_forest(size: int, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
    """Return the positions of the edges that Kruskal's algorithm keeps, taken in this order."""
    # SciPy would add up parallel edges and ignore zeros, so it gets the first of each, by position.
    first = np.unique(edge_key(tail, head), return_index=True)[1]
    ends = np.sort([tail[first], head[first]], axis=0).astype(np.int32)
    forest = minimum_spanning_tree(csr_array((first + 1.0, tuple(ends)), shape=(size, size)))
    return np.sort(forest.data.astype(np.int64) - 1)


def rooted(graph: CsrGraph, edges: np.ndarray, root: int) -> Rooted:
    """Return the tree of `root` in the forest made of `edges`."""
    tree, vertices = subgraph_of(graph, edges, np.array([root]))
    _, before = breadth_first_order(as_matrix(tree), int(np.searchsorted(vertices, root)))
    below = np.flatnonzero(before >= 0)
    parent, edge = np.arange(graph.vertex_count, dtype=np.int32), np.full(graph.vertex_count, -1)
    parent[vertices[below]] = vertices[before[below]]
    for upper, lower in (tree.tail, tree.head), (tree.head, tree.tail):
        downwards = before[lower] == upper
        edge[vertices[lower[downwards]]] = edges[downwards]
    return Rooted(parent, edge.astype(np.int32))


def subtree_maxima(parent: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the greatest of `values` in each vertex's subtree, and each vertex's root.

    By pointer jumping, a tree of any depth takes few rounds.
    """
    values = values.copy()
    while True:
        carried = np.flatnonzero(values)
        np.maximum.at(values, parent[carried], values[carried])
        further = parent[parent]
        if np.array_equal(further, parent):
            return values, parent
        parent = further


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
