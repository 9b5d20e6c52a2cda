"""Vertex elimination: a contraction hierarchy (Geisberger et al. 2008) with triangles as witnesses.

Each vertex of low degree is removed, and its neighbours are joined by shortcuts. Distances among
the rest never change, and the removed vertex keeps its arcs, which all lead up the hierarchy. Roads
vanish almost entirely. Where shortcuts pile up, as in power-law graphs, a core is left.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.model.graph.csr import CsrGraph
from gpusketch.runtime import memory
from gpusketch.runtime.compiling import inlined, inner, int64, kernel, span
from gpusketch.runtime.threads import ARCS_PER_CALL

_POOL_END, _ARCS, _ELIMINATED, _PAIRS, _SHORTCUTS, _FEWEST_ARCS, _ROUND, _CORE = range(8)
_GO_ON, _POOL_FULL, _STOP = range(3)


class Lists(NamedTuple):
    """Adjacency lists that can grow, in one pool."""

    start: np.ndarray
    size: np.ndarray
    room: np.ndarray
    head: np.ndarray
    length: np.ndarray
    back: np.ndarray  # the length from `head` back to the owner; infinity closes either way
    directed: bool  # if not, `back` is `length` itself
    slot: np.ndarray  # scratch: where each vertex stands in the list being merged, or -1
    round: np.ndarray  # the last round that changed each list; -1 once the vertex is eliminated
    order: np.ndarray  # the eliminated vertices
    counters: np.ndarray


def eliminate(graph: CsrGraph, max_degree: int) -> tuple[Lists, np.ndarray, np.ndarray]:
    """Return the lists, the eliminated vertices in their order, and the core's vertices."""
    size, arcs = graph.vertex_count, len(graph.arc_head)
    pool = arcs + 2 * size + min(8 * arcs, 48 * size)
    length = np.empty(pool)
    lists = Lists(
        start=np.empty(size, np.int64),
        size=np.empty(size, np.int32),
        room=np.empty(size, np.int32),
        head=np.empty(pool, np.int32),
        length=length,
        back=np.empty(pool) if graph.directed else length,
        directed=graph.directed,
        slot=np.full(size, -1, np.int32),
        round=np.zeros(size, np.int32),
        order=np.empty(size, np.int32),
        counters=np.zeros(8, np.int64),
    )
    core, candidates = np.arange(size, dtype=np.int32), np.empty(size, np.int32)
    histogram = np.empty(max_degree + 1, np.int32)
    while (state := _rounds(graph, lists, core, candidates, histogram)) != _STOP:
        if state == _POOL_FULL:
            if not memory.fits(40 * len(lists.head)):
                break
            lists = _with_twice_the_pool(lists)
    return lists, lists.order[: lists.counters[_ELIMINATED]], core[: lists.counters[_CORE]]


def _with_twice_the_pool(lists: Lists) -> Lists:
    def doubled(entries: np.ndarray) -> np.ndarray:
        larger = np.empty(2 * len(entries), entries.dtype)
        larger[: len(entries)] = entries
        return larger

    length = doubled(lists.length)
    back = doubled(lists.back) if lists.directed else length
    return lists._replace(head=doubled(lists.head), length=length, back=back)


@kernel
def _rounds(
    graph: CsrGraph, lists: Lists, core: np.ndarray, candidates: np.ndarray, histogram: np.ndarray
) -> int:
    """Shrink the `core` for a while, and return _GO_ON, _POOL_FULL or _STOP."""
    counters, work = lists.counters, 0
    if not counters[_ROUND]:
        _fill(graph, lists)
        counters[_FEWEST_ARCS], counters[_CORE] = counters[_ARCS], len(core)
    while work < ARCS_PER_CALL:
        before, count = counters[_CORE], int64(0)
        if before <= 1:
            return _STOP
        # Each round takes an independent set from the lowest tenth, which balances the hierarchy.
        limit = _low_degree(lists.size, core[:before], histogram)
        for vertex in core[:before]:
            candidates[count] = vertex
            count += lists.size[vertex] <= limit
        counters[_ROUND] += 1
        state, left = _round(lists, candidates[:count], limit, counters[_ROUND]), 0
        for vertex in core[:before]:
            core[left] = vertex
            left += lists.round[vertex] >= 0
        counters[_CORE] = left
        counters[_FEWEST_ARCS] = min(counters[_FEWEST_ARCS], counters[_ARCS])
        if state != _GO_ON:
            return state
        # In a dense core a round takes few vertices, but finding them is a small part of its work.
        stalled = 200 * (before - left) < before and before > max(2000, counters[_PAIRS])
        if left == before or stalled or counters[_ARCS] > 2 * counters[_FEWEST_ARCS]:
            return _STOP
        work += before + counters[_PAIRS]
    return _GO_ON


@inner
def _low_degree(degree: np.ndarray, core: np.ndarray, histogram: np.ndarray) -> int:
    """Return a sample's first decile: at least 3, and within the `histogram`."""
    most, sampled = len(histogram) - 1, 0
    for value in range(len(histogram)):
        histogram[value] = 0
    for index in range(0, len(core), 1 + len(core) // 512):
        histogram[min(max(3, degree[core[index]]), most)] += 1
        sampled += 1
    value, below = 0, histogram[0]
    while below <= sampled // 10:
        value += 1
        below += histogram[value]
    return value


@inner
def _fill(graph: CsrGraph, lists: Lists) -> None:
    """Copy the arcs, keeping the shortest of parallel ones."""
    end = 0
    for vertex in range(len(lists.start)):
        start = lists.start[vertex] = end
        for backwards in range(1 + graph.directed):
            first_arc = graph.first_in if backwards else graph.first_arc
            lengths = lists.back if backwards else lists.length
            for arc in range(first_arc[vertex], first_arc[vertex + 1]):
                head = graph.arc_head[arc]
                if lists.slot[head] < 0:
                    lists.slot[head] = end - start
                    lists.head[end], lists.length[end], lists.back[end] = head, np.inf, np.inf
                    end += 1
                entry = start + lists.slot[head]
                lengths[entry] = min(lengths[entry], graph.arc_length[arc])
        for entry in range(start, end):
            lists.slot[lists.head[entry]] = -1
        lists.size[vertex] = end - start
        lists.room[vertex] = end - start + 2
        lists.counters[_ARCS] += end - start
        end += 2
    lists.counters[_POOL_END] = end


@inner
def _round(lists: Lists, candidates: np.ndarray, limit: int, round_number: int) -> int:
    """Eliminate candidates that are not neighbours. Return a state, as `_rounds` does."""
    lists.counters[_PAIRS] = lists.counters[_SHORTCUTS] = 0
    for vertex in candidates:
        if lists.round[vertex] == round_number:
            continue
        start, degree, around = lists.start[vertex], lists.size[vertex], 0
        for entry in range(start, start + degree):
            around += lists.size[lists.head[entry]]
        # Merging reads each neighbour's whole list, which beside a hub would be quadratic in all.
        if around > 64 * (degree + 1) * (degree + 1):
            continue
        if lists.counters[_POOL_END] + 2 * (around + degree * degree) > len(lists.head):
            return _POOL_FULL
        _eliminate(lists, vertex, round_number)
        # Neighbours that are hardly ever adjacent mark an expander, where shortcuts pile up.
        pairs = lists.counters[_PAIRS]
        if limit > 4 and pairs > 4096 and 20 * lists.counters[_SHORTCUTS] > 19 * pairs:
            return _STOP
    return _GO_ON


@inner
def _eliminate(lists: Lists, vertex: int, round_number: int) -> None:
    if lists.size[vertex] > 6:
        _drop_detours(lists, vertex)
    start, degree = lists.start[vertex], lists.size[vertex]
    for index in range(degree):
        lists.slot[lists.head[start + index]] = index
    for index in range(degree):
        neighbour = lists.head[start + index]
        lists.round[neighbour] = round_number
        _merge(lists, neighbour, vertex, index)
    for index in range(degree):
        lists.slot[lists.head[start + index]] = -1
    lists.round[vertex] = -1
    lists.order[lists.counters[_ELIMINATED]] = vertex
    lists.counters[_ELIMINATED] += 1
    lists.counters[_ARCS] -= 2 * degree
    lists.counters[_PAIRS] += degree * (degree - 1)


@inlined
def _drop_detours(lists: Lists, vertex: int) -> None:
    """Remove each edge of `vertex` that is no shorter than a path through a nearer neighbour."""
    start, degree = lists.start[vertex], lists.size[vertex]
    for index in range(degree):
        lists.slot[lists.head[start + index]] = index
    for own in range(start, start + degree):
        neighbour, step = lists.head[own], lists.length[own]
        if lists.slot[neighbour] < 0:
            continue
        if lists.directed:
            _close_detours(lists, start, own)
            continue
        for entry in span(lists.start[neighbour], lists.start[neighbour] + lists.size[neighbour]):
            head = np.uint32(lists.head[entry])
            index = lists.slot[head]
            direct = lists.length[np.uint64(start + max(index, 0))]
            if (index >= 0) & (step < direct) & (step + lists.length[entry] <= direct):
                lists.slot[head] = -1
    size = 0
    for own in range(start, start + degree):
        neighbour = lists.head[own]
        if lists.slot[neighbour] < 0:
            _unlink(lists, neighbour, vertex)
        else:
            _copy(lists, own, start + size)
            size += 1
    lists.size[vertex] = size
    lists.counters[_ARCS] -= 2 * (degree - size)


@inlined
def _close_detours(lists: Lists, start: int, own: int) -> None:
    """Do the same for each direction by itself. An edge goes once it is closed both ways."""
    neighbour, out, into = lists.head[own], lists.length[own], lists.back[own]
    for entry in range(lists.start[neighbour], lists.start[neighbour] + lists.size[neighbour]):
        if lists.slot[lists.head[entry]] >= 0:
            direct = start + lists.slot[lists.head[entry]]
            if out < lists.length[direct] and out + lists.length[entry] <= lists.length[direct]:
                lists.length[direct] = np.inf
            if into < lists.back[direct] and lists.back[entry] + into <= lists.back[direct]:
                lists.back[direct] = np.inf
            if min(lists.length[direct], lists.back[direct]) == np.inf:
                lists.slot[lists.head[entry]] = -1


@inlined
def _unlink(lists: Lists, owner: int, vertex: int) -> None:
    entry = lists.start[owner]
    lists.size[owner] -= 1
    last = entry + lists.size[owner]
    while lists.head[entry] != vertex:
        entry += 1
    _copy(lists, last, entry)


@inlined
def _copy(lists: Lists, entry: int, to: int) -> None:
    lists.head[to], lists.length[to] = lists.head[entry], lists.length[entry]
    if lists.directed:
        lists.back[to] = lists.back[entry]


@inlined
def _merge(lists: Lists, neighbour: int, vertex: int, own_index: int) -> None:
    """In the list of `neighbour`, replace `vertex` by shortcuts to its other neighbours."""
    source, degree = lists.start[vertex], lists.size[vertex]
    step, step_back = lists.back[source + own_index], lists.length[source + own_index]
    _unlink(lists, neighbour, vertex)
    start, size = lists.start[neighbour], lists.size[neighbour]
    # Arcs that exist are shortened, and their heads are flagged by a complemented id for a while.
    missing = degree - 1
    for entry in span(start, start + size):
        index = lists.slot[np.uint32(lists.head[entry])]
        if index >= 0:
            lists.length[entry] = min(lists.length[entry], step + lists.length[source + index])
            if lists.directed:
                lists.back[entry] = min(lists.back[entry], lists.back[source + index] + step_back)
            lists.head[source + index] = ~lists.head[source + index]
            missing -= 1
    if size + missing > lists.room[neighbour]:
        moved = lists.start[neighbour] = lists.counters[_POOL_END]
        lists.room[neighbour] = 2 * (size + missing)
        lists.counters[_POOL_END] += lists.room[neighbour]
        for offset in range(size):
            _copy(lists, start + offset, moved + offset)
        start = moved
    for index in range(degree):
        head = lists.head[source + index]
        if head < 0:
            lists.head[source + index] = ~head
        elif index != own_index:
            lists.head[start + size] = head
            lists.length[start + size] = step + lists.length[source + index]
            if lists.directed:
                lists.back[start + size] = lists.back[source + index] + step_back
                if min(lists.length[start + size], lists.back[start + size]) == np.inf:
                    missing -= 1
                    continue
            size += 1
    lists.size[neighbour] = size
    lists.counters[_ARCS] += missing
    lists.counters[_SHORTCUTS] += missing
