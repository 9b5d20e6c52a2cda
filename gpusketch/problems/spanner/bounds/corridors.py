"""The commodities of a spanner, each with the arcs that a short enough path can use."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.mip.contracted import ContractedProblem
from gpusketch.model.graph.csr import as_matrix, distinct
from gpusketch.model.job.distance_limit import splits_path
from gpusketch.model.job.terminals import ListedPairs
from gpusketch.problems.spanner.solve import limit_of


class Corridor(NamedTuple):
    source: int
    target: int
    level_index: int
    limit: float
    arcs: np.ndarray
    start: np.ndarray  # the distance of every vertex from the source
    end: np.ndarray  # and to the target


def pairs_of(instance: ContractedProblem, among: np.ndarray | None = None) -> ListedPairs:
    """Return the listed pairs, or else all pairs of the terminals, or of those `among` them."""
    if (pairs := instance.problem.terminals.pairs) is not None:
        return pairs
    among = np.arange(instance.count(1)) if among is None else among
    later, earlier = among[np.array(np.tril_indices(len(among), -1))]
    first, second, level = earlier, later, instance.level_index[later]
    if instance.graph.directed:
        both = np.column_stack([earlier, later])
        first, second = both.ravel(), both[:, ::-1].ravel()
        level = np.repeat(level, 2)
    return ListedPairs(first, second, level)


def corridors(instance: ContractedProblem, pairs: ListedPairs) -> Iterator[Corridor]:
    """Yield a commodity for each limit of each pair, less those that other commodities imply."""
    graph, problem, ends = instance.graph, instance.problem, distinct(pairs.first, pairs.second)
    from_end = to_end = dijkstra(as_matrix(graph), indices=ends)
    if graph.directed:
        to_end = dijkstra(as_matrix(graph.reversed()), indices=ends)
    below_changes = [level_index - 1 for level_index in reversed(problem.changes())]
    limits = {i: limit_of(problem, i) for i in instance.level_indices}
    for source, target, top in zip(*(column.tolist() for column in pairs), strict=True):
        near, far = from_end[ends.searchsorted(source)], to_end[ends.searchsorted(target)]
        whole, tightest = near[target], np.inf
        for level_index in (top, *(i for i in below_changes if i < top)):
            limit = float(limits[level_index].for_check(np.array([whole]))[0])
            if limit >= tightest:
                continue
            tightest, peers = limit, slice(instance.count(level_index))
            if limits[level_index].spanner.multiplicative and problem.terminals.pairs is None:
                on_path = near[peers][near[peers] + far[peers] <= whole]
                if splits_path(on_path, whole).any():
                    continue
            arcs = instance.corridor(graph.arc_length, near, far, limit)
            arcs = instance.between(arcs, source, target)
            yield Corridor(source, target, level_index, limit, arcs, near, far)
