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
from gpusketch.kernels.jit import int64, kernel, span
from gpusketch.limits import Limit, distorted
from gpusketch.network import Network

Subgraph = Callable[[], tuple[Network, np.ndarray]]  # a network, and the terminals' ids in it

_MOST_AT_ONCE = 2**22


class Rounds:
    """Yields the pairs that a growing subgraph fails, nearest first, until none is left.

    The caller serves each batch, and takes nothing away, before asking for the next.
    """

    def __init__(self, demands: "Demands", subgraph: Subgraph) -> None:
        self._demands, self._subgraph = demands, subgraph
        self.floor = 0.0  # nearer pairs are served; infinite once all have been seen
        self.most = 4 * demands.count  # about the size of the next batch
        self.suspects = np.arange(
            demands.count - 1, dtype=np.int32
        )  # first in a pair that may fail
        self.work = 0.0  # of all rounds so far, in arcs of search
        self.patience = np.inf  # the work after which another round beats going on pair by pair

    def __iter__(self) -> Iterator[Pairs]:
        while self.floor < np.inf:
            pairs = self._demands.unserved(*self._subgraph(), self)
            if len(pairs.first):
                yield pairs
            self.most = min(2 * self.most, _MOST_AT_ONCE)

    def resume_at(self, distance: float) -> None:
        """Take back the rest of a batch, from the pair at `distance` on."""
        self.floor, self.most = distance, self.most // 2


class Demands(ABC):
    """The limits on the distances between the first `count` terminals."""

    def __init__(self, count: int, spanner: Spanner) -> None:
        self.count = count
        self.limit = Limit.of(spanner)

    def limits(self, pairs: Pairs) -> np.ndarray:
        """Return the limit of each pair, tolerance included."""
        return self.limit.at(self._basis(pairs))

    @abstractmethod
    def unserved(self, network: Network, terminals: np.ndarray, rounds: Rounds) -> Pairs:
        """Return the next batch of pairs that `network` fails, and bring `rounds` up to date."""

    def _basis(self, pairs: Pairs) -> np.ndarray:
        return pairs.distance


class AllPairs(Demands):
    """Every pair in a corner of the closure's matrix."""

    def __init__(self, distances: np.ndarray, count: int, spanner: Spanner) -> None:
        super().__init__(count, spanner)
        self.distances = self.bases = distances  # what `limit` is applied to
        if spanner.distortion is not None:
            what = f"a distortion over {count:,} terminals"
            memory.require(48 * count**2, what, "use stretch and additive")
            self.bases = distorted(spanner.distortion, distances[:count, :count])

    def unserved(self, network: Network, terminals: np.ndarray, rounds: Rounds) -> Pairs:
        nearest = Nearest(self, rounds.suspects, rounds.most)
        for found in Hierarchy.build(network, terminals).blocks(rounds.suspects, nearest.failing):
            nearest.add(found)
        rounds.work += self._work(network, rounds.suspects)
        pairs, rounds.floor, rounds.suspects = nearest.result()
        rounds.patience = self._work(network, rounds.suspects)
        return pairs

    def _work(self, network: Network, sources: np.ndarray) -> float:
        return 20_000 + 10 * network.edge_count + len(sources) * self.count / 12

    def _basis(self, pairs: Pairs) -> np.ndarray:
        return self.bases[pairs.first, pairs.second]


class Nearest:
    """Gathers the `most` nearest failing pairs from the rows of `sources`, added in order."""

    def __init__(self, demands: AllPairs, sources: np.ndarray, most: int) -> None:
        self._demands, self._sources, self._most = demands, sources, most
        self._fails = np.zeros(len(sources), np.bool_)
        self._found, self._size, self._below = [np.zeros(0, np.int64)], 0, np.inf

    def failing(self, start: int, rows: np.ndarray) -> np.ndarray:
        """Return the pairs, as positions in the matrix, whose distance in `rows` is too long."""
        demands, out = self._demands, np.empty(rows.size, np.int64)
        tables = demands.distances, demands.bases, demands.limit
        count = _failing(
            *tables, self._sources[start:], rows, self._below, self._fails[start:], out
        )
        return out[:count].copy()

    def add(self, found: np.ndarray) -> None:
        self._found.append(found)
        self._size += len(found)
        if self._size > 2 * self._most:
            self._trim()

    def result(self) -> tuple[Pairs, float, np.ndarray]:
        """Return the pairs, the least distance of any left out, and the sources that had any."""
        self._trim()
        distances, found = self._demands.distances, self._found[0]
        found = found[np.argsort(distances.take(found), kind="stable")]
        first, second = (ends.astype(np.int32) for ends in np.divmod(found, len(distances)))
        return Pairs(first, second, distances.take(found)), self._below, self._sources[self._fails]

    def _trim(self) -> None:
        found = np.concatenate(self._found)
        if len(found) > self._most:
            distance = self._demands.distances.take(found)
            self._below = float(np.partition(distance, self._most - 1)[self._most - 1])
            keep = distance < self._below
            # Ties go to the earlier rows, so later blocks need only what is strictly nearer.
            ties = np.flatnonzero(distance == self._below)
            keep[ties[: self._most - np.count_nonzero(keep)]] = True
            found = found[keep]
        self._found, self._size = [found], len(found)


class ListedPairs(Demands):
    """Just the listed pairs, which under a multiplicative stretch stand for all."""

    def __init__(self, pairs: Pairs, count: int, spanner: Spanner) -> None:
        super().__init__(count, spanner)
        self._pairs = pairs

    def unserved(self, network: Network, terminals: np.ndarray, rounds: Rounds) -> Pairs:
        distance = self._pairs.distance
        start = int(np.searchsorted(distance, rounds.floor))
        last = distance[min(start + rounds.most, len(distance)) - 1]
        stop = np.searchsorted(distance, last, "right")
        window = self._pairs.select(slice(start, stop))
        served, work = within(network, terminals, window, self.limits(window))
        rounds.floor = float(distance[stop]) if stop < len(distance) else np.inf
        rounds.work += 10 * network.edge_count + work / 2
        return window.select(~served)


@kernel
def _failing(
    distances: np.ndarray,
    bases: np.ndarray,
    limit: Limit,
    sources: np.ndarray,
    rows: np.ndarray,
    below: float,
    fails: np.ndarray,
    out: np.ndarray,
) -> int:
    count = 0
    for row in range(len(rows)):
        first, failed = np.uint64(sources[row]), False
        for second in span(sources[row] + 1, rows.shape[1]):
            too_long = rows[row, second] > min(
                limit.scale * bases[first, second] + limit.shift, limit.cap
            )
            failed |= too_long
            if too_long & (distances[first, second] < below):
                out[count] = int64(first) * len(distances) + int64(second)
                count += 1
        fails[row] = failed
    return count
