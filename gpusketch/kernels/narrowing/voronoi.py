"""Join the terminals through their Voronoi regions (Mehlhorn 1988).

Every vertex belongs to its nearest terminal. Each edge between two regions gives a path between
their terminals, and a minimum spanning tree of those paths is one of the whole metric closure.
"""

import numpy as np

from gpusketch.kernels.trees import component_roots, spanning_forest, subtree_maxima
from gpusketch.model.graph.csr import CsrGraph, distinct
from gpusketch.runtime.threads import ARCS_PER_CALL, ranges


def voronoi_links(
    graph: CsrGraph, distance: np.ndarray, via: np.ndarray, given: np.ndarray | None = None
) -> np.ndarray:
    """Return the edges of that tree. `via` has each vertex's edge towards its terminal, or -1.

    Regions that the `given` edges join count as one, which saves sorting the edges between them.
    """
    size, below = graph.vertex_count, np.flatnonzero(via >= 0)
    parent = np.arange(size, dtype=np.int32)
    parent[below] ^= graph.tail[via[below]] ^ graph.head[via[below]]
    region = subtree_maxima(parent, np.zeros(size, np.int8))[1]
    if given is not None:
        region = component_roots(graph, given, region)
    border = np.concatenate([
        start + np.flatnonzero(region[graph.tail[start:stop]] != region[graph.head[start:stop]])
        for start, stop in ranges(graph.edge_count, ARCS_PER_CALL // 10)
    ])  # fmt: skip
    tail, head = graph.tail[border], graph.head[border]
    order = np.argsort(distance[tail] + graph.length[border] + distance[head], kind="stable")
    links = order[spanning_forest(size, region[tail[order]], region[head[order]])]
    ends = np.zeros(size, np.int8)
    ends[tail[links]] = ends[head[links]] = 1
    on_paths = (subtree_maxima(parent, ends)[0] > 0) & (via >= 0)
    return distinct(border[links], via[on_paths]).astype(np.int32)
