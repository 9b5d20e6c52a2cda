"""Choose the commodities that force most of a spanner's cost, for the lower bound.

Any set of commodities gives a valid bound. A pair with a third terminal almost on its way adds
little to the two shorter pairs, so the choice resembles a Gabriel graph (Gabriel and Sokal 1969).
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra as scipy_dijkstra

from gpusketch.kernels import dijkstra
from gpusketch.kernels.dijkstra import WORK, Search, new_search, next_key
from gpusketch.kernels.trees import spanning_forest
from gpusketch.mip.contracted import ContractedProblem
from gpusketch.model.graph.csr import CsrGraph, as_matrix, edge_key, ends_key, key_ends, pair_key
from gpusketch.model.job.terminals import ListedPairs
from gpusketch.problems.spanner.solve import limit_of
from gpusketch.runtime.compiling import int32, kernel
from gpusketch.runtime.threads import ARCS_PER_CALL, parallel_map, ranges
from gpusketch.runtime.tolerance import CHECK_SLACK


class CommodityParams:
    """More commodities allow a higher bound, but it takes longer to reach."""

    neighbours = 128  # the nearest terminals that each one may be paired with
    max_candidates = 4_000_000  # pairs on a level; fewer neighbours are taken to stay below it
    search_reach = 8  # a search ends at this many times the arcs that its neighbours should take
    nearer = 0.95  # a third terminal counts if it is within this share of the distance from both
    detour = 0.5  # and the way through it uses at most this share of the pair's slack
    widening = 0.25  # this power of the effort multiplies `neighbours` and divides `detour`


class Commodities(NamedTuple):
    source: np.ndarray
    target: np.ndarray
    level_index: np.ndarray
    distance: np.ndarray
    limit: np.ndarray

    def where(self, chosen: np.ndarray | slice) -> "Commodities":
        return Commodities(*(column[chosen] for column in self))


def key_commodities(
    instance: ContractedProblem, level_indices: list[int], effort: float, budget: float
) -> Commodities:
    """Return commodities on these levels, the most useful first, after about `budget` arcs."""
    if (pairs := instance.problem.terminals.pairs) is None:
        breadth = max(effort, 1) ** CommodityParams.widening
        found, usefulness = _neighbouring(instance, level_indices, breadth, budget)
    else:
        found, usefulness = _listed(instance, pairs, level_indices, budget)
    commodities = Commodities(*map(np.concatenate, zip(*found, strict=True)))
    pair = ends_key(commodities.source, commodities.target, instance.graph.directed)
    # A pair served on a higher level needs no second commodity, unless its limit is tighter.
    order = np.lexsort((-commodities.level_index, commodities.limit, pair))
    rank = np.cumsum(np.diff(pair[order], prepend=-1) != 0) * (level_indices[-1] + 1)
    rank += commodities.level_index[order]
    order = order[np.diff(np.maximum.accumulate(rank), prepend=0) > 0]
    return commodities.where(order[np.argsort(-np.concatenate(usefulness)[order], kind="stable")])


_Choice = tuple[list[Commodities], list[np.ndarray]]


def _listed(
    instance: ContractedProblem, pairs: ListedPairs, level_indices: list[int], budget: float
) -> _Choice:
    # Where the budget does not cover all pairs, a sample spreads over more of the graph.
    shuffled = np.random.default_rng(0).permutation(len(pairs.first))
    pairs = pairs.where(shuffled[np.argsort(-pairs.level_index[shuffled], kind="stable")])
    distance = _distances(instance, pairs.first, pairs.second, budget)
    due = [np.flatnonzero(pairs.level_index[: len(distance)] >= i) for i in level_indices]
    found = [
        _commodities(instance, pairs.first[own], pairs.second[own], distance[own], level_index)
        for level_index, own in zip(level_indices, due, strict=True)
    ]
    return found, [-own for own in due]


def _neighbouring(
    instance: ContractedProblem, level_indices: list[int], breadth: float, budget: float
) -> _Choice:
    found, usefulness, budget = [], [], budget / len(level_indices) / 2
    for level_index in level_indices:
        count = instance.count(level_index)
        neighbour, distance, way_round = _neighbours(instance.graph, count, breadth, budget)
        source, column = np.nonzero(neighbour >= 0)
        target, way_round = neighbour[source, column], way_round[source, column]
        near = _commodities(instance, source, target, distance[source, column], level_index)
        allowed = near.distance + CommodityParams.detour / breadth * (near.limit - near.distance)
        kept = way_round > allowed * CHECK_SLACK
        found.append(near.where(kept))
        with np.errstate(divide="ignore", over="ignore"):
            usefulness.append(way_round[kept] / near.distance[kept])
        if neighbour.shape[1] < count - 1:
            # Terminals in clusters have all their neighbours in their own.
            source, target = _spanning_pairs(instance.graph, count)
            far = (neighbour[source] != target[:, None]).all(axis=1)
            if not instance.graph.directed:
                far &= (neighbour[target] != source[:, None]).all(axis=1)
            source, target = source[far], target[far]
            distance = _distances(instance, source, target, budget)
            reached = slice(len(distance))
            found.append(
                _commodities(instance, source[reached], target[reached], distance, level_index)
            )
            usefulness.append(np.full(len(distance), np.inf))
    return found, usefulness


def _commodities(
    instance: ContractedProblem,
    source: np.ndarray,
    target: np.ndarray,
    distance: np.ndarray,
    level_index: int,
) -> Commodities:
    limit = limit_of(instance.problem, level_index).for_check(distance)
    level = np.full(len(source), level_index, np.int32)
    return Commodities(source.astype(np.int32), target.astype(np.int32), level, distance, limit)


def _spanning_pairs(graph: CsrGraph, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the pairs of a light tree on the terminals' Voronoi regions (Mehlhorn 1988)."""
    distance, _, region = scipy_dijkstra(
        as_matrix(graph), False, np.arange(count), return_predecessors=True, min_only=True
    )
    one, other = region[graph.tail], region[graph.head]
    order = np.argsort(distance[graph.tail] + graph.length + distance[graph.head], kind="stable")
    order = order[(one != other)[order]]
    tree = order[spanning_forest(count, one[order], other[order])]
    one, other = key_ends(np.sort(edge_key(one[tree], other[tree])))
    both = np.append(pair_key(one, other), pair_key(other, one))
    return key_ends(both if graph.directed else both[: len(one)])


def _distances(
    instance: ContractedProblem, source: np.ndarray, target: np.ndarray, budget: float
) -> np.ndarray:
    """Return the distances of as many of the first pairs as the budget covers."""
    graph, distance, done = instance.contraction.graph, np.empty(len(source)), 0

    def measure(task: tuple[int, int], searches: tuple[Search, Search]) -> tuple[int, int]:
        own = slice(*task)
        return task[1], _measure(graph, *searches, source[own], target[own], distance[own])

    for end, work in parallel_map(
        measure,
        ranges(len(source), searches_per_call(graph)),
        lambda: (new_search(graph.vertex_count), new_search(graph.vertex_count)),
    ):
        done, budget = end, budget - work
        if budget < 0:
            break
    return distance[:done]


def searches_per_call(graph: CsrGraph) -> int:
    """Return how many pairs one kernel call may search for, from both ends."""
    return max(1, ARCS_PER_CALL // (4 * graph.edge_count + 2 * graph.vertex_count))


def _neighbours(
    graph: CsrGraph, count: int, breadth: float, budget: float
) -> tuple[np.ndarray, ...]:
    """Return each terminal's nearest (or -1), their distances, and those through a third one."""
    params = CommodityParams
    width = int(min(count - 1, params.neighbours * breadth, max(2, params.max_candidates / count)))
    neighbour = np.full((count, width), -1, np.int32)
    distance, way_round = np.full((2, count, width), np.inf)
    reach = min(params.search_reach * width * len(graph.arc_head), budget) // count + 1
    tasks = ranges(count, max(1, int(ARCS_PER_CALL // (reach + width**2))))

    def search(task: tuple[int, int], scratch: Search) -> None:
        _find_nearest(graph, scratch, *task, int(reach), neighbour, distance)

    def compare(task: tuple[int, int], column: np.ndarray) -> None:
        _find_ways_round(*task, params.nearer, neighbour, distance, column, way_round)

    list(parallel_map(search, tasks, lambda: new_search(graph.vertex_count)))
    list(parallel_map(compare, tasks, lambda: np.full(count + 1, -1, np.int32)))
    return neighbour, distance, way_round


@kernel
def _measure(
    graph: CsrGraph,
    forward: Search,
    backward: Search,
    source: np.ndarray,
    target: np.ndarray,
    distance: np.ndarray,
) -> int:
    work = 0
    for pair in range(len(source)):
        dijkstra.restart(forward, source[pair])
        middle = dijkstra.bidirectional(graph, forward, backward, target[pair], np.inf, 1)
        distance[pair] = forward.distance[middle] + backward.distance[middle]
        work += forward.counters[WORK] + backward.counters[WORK]
    return work


@kernel
def _find_nearest(
    graph: CsrGraph,
    search: Search,
    start: int,
    stop: int,
    reach: int,
    neighbour: np.ndarray,
    distance: np.ndarray,
) -> None:
    count, width = neighbour.shape
    for source in range(start, stop):
        dijkstra.restart(search, int32(source))
        found = 0
        while found < width and next_key(search) < np.inf and search.counters[WORK] < reach:
            vertex = dijkstra.settle(graph, search)
            if vertex < count and vertex != source:
                neighbour[source, found], distance[source, found] = vertex, search.distance[vertex]
                found += 1


@kernel
def _find_ways_round(
    start: int,
    stop: int,
    nearer: float,
    neighbour: np.ndarray,
    distance: np.ndarray,
    column: np.ndarray,
    way_round: np.ndarray,
) -> None:
    """`column` says where a terminal is in the source's row. Its last entry serves the -1s."""
    width = neighbour.shape[1]
    for source in range(start, stop):
        for index in range(width):
            column[neighbour[source, index]] = index
        column[-1] = -1
        for index in range(width):
            third, first_leg = neighbour[source, index], distance[source, index]
            for onward in range(width if third >= 0 else 0):
                own, second_leg = column[neighbour[third, onward]], distance[third, onward]
                if own >= 0 and max(first_leg, second_leg) < nearer * distance[source, own]:
                    way_round[source, own] = min(way_round[source, own], first_leg + second_leg)
        for index in range(width):
            column[neighbour[source, index]] = -1
