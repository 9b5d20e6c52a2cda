"""Check the distance between every two terminals of each level against the spanner's limit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.model.constraints import Spanner
from gpusketch.model.csr import CsrGraph, as_matrix, subgraph_of
from gpusketch.model.distance_limit import DistanceLimit
from gpusketch.runtime.threads import parallel_map
from gpusketch.runtime.tolerance import CHECK_SLACK
from gpusketch.verification.case import BLOCK, MAX_SENTENCES, Case, CheckParams, Findings

_FINEST_EXACT_LENGTH = 2**-10
_ROUNDING = 1e-13


def check_spanner(case: Case, spanner: Spanner, findings: Findings) -> None:
    findings.worst_stretch = dict.fromkeys(case.levels(), 1.0)
    limit = DistanceLimit(spanner, case.canonical.csr.has_exact_sums)
    check, levels = _Check(case, limit, findings), case.levels()
    while levels and spanner.multiplicative and check.by_neighbours(levels[0]):
        del levels[0]
    if levels:
        check.by_rows(levels)


@dataclass
class _Check:
    case: Case
    limit: DistanceLimit
    findings: Findings

    def by_rows(self, levels: list[int]) -> None:
        """Check all pairs. The levels' terminals are prefixes, so they share the graph's rows."""
        case, terminals = self.case, self.case.terminals.at_level(levels[0])
        in_graph = distance_rows(case.canonical.csr, terminals)
        counts = {level: len(case.terminals.at_level(level)) for level in levels}
        in_sketch = {
            level: distance_rows(case.edges_at(level), terminals[:count], len(levels))
            for level, count in counts.items()
        }
        exact_sums = not (case.canonical.csr.length % _FINEST_EXACT_LENGTH).any()

        def block(start: int, scratch: None) -> tuple[int, np.ndarray, dict[int, np.ndarray]]:
            found = {level: in_sketch[level](start) for level in levels if start < counts[level]}
            return start, in_graph(start), found

        for start, true, found in parallel_map(
            block, range(0, len(terminals), BLOCK), lambda: None
        ):
            # Each pair counts once, and none that the graph itself does not join.
            wanted, ends = true < np.inf, terminals[start:]
            wanted[:, :BLOCK] = np.triu(wanted[:, :BLOCK], 1)
            limit = self._limits(true, wanted, exact_sums)
            for level, rows in found.items():
                corner = slice(rows.shape[0]), slice(rows.shape[1])
                self._record_stretch(level, rows, true[corner], wanted[corner])
                over = rows > limit[corner]
                if count := np.count_nonzero(over):
                    sentences = (
                        self._sentence(level, ends[i], ends[j], rows[i, j], true[i, j])
                        for i, j in np.argwhere(over)[:MAX_SENTENCES]
                    )
                    self.findings.add(sentences, int(count))

    def by_neighbours(self, level: int) -> bool:
        """Check only pairs with no terminal between them. Return False if they are not few."""
        csr, terminals = self.case.canonical.csr, self.case.terminals.at_level(level)
        count = len(terminals)
        few_pairs = count**2 / 2 < CheckParams.dense_pairs_per_edge * csr.edge_count
        if count < CheckParams.dense_terminals or few_pairs:
            return False
        from gpusketch.verification.neighbours import neighbouring_pairs, pair_distances

        pairs = neighbouring_pairs(csr, terminals)
        if pairs is None:
            return False
        found = pair_distances(self.case.edges_at(level), pairs, self.limit.spanner.stretch)
        self._record_stretch(level, found, pairs.length, True)
        over = np.flatnonzero(found > self.limit.for_check(pairs.length))
        # The pair's own path avoids other terminals, and may not be the shortest.
        search = partial(dijkstra, as_matrix(csr))
        sentences = (
            self._sentence(level, u, v, detour, search(indices=u, limit=length * CHECK_SLACK)[v])
            for u, v, length, detour in zip(*pairs.where(over), found[over], strict=True)
        )
        self.findings.add(sentences, len(over))
        return True

    def _limits(self, true: np.ndarray, wanted: np.ndarray, exact_sums: bool) -> np.ndarray:
        if self.limit.spanner.distortion is None:
            return np.where(wanted, self.limit.for_check(true), np.inf)
        # The user's function may jump at a distance that a solver rounded the other way.
        errors = (1.0,) if exact_sums else (1 - _ROUNDING, 1.0, 1 + _ROUNDING)
        limit = np.full(true.shape, np.inf)
        limit[wanted] = np.max([self.limit.for_check(true[wanted] * e) for e in errors], axis=0)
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
        limit = self.limit.allowed(np.array([true]))[0]
        digits = ".16g" if self.limit.exact_sums and found >= 1e11 else ".12g"
        return (
            f"level {level}: {self.case.name(first)} and {self.case.name(second)} are "
            f"{found:{digits}} apart in the sketch and {true:{digits}} in the graph; "
            f"the limit is {limit:{digits}}"
        )


# Takes the position of a block's first terminal, and returns its rows from that column on.
Rows = Callable[[int], np.ndarray]


def distance_rows(csr: CsrGraph, terminals: np.ndarray, alike: int = 1) -> Rows:
    """`alike` is how many graphs of this kind would share the loading of a kernel."""
    if csr.edge_count < csr.vertex_count - 1:
        csr, vertices = subgraph_of(csr, np.arange(csr.edge_count), terminals)
        terminals = np.searchsorted(vertices, terminals)
    work = alike * len(terminals) * csr.edge_count
    if len(terminals) > CheckParams.plain_terminals and work > CheckParams.plain_work:
        from gpusketch.verification.sweeps import Sweeps

        return Sweeps(csr, terminals).rows
    matrix = as_matrix(csr)
    return lambda at: dijkstra(matrix, indices=terminals[at : at + BLOCK])[:, terminals[at:]]
