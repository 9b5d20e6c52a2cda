"""Draw a tree without crossings: the equal-angle algorithm for unrooted trees (Felsenstein 2004).

Each subtree gets a wedge of its parent's, in proportion to its size, and no two wedges overlap.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order


def equal_angle_layout(matrix: csr_array) -> np.ndarray:
    """Return a point x + iy for each vertex of a tree, with every edge at its given length."""
    count = matrix.shape[0]
    # From the centroid no subtree has over half of the vertices, so every wedge is convex.
    size = _rooted(matrix, 0)[2]
    root = int(np.where(2 * size > count, size, count + 1).argmin())
    order, parent, size = _rooted(matrix, root)
    length = matrix[order[1:], parent[order[1:]]]

    points = np.zeros(count, dtype=complex)
    wedge, free_from = np.full(count, 2 * np.pi), np.zeros(count)
    for vertex, reach in zip(order[1:].tolist(), length.tolist(), strict=True):
        above = parent[vertex]
        wedge[vertex] = wedge[above] * size[vertex] / (size[above] - 1)
        free_from[vertex] = free_from[above]
        free_from[above] += wedge[vertex]
        angle = free_from[vertex] + wedge[vertex] / 2
        points[vertex] = points[above] + reach * np.exp(1j * angle)
    return points


def with_room_for_branches(matrix: csr_array) -> csr_array:
    """Lengthen the edges that carry bushy branches, which need to stand clear of the rest."""
    order, parent, _ = _rooted(matrix, 0)
    degree = np.diff(matrix.indptr)
    leaves = (degree == 1).astype(int)
    for vertex in order[:0:-1].tolist():
        leaves[parent[vertex]] += leaves[vertex]
    one, other = np.repeat(np.arange(len(degree)), degree), matrix.indices
    below = leaves[np.where(parent[one] == other, one, other)]
    # Only an edge at a fork needs the room, or every long path would grow as well.
    room = np.sqrt(np.minimum(below, leaves[0] - below)) * (degree[one] + degree[other] > 5)
    return csr_array((np.maximum(matrix.data, room), other, matrix.indptr), shape=matrix.shape)


def _rooted(matrix: csr_array, root: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the vertices from the root outwards, their parents and their subtrees' sizes."""
    order, parent = breadth_first_order(matrix, root)
    size = np.ones(len(order), dtype=int)
    for vertex in order[:0:-1].tolist():
        size[parent[vertex]] += size[vertex]
    return order, parent, size
