"""Choose among each place's connectors, so that the tree is cheap and every place is a leaf.

The tree is first solved with each place's cheapest connector. Each small branch is then taken off
and grown again, a terminal at a time by its shortest path (Takahashi and Matsuyama 1980).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpusketch.kernels.dijkstra import (
    Search,
    label,
    new_search,
    next_key,
    other_end,
    pop_nearest,
    restart,
)
from gpusketch.kernels.trees import levels_in_tree, rooted
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.model.job.costs import Costs
from gpusketch.model.job.problem import Problem
from gpusketch.runtime.compiling import inner, kernel, span
from gpusketch.runtime.tolerance import CHECK_SLACK

# The largest branch that is grown again.
_MOST_TERMINALS, _MOST_VERTICES = 32, 2000
_BRANCHES_PER_CALL = 20_000


class _Tree(NamedTuple):
    edge_level: np.ndarray
    via: np.ndarray  # each vertex's edge towards the root, or -1
    level: np.ndarray  # of each vertex in the tree, and else 0
    own: np.ndarray  # each terminal's level index
    is_place: np.ndarray
    is_fixed: np.ndarray  # at an existing edge


def places_of(problem: Problem) -> np.ndarray:
    """Mark the vertices that are joined by connectors alone, and have a choice of them."""
    graph = problem.origin.canonical.graph
    if not graph.has_connectors or problem.graph.directed:
        return np.zeros(problem.graph.vertex_count, dtype=bool)
    is_place, is_line = np.ones(graph.vertex_count, bool), ~graph.edge_data["connector"]
    is_place[graph.source[is_line]] = is_place[graph.target[is_line]] = False
    ends = np.append(problem.graph.tail, problem.graph.head)
    degree = np.bincount(ends, minlength=problem.graph.vertex_count)
    return is_place[problem.origin.vertices] & (degree > 1)


def with_cheapest(problem: Problem) -> Problem:
    """Return the problem with one connector for each place."""
    graph, is_place = problem.graph, places_of(problem)
    place = np.where(is_place[graph.tail], graph.tail, graph.head)
    connectors = np.flatnonzero(is_place[place])
    connectors = connectors[np.lexsort((problem.costs.base[-1, connectors], place[connectors]))]
    kept = np.ones(graph.edge_count, dtype=bool)
    kept[connectors[1:][np.diff(place[connectors]) == 0]] = False
    return problem.within(np.flatnonzero(kept).astype(np.int32))


def with_tolls(problem: Problem, cost: float) -> tuple[Problem, float]:
    """Return the problem in which a second connector costs more than the whole `cost`.

    Also return the tolls that every solution pays, one for each place.
    """
    graph, (scale, _, base) = problem.graph, problem.costs
    toll = np.ceil(cost / scale[scale > 0].min(initial=np.inf)) + 1
    own, is_place = _own_levels(problem), places_of(problem)
    costs = problem.costs._replace(base=base + toll * (is_place[graph.tail] | is_place[graph.head]))
    return replace(problem, costs=costs), float(toll * scale[own[is_place]].sum())


def regrown(problem: Problem, edge_level: np.ndarray) -> np.ndarray:
    """Return a tree that costs no more. Each pass has another root, which cannot move."""
    graph, own, edge_level = problem.graph, _own_levels(problem), edge_level.copy()
    is_place = places_of(problem)
    is_fixed, built = np.zeros(graph.vertex_count, dtype=bool), problem.built_index > 0
    is_fixed[graph.tail[built]] = is_fixed[graph.head[built]] = True
    search, scratch = new_search(graph.vertex_count), np.zeros((4, graph.vertex_count), np.int32)
    old_via = np.full(graph.vertex_count, -1)
    for root in problem.terminals.vertex[:2].tolist():
        if own[root] < own.max():
            break
        via = rooted(graph, np.flatnonzero(edge_level), root).edge
        level = np.append(edge_level, 0)[via].astype(np.int32)
        level[root] = own[root]
        tree = _Tree(edge_level, via, level, own, is_place, is_fixed)
        # Only the branches that hold the first root are new in the second pass.
        tops, step = np.flatnonzero((via >= 0) & (via != old_via)), _BRANCHES_PER_CALL
        old_via = via  # which the pass keeps up to date
        for start in range(0, len(tops), step):
            _regrow_each(graph, problem.costs, tree, search, tops[start : start + step], *scratch)
        if not built.any():  # what a branch has left may need a lower level now
            edge_level = levels_in_tree(graph, np.flatnonzero(edge_level), root, own)
    return edge_level


def _own_levels(problem: Problem) -> np.ndarray:
    """A terminal that is alone on the top level needs no edge there."""
    own, terminals = np.zeros(problem.graph.vertex_count, np.int32), problem.terminals
    own[terminals.vertex] = np.minimum(terminals.level_index, terminals.level_index[1])
    return own


@kernel
def _regrow_each(
    graph: CsrGraph,
    costs: Costs,
    tree: _Tree,
    search: Search,
    tops: np.ndarray,
    branch: np.ndarray,
    old_via: np.ndarray,
    old_level: np.ndarray,
    added: np.ndarray,
) -> None:
    for top in tops:
        size = _branch(graph, tree, top, branch)
        budget, highest, count = 0.0, 0, 0
        for index in range(size):
            vertex = branch[index]
            edge, level = tree.via[vertex], tree.level[vertex]
            old_via[index], old_level[index], highest = edge, level, max(highest, tree.own[vertex])
            budget += costs.scale[level] * costs.base[costs.row[level], edge]
            _set(tree, vertex, -1, 0)
        budget /= CHECK_SLACK
        for level in range(highest, 0, -1):
            for index in range(size):
                vertex = branch[index]
                if budget > 0 and tree.own[vertex] == level and not tree.level[vertex]:
                    source, at = vertex, _reach_tree(graph, costs, tree, search, vertex, budget)
                    budget -= search.distance[at] if at >= 0 else np.inf
                    while at >= 0 and at != source:
                        edge = search.via[at]
                        at = other_end(graph, edge, at)
                        _set(tree, at, edge, level)
                        added[count], count = at, count + 1
        if budget <= 0:
            for index in range(count):
                _set(tree, added[index], -1, 0)
            for index in range(size):
                _set(tree, branch[index], old_via[index], old_level[index])


@inner
def _set(tree: _Tree, vertex: int, edge: int, level: int) -> None:
    if tree.via[vertex] >= 0:
        tree.edge_level[tree.via[vertex]] = 0
    if edge >= 0:
        tree.edge_level[edge] = level
    tree.via[vertex], tree.level[vertex] = edge, level


@inner
def _branch(graph: CsrGraph, tree: _Tree, top: int, branch: np.ndarray) -> int:
    """List the vertices from `top` down, if it begins a key path and they are few and can move."""
    if tree.via[top] < 0:
        return 0
    parent = other_end(graph, tree.via[top], top)
    if not tree.own[parent] and not tree.is_fixed[parent] and _degree(graph, tree, parent) == 2:
        return 0
    branch[0], size, done, terminals = top, 1, 0, 0
    while done < size:
        vertex, done = branch[done], done + 1
        terminals += tree.own[vertex] > 0
        if terminals > _MOST_TERMINALS or size > _MOST_VERTICES or tree.is_fixed[vertex]:
            return 0
        for arc in span(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
            if tree.via[graph.arc_head[arc]] == graph.arc_edge[arc]:
                branch[size], size = graph.arc_head[arc], size + 1
    return size


@inner
def _degree(graph: CsrGraph, tree: _Tree, vertex: int) -> int:
    degree = 0
    for arc in span(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
        degree += tree.edge_level[graph.arc_edge[arc]] > 0
    return degree


@inner
def _reach_tree(
    graph: CsrGraph, costs: Costs, tree: _Tree, search: Search, source: int, budget: float
) -> int:
    """Return the nearest vertex of the tree at the source's level, if it is within the budget."""
    level = tree.own[source]
    restart(search, source)
    while next_key(search) < budget:
        vertex = pop_nearest(search)
        if tree.level[vertex] >= level:
            if not tree.is_place[vertex] or not _degree(graph, tree, vertex):
                return vertex
        elif vertex == source or not (
            tree.level[vertex] or tree.is_place[vertex] or tree.is_fixed[vertex]
        ):
            for arc in span(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
                head, edge = graph.arc_head[arc], graph.arc_edge[arc]
                there = (
                    search.distance[vertex]
                    + costs.scale[level] * costs.base[costs.row[level], edge]
                )
                if there < search.distance[head]:
                    label(search, head, there, edge, there)
    return -1
