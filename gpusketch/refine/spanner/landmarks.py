"""Lower bounds on distances from the triangle inequality (Goldberg and Harrelson's landmarks)."""

import numpy as np

from gpusketch.backends.cpu.hierarchy import search_rows
from gpusketch.kernels.dijkstra import new_search
from gpusketch.kernels.lanes import new_rows
from gpusketch.network import Network


def is_small_world(network: Network) -> bool:
    """Whether the graph is large and so well joined that a search soon reads most of it."""
    dense = network.edge_count > 3.5 * network.vertex_count
    return network.vertex_count > 2000 and (dense or network.has_hubs)


def place_landmarks(network: Network, terminals: np.ndarray, fewest: int) -> np.ndarray:
    """Return each vertex's distances to far-apart terminals; no rows where they would not help.

    They do not where even the level with the `fewest` terminals has only short paths to find.
    """
    size = network.vertex_count
    if is_small_world(network) or size < 4 * fewest:
        return np.zeros((0, 16))
    rows = new_rows(size, np.dtype(np.float64))
    search, everyone, row = new_search(size), np.arange(size, dtype=np.int32), np.empty((1, size))
    nearest, wanted = np.full(len(terminals), np.inf), np.ones(size, np.bool_)
    for lane in range(rows.shape[1]):
        search_rows(network, search, terminals[[nearest.argmax()]], everyone, wanted, row)
        rows[:, lane] = row[0]
        nearest = np.minimum(nearest, row[0, terminals])
    return rows
