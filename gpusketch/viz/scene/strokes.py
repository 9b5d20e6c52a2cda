"""Join edges into long polylines, which draw faster and store smaller than single segments."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee


class Strokes(NamedTuple):
    points: np.ndarray  # x and y, one polyline after another
    starts: np.ndarray  # True where a polyline begins
    # For each point, the edge that leads to it, or that leaves it where a polyline begins: twice
    # the edge's row, plus 1 if it is drawn from its target to its source.
    arcs: np.ndarray

    @property
    def steps(self) -> np.ndarray:
        """The length of the segment that ends at each point."""
        offsets = np.diff(self.points, axis=0, prepend=self.points[:1])
        return np.where(self.starts, 0, np.hypot(*offsets.T))

    @property
    def length(self) -> float:
        return float(self.steps.sum())

    @property
    def new_edge(self) -> np.ndarray:
        """True at the first point that belongs to each edge."""
        return np.diff(self.arcs, prepend=-1) != 0

    def midpoints(self) -> pd.DataFrame:
        """Return, by row, each edge's `length`, `middle` and `heading` there, as x + iy."""
        steps, first = self.steps, np.flatnonzero(self.new_edge)
        travelled, length = np.cumsum(steps), np.add.reduceat(steps, first)
        halfway = travelled[first] - steps[first] + length / 2
        last = np.append(first, len(steps))[1:] - 1
        after = np.searchsorted(travelled, halfway).clip(first + self.starts[first], last)
        points = self.points @ np.array([1, 1j])
        heading = np.exp(1j * np.angle(points[after] - points[after - 1]))
        middle = points[after] - heading * (travelled[after] - halfway)
        row, backwards = np.divmod(self.arcs[first], 2)
        columns = {"length": length, "middle": middle, "heading": heading * (1 - 2 * backwards)}
        return pd.DataFrame(columns, index=row).sort_index()


def join_edges(xy: np.ndarray, tail: np.ndarray, head: np.ndarray) -> Strokes:
    """Return polylines that pass along each edge exactly once."""
    count = len(tail)
    if not count:
        return Strokes(np.zeros((0, 2)), np.zeros(0, dtype=bool), np.zeros(0, dtype=int))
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
    starts, arcs = np.insert(np.zeros(count, dtype=bool), breaks, True), 2 * order + backwards
    return Strokes(xy[vertices], starts, np.insert(arcs, breaks, arcs[breaks]))
