"""Lower bounds on distances by the triangle inequality (ALT, Goldberg and Harrelson 2005)."""

import numpy as np

from gpusketch.kernels.dijkstra import new_search, search_rows
from gpusketch.kernels.lanes import new_rows
from gpusketch.model.csr import CsrGraph


class SmallWorldParams:
    """Which graphs count as small worlds, where searches cannot be kept local and are rationed."""

    min_vertices = 2000
    edges_per_vertex = 3.5
    min_edges_to_restrict = 50_000  # past this, fast refinement keeps to the paper's own edges


def is_small_world(graph: CsrGraph) -> bool:
    """Whether the graph is large and so well joined that a search soon reads most of it."""
    dense = graph.edge_count > SmallWorldParams.edges_per_vertex * graph.vertex_count
    return graph.vertex_count > SmallWorldParams.min_vertices and (dense or graph.has_hubs)


def place_landmarks(graph: CsrGraph, terminals: np.ndarray, fewest: int) -> np.ndarray:
    """Return each vertex's distances to far-apart terminals; no rows where they would not help.

    They do not where even the level with the `fewest` terminals has only short paths to find.
    """
    size = graph.vertex_count
    if is_small_world(graph) or size < 4 * fewest:
        return np.zeros((0, 16))
    rows = new_rows(size, np.dtype(np.float64))
    search, everyone, row = new_search(size), np.arange(size, dtype=np.int32), np.empty((1, size))
    nearest, wanted = np.full(len(terminals), np.inf), np.ones(size, np.bool_)
    for lane in range(rows.shape[1]):
        search_rows(graph, search, terminals[[nearest.argmax()]], everyone, wanted, row)
        rows[:, lane] = row[0]
        nearest = np.minimum(nearest, row[0, terminals])
    return rows
