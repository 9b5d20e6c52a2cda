"""Distances from a batch of sources, one to each SIMD lane (RPHAST, Delling et al. 2011).

An upward sweep carries distances from the sources to the core, Bellman-Ford passes carry them
across it, and a downward sweep carries them to the terminals. The core takes a few passes on
small-world graphs and more on grids; a batch that needs too many is left to Dijkstra.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.hierarchy.elimination import Lists
from gpusketch.kernels.hierarchy.lanes import improves, infinity, lane_type, load, relaxed, store
from gpusketch.runtime.compiling import inlined, inner, kernel, span


class SweepParams:
    """When a sweep gives up. Waiting longer saves Dijkstra searches on grids, or wastes passes."""

    passes_per_source = 4  # Dijkstra's time for one source, in passes over the core


class UpwardGraph(NamedTuple):
    """The core, then the eliminated vertices that lie above a terminal, last eliminated first.

    Core vertices have arcs both ways; the others have arcs to lower ids only.
    """

    first_arc: np.ndarray
    arc_head: np.ndarray
    arc_length: np.ndarray
    arc_back: np.ndarray  # the length from the head to the tail
    directed: bool
    core_size: int
    terminals: np.ndarray


def terminals_first(upward: UpwardGraph) -> np.ndarray:
    """Return new ids for the vertices, by which terminal `i` is vertex `i`."""
    new_id, count = np.full(len(upward.first_arc) - 1, -1, np.int32), len(upward.terminals)
    new_id[upward.terminals] = np.arange(count)
    new_id[new_id < 0] = np.arange(count, len(new_id))
    return new_id


def build_upward_graph(
    lists: Lists, order: np.ndarray, core: np.ndarray, terminals: np.ndarray, bound: float
) -> UpwardGraph:
    """Keep what the terminals need of an elimination, with lengths in the narrowest exact type.

    No two terminals that a path joins are further apart than `bound`.
    """
    size = len(lists.start)
    needed, depth, queue = np.zeros(size, np.bool_), np.full(size, np.inf), np.empty(size, np.int32)
    needed[terminals] = True
    core_size, kept_count = _arrange(lists, order, core, needed, depth, queue)
    kept = queue[:kept_count]
    new_id = np.empty(size, np.int32)
    new_id[kept] = np.arange(kept_count)
    first_arc = np.append(0, np.cumsum(lists.size[kept], dtype=np.int64))
    head, length = np.empty(first_arc[-1], np.int32), np.empty(first_arc[-1])
    ways = [length, np.empty_like(length)][: 1 + lists.directed]
    for way, lengths in zip(ways, (lists.length, lists.back), strict=False):
        _copy_arcs(lists._replace(length=lengths), kept, new_id, head, way)
    # A way out to a root and back bounds the distances only where arcs go both ways.
    longest = bound if lists.directed else 2 * depth[terminals].max()
    kind = np.result_type(*(lane_type(way, longest) for way in ways))
    if kind != length.dtype:
        ways = [np.minimum(way, infinity(kind), out=way).astype(kind) for way in ways]
    targets = new_id[terminals]
    return UpwardGraph(first_arc, head, ways[0], ways[-1], lists.directed, core_size, targets)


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
                step = 0.0 if lists.directed else lists.length[entry]
                depth[head] = min(depth[head], depth[vertex] + step)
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


def sweep(
    upward: UpwardGraph, sources: np.ndarray, rows: np.ndarray, out: np.ndarray, skip: int = 0
) -> bool:
    """Fill `out` from the terminals at the positions `sources`, or return False on giving up.

    The sources are taken in batches. `rows` is left with the last one's distances to all vertices.
    The first `skip` columns of `out` are left as they are.
    """
    flags, unreached = np.empty((3, len(rows)), np.bool_), infinity(rows.dtype)
    passes = max_passes(min(len(sources), rows.shape[1]))
    return _sweep(upward, upward.terminals[sources], rows, flags, unreached, passes, out, skip)


def max_passes(source_count: int) -> int:
    return 8 + SweepParams.passes_per_source * source_count


# This is one kernel call, since each return to Python may wait for another thread to let go.
@kernel
def _sweep(
    upward: UpwardGraph,
    starts: np.ndarray,
    rows: np.ndarray,
    flags: np.ndarray,
    unreached: float,
    passes: int,
    out: np.ndarray,
    skip: int,
) -> bool:
    reached, stale, inside, width = flags[0], flags[1], flags[2], rows.shape[1]
    for first in range(0, len(starts), width):
        for vertex in range(len(rows)):
            reached[vertex], stale[vertex], inside[vertex] = False, True, True
            for lane in range(width):
                rows[vertex, lane] = unreached
        set_sources(starts[first : first + width], rows, reached)
        for vertex in range(len(rows) - 1, upward.core_size - 1, -1):
            if reached[vertex]:
                push_up(upward, rows, vertex, reached, inside)
        if not cross_core(upward, rows, stale, inside, passes):
            return False
        for vertex in range(upward.core_size, len(rows)):
            pull(upward, rows, vertex)
        _copy_out(upward.terminals, rows, unreached, out[first : first + width], skip)
    return True


@inlined
def set_sources(starts: np.ndarray, rows: np.ndarray, reached: np.ndarray) -> None:
    for lane in range(len(starts)):
        rows[starts[lane], lane], reached[starts[lane]] = 0, True


@inlined
def push_up(
    upward: UpwardGraph, rows: np.ndarray, vertex: int, reached: np.ndarray, inside: np.ndarray
) -> None:
    """Relax the arcs from `vertex` to the vertices that are `inside` the sweep."""
    here = load(rows, vertex)
    for arc in span(upward.first_arc[vertex], upward.first_arc[vertex + 1]):
        head = np.uint32(upward.arc_head[arc])
        if inside[head]:
            store(rows, head, relaxed(load(rows, head), here, upward.arc_length[arc]))
            reached[head] = True


@inlined
def pull(upward: UpwardGraph, rows: np.ndarray, vertex: int) -> bool:
    """Relax the arcs to `vertex` into its row, and return whether any lane fell."""
    old = best = load(rows, vertex)
    for arc in span(upward.first_arc[vertex], upward.first_arc[vertex + 1]):
        best = relaxed(best, load(rows, upward.arc_head[arc]), upward.arc_back[arc])
    store(rows, vertex, best)
    return improves(best, old)


@inner
def cross_core(
    upward: UpwardGraph, rows: np.ndarray, stale: np.ndarray, inside: np.ndarray, passes: int
) -> bool:
    """Update `stale` core vertices until none is left, or return False after so many `passes`."""
    budget, backwards = passes * upward.first_arc[upward.core_size], False
    while budget >= 0:
        work = 0
        for step in range(upward.core_size):
            vertex = upward.core_size - 1 - step if backwards else step
            if stale[vertex] & inside[vertex]:
                stale[vertex] = False
                first, last = upward.first_arc[vertex], upward.first_arc[vertex + 1]
                work += last - first
                if pull(upward, rows, vertex):
                    for arc in span(first, last):
                        stale[np.uint32(upward.arc_head[arc])] = True
        if not work:
            return True
        budget -= work + upward.core_size // 4
        backwards = not backwards
    return False


@inner
def _copy_out(
    terminals: np.ndarray, rows: np.ndarray, unreached: float, out: np.ndarray, skip: int
) -> None:
    for start in range(skip, len(terminals), 64):  # in tiles that stay in the cache
        for lane in range(len(out)):
            for column in span(start, min(start + 64, len(terminals))):
                value = rows[np.uint32(terminals[column]), lane]
                out[lane, column] = np.inf if value == unreached else value
