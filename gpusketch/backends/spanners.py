"""What spanners ask of a back end: each level's greedy edges, and the pairs that it must serve."""

from dataclasses import dataclass

import numpy as np

from gpusketch import backends
from gpusketch.backends.cpu import CpuListedClosure
from gpusketch.backends.cpu.demands import AllPairs, FarPairs, NearPairs
from gpusketch.backends.cpu.neighbours import neighbour_pairs
from gpusketch.backends.protocol import CheckingClosure, Closure, Demands, PairList, Rounds
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.model.csr import distinct
from gpusketch.model.distance_limit import DistanceLimit
from gpusketch.runtime.run import Run


class MatrixParams:
    """Past so many terminals, a list of neighbouring pairs is tried in place of a matrix."""

    cpu = auto = 3000
    cuda = cugraph = 32_000
    networkx = np.inf


class ShortcutParams:
    """When the greedy pass is skipped, since it would keep far more pairs than there are edges."""

    pairs_per_edge = 20
    min_share = 0.25  # of all pairs
    min_terminals = 300
    sample = 128  # pairs


@dataclass(frozen=True)
class Scope:
    """What one level asks: a limit for the first `count` terminals, or their first listed pairs."""

    count: int
    limit: DistanceLimit
    listed: int = 0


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

    def greedy_edges(self, scope: Scope) -> np.ndarray:
        with self._run.stage("greedy"):
            pairs = self.closure.greedy(self._sorted(scope), scope.count, scope.limit)
        with self._run.stage("paths"):
            return self.closure.paths(pairs)

    def demands(self, scope: Scope) -> Demands:
        return FarPairs(self._sorted(scope), scope.count, scope.limit, self._directed)

    def _sorted(self, scope: Scope) -> PairList:
        return self.pairs.select(slice(scope.listed)).sorted()


class AllPairsBackend:
    """Serves all pairs of the first terminals, however many, from one closure.

    Ask for large counts first, since their closure covers the smaller ones.
    """

    def __init__(self, given: TerminalGraph, run: Run) -> None:
        self._given, self._run, self._directed = given, run, given.graph.directed
        self.followed_paper = True
        self._matrix: tuple[int, Closure] | None = None
        self._lists: dict[int, PairList | None] = {}
        self._listed = CpuListedClosure(given, run)

    def farthest(self, count: int) -> PairList:
        distances = self._closure(count).distances()[:count, :count]
        first, second = np.divmod([distances.argmax()], count)
        return PairList(first, second, distances[first, second])

    def greedy_edges(self, scope: Scope) -> np.ndarray:
        """Return the edges on the shortest paths of the closure's greedy spanner."""
        count, limit, stage = scope.count, scope.limit, self._run.stage
        if near := self._neighbours(scope, self._run.backend):
            self._run.note("Levels with many terminals ran on the CPU, without a distance matrix.")
            with stage("greedy"):
                pairs = self._listed.greedy(near, count, limit)
            with stage("paths"):
                return self._listed.paths(pairs)
        closure = self._closure(count)
        if self._keeps_most_pairs(closure, count, limit):
            with stage("paths"):
                return self._paths_until_served(closure, count, limit)
        with stage("greedy"):
            pairs = closure.greedy(count, limit)
        with stage("paths"):
            return closure.paths(pairs)

    def demands(self, scope: Scope) -> Demands:
        # The CPU's rule on every back end, so that all refine to the same sketch.
        if near := self._neighbours(scope, "cpu"):
            return NearPairs(near, scope.count, scope.limit, self._directed)
        closure = self._closure(scope.count)
        if isinstance(closure, CheckingClosure):
            return closure.demands(scope.count, scope.limit)
        return AllPairs(closure.distances(), scope.count, scope.limit, self._directed)

    def _keeps_most_pairs(self, closure: Closure, count: int, limit: DistanceLimit) -> bool:
        """A pair is always kept if no detour by a third terminal is within its limit."""
        params, pair_count = ShortcutParams, count * (count - 1) / 2
        if count < params.min_terminals:
            return False
        too_many = params.pairs_per_edge * self._given.for_search.graph.edge_count
        if pair_count < too_many:
            return False
        distances, kept = closure.distances()[:count, :count], 0
        for u, v in np.random.default_rng(0).integers(count, size=(params.sample, 2)):
            detours = np.delete(distances[u] + distances[:, v], [u, v])
            kept += detours.min() > limit.for_solver(distances[u, v, np.newaxis])[0]
        return kept / params.sample >= max(params.min_share, too_many / pair_count)

    def _paths_until_served(self, closure: Closure, count: int, limit: DistanceLimit) -> np.ndarray:
        """Add shortest paths for the nearest pairs that the edges so far fail, in batches."""
        self._run.note("Skipped the greedy pass, because it would keep most pairs of terminals.")
        self.followed_paper, given, edges = False, self._given, np.zeros(0, np.int32)

        def so_far() -> TerminalGraph:
            return TerminalGraph.within(given.graph, edges, given.terminals[:count])

        for pairs in Rounds(AllPairs(closure.distances(), count, limit, self._directed), so_far):
            edges = distinct(edges, closure.paths(pairs))
        return edges

    def _closure(self, count: int) -> Closure:
        if self._matrix is None or self._matrix[0] < count:
            self._matrix = count, backends.compute_closure(self._given.first(count), self._run)
        return self._matrix[1]

    def _neighbours(self, scope: Scope, backend: str) -> PairList | None:
        count = scope.count
        if not scope.limit.spanner.multiplicative or count <= getattr(MatrixParams, backend):
            return None
        if count not in self._lists:
            with self._run.stage("closure"):
                graph, terminals, _ = self._given.for_search
                self._lists[count] = neighbour_pairs(graph, terminals[:count], self._run)
        return self._lists[count]
