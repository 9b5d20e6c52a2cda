"""Place the vertices of a graph that has no coordinates, in time close to linear.

Each component starts from classical scaling on its distances to a few pivots (Brandes and Pich's
Pivot MDS), and is then relaxed towards its edge lengths and those same distances.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from gpusketch.model.canonical import row_weights
from gpusketch.model.csr import edge_key, key_ends
from gpusketch.model.graph import Graph
from gpusketch.model.weight_columns import choose_weight
from gpusketch.runtime.errors import InputError

_LAID_OUT = 200  # components; any further ones are drawn as circles
_PIVOT_WORK = 4_000_000  # vertices times pivots
_RELAX_WORK = 30_000_000  # terms times rounds
_MAX_ROUNDS = 120


def adjacency(graph: Graph, length: np.ndarray) -> csr_array:
    """Return a symmetric matrix with one of the lengths for each pair that is joined."""
    keys, rows = np.unique(edge_key(graph.source, graph.target), return_index=True)
    proper = graph.source[rows] != graph.target[rows]
    shape = (graph.vertex_count,) * 2
    upper = csr_array((length[rows[proper]], key_ends(keys[proper])), shape=shape)
    return (upper + upper.T).tocsr()


def compute_layout(graph: Graph) -> np.ndarray:
    """Return x and y for every vertex, the same on every call."""
    matrix = adjacency(graph, _lengths(graph))
    _, component = connected_components(matrix, directed=False)
    sizes = np.bincount(component)
    largest_first = np.argsort(-sizes, kind="stable")
    members = np.argsort(component, kind="stable")
    first = np.cumsum(sizes) - sizes

    # A point is the complex number x + iy, and each component starts in the unit disc.
    points = np.empty(graph.vertex_count, dtype=complex)
    turn = (np.arange(len(members)) - np.repeat(first, sizes)) / np.repeat(sizes, sizes)
    points[members] = np.exp(2j * np.pi * turn) * (np.repeat(sizes, sizes) > 1)
    for part in largest_first[:_LAID_OUT]:
        if sizes[part] > 3:
            inside = members[first[part] : first[part] + sizes[part]]
            points[inside] = _place(matrix[inside][:, inside])

    radius, centre = np.sqrt(sizes), np.empty(len(sizes), dtype=complex)
    centre[largest_first] = _pack(2.4 * radius[largest_first])
    points = points * radius[component] + centre[component]
    return np.column_stack([points.real, points.imag])


def fill_gaps(graph: Graph, xy: np.ndarray) -> np.ndarray:
    """Move each vertex without coordinates among its neighbours, if a path leads to any with."""
    known = np.isfinite(xy).all(axis=1)
    if known.all():
        return xy
    matrix = adjacency(graph, np.ones(len(graph.source)))
    *_, nearest = dijkstra(
        matrix, indices=np.flatnonzero(known), min_only=True, return_predecessors=True
    )
    xy = np.where(nearest[:, np.newaxis] >= 0, xy[nearest.clip(min=0)], np.nan)
    gaps = np.flatnonzero(~known & (nearest >= 0))
    neighbours = matrix[gaps]
    for _ in range(30):
        xy[gaps] = neighbours @ xy / np.diff(neighbours.indptr)[:, np.newaxis]
    return xy


def _lengths(graph: Graph) -> np.ndarray:
    """Return the weights, kept within a range that can be drawn, or else hops."""
    try:
        weights = np.nan_to_num(row_weights(graph, choose_weight(graph, "auto")))
    except InputError:
        weights = np.zeros(len(graph.source))
    if not (weights > 0).any():
        return np.ones(len(weights))
    return (weights / np.median(weights[weights > 0])).clip(0.05, 50)


def _place(matrix: csr_array) -> np.ndarray:
    """Lay out a connected graph within the square from -1 - i to 1 + i."""
    count = matrix.shape[0]
    rng = np.random.default_rng(0)
    pivots = rng.choice(count, min(count, np.clip(_PIVOT_WORK // count, 12, 150)), replace=False)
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
    points = _relax(points, matrix, pivots, distance)
    points -= (
        complex(points.real.max() + points.real.min(), points.imag.max() + points.imag.min()) / 2
    )
    return points / max(points.real.max(), points.imag.max())


def _relax(
    points: np.ndarray, matrix: csr_array, pivots: np.ndarray, distance: np.ndarray
) -> np.ndarray:
    """Move each vertex to the weighted mean of where its neighbours and the pivots want it."""
    count = len(points)
    vertex = np.repeat(np.arange(count), np.diff(matrix.indptr))
    # Edges all pull alike, or long ones would zigzag. A pivot pulls for the vertices it stands for.
    far_pull = np.where(distance > 0, count / len(pivots) / distance.clip(min=1) ** 2, 0)
    total = np.diff(matrix.indptr) + far_pull.sum(axis=0)
    for _ in range(min(_MAX_ROUNDS, _RELAX_WORK // (distance.size + matrix.nnz))):
        near = _wanted(points[vertex], points[matrix.indices], matrix.data)
        far = far_pull * _wanted(points, points[pivots, np.newaxis], distance)
        goal = (np.add.reduceat(near, matrix.indptr[:-1]) + far.sum(axis=0)) / total
        points = points + 0.8 * (goal - points)
    return points


def _wanted(point: np.ndarray, anchor: np.ndarray, distance: np.ndarray) -> np.ndarray:
    offset = point - anchor
    return anchor + offset * (distance / np.abs(offset).clip(min=1e-9))


def _pack(sides: np.ndarray) -> np.ndarray:
    """Return the centres of squares, given largest first, packed in columns."""
    height = max(sides[0], np.sqrt(np.sum(sides**2) / 1.3))
    centres, left, top, width = [], 0.0, 0.0, sides[0]
    for side in sides.tolist():
        if top + side > height:
            left, top, width = left + width, 0.0, side
        centres.append(complex(left + width / 2, -top - side / 2))
        top += side
    return np.array(centres)
