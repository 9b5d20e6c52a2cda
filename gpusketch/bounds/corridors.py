"""The pairs that a spanner must serve, each with the arcs that a short enough path can use."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.bounds.instance import Instance
from gpusketch.constraints import Spanner
from gpusketch.limits import allowed
from gpusketch.network import as_matrix
from gpusketch.tolerance import CHECK_SLACK


class Corridor(NamedTuple):
    source: int
    target: int  # the later terminal, whose rank is the pair's
    limit: float
    arcs: np.ndarray
    start: np.ndarray  # the distance of every vertex from the source


def corridors(instance: Instance, spanner: Spanner, terminals: np.ndarray) -> Iterator[Corridor]:
    """Yield the pairs among the rising `terminals`, less those that others imply."""
    network = instance.network
    distance = dijkstra(as_matrix(network), indices=terminals)
    for later, target in enumerate(terminals.tolist()):
        limits = allowed(spanner, distance[later, terminals[:later]]) * CHECK_SLACK
        peers = instance.count(instance.rank[target])
        for earlier, source in enumerate(terminals[:later].tolist()):
            near, far, whole = distance[earlier], distance[later], distance[earlier, target]
            if spanner.multiplicative and _passes_terminal(near[:peers], far[:peers], whole):
                continue
            arcs = instance.corridor(network.arc_length, near, far, limits[earlier])
            arcs = instance.between(arcs, source, target)
            yield Corridor(source, target, limits[earlier], arcs, near)


def _passes_terminal(near: np.ndarray, far: np.ndarray, whole: float) -> bool:
    """Both parts must be shorter than the whole beyond rounding, or a pair could imply itself."""
    return bool(np.any((near + far <= whole) & (np.maximum(near, far) * CHECK_SLACK < whole)))
