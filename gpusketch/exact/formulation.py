"""What the three integer programs share: a binary for each edge and rank, and flows over them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from gpusketch.bounds.instance import Instance
from gpusketch.exact.program import Program
from gpusketch.run import Run


class Formulation(ABC):
    """``keep[r, e]`` is the variable that says whether edge `e` has rank `r` or higher."""

    def __init__(
        self, instance: Instance, needs: Iterable[tuple[int, np.ndarray]], run: Run
    ) -> None:
        """`needs` has the rank and the arcs of each flow to come."""
        usable = np.zeros(instance.network.edge_count, dtype=np.int32)
        for rank, arcs in needs:
            np.maximum.at(usable, instance.network.arc_edge[arcs], rank)
        self.instance = instance
        self.program = Program(run)
        self._exists = np.arange(1, len(instance.ranks) + 1)[:, np.newaxis] <= usable
        increments = np.array([instance.increment(rank) for rank in instance.ranks])
        self.keep = np.full((len(instance.ranks) + 1, len(usable)), -1)
        self.keep[1:][self._exists] = self.program.binaries(increments[self._exists])
        upper = self._exists[1:]
        self.program.at_most(self.keep[2:][upper], self.keep[1:-1][upper])

    def binaries(self, grade: np.ndarray) -> np.ndarray:
        return (np.array(self.instance.ranks)[:, np.newaxis] <= grade)[self._exists]

    def grade(self, values: np.ndarray) -> np.ndarray:
        kept = self._exists & (values[self.keep[1:]] > 0.5)
        return kept.sum(axis=0).astype(np.int32)

    @abstractmethod
    def read(self, values: np.ndarray) -> np.ndarray | None:
        """Return a solution's grade, less what is kept only because it is free.

        If HiGHS's tolerances let an invalid one through, rule it out and return None.
        """

    def flow(self, arcs: np.ndarray, source: int, sinks: ArrayLike, amount: int = 1) -> np.ndarray:
        """Send `amount` from `source` to any of `sinks`. Return the variable of each of `arcs`.

        No arc may enter the source or leave a sink.
        """
        tail, head = self.instance.arc_tail[arcs], self.instance.network.arc_head[arcs]
        flow = self.program.variables(len(arcs))
        vertices, onward = np.unique(tail), ~np.isin(head, sinks)
        vertices = np.union1d(vertices, head[onward])
        supply = amount * (vertices == source)
        self.program.require(
            len(vertices),
            (np.searchsorted(vertices, tail), flow, 1),
            (np.searchsorted(vertices, head[onward]), flow[onward], -1),
            least=supply,
            most=supply,
        )
        return flow

    def orient(self, arcs: np.ndarray, rank: int) -> np.ndarray:
        """Return a variable by arc for a tree of `arcs` in `rank`, directed away from a root.

        Flows from the root that fit into one such tree bound the cost far better than flows that
        may each use half an edge in opposite directions.
        """
        network = self.instance.network
        directed = np.full(len(network.arc_head), -1)
        directed[arcs] = self.program.variables(len(arcs))
        self.program.at_most(directed[arcs], self.keep[rank, network.arc_edge[arcs]])
        return directed
