"""What a back end provides: distances, the greedy pass and paths. It knows nothing of levels."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.model.csr import pair_key
from gpusketch.model.distance_limit import DistanceLimit


class Pairs(NamedTuple):
    """Pairs of terminals by position, ``first < second``, sorted by distance, first, second."""

    first: np.ndarray  # int32
    second: np.ndarray  # int32
    distance: np.ndarray  # float64

    @classmethod
    def none(cls) -> "Pairs":
        return cls(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))

    @classmethod
    def joined(cls, batches: Sequence["Pairs"]) -> "Pairs":
        return cls(*map(np.concatenate, zip(*batches, strict=True)))

    def select(self, which: np.ndarray | slice) -> "Pairs":
        return Pairs(*(column[which] for column in self))

    def sorted(self) -> "Pairs":
        by_ends = np.argsort(pair_key(self.first, self.second))
        return self.select(by_ends[np.argsort(self.distance[by_ends], kind="stable")])


class Closure(Protocol):
    """The metric closure of a graph over its terminals, wherever the back end keeps it."""

    def distances(self) -> np.ndarray:
        """Return the symmetric float64 matrix on the host, with infinity where there is no path."""

    def table(self, names: np.ndarray) -> Any:
        """Return source, target and distance for each pair ``i < j``, row by row.

        ``names[i]`` stands for terminal `i`. The frame is pandas, or cuDF from a device.
        """

    def greedy(self, count: int, limit: DistanceLimit) -> Pairs:
        """Return the greedy spanner of the first `count` terminals, which are connected.

        Pairs are taken in the order of `Pairs`. One is kept when the distance between its ends,
        through the pairs kept before it, is over its limit.
        """

    def paths(self, pairs: Pairs) -> np.ndarray:
        """Return the rising ids of the edges on one shortest path for each pair."""


class Demands(ABC):
    """The limits on the distances between the first `count` terminals."""

    def __init__(self, count: int, limit: DistanceLimit) -> None:
        self.count = count
        self.limit = limit

    def limits(self, pairs: Pairs) -> np.ndarray:
        """Return the limit of each pair, tolerance included."""
        return self.limit.for_solver(pairs.distance)

    @abstractmethod
    def unserved(self, subgraph: TerminalGraph, rounds: "Rounds") -> Pairs:
        """Return the next batch of pairs that `subgraph` fails, and bring `rounds` up to date."""


class Rounds:
    """Yields the pairs that a growing subgraph fails, nearest first, until none is left.

    Each round checks all pairs at once, on threads. The caller serves its batch in order, and
    removes no edge, before asking for the next.
    """

    max_batch_size = 2**22
    max_setbacks = 12  # batches cut short, after which rounds count as stalled

    def __init__(self, demands: Demands, subgraph: Callable[[], TerminalGraph]) -> None:
        self._demands, self._subgraph = demands, subgraph
        self.min_distance = 0.0  # nearer pairs are served; infinite once all have been seen
        self.batch_size = 4 * demands.count  # roughly
        self.sources = np.arange(demands.count - 1, dtype=np.int32)  # of pairs that may still fail
        self.setbacks = 0
        self.work = 0.0  # of all rounds so far, in arcs of search
        self.work_budget = np.inf  # the work after which a new round beats going on pair by pair

    def __iter__(self) -> Iterator[Pairs]:
        while self.min_distance < np.inf:
            pairs = self._demands.unserved(self._subgraph(), self)
            if len(pairs.first):
                yield pairs
            self.batch_size = min(2 * self.batch_size, self.max_batch_size)

    def resume_at(self, distance: float) -> None:
        """Take back the rest of a batch, from the pair at `distance` on."""
        self.min_distance, self.batch_size = distance, self.batch_size // 2
        self.setbacks += 1

    @property
    def stalled(self) -> bool:
        """Whether batches keep filling up with pairs that one new edge serves.

        That happens between tight clusters, as where weights span many orders of magnitude.
        """
        return self.setbacks >= self.max_setbacks
