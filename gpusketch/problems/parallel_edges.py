"""Treat parallel edges as one, for problems in which their lengths do not tell them apart."""

from typing import NamedTuple

import numpy as np

from gpusketch.model.graph.csr import CsrGraph, build_csr, pair_key
from gpusketch.model.job.costs import Costs
from gpusketch.model.job.problem import Problem


class SimpleGraph(NamedTuple):
    """A graph with one edge for each joined pair, which costs what its cheapest member does."""

    graph: CsrGraph
    costs: Costs
    pair: np.ndarray  # the new edge of each old one
    cheapest: np.ndarray  # the old edge to use, by row of costs and new edge

    def restrict(self, edge_level: np.ndarray) -> np.ndarray:
        """Give each pair the highest level among its members."""
        highest = np.zeros(self.graph.edge_count, dtype=np.int32)
        np.maximum.at(highest, self.pair, edge_level)
        return highest

    def expand(self, edge_level: np.ndarray) -> np.ndarray:
        """Give each pair's level to the member that is cheapest at that level."""
        kept, whole = np.flatnonzero(edge_level), np.zeros(len(self.pair), dtype=np.int32)
        whole[self.cheapest[self.costs.row[edge_level[kept]], kept]] = edge_level[kept]
        return whole


def simplify(problem: Problem) -> SimpleGraph:
    """Merge the problem's parallel edges, which are numbered next to each other."""
    graph, costs = problem.graph, problem.costs
    opens = np.diff(pair_key(graph.tail, graph.head), prepend=-1) != 0
    first, pair = np.flatnonzero(opens).astype(np.int32), opens.cumsum(dtype=np.int32) - 1
    if opens.all():
        return SimpleGraph(graph, costs, pair, np.broadcast_to(first, costs.base.shape))
    cheapest = np.array([np.lexsort((row, pair))[first] for row in costs.base], dtype=np.int32)
    merged = build_csr(
        graph.vertex_count, graph.tail[first], graph.head[first], graph.length[first]
    )
    base = np.take_along_axis(costs.base, cheapest, axis=1)
    return SimpleGraph(merged, costs._replace(base=base), pair, cheapest)
