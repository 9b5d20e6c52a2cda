"""Serve new pairs, and improve the sketch by lifting an edge's paths and laying them anew."""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.chance import exponential, new_dice, uniform
from gpusketch.kernels.heap import Heap, clear, new_heap, pop, push
from gpusketch.kernels.jit import inner, int32, int64, kernel
from gpusketch.refine.spanner.ledger import ENTRIES, PAIRS, Ledger, count_path, enter, has_room
from gpusketch.refine.spanner.routing import WASTED, WORK, Router, find_path

_MOST_LIFTED = 512  # an edge that carries more paths than this is there to stay
_FIRST_HASTE = 0.3  # λ in construction; moves draw theirs from around it
_TIGHT = 0.96  # a pair that is served anyway is watched if it uses this much of its limit
_CURSOR, _SWEEP = range(2)


class Mover(NamedTuple):
    order: np.ndarray  # of all edges, swept round and round
    tried: np.ndarray  # by edge: the last sweep in which a move freed it
    lifted: np.ndarray  # the pairs in this move
    queue: Heap  # of their positions in `lifted`
    laid: np.ndarray  # their pair, start and size, once they have a new path
    dice: np.ndarray
    tally: np.ndarray


def new_mover(edge_count: int, seed: int) -> Mover:
    return Mover(
        order=np.random.default_rng(seed).permutation(edge_count).astype(np.int32),
        tried=np.full(edge_count, -1, np.int32),
        lifted=np.empty(_MOST_LIFTED, np.int32),
        queue=new_heap(_MOST_LIFTED),
        laid=np.empty((_MOST_LIFTED, 3), np.int64),
        dice=new_dice(seed),
        tally=np.zeros(2, np.int64),
    )


@kernel
def serve(
    ledger: Ledger, router: Router, pair: int, stop_work: int, patience: float
) -> tuple[int, bool]:
    """Give paths to the appended pairs from `pair` on. Return the next, and if there is room."""
    watched, edges, tally = ledger.watched, ledger.entries.edge, router.tally
    while pair < len(watched.source) and tally[WORK] < stop_work and tally[WASTED] < patience:
        end, place, work = ledger.tally[ENTRIES], ledger.tally[PAIRS], tally[WORK]
        if not has_room(ledger, end):
            return pair, False
        size = find_path(ledger, router, pair, end, _FIRST_HASTE, np.inf)
        rank, paid = int64(watched.rank[pair]), True
        for entry in range(end, end + size):
            paid &= ledger.sketched.grade[edges[entry]] >= rank
        if paid:
            tally[WASTED] += tally[WORK] - work
        if not paid or router.found_length[0] >= _TIGHT * watched.limit[pair]:
            watched.source[place] = watched.source[pair]
            watched.target[place] = watched.target[pair]
            watched.limit[place] = watched.limit[pair]
            count_path(ledger.sketched, ledger.costs, edges, end, size, rank, int64(1))
            enter(watched, ledger.entries, place, end, size)
            ledger.tally[ENTRIES] += size
            ledger.tally[PAIRS] += 1
        pair += 1
    return pair, True


@kernel
def improve(ledger: Ledger, router: Router, mover: Mover, heat: float, stop_work: int) -> bool:
    """Try moves until the work is done. Return False if the entries ran out first.

    A move may add about `heat` times the cost that it freed, which lets the search climb.
    """
    network, grade = ledger.sketched.network, ledger.sketched.grade
    while router.tally[WORK] < stop_work:
        if not has_room(ledger, ledger.tally[ENTRIES] + 2**14):
            return False
        if mover.tally[_CURSOR] == len(mover.order):
            mover.tally[_CURSOR] = 0
            mover.tally[_SWEEP] += 1
        edge = mover.order[mover.tally[_CURSOR]]
        mover.tally[_CURSOR] += 1
        router.tally[WORK] += 1
        if grade[edge] == 0 or mover.tried[edge] == mover.tally[_SWEEP]:
            continue
        # Lifting only the highest paths demotes the edge; lifting all removes it.
        least_rank = int64(grade[edge] if uniform(mover.dice) < 0.5 else 1)
        count = _gather(ledger, mover, edge, least_rank, int64(0))
        # Walking on through the sketch lifts a whole neighbourhood, which can then be rebuilt.
        other = edge
        while count >= 0 and uniform(mover.dice) < 0.45:
            vertex = network.tail[other] if uniform(mover.dice) < 0.5 else network.head[other]
            first = network.first_arc[vertex]
            other = network.arc_edge[
                first + int(uniform(mover.dice) * (ledger.sketched.kept_end[vertex] - first))
            ]
            count = _gather(ledger, mover, other, least_rank, count)
        if count > 0:
            router.banned[edge] = uniform(mover.dice) < 0.7
            _reroute(ledger, router, mover, count, heat)
            router.banned[edge] = False
    return True


@inner
def _gather(ledger: Ledger, mover: Mover, edge: int, least_rank: int, count: int) -> int:
    """Add the pairs whose paths use `edge` to `lifted`. Return their count, or -1 if too many."""
    watched, entries = ledger.watched, ledger.entries
    entry, previous = entries.first[edge], int32(-1)
    while entry >= 0:
        pair, following = entries.pair[entry], entries.next[entry]
        if not watched.start[pair] <= entry < watched.start[pair] + watched.size[pair]:
            if previous < 0:
                entries.first[edge] = following
            else:
                entries.next[previous] = following
        else:
            previous, known = entry, False
            for index in range(count):
                known |= mover.lifted[index] == pair
            if not known and watched.rank[pair] >= least_rank:
                if count == _MOST_LIFTED:
                    return -1
                mover.lifted[count] = pair
                count += 1
        entry = following
    return count


@inner
def _reroute(ledger: Ledger, router: Router, mover: Mover, count: int, heat: float) -> None:
    """Lift the gathered paths and lay new ones, highest and shortest first; undo it if dearer."""
    sketched, watched, edges = ledger.sketched, ledger.watched, ledger.entries.edge
    budget = -_count_lifted(ledger, mover, count, int64(-1))
    queued, longest = 0, 0.0
    for index in range(count):
        pair = mover.lifted[index]
        longest = max(longest, watched.limit[pair])
        router.tally[WORK] += watched.size[pair]
        for entry in range(watched.start[pair], watched.start[pair] + watched.size[pair]):
            if sketched.grade[edges[entry]] < watched.rank[pair]:
                mover.tried[edges[entry]] = mover.tally[_SWEEP]
    noise = uniform(mover.dice) / 2
    for index in range(count):
        pair = mover.lifted[index]
        share = watched.limit[pair] / longest if longest > 0 else 0.0
        key = (share + noise * uniform(mover.dice)) / (1.01 + noise) - watched.rank[pair]
        queued = push(mover.queue, queued, int32(index), key)
    budget *= 1 + 1e-9 + heat * exponential(mover.dice)
    haste = _FIRST_HASTE * 9.0 ** (uniform(mover.dice) - 0.5)
    end, laid = ledger.tally[ENTRIES], 0
    while queued and budget >= 0 and has_room(ledger, end):
        index, queued = pop(mover.queue, queued)
        pair = int64(mover.lifted[index])
        size = find_path(ledger, router, pair, end, haste, budget)
        if size < 0:
            break
        budget -= count_path(
            sketched, ledger.costs, edges, end, size, int64(watched.rank[pair]), int64(1)
        )
        mover.laid[laid, 0], mover.laid[laid, 1], mover.laid[laid, 2] = pair, end, size
        end += size
        laid += 1
    clear(mover.queue, queued)
    accepted = laid == count and budget >= 0
    for index in range(laid):
        pair, start, size = mover.laid[index, 0], mover.laid[index, 1], mover.laid[index, 2]
        if accepted:
            enter(watched, ledger.entries, pair, start, size)
        else:
            count_path(
                sketched,
                ledger.costs,
                edges,
                start,
                size,
                int64(watched.rank[pair]),
                int64(-1),
            )
    if accepted:
        ledger.tally[ENTRIES] = end
    else:
        _count_lifted(ledger, mover, count, int64(1))


@inner
def _count_lifted(ledger: Ledger, mover: Mover, count: int, change: int) -> float:
    watched, total = ledger.watched, 0.0
    for index in range(count):
        pair = mover.lifted[index]
        start, size, rank = (
            int64(watched.start[pair]),
            int64(watched.size[pair]),
            int64(watched.rank[pair]),
        )
        total += count_path(
            ledger.sketched, ledger.costs, ledger.entries.edge, start, size, rank, change
        )
    return total
