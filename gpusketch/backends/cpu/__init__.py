"""The CPU back end: Numba kernels on threads."""

from functools import cached_property, partial

import numpy as np
import pandas as pd

from gpusketch.backends.cpu.closure.greedy import greedy_pairs
from gpusketch.backends.cpu.closure.paths import PathFinder
from gpusketch.backends.cpu.separation.oracles import AllPairs, NearPairs
from gpusketch.backends.protocol import PairList
from gpusketch.backends.tables import host_matrix, pair_table
from gpusketch.kernels.bit_search import fill_distances, suits_bit_search
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.hierarchy.distances import Hierarchy, symmetrize
from gpusketch.kernels.hierarchy.listed_pairs import PairsBySource
from gpusketch.model.job.distance_limit import DistanceLimit
from gpusketch.runtime.run import Run


class CpuClosure:
    """The closure as a matrix on the host. Given `distances`, it is taken as computed."""

    def __init__(
        self,
        given: TerminalGraph,
        run: Run,
        distances: np.ndarray | None = None,
        hierarchy: Hierarchy | None = None,
    ) -> None:
        self._run, self._finder = run, PathFinder(given, run)
        self._directed, count = given.graph.directed, len(given.terminals)
        if distances is not None:
            self._rows = self._matrix = np.require(distances, np.float64, ["C", "W"])
            return
        self._rows = host_matrix(count)
        run.used.add("cpu")
        by_bits = hierarchy is None and suits_bit_search(given.graph, count)
        if by_bits and all(list(fill_distances(given.graph, given.terminals, self._rows))):
            return
        # Without direction, the last terminal's row is known from the others.
        self._rows[-1, -1] = 0
        hierarchy = hierarchy or Hierarchy.build(given, once=True)
        sources = np.arange(count - (not self._directed), dtype=np.int32)
        for done in hierarchy.blocks(sources, lambda start, rows: start + len(rows), self._rows):
            run.report("closure", done, len(sources))

    @cached_property
    def _matrix(self) -> np.ndarray:
        if not self._directed:
            symmetrize(self._rows)
        return self._rows

    def distances(self) -> np.ndarray:
        return self._matrix

    def table(self, names: np.ndarray) -> pd.DataFrame:
        return pair_table(self._rows, names, self._directed)

    def greedy(self, count: int, limit: DistanceLimit) -> PairList:
        self._run.used.add("cpu")
        return greedy_pairs(AllPairs(self.distances(), count, limit, self._directed), self._run)

    def paths(self, pairs: PairList) -> np.ndarray:
        return self._finder.paths(pairs)


class CpuListedClosure:
    """Serves listed pairs, with no matrix."""

    def __init__(self, given: TerminalGraph, run: Run) -> None:
        self._given, self._run, self._finder = given, run, PathFinder(given, run)

    def distances(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        self._run.used.add("cpu")
        listed = PairList(first, second, np.zeros(len(first)))
        pairs = PairsBySource(*listed.busier_end_first(self._given.graph.directed)[:2])
        hierarchy = Hierarchy.build(self._given, len(pairs.sources))
        return hierarchy.between(pairs, partial(self._run.report, "closure"))

    def greedy(self, pairs: PairList, count: int, limit: DistanceLimit) -> PairList:
        self._run.used.add("cpu")
        return greedy_pairs(NearPairs(pairs, count, limit, self._given.graph.directed), self._run)

    def paths(self, pairs: PairList) -> np.ndarray:
        return self._finder.paths(pairs.busier_end_first(self._given.graph.directed))
