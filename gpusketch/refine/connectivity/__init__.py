"""Make a k-connected sketch lighter: build all levels at once, prune, then remove and reroute.

The flows of `solvers.flow`, each at the rank of its source, exist exactly when every level is
k-connected. They are kept in a ledger, so a change need only reroute the few that it breaks.
"""

import numpy as np

from gpusketch.kernels.threads import STRIDE
from gpusketch.problem import Problem
from gpusketch.refine.connectivity.ledger import RECORDS, Ledger, compacted, new_ledger
from gpusketch.refine.connectivity.moves import MOST_REMOVED, Sweep, visit
from gpusketch.refine.schedule import THOROUGH
from gpusketch.run import Run
from gpusketch.solvers.disjoint_paths import Router, new_router
from gpusketch.solvers.flow import Reduced

# Work is counted in arcs scanned, some 10**8 a second.
_PRUNE_WORK = 500_000_000
_SEARCH_WORK = 100_000_000
_SEARCH_SWEEPS = 60
_HEAT = 1.0  # the most that an early move may add, over the mean cost of a kept edge


def refine_connectivity(
    problem: Problem, grade: np.ndarray, thorough: bool, run: Run
) -> np.ndarray:
    """Return a valid grade, the best found within a fixed budget of work."""
    reduced, effort = Reduced(problem, run.seed), THOROUGH if thorough else 1
    ranks, given = problem.terminals.rank.tolist(), reduced.restrict(grade)

    def pruned(start: np.ndarray) -> _Search | None:
        search = _Search.of(reduced, ranks, start, run)
        if search:
            search.prune(effort * _PRUNE_WORK)
        return search

    # With one rank, building all levels at once is what the solver has done.
    starts = [given] if problem.terminals.top == 1 else [given, np.zeros_like(given)]
    searches = [search for search in map(pruned, starts) if search]
    if not searches:
        return grade
    search = min(searches, key=lambda search: search.cost)
    best = search.improve(effort * _SEARCH_SWEEPS, effort * _SEARCH_WORK)
    last = pruned(best)
    run.used.add("cpu")
    return reduced.expand(last.router.grade if last else best)


class _Search:
    """A valid sketch with its flows. No step makes it invalid."""

    def __init__(self, router: Router, ledger: Ledger, run: Run) -> None:
        self.router, self._ledger, self._run = router, ledger, run

    @classmethod
    def of(
        cls, reduced: Reduced, ranks: list[int], grade: np.ndarray, run: Run
    ) -> "_Search | None":
        """Route every flow with `grade` paid for. Return None if time runs out."""
        router = new_router(reduced.network, reduced.costs, reduced.k)
        router.grade[:] = grade
        demands, paths = list(reduced.demands(ranks)), []
        for demand in demands:
            if run.expired:
                return None
            paths.append(reduced.serve(router, demand))
            run.report("flows", len(paths), len(demands))
        counts = np.array([len(edges) for edges in paths])
        return cls(
            router, new_ledger(router, np.array(demands), np.concatenate(paths), counts), run
        )

    @property
    def cost(self) -> float:
        return self.router.costs.total(self.router.grade)

    def prune(self, work: int) -> None:
        """Lower each edge as far as the others allow, the dearest first."""
        kept = np.flatnonzero(self.router.grade)
        dearest = kept[np.argsort(-self.router.costs.of_rank(1)[kept], kind="stable")]
        self._sweep(dearest, np.zeros((0, 0)), 0.0, self.router.work[0] + work)

    def improve(self, sweeps: int, work: int) -> np.ndarray:
        """Try a move at each kept edge, again and again. Return the best grade seen.

        Early sweeps accept slightly dearer sketches, to get out of local optima.
        """
        router, random = self.router, np.random.default_rng(self._run.seed)
        best, first, done, progress = router.grade.copy(), router.work[0], 0, 0.0
        heat = _HEAT * self.cost / np.count_nonzero(best)
        while progress < 1 and not self._run.expired:
            edges = random.permutation(np.flatnonzero(router.grade))
            dice = random.random((len(edges), 2 * MOST_REMOVED))
            # The first sweep shows how many there is work for.
            allowance = heat * max(0.0, 1 - 1.25 * (progress + progress / done)) if done else 0.0
            self._sweep(edges, dice, allowance, first + work)
            if self.cost <= router.costs.total(best):
                best = router.grade.copy()
            done += 1
            progress = min(1.0, max(done / sweeps, float(router.work[0] - first) / work))
            self._run.report("refine", progress, 1)
        return best

    def _sweep(self, edges: np.ndarray, dice: np.ndarray, allowance: float, last_work: int) -> None:
        router, place = self.router, 0
        removed = np.empty(MOST_REMOVED, np.int64)
        sweep = Sweep(edges, dice, float(allowance), removed, router.grade.copy())
        while place < len(edges) and router.work[0] < last_work and not self._run.expired:
            if self._ledger.sizes[RECORDS] > self._ledger.crowded:
                self._ledger = compacted(router, self._ledger)
            pause = min(last_work, router.work[0] + STRIDE)
            place = visit(router, self._ledger, sweep, place, pause)
