"""Improve a spanner by ruin and recreate (Schrimpf et al. 2000)."""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.heap import Heap, clear, new_heap, pop, push
from gpusketch.kernels.path_records import is_live, link
from gpusketch.kernels.rng import exponential, new_rng_state, uniform
from gpusketch.problems.spanner.search.routing import Router, find_path
from gpusketch.problems.spanner.search.witness import (
    SPARE_RECORDS,
    KeptEdges,
    WitnessPaths,
    commodity_of,
    count_path,
    make_room,
)
from gpusketch.runtime.compiling import inlined, inner, int32, int64, kernel
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import ARCS_PER_CALL, unshared


class MoveParams(NamedTuple):
    """Larger moves escape more local optima, but each takes longer. Compiled into the kernels."""

    max_paths: int = 512  # that one move reroutes; an edge that carries more is never removed
    length_multiplier: float = 0.18  # the median λ; higher gives shorter, costlier paths
    demote_chance: float = 0.35  # of rerouting only an edge's highest paths
    grow_chance: float = 0.45  # of adding the paths of one more nearby edge
    ban_chance: float = 0.5  # of forbidding the first edge to the new paths


PARAMS = MoveParams()
CURSOR, SWEEP = range(2)


class MoveState(NamedTuple):
    order: np.ndarray  # of all edges, which are tried in turn
    tried: np.ndarray  # by edge: the last sweep in which a move freed it
    gathered: np.ndarray  # the pairs in this move
    queue: Heap  # of their positions in `gathered`
    new_paths: np.ndarray  # their pair, start and stop, once they have a new path
    rng_state: np.ndarray
    counters: np.ndarray


def new_move_state(order: np.ndarray, seed: int) -> MoveState:
    return MoveState(
        order=order.astype(np.int32),
        tried=np.full(len(order), -1, np.int32),
        gathered=np.empty(PARAMS.max_paths, np.int32),
        queue=new_heap(PARAMS.max_paths),
        new_paths=np.empty((PARAMS.max_paths, 3), np.int64),
        rng_state=new_rng_state(seed),
        counters=unshared(2),
    )


def search_for(
    work: int, witness: WitnessPaths, router: Router, state: MoveState, temperature: float, run: Run
) -> WitnessPaths:
    """Try moves for `work`. They keep pairs with a witness served, but maybe not the others."""
    stop = router.work[0] + work
    while router.work[0] < stop and not run.expired:
        pause = int(min(stop, router.work[0] + ARCS_PER_CALL))
        if not improve(witness, router, state, temperature, pause):
            witness = make_room(witness)
    return witness


@kernel
def improve(
    witness: WitnessPaths, router: Router, state: MoveState, temperature: float, stop_work: int
) -> bool:
    """Try moves until the work is done. Return False if the records ran out first.

    A move may add about `temperature` times the cost that it freed, as in simulated annealing.
    """
    edge_level = witness.kept.edge_level
    while router.work[0] < stop_work:
        if witness.paths.used[0] + len(router.path) + SPARE_RECORDS > len(witness.paths.edge):
            return False
        if state.counters[CURSOR] == len(state.order):
            state.counters[CURSOR] = 0
            state.counters[SWEEP] += 1
        edge = state.order[state.counters[CURSOR]]
        state.counters[CURSOR] += 1
        router.work[0] += 1
        if edge_level[edge] == 0 or state.tried[edge] == state.counters[SWEEP]:
            continue
        # Rerouting only the highest paths demotes the edge; rerouting all removes it.
        demote = uniform(state.rng_state) < PARAMS.demote_chance
        min_level = int64(edge_level[edge] if demote else 1)
        count = _gather(witness, state, edge, min_level, int64(0))
        # A random walk through the sketch adds nearby edges, so that a whole area is rebuilt.
        other = edge
        while count >= 0 and uniform(state.rng_state) < PARAMS.grow_chance:
            other = _random_neighbour(witness.kept, other, state.rng_state)
            count = _gather(witness, state, other, min_level, count)
        if count > 0:
            router.banned[edge] = uniform(state.rng_state) < PARAMS.ban_chance
            _reroute(witness, router, state, count, temperature)
            router.banned[edge] = False
    return True


@inlined
def _random_neighbour(kept: KeptEdges, edge: int, rng_state: np.ndarray) -> int:
    """Return an edge at either end of `edge` that is kept, or once was."""
    graph = kept.graph
    vertex = graph.tail[edge] if uniform(rng_state) < 0.5 else graph.head[edge]
    outward = kept.kept_end[vertex] - graph.first_arc[vertex]
    inward = (kept.kept_in_end[vertex] - graph.first_in[vertex]) * graph.directed
    step = int(uniform(rng_state) * (outward + inward))
    first = graph.first_arc[vertex] if step < outward else graph.first_in[vertex] - outward
    return graph.arc_edge[first + step]


@inner
def _gather(witness: WitnessPaths, state: MoveState, edge: int, min_level: int, count: int) -> int:
    """Add the pairs whose paths use `edge` to `gathered`. Return their count, or -1 if too many."""
    paths = witness.paths
    record, newer = paths.newest[edge], int32(-1)
    while record >= 0:
        pair, older = paths.path[record], paths.older[record]
        if is_live(paths, record):
            newer, known = record, False
            for index in range(count):
                known |= state.gathered[index] == pair
            if not known and witness.pairs.level_index[pair] >= min_level:
                if count == PARAMS.max_paths:
                    return -1
                state.gathered[count] = pair
                count += 1
        elif newer < 0:  # a dead record is unlinked, so that it is passed only once
            paths.newest[edge] = older
        else:
            paths.older[newer] = older
        record = older
    return count


@inner
def _reroute(
    witness: WitnessPaths, router: Router, state: MoveState, count: int, temperature: float
) -> None:
    """Replace the gathered paths, highest and shortest first, and undo that if it costs more."""
    pairs, paths, new = witness.pairs, witness.paths, state.new_paths
    budget = -_count_gathered(witness, state, count, int64(-1))
    queued, longest = int64(0), 0.0
    for pair in state.gathered[:count]:
        longest = max(longest, pairs.limit[pair])
        router.work[0] += paths.stop[pair] - paths.start[pair]
        for record in range(paths.start[pair], paths.stop[pair]):
            if witness.kept.edge_level[paths.edge[record]] < pairs.level_index[pair]:
                state.tried[paths.edge[record]] = state.counters[SWEEP]
    noise = uniform(state.rng_state) / 2
    for index in range(count):
        pair = state.gathered[index]
        share = pairs.limit[pair] / longest if longest > 0 else 0.0
        key = (share + noise * uniform(state.rng_state)) / (1.01 + noise) - pairs.level_index[pair]
        queued = push(state.queue, queued, int32(index), key)
    budget *= 1 + 1e-9 + temperature * exponential(state.rng_state)
    multiplier = PARAMS.length_multiplier * 9.0 ** (uniform(state.rng_state) - 0.5)
    end, done = paths.used[0], 0
    kept, costs = witness.kept, witness.costs
    while queued and budget >= 0:
        index, queued = pop(state.queue, queued)
        pair = int64(state.gathered[index])
        size = find_path(kept, costs, router, commodity_of(pairs, pair), multiplier, budget)
        if size < 0 or end + size > len(paths.edge):
            break
        for step in range(size):
            paths.edge[end + step] = router.path[step]
        budget -= count_path(kept, costs, router.path[:size], pairs.level_index[pair], int64(1))
        new[done, 0], new[done, 1], new[done, 2] = pair, end, end + size
        end += size
        done += 1
    clear(state.queue, queued)
    accepted = done == count and budget >= 0
    for index in range(done):
        pair, start, stop = new[index, 0], new[index, 1], new[index, 2]
        if accepted:
            link(paths, pair, start, stop)
        else:
            count_path(kept, costs, paths.edge[start:stop], pairs.level_index[pair], int64(-1))
    if accepted:
        paths.used[0] = end
    else:
        _count_gathered(witness, state, count, int64(1))


@inner
def _count_gathered(witness: WitnessPaths, state: MoveState, count: int, change: int) -> float:
    paths, total = witness.paths, 0.0
    for index in range(count):
        pair = int64(state.gathered[index])
        edges, level = (
            paths.edge[paths.start[pair] : paths.stop[pair]],
            witness.pairs.level_index[pair],
        )
        total += count_path(witness.kept, witness.costs, edges, level, change)
    return total
