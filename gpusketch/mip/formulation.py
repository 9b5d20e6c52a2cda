"""What the integer programs share: a binary for each edge and level, and flows over them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpusketch.mip.contracted import ContractedProblem
from gpusketch.mip.program import Outcome, OutOfTimeError, Program
from gpusketch.runtime.run import Run


class Searched(NamedTuple):
    """What an exact search has found."""

    edge_level: np.ndarray | None  # of the best solution, if there is one
    lower_bound: float
    proven: bool


def cheapest(instance: ContractedProblem, *solutions: np.ndarray | None) -> np.ndarray | None:
    return min((x for x in solutions if x is not None), key=instance.costs.total, default=None)


class Formulation(ABC):
    """``keep[i, e]`` is the variable that says whether edge `e` has level index `i` or higher."""

    def __init__(
        self,
        instance: ContractedProblem,
        needs: Iterable[tuple[int, np.ndarray]],
        run: Run,
        budget: float | None = None,
    ) -> None:
        """`needs` has the level index and the arcs of each flow to come.

        With a `budget`, the edges' cost is capped and not minimised.
        """
        usable = np.zeros(instance.graph.edge_count, dtype=np.int32)
        for level_index, arcs in needs:
            np.maximum.at(usable, instance.graph.arc_edge[arcs], level_index)
        self.instance = instance
        self.program, self._run = Program(run), run
        self._exists = np.arange(1, len(instance.level_indices) + 1)[:, np.newaxis] <= usable
        increments = np.array(list(map(instance.increment, instance.level_indices)))
        self.keep = np.full((len(instance.level_indices) + 1, len(usable)), -1)
        cost = increments[self._exists]
        self.keep[1:][self._exists] = kept = self.program.binaries(cost * (budget is None))
        if budget is not None:
            share = np.minimum(cost / budget, 2) if budget else np.sign(cost)
            self.program.require(1, (0, kept, share), most=bool(budget))
        upper = self._exists[1:]
        self.program.at_most(self.keep[2:][upper], self.keep[1:-1][upper])

    def search(self, start: np.ndarray, cost: float) -> Searched:
        """Solve the program from the valid solution `start`, which has this `cost`."""
        bound, found = 0.0, None
        invalid: np.ndarray | None = None  # the last solution that `read` refused
        with suppress(OutOfTimeError):
            while not self._run.expired:
                for relaxed in self.relaxations(cost):
                    bound = max(bound, relaxed.bound)
                    if relaxed.proven:
                        return Searched(None, bound, True)
                outcome = self.program.solve(self.binaries(start), cost)
                bound = max(bound, outcome.bound)
                if outcome.values is None:
                    break
                earlier, invalid = invalid, self.edge_level(outcome.values)
                if (found := self.read(outcome.values)) is not None:
                    if outcome.proven:
                        return Searched(found, bound, True)
                    invalid = earlier
                    break
        with suppress(OutOfTimeError):
            if invalid is not None:
                found = cheapest(self.instance, found, self.repaired(invalid))
        return Searched(found, bound, False)

    def repaired(self, edge_level: np.ndarray) -> np.ndarray | None:
        """Make a valid solution of one that `read` refused, if there is a quick way."""
        return None

    def relaxations(self, cost: float) -> Iterable[Outcome]:
        """Solve linear relaxations before a search, if they show what the program still lacks."""
        return ()

    def binaries(self, edge_level: np.ndarray) -> np.ndarray:
        return (np.array(self.instance.level_indices)[:, np.newaxis] <= edge_level)[self._exists]

    def edge_level(self, values: np.ndarray, threshold: float = 0.5) -> np.ndarray:
        kept = self._exists & (values[self.keep[1:]] > threshold)
        return kept.sum(axis=0).astype(np.int32)

    @abstractmethod
    def read(self, values: np.ndarray) -> np.ndarray | None:
        """Return a solution's edge levels, without the edges that are kept only for being free.

        If it is invalid, by HiGHS's tolerances or for want of rows, rule it out and return None.
        """

    def flow(self, arcs: np.ndarray, source: int, sinks: ArrayLike, amount: int = 1) -> np.ndarray:
        """Send `amount` from `source` to any of `sinks`. Return the variable of each of `arcs`.

        No arc may enter the source or leave a sink.
        """
        tail, head = self.instance.arc_tail[arcs], self.instance.graph.arc_head[arcs]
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

    def orient(self, arcs: np.ndarray, level_index: int) -> np.ndarray:
        """Return a variable by arc for one level's tree of `arcs`, directed away from a root.

        Flows from the root that fit into one such tree bound the cost far better than flows that
        may each use half an edge in opposite directions.
        """
        graph = self.instance.graph
        directed = np.full(len(graph.arc_head), -1)
        directed[arcs] = self.program.variables(len(arcs))
        self.program.at_most(directed[arcs], self.keep[level_index, graph.arc_edge[arcs]])
        return directed
