"""What a back end provides: distances, the greedy pass and paths. It knows nothing of levels."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from gpusketch.constraints import Spanner
from gpusketch.network import Network
from gpusketch.run import Run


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
        by_ends = np.argsort(self.first.astype(np.int64) << 32 | self.second)
        return self.select(by_ends[np.argsort(self.distance[by_ends], kind="stable")])


class Closure(Protocol):
    """The metric closure of a network over its terminals, wherever the back end keeps it."""

    def distances(self) -> np.ndarray:
        """Return the symmetric float64 matrix on the host, with infinity where there is no path."""

    def table(self, names: np.ndarray) -> Any:
        """Return source, target and distance for each pair ``i < j``, row by row.

        ``names[i]`` stands for terminal `i`. The frame is pandas, or cuDF from a device.
        """

    def greedy(self, count: int, spanner: Spanner) -> Pairs:
        """Return the greedy spanner of the first `count` terminals, which are connected.

        Pairs are taken in the order of `Pairs`. One is kept when the distance between its ends,
        through the pairs kept before it, is over its `Limit`.
        """

    def paths(self, pairs: Pairs) -> np.ndarray:
        """Return the rising ids of the edges on one shortest path for each pair."""


# A back end computes a closure from a network, the terminals' vertices and the run.
# It adds its name to `run.used`.
Backend = Callable[[Network, np.ndarray, Run], Closure]
