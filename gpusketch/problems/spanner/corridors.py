"""The pairs that a spanner must serve, each with the arcs that a short enough path can use."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.mip.contracted import ContractedProblem
from gpusketch.model.csr import as_matrix
from gpusketch.model.distance_limit import splits_path
from gpusketch.problems.spanner.solve import limit_of


class Corridor(NamedTuple):
    source: int
    target: int  # the later terminal, whose level is the pair's
    limit: float
    arcs: np.ndarray
    start: np.ndarray  # the distance of every vertex from the source


def corridors(instance: ContractedProblem, terminals: np.ndarray) -> Iterator[Corridor]:
    """Yield the pairs among the rising `terminals`, less those that others imply."""
    graph, limit = instance.graph, limit_of(instance.problem)
    distance = dijkstra(as_matrix(graph), indices=terminals)
    for later, target in enumerate(terminals.tolist()):
        limits = limit.for_check(distance[later, terminals[:later]])
        peers = instance.count(instance.level_index[target])
        for earlier, source in enumerate(terminals[:later].tolist()):
            near, far, whole = distance[earlier], distance[later], distance[earlier, target]
            on_path = near[:peers][near[:peers] + far[:peers] <= whole]
            if limit.spanner.multiplicative and splits_path(on_path, whole).any():
                continue
            arcs = instance.corridor(graph.arc_length, near, far, limits[earlier])
            arcs = instance.between(arcs, source, target)
            yield Corridor(source, target, limits[earlier], arcs, near)
