"""The program for trees: a unit of flow from the first terminal to each other, along one direction.

Dual ascent comes first. Its residual costs rule out, for each terminal, the arcs that no path to
it can use in a tree as cheap as the one already known, which is usually most of them.
"""

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.bounds.ascent import ascend
from gpusketch.bounds.instance import Instance
from gpusketch.exact.formulation import Formulation
from gpusketch.run import Run
from gpusketch.tolerance import RELATIVE_TOLERANCE

_ASCENT_ARCS = 1e8


def _useful_arcs(instance: Instance, known_cost: float) -> dict[int, np.ndarray]:
    """Return, for each terminal but the root, its arcs towards the root."""
    ascents = [
        ascend(instance.network, instance.count(rank), instance.increment(rank), 0, _ASCENT_ARCS)
        for rank in instance.ranks
    ]
    bound = sum(ascent.bound for ascent in ascents)
    room = known_cost * (1 + RELATIVE_TOLERANCE) - bound
    residual, arcs = np.zeros(len(instance.arc_tail)), {}
    for rank, ascent in zip(instance.ranks, ascents, strict=True):
        residual = residual + ascent.residual
        matrix = instance.matrix(residual)
        to_root = dijkstra(matrix.T.tocsr(), indices=0)
        for terminal in range(max(1, instance.count(rank + 1)), instance.count(rank)):
            corridor = instance.corridor(
                residual, dijkstra(matrix, indices=terminal), to_root, room
            )
            arcs[terminal] = instance.between(corridor, terminal, 0)
    return arcs


class TreeFormulation(Formulation):
    def __init__(self, instance: Instance, known_cost: float, run: Run) -> None:
        useful = _useful_arcs(instance, known_cost)
        super().__init__(instance, ((instance.rank[t], arcs) for t, arcs in useful.items()), run)
        arcs_above, directed_above = np.zeros(0, dtype=int), np.zeros(0, dtype=int)
        for rank in reversed(instance.ranks):
            own = {t: arcs for t, arcs in useful.items() if instance.rank[t] == rank}
            arcs = np.unique(np.concatenate([arcs_above, *own.values()]))
            directed = self.orient(arcs, rank)
            self.program.at_most(directed_above[arcs_above], directed[arcs_above])
            for terminal, corridor in own.items():
                self.program.at_most(self.flow(corridor, terminal, 0), directed[corridor])
            arcs_above, directed_above = arcs, directed

    def read(self, values: np.ndarray) -> np.ndarray:
        return nested_tree(self.instance, self.grade(values))


def nested_tree(instance: Instance, grade: np.ndarray) -> np.ndarray:
    """Drop the cycles and bare branches that free edges allow. No edge's grade rises."""
    network, kept = instance.network, nx.Graph()
    for edge in np.argsort(grade, kind="stable")[np.count_nonzero(grade == 0) :].tolist():
        kept.add_edge(int(network.tail[edge]), int(network.head[edge]), weight=grade[edge], id=edge)
    tree = nx.maximum_spanning_tree(kept)
    below = np.zeros(network.vertex_count, dtype=np.int32)
    below[: len(instance.rank)] = instance.rank
    needed = np.zeros_like(grade)
    for parent, child in reversed(list(nx.bfs_edges(tree, 0))):
        needed[tree[parent][child]["id"]] = below[child]
        below[parent] = max(below[parent], below[child])
    return needed
