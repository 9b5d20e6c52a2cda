"""Treat parallel edges as one, for problems in which their lengths do not tell them apart."""

from typing import NamedTuple

import numpy as np

from gpusketch.costs import Costs
from gpusketch.network import Network, build_network
from gpusketch.problem import Problem


class Simple(NamedTuple):
    """A network with one edge for each joined pair, which costs what its cheapest member does."""

    network: Network
    costs: Costs
    pair: np.ndarray  # the new edge of each old one
    cheapest: np.ndarray  # the old edge to use, by row of costs and new edge

    def restrict(self, grade: np.ndarray) -> np.ndarray:
        """Give each pair the highest grade among its members."""
        highest = np.zeros(self.network.edge_count, dtype=np.int32)
        np.maximum.at(highest, self.pair, grade)
        return highest

    def expand(self, grade: np.ndarray) -> np.ndarray:
        """Give each pair's grade to the member that is cheapest at that grade."""
        kept, whole = np.flatnonzero(grade), np.zeros(len(self.pair), dtype=np.int32)
        whole[self.cheapest[self.costs.row[grade[kept]], kept]] = grade[kept]
        return whole


def simplify(problem: Problem) -> Simple:
    """Merge the problem's parallel edges, which are numbered next to each other."""
    network, costs = problem.network, problem.costs
    opens = (np.diff(network.tail, prepend=-1) != 0) | (np.diff(network.head, prepend=-1) != 0)
    first, pair = np.flatnonzero(opens).astype(np.int32), opens.cumsum(dtype=np.int32) - 1
    if opens.all():
        return Simple(network, costs, pair, np.broadcast_to(first, costs.base.shape))
    cheapest = np.array([np.lexsort((row, pair))[first] for row in costs.base], dtype=np.int32)
    merged = build_network(
        network.vertex_count, network.tail[first], network.head[first], network.length[first]
    )
    base = np.take_along_axis(costs.base, cheapest, axis=1)
    return Simple(merged, costs._replace(base=base), pair, cheapest)
