"""Keep a spanner's witness paths: serve the pairs that it fails, and search for cheaper paths."""

from collections import defaultdict
from functools import partial

import numpy as np

from gpusketch.backends.protocol import Rounds, SeparationOracle
from gpusketch.kernels.contraction import Contraction, TerminalGraph
from gpusketch.model.job.costs import Costs
from gpusketch.problems.spanner.regions.popmusic import RegionalSearch
from gpusketch.problems.spanner.search.moves import new_move_state, search_for
from gpusketch.problems.spanner.search.parallel_insertion import ParallelInsertion
from gpusketch.problems.spanner.search.routing import Router
from gpusketch.problems.spanner.search.witness import WitnessPairs, new_witness_paths, recounted
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import ahead

_EDGES_WORTH_A_THREAD = 5000
_LEVELS_AHEAD = 4  # each holds a hierarchy


class Builder:
    """Owns the witness paths, which grow. ``oracles[i - 1]`` is for level index `i`."""

    def __init__(
        self, space: Contraction, costs: Costs, pinned: np.ndarray, router: Router, run: Run
    ) -> None:
        """No edge falls below its `pinned` level index."""
        (graph, self._terminals, _), self._router, self._run = space, router, run
        self._witness, self._pinned = new_witness_paths(graph, costs, pinned), pinned
        self._counted = True  # regions keep only the paths and the levels up to date
        order = np.random.default_rng(run.seed).permutation(graph.edge_count)
        self._moves = new_move_state(order, run.seed)
        self._regions = RegionalSearch(graph, pinned, router, run)
        self._insertion, self._checking = ParallelInsertion(graph, router, run), 0
        self._served: dict[int, set[SeparationOracle]] = defaultdict(set)  # since the last search
        self.searched = 0  # the work given to searches so far

    @property
    def edge_level(self) -> np.ndarray:
        return self._witness.kept.edge_level

    def work(self) -> int:
        """Return the arcs read to serve pairs, with the checks counted as arcs too."""
        return self._insertion.work + self._checking

    def serve(
        self, oracles: list[SeparationOracle], lowest: int = 1, max_work: float = np.inf
    ) -> bool:
        """Serve all pairs, from the top level down to `lowest`.

        Return False if work or time ran out first.
        """
        levels = range(len(oracles), lowest - 1, -1)
        due = [(i, oracles[i - 1]) for i in levels if oracles[i - 1] not in self._served[i]]
        # Each level's first check is of the sketch as it is now, so that other threads can prepare
        # it. Edges are only added until then, so what passes that check is served.
        now = self.edge_level.copy()
        tasks = (partial(self._first, now, level_index, own) for level_index, own in due)
        firsts = ahead(tasks, _LEVELS_AHEAD if len(now) > _EDGES_WORTH_A_THREAD else 0)
        for (level_index, own), first in zip(due, firsts, strict=True):
            rounds = Rounds(own, partial(self._level, self.edge_level, level_index, own), first)
            if not self._serve_all(level_index, rounds, max_work):
                return False
            self._served[level_index].add(own)
        return True

    def _serve_all(self, level_index: int, rounds: Rounds, max_work: float) -> bool:
        for pairs in rounds:
            ends = self._terminals[pairs.first], self._terminals[pairs.second]
            levels = np.full(len(pairs.first), level_index, np.int32)
            added = WitnessPairs(*ends, levels, rounds.oracle.limits(pairs))
            budgets = rounds.work_budget, max_work - self._checking
            self._witness, served = self._insertion.serve(self._witness, added, *budgets)
            if self.work() > max_work or self._run.expired:
                return False
            if served < len(pairs.first):
                rounds.resume_at(pairs.distance[served])
        self._checking += int(rounds.work)
        return True

    def scale_length(self, factor: float) -> None:
        """Change how much a path's length counts against its cost."""
        self._router.rate[:] *= factor

    def search(self, work: int, temperature: float) -> None:
        """Try moves for `work`. They keep pairs with a witness served, but maybe not the others."""
        self.searched += work
        self._served.clear()
        witness, run = self._witness, self._run
        if found := self._regions.step(witness, work, temperature):
            self._witness, self._counted = found, False
            return
        if not self._counted:
            witness, self._counted = recounted(witness, self._pinned), True
        self._witness = search_for(work, witness, self._router, self._moves, temperature, run)

    def _level(
        self, edge_level: np.ndarray, level_index: int, own: SeparationOracle
    ) -> TerminalGraph:
        kept, graph = np.flatnonzero(edge_level >= level_index), self._witness.kept.graph
        return TerminalGraph.within(graph, kept, self._terminals[: own.count])

    def _first(
        self, edge_level: np.ndarray, level_index: int, own: SeparationOracle
    ) -> TerminalGraph:
        return own.prepare(self._level(edge_level, level_index, own))
