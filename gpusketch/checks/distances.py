"""Distances between terminals, a block of rows at a time."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.network import Network, as_matrix


def distance_rows(network: Network, terminals: np.ndarray) -> Callable[[int, int], np.ndarray]:
    matrix = as_matrix(network)
    return lambda start, stop: dijkstra(matrix, indices=terminals[start:stop])[:, terminals]
