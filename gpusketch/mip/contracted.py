"""A problem as lower bounds and exact solvers take it: without dead ends or chains."""

import numpy as np
from numpy.typing import ArrayLike

from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.model.job.problem import Problem


class ContractedProblem:
    """The terminals are the vertices 0, 1, 2, ..., from the highest level down."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.contraction = problem, TerminalGraph.of(problem).contracted
        self.graph = self.contraction.graph.forward_only()
        self.costs = self.contraction.costs(problem.costs)
        self.arc_tail = self.graph.arc_tail
        self.level_index = problem.terminals.level_index  # by terminal
        self.level_indices = range(1, problem.terminals.top + 1)

    def count(self, level_index: int) -> int:
        """Return the number of terminals of `level_index` and above."""
        return len(self.problem.terminals.at(level_index))

    def price(self, level_index: int) -> np.ndarray:
        """Return what each edge costs at `level_index`."""
        return self.costs.scale[level_index] * self.costs.at_level(level_index)

    def increment(self, level_index: int) -> np.ndarray:
        """Return what each edge costs at `level_index` more than at the level below."""
        return self.price(level_index) - self.price(level_index - 1)

    def least_arc(self, arc_values: np.ndarray, tail: int, head: int) -> int:
        """Return the lightest of the parallel arcs from `tail` to `head`."""
        arcs = np.arange(*self.graph.first_arc[tail : tail + 2])
        arcs = arcs[self.graph.arc_head[arcs] == head]
        return int(arcs[arc_values[arcs].argmin()])

    def corridor(
        self, arc_values: np.ndarray, near: np.ndarray, far: np.ndarray, limit: float
    ) -> np.ndarray:
        """Return the arcs on walks within `limit`, given distances from the start and the end."""
        through = near[self.arc_tail] + arc_values + far[self.graph.arc_head]
        return np.flatnonzero(through <= limit)

    def between(self, arcs: np.ndarray, source: int, sinks: ArrayLike) -> np.ndarray:
        """Drop the arcs that enter `source` or leave one of `sinks`."""
        return arcs[(self.graph.arc_head[arcs] != source) & ~np.isin(self.arc_tail[arcs], sinks)]
