"""RPHAST (Delling et al. 2011) in place: sweep what lies above some targets, without copying it.

That part is marked, swept for one batch of sources or several, and cleared again. Where it would be
swept many times, a copy from `selection` is quicker.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.hierarchy.lanes import infinity, new_rows
from gpusketch.kernels.hierarchy.selection import Marks, new_marks
from gpusketch.kernels.hierarchy.sweep import (
    UpwardGraph,
    cross_core,
    max_passes,
    pull,
    push_up,
    set_sources,
)
from gpusketch.runtime.compiling import inner


class PartialSweep(NamedTuple):
    upward: UpwardGraph
    rows: np.ndarray  # `unreached` outside the marked part
    unreached: float
    passes: int
    marks: Marks
    stale: np.ndarray


def new_partial_sweep(upward: UpwardGraph) -> PartialSweep:
    size = len(upward.first_arc) - 1
    rows = new_rows(size, upward.arc_length.dtype)
    rows.fill(unreached := infinity(rows.dtype))
    passes, stale = max_passes(rows.shape[1]), np.zeros(size, np.bool_)
    return PartialSweep(upward, rows, unreached, passes, new_marks(upward), stale)


@inner
def sweep_marked(own: PartialSweep, count: int, starts: np.ndarray) -> bool:
    """Give the marked rows their distances from `starts`, or return False on giving up."""
    upward, rows, marked = own.upward, own.rows, own.marks.marked
    inside, reached = own.marks.inside, own.marks.reached
    set_sources(starts, rows, reached)
    for index in range(count):
        vertex = marked[index]
        if reached[vertex] and vertex >= upward.core_size:
            push_up(upward, rows, vertex, reached, inside)
        reached[vertex], own.stale[vertex] = False, True
    if not cross_core(upward, rows, own.stale, inside, own.passes):
        return False
    for index in range(count - 1, -1, -1):
        if marked[index] >= upward.core_size:
            pull(upward, rows, marked[index])
    return True


@inner
def clear_rows(own: PartialSweep, count: int) -> None:
    for vertex in own.marks.marked[:count]:
        for lane in range(own.rows.shape[1]):
            own.rows[vertex, lane] = own.unreached


@inner
def unmark(own: PartialSweep, count: int) -> None:
    for vertex in own.marks.marked[:count]:
        own.marks.inside[vertex] = False
