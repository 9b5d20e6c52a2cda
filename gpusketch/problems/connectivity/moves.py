"""Prune an edge of a k-connected sketch, or take out a few and reroute the flows on them."""

from typing import NamedTuple

import numpy as np

from gpusketch.problems.connectivity import certificate
from gpusketch.problems.connectivity.certificate import FlowCertificate, is_crowded, level_of
from gpusketch.problems.connectivity.disjoint_paths import PAID_ONLY, Flow, FlowRouter, route_flow
from gpusketch.runtime.compiling import inner, int64, kernel

MAX_REMOVED = 3  # edges in one move


class EdgePass(NamedTuple):
    """A visit to each of some edges."""

    edges: np.ndarray
    draws: np.ndarray  # a row of uniform numbers for each edge, or no rows to prune only
    allowance: float  # the most that a move may add to the cost
    removed: np.ndarray  # scratch: the edges that a move takes out
    before: np.ndarray  # the edge levels before the current move


@kernel
def visit(
    router: FlowRouter, proof: FlowCertificate, visits: EdgePass, place: int, pause: int
) -> int:
    """Continue a pass until the work reaches `pause`. Return the place to resume at."""
    nothing, paths = int64(0), proof.paths
    while place < len(visits.edges) and router.work[0] < pause:
        if is_crowded(paths):
            break
        proof.logged[0], proof.spent[0] = 0, 0.0
        if not len(visits.draws):
            _prune(router, proof, visits.edges[place])
        elif router.edge_level[visits.edges[place]] and not _move(router, proof, visits, place):
            certificate.undo(router, proof, nothing)
        for change in range(proof.logged[0]):
            flow = proof.changes[change, 0]
            for record in range(proof.changes[change, 1], proof.changes[change, 2]):
                visits.before[paths.edge[record]] = router.edge_level[paths.edge[record]]
            for record in range(paths.start[flow], paths.stop[flow]):
                visits.before[paths.edge[record]] = router.edge_level[paths.edge[record]]
        place += 1
    return place


@inner
def _prune(router: FlowRouter, proof: FlowCertificate, edge: int) -> None:
    """Lower an edge, level by level, while its flows find other paths over paid edges."""
    paths = proof.paths
    price_factor, router.price_factor[edge] = router.price_factor[edge], np.inf
    while router.edge_level[edge] and not _is_needed_for_degree(router, proof, edge):
        mark, record, moved = proof.logged[0], paths.newest[edge], True
        while moved and record >= 0:
            if level_of(proof, record) == router.edge_level[edge]:
                moved = _reroute(router, proof, int64(paths.path[record]), PAID_ONLY)
            record = paths.older[record]
        if not moved:
            certificate.undo(router, proof, mark)
            break
        certificate.release(router, proof, mark)
    router.price_factor[edge] = price_factor


@inner
def _is_needed_for_degree(router: FlowRouter, proof: FlowCertificate, edge: int) -> bool:
    """Whether a terminal has only `k` edges at this one's level, so that no search can help."""
    graph, level_index = router.graph, router.edge_level[edge]
    for end in (graph.tail[edge], graph.head[edge]):
        if end < len(proof.needed) and proof.needed[end, level_index]:
            degree = 0
            for arc in range(graph.first_arc[end], graph.first_arc[end + 1]):
                degree += router.edge_level[graph.arc_edge[arc]] >= level_index
            if degree <= proof.needed[end, level_index]:
                return True
    return False


@inner
def _reroute(router: FlowRouter, proof: FlowCertificate, flow: int, budget: float) -> bool:
    row = proof.flows[flow]
    count = route_flow(router, Flow(row[0], row[1], row[2], row[3], row[4]), budget)
    return count > 0 and certificate.assign(router, proof, flow, count)


@inner
def _move(router: FlowRouter, proof: FlowCertificate, visits: EdgePass, place: int) -> bool:
    """Take out a few edges, reroute the flows on them and prune. Return whether to keep that."""
    draws, edge, nothing, paths = visits.draws, visits.edges[place], int64(0), proof.paths
    count, first_record = 1 + int(draws[place, 0] * MAX_REMOVED), paths.used[0]
    for index in range(count):
        if index:  # another edge of a flow that is already broken, so that the two are related
            change = int(draws[place, 2 * index] * 2**20) % proof.logged[0]
            start, stop = proof.changes[change, 1], proof.changes[change, 2]
            edge = paths.edge[start + int(draws[place, 2 * index] * (stop - start))]
        visits.removed[index] = edge
        router.price_factor[edge] = 1 / (1 - draws[place, 2 * index + 1]) ** 2
        record = paths.newest[edge]
        while record >= 0:
            if level_of(proof, record):
                certificate.assign(router, proof, int64(paths.path[record]), nothing)
            record = paths.older[record]
    certificate.release(router, proof, nothing)
    repaired = _repair(router, proof, -3 * proof.spent[0])
    for index in range(count):
        router.price_factor[visits.removed[index]] = 1.0
    if not repaired:
        return False
    graph = router.graph
    for record in range(first_record, paths.used[0]):
        edge = paths.edge[record]
        if router.edge_level[edge] > visits.before[edge] and paths.older[record] < first_record:
            for end in (graph.tail[edge], graph.head[edge]):
                for arc in range(graph.first_arc[end], graph.first_arc[end + 1]):
                    nearby = graph.arc_edge[arc]
                    if 0 < router.edge_level[nearby] <= visits.before[nearby]:
                        _prune(router, proof, int64(nearby))
    return proof.spent[0] <= visits.allowance


@inner
def _repair(router: FlowRouter, proof: FlowCertificate, budget: float) -> bool:
    """Reroute the flows that the changes so far have emptied, from the top level down."""
    broken, paths = proof.logged[0], proof.paths
    for _ in range(broken):
        first = len(paths.start)
        for change in range(broken):
            flow = proof.changes[change, 0]
            if paths.start[flow] == paths.stop[flow]:
                first = min(first, flow)
        if not _reroute(router, proof, first, budget):
            return False
    return True
