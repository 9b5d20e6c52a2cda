"""A Steiner tree within ``2 - 2/|T|`` of the optimum, from one search (Mehlhorn 1988)."""

import numpy as np

from gpusketch.backends import nearest_terminals
from gpusketch.kernels.narrowing.voronoi import voronoi_links
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.model.job.problem import Problem
from gpusketch.problems.kind import Solver
from gpusketch.problems.narrowing import is_worth_narrowing, narrowed, near_terminals
from gpusketch.runtime.run import Run


class VoronoiSolver(Solver):
    def solve(self, level_index: int) -> np.ndarray:
        cost = self.problem.costs.at_level(level_index)
        graph = self.problem.graph.with_lengths(cost)
        return voronoi_tree(graph, self.problem.terminals.at(level_index), self.run)

    def factor(self) -> float:
        return 2 - 2 / len(self.problem.terminals.vertex)


def narrow(problem: Problem, run: Run) -> Problem:
    if not is_worth_narrowing(problem.graph):
        return problem
    return narrowed(problem, near_terminals(problem))


def voronoi_tree(graph: CsrGraph, terminals: np.ndarray, run: Run) -> np.ndarray:
    """Return the edges of Mehlhorn's tree."""
    distance, parent = nearest_terminals(graph, terminals, run)
    return voronoi_links(graph, distance, _settle_ties(graph, distance, parent))


def _settle_ties(graph: CsrGraph, distance: np.ndarray, parent: np.ndarray) -> np.ndarray:
    """Return each vertex's edge towards its terminal: the first that is tight, on any back end.

    Across a weight of zero only the search's own parent will do, as another might close a cycle.
    """
    here = graph.arc_tail
    own, theirs = distance[here], distance[graph.arc_head]
    tight = np.flatnonzero(theirs + graph.arc_length == own)
    tight = tight[(theirs[tight] < own[tight]) | (graph.arc_head[tight] == parent[here[tight]])]
    first = tight[np.diff(here[tight], prepend=-1) > 0]
    via = np.full(len(parent), -1, np.int32)
    via[here[first]] = graph.arc_edge[first]
    return via
