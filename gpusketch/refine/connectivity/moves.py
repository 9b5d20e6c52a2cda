"""Prune an edge of a k-connected sketch, or take out a few and reroute the flows on them."""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.jit import inner, int64, kernel
from gpusketch.refine.connectivity.ledger import (
    CHANGES,
    RECORDS,
    Ledger,
    assign,
    demand_of,
    rank_of,
    release,
    undo,
)
from gpusketch.solvers.disjoint_paths import PAID_ONLY, Router, route

MOST_REMOVED = 3


class Sweep(NamedTuple):
    """A visit to each of some edges."""

    edges: np.ndarray
    dice: np.ndarray  # a row of uniform numbers for each edge, or no rows to prune only
    allowance: float  # the most that a move may add to the cost
    removed: np.ndarray  # scratch: the edges that a move takes out
    settled: np.ndarray  # the grades before the current move


@kernel
def visit(router: Router, ledger: Ledger, sweep: Sweep, place: int, pause: int) -> int:
    """Go on with a sweep until the work reaches `pause`. Return the place to resume at."""
    nothing = int64(0)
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
def _move(router: Router, ledger: Ledger, sweep: Sweep, place: int) -> bool:
    """Take out a few edges, mend the flows on them and prune. Return whether to keep that."""
    dice, edge, nothing = sweep.dice, sweep.edges[place], int64(0)
    count, first_record = 1 + int(dice[place, 0] * MOST_REMOVED), ledger.sizes[RECORDS]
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
                    nearby = network.arc_edge[arc]
                    if 0 < router.grade[nearby] <= sweep.settled[nearby]:
                        _prune(router, ledger, int64(nearby))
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
