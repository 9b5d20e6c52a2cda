"""Keep a spanner's witness paths: serve the pairs that it fails, and search for cheaper paths."""

from functools import partial
from itertools import cycle

import numpy as np

from gpusketch.backends.protocol import Demands, Rounds
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.problems.spanner.moves import new_move_state, search_for, serve
from gpusketch.problems.spanner.regions import RegionalSearch, RegionParams
from gpusketch.problems.spanner.routing import WASTED, WORK, Router
from gpusketch.problems.spanner.witness import WitnessPairs, WitnessPaths, make_room, with_pairs
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import ARCS_PER_CALL


class Builder:
    """Owns the witness paths, which grow. ``demands[i - 1]`` is for level index `i`."""

    def __init__(
        self,
        witness: WitnessPaths,
        router: Router,
        pinned: np.ndarray,
        terminals: np.ndarray,
        run: Run,
    ) -> None:
        self._witness, self._router, self._terminals = witness, router, terminals
        self._run, graph = run, witness.kept.graph
        order = np.random.default_rng(run.seed).permutation(graph.edge_count)
        self._moves = new_move_state(order, run.seed)
        self._regions = RegionalSearch(graph, pinned, router, run)
        self.searched = 0  # the work given to searches so far
        self._sizes = cycle(RegionParams.sizes)

    @property
    def edge_level(self) -> np.ndarray:
        return self._witness.kept.edge_level

    def work(self) -> int:
        """Return the arcs read so far, with the checks counted as arcs too."""
        return int(self._router.counters[WORK])

    def build(self, demands: list[Demands], max_work: float) -> bool:
        """Serve all pairs, from the top level down. Return False if work or time ran out first."""
        for done, (level_index, rounds) in enumerate(self._rounds(demands), start=1):
            if not self._serve_all(level_index, rounds, max_work):
                return False
            self._run.report("joint construction", done, len(demands))
        return True

    def repair(self, demands: list[Demands]) -> bool:
        """Serve the pairs that a search has broken. Return False if time ran out first."""
        return all(self._serve_all(*level, np.inf) for level in self._rounds(demands))

    def _rounds(self, demands: list[Demands]) -> list[tuple[int, Rounds]]:
        return [
            (level_index, Rounds(own, partial(self._level, level_index, own.count)))
            for level_index, own in reversed(list(enumerate(demands, start=1)))
        ]

    def _serve_all(self, level_index: int, rounds: Rounds, max_work: float) -> bool:
        for pairs in rounds:
            ends = self._terminals[pairs.first], self._terminals[pairs.second]
            levels = np.full(len(pairs.first), level_index, np.int32)
            added = WitnessPairs(*ends, levels, rounds.demands.limits(pairs))
            served = self._serve(added, rounds.work_budget, max_work)
            if self.work() > max_work or self._run.expired:
                return False
            if served < len(pairs.first):
                rounds.resume_at(pairs.distance[served])
        self._router.counters[WORK] += int(rounds.work)
        return True

    def search(self, work: int, temperature: float) -> None:
        """Try moves for `work`. They keep pairs with a witness served, but maybe not the others."""
        self.searched += work
        count = min(int(np.count_nonzero(self.edge_level)) // next(self._sizes), RegionParams.most)
        witness, found = self._witness, None
        if count >= RegionParams.fewest:
            found = self._regions.step(witness, count, work, temperature)
        self._witness = found or search_for(
            work, witness, self._router, self._moves, temperature, self._run
        )

    def _level(self, level_index: int, count: int) -> TerminalGraph:
        kept = np.flatnonzero(self.edge_level >= level_index)
        return TerminalGraph.within(self._witness.kept.graph, kept, self._terminals[:count])

    def _serve(self, pairs: WitnessPairs, work_budget: float, max_work: float) -> int:
        """Serve `pairs` in order, and return how many.

        One new path often serves thousands of the pairs after it. Once finding that out one by one
        has cost as much as filtering them all again, this stops.
        """
        self._witness = with_pairs(self._witness, pairs)
        first = pair = int(self._witness.routed[0])
        self._router.counters[WASTED] = 0
        while pair < first + len(pairs.source) and self._router.counters[WASTED] < work_budget:
            if self.work() > max_work or self._run.expired:
                break
            pause = self.work() + ARCS_PER_CALL
            pair, roomy = serve(self._witness, self._router, pair, pause, work_budget)
            if not roomy:
                self._witness = make_room(self._witness)
        return pair - first
