"""Check a solution of the contracted problem by Dijkstra's search, with no solver's tolerance."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.mip.contracted import ContractedProblem
from gpusketch.model.graph.csr import as_matrix, distinct
from gpusketch.problems.spanner.bounds.corridors import pairs_of
from gpusketch.problems.spanner.solve import limit_of


class PairCheck:
    """`distance` has a row for each source, which is every terminal if `symmetric`."""

    def __init__(self, instance: ContractedProblem) -> None:
        self._instance, self.pairs = instance, pairs_of(instance)
        self.symmetric = instance.problem.terminals.pairs is None and not instance.graph.directed
        self._sources = distinct(self.pairs.first, np.zeros(1, int))
        if self.symmetric:
            self._sources = np.arange(instance.count(1))
        self.distance = dijkstra(as_matrix(instance.graph), indices=self._sources)

    def needed(self, edge_level: np.ndarray) -> np.ndarray | None:
        """Return the levels that the pairs' shortest paths need, or None if one is too long."""
        needed = np.zeros_like(edge_level)
        for level_index in self._instance.level_indices:
            if (edges := self.paths(edge_level, level_index)) is None:
                return None
            needed[edges] = level_index
        return needed

    def paths(self, edge_level: np.ndarray, level_index: int) -> list[int] | None:
        """Return the edges of one level's shortest paths, or None if one is too long."""
        instance, graph = self._instance, self._instance.graph
        first, second, _ = self.pairs.where(self.pairs.level_index >= level_index)
        row = self._sources.searchsorted(first)
        length = np.where(edge_level[graph.arc_edge] >= level_index, graph.arc_length, np.inf)
        matrix, limit = as_matrix(graph, length), limit_of(instance.problem, level_index)
        distance, parent = dijkstra(matrix, indices=self._sources, return_predecessors=True)
        if (distance[row, second] > limit.for_check(self.distance[row, second])).any():
            return None
        seen, steps = set(), set()
        for index, vertex in zip(row.tolist(), second.tolist(), strict=True):
            while (before := parent[index, vertex]) >= 0 and (index, vertex) not in seen:
                seen.add((index, vertex))
                steps.add((before, vertex))
                vertex = before
        return [graph.arc_edge[instance.least_arc(length, *step)] for step in steps]
