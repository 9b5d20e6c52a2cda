"""Find the pairs that a subgraph fails: from a matrix, from clusters, or from a list."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpusketch.backends.cpu.closure.targets import within
from gpusketch.backends.cpu.separation.clusters import Question, answer, combined, prepare
from gpusketch.backends.cpu.separation.nearest import END, Cut, Nearest
from gpusketch.backends.protocol import PairList, Rounds, SeparationOracle
from gpusketch.backends.sharing import shared_map
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.hierarchy.distances import Hierarchy
from gpusketch.kernels.hierarchy.listed_pairs import PairsBySource
from gpusketch.kernels.hierarchy.sweep import UpwardGraph
from gpusketch.model.graph.csr import build_csr
from gpusketch.model.job.distance_limit import DistanceLimit, LimitTerms, limit_for
from gpusketch.runtime import memory
from gpusketch.runtime.compiling import inlined, int64, kernel, span
from gpusketch.runtime.run import Run

_limit_for = inlined(limit_for)


@dataclass(eq=False)
class _Prepared(TerminalGraph):
    hierarchy: Hierarchy


def _prepared(subgraph: TerminalGraph, source_count: int | None = None) -> _Prepared:
    if isinstance(subgraph, _Prepared):
        return subgraph
    return _Prepared(subgraph.graph, subgraph.terminals, Hierarchy.build(subgraph, source_count))


class AllPairs(SeparationOracle):
    """Every pair of the first `count` terminals of the closure's matrix."""

    def __init__(
        self, distances: np.ndarray, count: int, limit: DistanceLimit, directed: bool
    ) -> None:
        super().__init__(count, limit, directed)
        self.distances = self.bases = distances  # what `limit` is applied to
        if limit.spanner.distortion is not None:
            what = f"a distortion over {count:,} terminals"
            memory.require(48 * count**2, what, "use stretch and additive")
            self.bases = limit.basis(distances[:count, :count])

    def prepare(self, subgraph: TerminalGraph) -> TerminalGraph:
        return _prepared(subgraph)

    def unserved(self, subgraph: TerminalGraph, rounds: Rounds) -> PairList:
        nearest = NearestFailures(self, rounds.suspects, rounds.batch_size, rounds.stalled)
        kept = _prepared(subgraph).hierarchy
        for found in kept.blocks(rounds.suspects, nearest.failing, triangle=not self.directed):
            nearest.add(*found)
        rounds.work += self.work_of_rows(subgraph, rounds.suspects)
        pairs, rounds.min_distance, rounds.suspects = nearest.result()
        rounds.work_budget = self.work_of_rows(subgraph, rounds.suspects)
        return pairs

    def limits(self, pairs: PairList) -> np.ndarray:
        return self.limit.of_basis(self.bases[pairs.first, pairs.second])


class NearestFailures(Nearest):
    """Gathers the `most` nearest failing pairs from the rows of `sources`, by place in the matrix.

    With `one_each`, only each row's nearest is taken. As in Borůvka's algorithm, serving those
    joins clusters of all scales in one round; but nearer pairs may then come in a later batch.
    """

    def __init__(
        self, oracle: AllPairs, sources: np.ndarray, most: int, one_each: bool = False
    ) -> None:
        super().__init__(most)
        self._oracle, self._sources, self._one_each = oracle, sources, one_each
        self._fails = np.zeros(len(sources), np.bool_)

    def failing(self, start: int, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return, for `add`, the pairs whose distance in `rows` is too long."""
        oracle, out = self._oracle, np.empty(rows.size, np.int64)
        tables = oracle.distances, oracle.bases, oracle.limit.terms, oracle.directed
        sources, fails = self._sources[start:], self._fails[start:]
        count = _failing(*tables, sources, rows, *self.cut, fails, out)
        found = out[:count].copy()
        if self._one_each:
            found = _nearest_in_each_row(oracle.distances, found)
        return self.trimmed(oracle.distances.take(found), found)

    def result(self) -> tuple[PairList, float, np.ndarray]:
        """Return the pairs, the least distance of any left out, and the sources that had any."""
        distance, found = self.gathered()
        order = np.argsort(distance, kind="stable")
        first, second = np.divmod(found[order], len(self._oracle.distances))
        pairs = PairList(first.astype(np.int32), second.astype(np.int32), distance[order])
        left_out = np.inf if self.cut == END else float(pairs.distance[-1])
        if self._one_each and len(found):
            left_out = 0.0
        return pairs, left_out, self._sources[self._fails]


class NearPairs(SeparationOracle):
    """Listed pairs whose ends are near each other, so that a local search checks each."""

    def __init__(self, pairs: PairList, count: int, limit: DistanceLimit, directed: bool) -> None:
        super().__init__(count, limit, directed)
        self.pairs = pairs

    def degrees(self) -> np.ndarray:
        return np.bincount(np.append(self.pairs.first, self.pairs.second), minlength=self.count)

    def unserved(self, subgraph: TerminalGraph, rounds: Rounds) -> PairList:
        distance = self.pairs.distance
        start = int(np.searchsorted(distance, rounds.min_distance))
        last = distance[min(start + rounds.batch_size, len(distance)) - 1]
        stop = np.searchsorted(distance, last, "right")
        window = self.pairs.select(slice(start, stop))
        served, work = within(subgraph, window, self.limits(window))
        rounds.min_distance = float(distance[stop]) if stop < len(distance) else np.inf
        rounds.work += 10 * subgraph.graph.edge_count + work / 2
        return window.select(~served)


class FarPairs(SeparationOracle):
    """Listed pairs whose ends may be anywhere, which sweeps check many at a time."""

    def __init__(self, pairs: PairList, count: int, limit: DistanceLimit, directed: bool) -> None:
        super().__init__(count, limit, directed)
        self.pairs, self._turned = pairs, pairs.busier_end_first(directed)
        self._source_count = int(np.count_nonzero(np.bincount(self._turned.first)))

    @cached_property
    def _by_source(self) -> PairsBySource:
        return PairsBySource(self._turned.first, self._turned.second, self._limits)

    @cached_property
    def _limits(self) -> np.ndarray:
        return self.limits(self.pairs)

    def failing(self, kept: Hierarchy) -> "FarPairs":
        too_long = kept.between(self._by_source) > self._limits
        return FarPairs(self.pairs.select(too_long), self.count, self.limit, self.directed)

    def prepare(self, subgraph: TerminalGraph) -> _Prepared:
        return _prepared(subgraph, self._source_count)

    def unserved(self, subgraph: TerminalGraph, rounds: Rounds) -> PairList:
        listed: FarPairs = rounds.listed or self
        rounds.work_budget = self.work_of_list(subgraph, listed._source_count)
        rounds.work += rounds.work_budget
        rounds.listed = listed = listed.failing(listed.prepare(subgraph).hierarchy)
        rounds.min_distance = listed.pairs.distance[rounds.batch_size :].min(initial=np.inf)
        return listed.pairs.select(slice(rounds.batch_size))


class ClusteredPairs(SeparationOracle):
    """Every pair of the terminals of `graph`, with no matrix.

    Rounds work through a list of the nearest pairs. Once those are served, few others fail; a pass
    over the clusters lists them, and another follows only if that list was cut short.
    """

    quota = 20  # pairs for each terminal in the first list; later ones may be longer

    def __init__(self, graph: UpwardGraph, limit: DistanceLimit, run: Run) -> None:
        super().__init__(len(graph.terminals), limit, graph.directed)
        self._graph, self._run = graph, run
        no_edges = build_csr(self.count, *PairList.none(), graph.directed)
        terminals = np.arange(self.count, dtype=np.int32)
        self._nearest = self._failing(Hierarchy((no_edges, terminals), None), 0)

    def likeliest(self) -> SeparationOracle:
        return self._nearest[0]

    def prepare(self, subgraph: TerminalGraph) -> TerminalGraph:
        return _prepared(subgraph)

    def unserved(self, subgraph: TerminalGraph, rounds: Rounds) -> PairList:
        kept = _prepared(subgraph).hierarchy
        listed, cut, passes = rounds.listed or (*self._nearest, 0)
        rounds.work_budget = self.work_of_list(subgraph, self.count)
        rounds.work += rounds.work_budget
        if len(listed.pairs.first) and subgraph.graph.edge_count:
            listed = listed.failing(kept)
        if cut != END and not len(listed.pairs.first):
            passes += 1
            listed, cut = self._failing(kept, passes)
        rounds.listed, pairs = (listed, cut, passes), listed.pairs
        rounds.min_distance = np.inf if cut == END and len(pairs.first) <= rounds.batch_size else 0
        return pairs.select(slice(rounds.batch_size))

    def _failing(self, kept: Hierarchy, passes: int) -> tuple[FarPairs, Cut]:
        quota = min(self.quota * 3**passes, Rounds.max_batch_size // self.count + 1)
        asked = Question(self._graph, kept.upward, self.limit.terms, quota)
        pairs, cut = combined(shared_map(answer, *prepare(asked), self._run))
        return FarPairs(pairs, self.count, self.limit, self.directed), cut


def _nearest_in_each_row(distances: np.ndarray, found: np.ndarray) -> np.ndarray:
    rows = np.split(found, np.flatnonzero(np.diff(found // len(distances))) + 1)
    return np.array([row[distances.take(row).argmin()] for row in rows if len(row)], np.int64)


@kernel
def _failing(
    distances: np.ndarray,
    bases: np.ndarray,
    limit: LimitTerms,
    directed: bool,
    sources: np.ndarray,
    rows: np.ndarray,
    below: float,
    last: int,
    fails: np.ndarray,
    out: np.ndarray,
) -> int:
    count = 0
    for row in range(len(rows)):
        first, failed = np.uint64(sources[row]), False
        for second in span(0 if directed else sources[row] + 1, rows.shape[1]):
            too_long = rows[row, second] > _limit_for(bases[first, second], limit)
            failed |= too_long
            if too_long & (distances[first, second] <= below):
                out[count] = int64(first) * len(distances) + int64(second)
                count += (distances[first, second] < below) | (out[count] <= last)
        fails[row] = failed
    return count
