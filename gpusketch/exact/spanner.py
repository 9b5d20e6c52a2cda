"""The program for spanners: a unit of flow for each pair, whose mean length is within its limit.

Some path of the flow is then short enough. Each rank also holds a tree of shortest paths from the
first terminal, and saying so is what makes a large stretch tractable.
"""

from itertools import takewhile
from typing import cast

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.bounds.corridors import Corridor, corridors
from gpusketch.bounds.instance import Instance
from gpusketch.constraints import Spanner
from gpusketch.exact.formulation import Formulation
from gpusketch.limits import allowed
from gpusketch.network import as_matrix
from gpusketch.run import Run
from gpusketch.tolerance import CHECK_SLACK

_SAMPLE = 12
_LEAST_SHARE = 1e-5


def estimate(instance: Instance) -> float:
    """Estimate the number of variables from the pairs among a few terminals."""
    count = len(instance.rank)
    sample = np.unique(np.linspace(0, count - 1, _SAMPLE).astype(int))
    spanner = cast(Spanner, instance.problem.constraint)
    arcs = sum(len(pair.arcs) for pair in corridors(instance, spanner, sample))
    return (1 + arcs / (len(sample) * (len(sample) - 1))) * count * (count - 1)


class SpannerFormulation(Formulation):
    def __init__(self, instance: Instance, run: Run) -> None:
        spanner = cast(Spanner, instance.problem.constraint)
        terminals, network = np.arange(len(instance.rank)), instance.network
        pairs = list(takewhile(lambda _: not run.expired, corridors(instance, spanner, terminals)))
        super().__init__(instance, ((instance.rank[pair.target], pair.arcs) for pair in pairs), run)
        distance = dijkstra(as_matrix(network), indices=terminals)
        self._limits = allowed(spanner, distance[:, terminals]) * CHECK_SLACK
        for pair in pairs:
            if pair.source > 0:
                edges = network.arc_edge[pair.arcs]
                self.program.at_most(
                    self._route(pair), self.keep[instance.rank[pair.target], edges]
                )
        for rank in instance.ranks:
            usable = np.flatnonzero(self.keep[rank, network.arc_edge] >= 0)
            directed = self.orient(usable, rank)
            for target in range(1, instance.count(rank)):
                limit = self._limits[0, target]
                arcs = instance.corridor(network.arc_length, distance[0], distance[target], limit)
                arcs = np.intersect1d(instance.between(arcs, 0, target), usable)
                flow = self._route(Corridor(0, target, limit, arcs, distance[0]))
                self.program.at_most(flow, directed[arcs])

    def _route(self, pair: Corridor) -> np.ndarray:
        flow = self.flow(pair.arcs, pair.source, pair.target)
        if pair.limit > 0:
            share = self.instance.network.arc_length[pair.arcs] / pair.limit
            # Coefficients near HiGHS's tolerance mislead its presolve. `read` counts them again.
            share[share < _LEAST_SHARE] = 0
            self.program.require(1, (0, flow, share), most=1)
        return flow

    def read(self, values: np.ndarray) -> np.ndarray | None:
        instance, network, grade = self.instance, self.instance.network, self.grade(values)
        needed = np.zeros_like(grade)
        for rank in instance.ranks:
            count = instance.count(rank)
            length = np.where(grade[network.arc_edge] >= rank, network.arc_length, np.inf)
            distance, parent = dijkstra(
                instance.matrix(length), indices=np.arange(count), return_predecessors=True
            )
            if np.triu(distance[:, :count] > self._limits[:count, :count]).any():
                left_out = self.keep[rank, (grade < rank) & (self.keep[rank] >= 0)]
                self.program.require(1, (0, left_out, 1), least=1)
                return None
            for source in range(count):
                seen = {source}
                for vertex in range(source + 1, count):
                    while vertex not in seen:
                        seen.add(vertex)
                        arc = instance.least_arc(length, parent[source, vertex], vertex)
                        needed[network.arc_edge[arc]], vertex = rank, parent[source, vertex]
        return needed
