"""A problem as bounds and exact solvers take it: no dead ends or chains, terminals first."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from gpusketch.costs import Costs
from gpusketch.kernels.contraction import Contraction, contract
from gpusketch.network import Network
from gpusketch.problem import Problem


@dataclass(frozen=True, eq=False)
class Instance:
    """The terminals are the vertices 0, 1, 2, ..., from the highest rank down."""

    problem: Problem

    @cached_property
    def contraction(self) -> Contraction:
        return contract(self.problem.network, self.problem.terminals.vertex)

    @cached_property
    def costs(self) -> Costs:
        return self.contraction.costs(self.problem.costs)

    @property
    def network(self) -> Network:
        return self.contraction.network

    @property
    def rank(self) -> np.ndarray:
        """The rank of each terminal."""
        return self.problem.terminals.rank

    @property
    def ranks(self) -> range:
        return range(1, self.problem.terminals.top + 1)

    @cached_property
    def arc_tail(self) -> np.ndarray:
        return np.repeat(np.arange(self.network.vertex_count), np.diff(self.network.first_arc))

    def count(self, rank: int) -> int:
        """Return the number of terminals of `rank` and above."""
        return len(self.problem.terminals.at(rank))

    def price(self, rank: int) -> np.ndarray:
        """Return what each edge costs at `rank`."""
        return self.costs.scale[rank] * self.costs.of_rank(rank)

    def increment(self, rank: int) -> np.ndarray:
        """Return what each edge costs at `rank` over its cost at the rank below."""
        return self.price(rank) - self.price(rank - 1)

    def matrix(self, arc_values: np.ndarray) -> csr_array:
        """Return the arcs for `scipy.sparse.csgraph`; an infinite value leaves an arc out."""
        network = self.network
        shape = (network.vertex_count,) * 2
        return csr_array((arc_values, network.arc_head, network.first_arc), shape=shape)

    def least_arc(self, arc_values: np.ndarray, tail: int, head: int) -> int:
        """Return the least of the parallel arcs from `tail` to `head`."""
        arcs = np.arange(*self.network.first_arc[tail : tail + 2])
        arcs = arcs[self.network.arc_head[arcs] == head]
        return int(arcs[arc_values[arcs].argmin()])

    def corridor(
        self, arc_values: np.ndarray, near: np.ndarray, far: np.ndarray, limit: float
    ) -> np.ndarray:
        """Return the arcs on walks within `limit`, given distances from the start and the end."""
        return np.flatnonzero(
            near[self.arc_tail] + arc_values + far[self.network.arc_head] <= limit
        )

    def between(self, arcs: np.ndarray, source: int, sinks: ArrayLike) -> np.ndarray:
        """Drop the arcs that enter `source` or leave one of `sinks`."""
        return arcs[(self.network.arc_head[arcs] != source) & ~np.isin(self.arc_tail[arcs], sinks)]
