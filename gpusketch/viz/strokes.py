"""Join edges into long polylines, which draw faster and store smaller than single segments."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee


class Strokes(NamedTuple):
    points: np.ndarray  # x and y, one polyline after another
    starts: np.ndarray  # True where a polyline begins

    @property
    def length(self) -> float:
        return float(np.hypot(*np.diff(self.points, axis=0)[~self.starts[1:]].T).sum())


def join_edges(xy: np.ndarray, tail: np.ndarray, head: np.ndarray) -> Strokes:
    """Return polylines that pass along each edge exactly once."""
    count = len(tail)
    if not count:
        return Strokes(np.zeros((0, 2)), np.zeros(0, dtype=bool))
    # Edge e has the ends 2e and 2e + 1. Those that meet at a vertex are paired off.
    ends = np.column_stack([tail, head]).ravel()
    by_vertex = np.argsort(ends, kind="stable")
    vertex = ends[by_vertex]
    place = np.arange(2 * count) - np.searchsorted(vertex, vertex)
    seconds = np.flatnonzero(place % 2)
    one, other = by_vertex[seconds - 1], by_vertex[seconds]
    beyond = np.full(2 * count, -1)  # the edge that carries on from an end
    beyond[one], beyond[other] = other // 2, one // 2

    # The pairs string the edges into paths, and this ordering lists a path from end to end.
    paired = np.flatnonzero(beyond >= 0)
    links = csr_array((np.ones(len(paired)), (paired // 2, beyond[paired])), shape=(count, count))
    order = reverse_cuthill_mckee(links, symmetric_mode=True)
    following, previous = np.append(order[1:], -2), np.append(-2, order[:-1])
    backwards = (beyond[2 * order] == following) | (beyond[2 * order + 1] == previous)
    first, second = ends[2 * order + backwards], ends[2 * order + ~backwards]

    breaks = np.flatnonzero(np.append(True, first[1:] != second[:-1]))
    vertices = np.insert(second, breaks, first[breaks])
    return Strokes(xy[vertices], np.insert(np.zeros(count, dtype=bool), breaks, True))
