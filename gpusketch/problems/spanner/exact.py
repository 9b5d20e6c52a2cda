"""The program for spanners: a unit of flow for each pair, whose mean length is within its limit.

Some path of the flow is then short enough. Each level also holds a tree of shortest paths from the
first terminal, and saying so is what makes a large stretch tractable.
"""

from itertools import takewhile

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.mip.contracted import ContractedProblem
from gpusketch.mip.formulation import Formulation, Searched
from gpusketch.model.csr import as_matrix
from gpusketch.problems.spanner.corridors import Corridor, corridors
from gpusketch.problems.spanner.solve import limit_of
from gpusketch.runtime.run import Run

_SAMPLE = 12  # terminals
_MIN_COEFFICIENT = 1e-5


def variable_count(instance: ContractedProblem) -> float:
    """Estimate the number of variables from the pairs among a few terminals."""
    count = len(instance.level_index)
    sample = np.unique(np.linspace(0, count - 1, _SAMPLE).astype(int))
    arcs = sum(len(pair.arcs) for pair in corridors(instance, sample))
    return (1 + arcs / (len(sample) * (len(sample) - 1))) * count * (count - 1)


def search(instance: ContractedProblem, start: np.ndarray, cost: float, run: Run) -> Searched:
    return SpannerFormulation(instance, run).search(start, cost)


class SpannerFormulation(Formulation):
    def __init__(self, instance: ContractedProblem, run: Run) -> None:
        terminals, graph = np.arange(len(instance.level_index)), instance.graph
        pairs = list(takewhile(lambda _: not run.expired, corridors(instance, terminals)))
        needs = ((instance.level_index[pair.target], pair.arcs) for pair in pairs)
        super().__init__(instance, needs, run)
        distance = dijkstra(as_matrix(graph), indices=terminals)
        self._limits = limit_of(instance.problem).for_check(distance[:, terminals])
        for pair in pairs:
            if pair.source > 0:
                kept = self.keep[instance.level_index[pair.target], graph.arc_edge[pair.arcs]]
                self.program.at_most(self._route(pair), kept)
        for level_index in instance.level_indices:
            usable = np.flatnonzero(self.keep[level_index, graph.arc_edge] >= 0)
            directed = self.orient(usable, level_index)
            for target in range(1, instance.count(level_index)):
                limit = self._limits[0, target]
                arcs = instance.corridor(graph.arc_length, distance[0], distance[target], limit)
                arcs = np.intersect1d(instance.between(arcs, 0, target), usable)
                flow = self._route(Corridor(0, target, limit, arcs, distance[0]))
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
            count = instance.count(level_index)
            length = np.where(edge_level[graph.arc_edge] >= level_index, graph.arc_length, np.inf)
            distance, parent = dijkstra(
                as_matrix(graph, length), indices=np.arange(count), return_predecessors=True
            )
            if np.triu(distance[:, :count] > self._limits[:count, :count]).any():
                keep = self.keep[level_index]
                self.program.require(
                    1, (0, keep[(edge_level < level_index) & (keep >= 0)], 1), least=1
                )
                return None
            for source in range(count):
                seen = {source}
                for vertex in range(source + 1, count):
                    while vertex not in seen:
                        seen.add(vertex)
                        arc = instance.least_arc(length, parent[source, vertex], vertex)
                        needed[graph.arc_edge[arc]], vertex = level_index, parent[source, vertex]
        return needed
