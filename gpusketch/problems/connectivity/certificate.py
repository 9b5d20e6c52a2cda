"""The flows that prove a sketch k-connected, so that a change needs to reroute only a few.

An edge's level is the highest among the flows on it. Changes are logged, and can be undone.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.path_records import PathRecords, compacted, is_live, link, new_records
from gpusketch.kernels.pricing import upgrade_cost
from gpusketch.problems.connectivity.disjoint_paths import FlowRouter
from gpusketch.runtime.compiling import inlined, inner, int64, kernel


class FlowCertificate(NamedTuple):
    flows: np.ndarray  # a row for each, with the fields of `Flow`
    needed: np.ndarray  # by terminal and level index: the paths that it must have
    paths: PathRecords  # a flow's `k` paths count as one
    changes: np.ndarray  # a row for each change that can be undone: flow, old start, old stop
    logged: np.ndarray  # one number: how many changes there are
    spent: np.ndarray  # one number: the change in cost since it was last set to 0


def new_certificate(
    router: FlowRouter, flows: np.ndarray, routes: list[np.ndarray]
) -> FlowCertificate:
    """Record the edges of each flow, and lower the router's edge levels to what the flows need."""
    edges, sizes = np.concatenate(routes), np.array([len(route) for route in routes])
    room = _room(router, len(edges))
    needed = np.zeros((flows[:, 0].max() + 1, len(router.costs.scale)), np.int64)
    for terminal in (0 * flows[:, 0], flows[:, 0]):
        np.maximum.at(needed, (terminal, flows[:, 3]), flows[:, 4])
    needed = np.maximum.accumulate(needed[:, ::-1], axis=1)[:, ::-1].copy()
    router.edge_level[:] = 0
    np.maximum.at(router.edge_level, edges, np.repeat(flows[:, 3], sizes).astype(np.int32))
    paths, changes = new_records(len(router.edge_level), edges, sizes, room), _new_log(room)
    return FlowCertificate(flows, needed, paths, changes, np.zeros(1, np.int64), np.zeros(1))


def with_room(router: FlowRouter, proof: FlowCertificate) -> FlowCertificate:
    """Return the certificate without its dead records."""
    room = _room(router, int(np.sum(proof.paths.stop - proof.paths.start)))
    return proof._replace(paths=compacted(proof.paths, room), changes=_new_log(room))


def _room(router: FlowRouter, live: int) -> int:
    return 8 * live + 4 * len(router.edges)


def _new_log(room: int) -> np.ndarray:
    return np.empty((room, 3), np.int64)


@kernel
def is_crowded(paths: PathRecords) -> bool:
    return paths.used[0] > len(paths.edge) // 4


@inlined
def level_of(proof: FlowCertificate, record: int) -> int:
    """Return the level index of a record's flow, or 0 if the record is dead."""
    return proof.flows[proof.paths.path[record], 3] if is_live(proof.paths, record) else 0


@inner
def assign(router: FlowRouter, proof: FlowCertificate, flow: int, count: int) -> bool:
    """Move a flow to the first `count` of `router.edges`, if there is room, and pay for them.

    Its old edges keep their levels until `release`, so that other flows can still use them.
    """
    paths, first, change = proof.paths, proof.paths.used[0], proof.logged[0]
    if max(first + count, change + 1) > len(paths.edge):
        return False
    proof.changes[change, 0] = flow
    proof.changes[change, 1], proof.changes[change, 2] = paths.start[flow], paths.stop[flow]
    paths.used[0], proof.logged[0] = first + count, change + 1
    for step in range(count):
        paths.edge[first + step] = router.edges[step]
    link(paths, flow, first, first + count)
    _raise(router, proof, flow)
    return True


@inner
def release(router: FlowRouter, proof: FlowCertificate, mark: int) -> None:
    """Lower the edges that flows have left, since there were `mark` changes."""
    for change in range(mark, proof.logged[0]):
        for record in range(proof.changes[change, 1], proof.changes[change, 2]):
            _lower(router, proof, record)


@inner
def undo(router: FlowRouter, proof: FlowCertificate, mark: int) -> None:
    """Go back to when there were `mark` changes."""
    paths, logged, used = proof.paths, proof.logged[0], proof.paths.used[0]
    for change in range(logged - 1, mark - 1, -1):
        flow = proof.changes[change, 0]
        for record in range(paths.stop[flow] - 1, paths.start[flow] - 1, -1):
            paths.newest[paths.edge[record]] = paths.older[record]
        paths.used[0] = paths.start[flow]
        paths.start[flow], paths.stop[flow] = proof.changes[change, 1], proof.changes[change, 2]
    proof.logged[0] = mark
    for record in range(paths.used[0], used):
        _lower(router, proof, record)
    for change in range(mark, logged):
        _raise(router, proof, proof.changes[change, 0])


@inner
def _raise(router: FlowRouter, proof: FlowCertificate, flow: int) -> None:
    for record in range(proof.paths.start[flow], proof.paths.stop[flow]):
        if router.edge_level[proof.paths.edge[record]] < proof.flows[flow, 3]:
            _set_level(router, proof, proof.paths.edge[record], proof.flows[flow, 3])


@inner
def _lower(router: FlowRouter, proof: FlowCertificate, left: int) -> None:
    """Drop the edge of the dead record `left` to the level of the flows that are still on it."""
    paths, edge = proof.paths, proof.paths.edge[left]
    if router.edge_level[edge] > proof.flows[paths.path[left], 3]:
        return
    record, highest = paths.newest[edge], int64(0)
    while record >= 0 and highest < router.edge_level[edge]:
        highest = max(highest, level_of(proof, record))
        record = paths.older[record]
        router.work[0] += 1
    if highest < router.edge_level[edge]:
        _set_level(router, proof, edge, highest)


@inner
def _set_level(router: FlowRouter, proof: FlowCertificate, edge: int, level_index: int) -> None:
    proof.spent[0] += upgrade_cost(router.costs, router.edge_level[edge], level_index, edge)
    router.edge_level[edge] = level_index
