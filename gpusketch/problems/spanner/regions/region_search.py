"""Search one region as a job of its own.

Copying it in and out is done in a few kernels. Dozens of NumPy calls would each hand Python's lock
to another thread, which then sleeps until it gets it back.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.dijkstra import other_end
from gpusketch.kernels.hierarchy.lanes import load, new_rows, store
from gpusketch.kernels.rng import new_rng_state, uniform
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.model.job.costs import Costs
from gpusketch.problems.spanner.regions.partition import Groups, Partition
from gpusketch.problems.spanner.regions.segments import Segments, add_segments
from gpusketch.problems.spanner.search.moves import (
    CURSOR,
    SWEEP,
    MoveState,
    new_move_state,
    search_for,
)
from gpusketch.problems.spanner.search.routing import new_router
from gpusketch.problems.spanner.search.witness import (
    WitnessPaths,
    new_witness_paths,
    with_more_pairs,
)
from gpusketch.runtime.compiling import inner, int64, kernel
from gpusketch.runtime.run import Run

_TURNS_TOLD_APART = 15  # each takes a pass over the edges


class Whole(NamedTuple):
    """What a region takes its own edges and vertices from."""

    tail: np.ndarray
    head: np.ndarray
    length: np.ndarray
    costs: Costs
    pinned: np.ndarray  # empty if no edge is
    turn: np.ndarray  # how often each edge was tried; the lowest go first
    landmarks: np.ndarray  # empty if there are none


class Step(NamedTuple):
    """All that a region's search reads."""

    whole: Whole
    directed: bool
    rate: np.ndarray
    records: np.ndarray
    segments: Segments
    members: Groups  # the segments of each region
    regions: Partition
    temperature: float
    run: Run


class Found(NamedTuple):
    region: int
    records: np.ndarray
    start: np.ndarray  # by segment, among `records`
    size: np.ndarray
    edge_level: np.ndarray  # of the region's edges
    tried: np.ndarray  # likewise


class _Region(NamedTuple):
    graph: CsrGraph
    costs: Costs
    pinned: np.ndarray
    landmarks: np.ndarray
    order: np.ndarray  # in which its edges are tried


def search_region(step: Step, task: tuple[int, int, int]) -> Found:
    (number, work, seed), regions, whole = map(int, task), step.regions, step.whole
    vertices, edges, members = (x.of(number) for x in (*regions[2:4], step.members))
    own, scratch = _blank(step, len(vertices), len(edges)), np.empty(len(edges), np.int32)
    rng_state = new_rng_state(seed + 1)
    _copy_in(whole, vertices, edges, regions.local_vertex, rng_state, scratch, own)
    records = int(step.segments.size[members].sum())
    witness = new_witness_paths(own.graph, own.costs, own.pinned, records)
    witness = with_more_pairs(witness, len(members))
    stands_for = add_segments(witness, step.segments, step.records, regions, members)
    router, state = new_router(own.graph, own.landmarks, step.rate), new_move_state(own.order, seed)
    witness = search_for(work, witness, router, state, step.temperature, step.run)
    (start, size), tried = np.empty((2, len(members)), np.int32), np.empty(len(edges), np.bool_)
    room = np.empty(witness.paths.used[0], np.int32)
    found = Found(number, room, start, size, witness.kept.edge_level, tried)
    records = _copy_out(witness, state, edges, stands_for, found)
    return found._replace(records=found.records[:records].copy())


def _blank(step: Step, size: int, edges: int) -> _Region:
    first, whole = np.empty(size * (1 + step.directed) + 1, np.int32), step.whole
    (arc_head, arc_edge), (tail, head, order) = (
        np.empty((2, 2 * edges), np.int32),
        np.empty((3, edges), np.int32),
    )
    arcs, ends = (arc_head, np.empty(2 * edges), arc_edge), (tail, head, np.empty(edges))
    return _Region(
        CsrGraph(first[: size + 1], *arcs, *ends, first[-size - 1 :], step.directed),
        whole.costs._replace(base=np.empty((len(whole.costs.base), edges))),
        np.empty(edges * bool(len(whole.pinned)), np.int32),
        new_rows(size, whole.landmarks.dtype) if len(whole.landmarks) else whole.landmarks,
        order,
    )


@kernel
def _copy_in(
    whole: Whole,
    vertices: np.ndarray,
    edges: np.ndarray,
    local_vertex: np.ndarray,
    rng_state: np.ndarray,
    shuffled: np.ndarray,
    own: _Region,
) -> None:
    graph, least, most = own.graph, 2**16, 0
    for index in range(len(edges)):
        edge = edges[index]
        graph.tail[index] = local_vertex[whole.tail[edge]]
        graph.head[index] = local_vertex[whole.head[edge]]
        graph.length[index] = whole.length[edge]
        for row in range(len(own.costs.base)):
            own.costs.base[row, index] = whole.costs.base[row, edge]
        if len(own.pinned):
            own.pinned[index] = whole.pinned[edge]
        least, most = min(least, int64(whole.turn[edge])), max(most, int64(whole.turn[edge]))
        shuffled[index], other = index, int64(uniform(rng_state) * (index + 1))
        shuffled[index], shuffled[other] = shuffled[other], index
    for index in range(len(own.landmarks)):
        store(own.landmarks, index, load(whole.landmarks, vertices[index]))
    _index_arcs(graph)
    end, most = 0, min(most, least + _TURNS_TOLD_APART)
    for turn in range(least, most + 1):
        for index in shuffled:
            if min(int64(whole.turn[edges[index]]), most) == turn:
                own.order[end] = index
                end += 1


@inner
def _index_arcs(graph: CsrGraph) -> None:
    """Fill in the arcs from the edges, as `build_csr` does, but without Python's lock."""
    first_arc, first_in = graph.first_arc, graph.first_in
    first_arc[:] = first_in[:] = 0
    for edge in range(len(graph.tail)):
        first_arc[graph.tail[edge]] += 1
        first_in[graph.head[edge]] += 1
    for vertex in range(1, len(first_arc)):
        first_arc[vertex] += first_arc[vertex - 1]
    for vertex in range(1, len(first_in) * graph.directed):
        first_in[vertex] += first_in[vertex - 1]
    for edge in range(len(graph.tail) - 1, -1, -1):
        for back in range(2):
            first = first_in if back else first_arc
            vertex = graph.head[edge] if back else graph.tail[edge]
            arc = first[vertex] = first[vertex] - 1
            graph.arc_head[arc] = other_end(graph, edge, vertex)
            graph.arc_length[arc], graph.arc_edge[arc] = graph.length[edge], edge


@kernel
def _copy_out(
    witness: WitnessPaths, state: MoveState, edges: np.ndarray, stands_for: np.ndarray, found: Found
) -> int:
    """Return the number of records. The witness is left with their places among them."""
    paths, end = witness.paths, 0
    for pair in range(witness.routed[0]):
        start, stop = paths.start[pair], paths.stop[pair]
        paths.start[pair] = end
        for record in range(start, stop):
            found.records[end] = edges[paths.edge[record]]
            end += 1
        paths.stop[pair] = end
    for segment in range(len(stands_for)):
        found.start[segment] = paths.start[stands_for[segment]]
        found.size[segment] = paths.stop[stands_for[segment]] - found.start[segment]
    for place in range(len(state.order)):
        had_its_turn = state.counters[SWEEP] > 0 or place < state.counters[CURSOR]
        found.tried[state.order[place]] = had_its_turn or state.tried[state.order[place]] >= 0
    return end
