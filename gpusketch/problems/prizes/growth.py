"""Grow a moat round each cluster while its prizes last (Goemans and Williamson 1995).

An edge joins two clusters once the moats at its ends cover it. Each end waits for its share of what
is uncovered, so a cluster can stop and start without its neighbours' knowing (Cole et al. 2001).
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.heap import Heap, new_heap, pop, push
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.runtime import memory
from gpusketch.runtime.compiling import inlined, int64, kernel
from gpusketch.runtime.threads import ARCS_PER_CALL
from gpusketch.runtime.tolerance import RELATIVE_TOLERANCE

_QUEUED, _JOINED = range(2)


class _Moats(NamedTuple):
    """Clusters are trees of vertices. Edge `e` has the ends `2 * e` (its tail) and `2 * e + 1`."""

    parent: np.ndarray
    size: np.ndarray
    shift: np.ndarray  # a vertex's moat is the time, or `until`, plus these up to its cluster
    until: np.ndarray  # the time at which a cluster's prizes are spent
    is_home: np.ndarray  # such a cluster never grows
    first_asleep: np.ndarray  # a list of the ends that fell due while their cluster stood still
    next_asleep: np.ndarray  # by end; -1 closes a list
    heap: Heap  # of ends, by the earliest time at which they can fall due
    joined: np.ndarray
    counters: np.ndarray


def grown_forest(
    graph: CsrGraph, cost: np.ndarray, prize: np.ndarray, home: np.ndarray
) -> np.ndarray:
    """Return the edges that the moats cover. A cluster stops when it meets a vertex of `home`."""
    size, ends = graph.vertex_count, 2 * graph.edge_count
    memory.require(40 * (size + ends), "choosing terminals", "free some")
    is_home, until = np.zeros(size, np.bool_), prize.copy()
    is_home[home], until[home] = True, 0
    end = 2 * graph.arc_edge + (graph.tail[graph.arc_edge] == graph.arc_head)
    degree, after = np.diff(graph.first_arc), np.empty(ends, np.int32)
    after[end] = np.roll(end, -1)
    after[end[graph.first_arc[1:][degree > 0] - 1]] = -1
    first = np.where(degree > 0, np.append(end, -1)[graph.first_arc[:-1]], -1).astype(np.int32)
    clusters = np.arange(size, dtype=np.int32), np.ones(size, np.int32), np.zeros(size)
    waiting = first, after, new_heap(ends)
    moats = _Moats(
        *clusters, until, is_home, *waiting, np.empty(size, np.int32), np.zeros(2, np.int64)
    )
    starting = np.flatnonzero(until)
    _grow(graph, cost, moats, starting)
    while moats.counters[_QUEUED]:
        _grow(graph, cost, moats, starting[:0])
    return moats.joined[: moats.counters[_JOINED]]


@kernel
def _grow(graph: CsrGraph, cost: np.ndarray, moats: _Moats, starting: np.ndarray) -> None:
    for vertex in starting:
        _wake(moats, vertex, 0.0)
    for _ in range(ARCS_PER_CALL // 16):
        if moats.counters[_QUEUED] == 0:
            return
        now = moats.heap.key[0]
        end, moats.counters[_QUEUED] = pop(moats.heap, moats.counters[_QUEUED])
        edge = end >> 1
        near, far = graph.tail[edge], graph.head[edge]
        own, covered = _find(moats, far if end & 1 else near, now)
        other, theirs = _find(moats, near if end & 1 else far, now)
        gap = cost[edge] - covered - theirs
        if own == other:
            continue
        if moats.until[own] <= now:
            moats.next_asleep[end], moats.first_asleep[own] = moats.first_asleep[own], end
        elif gap <= RELATIVE_TOLERANCE * (cost[edge] + now):
            moats.joined[moats.counters[_JOINED]] = edge
            moats.counters[_JOINED] += 1
            _merge(moats, own, other, now)
        else:
            share = gap / 2 if moats.until[other] > now else 0.0
            _queue(moats, int64(end), now + gap - share)
            if moats.heap.slot[end ^ 1] >= 0:
                _queue(moats, int64(end ^ 1), now + share)


@inlined
def _find(moats: _Moats, vertex: int, now: float) -> tuple[int, float]:
    """Return a vertex's cluster, and the width of all moats round the vertex."""
    moat = moats.shift[vertex]
    while moats.parent[vertex] != vertex:
        vertex = moats.parent[vertex]
        moat += moats.shift[vertex]
    return int64(vertex), moat + min(now, moats.until[vertex])


@inlined
def _merge(moats: _Moats, own: int, other: int, now: float) -> None:
    """Join the growing cluster `own` to `other`."""
    stopped, is_home = min(now, moats.until[other]), moats.is_home[other]
    until = now if is_home else moats.until[own] + (moats.until[other] - stopped)
    moats.shift[other] += stopped - now
    if not is_home:
        _wake(moats, other, now)
    small, large = (own, other) if moats.size[own] < moats.size[other] else (other, own)
    moats.parent[small], moats.until[large], moats.is_home[large] = large, until, is_home
    moats.size[large] += moats.size[small]
    moats.shift[small] -= moats.shift[large]


@inlined
def _wake(moats: _Moats, cluster: int, now: float) -> None:
    while moats.first_asleep[cluster] >= 0:
        end = int64(moats.first_asleep[cluster])
        moats.first_asleep[cluster] = moats.next_asleep[end]
        _queue(moats, end, now)


@inlined
def _queue(moats: _Moats, end: int, time: float) -> None:
    """Have `end` looked at by this time, or earlier."""
    slot = moats.heap.slot[end]
    if slot < 0 or time < moats.heap.key[slot]:
        moats.counters[_QUEUED] = push(moats.heap, moats.counters[_QUEUED], end, time)
