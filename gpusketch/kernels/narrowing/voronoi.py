"""Join the terminals through their Voronoi regions (Mehlhorn 1988).

Every vertex belongs to its nearest terminal. Each edge between two regions gives a path between
their terminals, and a minimum spanning tree of those paths is one of the whole metric closure.
"""

import numpy as np

from gpusketch.kernels.trees import component_roots, spanning_forest, subtree_maxima
from gpusketch.model.graph.csr import CsrGraph, distinct
from gpusketch.model.graph.csr_kernels import lowest_in_component
from gpusketch.runtime.threads import ARCS_PER_CALL, ranges


class VoronoiParams:
    borders_at_once = 2**20  # about so many edges are sorted
    sample = 2**16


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
    links, most = np.zeros(0, np.int64), 0.0
    while most < np.inf:  # the cheapest borders join most regions, and the rest need no sorting
        border, most = _cheapest_borders(graph, distance, region)
        tail, head = region[graph.tail[border]], region[graph.head[border]]
        chosen = spanning_forest(size, tail, head)
        links = np.append(links, border[chosen])
        if most < np.inf:
            region = lowest_in_component(size, tail[chosen], head[chosen])[region]
    ends = np.zeros(size, np.int8)
    ends[graph.tail[links]] = ends[graph.head[links]] = 1
    on_paths = (subtree_maxima(parent, ends)[0] > 0) & (via >= 0)
    return distinct(links, via[on_paths]).astype(np.int32)


def _cheapest_borders(
    graph: CsrGraph, distance: np.ndarray, region: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return edges between regions, the cheapest first, and the price up to which that is all."""

    def borders(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        edges = edges[region[graph.tail[edges]] != region[graph.head[edges]]]
        return edges, distance[graph.tail[edges]] + graph.length[edges] + distance[
            graph.head[edges]
        ]

    step = 1 + graph.edge_count // VoronoiParams.sample
    sample = np.append(np.sort(borders(np.arange(0, graph.edge_count, step))[1]), np.inf)
    most, found = sample[min(VoronoiParams.borders_at_once // step, len(sample) - 1)], []
    for start, stop in ranges(graph.edge_count, ARCS_PER_CALL // 10):
        edges, price = borders(np.arange(start, stop))
        found.append((edges[price <= most], price[price <= most]))
    edges, price = map(np.concatenate, zip(*found, strict=True))
    return edges[np.argsort(price, kind="stable")], float(most)
