"""The program for `k` disjoint paths: flows of `k` units, at most one through any vertex.

The first `k` terminals are joined pair by pair, and each later one to `k` distinct earlier ones.
That implies all pairs (Even), and bounds the cost as well as a flow for every pair would.
"""

from itertools import combinations

import numpy as np

from gpusketch.bounds.instance import Instance
from gpusketch.exact.formulation import Formulation
from gpusketch.run import Run


class ConnectivityFormulation(Formulation):
    def __init__(self, instance: Instance, k: int, run: Run) -> None:
        network, count = instance.network, len(instance.rank)
        every_arc = np.arange(len(network.arc_head))
        super().__init__(instance, [(instance.rank[1], every_arc)], run)
        # A contracted chain between two terminals is a path of its own; a parallel edge is not.
        plain = np.bincount(instance.contraction.chain + 1)[1:] == 1
        pairs = [(later, [earlier]) for earlier, later in combinations(range(min(k, count)), 2)]
        fans = [(later, list(range(later))) for later in range(k, count)]
        self._flows = []
        for source, sinks in pairs + fans:
            arcs = instance.between(every_arc, source, sinks)
            edges, head = network.arc_edge[arcs], network.arc_head[arcs]
            flow = self.flow(arcs, source, sinks, k)
            self.program.at_most(flow, self.keep[instance.rank[source], edges])
            direct = (instance.arc_tail[arcs] == source) & plain[edges]
            limited = (head != sinks[0]) | direct | (source >= k)
            self.program.require(network.vertex_count, (head[limited], flow[limited], 1), most=1)
            self._flows.append((instance.rank[source], edges, flow))

    def read(self, values: np.ndarray) -> np.ndarray:
        grade = self.grade(values)
        needed = np.zeros_like(grade)
        for rank, edges, flow in self._flows:
            np.maximum.at(needed, edges[values[flow] > 1e-6], rank)
        return np.minimum(grade, needed)
