"""What it is worth to serve each terminal, and which of them a sketch serves."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gpusketch.model.graph.csr import CsrGraph, build_csr, components
from gpusketch.model.job.terminals import Terminals

# A number for each of some terminals, or the name of the column that has them.
AmountsLike = Hashable | Mapping[Any, Any] | pd.Series

# Room for adding the same costs in another order. Far below the usual tolerance, so that a large
# budget is not passed by a cent.
BUDGET_SLACK = 1 + 1e-13


class Prizes(NamedTuple):
    """Without a `budget`, the aim is the least cost plus lost prize; with one, the least loss."""

    value: np.ndarray  # by terminal; infinite for one that must be served
    budget: float | None = None

    @property
    def required(self) -> np.ndarray:
        return np.isinf(self.value)

    @property
    def limit(self) -> float:
        """The highest computed cost that counts as within the budget."""
        return np.inf if self.budget is None else self.budget * BUDGET_SLACK

    def total(self, cost: float, lost: float) -> float:
        """Return what is minimised, for a sketch of this `cost` that forgoes the prizes `lost`."""
        if self.budget is None:
            return cost + lost
        return lost if cost <= self.limit else np.inf

    def served(
        self,
        graph: CsrGraph,
        terminals: Terminals,
        level: np.ndarray,
        built: np.ndarray,
        group: np.ndarray | None = None,
    ) -> np.ndarray:
        """Mark the terminals that the tree serves. `level` and `built` hold level indices by edge.

        Those are the ones joined, on their own level, to the tree's highest terminal: the anchor.
        A level may have no edge, and existing edges may lie anywhere, so the anchor is the terminal
        that is joined to most of what must belong to the tree, and then to most prize. Each `group`
        of terminals has a tree of its own.
        """
        new, level = level > built, np.maximum(level, built)
        vertex, size = terminals.vertex, graph.vertex_count
        worth = np.ones(len(vertex)), np.where(self.required, 0, self.value), self.required
        merit, homes = np.zeros((len(worth), len(vertex))), []
        for level_index in range(1, terminals.top + 1):
            kept, own = level >= level_index, terminals.level_index == level_index
            home = components(build_csr(size, graph.tail[kept], graph.head[kept], level[kept]))
            homes.append(at := home[vertex])
            merit += [np.bincount(at[own], values[own], size)[at] for values in worth]
            bought = graph.tail[new & (level == level_index)]
            merit[-1] += np.bincount(home[bought], minlength=size)[at]
        group = np.zeros(len(vertex), np.intp) if group is None else group
        order = np.lexsort(-merit)
        names, best = np.unique(group[order], return_index=True)
        anchor = order[best][np.searchsorted(names, group)]
        home, row = np.array(homes), terminals.level_index - 1
        return home[row, np.arange(len(vertex))] == home[row, anchor]
