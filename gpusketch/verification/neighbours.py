"""Check a multiplicative stretch over dense terminals without a distance matrix.

A shortest path falls into segments between consecutive terminals, and is stretched no more than the
worst of them. Once all other vertices are removed, every such segment is an edge, and every edge
stands for a path. Bidirectional Dijkstra (Pohl 1971) then measures each in the sketch.
"""

import heapq
from collections import deque
from typing import NamedTuple

import numpy as np

from gpusketch.model.graph.csr import CsrGraph, components
from gpusketch.runtime.compiling import allocating_kernel
from gpusketch.verification.reduction import rounds

_ARCS_PER_CALL = 2_000_000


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


def pair_distances(csr: CsrGraph, pairs: Edges, stretch: float) -> np.ndarray:
    """Return each pair's distance in `csr`.

    Where a pair can be neither a violation nor the worst, a longer path may stand in for it.
    """
    component = components(csr)
    together = np.flatnonzero(component[pairs.tail] == component[pairs.head])
    found, pairs = np.full(len(pairs.tail), np.inf), pairs.where(together)
    distance = np.full((2, csr.vertex_count), np.inf)
    lengths, done, worst = np.empty(len(together)), 0, 1.0
    while done < len(together):
        done, worst = _search(csr, pairs, done, worst, float(stretch), distance, lengths)
    found[together] = lengths
    return found


@allocating_kernel
def _search(
    csr: CsrGraph,
    pairs: Edges,
    start: int,
    worst: float,
    stretch: float,
    distance: np.ndarray,
    found: np.ndarray,
) -> tuple[int, float]:
    """Search from both ends of one pair after another, until its path is shortest or short enough.

    The side whose next vertex has fewer edges goes on, so that a hub where the two meet is never
    read. Return the next pair and the worst stretch so far.
    """
    scanned = 0
    while start < len(found) and scanned < _ARCS_PER_CALL:
        tail, head = np.int64(pairs.tail[start]), np.int64(pairs.head[start])
        queues, reached, spent = ([(0.0, tail)], [(0.0, head)]), [tail, head], [0, 0]
        distance[0, tail] = distance[1, head] = 0.0
        best, enough = np.inf, pairs.length[start] * min(worst, stretch)
        while best > enough and len(queues[0]) and len(queues[1]):
            (near, one), (far, other) = queues[0][0], queues[1][0]
            if near + far >= best:
                break
            forward = spent[0] + csr.first_arc[one + 1] - csr.first_arc[one]
            side = int(spent[1] + csr.first_arc[other + 1] - csr.first_arc[other] < forward)
            length, vertex = heapq.heappop(queues[side])
            if length > distance[side, vertex]:
                continue
            for arc in range(csr.first_arc[vertex], csr.first_arc[vertex + 1]):
                end, through = np.int64(csr.arc_head[arc]), length + csr.arc_length[arc]
                spent[side] += 1
                if through < distance[side, end]:
                    distance[side, end] = through
                    best = min(best, through + distance[1 - side, end])
                    reached.append(end)
                    heapq.heappush(queues[side], (through, end))
        found[start] = best
        if best > worst * pairs.length[start]:
            worst = best / pairs.length[start]
        for vertex in reached:
            distance[0, vertex] = distance[1, vertex] = np.inf
        scanned += 1 + spent[0] + spent[1]
        start += 1
    return start, worst
