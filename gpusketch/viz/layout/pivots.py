"""Lay out a large graph in time close to linear.

It starts from classical scaling on the distances to a few pivots (Pivot MDS, Brandes and Pich
2006), and is then relaxed towards its edge lengths and those same distances.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra


class PivotParams:
    """More of each gives a truer shape, and takes longer."""

    pivots = (12, 150)  # the fewest and the most
    pivot_work = 4_000_000  # vertices times pivots
    relax_work = 30_000_000  # terms times rounds
    rounds = 120


def pivot_layout(matrix: csr_array) -> np.ndarray:
    """Lay out a connected graph as points x + iy, in the unit of its edge lengths."""
    count = matrix.shape[0]
    rng = np.random.default_rng(0)
    wanted = np.clip(PivotParams.pivot_work // count, *PivotParams.pivots)
    pivots = rng.choice(count, min(count, wanted), replace=False)
    distance = dijkstra(matrix, indices=pivots)
    squares = distance**2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    strength, axes = np.linalg.eigh(squares @ squares.T)
    x, y = (axes[:, [-1, -2]] / strength[[-1, -2]].clip(min=1e-9) ** 0.25).T @ squares
    points = x + 1j * y
    points *= distance[0].mean() / max(np.abs(points - points[pivots[0]]).mean(), 1e-9)
    # Twins would otherwise stay on one spot for ever.
    points += 0.05 * (rng.normal(size=count) + 1j * rng.normal(size=count))
    return _relax(points, matrix, pivots, distance)


def _relax(
    points: np.ndarray, matrix: csr_array, pivots: np.ndarray, distance: np.ndarray
) -> np.ndarray:
    """Move each vertex to the weighted mean of where its neighbours and the pivots want it."""
    count = len(points)
    vertex = np.repeat(np.arange(count), np.diff(matrix.indptr))
    # Edges all pull alike, or long ones would zigzag. A pivot pulls for the vertices it stands for.
    far_pull = np.where(distance > 0, count / len(pivots) / distance.clip(min=1) ** 2, 0)
    total = np.diff(matrix.indptr) + far_pull.sum(axis=0)
    rounds = PivotParams.relax_work // (distance.size + matrix.nnz)
    for _ in range(min(PivotParams.rounds, rounds)):
        near = _wanted(points[vertex], points[matrix.indices], matrix.data)
        far = far_pull * _wanted(points, points[pivots, np.newaxis], distance)
        goal = (np.add.reduceat(near, matrix.indptr[:-1]) + far.sum(axis=0)) / total
        points = points + 0.8 * (goal - points)
    return points


def _wanted(point: np.ndarray, anchor: np.ndarray, distance: np.ndarray) -> np.ndarray:
    offset = point - anchor
    return anchor + offset * (distance / np.abs(offset).clip(min=1e-9))
