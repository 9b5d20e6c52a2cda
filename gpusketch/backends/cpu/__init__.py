"""The CPU back end: Numba kernels on threads."""

from functools import cached_property

import numpy as np
import pandas as pd

from gpusketch.backends.cpu.demands import AllPairs, ListedPairs
from gpusketch.backends.cpu.greedy import greedy_pairs
from gpusketch.backends.cpu.paths import PathFinder
from gpusketch.backends.protocol import Demands, Pairs
from gpusketch.backends.tables import host_matrix, pair_table
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.hierarchy import Hierarchy, symmetrize
from gpusketch.model.distance_limit import DistanceLimit
from gpusketch.runtime.run import Run


class CpuClosure:
    """The closure as a matrix on the host. Given `distances`, it is taken as computed."""

    def __init__(self, given: TerminalGraph, run: Run, distances: np.ndarray | None = None) -> None:
        self._run, self._finder = run, PathFinder(given, run)
        if distances is not None:
            self._upper = self._symmetric = np.require(distances, np.float64, ["C", "W"])
            return
        count = len(given.terminals)
        # The last terminal's row is known from the others.
        self._upper = host_matrix(count)
        self._upper[-1, -1] = 0
        hierarchy = Hierarchy.build(given)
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

    def greedy(self, count: int, limit: DistanceLimit) -> Pairs:
        self._run.used.add("cpu")
        return greedy_pairs(AllPairs(self.distances(), count, limit), self._run)

    def paths(self, pairs: Pairs) -> np.ndarray:
        return self._finder.paths(pairs)


class NeighbourClosure:
    """Stands in for the closure of dense terminals, with only the pairs that imply all others."""

    def __init__(self, pairs: Pairs, given: TerminalGraph, run: Run) -> None:
        self._pairs, self._run, self._finder = pairs, run, PathFinder(given, run)

    def demands(self, count: int, limit: DistanceLimit) -> Demands:
        return ListedPairs(self._pairs, count, limit)

    def greedy(self, count: int, limit: DistanceLimit) -> Pairs:
        self._run.used.add("cpu")
        self._run.note("Levels with many terminals ran on the CPU, without a distance matrix.")
        return greedy_pairs(self.demands(count, limit), self._run)

    def paths(self, pairs: Pairs) -> np.ndarray:
        return self._finder.paths(pairs)
