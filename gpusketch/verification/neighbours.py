"""Check a multiplicative stretch over dense terminals without a distance matrix.

A shortest path falls into segments between consecutive terminals, and is stretched no more than the
worst of them. Once all other vertices are removed, every such segment is an edge, and every edge
stands for a path. Bidirectional Dijkstra (Pohl 1971) then measures each in the sketch.
"""

import heapq
from collections import deque
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.model.graph.csr import CsrGraph, as_matrix, components, is_small_world
from gpusketch.runtime.compiling import allocating_kernel
from gpusketch.runtime.threads import parallel_map, ranges
from gpusketch.verification.reduction import rounds

_ARCS_PER_CALL, _PAIRS_PER_TASK = 2_000_000, 20_000
_HUBS = 64


class Edges(NamedTuple):
    tail: np.ndarray
    head: np.ndarray
    length: np.ndarray

    def where(self, chosen: np.ndarray) -> "Edges":
        return Edges(*(column[chosen] for column in self))


def neighbouring_pairs(csr: CsrGraph, terminals: np.ndarray) -> Edges | None:
    """Return the pairs that decide the stretch, or None if they are too many."""
    removable = np.ones(csr.vertex_count, dtype=bool)
    removable[terminals] = False
    last = deque(rounds(csr, removable), maxlen=1).pop()
    if removable[last.kept].any():
        return None
    tail, head = np.repeat(last.kept, np.diff(last.left.first)), last.kept[last.left.head]
    return Edges(tail, head, last.left.there).where(tail < head)


class _Sketch(NamedTuple):
    csr: CsrGraph
    to_hubs: np.ndarray  # by vertex, then hub
    is_hub: np.ndarray
    shortest: float  # of its edges


def pair_distances(csr: CsrGraph, pairs: Edges, stretch: float) -> np.ndarray:
    """Return each pair's distance in `csr`.

    Where a pair can be neither a violation nor the worst, a longer path may stand in for it.
    """
    component, size = components(csr), csr.vertex_count
    together = np.flatnonzero(component[pairs.tail] == component[pairs.head])
    found, pairs = np.full(len(pairs.tail), np.inf), pairs.where(together)
    degree, shortest = np.diff(csr.first_arc), csr.length.min(initial=np.inf)
    is_worth_rows = is_small_world(size, len(together), csr.has_hubs)
    is_nearly_a_tree = csr.edge_count < 1.2 * size  # whose long paths all pass the same few
    hubs = np.argsort(-degree)[: is_worth_rows * (_HUBS // 8 if is_nearly_a_tree else _HUBS)]
    to_hubs = np.ascontiguousarray(dijkstra(as_matrix(csr), indices=hubs).T)
    sketch = _Sketch(csr, to_hubs, np.isin(np.arange(size), hubs), shortest)
    lengths, worst = np.empty(len(together)), [1.0]  # any that a thread has seen will do

    def work(task: tuple[int, int], distance: np.ndarray) -> None:
        done, own = task[0], lengths[: task[1]]
        while done < len(own):
            done, seen = _measure(sketch, pairs, done, worst[0], float(stretch), distance, own)
            worst[0] = max(worst[0], seen)

    scratch = partial(np.full, (2, size), np.inf)
    list(parallel_map(work, ranges(len(together), _PAIRS_PER_TASK), scratch))
    found[together] = lengths
    return found


@allocating_kernel
def _measure(
    sketch: _Sketch,
    pairs: Edges,
    start: int,
    worst: float,
    stretch: float,
    distance: np.ndarray,
    found: np.ndarray,
) -> tuple[int, float]:
    """Look for a path that is short enough, and failing that for the shortest.

    Paths through hubs are known from the table, so searches go round them. Of the two ends, that
    whose next vertex has fewer edges goes on. Return the next pair and the worst stretch so far.
    """
    csr, scanned, reached = sketch.csr, 0, [np.int64(0)]
    queues = [(0.0, np.int64(0))], [(0.0, np.int64(0))]
    while start < len(found) and scanned < _ARCS_PER_CALL:
        tail, head = np.int64(pairs.tail[start]), np.int64(pairs.head[start])
        best, enough = np.inf, pairs.length[start] * min(worst, stretch)
        for hub in range(sketch.to_hubs.shape[1]):
            best = min(best, sketch.to_hubs[tail, hub] + sketch.to_hubs[head, hub])
            if best <= enough:
                break
        for most in (enough, np.inf):
            if best <= enough or sketch.is_hub[tail] or sketch.is_hub[head]:
                break
            for side, end in enumerate((tail, head)):
                queues[side].clear()
                queues[side].append((0.0, end))
                reached.append(end)
                distance[side, end] = 0.0
            balance = 0
            while best > enough and len(queues[0]) and len(queues[1]):
                (near, one), (far, other) = queues[0][0], queues[1][0]
                if near + far + sketch.shortest > min(best, most):
                    break
                forward = balance + csr.first_arc[one + 1] - csr.first_arc[one]
                side = int(csr.first_arc[other + 1] - csr.first_arc[other] < forward)
                length, vertex = heapq.heappop(queues[side])
                if length > distance[side, vertex]:
                    continue
                arcs, rest = csr.first_arc[vertex : vertex + 2], near if side else far
                scanned += arcs[1] - arcs[0]
                balance += (arcs[1] - arcs[0]) * (1 - 2 * side)
                for arc in range(arcs[0], arcs[1]):
                    end, through = np.int64(csr.arc_head[arc]), length + csr.arc_length[arc]
                    best = min(best, through + distance[1 - side, end])
                    if best <= enough:
                        break
                    may_serve = through + rest + sketch.shortest <= min(best, most)
                    if may_serve and through < distance[side, end] and not sketch.is_hub[end]:
                        distance[side, end] = through
                        reached.append(end)
                        heapq.heappush(queues[side], (through, end))
            for vertex in reached:
                distance[0, vertex] = distance[1, vertex] = np.inf
            reached.clear()
        found[start] = best
        if best > worst * pairs.length[start]:
            worst = best / pairs.length[start]
        scanned, start = scanned + 1, start + 1
    return start, worst
