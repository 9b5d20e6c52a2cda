"""Route new pairs, and improve a spanner by ruin and recreate (Schrimpf et al. 2000)."""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.heap import Heap, clear, new_heap, pop, push
from gpusketch.kernels.path_records import is_live, link
from gpusketch.kernels.rng import exponential, new_rng_state, uniform
from gpusketch.problems.spanner.routing import WASTED, WORK, Router, find_path
from gpusketch.problems.spanner.witness import (
    KeptEdges,
    WitnessPaths,
    count_path,
    has_room,
    make_room,
)
from gpusketch.runtime.compiling import inlined, inner, int32, int64, kernel
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import ARCS_PER_CALL


class MoveParams(NamedTuple):
    """Larger moves escape more local optima, but each takes longer. Compiled into the kernels."""

    max_paths: int = 512  # that one move reroutes; an edge that carries more is never removed
    length_multiplier: float = 0.3  # λ in construction; higher gives shorter, costlier paths
    tight_share: float = 0.96  # a served pair gets a witness if it uses this much of its limit
    demote_chance: float = 0.5  # of rerouting only an edge's highest paths
    grow_chance: float = 0.45  # of adding the paths of one more nearby edge
    ban_chance: float = 0.7  # of forbidding the first edge to the new paths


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
        counters=np.zeros(2, np.int64),
    )


@kernel
def serve(
    witness: WitnessPaths, router: Router, pair: int, stop_work: int, work_budget: float
) -> tuple[int, bool]:
    """Route the appended pairs from `pair` on. Return the next, and whether there is room."""
    pairs, paths, counters = witness.pairs, witness.paths, router.counters
    while pair < len(pairs.limit) and counters[WORK] < stop_work and counters[WASTED] < work_budget:
        start, place, work = paths.used[0], witness.routed[0], counters[WORK]
        if not has_room(witness, start):
            return pair, False
        stop = start + find_path(witness, router, pair, start, PARAMS.length_multiplier, np.inf)
        paid = True
        for record in range(start, stop):
            paid &= witness.kept.edge_level[paths.edge[record]] >= pairs.level_index[pair]
        if paid:
            counters[WASTED] += counters[WORK] - work
        if not paid or router.found_length[0] >= PARAMS.tight_share * pairs.limit[pair]:
            pairs.source[place], pairs.target[place] = pairs.source[pair], pairs.target[pair]
            pairs.limit[place] = pairs.limit[pair]
            count_path(witness, start, stop, place, int64(1))
            link(paths, place, start, stop)
            paths.used[0], witness.routed[0] = stop, place + 1
        pair += 1
    return pair, True


def search_for(
    work: int, witness: WitnessPaths, router: Router, state: MoveState, temperature: float, run: Run
) -> WitnessPaths:
    """Try moves for `work`. They keep pairs with a witness served, but maybe not the others."""
    stop = router.counters[WORK] + work
    while router.counters[WORK] < stop and not run.expired:
        pause = int(min(stop, router.counters[WORK] + ARCS_PER_CALL))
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
    while router.counters[WORK] < stop_work:
        if not has_room(witness, witness.paths.used[0] + 2**14):
            return False
        if state.counters[CURSOR] == len(state.order):
            state.counters[CURSOR] = 0
            state.counters[SWEEP] += 1
        edge = state.order[state.counters[CURSOR]]
        state.counters[CURSOR] += 1
        router.counters[WORK] += 1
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
    queued, longest = 0, 0.0
    for pair in state.gathered[:count]:
        longest = max(longest, pairs.limit[pair])
        router.counters[WORK] += paths.stop[pair] - paths.start[pair]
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
    while queued and budget >= 0 and has_room(witness, end):
        index, queued = pop(state.queue, queued)
        pair = int64(state.gathered[index])
        size = find_path(witness, router, pair, end, multiplier, budget)
        if size < 0:
            break
        budget -= count_path(witness, end, end + size, pair, int64(1))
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
            count_path(witness, start, stop, pair, int64(-1))
    if accepted:
        paths.used[0] = end
    else:
        _count_gathered(witness, state, count, int64(1))


@inner
def _count_gathered(witness: WitnessPaths, state: MoveState, count: int, change: int) -> float:
    paths, total = witness.paths, 0.0
    for index in range(count):
        pair = int64(state.gathered[index])
        start, stop = int64(paths.start[pair]), int64(paths.stop[pair])
        total += count_path(witness, start, stop, pair, change)
    return total
