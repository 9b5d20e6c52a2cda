"""Distances from a batch of sources to all terminals, one source to a vector lane.

Distances climb from the sources to the core, spread through the core by Bellman-Ford passes, and
descend to the terminals (Delling, Goldberg and Werneck's RPHAST). Up and down are one pass each
with no queue. The core takes a few passes on small-world graphs and more on grids; a batch that
needs too many is given up, and left to Dijkstra.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.backends.cpu.elimination import Lists
from gpusketch.kernels.jit import inlined, kernel, span
from gpusketch.kernels.lanes import improves, infinity, lane_type, load, relaxed, store

# Dijkstra's time for one source, in passes over the core with full rows.
_PASSES_PER_SOURCE = 4


class Ladder(NamedTuple):
    """The core, then the eliminated vertices that lie above a terminal, last eliminated first.

    Core vertices have arcs both ways; the others have arcs to lower ids only.
    """

    first_arc: np.ndarray
    arc_head: np.ndarray
    arc_length: np.ndarray
    core_size: int
    terminals: np.ndarray


def build_ladder(
    lists: Lists, order: np.ndarray, core: np.ndarray, terminals: np.ndarray
) -> Ladder:
    """Keep what the terminals need of an elimination, with lengths in the narrowest exact type."""
    size = len(lists.start)
    needed, depth, queue = np.zeros(size, np.bool_), np.full(size, np.inf), np.empty(size, np.int32)
    needed[terminals] = True
    core_size, kept_count = _arrange(lists, order, core, needed, depth, queue)
    kept = queue[:kept_count]
    new_id = np.empty(size, np.int32)
    new_id[kept] = np.arange(kept_count)
    first_arc = np.append(0, np.cumsum(lists.size[kept], dtype=np.int64))
    head, length = np.empty(first_arc[-1], np.int32), np.empty(first_arc[-1])
    _copy_arcs(lists, kept, new_id, head, length)
    kind = lane_type(length, 2 * depth[terminals].max())
    if kind != length.dtype:
        length = np.minimum(length, infinity(kind), out=length).astype(kind)
    return Ladder(first_arc, head, length, core_size, new_id[terminals])


@kernel
def _arrange(
    lists: Lists,
    order: np.ndarray,
    core: np.ndarray,
    needed: np.ndarray,
    depth: np.ndarray,
    queue: np.ndarray,
) -> tuple[int, int]:
    """Put the kept vertices in `queue`, and a bound on their distance to a root in `depth`."""
    for vertex in order:
        if needed[vertex]:
            for entry in range(lists.start[vertex], lists.start[vertex] + lists.size[vertex]):
                needed[lists.head[entry]] = True
    front = back = 0
    for root in core:  # breadth first, so that one pass carries a distance far
        if needed[root] and depth[root] == np.inf:
            depth[root], queue[back] = 0.0, root
            back += 1
        while front < back:
            vertex = queue[front]
            front += 1
            for entry in range(lists.start[vertex], lists.start[vertex] + lists.size[vertex]):
                head = lists.head[entry]
                if depth[head] == np.inf:
                    queue[back] = head
                    back += 1
                depth[head] = min(depth[head], depth[vertex] + lists.length[entry])
    for index in range(len(order) - 1, -1, -1):
        vertex = order[index]
        if needed[vertex]:
            if lists.size[vertex] == 0:
                depth[vertex] = 0.0
            for entry in range(lists.start[vertex], lists.start[vertex] + lists.size[vertex]):
                depth[vertex] = min(depth[vertex], depth[lists.head[entry]] + lists.length[entry])
            queue[back] = vertex
            back += 1
    return front, back


@kernel
def _copy_arcs(
    lists: Lists, kept: np.ndarray, new_id: np.ndarray, head: np.ndarray, length: np.ndarray
) -> None:
    arc = 0
    for vertex in kept:
        for entry in range(lists.start[vertex], lists.start[vertex] + lists.size[vertex]):
            head[arc], length[arc] = new_id[lists.head[entry]], lists.length[entry]
            arc += 1


def sweep(ladder: Ladder, sources: np.ndarray, rows: np.ndarray, out: np.ndarray) -> bool:
    """Fill `out` for the terminals at the positions `sources`, unless lanes do badly here."""
    unreached = infinity(rows.dtype)
    rows.fill(unreached)
    start = ladder.terminals[sources]
    rows[start, np.arange(len(sources))] = 0
    stale = np.zeros(len(rows), np.bool_)
    stale[start] = True
    _climb(ladder, rows, stale)
    stale[: ladder.core_size] = True
    budget = (8 + _PASSES_PER_SOURCE * len(sources)) * ladder.first_arc[ladder.core_size]
    backwards = False
    while work := _core_pass(ladder, rows, stale, backwards):
        budget -= work + ladder.core_size // 4
        backwards = not backwards
        if budget < 0:
            return False
    _descend(ladder, rows, unreached, out)
    return True


@inlined
def _pull(ladder: Ladder, rows: np.ndarray, vertex: int) -> bool:
    """Relax all arcs of `vertex` into its row, and return whether any lane fell."""
    old = best = load(rows, vertex)
    for arc in span(ladder.first_arc[vertex], ladder.first_arc[vertex + 1]):
        best = relaxed(best, load(rows, ladder.arc_head[arc]), ladder.arc_length[arc])
    store(rows, vertex, best)
    return improves(best, old)


@kernel
def _climb(ladder: Ladder, rows: np.ndarray, reached: np.ndarray) -> None:
    for vertex in range(len(rows) - 1, ladder.core_size - 1, -1):
        if reached[vertex]:
            here = load(rows, vertex)
            for arc in range(ladder.first_arc[vertex], ladder.first_arc[vertex + 1]):
                head = ladder.arc_head[arc]
                store(rows, head, relaxed(load(rows, head), here, ladder.arc_length[arc]))
                reached[head] = True


@kernel
def _core_pass(ladder: Ladder, rows: np.ndarray, stale: np.ndarray, backwards: bool) -> int:
    """Update each core vertex that has a changed neighbour. Return the arcs read."""
    work = 0
    for step in range(ladder.core_size):
        vertex = ladder.core_size - 1 - step if backwards else step
        if stale[vertex]:
            stale[vertex] = False
            first, last = ladder.first_arc[vertex], ladder.first_arc[vertex + 1]
            work += last - first
            if _pull(ladder, rows, vertex):
                for arc in span(first, last):
                    stale[np.uint32(ladder.arc_head[arc])] = True
    return work


@kernel
def _descend(ladder: Ladder, rows: np.ndarray, unreached: float, out: np.ndarray) -> None:
    for vertex in range(ladder.core_size, len(rows)):
        _pull(ladder, rows, vertex)
    for start in range(0, len(ladder.terminals), 64):  # in tiles that stay in the cache
        for lane in range(len(out)):
            for column in span(start, min(start + 64, len(ladder.terminals))):
                value = rows[np.uint32(ladder.terminals[column]), lane]
                out[lane, column] = np.inf if value == unreached else value
