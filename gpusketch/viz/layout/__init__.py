"""Place vertices that have no coordinates: each component by itself, then side by side."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from gpusketch.model.graph.csr import edge_key, key_ends
from gpusketch.model.graph.graph import Graph
from gpusketch.viz.layout.pivots import pivot_layout
from gpusketch.viz.layout.stress import StressParams, stress_layout
from gpusketch.viz.layout.tree import equal_angle_layout, with_room_for_branches


class LayoutParams:
    """Wider ranges of length follow the weights more closely, and leave names less room."""

    components = 200  # any further ones are drawn as circles
    small_lengths = (0.8, 1.5)  # times the median weight
    large_lengths = (0.05, 50)


def compute_layout(
    count: int, tail: np.ndarray, head: np.ndarray, weight: np.ndarray
) -> np.ndarray:
    """Return x and y for `count` vertices, the same whatever the order of the edges."""
    matrix = _adjacency(count, tail, head, _lengths(weight))
    _, component = connected_components(matrix, directed=False)
    sizes = np.bincount(component)
    largest_first = np.argsort(-sizes, kind="stable")
    members = np.argsort(component, kind="stable")
    first = np.cumsum(sizes) - sizes

    # A point is the complex number x + iy, and each component starts in the unit disc.
    points = np.empty(count, dtype=complex)
    turn = (np.arange(count) - np.repeat(first, sizes)) / np.repeat(sizes, sizes)
    points[members] = np.exp(2j * np.pi * turn) * (np.repeat(sizes, sizes) > 1)
    radius, centre = np.sqrt(sizes - 1) / 2, np.empty(len(sizes), dtype=complex)
    for part in largest_first[: LayoutParams.components]:
        if sizes[part] > 3:
            inside = members[first[part] : first[part] + sizes[part]]
            own = matrix[inside][:, inside]
            points[inside] = placed = _upright(_place(own, sizes[part] / count))
            # Edges are about 1 long in every component.
            radius[part] = 1 / np.abs(np.subtract(*placed[np.array(own.nonzero())])).mean()

    widest_first = np.argsort(-radius, kind="stable")
    centre[widest_first] = _pack(2.1 * radius[widest_first] + 1.5)
    points = points * radius[component] + centre[component]
    return np.column_stack([points.real, points.imag])


def fill_gaps(graph: Graph, xy: np.ndarray) -> np.ndarray:
    """Move each vertex without coordinates among its neighbours, if a path leads to any with."""
    known = np.isfinite(xy).all(axis=1)
    if known.all():
        return xy
    matrix = _adjacency(graph.vertex_count, graph.source, graph.target, np.ones(len(graph.source)))
    *_, nearest = dijkstra(
        matrix, indices=np.flatnonzero(known), min_only=True, return_predecessors=True
    )
    xy = np.where(nearest[:, np.newaxis] >= 0, xy[nearest.clip(min=0)], np.nan)
    gaps = np.flatnonzero(~known & (nearest >= 0))
    neighbours = matrix[gaps]
    for _ in range(30):
        xy[gaps] = neighbours @ xy / np.diff(neighbours.indptr)[:, np.newaxis]
    return xy


def _adjacency(count: int, tail: np.ndarray, head: np.ndarray, length: np.ndarray) -> csr_array:
    """Return a symmetric matrix with the least length of each pair that is joined."""
    rows = np.argsort(length, kind="stable")
    rows = rows[tail[rows] != head[rows]]
    keys, first = np.unique(edge_key(tail[rows], head[rows]), return_index=True)
    upper = csr_array((length[rows[first]], key_ends(keys)), shape=(count, count))
    return (upper + upper.T).tocsr()


def _lengths(weight: np.ndarray) -> np.ndarray:
    """Return the weights, kept within a range that can be drawn, or else hops."""
    weight = np.nan_to_num(weight, posinf=0, neginf=0)
    if not (weight > 0).any():
        return np.ones(len(weight))
    return (weight / np.median(weight[weight > 0])).clip(*LayoutParams.large_lengths)


def _place(matrix: csr_array, share: float) -> np.ndarray:
    """Lay out a connected graph, which may spend this `share` of the work."""
    count = matrix.shape[0]
    is_tree = matrix.nnz == 2 * (count - 1)
    start = equal_angle_layout if is_tree else pivot_layout
    if count > StressParams.vertices:
        return start(matrix)
    # The edges of a hub are longer, so that its neighbours have room around it.
    degree = np.diff(matrix.indptr)
    room = (np.sqrt(np.repeat(degree, degree)) + np.sqrt(degree[matrix.indices])) / np.sqrt(8)
    matrix.data = matrix.data.clip(*LayoutParams.small_lengths) * room.clip(min=1)
    if is_tree:
        matrix = with_room_for_branches(matrix)
    return stress_layout(matrix, start(matrix), share)


def _upright(points: np.ndarray) -> np.ndarray:
    """Turn the longest axis level, and fit the points in the square from -1 - i to 1 + i."""
    points = points - points.mean()
    points *= np.exp(-0.5j * np.angle(np.sum(points**2)))
    points -= complex(*((axis.max() + axis.min()) / 2 for axis in (points.real, points.imag)))
    return points / max(points.real.max(), points.imag.max())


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
