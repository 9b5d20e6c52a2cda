"""Lower bounds on distances by the triangle inequality (ALT, Goldberg and Harrelson 2005)."""

from functools import partial

import numpy as np

from gpusketch.kernels.dijkstra import Search, new_search, search_rows
from gpusketch.kernels.farthest import farthest_first
from gpusketch.kernels.lanes import new_rows
from gpusketch.model.csr import CsrGraph
from gpusketch.runtime.threads import parallel_map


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
    everyone, wanted = np.arange(size, dtype=np.int32), np.ones(size, np.bool_)
    ways, unreached = [graph, graph.reversed()][: 1 + graph.directed], 2 * graph.length.sum()
    count = rows.shape[1] // len(ways)
    chosen = np.resize(farthest_first(graph, terminals, min(count, len(terminals))), count)

    def distances(lane: int, search: Search) -> np.ndarray:
        """With direction, every second lane has minus the distance to the landmark."""
        (number, back), row = divmod(lane, len(ways)), np.empty((1, size))
        search_rows(ways[back], search, chosen[number : number + 1], everyone, wanted, row)
        return np.minimum(row[0], unreached) * (-1 if back else 1)

    for lane, row in enumerate(
        parallel_map(distances, range(rows.shape[1]), partial(new_search, size))
    ):
        rows[:, lane] = row
    return rows
