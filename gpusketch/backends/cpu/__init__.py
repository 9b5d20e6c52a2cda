"""The CPU back end: Numba kernels on threads."""

from functools import cached_property

import numpy as np
import pandas as pd

from gpusketch import memory
from gpusketch.backends.cpu.demands import AllPairs
from gpusketch.backends.cpu.greedy import greedy_pairs
from gpusketch.backends.cpu.hierarchy import Hierarchy, shrink, symmetrize
from gpusketch.backends.cpu.paths import PathFinder
from gpusketch.backends.protocol import Pairs
from gpusketch.backends.tables import pair_table
from gpusketch.constraints import Spanner
from gpusketch.network import Network
from gpusketch.run import Run

__all__ = ["CpuClosure", "Hierarchy", "PathFinder", "shrink", "symmetrize"]


class CpuClosure:
    """The closure as a matrix on the host. Given `distances`, it is taken as computed."""

    def __init__(
        self, network: Network, terminals: np.ndarray, run: Run, distances: np.ndarray | None = None
    ) -> None:
        self._run, self._finder = run, PathFinder(network, terminals, run)
        if distances is not None:
            self._upper = self._symmetric = np.require(distances, np.float64, ["C", "W"])
            return
        count = len(terminals)
        memory.require(
            8 * count * count,
            f"the distance matrix of {count:,} terminals",
            "use fewer terminals, or SteinerTree, which needs no matrix",
        )
        # The last terminal's row is known from the others.
        self._upper = np.empty((count, count))
        self._upper[-1, -1] = 0
        hierarchy = Hierarchy.build(network, terminals, lambda: self._finder.contraction)
        sources = np.arange(count - 1, dtype=np.int32)
        for done in hierarchy.blocks(sources, lambda start, rows: start + len(rows), self._upper):
            run.report("closure", done, len(sources))
        run.used.add("cpu")

    @cached_property
    def _symmetric(self) -> np.ndarray:
        symmetrize(self._upper)
        return self._upper

    def distances(self) -> np.ndarray:
        return self._symmetric

    def table(self, names: np.ndarray) -> pd.DataFrame:
        return pair_table(self._upper, names)

    def greedy(self, count: int, spanner: Spanner) -> Pairs:
        self._run.used.add("cpu")
        return greedy_pairs(AllPairs(self.distances(), count, spanner), self._run)

    def paths(self, pairs: Pairs) -> np.ndarray:
        return self._finder.paths(pairs)
