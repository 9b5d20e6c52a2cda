"""The program for spanners: a unit of flow for each demand, whose mean length is within its limit.

Some path of the flow is then short enough. Where all pairs count, each level also holds a tree of
such paths from the first terminal, and saying so is what makes a large stretch tractable.
"""

from itertools import takewhile

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.mip.contracted import ContractedProblem
from gpusketch.mip.formulation import Formulation, Searched
from gpusketch.model.csr import as_matrix, distinct
from gpusketch.problems.spanner.corridors import Corridor, corridors, pairs_of
from gpusketch.problems.spanner.solve import limit_of
from gpusketch.runtime.run import Run

_SAMPLE = 12  # terminals
_MIN_COEFFICIENT = 1e-5


def variable_count(instance: ContractedProblem) -> float:
    """Estimate the number of variables from a sample of the pairs."""
    count, listed = instance.count(1), instance.problem.terminals.pairs
    total = len(listed.first) if listed else count * (count - 1)
    sample = pairs_of(instance, np.unique(np.linspace(0, count - 1, _SAMPLE).astype(int)))
    if listed:
        sample = listed.where(np.unique(np.linspace(0, total - 1, _SAMPLE).astype(int)))
    arcs = sum(len(pair.arcs) for pair in corridors(instance, sample))
    counted_twice = not listed and not instance.graph.directed
    return (1 + arcs / len(sample.first) / (1 + counted_twice)) * total


def search(instance: ContractedProblem, start: np.ndarray, cost: float, run: Run) -> Searched:
    return SpannerFormulation(instance, run).search(start, cost)


class SpannerFormulation(Formulation):
    def __init__(self, instance: ContractedProblem, run: Run) -> None:
        self._pairs = pairs_of(instance)
        demands = list(takewhile(lambda _: not run.expired, corridors(instance, self._pairs)))
        super().__init__(instance, ((x.level_index, x.arcs) for x in demands), run)
        self._sources, graph = distinct(self._pairs.first, np.zeros(1, int)), instance.graph
        as_trees = instance.problem.terminals.pairs is None and not graph.directed
        if as_trees:
            self._sources = np.arange(instance.count(1))
        self._distance = dijkstra(as_matrix(graph), indices=self._sources)
        for demand in demands:
            if demand.source > 0 or not as_trees:
                kept = self.keep[demand.level_index, graph.arc_edge[demand.arcs]]
                self.program.at_most(self._route(demand), kept)
        for level_index in instance.level_indices if as_trees else ():
            self._add_tree(level_index)

    def _add_tree(self, level_index: int) -> None:
        instance, graph, distance = self.instance, self.instance.graph, self._distance
        usable = np.flatnonzero(self.keep[level_index, graph.arc_edge] >= 0)
        directed, count = self.orient(usable, level_index), instance.count(level_index)
        limits = limit_of(instance.problem, level_index).for_check(distance[0, :count])
        for target in range(1, count):
            arcs = instance.corridor(
                graph.arc_length, distance[0], distance[target], limits[target]
            )
            arcs = np.intersect1d(instance.between(arcs, 0, target), usable)
            flow = self._route(Corridor(0, target, level_index, limits[target], arcs, distance[0]))
            self.program.at_most(flow, directed[arcs])

    def _route(self, pair: Corridor) -> np.ndarray:
        flow = self.flow(pair.arcs, pair.source, pair.target)
        if pair.limit > 0:
            share = self.instance.graph.arc_length[pair.arcs] / pair.limit
            # Coefficients near HiGHS's tolerance mislead its presolve. `read` counts them again.
            share[share < _MIN_COEFFICIENT] = 0
            self.program.require(1, (0, flow, share), most=1)
        return flow

    def read(self, values: np.ndarray) -> np.ndarray | None:
        instance, graph, edge_level = self.instance, self.instance.graph, self.edge_level(values)
        needed = np.zeros_like(edge_level)
        for level_index in instance.level_indices:
            first, second, _ = self._pairs.where(self._pairs.level_index >= level_index)
            row = self._sources.searchsorted(first)
            length = np.where(edge_level[graph.arc_edge] >= level_index, graph.arc_length, np.inf)
            matrix, limit = as_matrix(graph, length), limit_of(instance.problem, level_index)
            distance, parent = dijkstra(matrix, indices=self._sources, return_predecessors=True)
            if (distance[row, second] > limit.for_check(self._distance[row, second])).any():
                keep = self.keep[level_index]
                left_out = keep[(edge_level < level_index) & (keep >= 0)]
                self.program.require(1, (0, left_out, 1), least=1)
                return None
            seen = set()
            for index, vertex in zip(row.tolist(), second.tolist(), strict=True):
                while (before := parent[index, vertex]) >= 0 and (index, vertex) not in seen:
                    seen.add((index, vertex))
                    arc = instance.least_arc(length, before, vertex)
                    needed[graph.arc_edge[arc]], vertex = level_index, before
        return needed
