"""Which edges each flow of a k-connected sketch runs on, so that a change rechecks only a few.

An edge's grade is the highest rank among the flows on it. Records are only ever appended: giving
a flow new paths leaves its old records in place, dead, which makes a change cheap to take back.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.jit import inlined, inner, int64
from gpusketch.kernels.pricing import price
from gpusketch.solvers.disjoint_paths import Demand, Router

RECORDS, CHANGES = 0, 1  # positions in `Ledger.sizes`


class Ledger(NamedTuple):
    """A record says that one flow uses one edge. Flow `f` has the records ``start[f]:stop[f]``."""

    demands: np.ndarray  # a row for each flow, with the fields of `Demand`
    needed: np.ndarray  # by vertex: the highest rank at which it must have `k` paths
    start: np.ndarray
    stop: np.ndarray
    edge: np.ndarray  # by record
    flow: np.ndarray  # by record
    older: np.ndarray  # by record: the one before it on the same edge, or -1
    newest: np.ndarray  # by edge: its last record, or -1
    changes: np.ndarray  # a row for each change that can be undone: flow, old start, old stop
    sizes: np.ndarray
    crowded: int  # the number of records past which it is time to drop the dead ones
    spent: np.ndarray  # one number: what the grades have cost since it was last set to 0


def new_ledger(
    router: Router, demands: np.ndarray, edges: np.ndarray, counts: np.ndarray
) -> Ledger:
    """Record that each flow in turn uses `counts` of `edges`, and grade the edges to fit."""
    size, flow = len(edges), np.repeat(np.arange(len(counts)), counts)
    room = 8 * size + 4 * len(router.edges)
    needed = np.zeros(router.network.vertex_count, np.int64)
    needed[0], needed[demands[:, 0]] = demands[0, 3], demands[:, 3]
    ledger = Ledger(
        demands, needed, counts.cumsum() - counts, counts.cumsum(),
        edge=np.resize(edges.astype(np.int64), room),
        flow=np.resize(flow, room),
        older=np.full(room, -1),
        newest=np.full(len(router.grade), -1),
        changes=np.empty((room, 3), np.int64),
        sizes=np.array([size, 0]),
        crowded=room // 4,
        spent=np.zeros(1),
    )  # fmt: skip
    order = np.argsort(edges, kind="stable")
    same = np.flatnonzero(np.diff(edges[order]) == 0)
    ledger.older[order[same + 1]] = order[same]
    np.maximum.at(ledger.newest, edges, np.arange(size))
    router.grade[:] = 0
    np.maximum.at(router.grade, edges, demands[flow, -1].astype(np.int32))
    return ledger


def compacted(router: Router, ledger: Ledger) -> Ledger:
    """Return the ledger without its dead records."""
    counts = ledger.stop - ledger.start
    live = np.repeat(ledger.stop - counts.cumsum(), counts) + np.arange(counts.sum())
    return new_ledger(router, ledger.demands, ledger.edge[live], counts)


@inner
def demand_of(ledger: Ledger, flow: int) -> Demand:
    rows = ledger.demands
    return Demand(rows[flow, 0], rows[flow, 1], rows[flow, 2], rows[flow, 3])


@inlined
def rank_of(ledger: Ledger, record: int) -> int:
    """Return the rank of a record's flow, or 0 if the record is dead."""
    flow = ledger.flow[record]
    return ledger.demands[flow, 3] if ledger.start[flow] <= record < ledger.stop[flow] else 0


@inner
def assign(router: Router, ledger: Ledger, flow: int, count: int) -> bool:
    """Move a flow to the first `count` of `router.edges`, if there is room, and pay for them.

    Its old edges keep their grades until `release`, so that other flows can still take them up.
    """
    first, change = ledger.sizes[RECORDS], ledger.sizes[CHANGES]
    if max(first + count, change + 1) > len(ledger.edge):
        return False
    ledger.changes[change, 0] = flow
    ledger.changes[change, 1], ledger.changes[change, 2] = ledger.start[flow], ledger.stop[flow]
    ledger.start[flow], ledger.stop[flow] = first, first + count
    ledger.sizes[RECORDS], ledger.sizes[CHANGES] = first + count, change + 1
    for record in range(first, first + count):
        edge = int64(router.edges[record - first])
        ledger.edge[record], ledger.flow[record] = edge, flow
        ledger.older[record], ledger.newest[edge] = ledger.newest[edge], record
    _raise(router, ledger, flow)
    return True


@inner
def release(router: Router, ledger: Ledger, mark: int) -> None:
    """Lower the edges that flows have left, since there were `mark` changes."""
    for change in range(mark, ledger.sizes[CHANGES]):
        rank = ledger.demands[ledger.changes[change, 0], 3]
        for record in range(ledger.changes[change, 1], ledger.changes[change, 2]):
            _lower(router, ledger, ledger.edge[record], rank)


@inner
def undo(router: Router, ledger: Ledger, mark: int) -> None:
    """Go back to when there were `mark` changes."""
    changes, records = ledger.sizes[CHANGES], ledger.sizes[RECORDS]
    for change in range(changes - 1, mark - 1, -1):
        flow = ledger.changes[change, 0]
        for record in range(ledger.stop[flow] - 1, ledger.start[flow] - 1, -1):
            ledger.newest[ledger.edge[record]] = ledger.older[record]
        ledger.sizes[RECORDS] = ledger.start[flow]
        ledger.start[flow], ledger.stop[flow] = ledger.changes[change, 1], ledger.changes[change, 2]
    ledger.sizes[CHANGES] = mark
    for record in range(ledger.sizes[RECORDS], records):
        _lower(router, ledger, ledger.edge[record], ledger.demands[ledger.flow[record], 3])
    for change in range(mark, changes):
        _raise(router, ledger, ledger.changes[change, 0])


@inner
def _raise(router: Router, ledger: Ledger, flow: int) -> None:
    rank = ledger.demands[flow, 3]
    for record in range(ledger.start[flow], ledger.stop[flow]):
        if router.grade[ledger.edge[record]] < rank:
            _regrade(router, ledger, ledger.edge[record], rank)


@inner
def _lower(router: Router, ledger: Ledger, edge: int, rank: int) -> None:
    """Drop an edge that a flow of `rank` has left to the rank of those still on it."""
    if router.grade[edge] > rank:
        return
    record, highest = ledger.newest[edge], int64(0)
    while record >= 0 and highest < router.grade[edge]:
        highest = max(highest, rank_of(ledger, record))
        record = ledger.older[record]
        router.work[0] += 1
    if highest < router.grade[edge]:
        _regrade(router, ledger, edge, highest)


@inner
def _regrade(router: Router, ledger: Ledger, edge: int, rank: int) -> None:
    before = price(router.costs, int64(router.grade[edge]), edge)
    ledger.spent[0] += price(router.costs, rank, edge) - before
    router.grade[edge] = rank
