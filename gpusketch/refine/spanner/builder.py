"""Keep a ledger complete: serve every pair that the sketch fails, from the top level down."""

from functools import partial

import numpy as np

from gpusketch.backends.cpu.demands import Demands, Rounds
from gpusketch.backends.protocol import Pairs
from gpusketch.costs import Costs
from gpusketch.kernels.contraction import Contraction
from gpusketch.kernels.threads import STRIDE
from gpusketch.network import Network, subnetwork
from gpusketch.refine.spanner.landmarks import place_landmarks
from gpusketch.refine.spanner.ledger import PAIRS, make_room, new_ledger, with_pairs
from gpusketch.refine.spanner.moves import improve, new_mover, serve
from gpusketch.refine.spanner.routing import WASTED, WORK, new_router
from gpusketch.run import Run


class Builder:
    """Owns the ledger, which is replaced as it grows. ``demands[r - 1]`` is for rank `r`."""

    def __init__(
        self, contraction: Contraction, costs: Costs, demands: list[Demands], run: Run
    ) -> None:
        self._network, self._terminals, _ = contraction
        self._demands, self._run = demands, run
        self._ledger = make_room(new_ledger(self._network, costs))
        landmarks = place_landmarks(self._network, self._terminals, demands[-1].count)
        self._router = new_router(self._ledger, landmarks)
        self._mover = new_mover(self._network.edge_count, run.seed)

    @property
    def grade(self) -> np.ndarray:
        return self._ledger.sketched.grade

    def work(self) -> int:
        """Return the arcs read so far, and as many for the checks as they are worth."""
        return int(self._router.tally[WORK])

    def complete(self, most_work: float, stage: str | None = None) -> bool:
        """Serve every pair that the sketch fails. Return False if work or time ran out first."""
        for done, (rank, demands) in enumerate(reversed(list(enumerate(self._demands, start=1)))):
            rounds = Rounds(demands, partial(self._level, rank, demands.count))
            for pairs in rounds:
                served = self._serve(pairs, demands.limits(pairs), rank, rounds.patience, most_work)
                if self.work() > most_work or self._run.expired:
                    return False
                if served < len(pairs.first):
                    rounds.resume_at(pairs.distance[served])
                if stage:
                    self._run.report(stage, done, len(self._demands))
            self._router.tally[WORK] += int(rounds.work)
        if stage:
            self._run.report(stage, 1, 1)
        return True

    def search(self, work: int, heat: float) -> None:
        """Try moves for `work`. They keep the watched pairs served, but maybe not the others."""
        stop = self.work() + work
        while self.work() < stop and not self._run.expired:
            if not improve(
                self._ledger, self._router, self._mover, heat, min(stop, self.work() + STRIDE)
            ):
                self._ledger = make_room(self._ledger)

    def _level(self, rank: int, count: int) -> tuple[Network, np.ndarray]:
        terminals = self._terminals[:count]
        network, vertices = subnetwork(self._network, np.flatnonzero(self.grade >= rank), terminals)
        return network, np.searchsorted(vertices, terminals).astype(np.int32)

    def _serve(
        self, pairs: Pairs, limits: np.ndarray, rank: int, patience: float, most_work: float
    ) -> int:
        """Serve `pairs` in order, and return how many.

        One new path often serves thousands of the pairs after it. Once finding that out one by one
        has cost as much as filtering them all again, this stops.
        """
        ends = self._terminals[pairs.first], self._terminals[pairs.second]
        self._ledger = with_pairs(self._ledger, *ends, rank, limits)
        first = pair = int(self._ledger.tally[PAIRS])
        self._router.tally[WASTED] = 0
        while pair < first + len(pairs.first) and self._router.tally[WASTED] < patience:
            if self.work() > most_work or self._run.expired:
                break
            pair, roomy = serve(self._ledger, self._router, pair, self.work() + STRIDE, patience)
            if not roomy:
                self._ledger = make_room(self._ledger)
        return pair - first
