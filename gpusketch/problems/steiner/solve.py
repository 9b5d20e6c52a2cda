"""A Steiner tree within ``2 - 2/|T|`` of the optimum, from one search (Mehlhorn 1988).

Every vertex joins the Voronoi region of its nearest terminal. Each edge between two regions gives
a path between their terminals, and a minimum spanning tree of those is one of the whole closure.
"""

import numpy as np

from gpusketch.backends import nearest_terminals
from gpusketch.kernels.trees import spanning_forest, subtree_maxima
from gpusketch.model.graph.csr import CsrGraph, distinct
from gpusketch.problems.kind import Solver
from gpusketch.runtime.run import Run


class VoronoiSolver(Solver):
    def solve(self, level_index: int) -> np.ndarray:
        cost = self.problem.costs.at_level(level_index)
        graph = self.problem.graph.with_lengths(cost)
        return voronoi_tree(graph, self.problem.terminals.at(level_index), self.run)

    def factor(self) -> float:
        return 2 - 2 / len(self.problem.terminals.vertex)


def voronoi_tree(graph: CsrGraph, terminals: np.ndarray, run: Run) -> np.ndarray:
    """Return the edges of Mehlhorn's tree."""
    distance, parent = nearest_terminals(graph, terminals, run)
    parent, via = _settle_ties(graph, distance, parent)
    region = subtree_maxima(parent, np.zeros(len(parent), np.int8))[1]
    border = np.flatnonzero(region[graph.tail] != region[graph.head])
    tail, head = graph.tail[border], graph.head[border]
    order = np.argsort(distance[tail] + graph.length[border] + distance[head], kind="stable")
    links = order[spanning_forest(len(parent), region[tail[order]], region[head[order]])]
    ends = np.zeros(len(parent), np.int8)
    ends[tail[links]] = ends[head[links]] = 1
    on_paths = (subtree_maxima(parent, ends)[0] > 0) & (via >= 0)
    return distinct(border[links], via[on_paths]).astype(np.int32)


def _settle_ties(
    graph: CsrGraph, distance: np.ndarray, parent: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each vertex's parent and the edge to it: the first that is tight, on any back end.

    Across a weight of zero only the search's own parent will do, as another might close a cycle.
    """
    here = graph.arc_tail
    own, theirs = distance[here], distance[graph.arc_head]
    tight = np.flatnonzero(theirs + graph.arc_length == own)
    tight = tight[(theirs[tight] < own[tight]) | (graph.arc_head[tight] == parent[here[tight]])]
    first = tight[np.diff(here[tight], prepend=-1) > 0]
    parent, via = parent.copy(), np.full(len(parent), -1, np.int32)
    parent[here[first]], via[here[first]] = graph.arc_head[first], graph.arc_edge[first]
    return parent, via
