"""Mehlhorn's Steiner tree: within ``2 - 2/|T|`` of the optimum, from one search and no closure.

Every vertex joins its nearest terminal. Each edge between two such regions offers a path between
their terminals, and a spanning tree of those offers is one of the whole metric closure.
"""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.network import Network, as_matrix, distinct
from gpusketch.solvers.protocol import Solver
from gpusketch.solvers.trees import climb, spanning_forest


class VoronoiSolver(Solver):
    def solve(self, rank: int) -> np.ndarray:
        cost, terminals = self.problem.costs.of_rank(rank), self.problem.terminals.at(rank)
        network = self.problem.network.with_lengths(cost)
        distance, parent = self._nearest(network, terminals)
        parent, via = _settle_ties(network, distance, parent)
        region = climb(parent, np.zeros(len(parent), np.int8))[1]
        border = np.flatnonzero(region[network.tail] != region[network.head])
        tail, head = network.tail[border], network.head[border]
        order = np.argsort(distance[tail] + cost[border] + distance[head], kind="stable")
        links = order[spanning_forest(len(parent), region[tail[order]], region[head[order]])]
        ends = np.zeros(len(parent), np.int8)
        ends[tail[links]] = ends[head[links]] = 1
        return distinct(border[links], via[(climb(parent, ends)[0] > 0) & (via >= 0)]).astype(
            np.int32
        )

    def factor(self) -> float:
        return 2 - 2 / len(self.problem.terminals.vertex)

    def _nearest(self, network: Network, terminals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each vertex's distance to the terminals, and the vertex before it or itself."""
        if self.run.backend == "networkx":
            from gpusketch.backends.reference import nearest_terminals

            self.run.used.add("networkx")
            return nearest_terminals(network, terminals)
        self.run.used.add("cpu")
        distance, parent, _ = dijkstra(
            as_matrix(network), indices=terminals, return_predecessors=True, min_only=True
        )
        parent[terminals] = terminals
        return distance, parent


def _settle_ties(
    network: Network, distance: np.ndarray, parent: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each vertex's parent and the edge to it: the first that is tight, on any back end.

    Across a weight of zero only the search's own parent will do, as another might close a cycle.
    """
    here = np.repeat(np.arange(len(parent), dtype=np.int32), np.diff(network.first_arc))
    own, theirs = distance[here], distance[network.arc_head]
    tight = np.flatnonzero(theirs + network.arc_length == own)
    tight = tight[(theirs[tight] < own[tight]) | (network.arc_head[tight] == parent[here[tight]])]
    first = tight[np.diff(here[tight], prepend=-1) > 0]
    parent, via = parent.copy(), np.full(len(parent), -1, np.int32)
    parent[here[first]], via[here[first]] = network.arc_head[first], network.arc_edge[first]
    return parent, via
