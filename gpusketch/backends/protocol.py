"""What a back end provides: distances, the greedy pass and paths. It knows nothing of levels."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, repeat
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.model.job.distance_limit import DistanceLimit

Source = Callable[[], TerminalGraph]


class PairList(NamedTuple):
    """Pairs of terminals by position, sorted by distance, first, second.

    In an undirected graph, ``first < second``.
    """

    first: np.ndarray  # int32
    second: np.ndarray  # int32
    distance: np.ndarray  # float64

    @classmethod
    def none(cls) -> "PairList":
        return cls.blank(0)

    @classmethod
    def blank(cls, size: int) -> "PairList":
        return cls(np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size))

    @classmethod
    def joined(cls, batches: Sequence["PairList"]) -> "PairList":
        return cls(*map(np.concatenate, zip(*batches, strict=True)))

    def select(self, which: np.ndarray | slice) -> "PairList":
        return PairList(*(column[which] for column in self))

    def busier_end_first(self, directed: bool) -> "PairList":
        """Turn pairs round where that lets far more of them share one search."""
        uses = np.bincount(np.append(self.first, self.second))
        is_turned = (uses[self.second] > 16 * uses[self.first]) & (not directed)
        first, second = np.where(is_turned, [self.second, self.first], [self.first, self.second])
        return PairList(first, second, self.distance)

    def sorted(self) -> "PairList":
        values, rank = _ranks(self.distance)
        bits = int(max(self.first.max(initial=0), self.second.max(initial=0))).bit_length()
        if len(values).bit_length() + 2 * bits > 63:
            return self.select(np.lexsort((self.second, self.first, rank)))
        # Sorting one column of numbers is several times faster than finding an order.
        keys = np.sort((rank.astype(np.int64) << bits | self.first) << bits | self.second)
        first, second = ((x & (1 << bits) - 1).astype(np.int32) for x in (keys >> bits, keys))
        return PairList(first, second, values[keys >> 2 * bits])


def _ranks(distance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return rising values that include all the distances, and the position of each among them."""
    most = distance.max(initial=0)
    if most <= 4 * len(distance) and np.array_equal(distance, distance.round()):
        return np.arange(most + 1), distance
    return np.unique(distance, return_inverse=True)


class Closure(Protocol):
    """The metric closure of a graph over its terminals, wherever the back end keeps it."""

    def distances(self) -> np.ndarray:
        """Return the float64 matrix on the host, with infinity where there is no path."""

    def table(self, names: np.ndarray) -> Any:
        """Return source, target and distance for ``i < j``, or if directed for ``i != j``.

        ``names[i]`` stands for terminal `i`. The frame is pandas, or cuDF from a device.
        """

    def greedy(self, count: int, limit: DistanceLimit) -> PairList:
        """Return the greedy spanner of the first `count` terminals, which are connected.

        Pairs are taken in the order of `PairList`. One is kept when the distance between its ends,
        through the pairs kept before it, is over its limit.
        """

    def paths(self, pairs: PairList) -> np.ndarray:
        """Return the rising ids of the edges on one shortest path for each pair."""


@runtime_checkable
class CheckingClosure(Closure, Protocol):
    """A closure that checks subgraphs where its matrix is, so that the host needs no copy."""

    def oracle(self, count: int, limit: DistanceLimit) -> "SeparationOracle":
        """Return the oracle for all pairs of the first `count` terminals."""


class ListedClosure(Protocol):
    """The same for listed pairs only, in time and memory that follow their number."""

    def distances(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return the distance of each pair of positions, or infinity."""

    def greedy(self, pairs: PairList, count: int, limit: DistanceLimit) -> PairList:
        """Return the greedy spanner of `pairs`, which are among the first `count` terminals."""

    def paths(self, pairs: PairList) -> np.ndarray: ...


class SeparationOracle(ABC):
    """Finds the pairs of the first `count` terminals that a subgraph leaves over their limits."""

    def __init__(self, count: int, limit: DistanceLimit, directed: bool) -> None:
        self.count, self.limit, self.directed = count, limit, directed

    def likeliest(self) -> "SeparationOracle":
        """Return an oracle for the pairs that fail first, if those are much quicker to check."""
        return self

    def prepare(self, subgraph: TerminalGraph) -> TerminalGraph:
        """Return `subgraph` with the serial part of a first round done. Any thread may call it."""
        return subgraph

    def limits(self, pairs: PairList) -> np.ndarray:
        """Return the limit of each pair, tolerance included."""
        return self.limit.for_solver(pairs.distance)

    def work_of_rows(self, subgraph: TerminalGraph, sources: np.ndarray) -> float:
        """Return what a round is charged for whole rows. Back ends must agree, to refine alike."""
        return _work_to_prepare(subgraph) + len(sources) * self.count / 12

    def work_of_list(self, subgraph: TerminalGraph, source_count: int) -> float:
        """Return what a round is charged for the listed pairs of so many sources."""
        return _work_to_prepare(subgraph) + 100 * source_count

    @abstractmethod
    def unserved(self, subgraph: TerminalGraph, rounds: "Rounds") -> PairList:
        """Return the next batch of pairs that `subgraph` fails, and bring `rounds` up to date."""


def _work_to_prepare(subgraph: TerminalGraph) -> int:
    return 20_000 + 10 * subgraph.graph.edge_count


class Rounds:
    """Yields the pairs that a growing subgraph fails, nearest first, until none is left.

    Each round checks all pairs at once, on threads. The caller serves its batch in order, and
    removes no edge, before asking for the next.
    """

    max_batch_size = 2**22
    max_setbacks = 12  # batches cut short, after which rounds count as stalled

    def __init__(
        self, oracle: SeparationOracle, subgraph: Source, first: Source | None = None
    ) -> None:
        """`first` gives an earlier state of the subgraph, which the first round checks instead."""
        self.oracle, self._subgraphs = oracle, chain([first or subgraph], repeat(subgraph))
        self.min_distance = 0.0  # nearer pairs are served; infinite once all have been seen
        self.batch_size = 4 * oracle.count  # roughly
        # The terminals that may still be first in a failing pair.
        self.suspects = np.arange(oracle.count - (not oracle.directed), dtype=np.int32)
        self.listed: Any = None  # what else the oracle remembers between rounds
        self.setbacks = 0
        self.work = 0.0  # of all rounds so far, in arcs of search
        self.work_budget = np.inf  # the work after which a new round beats going on pair by pair

    def __iter__(self) -> Iterator[PairList]:
        while self.min_distance < np.inf:
            pairs = self.oracle.unserved(next(self._subgraphs)(), self)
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
