"""Distances between terminals, a block of rows at a time."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.checks.case import BLOCK
from gpusketch.network import Network, as_matrix, subnetwork

# Below this many terminals times edges, SciPy is done before a kernel would have loaded.
PLAIN_WORK = 1e7
_FEW_TERMINALS = 8

# Takes the position of a block's first terminal, and returns its rows from that column on.
Rows = Callable[[int], np.ndarray]


def distance_rows(network: Network, terminals: np.ndarray, alike: int = 1) -> Rows:
    """`alike` is how many networks of this kind would share the loading of a kernel."""
    if network.edge_count < network.vertex_count - 1:
        network, vertices = subnetwork(network, np.arange(network.edge_count), terminals)
        terminals = np.searchsorted(vertices, terminals)
    if len(terminals) > _FEW_TERMINALS and alike * len(terminals) * network.edge_count > PLAIN_WORK:
        from gpusketch.checks.sweeps import Sweeps

        return Sweeps(network, terminals).rows
    matrix = as_matrix(network)
    return lambda start: dijkstra(matrix, indices=terminals[start : start + BLOCK])[
        :, terminals[start:]
    ]
