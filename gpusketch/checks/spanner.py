"""Hold the distance between every two terminals of each level to the spanner's limit."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.checks.case import Case, Findings
from gpusketch.checks.distances import BLOCK, distance_rows
from gpusketch.constraints import Spanner
from gpusketch.kernels.threads import spread
from gpusketch.limits import allowed
from gpusketch.network import as_matrix
from gpusketch.tolerance import CHECK_SLACK

# Terminals are dense from this many on, if they also make this many pairs for each edge.
DENSE_TERMINALS = 4000
DENSE_PAIRS_PER_EDGE = 1000
_FINEST_EXACT_LENGTH = 2**-10
_ROUNDING = 1e-13


def check_spanner(case: Case, spanner: Spanner, findings: Findings) -> None:
    findings.worst_stretch = dict.fromkeys(case.levels(), 1.0)
    check, levels = _Check(case, spanner, findings), case.levels()
    while levels and spanner.multiplicative and check.by_neighbours(levels[0]):
        del levels[0]
    if levels:
        check.by_rows(levels)


@dataclass
class _Check:
    case: Case
    spanner: Spanner
    findings: Findings

    def by_rows(self, levels: list[int]) -> None:
        """Check all pairs. The levels' terminals are prefixes, so they share the graph's rows."""
        case, terminals = self.case, self.case.terminals_at(levels[0])
        in_graph = distance_rows(case.weighted.network, terminals)
        counts = {level: len(case.terminals_at(level)) for level in levels}
        in_sketch = {
            level: distance_rows(case.network_at(level), terminals[:count], len(levels))
            for level, count in counts.items()
        }
        exact_sums = not (case.weighted.network.length % _FINEST_EXACT_LENGTH).any()

        def block(start: int, scratch: None) -> tuple[int, np.ndarray, dict[int, np.ndarray]]:
            found = {level: in_sketch[level](start) for level in levels if start < counts[level]}
            return start, in_graph(start), found

        for start, true, found in spread(block, range(0, len(terminals), BLOCK), lambda: None):
            # Each pair counts once, and none that the graph itself does not join.
            wanted = true < np.inf
            wanted[:, :BLOCK] = np.triu(wanted[:, :BLOCK], 1)
            limit = self._limits(true, wanted, exact_sums)
            for level, rows in found.items():
                corner = slice(rows.shape[0]), slice(rows.shape[1])
                self._record_stretch(level, rows, true[corner], wanted[corner])
                over = rows > limit[corner] * CHECK_SLACK
                if count := np.count_nonzero(over):
                    sentences = (
                        self._sentence(
                            level,
                            terminals[start + i],
                            terminals[start + j],
                            rows[i, j],
                            true[i, j],
                        )
                        for i in range(len(over))
                        for j in np.flatnonzero(over[i])
                    )
                    self.findings.add(sentences, int(count))

    def by_neighbours(self, level: int) -> bool:
        """Check only pairs with no terminal between them. Return False if they are not few."""
        network, terminals = self.case.weighted.network, self.case.terminals_at(level)
        count = len(terminals)
        if count < DENSE_TERMINALS or count**2 / 2 < DENSE_PAIRS_PER_EDGE * network.edge_count:
            return False
        if network.has_hubs:
            return False
        from gpusketch.checks.neighbours import neighbouring_pairs, pair_distances

        pairs = neighbouring_pairs(network, terminals)
        if pairs is None:
            return False
        found = pair_distances(self.case.network_at(level), pairs, self.spanner.stretch)
        self._record_stretch(level, found, pairs.length, True)
        over = np.flatnonzero(found > allowed(self.spanner, pairs.length) * CHECK_SLACK)
        sentences = (
            # The pair's own path avoids other terminals, and may not be the shortest.
            self._sentence(
                level,
                u,
                v,
                detour,
                dijkstra(as_matrix(network), indices=u, limit=length * CHECK_SLACK)[v],
            )
            for u, v, length, detour in zip(*pairs.where(over), found[over], strict=True)
        )
        self.findings.add(sentences, len(over))
        return True

    def _limits(self, true: np.ndarray, wanted: np.ndarray, exact_sums: bool) -> np.ndarray:
        if self.spanner.distortion is None:
            return np.where(wanted, allowed(self.spanner, true), np.inf)
        # The user's function may jump at a distance that a solver rounded the other way.
        errors = (1.0,) if exact_sums else (1 - _ROUNDING, 1.0, 1 + _ROUNDING)
        limit = np.full(true.shape, np.inf)
        limit[wanted] = np.max([allowed(self.spanner, true[wanted] * e) for e in errors], axis=0)
        return limit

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
        limit = allowed(self.spanner, np.array([true]))[0]
        return (
            f"level {level}: {self.case.name(first)} and {self.case.name(second)} are {found:.12g} "
            f"apart in the sketch and {true:.12g} in the graph; the limit is {limit:.12g}"
        )
