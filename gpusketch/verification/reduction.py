"""Remove vertices of low degree and join their neighbours, which keeps all other distances.

This is the contraction of Geisberger et al. (2008), in rounds. Each round removes many vertices,
no two of them adjacent, and writes the rest of the graph anew. Only triangles serve as witnesses.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gpusketch.model.graph.csr import CsrGraph, build_csr
from gpusketch.runtime.compiling import inlined, kernel, span
from gpusketch.runtime.threads import ARCS_PER_CALL


class ReductionParams:
    """Removing more vertices takes longer and adds shortcuts, but leaves a smaller core."""

    max_degree = 200
    free_degree = 8  # repaid by however few searches
    max_degree_among_hubs = 4  # there few shortcuts coincide, so more would only add edges
    max_growth = 1.25  # of the estimated search time, over the least so far
    share = 0.5  # of the vertices, those of least degree, compete in a round
    min_share = 0.1  # a round in which fewer could compete is not worth writing the graph anew
    max_witness_degree = 1000  # a hub's list would be read once for each of its neighbours


class Arcs(NamedTuple):
    """Lists of neighbours. Without direction `there` is `back`; with it, either may be infinite."""

    first: np.ndarray
    head: np.ndarray
    there: np.ndarray
    back: np.ndarray  # the length from the head

    @classmethod
    def of(cls, csr: CsrGraph) -> "Arcs":
        """List each edge at both its ends. The lengths are copies."""
        if not csr.directed:
            length = csr.arc_length.copy()
            return cls(csr.first_arc.astype(np.int64), csr.arc_head, length, length)
        both = build_csr(csr.vertex_count, csr.tail, csr.head, csr.length)
        forward = both.arc_head == csr.head[both.arc_edge]
        there, back = (np.where(way, both.arc_length, np.inf) for way in (forward, ~forward))
        return cls(both.first_arc.astype(np.int64), both.arc_head, there, back)

    @property
    def directed(self) -> bool:
        return self.there is not self.back

    @property
    def vertex_count(self) -> int:
        return len(self.first) - 1

    def blank(self, vertex_count: int, arc_count: int) -> "Arcs":
        """Return room for lists of the same kind. What is never written takes no memory."""
        there = np.empty(arc_count, self.there.dtype)
        back = np.empty_like(there) if self.directed else there
        return Arcs(
            np.zeros(vertex_count + 1, np.int64), np.empty(arc_count, np.int32), there, back
        )

    def trimmed(self) -> "Arcs":
        used = slice(self.first[-1])
        return self._replace(head=self.head[used]).with_lengths(lambda length: length[used])

    def reversed(self) -> "Arcs":
        return Arcs(self.first, self.head, self.back, self.there)

    def with_lengths(self, convert: Callable[[np.ndarray], np.ndarray]) -> "Arcs":
        there = convert(self.there)
        return Arcs(self.first, self.head, there, convert(self.back) if self.directed else there)

    def copied(self, vertices: np.ndarray, new_id: np.ndarray) -> "Arcs":
        """Return the lists of `vertices`, less closed arcs and heads whose `new_id` is negative."""
        room = int((self.first[vertices + 1] - self.first[vertices]).sum())
        copy = self.blank(len(vertices), room)
        _copy(self, vertices, new_id, copy)
        return copy.trimmed()


class Round(NamedTuple):
    removed: np.ndarray
    exits: Arcs  # from each removed vertex to its neighbours, by their ids in the whole graph
    kept: np.ndarray
    left: Arcs  # among the kept vertices, by their positions in `kept`
    easiest: bool  # no graph so far was quicker to search than what is left


def rounds(csr: CsrGraph, removable: np.ndarray, searches: float = np.inf) -> Iterator[Round]:
    """Remove `removable` vertices until there are none, or the graph fills in.

    There is always a first round, and what a round leaves has no parallel edges. Removing a vertex
    takes the square of its degree, which only enough `searches` to come will repay.
    """
    params, arcs = ReductionParams, Arcs.of(csr)
    repaid = params.max_degree_among_hubs if csr.has_hubs else params.free_degree + searches**0.5
    max_degree = int(min(params.max_degree, repaid))
    name: np.ndarray = np.arange(csr.vertex_count, dtype=np.int32)
    slot, least = np.zeros(len(name), np.int64), np.inf
    while True:
        degree = np.diff(arcs.first)
        chosen = np.zeros(len(name), dtype=np.bool_)
        _choose(arcs, _candidates(degree, removable[name], max_degree), chosen)
        removed, kept = np.flatnonzero(chosen), np.flatnonzero(~chosen)
        if least < np.inf and not len(removed):
            return
        done = 0
        while done < len(removed):
            done = _close_detours(arcs, removed, done, params.max_witness_degree, slot)
        left = arcs.blank(len(kept), len(arcs.head) + int(degree[removed] @ degree[removed]))
        new_id, done = np.full(len(name), -1, np.int32), 0
        new_id[kept] = np.arange(len(kept), dtype=np.int32)
        while done < len(kept):
            done = _bridge(arcs, kept, done, new_id, slot, left)
        exits, arcs = arcs.copied(removed, name), left.trimmed()
        # On a map, Bellman-Ford takes about a pass for each vertex on the way across.
        effort = len(arcs.head) * len(kept) ** 0.5
        least = min(least, effort)
        yield Round(name[removed], exits, name[kept], arcs, effort == least)
        name = name[kept]
        if effort > params.max_growth * least:
            return


def _candidates(degree: np.ndarray, removable: np.ndarray, max_degree: int) -> np.ndarray:
    """Return the removable vertices of low degree, by rising degree."""
    waiting = np.flatnonzero(removable)
    own = np.minimum(degree[waiting], max_degree + 1).astype(np.uint16)
    up_to = np.bincount(own, minlength=max_degree + 2).cumsum()
    usual = int(np.searchsorted(up_to, ReductionParams.share * len(waiting)))
    count = up_to[min(max_degree, usual)]
    if count < ReductionParams.min_share * len(waiting):
        return waiting[:0]
    return waiting[np.argsort(own, kind="stable")[:count]]


@kernel
def _choose(arcs: Arcs, candidates: np.ndarray, chosen: np.ndarray) -> None:
    """Take each candidate that has no neighbour taken already."""
    for vertex in candidates:
        free = True
        for arc in span(arcs.first[vertex], arcs.first[vertex + 1]):
            if chosen[arcs.head[arc]]:
                free = False
                break
        chosen[vertex] = free


@kernel
def _close_detours(
    arcs: Arcs, vertices: np.ndarray, done: int, max_witness_degree: int, slot: np.ndarray
) -> int:
    """Close arcs of `vertices` that are longer than a way round by another neighbour.

    Only the vertex's own list says so. Return how many vertices are done.
    """
    first, head, there, back = arcs.first, arcs.head, arcs.there, arcs.back
    scanned = 0
    while done < len(vertices) and scanned < ARCS_PER_CALL:
        start, stop = first[vertices[done]], first[vertices[done] + 1]
        done += 1
        if stop - start <= 3:  # these add no more edges than they take away
            continue
        for arc in range(start, stop):
            slot[head[arc]] = arc
        for arc in span(start, stop):
            witness, out, home = head[arc], there[arc], back[arc]
            if first[witness + 1] - first[witness] > max_witness_degree:
                continue
            scanned += first[witness + 1] - first[witness]
            for onward in span(first[witness], first[witness + 1]):
                direct = slot[head[onward]]
                if start <= direct < stop and head[direct] == head[onward]:
                    if out + there[onward] < there[direct]:
                        there[direct] = np.inf
                    if home + back[onward] < back[direct]:
                        back[direct] = np.inf
    return done


@kernel
def _bridge(
    arcs: Arcs, kept: np.ndarray, done: int, new_id: np.ndarray, slot: np.ndarray, left: Arcs
) -> int:
    """List the neighbours of kept vertices, and those beyond a removed one. Return how many."""
    first, head, there, back = arcs.first, arcs.head, arcs.there, arcs.back
    scanned = 0
    while done < len(kept) and scanned < ARCS_PER_CALL:
        vertex, start = kept[done], left.first[done]
        stop = start
        for arc in span(first[vertex], first[vertex + 1]):
            middle = head[arc]
            if new_id[middle] >= 0:
                stop = _add(left, start, stop, slot, new_id[middle], there[arc], back[arc])
                continue
            out = home = np.inf
            for own in span(first[middle], first[middle + 1]):
                if head[own] == vertex:
                    out, home = min(out, back[own]), min(home, there[own])
            for onward in span(first[middle], first[middle + 1]):
                end, forward, backward = new_id[head[onward]], there[onward], back[onward]
                if end != done:
                    stop = _add(left, start, stop, slot, end, out + forward, home + backward)
            scanned += first[middle + 1] - first[middle]
        scanned += 1 + stop - start
        done += 1
        left.first[done] = stop
    return done


@inlined
def _add(
    arcs: Arcs, start: int, stop: int, slot: np.ndarray, head: int, there: float, back: float
) -> int:
    """Add an arc to the list ``start:stop``, or shorten its twin. `slot` need not be cleared."""
    if min(there, back) == np.inf:
        return stop
    twin = slot[head]
    if start <= twin < stop and arcs.head[twin] == head:
        arcs.there[twin] = min(arcs.there[twin], there)
        arcs.back[twin] = min(arcs.back[twin], back)
        return stop
    slot[head], arcs.head[stop], arcs.there[stop], arcs.back[stop] = stop, head, there, back
    return stop + 1


@kernel
def _copy(arcs: Arcs, vertices: np.ndarray, new_id: np.ndarray, copy: Arcs) -> None:
    count = 0
    for index, vertex in enumerate(vertices):
        for arc in span(arcs.first[vertex], arcs.first[vertex + 1]):
            head, there, back = new_id[arcs.head[arc]], arcs.there[arc], arcs.back[arc]
            if head >= 0 and min(there, back) < np.inf:
                copy.head[count], copy.there[count], copy.back[count] = head, there, back
                count += 1
        copy.first[index + 1] = count
