"""What spanners ask of a back end: each level's greedy edges, and the pairs that it must serve."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from gpusketch import backends
from gpusketch.backends.cpu import CpuClosure
from gpusketch.backends.cpu.closure.greedy import greedy_pairs
from gpusketch.backends.cpu.closure.neighbours import neighbour_pairs
from gpusketch.backends.cpu.closure.paths import PathFinder
from gpusketch.backends.cpu.separation.oracles import AllPairs, ClusteredPairs, FarPairs, NearPairs
from gpusketch.backends.protocol import CheckingClosure, Closure, PairList, Rounds, SeparationOracle
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.hierarchy.distances import Hierarchy
from gpusketch.model.graph.csr import distinct
from gpusketch.model.job.distance_limit import DistanceLimit, LimitTerms
from gpusketch.runtime import memory
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import parallel_map


class MatrixParams:
    """Past so many terminals, a back end holds no matrix of their distances."""

    cpu = auto = 3000
    cuda = cugraph = 32_000
    networkx = np.inf
    # Without slack few pairs are proven in bulk, and each round would sweep all rows again.
    without_slack = 12_000
    min_stretch = 1.2  # below this, there is too little
    max_edges_per_vertex = 3.5  # and above this, or around hubs, all pairs are about equally far


class ShortcutParams:
    """When the greedy pass is skipped, since it would keep far more pairs than there are edges."""

    pairs_per_edge = 20
    min_share = 0.25  # of all pairs
    min_terminals = 300
    sample = 128  # pairs


class LevelTask(NamedTuple):
    """What is left to do for one level, once all that the levels share is prepared."""

    solve: Callable[[], np.ndarray]
    any_thread: bool = False  # a device and a user's function are for the caller's thread only


@dataclass(frozen=True)
class Scope:
    """What one level asks: a limit for the first `count` terminals, or their first listed pairs."""

    count: int
    limit: DistanceLimit
    listed: int = 0

    @property
    def key(self) -> tuple[int, LimitTerms]:
        return self.count, self.limit.terms


class ListedPairsBackend:
    """Serves listed pairs of positions, whose distances are found once."""

    followed_paper = False  # its proof is for all pairs

    def __init__(
        self, given: TerminalGraph, run: Run, first: np.ndarray, second: np.ndarray
    ) -> None:
        self._run, self._directed = run, given.graph.directed
        with run.stage("closure"):
            self.closure = backends.listed_closure(given, run)
            self.pairs = PairList(first, second, self.closure.distances(first, second))

    def farthest(self, count: int) -> PairList:
        return self.pairs.select(np.array([self.pairs.distance.argmax()]))

    def prepare(self, scope: Scope) -> LevelTask:
        return LevelTask(partial(self._greedy_edges, scope))

    def _greedy_edges(self, scope: Scope) -> np.ndarray:
        with self._run.stage("greedy"):
            pairs = self.closure.greedy(self._sorted(scope), scope.count, scope.limit)
        with self._run.stage("paths"):
            return self.closure.paths(pairs)

    def oracle(self, scope: Scope) -> SeparationOracle:
        return FarPairs(self._sorted(scope), scope.count, scope.limit, self._directed)

    def _sorted(self, scope: Scope) -> PairList:
        return self.pairs.select(slice(scope.listed)).sorted()


class AllPairsBackend:
    """Serves all pairs of the first terminals: from a matrix, from neighbours or from clusters.

    Ask for large counts first, since their distances cover the smaller ones.
    """

    def __init__(self, given: TerminalGraph, run: Run) -> None:
        self._given, self._run, self._directed = given, run, given.graph.directed
        self.followed_paper = True
        self._matrix: tuple[int, Closure] | None = None
        self._lists: dict[int, PairList | None] = {}
        self._hierarchies: dict[int, Hierarchy] = {}
        self._clustered: dict[tuple[int, LimitTerms], SeparationOracle] = {}
        self._finder = PathFinder(given, run)

    def farthest(self, count: int) -> PairList:
        def in_block(start: int, rows: np.ndarray) -> tuple[float, int, int]:
            row, column = divmod(int(rows.argmax()), count)
            return -rows[row, column], start + row, column

        if count > getattr(MatrixParams, self._run.backend):
            found = min(self._hierarchy(count).blocks(np.arange(count, dtype=np.int32), in_block))
        else:
            found = in_block(0, self._closure(count).distances()[:count, :count])
        return PairList(np.array([found[1]]), np.array([found[2]]), np.array([-found[0]]))

    def prepare(self, scope: Scope) -> LevelTask:
        """Find a level's distances. Its task gives the edges on its greedy spanner's paths."""
        greedy: Callable[[], PairList]
        if oracle := self._without_matrix(scope, self._run.backend):
            self._run.note("Levels with many terminals ran on the CPU, without a distance matrix.")
            self._run.used.add("cpu")
            greedy, paths = partial(greedy_pairs, oracle, self._run), self._finder.paths
            any_thread = True
        else:
            closure = self._closure(scope.count)
            greedy = partial(closure.greedy, scope.count, scope.limit)
            paths = self._finder.paths if self._hierarchies else closure.paths
            any_thread = isinstance(closure, CpuClosure) and scope.limit.spanner.distortion is None
        paths = self._run.stage("paths")(paths)
        if not self._keeps_most_pairs(scope, oracle):
            return LevelTask(self._run.stage("greedy")(lambda: paths(greedy())), any_thread)
        self._run.note("Skipped the greedy pass, because it would keep most pairs of terminals.")
        self.followed_paper = False
        oracle, nothing = oracle or self._of_matrix(scope), np.zeros(0, np.int32)
        until_served = partial(self._paths_until_served, oracle, paths, nothing)
        return LevelTask(self._run.stage("paths")(until_served), any_thread)

    def oracle(self, scope: Scope) -> SeparationOracle:
        # The CPU's rule on every back end, so that all refine to the same sketch.
        if oracle := self._without_matrix(scope, "cpu"):
            return oracle
        closure = self._closure(scope.count)
        if isinstance(closure, CheckingClosure):
            return closure.oracle(scope.count, scope.limit)
        return self._of_matrix(scope)

    def has_matrix(self, scope: Scope) -> bool:
        return self._without_matrix(scope, "cpu") is None

    def limits(self, scope: Scope) -> np.ndarray:
        """Return the limit of every pair, for a level that `has_matrix`."""
        distances = self._closure(scope.count).distances()
        return scope.limit.for_solver(distances[: scope.count, : scope.count])

    def completed(self, scope: Scope, edges: np.ndarray) -> np.ndarray:
        """Return `edges`, and shortest paths for any pairs that they fail."""
        return self._paths_until_served(self.oracle(scope), self._finder.paths, edges)

    def _of_matrix(self, scope: Scope) -> SeparationOracle:
        distances = self._closure(scope.count).distances()
        return AllPairs(distances, scope.count, scope.limit, self._directed)

    def _without_matrix(self, scope: Scope, backend: str) -> SeparationOracle | None:
        count, spanner, params = scope.count, scope.limit.spanner, MatrixParams
        if count <= getattr(params, backend) or spanner.distortion is not None:
            return None
        graph, terminals, _ = self._given.for_search
        is_flat = graph.edge_count <= params.max_edges_per_vertex * graph.vertex_count
        in_bulk = scope.limit.terms.scale >= params.min_stretch and is_flat and not graph.has_hubs
        if spanner.multiplicative and count not in self._lists:
            with self._run.stage("closure"):
                self._lists[count] = neighbour_pairs(graph, terminals[:count], self._run, in_bulk)
        if spanner.multiplicative and (near := self._lists[count]):
            return NearPairs(near, count, scope.limit, self._directed)
        held = self._matrix is not None and self._matrix[0] >= count
        if not in_bulk and count <= params.without_slack and (held or memory.fits(16 * count**2)):
            return None
        if (key := scope.key) not in self._clustered:
            with self._run.stage("closure"):
                upward = self._hierarchy(count).upward
                self._clustered[key] = ClusteredPairs(upward, scope.limit, self._run)
        return self._clustered[key]

    def _keeps_most_pairs(self, scope: Scope, oracle: SeparationOracle | None) -> bool:
        """A pair is always kept if no detour by a third terminal is within its limit."""
        count, params = scope.count, ShortcutParams
        if count < params.min_terminals or isinstance(oracle, NearPairs):
            return False
        too_many = params.pairs_per_edge * self._given.for_search.graph.edge_count
        if (pair_count := count * (count - 1) / 2) < too_many:
            return False
        sample = np.random.default_rng(0).integers(count, size=(params.sample, 2))
        clustered = isinstance(oracle, ClusteredPairs)
        known = self._hierarchy(count) if clustered else self._closure(count).distances()

        def kept_among(pairs: np.ndarray, _: None) -> int:
            ends = pairs.ravel().astype(np.int32)
            rows = known.rows(ends) if isinstance(known, Hierarchy) else known[ends, :count]
            ways, each = rows[::2] + rows[1::2], np.arange(len(pairs))
            ways[each[:, np.newaxis], pairs] = np.inf
            limits = scope.limit.for_solver(rows[2 * each, pairs[:, 1]])
            return int(np.count_nonzero(ways.min(axis=1) > limits))

        groups = np.array_split(sample, params.sample // 16)
        # A user's function is only ever called from the caller's thread.
        most = 1 if scope.limit.spanner.distortion else None
        kept = sum(parallel_map(kept_among, groups, lambda: None, most))
        return kept / params.sample >= max(params.min_share, too_many / pair_count)

    def _paths_until_served(
        self, oracle: SeparationOracle, paths: Callable[[PairList], np.ndarray], edges: np.ndarray
    ) -> np.ndarray:
        """Add shortest paths for the nearest pairs that the edges so far fail, in batches."""
        given = self._given

        def so_far() -> TerminalGraph:
            return TerminalGraph.within(given.graph, edges, given.terminals[: oracle.count])

        for pairs in Rounds(oracle, so_far):
            edges = distinct(edges, paths(pairs))
        return edges

    def _closure(self, count: int) -> Closure:
        if self._matrix is None or self._matrix[0] < count:
            given, run = self._given.first(count), self._run
            if self._hierarchies:  # the costly part is done already
                with run.stage("closure"):
                    self._matrix = count, CpuClosure(given, run, hierarchy=self._hierarchy(count))
            else:
                self._matrix = count, backends.compute_closure(given, run)
        return self._matrix[1]

    def _hierarchy(self, count: int) -> Hierarchy:
        if count not in self._hierarchies:
            with self._run.stage("closure"):
                larger = [known for known in self._hierarchies if known > count]
                whole = self._hierarchies[min(larger)] if larger else None
                self._hierarchies[count] = (whole or Hierarchy.build(self._given)).first(count)
        return self._hierarchies[count]
