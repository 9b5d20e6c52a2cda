"""The program for `k` disjoint paths: flows of `k` units, at most one through any vertex or edge.

They are the solver's flows. Those imply all pairs (Even 1975), and bound the cost as well as a flow
for every pair would.
"""

import numpy as np

from gpusketch.mip.contracted import ContractedProblem
from gpusketch.mip.formulation import Formulation, Searched
from gpusketch.model.graph.csr import edge_key
from gpusketch.problems.connectivity.solve import flows_for, is_by_edges, k_of
from gpusketch.problems.steiner import exact as steiner
from gpusketch.runtime.run import Run


def _is_tree(instance: ContractedProblem) -> bool:
    return all(k_of(instance.problem, level_index) == 1 for level_index in instance.level_indices)


def variable_count(instance: ContractedProblem) -> float:
    if _is_tree(instance):
        return steiner.variable_count(instance)
    return len(flows_for(instance.problem, instance.level_indices)) * len(instance.arc_tail)


def search(instance: ContractedProblem, start: np.ndarray, cost: float, run: Run) -> Searched:
    if _is_tree(instance):
        return steiner.search(instance, start, cost, run)
    return ConnectivityFormulation(instance, run).search(start, cost)


class ConnectivityFormulation(Formulation):
    def __init__(self, instance: ContractedProblem, run: Run) -> None:
        graph, flows = instance.graph, flows_for(instance.problem, instance.level_indices)
        every_arc = np.arange(len(graph.arc_head))
        super().__init__(instance, [(flows[0].level_index, every_arc)], run)
        # A contracted chain between two terminals is a path of its own; a parallel edge is not.
        plain = np.bincount(instance.contraction.chain + 1)[1:] == 1
        bundle = np.where(plain, edge_key(graph.tail, graph.head), -1 - np.arange(len(plain)))
        _, bundle, size = np.unique(bundle, return_inverse=True, return_counts=True)
        self._flows = []
        for source, low, high, level_index, k in flows:
            arcs = instance.between(every_arc, source, sinks := np.arange(low, high))
            edges, head = graph.arc_edge[arcs], graph.arc_head[arcs]
            flow = self.flow(arcs, source, sinks, k)
            self.program.at_most(flow, self.keep[level_index, edges])
            if is_by_edges(instance.problem):
                row, limited = bundle[edges], size[bundle[edges]] > 1
            else:
                direct = (instance.arc_tail[arcs] == source) & plain[edges]
                row, limited = head, (head != low) | direct | (source >= k)
            names, row = np.unique(row[limited], return_inverse=True)
            self.program.require(len(names), (row, flow[limited], 1), most=1)
            self._flows.append((level_index, edges, flow))

    def read(self, values: np.ndarray) -> np.ndarray:
        edge_level = self.edge_level(values)
        needed = np.zeros_like(edge_level)
        for level_index, edges, flow in self._flows:
            np.maximum.at(needed, edges[values[flow] > 1e-6], level_index)
        return np.minimum(edge_level, needed)
