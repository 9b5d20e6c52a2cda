"""The graph in compressed sparse rows (CSR), on which all algorithms work."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:  # SciPy is slow to import, and reading a file does not need it
    from scipy.sparse import csr_array


class CsrGraph(NamedTuple):
    """An undirected graph, which Numba kernels take as it is.

    Edge `e` joins ``tail[e]`` and ``head[e]`` and is an arc in each direction. The arcs out of
    `v` are ``first_arc[v]:first_arc[v + 1]``. There are no loops; there may be parallel edges.
    Ids are int32 and lengths float64.
    """

    first_arc: np.ndarray
    arc_head: np.ndarray
    arc_length: np.ndarray
    arc_edge: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    length: np.ndarray

    @property
    def vertex_count(self) -> int:
        return len(self.first_arc) - 1

    @property
    def edge_count(self) -> int:
        return len(self.tail)

    @property
    def has_hubs(self) -> bool:
        """Whether edges tend to end at vertices of high degree, so that no search stays local."""
        degree = np.diff(self.first_arc).astype(np.float64)
        return bool(degree @ degree > 20 * len(self.arc_head))

    @property
    def has_exact_sums(self) -> bool:
        """Whether lengths are whole numbers that floats add without rounding."""
        return bool(self.length.sum() < 2**53 and np.array_equal(self.length, self.length.round()))

    @property
    def arc_tail(self) -> np.ndarray:
        return np.repeat(np.arange(self.vertex_count, dtype=np.int32), np.diff(self.first_arc))

    def with_lengths(self, length: np.ndarray) -> "CsrGraph":
        return self._replace(arc_length=length[self.arc_edge], length=length)


def build_csr(
    vertex_count: int, tail: np.ndarray, head: np.ndarray, length: np.ndarray
) -> CsrGraph:
    """Index edges by vertex. They keep their ids, and each vertex lists them in that order."""
    tail, head = (np.require(ends, np.int32, ["C", "W"]) for ends in (tail, head))
    length = np.require(length, np.float64, ["C", "W"])
    ends = np.column_stack([tail, head]).ravel()
    # Sorting plain integers is several times faster than a stable argsort.
    packed = pair_key(ends, np.arange(len(ends), dtype=np.int32))
    packed.sort()
    arcs = packed.astype(np.int32)
    first_arc = np.zeros(vertex_count + 1, dtype=np.int32)
    np.cumsum(np.bincount(ends, minlength=vertex_count), out=first_arc[1:])
    arc_edge = arcs >> 1
    return CsrGraph(first_arc, ends[arcs ^ 1], length[arc_edge], arc_edge, tail, head, length)


def subgraph_of(
    graph: CsrGraph, edges: np.ndarray, keep: np.ndarray
) -> tuple[CsrGraph, np.ndarray]:
    """Return the graph of `edges`, and its vertices: their ends and `keep`, in rising order.

    Edge `i` of the result is ``edges[i]``.
    """
    tail, head = graph.tail[edges], graph.head[edges]
    if 16 * (len(edges) + len(keep)) < graph.vertex_count:
        vertices = distinct(tail, head, keep)
        tail, head = np.searchsorted(vertices, tail), np.searchsorted(vertices, head)
    else:
        present = np.zeros(graph.vertex_count, dtype=bool)
        present[tail] = present[head] = present[keep] = True
        vertices, new_id = np.flatnonzero(present), present.cumsum(dtype=np.int32) - 1
        tail, head = new_id[tail], new_id[head]
    smaller = build_csr(len(vertices), tail, head, graph.length[edges])
    return smaller, vertices.astype(np.int32)


def pair_key(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Pack ordered pairs of ids into int64, which sort by `first`, then `second`."""
    return first.astype(np.int64) << 32 | second


def edge_key(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return the `pair_key` of unordered pairs, with the lower id first."""
    return pair_key(np.minimum(one, other), np.maximum(one, other))


def key_ends(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (keys >> 32).astype(np.int32), keys.astype(np.int32)


def distinct(*ids: np.ndarray) -> np.ndarray:
    """Return the ids that occur, rising. `np.unique` hashes, and takes many times as long."""
    ordered = np.sort(np.concatenate(ids))
    return ordered[np.diff(ordered, prepend=-1) > 0]


def as_matrix(graph: CsrGraph, arc_values: np.ndarray | None = None) -> "csr_array":
    """View the arcs as a matrix for `scipy.sparse.csgraph`, to be read with ``directed=True``.

    Zero lengths and parallel arcs are stored entries, which sparse arithmetic would drop or add.
    `arc_values` replace the lengths, and an infinite one leaves its arc out.
    """
    from scipy.sparse import csr_array

    size, values = graph.vertex_count, graph.arc_length if arc_values is None else arc_values
    return csr_array((values, graph.arc_head, graph.first_arc), shape=(size, size))


def components(graph: CsrGraph) -> np.ndarray:
    """Return the number of each vertex's connected component."""
    from scipy.sparse.csgraph import connected_components

    return connected_components(as_matrix(graph), directed=False)[1]
