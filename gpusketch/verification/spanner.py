"""Check the distance of every demand on each level against the spanner's limit."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import cast

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.model.constraints import Spanner
from gpusketch.model.csr import as_matrix
from gpusketch.model.distance_limit import DistanceLimit
from gpusketch.model.terminals import ListedPairs
from gpusketch.runtime.threads import parallel_map
from gpusketch.runtime.tolerance import CHECK_SLACK
from gpusketch.verification.case import BLOCK, MAX_SENTENCES, Case, CheckParams, Findings
from gpusketch.verification.distances import Distances

_FINEST_EXACT_LENGTH = 2**-10
_ROUNDING = 1e-13


def check_spanner(case: Case, spanner: Spanner, findings: Findings) -> None:
    findings.worst_stretch = dict.fromkeys(case.levels(), 1.0)
    exact_sums, levels = case.canonical.csr.has_exact_sums, case.levels()
    limits = {level: DistanceLimit(spanner.at(level), exact_sums) for level in levels}
    check = _Check(case, limits, findings)
    if case.terminals.pairs is not None:
        check.by_list(levels, case.terminals.pairs)
        return
    while levels and spanner.multiplicative and check.by_neighbours(levels[0]):
        del levels[0]
    if levels:
        check.by_rows(levels)


@dataclass
class _Check:
    case: Case
    limits: dict[int, DistanceLimit]
    findings: Findings

    def by_list(self, levels: list[int], pairs: ListedPairs) -> None:
        case, terminals = self.case, self.case.terminals
        true = Distances(case.canonical.csr, terminals.vertex).between(pairs.first, pairs.second)
        for level_index, level in enumerate(levels, start=1):
            first, second = pairs.at(level_index)
            in_sketch = Distances(case.edges_at(level), terminals.at(level_index), len(levels))
            found, own = in_sketch.between(first, second), true[: len(first)]
            self._record_stretch(level, found, own, True)
            over = np.flatnonzero(found > self._limits(level, own, np.ones(len(own), dtype=bool)))
            source, target = terminals.vertex[first], terminals.vertex[second]
            faults = (self._sentence(level, source[i], target[i], found[i], own[i]) for i in over)
            self.findings.add(faults, len(over))

    def by_rows(self, levels: list[int]) -> None:
        """Check all pairs. The levels' terminals are prefixes, so they share the graph's rows."""
        case, terminals = self.case, self.case.terminals.at_level(levels[0])
        in_graph, directed = Distances(case.canonical.csr, terminals), case.edges.directed
        counts = {level: len(case.terminals.at_level(level)) for level in levels}
        in_sketch = {
            level: Distances(case.edges_at(level), terminals[:count], len(levels))
            for level, count in counts.items()
        }

        def block(start: int, scratch: None) -> tuple[int, np.ndarray, dict[int, np.ndarray]]:
            left = 0 if directed else start  # without direction, one triangle has every pair
            found = {x: in_sketch[x].rows(start, left) for x in levels if start < counts[x]}
            return start, in_graph.rows(start, left), found

        starts = range(0, len(terminals), BLOCK)
        for start, true, found in parallel_map(block, starts, lambda: None):
            # Each pair counts once, and none that the graph itself does not join.
            sources, targets = terminals[start:][:BLOCK], terminals[0 if directed else start :]
            if directed:
                home = case.job.component
                wanted = (home[sources, None] == home[targets]) & (sources[:, None] != targets)
            else:
                wanted = true < np.inf
                wanted[:, :BLOCK] = np.triu(wanted[:, :BLOCK], 1)
            limit, last = true, None
            for level, rows in found.items():
                if self.limits[level] != last:
                    limit, last = self._limits(level, true, wanted), self.limits[level]
                corner = slice(rows.shape[0]), slice(rows.shape[1])
                self._record_stretch(level, rows, true[corner], wanted[corner])
                over = rows > limit[corner]
                if count := np.count_nonzero(over):
                    sentences = (
                        self._sentence(level, sources[i], targets[j], rows[i, j], true[i, j])
                        for i, j in np.argwhere(over)[:MAX_SENTENCES]
                    )
                    self.findings.add(sentences, int(count))

    def by_neighbours(self, level: int) -> bool:
        """Check only pairs with no terminal between them. Return False if they are not few."""
        csr, terminals = self.case.canonical.csr, self.case.terminals.at_level(level)
        count = len(terminals)
        few_pairs = count**2 / 2 < CheckParams.dense_pairs_per_edge * csr.edge_count
        if count < CheckParams.dense_terminals or few_pairs or csr.directed:
            return False
        from gpusketch.verification.neighbours import neighbouring_pairs, pair_distances

        pairs = neighbouring_pairs(csr, terminals)
        if pairs is None:
            return False
        found = pair_distances(
            self.case.edges_at(level), pairs, cast(float, self.limits[level].spanner.stretch)
        )
        self._record_stretch(level, found, pairs.length, True)
        over = np.flatnonzero(found > self.limits[level].for_check(pairs.length))
        # The pair's own path avoids other terminals, and may not be the shortest.
        search = partial(dijkstra, as_matrix(csr))
        sentences = (
            self._sentence(level, u, v, detour, search(indices=u, limit=length * CHECK_SLACK)[v])
            for u, v, length, detour in zip(*pairs.where(over), found[over], strict=True)
        )
        self.findings.add(sentences, len(over))
        return True

    def _limits(self, level: int, true: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        limit = self.limits[level]
        if limit.spanner.distortion is None:
            return np.where(wanted, limit.for_check(true), np.inf)
        # The user's function may jump at a distance that a solver rounded the other way.
        errors = (1.0,) if self._has_exact_sums else (1 - _ROUNDING, 1.0, 1 + _ROUNDING)
        most = np.full(true.shape, np.inf)
        most[wanted] = np.max([limit.for_check(true[wanted] * e) for e in errors], axis=0)
        return most

    @cached_property
    def _has_exact_sums(self) -> bool:
        return not (self.case.canonical.csr.length % _FINEST_EXACT_LENGTH).any()

    def _record_stretch(
        self, level: int, found: np.ndarray, true: np.ndarray, wanted: np.ndarray | bool
    ) -> None:
        worst = self.findings.worst_stretch
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # 0/0 is passed over
            ratio = np.fmax.reduce(found / true, axis=None, initial=worst[level], where=wanted)
        worst[level] = float(ratio)

    def _sentence(self, level: int, first: int, second: int, found: float, true: float) -> str:
        if found == np.inf:
            return self.case.apart(level, first, second)
        limit = self.limits[level].allowed(np.array([true]))[0]
        digits = ".16g" if self.limits[level].exact_sums and found >= 1e11 else ".12g"
        return (
            f"level {level}: {self.case.name(first)} and {self.case.name(second)} are "
            f"{found:{digits}} apart in the sketch and {true:{digits}} in the graph; "
            f"the limit is {limit:{digits}}"
        )
