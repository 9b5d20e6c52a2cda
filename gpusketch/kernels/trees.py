"""Spanning forests (Kruskal 1956), union-find, and the levels that the edges of a tree need."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from gpusketch.model.graph.csr import CsrGraph, as_matrix, edge_key, subgraph_of
from gpusketch.model.graph.csr_kernels import lowest_in_component
from gpusketch.model.job.terminals import Terminals
from gpusketch.runtime.compiling import kernel


class Rooted(NamedTuple):
    """A tree by vertex. The root and the vertices outside it are their own parents, by edge -1."""

    parent: np.ndarray
    edge: np.ndarray


class Preorder(NamedTuple):
    """A forest by place in depth-first order. A root is its own parent, by edge -1."""

    vertex: np.ndarray
    parent: np.ndarray
    edge: np.ndarray
    last: np.ndarray  # the place at which each subtree ends

    def levels_between(self, own: np.ndarray) -> np.ndarray:
        """Return, for the edge above each place, the highest of the `own` levels on both sides."""
        inside = own.astype(np.int64)
        _carry_up(self.parent, inside)
        before = np.maximum.accumulate(np.append(0, own))[:-1]
        after = np.maximum.accumulate(np.append(own, 0)[::-1])[::-1][self.last + 1]
        return np.minimum(inside, np.maximum(before, after))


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


def levels_in_tree(graph: CsrGraph, edges: np.ndarray, root: int, own: np.ndarray) -> np.ndarray:
    """Give each edge of a tree the highest of the `own` levels of the vertices below it."""
    tree, edge_level = rooted(graph, edges, root), np.zeros(graph.edge_count, np.int32)
    children = tree.edge >= 0
    edge_level[tree.edge[children]] = subtree_maxima(tree.parent, own)[0][children]
    return edge_level


def component_roots(graph: CsrGraph, edges: np.ndarray, vertices: np.ndarray) -> np.ndarray:
    """Return for each of `vertices` one vertex of its component in `edges`, ignoring direction."""
    return lowest_in_component(graph.vertex_count, graph.tail[edges], graph.head[edges])[vertices]


def preorder(graph: CsrGraph, edges: np.ndarray, roots: np.ndarray) -> Preorder:
    """Return the trees of `roots` in the forest made of `edges`, each from its first root."""
    forest, vertices = subgraph_of(graph, edges, roots)
    order, parent, above, stack = np.full((4, forest.vertex_count), -1, np.int32)
    order = order[: _depth_first(forest, vertices.searchsorted(roots), order, parent, above, stack)]
    place, last = np.empty(forest.vertex_count, np.int64), np.arange(len(order))
    place[order] = last
    _carry_up(upper := place[parent[order]], last)
    return Preorder(
        vertices[order], upper, np.append(edges, -1).astype(np.int32)[above[order]], last
    )


def levels_in_forest(graph: CsrGraph, edges: np.ndarray, terminals: Terminals) -> np.ndarray:
    """Give each edge of a forest the highest level of the commodities whose ends it separates.

    In depth-first order, each subtree is a range. The edge above a
    subtree is needed if some end inside has its partner outside that range.
    """
    vertex, parent, above, last = preorder(graph, edges, terminals.vertex)
    size, edge_level, by_vertex = (
        len(vertex),
        np.zeros(graph.edge_count, np.int32),
        vertex.argsort(),
    )
    at = by_vertex[np.searchsorted(vertex, terminals.vertex, sorter=by_vertex)]
    for level_index in range(1, terminals.top + 1):
        count = len(terminals.at(level_index))
        first, second = np.zeros(count, int), np.arange(count)
        if terminals.pairs is not None:
            first, second = terminals.pairs.at(level_index)
        ends, partners = at[np.append(first, second)], at[np.append(second, first)]
        highest, lowest = np.arange(size), -np.arange(size)
        np.maximum.at(highest, ends, partners)
        np.maximum.at(lowest, ends, -partners)
        _carry_up(parent, highest)
        _carry_up(parent, lowest)
        needed = ((highest > last) | (-lowest < np.arange(size))) & (above >= 0)
        edge_level[above[needed]] = level_index
    return edge_level


@kernel
def _depth_first(
    forest: CsrGraph,
    roots: np.ndarray,
    order: np.ndarray,
    parent: np.ndarray,
    above: np.ndarray,
    stack: np.ndarray,
) -> int:
    done = 0
    for root in roots:
        if parent[root] >= 0:
            continue
        stack[0], parent[root], depth = root, root, 1
        while depth:
            depth -= 1
            vertex = order[done] = stack[depth]
            done += 1
            for arc in range(forest.first_arc[vertex], forest.first_arc[vertex + 1]):
                if forest.arc_edge[arc] != above[vertex]:
                    child = stack[depth] = forest.arc_head[arc]
                    parent[child], above[child] = vertex, forest.arc_edge[arc]
                    depth += 1
    return done


@kernel
def _carry_up(parent: np.ndarray, values: np.ndarray) -> None:
    """Replace each value by the greatest in its subtree. Parents come before their children."""
    for child in range(len(parent) - 1, -1, -1):
        values[parent[child]] = max(values[parent[child]], values[child])
