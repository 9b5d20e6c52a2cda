"""Check a multiplicative stretch over dense terminals without a distance matrix.

A shortest path falls into pieces between consecutive terminals, and is stretched no more than the
worst of them. With all other vertices removed, every such piece is an edge, and every edge a path.
"""

import heapq

import numpy as np

from gpusketch.model.csr import CsrGraph, components
from gpusketch.runtime.compiling import allocating_kernel
from gpusketch.verification.reduction import Edges, rounds

_ARCS_PER_CALL = 2_000_000


def neighbouring_pairs(csr: CsrGraph, terminals: np.ndarray) -> Edges | None:
    """Return the pairs that decide the stretch, or None if they are too many."""
    removable = np.ones(csr.vertex_count, dtype=bool)
    removable[terminals] = False
    left = Edges.of(csr)
    for done in rounds(left, removable):
        left = done.left
    return None if removable[left.tail].any() or removable[left.head].any() else left


def pair_distances(csr: CsrGraph, pairs: Edges, stretch: float) -> np.ndarray:
    """Return each pair's distance in `csr`.

    Where a pair can be neither a violation nor the worst, a longer path may stand in for it.
    """
    piece = components(csr)
    together = np.flatnonzero(piece[pairs.tail] == piece[pairs.head])
    found, pairs = np.full(len(pairs.tail), np.inf), pairs.where(together)
    distance, enough = np.full((2, csr.vertex_count), [[np.inf], [-1.0]])
    lengths, done, worst = np.empty(len(together)), 0, 1.0
    while done < len(together):
        done, worst = _search(csr, pairs, done, worst, float(stretch), distance, enough, lengths)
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
    enough: np.ndarray,
    found: np.ndarray,
) -> tuple[int, float]:
    """Run Dijkstra's search from one tail after another, until each head is settled or near enough.

    Return the next pair and the worst stretch so far. `enough` is negative for all other vertices.
    """
    scanned = 0
    while start < len(found) and scanned < _ARCS_PER_CALL:
        source, stop = np.int64(pairs.tail[start]), start
        while stop < len(found) and pairs.tail[stop] == source:
            enough[pairs.head[stop]] = pairs.length[stop] * min(worst, stretch)
            stop += 1
        waiting, queue, reached = stop - start, [(0.0, source)], [source]
        distance[source] = 0.0
        while waiting:
            length, vertex = heapq.heappop(queue)
            if length > distance[vertex]:
                continue
            if enough[vertex] >= 0:
                enough[vertex], waiting = -1.0, waiting - 1
            for arc in range(csr.first_arc[vertex], csr.first_arc[vertex + 1]):
                head, through = np.int64(csr.arc_head[arc]), length + csr.arc_length[arc]
                scanned += 1
                if through < distance[head]:
                    distance[head] = through
                    reached.append(head)
                    heapq.heappush(queue, (through, head))
                    if through <= enough[head]:
                        enough[head], waiting = -1.0, waiting - 1
        for pair in range(start, stop):
            found[pair] = distance[pairs.head[pair]]
            if found[pair] > worst * pairs.length[pair]:
                worst = found[pair] / pairs.length[pair]
        for vertex in reached:
            distance[vertex] = np.inf
        start = stop
    return start, worst
