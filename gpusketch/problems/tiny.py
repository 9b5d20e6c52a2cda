"""Solve a component of a few edges by trying every subset, which is quicker than a search."""

from functools import cache

import numpy as np

from gpusketch.model.job.constraints import Spanner, SteinerTree
from gpusketch.model.job.problem import Problem
from gpusketch.problems.spanner.solve import limit_of


class TinyParams:
    max_edges = 9
    min_components = 20  # with fewer, the time does not matter


def is_tiny(problem: Problem) -> bool:
    constraint = problem.constraint
    if problem.graph.edge_count > TinyParams.max_edges or problem.built is not None:
        return False
    if isinstance(constraint, Spanner):  # a cap or a user's function may have to be refused
        return constraint.diameter is None and constraint.distortion is None
    return isinstance(constraint, SteinerTree)


def cheapest_levels(problem: Problem) -> np.ndarray:
    """Return an optimal solution. Of equally cheap subsets, one with spare edges comes later."""
    graph, terminals, costs = problem.graph, problem.terminals, problem.costs
    has, is_within = _subsets(graph.edge_count)
    distance = _distances(problem, has)
    # By level from the top: for each subset, the least cost of it and of the levels inside it.
    totals = [np.where(has.any(axis=1), np.inf, 0.0)]
    for level_index in range(terminals.top, 0, -1):
        below, own = (costs.scale[i] * costs.at_level(i) for i in (level_index - 1, level_index))
        vertices = terminals.at(level_index)
        pairs = terminals.pairs and terminals.pairs.at(level_index)
        first, second = pairs or np.divmod(np.arange(len(vertices) ** 2), max(len(vertices), 1))
        found = distance[:, vertices[first], vertices[second]]
        is_valid = (found <= limit_of(problem, level_index).for_solver(found[-1])).all(axis=1)
        total = np.full(len(has), np.inf)
        above = np.where(is_within[is_valid], totals[-1], np.inf).min(axis=1)
        total[is_valid] = has[is_valid] @ (own - below) + above
        totals.append(total)
    subset, edge_level = len(has) - 1, np.zeros(graph.edge_count, np.int32)
    for total in reversed(totals[1:]):
        subset = int(np.where(is_within[subset], total, np.inf).argmin())
        edge_level += has[subset]
    return edge_level


@cache
def _subsets(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the edges that each subset has, and the subsets that lie within each."""
    subset = np.arange(2**count)[:, np.newaxis]
    return subset >> np.arange(count) & 1 == 1, subset & subset.T == subset.T


def _distances(problem: Problem, has: np.ndarray) -> np.ndarray:
    """Return a matrix for each subset (Floyd 1962)."""
    graph, size = problem.graph, problem.graph.vertex_count
    distance = np.full((size, size, len(has)), np.inf)
    distance[np.arange(size), np.arange(size)] = 0
    for tail, head, length in zip(
        graph.tail, graph.head, np.where(has, graph.length, np.inf).T, strict=True
    ):
        for ends in [(tail, head), (head, tail)][: 2 - graph.directed]:
            np.minimum(distance[ends], length, out=distance[ends])
    for via in range(size):
        np.minimum(distance, distance[:, via, np.newaxis] + distance[via], out=distance)
    return distance.transpose(2, 0, 1)
