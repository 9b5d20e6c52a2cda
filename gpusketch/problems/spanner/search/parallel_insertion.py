"""Give a path to each of many pairs, in speculative batches that are committed in order.

Threads route a batch against the sketch as it stands. A path that meets an edge which an earlier
one of the same batch has just bought would probably go another way now, so its pair waits for the
next batch. Batches grow while that is rare. None of this depends on the number of threads.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gpusketch.kernels.atomic import fetch_add
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.problems.spanner.search.routing import Router, find_path, new_router
from gpusketch.problems.spanner.search.witness import (
    WitnessPairs,
    WitnessPaths,
    add_pair,
    commodity_of,
    make_room,
    with_more_pairs,
)
from gpusketch.runtime import memory
from gpusketch.runtime.compiling import inlined, kernel
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import ARCS_PER_CALL, thread_count, together, unshared


class InsertionParams(NamedTuple):
    """Compiled into the kernels."""

    length_multiplier: float = 0.22  # λ; higher gives shorter, costlier paths
    tight_share: float = 0.96  # a served pair gets a witness if it uses this much of its limit
    max_first_batch: int = 16  # the nearest pairs are the likeliest to want the same edges
    max_batch: int = 2048
    max_waste: float = 0.15  # the share of a batch's work that may go to pairs that must wait


class TeamParams:
    arcs_per_thread = 6000  # a batch with less work takes longer to hand out than to do


PARAMS = InsertionParams()
_SIZE, _TAKEN, _NEXT, _TARGET, _NUMBER, _EXPECTED, _WORK, _WASTED = range(8)
_START, _STOP, _ARCS = range(3)


class _Batch(NamedTuple):
    pairs: np.ndarray  # positions among the wanted pairs, rising
    routes: np.ndarray  # for each, the START and STOP of its records, and the ARCS read
    is_tight: np.ndarray
    bought: np.ndarray  # by vertex: the NUMBER of the last batch that bought an edge there
    # The SIZE of this batch, how many of it threads have TAKEN, the NEXT pair for a later one, and
    # the TARGET size. Its EXPECTED work, all WORK so far, and what was WASTED on served pairs.
    counters: np.ndarray


class ParallelInsertion:
    """Keeps a router for each thread, and the size of batch that has worked so far."""

    def __init__(self, graph: CsrGraph, router: Router, run: Run) -> None:
        most = PARAMS.max_batch
        self._routers, self._run = {0: router}, run
        self._new_router = partial(new_router, graph, router.landmarks, router.rate)
        self._threads = thread_count()
        while self._threads > 1 and not memory.fits(200 * graph.vertex_count * self._threads):
            self._threads -= 1
        self._batch = _Batch(
            pairs=np.empty(most, np.int64),
            routes=np.empty((most, 3), np.int64),
            is_tight=np.empty(most, np.bool_),
            bought=np.full(graph.vertex_count, -1, np.int32),
            counters=unshared(8),
        )
        self._batch.counters[_TARGET] = 1

    @property
    def work(self) -> int:
        return int(self._batch.counters[_WORK])

    def serve(
        self, witness: WitnessPaths, wanted: WitnessPairs, max_wasted: float, max_work: float
    ) -> tuple[WitnessPaths, int]:
        """Serve the `wanted` pairs in order. Also return the first that may not be served yet.

        One new path often serves thousands of the pairs after it. This stops once finding that out
        one by one has taken `max_wasted`, or once all work so far is over `max_work`.
        """
        witness, batch = with_more_pairs(witness, len(wanted.limit)), self._batch
        counters, least = batch.counters, TeamParams.arcs_per_thread
        batch.pairs[0] = counters[_TAKEN] = counters[_WASTED] = counters[_EXPECTED] = 0
        counters[_SIZE] = counters[_NEXT] = 1
        counters[_TARGET] = min(counters[_TARGET], PARAMS.max_first_batch)
        worth_sharing = 2.0 * least if self._threads > 1 else np.inf
        while counters[_SIZE] and counters[_WASTED] < max_wasted:
            if self.work > max_work or self._run.expired:
                break
            advance = partial(_advance, witness, wanted, batch)
            if (size := min(self._threads, counters[_EXPECTED] // least, counters[_SIZE])) > 1:
                together([partial(self._help, advance, number) for number in range(size)])
            pause = float(min(self.work + ARCS_PER_CALL, max_work + 1))
            if missing := advance(self._routers[0], pause, float(max_wasted), worth_sharing):
                witness, counters[_TAKEN] = make_room(witness, missing), 0
        return witness, int(batch.pairs[0] if counters[_SIZE] else counters[_NEXT])

    def _help(self, advance: Callable[..., int], number: int) -> None:
        if number not in self._routers:
            self._routers[number] = self._new_router()
        advance(self._routers[number], 0.0, 0.0, 0.0)


@kernel
def _advance(
    witness: WitnessPaths,
    wanted: WitnessPairs,
    batch: _Batch,
    router: Router,
    stop_work: float,
    max_wasted: float,
    worth_sharing: float,
) -> int:
    """Route and commit batches, until one is `worth_sharing` or the work is done.

    With no `stop_work`, only help to route this batch. If its paths do not fit, return how many
    records they need, and else 0.
    """
    counters = batch.counters
    while True:
        _route(witness, wanted, batch, router)
        if not stop_work:
            return 0
        if witness.paths.used[0] > len(witness.paths.edge):
            return witness.paths.used[0]
        _commit(witness, wanted, batch)
        spent = counters[_WORK] >= stop_work or counters[_WASTED] >= max_wasted
        if spent or not counters[_SIZE] or counters[_EXPECTED] >= worth_sharing:
            return 0


@inlined
def _route(witness: WitnessPaths, wanted: WitnessPairs, batch: _Batch, router: Router) -> None:
    """Take the batch's pairs until none is left. Only paths that may become witnesses are kept."""
    kept, paths, multiplier = witness.kept, witness.paths, PARAMS.length_multiplier
    while True:
        slot = fetch_add(batch.counters, _TAKEN, 1)
        if slot >= batch.counters[_SIZE]:
            return
        commodity, before = commodity_of(wanted, batch.pairs[slot]), router.work[0]
        size = find_path(kept, witness.costs, router, commodity, multiplier, np.inf)
        matters = batch.is_tight[slot] = (
            router.found_length[0] >= PARAMS.tight_share * commodity.limit
        )
        for step in range(size):
            matters |= kept.edge_level[router.path[step]] < commodity.level_index
        size *= matters
        start = fetch_add(paths.used, 0, size) if size else 0
        for step in range(size if start + size <= len(paths.edge) else 0):
            paths.edge[start + step] = router.path[step]
        route = batch.routes[slot]
        route[_START], route[_STOP], route[_ARCS] = start, start + size, router.work[0] - before


@inlined
def _commit(witness: WitnessPaths, wanted: WitnessPairs, batch: _Batch) -> None:
    """Add the batch's paths in order, and make the next batch."""
    kept, counters, bought = witness.kept, batch.counters, batch.bought
    tail, head, number = kept.graph.tail, kept.graph.head, counters[_NUMBER]
    waiting = work = in_vain = 0
    for slot in range(counters[_SIZE]):
        commodity, route = commodity_of(wanted, batch.pairs[slot]), batch.routes[slot]
        start, stop, paid, meets = route[_START], route[_STOP], True, False
        for record in range(start, stop):
            edge = witness.paths.edge[record]
            paid &= kept.edge_level[edge] >= commodity.level_index
            meets |= (bought[tail[edge]] == number) | (bought[head[edge]] == number)
        work += route[_ARCS]
        if paid:
            counters[_WASTED] += route[_ARCS]
        elif meets:
            batch.pairs[waiting] = batch.pairs[slot]
            waiting, in_vain = waiting + 1, in_vain + route[_ARCS]
            continue
        for record in range(start, stop):
            edge = witness.paths.edge[record]
            if kept.edge_level[edge] < commodity.level_index:
                bought[tail[edge]] = bought[head[edge]] = number
        if batch.is_tight[slot] or not paid:
            add_pair(witness, commodity, start, stop)
    target = counters[_TARGET]
    if in_vain > PARAMS.max_waste * work or work > ARCS_PER_CALL // 2:
        target -= 1 + target // 4
    elif counters[_SIZE] >= target:
        target += 1 + (target // 8 if in_vain else target // 2)
    counters[_TARGET] = min(max(target, 1), PARAMS.max_batch)
    while waiting < counters[_TARGET] and counters[_NEXT] < len(wanted.limit):
        batch.pairs[waiting] = counters[_NEXT]
        waiting, counters[_NEXT] = waiting + 1, counters[_NEXT] + 1
    counters[_EXPECTED] = work * waiting // counters[_SIZE]
    counters[_WORK] += work - in_vain
    counters[_SIZE], counters[_TAKEN], counters[_NUMBER] = waiting, 0, number + 1
