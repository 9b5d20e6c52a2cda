"""Sweeps over only the part of a hierarchy that lies above some targets, without copying it.

That part is marked, swept for one batch of sources or several, and cleared again. Where it would be
swept many times, a copy from `selection` is quicker.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.hierarchy.lanes import infinity, new_rows
from gpusketch.kernels.hierarchy.sweep import (
    UpwardGraph,
    cross_core,
    max_passes,
    pull,
    push_up,
    set_sources,
)
from gpusketch.runtime.compiling import inner, span


class PartialSweep(NamedTuple):
    upward: UpwardGraph
    rows: np.ndarray  # `unreached` outside the marked part
    unreached: float
    passes: int
    inside: np.ndarray  # whether each vertex is marked
    marked: np.ndarray  # those vertices, falling
    reached: np.ndarray
    stale: np.ndarray


def new_partial_sweep(upward: UpwardGraph) -> PartialSweep:
    size = len(upward.first_arc) - 1
    rows = new_rows(size, upward.arc_length.dtype)
    rows.fill(unreached := infinity(rows.dtype))
    (inside, reached, stale), marked = np.zeros((3, size), np.bool_), np.empty(size, np.int32)
    passes = max_passes(rows.shape[1])
    return PartialSweep(upward, rows, unreached, passes, inside, marked, reached, stale)


@inner
def mark_above(own: PartialSweep, targets: np.ndarray, distance: np.ndarray, radius: float) -> int:
    """Mark the terminals at the positions `targets` and all above them. Return how many that is.

    Other vertices whose `distance` is over a finite `radius` are left out, with their paths.
    """
    upward, inside, wanted, count = own.upward, own.inside, own.reached, 0
    for target in targets:
        inside[upward.terminals[target]] = wanted[upward.terminals[target]] = True
    for vertex in range(len(inside) - 1, -1, -1):
        if not (wanted[vertex] or vertex < upward.core_size):
            continue
        wanted[vertex] = False
        if inside[vertex] or radius == np.inf or distance[vertex] <= radius:
            inside[vertex], own.marked[count] = True, vertex
            count += 1
            if vertex >= upward.core_size:
                for arc in span(upward.first_arc[vertex], upward.first_arc[vertex + 1]):
                    wanted[np.uint32(upward.arc_head[arc])] = True
    return count


@inner
def sweep_marked(own: PartialSweep, count: int, starts: np.ndarray) -> bool:
    """Give the marked rows their distances from `starts`, or return False on giving up."""
    upward, rows, marked = own.upward, own.rows, own.marked
    set_sources(starts, rows, own.reached)
    for index in range(count):
        vertex = marked[index]
        if own.reached[vertex] and vertex >= upward.core_size:
            push_up(upward, rows, vertex, own.reached, own.inside)
        own.reached[vertex], own.stale[vertex] = False, True
    if not cross_core(upward, rows, own.stale, own.inside, own.passes):
        return False
    for index in range(count - 1, -1, -1):
        if marked[index] >= upward.core_size:
            pull(upward, rows, marked[index])
    return True


@inner
def clear_rows(own: PartialSweep, count: int) -> None:
    for vertex in own.marked[:count]:
        for lane in range(own.rows.shape[1]):
            own.rows[vertex, lane] = own.unreached


@inner
def unmark(own: PartialSweep, count: int) -> None:
    for vertex in own.marked[:count]:
        own.inside[vertex] = False
