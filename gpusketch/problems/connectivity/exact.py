"""The program for `k` disjoint paths: flows of `k` units, at most one through any vertex.

The first `k` terminals are joined pair by pair, and each later one to `k` distinct earlier ones.
That implies all pairs (Even 1975), and bounds the cost as well as a flow for every pair would.
"""

from itertools import combinations

import numpy as np

from gpusketch.mip.contracted import ContractedProblem
from gpusketch.mip.formulation import Formulation, Searched
from gpusketch.problems.connectivity.solve import k_of
from gpusketch.problems.steiner import exact as steiner
from gpusketch.runtime.run import Run


def variable_count(instance: ContractedProblem) -> float:
    k, count = k_of(instance.problem), len(instance.level_index)
    if k == 1:
        return steiner.variable_count(instance)
    return (count - 1 + min(k, count) ** 2 // 2) * len(instance.arc_tail)


def search(instance: ContractedProblem, start: np.ndarray, cost: float, run: Run) -> Searched:
    if (k := k_of(instance.problem)) == 1:
        return steiner.search(instance, start, cost, run)
    return ConnectivityFormulation(instance, k, run).search(start, cost)


class ConnectivityFormulation(Formulation):
    def __init__(self, instance: ContractedProblem, k: int, run: Run) -> None:
        graph, count = instance.graph, len(instance.level_index)
        every_arc = np.arange(len(graph.arc_head))
        super().__init__(instance, [(instance.level_index[1], every_arc)], run)
        # A contracted chain between two terminals is a path of its own; a parallel edge is not.
        plain = np.bincount(instance.contraction.chain + 1)[1:] == 1
        pairs = [(later, [earlier]) for earlier, later in combinations(range(min(k, count)), 2)]
        fans = [(later, list(range(later))) for later in range(k, count)]
        self._flows = []
        for source, sinks in pairs + fans:
            arcs = instance.between(every_arc, source, sinks)
            edges, head = graph.arc_edge[arcs], graph.arc_head[arcs]
            flow = self.flow(arcs, source, sinks, k)
            self.program.at_most(flow, self.keep[instance.level_index[source], edges])
            direct = (instance.arc_tail[arcs] == source) & plain[edges]
            limited = (head != sinks[0]) | direct | (source >= k)
            self.program.require(graph.vertex_count, (head[limited], flow[limited], 1), most=1)
            self._flows.append((instance.level_index[source], edges, flow))

    def read(self, values: np.ndarray) -> np.ndarray:
        edge_level = self.edge_level(values)
        needed = np.zeros_like(edge_level)
        for level_index, edges, flow in self._flows:
            np.maximum.at(needed, edges[values[flow] > 1e-6], level_index)
        return np.minimum(edge_level, needed)
