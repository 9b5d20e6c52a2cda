"""The pairs of terminals that a spanner must serve, and which of them a subgraph fails.

The greedy pass and refinement both work in rounds: find the nearest pairs that are not yet served,
all at once and on threads, then take those few in order.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np

from gpusketch import memory
from gpusketch.backends.cpu.hierarchy import Hierarchy
from gpusketch.backends.cpu.targets import within
from gpusketch.backends.protocol import Pairs
from gpusketch.constraints import Spanner
from gpusketch.jit import lean_kernel
from gpusketch.limits import Limit, distorted
from gpusketch.network import Network

_MOST_AT_ONCE = 2**22


class Demands(ABC):
    """The limits on the distances between the first `count` terminals."""

    def __init__(self, count: int, spanner: Spanner) -> None:
        self.count = count
        self.limit = Limit.of(spanner)

    def limits(self, pairs: Pairs) -> np.ndarray:
        """Return the limit of each pair, tolerance included."""
        return np.minimum(self.limit.scale * self._basis(pairs) + self.limit.shift, self.limit.cap)

    def rounds(self, subgraph: Callable[[], tuple[Network, np.ndarray]]) -> "Rounds":
        """Return the unserved pairs in batches, nearest first, until none is left.

        `subgraph` returns a network and the terminals' vertices in it. The caller serves each
        batch, and takes nothing away, before asking for the next.
        """
        return Rounds(self, subgraph)

    @abstractmethod
    def round_work(self, edge_count: int) -> float:
        """Return what a round over so many edges costs, in arcs of search."""

    @abstractmethod
    def unserved(
        self, network: Network, terminals: np.ndarray, most: int, floor: float
    ) -> tuple[Pairs, float]:
        """Return about `most` of the nearest pairs that `network` fails, and the next `floor`.

        Pairs nearer than `floor` are known to be served. It is infinite once all have been seen.
        """

    def _basis(self, pairs: Pairs) -> np.ndarray:
        return pairs.distance


class Rounds:
    def __init__(
        self, demands: Demands, subgraph: Callable[[], tuple[Network, np.ndarray]]
    ) -> None:
        self._demands, self._subgraph = demands, subgraph
        self._floor, self._most = 0.0, 4 * demands.count

    def __iter__(self) -> Iterator[Pairs]:
        while self._floor < np.inf:
            pairs, self._floor = self._demands.unserved(*self._subgraph(), self._most, self._floor)
            if len(pairs.first):
                yield pairs
            self._most = min(2 * self._most, _MOST_AT_ONCE)

    def resume_at(self, distance: float) -> None:
        """Hand back the rest of a batch, from the pair at `distance` on."""
        self._floor, self._most = distance, self._most // 2


class AllPairs(Demands):
    """Every pair in a corner of the closure's matrix."""

    def __init__(self, distances: np.ndarray, count: int, spanner: Spanner) -> None:
        super().__init__(count, spanner)
        self.distances = self._table = distances
        if spanner.distortion is not None:
            memory.require(
                48 * count**2, f"a distortion over {count:,} terminals", "use stretch and additive"
            )
            self._table = distorted(spanner.distortion, distances[:count, :count])

    def unserved(
        self, network: Network, terminals: np.ndarray, most: int, floor: float
    ) -> tuple[Pairs, float]:
        nearest = Nearest(self, most)
        sources = np.arange(self.count - 1, dtype=np.int32)
        for found in Hierarchy.build(network, terminals).blocks(sources, nearest.failing):
            nearest.add(found)
        return nearest.result()

    def round_work(self, edge_count: int) -> float:
        return 50_000 + 20 * edge_count + self.count**2 / 12

    def _basis(self, pairs: Pairs) -> np.ndarray:
        return self._table[pairs.first, pairs.second]


class Nearest:
    """Gathers the `most` nearest failing pairs from blocks of rows that are added in order."""

    def __init__(self, demands: AllPairs, most: int) -> None:
        self._demands, self._most = demands, most
        self._found = [np.zeros(0, np.int64)]
        self._size, self._below = 0, np.inf

    def failing(self, start: int, rows: np.ndarray) -> np.ndarray:
        """Return the pairs, as positions in the matrix, whose distance in `rows` is too long."""
        demands, out = self._demands, np.empty(rows.size, np.int64)
        count = _failing(
            demands.distances, demands._table, demands.limit, start, rows, self._below, out
        )
        return out[:count].copy()

    def add(self, found: np.ndarray) -> None:
        self._found.append(found)
        self._size += len(found)
        if self._size > 2 * self._most:
            self._trim()

    def result(self) -> tuple[Pairs, float]:
        self._trim()
        distances = self._demands.distances
        found = self._found[0]
        first, second = np.divmod(
            found[np.argsort(distances.take(found), kind="stable")], len(distances)
        )
        return Pairs(
            first.astype(np.int32), second.astype(np.int32), distances[first, second]
        ), self._below

    def _trim(self) -> None:
        found = np.concatenate(self._found)
        if len(found) > self._most:
            distance = self._demands.distances.take(found)
            self._below = float(np.partition(distance, self._most - 1)[self._most - 1])
            keep = distance < self._below
            # Ties go to the earlier rows, so later blocks need only what is strictly nearer.
            keep[np.flatnonzero(distance == self._below)[: self._most - np.count_nonzero(keep)]] = (
                True
            )
            found = found[keep]
        self._found, self._size = [found], len(found)


class ListedPairs(Demands):
    """Just the listed pairs, which under a multiplicative stretch stand for all."""

    def __init__(self, pairs: Pairs, count: int, spanner: Spanner) -> None:
        super().__init__(count, spanner)
        self.pairs = pairs

    def round_work(self, edge_count: int) -> float:
        return np.inf  # a round searches for each pair, so a second is never the cheaper way

    def unserved(
        self, network: Network, terminals: np.ndarray, most: int, floor: float
    ) -> tuple[Pairs, float]:
        distance = self.pairs.distance
        start = np.searchsorted(distance, floor)
        stop = np.searchsorted(distance, distance[min(start + most, len(distance)) - 1], "right")
        window = self.pairs.select(slice(start, stop))
        failing = window.select(~within(network, terminals, window, self.limits(window)))
        return failing, float(distance[stop]) if stop < len(distance) else np.inf


@lean_kernel
def _failing(
    distances: np.ndarray,
    table: np.ndarray,
    limit: Limit,
    start: int,
    rows: np.ndarray,
    below: float,
    out: np.ndarray,
) -> int:
    count = 0
    for row in range(len(rows)):
        first = start + row
        for second in range(np.uint64(first + 1), np.uint64(rows.shape[1])):
            allowed = min(limit.scale * table[first, second] + limit.shift, limit.cap)
            if (rows[row, second] > allowed) & (distances[first, second] < below):
                out[count] = first * len(distances) + np.int64(second)
                count += 1
    return count
