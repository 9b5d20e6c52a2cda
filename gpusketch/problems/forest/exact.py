"""The program for forests: that for spanners with no limit, and no cycle with existing edges."""

import numpy as np

from gpusketch.mip.contracted import ContractedProblem
from gpusketch.mip.formulation import Searched
from gpusketch.problems.spanner.exact.search import SpannerFormulation
from gpusketch.problems.steiner.acyclic import forbid_cycle
from gpusketch.runtime.run import Run


def search(instance: ContractedProblem, start: np.ndarray, cost: float, run: Run) -> Searched:
    return ForestFormulation(instance, run).search(start, cost)


class ForestFormulation(SpannerFormulation):
    def read(self, values: np.ndarray) -> np.ndarray | None:
        edge_level = super().read(values)
        if edge_level is None or self.instance.graph.directed:
            return edge_level
        return None if forbid_cycle(self, edge_level) else edge_level
