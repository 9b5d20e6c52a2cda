"""The shortest-path heuristic for Steiner trees (Takahashi and Matsuyama 1980), along arcs.

One Dijkstra search runs throughout. Each terminal that it settles joins the tree by its path, whose
vertices go back into the queue at distance 0.
"""

import numpy as np

from gpusketch.kernels import dijkstra
from gpusketch.kernels.dijkstra import WORK, Search, new_search, next_key, other_end
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.runtime.compiling import int32, kernel
from gpusketch.runtime.threads import ARCS_PER_CALL


def grow_tree(graph: CsrGraph, terminals: np.ndarray) -> np.ndarray:
    """Return the edges of a tree out of the first terminal. It must have a path to all others."""
    waiting, kept = np.zeros(graph.vertex_count, np.bool_), np.zeros(graph.edge_count, np.bool_)
    waiting[terminals[1:]] = True
    search, left, root = new_search(graph.vertex_count), len(terminals) - 1, int(terminals[0])
    while left:
        left, root = _grow(graph, search, waiting, kept, root, left), -1
    return np.flatnonzero(kept).astype(np.int32)


@kernel
def _grow(
    graph: CsrGraph, search: Search, waiting: np.ndarray, kept: np.ndarray, root: int, left: int
) -> int:
    if root >= 0:
        dijkstra.restart(search, int32(root))
    search.counters[WORK] = 0
    while left and search.counters[WORK] < ARCS_PER_CALL:
        if next_key(search) == np.inf:
            return 0
        vertex = dijkstra.settle(graph, search)
        if waiting[vertex]:
            waiting[vertex], left = False, left - 1
            while search.via[vertex] >= 0:
                edge = search.via[vertex]
                kept[edge] = True
                dijkstra.label(search, vertex, 0.0, int32(-1), 0.0)
                vertex = other_end(graph, edge, vertex)
    return left
