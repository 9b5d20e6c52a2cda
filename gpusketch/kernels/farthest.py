"""Farthest-first traversal (Gonzalez 1985): repeatedly take the vertex farthest from those taken.

A search from each new vertex goes only where it lowers the distance to the nearest taken one, so
the k-th search covers about 1/k of the graph. Blocks of vertices queue under their greatest
distance. Distances only fall, so a stale key can wait until its block comes to the top.
"""

import numpy as np

from gpusketch.kernels.dijkstra import QUEUED, WORK, Search, label, new_search, settle
from gpusketch.kernels.heap import Heap, new_heap, pop, push
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.runtime.compiling import kernel
from gpusketch.runtime.threads import ARCS_PER_CALL

_BLOCK = 128


def farthest_first(graph: CsrGraph, candidates: np.ndarray, count: int) -> np.ndarray:
    """Return `count` of `candidates`, beginning with one farthest from the first of them."""
    rim = _traverse(graph, candidates, candidates[0], min(2, len(candidates)))[-1]
    return _traverse(graph, candidates, rim, count)


def _traverse(graph: CsrGraph, candidates: np.ndarray, first: int, count: int) -> np.ndarray:
    size = graph.vertex_count
    is_open = np.zeros(size, dtype=bool)
    is_open[candidates] = True
    # Keys are negated distances. While they are equal, any order is a heap.
    blocks = new_heap(-(-size // _BLOCK))
    blocks.key.fill(-np.inf)
    blocks.item[:] = blocks.slot[:] = np.arange(len(blocks.item))
    search, chosen, done = new_search(size), np.full(count, first, dtype=np.int32), 0
    while done < count:
        done = _take(graph, search, blocks, is_open, chosen, done)
    return chosen


@kernel
def _take(
    graph: CsrGraph,
    search: Search,
    blocks: Heap,
    is_open: np.ndarray,
    chosen: np.ndarray,
    done: int,
) -> int:
    """The search is never restarted, so its distances are to the nearest vertex taken."""
    search.counters[WORK] = 0
    while done < len(chosen) and search.counters[WORK] < ARCS_PER_CALL:
        if search.counters[QUEUED]:
            settle(graph, search)
            continue
        if done:
            block, greatest = blocks.item[0], -1.0
            for vertex in range(block * _BLOCK, min((block + 1) * _BLOCK, len(is_open))):
                if is_open[vertex] and search.distance[vertex] > greatest:
                    chosen[done], greatest = vertex, search.distance[vertex]
            search.counters[WORK] += _BLOCK // 8
            if greatest < -blocks.key[0]:
                push(blocks, pop(blocks, len(blocks.item))[1], block, -greatest)
                continue
        is_open[chosen[done]] = False
        label(search, chosen[done], 0.0, -1, 0.0)
        done += 1
    return done
