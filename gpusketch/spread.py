"""Farthest-first traversal: take, again and again, the vertex farthest from all taken so far.

A search from each new vertex goes only where it lowers the distance to the nearest taken one, so
the k-th search covers about 1/k of the graph. Distances only fall, so the queue of candidates is
lazy: a stale entry is put right when it comes to the top.
"""

import numpy as np

from gpusketch.dijkstra import QUEUED, WORK, Search, label, new_search, settle
from gpusketch.heap import Heap, new_heap, pop, push
from gpusketch.jit import lean_kernel
from gpusketch.network import Network

_WORK_PER_CALL = 5_000_000  # keeps Ctrl-C prompt


def farthest_first(network: Network, candidates: np.ndarray, count: int) -> np.ndarray:
    """Return `count` of `candidates`, beginning with the one farthest from the first of them."""
    rim = _traverse(network, candidates, min(2, len(candidates)))[-1]
    return _traverse(network, np.roll(candidates, -int(np.argmax(candidates == rim))), count)


def _traverse(network: Network, candidates: np.ndarray, count: int) -> np.ndarray:
    search, farthest = new_search(network.vertex_count), new_heap(network.vertex_count)
    # Keys are negated distances. While they are equal any order is a heap, the first on top.
    farthest.key.fill(-np.inf)
    farthest.item[: len(candidates)] = candidates
    farthest.slot[candidates] = np.arange(len(candidates))
    chosen, done = np.empty(count, dtype=np.int32), 0
    while done < count:
        done = _take(network, search, farthest, len(candidates) - done, chosen, done)
    return chosen


@lean_kernel
def _take(
    network: Network, search: Search, farthest: Heap, size: int, chosen: np.ndarray, done: int
) -> int:
    """The search is never restarted, so its distances are to the nearest vertex taken."""
    search.tally[WORK] = 0
    while done < len(chosen) and search.tally[WORK] < _WORK_PER_CALL:
        if search.tally[QUEUED]:
            settle(network, search)
            continue
        stale = -farthest.key[0]
        vertex, size = pop(farthest, size)
        search.tally[WORK] += 4
        if stale > search.distance[vertex]:
            size = push(farthest, size, vertex, -search.distance[vertex])
        else:
            chosen[done] = vertex
            done += 1
            label(search, vertex, 0.0, -1, 0.0)
    return done
