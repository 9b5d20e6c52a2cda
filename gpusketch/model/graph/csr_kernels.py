"""Compiled counting sort and union-find, for graphs large enough to repay loading Numba."""

from itertools import pairwise

import numpy as np

from gpusketch.runtime.compiling import inlined, kernel
from gpusketch.runtime.threads import ARCS_PER_CALL, parallel_map, ranges, thread_count

_MAX_THREADS = 8  # each reads all edges


def index_arcs(
    size: int, tail: np.ndarray, head: np.ndarray, length: np.ndarray, offset: int
) -> tuple[np.ndarray, ...]:
    """Return where each of `size` lists starts, and the heads, lengths and edges in the lists.

    An edge goes into the lists ``tail`` and ``head + offset``.
    """
    first = np.zeros(size + 1, np.int32)
    _count(tail, head, offset, first[1:])
    np.cumsum(first, out=first)
    cursor, arcs = first.copy(), int(first[-1])
    entries = np.empty(arcs, np.int32), np.empty(arcs), np.empty(arcs, np.int32)

    def fill(lists: tuple[int, int], _: None) -> None:
        for start, stop in ranges(len(tail), ARCS_PER_CALL):
            _scatter(tail, head, length, offset, start, stop, *lists, cursor, *entries)

    shares = np.linspace(0, arcs, min(thread_count(), _MAX_THREADS) + 1)
    list(parallel_map(fill, list(pairwise(first.searchsorted(shares).tolist())), lambda: None))
    return first, *entries


def lowest_in_component(size: int, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
    """Return for each of `size` vertices the lowest that the edges join it to."""
    parent = np.arange(size, dtype=np.int32)
    _unite(parent, tail, head)
    return parent


@kernel
def _count(tail: np.ndarray, head: np.ndarray, offset: int, count: np.ndarray) -> None:
    for edge in range(len(tail)):
        count[np.uint32(tail[edge])] += 1
        count[np.uint32(head[edge] + offset)] += 1


@kernel
def _scatter(
    tail: np.ndarray,
    head: np.ndarray,
    length: np.ndarray,
    offset: int,
    start: int,
    stop: int,
    low: int,
    high: int,
    cursor: np.ndarray,
    arc_head: np.ndarray,
    arc_length: np.ndarray,
    arc_edge: np.ndarray,
) -> None:
    for edge in range(start, stop):
        for side in range(2):
            owner = head[edge] + offset if side else tail[edge]
            if low <= owner < high:
                arc = np.uint32(cursor[owner])
                cursor[owner] += 1
                arc_head[arc] = tail[edge] if side else head[edge]
                arc_length[arc], arc_edge[arc] = length[edge], edge


@kernel
def _unite(parent: np.ndarray, tail: np.ndarray, head: np.ndarray) -> None:
    for edge in range(len(tail)):
        one, other = _find(parent, tail[edge]), _find(parent, head[edge])
        parent[max(one, other)] = min(one, other)
    for vertex in range(len(parent)):  # parents are lower, so theirs are final already
        parent[vertex] = parent[parent[vertex]]


@inlined
def _find(parent: np.ndarray, vertex: int) -> int:
    while parent[vertex] != vertex:
        parent[vertex] = parent[parent[vertex]]
        vertex = parent[vertex]
    return vertex


def strong_component_of(
    vertex: int, first_out: np.ndarray, first_in: np.ndarray, head: np.ndarray
) -> np.ndarray:
    """Mark the vertices that have paths both from and to `vertex`."""

    def reached(first: np.ndarray, _: None) -> np.ndarray:
        is_reached = np.zeros(len(first) - 1, np.bool_)
        _reach(first, head, vertex, is_reached, np.empty(len(first), np.int32))
        return is_reached

    return np.logical_and(*parallel_map(reached, [first_out, first_in], lambda: None))


@kernel
def _reach(
    first: np.ndarray, head: np.ndarray, source: int, is_reached: np.ndarray, queue: np.ndarray
) -> None:
    queue[0], is_reached[source], front, back = source, True, 0, 1
    while front < back:
        for other in head[first[queue[front]] : first[queue[front] + 1]]:
            queue[back] = other
            back += not is_reached[np.uint32(other)]
            is_reached[np.uint32(other)] = True
        front += 1
