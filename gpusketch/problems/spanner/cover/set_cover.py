"""Weighted set cover: the greedy rule (Chvátal 1979), then exchanges of one set for several."""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.heap import Heap, new_heap, pop, push
from gpusketch.runtime.compiling import inner, int32, int64, kernel


class _Cover(NamedTuple):
    first: np.ndarray  # where each set starts in `elements`
    elements: np.ndarray
    cost: np.ndarray
    is_chosen: np.ndarray
    alone: np.ndarray  # by set: the elements that no other chosen set has
    times: np.ndarray  # by element: the chosen sets that have it
    owners: np.ndarray  # their numbers XORed, which is the owner's if there is one


def choose_sets(
    first: np.ndarray,
    elements: np.ndarray,
    cost: np.ndarray,
    given: int,
    min_share: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Mark cheap sets that cover whatever the first `given` ones do, and cost no more.

    With none given, sets are added while they gain `min_share` as much for their cost as the best.
    """
    count, size = len(cost), int(elements.max(initial=0)) + 1
    by_set = np.zeros(count, np.bool_), np.zeros(count, np.int32)
    cover = _Cover(first, elements, cost, *by_set, *np.zeros((2, size), np.int32))
    costliest = np.argsort(-cost, kind="stable")
    turns = np.append(rng.permutation(count), rng.permutation(count))
    _choose(cover, given, min_share, new_heap(count), costliest, turns, *np.zeros((2, count), int))
    return cover.is_chosen


@kernel
def _choose(
    cover: _Cover,
    given: int,
    min_share: float,
    heap: Heap,
    costliest: np.ndarray,
    turns: np.ndarray,
    shared: np.ndarray,
    rivals: np.ndarray,
) -> None:
    for own in range(given):
        _flip(cover, own)
    if not given:
        _add_greedily(cover, min_share, heap)
    for own in costliest:
        if cover.is_chosen[own] and not cover.alone[own]:
            _flip(cover, own)
    for own in turns:
        if not cover.is_chosen[own]:
            _exchange(cover, own, shared, rivals)


@inner
def _add_greedily(cover: _Cover, min_share: float, heap: Heap) -> None:
    """Gains only fall, so a set's is counted again only when it seems the best."""
    queued = int64(0)
    for each in range(len(cover.cost)):
        gain = cover.first[each + 1] - cover.first[each]
        queued = push(heap, queued, int32(each), -gain / cover.cost[each])
    worst = heap.key[0] * min_share if queued else 0.0
    while queued and heap.key[0] <= worst:
        known = heap.key[0]
        own, queued = pop(heap, queued)
        gain = 0
        for element in cover.elements[cover.first[own] : cover.first[own + 1]]:
            gain += cover.times[np.uint32(element)] == 0
        if gain and -gain / cover.cost[own] <= known:
            _flip(cover, int64(own))
        elif gain:
            queued = push(heap, queued, own, -gain / cover.cost[own])


@inner
def _exchange(cover: _Cover, own: int, shared: np.ndarray, rivals: np.ndarray) -> None:
    """Choose a set, if those that it makes needless cost more."""
    met = needless = 0
    for element in cover.elements[cover.first[own] : cover.first[own + 1]]:
        if cover.times[np.uint32(element)] == 1:
            rival = cover.owners[np.uint32(element)]
            if not shared[rival]:
                rivals[met] = rival
                met += 1
            shared[rival] += 1
    saving = 0.0
    for rival in rivals[:met]:
        if shared[rival] == cover.alone[rival]:
            rivals[needless] = rival
            needless += 1
            saving += cover.cost[rival]
        shared[rival] = 0
    if saving <= cover.cost[own]:
        return
    _flip(cover, own)
    for rival in rivals[:needless]:
        if cover.alone[rival]:  # it shared an element with one that has just gone
            saving -= cover.cost[rival]
        else:
            _flip(cover, rival)
    if saving <= cover.cost[own]:
        for rival in rivals[:needless]:
            if not cover.is_chosen[rival]:
                _flip(cover, rival)
        _flip(cover, own)


@inner
def _flip(cover: _Cover, own: int) -> None:
    change = -1 if cover.is_chosen[own] else 1
    cover.is_chosen[own] = change > 0
    for signed in cover.elements[cover.first[own] : cover.first[own + 1]]:
        element = np.uint32(signed)
        if cover.times[element] == 1:
            cover.alone[cover.owners[element]] -= 1
        cover.times[element] += change
        cover.owners[element] ^= own
        if cover.times[element] == 1:
            cover.alone[cover.owners[element]] += 1
