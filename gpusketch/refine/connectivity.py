"""Make a k-connected sketch lighter: build all levels at once, prune, then remove and reroute.

The flows of `solvers.flow`, each at the rank of its source, exist exactly when every level is
k-connected. They are kept in a ledger, so a change need only reroute the few that it breaks.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.jit import inner, lean_kernel
from gpusketch.problem import Problem
from gpusketch.refine.connectivity_ledger import (
    CHANGES,
    RECORDS,
    Ledger,
    assign,
    compacted,
    demand_of,
    new_ledger,
    rank_of,
    release,
    undo,
)
from gpusketch.run import Run
from gpusketch.solvers.disjoint_paths import PAID_ONLY, Router, new_router, route, widen
from gpusketch.solvers.flow import Reduced

# Work is counted in arcs scanned, some 10**8 a second.
_PRUNE_WORK = 500_000_000
_SEARCH_WORK = 100_000_000
_SEARCH_SWEEPS = 60
_THOROUGH = 15  # times each of the above
_SLICE = 10_000_000  # the work between two looks at the clock
_MOST_REMOVED = 3
_HEAT = 1.0  # the most that an early move may add, over the mean cost of a kept edge


class _Sweep(NamedTuple):
    """A visit to each of some edges."""

    edges: np.ndarray
    dice: np.ndarray  # a row of uniform numbers for each edge, or no rows to prune only
    allowance: float  # the most that a move may add to the cost
    removed: np.ndarray  # scratch: the edges that a move takes out
    settled: np.ndarray  # the grades before the current move


def refine_connectivity(
    problem: Problem, grade: np.ndarray, thorough: bool, run: Run
) -> np.ndarray:
    """Return a valid grade, the best found within a fixed budget of work."""
    reduced, effort = Reduced(problem, run.seed), _THOROUGH if thorough else 1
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
            dice = random.random((len(edges), 2 * _MOST_REMOVED))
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
        removed = np.empty(_MOST_REMOVED, np.int64)
        sweep = _Sweep(edges, dice, float(allowance), removed, router.grade.copy())
        while place < len(edges) and router.work[0] < last_work and not self._run.expired:
            if self._ledger.sizes[RECORDS] > self._ledger.crowded:
                self._ledger = compacted(router, self._ledger)
            pause = min(last_work, router.work[0] + _SLICE)
            place = _visit(router, self._ledger, sweep, place, pause)


@lean_kernel
def _visit(router: Router, ledger: Ledger, sweep: _Sweep, place: int, pause: int) -> int:
    """Go on with a sweep until the work reaches `pause`. Return the place to resume at."""
    nothing = widen(0)
    while place < len(sweep.edges) and router.work[0] < pause:
        if ledger.sizes[RECORDS] > ledger.crowded:
            break
        ledger.sizes[CHANGES], ledger.spent[0] = 0, 0.0
        if not len(sweep.dice):
            _prune(router, ledger, sweep.edges[place])
        elif router.grade[sweep.edges[place]] and not _move(router, ledger, sweep, place):
            undo(router, ledger, nothing)
        for change in range(ledger.sizes[CHANGES]):
            flow = ledger.changes[change, 0]
            for record in range(ledger.changes[change, 1], ledger.changes[change, 2]):
                sweep.settled[ledger.edge[record]] = router.grade[ledger.edge[record]]
            for record in range(ledger.start[flow], ledger.stop[flow]):
                sweep.settled[ledger.edge[record]] = router.grade[ledger.edge[record]]
        place += 1
    return place


@inner
def _prune(router: Router, ledger: Ledger, edge: int) -> None:
    """Lower an edge, rank by rank, while its flows find other ways over edges that are paid for."""
    markup, router.markup[edge] = router.markup[edge], np.inf
    while router.grade[edge] and not _is_vital(router, ledger, edge):
        mark, record, moved = ledger.sizes[CHANGES], ledger.newest[edge], True
        while moved and record >= 0:
            if rank_of(ledger, record) == router.grade[edge]:
                moved = _reroute(router, ledger, ledger.flow[record], PAID_ONLY)
            record = ledger.older[record]
        if not moved:
            undo(router, ledger, mark)
            break
        release(router, ledger, mark)
    router.markup[edge] = markup


@inner
def _is_vital(router: Router, ledger: Ledger, edge: int) -> bool:
    """Whether a terminal has only `k` edges at this one's rank, which saves a search that fails."""
    network, rank = router.network, router.grade[edge]
    for end in (network.tail[edge], network.head[edge]):
        if ledger.needed[end] >= rank:
            degree = 0
            for arc in range(network.first_arc[end], network.first_arc[end + 1]):
                degree += router.grade[network.arc_edge[arc]] >= rank
            if degree <= router.k:
                return True
    return False


@inner
def _reroute(router: Router, ledger: Ledger, flow: int, budget: float) -> bool:
    count = route(router, demand_of(ledger, flow), budget)
    return count > 0 and assign(router, ledger, flow, count)


@inner
def _move(router: Router, ledger: Ledger, sweep: _Sweep, place: int) -> bool:
    """Take out a few edges, mend the flows on them and prune. Return whether to keep that."""
    dice, edge, nothing = sweep.dice, sweep.edges[place], widen(0)
    count, first_record = 1 + int(dice[place, 0] * _MOST_REMOVED), ledger.sizes[RECORDS]
    for index in range(count):
        if index:  # another edge of a flow that is already broken, so that the two are related
            change = int(dice[place, 2 * index] * 2**20) % ledger.sizes[CHANGES]
            start, stop = ledger.changes[change, 1], ledger.changes[change, 2]
            edge = ledger.edge[start + int(dice[place, 2 * index] * (stop - start))]
        sweep.removed[index] = edge
        router.markup[edge] = 1 / (1 - dice[place, 2 * index + 1]) ** 2
        record = ledger.newest[edge]
        while record >= 0:
            if rank_of(ledger, record):
                assign(router, ledger, ledger.flow[record], nothing)
            record = ledger.older[record]
    release(router, ledger, nothing)
    mended = _mend(router, ledger, -3 * ledger.spent[0])
    for index in range(count):
        router.markup[sweep.removed[index]] = 1.0
    if not mended:
        return False
    network = router.network
    for record in range(first_record, ledger.sizes[RECORDS]):
        edge = ledger.edge[record]
        if router.grade[edge] > sweep.settled[edge] and ledger.older[record] < first_record:
            for end in (network.tail[edge], network.head[edge]):
                for arc in range(network.first_arc[end], network.first_arc[end + 1]):
                    if (
                        0
                        < router.grade[network.arc_edge[arc]]
                        <= sweep.settled[network.arc_edge[arc]]
                    ):
                        _prune(router, ledger, widen(network.arc_edge[arc]))
    return ledger.spent[0] <= sweep.allowance


@inner
def _mend(router: Router, ledger: Ledger, budget: float) -> bool:
    """Reroute the flows that the changes so far have emptied, from the top rank down."""
    broken = ledger.sizes[CHANGES]
    for _ in range(broken):
        first = len(ledger.start)
        for change in range(broken):
            flow = ledger.changes[change, 0]
            if ledger.start[flow] == ledger.stop[flow]:
                first = min(first, flow)
        if not _reroute(router, ledger, first, budget):
            return False
    return True
