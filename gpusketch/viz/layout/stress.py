"""Lay out a small graph for reading: stress majorization (Gansner, Koren and North 2004).

A second phase also pushes vertices off each other and off edges. As in PrEd (Bertault 1999), it
makes no move that adds a crossing, so a tree that starts without crossings ends without them.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, triu
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist


class StressParams:
    """More rounds and starts untangle more, and take longer. Distances are in edge lengths."""

    vertices = 1000  # a round is quadratic, so larger components go without
    work = 40_000_000  # pairs of vertices times rounds, for each phase
    rounds = 150
    starts = 12
    sparse_degree = 5  # above this mean degree, crossings are too many to watch
    step = 0.5
    vertex_gap = 1.25
    edge_gap = 0.7


def stress_layout(matrix: csr_array, start: np.ndarray, share: float) -> np.ndarray:
    """Improve the points x + iy of a connected graph, within a `share` of the work."""
    count = len(start)
    ends = np.array(triu(matrix).nonzero())
    distance = dijkstra(matrix)
    majorize = _majorizer(distance)
    affordable = int(share * StressParams.work / count**2) + 1
    rounds = min(int(StressParams.rounds * share**0.5), affordable)
    sparse = matrix.nnz <= StressParams.sparse_degree * count

    points = start
    if ends.shape[1] >= count:  # not a tree
        starts = min(StressParams.starts * share, affordable / max(rounds, 1)) if sparse else 1
        scattered = np.random.default_rng(0).normal(size=(max(int(starts) - 1, 0), count, 2))
        tries = [start, *(scattered @ np.array([1, 1j]))]
        for _ in range(rounds):
            tries = list(map(majorize, tries))
        points = min(tries, key=lambda one: len(_close_pairs(one, ends, 0))) if sparse else tries[0]

    points = points - points.mean()
    for cooling in np.linspace(1, 0.1, rounds):
        move = majorize(points) - points + _off_vertices(points, distance)
        if sparse:
            move += _off_edges(points, ends)
        move *= cooling / np.maximum(np.abs(move) / StressParams.step, 1)
        points = _without_new_crossings(points, move, ends) if sparse else points + move
        points -= points.mean()
    return points


def _majorizer(distance: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Return the Guttman transform, which never raises the stress, for weights 1 / distance²."""
    closeness = np.divide(1, distance, out=np.zeros_like(distance), where=distance > 0)
    weight = closeness**2
    inverse = np.linalg.inv(np.diag(weight.sum(axis=1)) - weight + 1 / len(weight))

    def majorize(points: np.ndarray) -> np.ndarray:
        xy = _plane(points)
        pull = closeness / cdist(xy, xy).clip(min=1e-9)
        return inverse @ (pull.sum(axis=1, keepdims=True) * xy - pull @ xy) @ np.array([1, 1j])

    return majorize


def _off_vertices(points: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """Return the moves that would part the vertices that are too near each other."""
    index, push = KDTree(_plane(points)), np.zeros_like(points)
    one, other = index.query_pairs(StressParams.vertex_gap, output_type="ndarray").T
    # Pushing neighbours further apart than their edge is long would make paths buckle.
    gap = distance[one, other].clip(max=StressParams.vertex_gap)
    apart = _shortfall(points[one] - points[other], gap) / 2
    np.add.at(push, one, apart)
    np.add.at(push, other, -apart)
    return push


def _off_edges(points: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return the moves that would part each edge from the other vertices that are too near it."""
    tail, along = points[ends[0]], points[ends[1]] - points[ends[0]]
    reach = np.abs(along) / 2 + StressParams.edge_gap
    edge, vertex = np.nonzero(cdist(_plane(tail + along / 2), _plane(points)) < reach[:, None])
    foreign = (ends[:, edge] != vertex).all(axis=0)
    edge, vertex, push = edge[foreign], vertex[foreign], np.zeros_like(points)
    offset, along = points[vertex] - tail[edge], along[edge]
    foot = ((offset * along.conj()).real / (np.abs(along) ** 2).clip(min=1e-9)).clip(0, 1)
    away = _shortfall(offset - foot * along, StressParams.edge_gap)
    np.add.at(push, vertex, away)
    np.add.at(push, ends[0, edge], -away * (1 - foot))
    np.add.at(push, ends[1, edge], -away * foot)
    return push


def _shortfall(offset: np.ndarray, gap: float | np.ndarray) -> np.ndarray:
    return np.exp(1j * np.angle(offset)) * (gap - np.abs(offset)).clip(min=0)


def _without_new_crossings(points: np.ndarray, move: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Make the moves, shortening those of edges that would newly cross."""
    pairs = _close_pairs(points, ends, 2 * StressParams.step)
    pairs = pairs[~_cross(points, ends, pairs)]
    shortest = StressParams.step / 16
    doubtful = pairs
    while (crossed := _cross(points + move, ends, doubtful)).any():
        blamed = np.zeros(len(points), dtype=bool)
        blamed[ends[:, doubtful[crossed]]] = True
        doubtful = pairs[blamed[ends].any(axis=0)[pairs].any(axis=1)]
        move[blamed] *= 0.4 * (np.abs(move[blamed]) > shortest)
    return points + move


def _close_pairs(points: np.ndarray, ends: np.ndarray, gap: float) -> np.ndarray:
    """Return the pairs of edges that share no end and may lie within `gap` of each other."""
    middle, radius = points[ends].mean(axis=0), np.abs(points[ends[0]] - points[ends[1]]) / 2
    apart = cdist(_plane(middle), _plane(middle)) - radius - radius[:, np.newaxis]
    pairs = np.argwhere(np.triu(apart <= gap))
    (a, c), (b, d) = ends[:, pairs.T]
    pairs = pairs[(a != c) & (a != d) & (b != c) & (b != d)]
    return pairs[_cross(points, ends, pairs, gap)]


def _cross(points: np.ndarray, ends: np.ndarray, pairs: np.ndarray, gap: float = 0) -> np.ndarray:
    """Tell for each pair whether each edge reaches the other's line, or within `gap` of it."""

    def reaches(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> np.ndarray:
        turn = (b - a).conj()
        one, other, slack = ((c - a) * turn).imag, ((d - a) * turn).imag, gap * np.abs(turn)
        return (np.minimum(one, other) < slack) & (np.maximum(one, other) > -slack)

    (a, c), (b, d) = points[ends[:, pairs.T]]
    return reaches(a, b, c, d) & reaches(c, d, a, b)


def _plane(points: np.ndarray) -> np.ndarray:
    return np.column_stack([points.real, points.imag])
