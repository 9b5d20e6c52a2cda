"""Cut a graph into regions with equal shares of a sketch (a graph Voronoi diagram, Erwig 2000)."""

from typing import NamedTuple

import numpy as np

from gpusketch.model.graph.csr import CsrGraph, group_by
from gpusketch.runtime.compiling import kernel


class Groups(NamedTuple):
    """Ids by region. Those in none come first."""

    ids: np.ndarray
    starts: np.ndarray

    @classmethod
    def by(cls, region: np.ndarray, count: int) -> "Groups":
        return cls(*group_by(region + 1, count + 1))

    def of(self, region: int) -> np.ndarray:
        return self.ids[self.starts[region + 1] : self.starts[region + 2]]

    def places(self) -> np.ndarray:
        """Return each id's position within its region."""
        places, sizes = np.empty_like(self.ids), np.diff(self.starts)
        places[self.ids] = np.arange(len(places), dtype=np.int32) - self.starts[:-1].repeat(sizes)
        return places


class Partition(NamedTuple):
    region_count: int
    of_edge: np.ndarray  # its region, or -1 between two
    vertices: Groups
    edges: Groups
    local_vertex: np.ndarray  # its id within its region
    local_edge: np.ndarray


def partition(graph: CsrGraph, is_kept: np.ndarray, count: int, seed: int) -> Partition:
    """Give each vertex to the nearest of `count` seeds, by the number of edges.

    The seeds lie at even steps along a walk of the kept edges, which starts at random.
    """
    rng, (order, queue) = np.random.default_rng(seed), np.empty((2, graph.vertex_count), np.int32)
    roots = graph.tail[is_kept]
    roots = np.roll(roots, rng.integers(len(roots)))
    size = _walk(graph, is_kept, roots, np.zeros(len(order), np.bool_), queue, order)
    seeds = order[((np.arange(count) + rng.random()) * size / count).astype(int)]
    region = np.full(graph.vertex_count, -1, np.int16)
    _grow(graph, seeds, region, queue)
    of_tail = region[graph.tail]
    of_edge = np.where(of_tail == region[graph.head], of_tail, np.int16(-1))
    vertices, edges = Groups.by(region, count), Groups.by(of_edge, count)
    return Partition(count, of_edge, vertices, edges, vertices.places(), edges.places())


@kernel
def _walk(
    graph: CsrGraph,
    is_kept: np.ndarray,
    roots: np.ndarray,
    seen: np.ndarray,
    stack: np.ndarray,
    order: np.ndarray,
) -> int:
    """List the vertices that kept edges lead to, depth first, and return their number."""
    size = 0
    for root in roots:
        stack[0], depth, seen[root] = root, int(not seen[root]), True
        while depth:
            depth -= 1
            vertex = order[size] = stack[depth]
            size += 1
            for arc in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
                head = graph.arc_head[arc]
                if is_kept[graph.arc_edge[arc]] and not seen[head]:
                    stack[depth], seen[head] = head, True
                    depth += 1
    return size


@kernel
def _grow(graph: CsrGraph, seeds: np.ndarray, region: np.ndarray, queue: np.ndarray) -> None:
    front = back = 0
    for number in range(len(seeds)):
        if region[seeds[number]] < 0:
            region[seeds[number]], queue[back] = number, seeds[number]
            back += 1
    while front < back:
        vertex = queue[front]
        front += 1
        for inwards in range(1 + graph.directed):
            first_arc = graph.first_in if inwards else graph.first_arc
            for arc in range(first_arc[vertex], first_arc[vertex + 1]):
                if region[graph.arc_head[arc]] < 0:
                    region[graph.arc_head[arc]], queue[back] = region[vertex], graph.arc_head[arc]
                    back += 1
