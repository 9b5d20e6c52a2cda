"""The graph in compressed sparse rows (CSR), on which all algorithms work."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:  # SciPy is slow to import, and reading a file does not need it
    from scipy.sparse import csr_array

_LONG_SORT = 40_000  # keys, from which SciPy repays its overhead
_LARGE = 500_000  # edges, from which kernels repay theirs


class SmallWorldParams:
    """Which graphs count as small worlds, besides those with hubs."""

    min_vertices = 2000
    edges_per_vertex = 3.5
    hub_degree = 20.0  # the mean degree at the end of an arc, above which a graph has hubs


class CsrGraph(NamedTuple):
    """A graph as Numba kernels take it. Ids are int32 and lengths float64.

    Edge `e` runs from ``tail[e]`` to ``head[e]``, and back again unless the graph is `directed`.
    The arcs out of `v` are ``first_arc[v]:first_arc[v + 1]``. `first_in` likewise lists those into
    `v`, seen backwards: the same entries if the graph is undirected, and further ones if not.
    There are no loops; there may be parallel edges.
    """

    first_arc: np.ndarray
    arc_head: np.ndarray
    arc_length: np.ndarray
    arc_edge: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    length: np.ndarray
    first_in: np.ndarray
    directed: bool

    @property
    def vertex_count(self) -> int:
        return len(self.first_arc) - 1

    @property
    def edge_count(self) -> int:
        return len(self.tail)

    @property
    def has_hubs(self) -> bool:
        return includes_hubs(np.diff(self.first_arc))

    @property
    def is_small_world(self) -> bool:
        """Whether the graph is large and so well joined that a search soon reads most of it."""
        return is_small_world(self.vertex_count, self.edge_count, self.has_hubs)

    @property
    def has_equal_lengths(self) -> bool:
        """Whether distances only count hops."""
        return bool(self.length.min() == self.length.max())

    @property
    def has_exact_sums(self) -> bool:
        """Whether lengths are whole numbers that floats add without rounding."""
        return bool(self.length.sum() < 2**53) and all(
            np.array_equal(part, part.round())
            for part in np.array_split(self.length, 1 + self.edge_count // _LARGE)
        )

    @property
    def arc_tail(self) -> np.ndarray:
        return np.repeat(np.arange(self.vertex_count, dtype=np.int32), np.diff(self.first_arc))

    def reversed(self) -> "CsrGraph":
        if not self.directed:
            return self
        return build_csr(self.vertex_count, self.head, self.tail, self.length, directed=True)

    def forward_only(self) -> "CsrGraph":
        """Leave out the backward entries, for code that takes the arc arrays whole."""
        arcs = slice(self.first_arc[-1])
        heads, lengths, edges = self.arc_head[arcs], self.arc_length[arcs], self.arc_edge[arcs]
        return self._replace(arc_head=heads, arc_length=lengths, arc_edge=edges)

    def with_lengths(self, length: np.ndarray) -> "CsrGraph":
        return self._replace(arc_length=length[self.arc_edge], length=length)


def includes_hubs(degree: np.ndarray) -> bool:
    """Whether edges tend to end at vertices of high degree, so that no search stays local."""
    return bool(np.square(degree, dtype=float).sum() > SmallWorldParams.hub_degree * degree.sum())


def is_small_world(vertex_count: int, edge_count: int, has_hubs: bool) -> bool:
    dense = edge_count > SmallWorldParams.edges_per_vertex * vertex_count
    return vertex_count > SmallWorldParams.min_vertices and (dense or has_hubs)


def build_csr(
    vertex_count: int,
    tail: np.ndarray,
    head: np.ndarray,
    length: np.ndarray,
    directed: bool = False,
) -> CsrGraph:
    """Index edges by vertex. They keep their ids, and each vertex lists them in that order."""
    tail, head = (np.require(ends, np.int32, ["C", "W"]) for ends in (tail, head))
    length = np.require(length, np.float64, ["C", "W"])
    # The backward entries of a directed graph go under a second copy of each vertex.
    offset = int(vertex_count) * bool(directed)
    if len(tail) >= _LARGE:
        from gpusketch.model.graph.csr_kernels import index_arcs

        first, *entries = index_arcs(vertex_count + offset, tail, head, length, offset)
    else:
        ends = np.column_stack([tail, head]).ravel()
        owner = np.column_stack([tail, head + offset]).ravel() if directed else ends
        arcs, first = group_by(owner, vertex_count + offset)
        entries = [ends[arcs ^ 1], length[arc_edge := arcs >> 1], arc_edge]
    first_arc, first_in = first[: vertex_count + 1], first[offset:]
    arc_head, arc_length, arc_edge = entries
    return CsrGraph(
        first_arc, arc_head, arc_length, arc_edge, tail, head, length, first_in, bool(directed)
    )


def group_by(keys: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the stable order of `keys`, which are in ``0:count``, and where each key starts in it.

    It is a counting sort, which is several times faster than a general one.
    """
    if count <= 2**16 and len(keys) < _LONG_SORT:
        starts = np.zeros(count + 1, np.int32)
        np.cumsum(np.bincount(keys, minlength=count), out=starts[1:])
        return keys.astype(np.uint16).argsort(kind="stable").astype(np.int32), starts
    from scipy.sparse import csr_array

    # Transpose a matrix that has one entry in each row.
    positions = np.arange(len(keys) + 1, dtype=np.int32)
    entries = np.zeros(len(keys), np.bool_), keys.astype(np.int32, copy=False), positions
    columns = csr_array(entries, shape=(len(keys), count)).tocsc()
    return columns.indices.astype(np.int32, copy=False), columns.indptr.astype(np.int32, copy=False)


def positions_of(start: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return the positions in the slices that have these starts and sizes, one after another."""
    return np.repeat(start + sizes - sizes.cumsum(), sizes) + np.arange(sizes.sum())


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
    smaller = build_csr(len(vertices), tail, head, graph.length[edges], graph.directed)
    return smaller, vertices.astype(np.int32)


def pair_key(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Pack ordered pairs of ids into int64, which sort by `first`, then `second`."""
    return first.astype(np.int64) << 32 | second


def edge_key(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return the `pair_key` of unordered pairs, with the lower id first."""
    return pair_key(np.minimum(one, other), np.maximum(one, other))


def ends_key(tail: np.ndarray, head: np.ndarray, directed: bool) -> np.ndarray:
    return pair_key(tail, head) if directed else edge_key(tail, head)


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

    graph, size = graph.forward_only(), graph.vertex_count
    values = graph.arc_length if arc_values is None else arc_values
    return csr_array((values, graph.arc_head, graph.first_arc), shape=(size, size))


def components(graph: CsrGraph, strong: bool = False) -> np.ndarray:
    """Return the number of each vertex's component. Only `strong` ones heed direction."""
    from scipy.sparse.csgraph import connected_components

    if not (strong and graph.directed):
        if graph.edge_count < _LARGE:
            return connected_components(as_matrix(graph), directed=False)[1]
        from gpusketch.model.graph.csr_kernels import lowest_in_component

        lowest = lowest_in_component(graph.vertex_count, graph.tail, graph.head)
        return (lowest == np.arange(len(lowest))).cumsum(dtype=np.int32)[lowest] - 1
    if graph.edge_count >= _LARGE:
        from gpusketch.model.graph.csr_kernels import strong_component_of

        # Most of a large graph is usually one component, which two searches find far sooner.
        hub = int(np.minimum(np.diff(graph.first_arc), np.diff(graph.first_in)).argmax())
        is_giant = strong_component_of(hub, graph.first_arc, graph.first_in, graph.arc_head)
        rest = ~(is_giant[graph.tail] | is_giant[graph.head])
        ends = graph.tail[rest], graph.head[rest]
        part = _strong_components(build_csr(len(is_giant), *ends, graph.length[rest], True))
        return np.unique(np.where(is_giant, part[hub], part), return_inverse=True)[1].astype(
            np.int32
        )
    return _strong_components(graph)


def _strong_components(graph: CsrGraph) -> np.ndarray:
    from scipy.sparse.csgraph import connected_components

    matrix = as_matrix(graph, np.ones(graph.edge_count)).copy()
    matrix.sum_duplicates()  # SciPy's search goes wrong on parallel arcs
    return connected_components(matrix, connection="strong")[1]


def have_path(graph: CsrGraph, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Return whether a path leads from each `source` to the `target` beside it."""
    from scipy.sparse.csgraph import breadth_first_order

    part = components(graph, strong=True)
    source, target = part[source], part[target]
    found = source == target
    if graph.directed and not found.all():
        links = distinct(pair_key(part[graph.tail], part[graph.head]))
        condensed = build_csr(part.max() + 1, *key_ends(links), np.ones(len(links)), directed=True)
        matrix, open_pairs = as_matrix(condensed), np.flatnonzero(~found)
        open_pairs = open_pairs[np.argsort(source[open_pairs])]
        for group in np.split(open_pairs, np.flatnonzero(np.diff(source[open_pairs])) + 1):
            reached = breadth_first_order(matrix, source[group[0]], return_predecessors=False)
            found[group] = np.isin(target[group], reached)
    return found
