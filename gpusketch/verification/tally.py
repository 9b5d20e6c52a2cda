"""Hold distances to their limits, and keep the worst stretch and the first faults of a level."""

from dataclasses import dataclass, field
from functools import cached_property
from threading import Lock
from typing import NamedTuple

import numpy as np

from gpusketch.model.job.distance_limit import DistanceLimit, LimitTerms
from gpusketch.runtime.tolerance import CHECK_SLACK
from gpusketch.verification.case import MAX_SENTENCES, Case, Findings

_FINEST_EXACT_LENGTH = 2**-10
_ROUNDING = 1e-13
_MOST_PLAIN_STRETCH = 100  # so that its product with a distance stays finite


class Fault(NamedTuple):
    first: int  # the position of a terminal
    second: int
    found: float
    true: float


@dataclass(eq=False)
class Tally:
    """What is known of one level. Threads may add to it, in any order, to the same effect."""

    case: Case
    level: int
    limit: DistanceLimit
    worst: float = 1.0
    count: int = 0
    faults: list[Fault] = field(default_factory=list)
    _lock: Lock = field(default_factory=Lock)

    @cached_property
    def terminals(self) -> np.ndarray:
        return self.case.terminals.at_level(self.level)

    def add_pairs(
        self, first: np.ndarray, second: np.ndarray, found: np.ndarray, true: np.ndarray
    ) -> None:
        """Take the distances of pairs of positions, in the sketch and in the graph."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # 0/0 is passed over
            worst = float(np.fmax.reduce(found / true, initial=1.0))
        over = np.flatnonzero(found > self._limits(true))
        shown = over[np.lexsort((second[over], first[over]))[:MAX_SENTENCES]]
        faults = map(Fault, *(column[shown].tolist() for column in (first, second, found, true)))
        with self._lock:
            self.worst, self.count = max(self.worst, worst), self.count + len(over)
            self.faults = sorted([*self.faults, *faults])[:MAX_SENTENCES]

    def add_table(
        self, sources: np.ndarray, targets: np.ndarray, found: np.ndarray, true: np.ndarray
    ) -> None:
        """Take a row for each target and a lane for each source."""
        spanner, home = self.limit.spanner, self.case.home
        if spanner.distortion is None:
            # Most pairs are plainly neither a fault nor the worst, however the product rounds.
            plain = min(self.worst, self.limit.terms.scale, _MOST_PLAIN_STRETCH) / CHECK_SLACK
            doubtful = found > max(1.0, plain) * true
            if spanner.diameter is not None:
                doubtful |= found > spanner.diameter
        else:
            doubtful = targets[:, np.newaxis] != sources
        if not doubtful.any():
            return
        row, lane = np.divmod(np.flatnonzero(doubtful), len(sources))
        first, second = sources[lane], targets[row]
        wanted = home[first] == home[second]
        if not self.case.edges.directed:
            wanted &= (first < second) | ~np.isin(second, sources)  # else it would count twice
            first, second = np.minimum(first, second), np.maximum(first, second)
        row, lane = row[wanted], lane[wanted]
        self.add_pairs(first[wanted], second[wanted], found[row, lane], true[row, lane])

    def proves(
        self, found: np.ndarray, true: np.ndarray, longer: np.ndarray, shorter: np.ndarray
    ) -> np.ndarray:
        """Return whether a pair is neither a fault nor the worst, from bounds on its distances.

        The sketch's is at most ``found + longer``, and the graph's at least ``true - shorter``.
        """
        scale, shift, cap = self.limit.terms
        with np.errstate(invalid="ignore", over="ignore"):
            # The margin covers rounding. Nothing is subtracted, which would magnify it.
            most = (found + longer) * CHECK_SLACK
            proven = most <= cap
            proven &= most + scale * CHECK_SLACK * shorter < scale * true + shift
            if (worst := self.worst) < np.inf:
                proven &= most + worst * CHECK_SLACK * shorter < worst * true
        return proven

    def report(self, findings: Findings) -> None:
        findings.worst_stretch[self.level] = self.worst
        findings.add(map(self._sentence, self.faults), self.count)

    def _limits(self, true: np.ndarray) -> np.ndarray:
        terms = self.limit.check_terms
        if self.limit.spanner.distortion is None:
            return self._allowed(true, terms)
        # The user's function may jump at a distance that a solver rounded the other way.
        errors = (1.0,) if self._has_exact_sums else (1 - _ROUNDING, 1.0, 1 + _ROUNDING)
        return np.max([self._allowed(true * error, terms) for error in errors], axis=0)

    def _allowed(self, true: np.ndarray, terms: LimitTerms) -> np.ndarray:
        """The limit, apart from the solvers' `limit_for`, so that a fault there would show."""
        basis = self.limit.basis(true)
        with np.errstate(over="ignore"):
            return np.minimum(terms.scale * basis + terms.shift, terms.cap)

    @cached_property
    def _has_exact_sums(self) -> bool:
        return not (self.case.canonical.csr.length % _FINEST_EXACT_LENGTH).any()

    def _sentence(self, fault: Fault) -> str:
        case, found, true = self.case, fault.found, fault.true
        first, second = self.terminals[fault.first], self.terminals[fault.second]
        if found == np.inf:
            return case.apart(self.level, first, second)
        limit = self._allowed(np.array([true]), self.limit.exact_terms)[0]
        digits = ".16g" if self.limit.exact_sums and found >= 1e11 else ".12g"
        return (
            f"level {self.level}: {case.name(first)} and {case.name(second)} are "
            f"{found:{digits}} apart in the sketch and {true:{digits}} in the graph; "
            f"the limit is {limit:{digits}}"
        )
