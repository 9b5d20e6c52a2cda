"""Order the sweeps over a hierarchy into steps, each of which is one launch of `pull_rows`.

A vertex's depth is one more than that of the deepest vertex above it, and 0 in the core. Vertices
of one depth are not adjacent, so they can pull at the same time: from below on the way up, and
from above on the way down.

A vertex with many arcs would keep one warp busy while the device waits. Its arcs are cut into
segments, each with a row of its own, and the vertex pulls from those a step later. Every core
vertex is treated so, which lets a Bellman-Ford pass read neighbours that it is about to change.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpusketch.kernels.hierarchy.sweep import UpwardGraph
from gpusketch.runtime.compiling import kernel

Steps = list[tuple[int, int]]  # ranges of tasks


class ScheduleParams:
    max_arcs = 128  # of one task, and at least 2


class Tasks(NamedTuple):
    """Task `t` relaxes the arcs ``first_arc[t]:last_arc[t]`` into ``row[t]``."""

    row: np.ndarray
    first_arc: np.ndarray
    last_arc: np.ndarray


class Schedule(NamedTuple):
    tasks: Tasks
    arc_row: np.ndarray  # the row that each arc pulls from
    arc_length: np.ndarray
    row_count: int  # the vertices, then the segments
    upward: Steps
    core_pass: Steps
    downward: Steps


def depths(upward: UpwardGraph) -> tuple[np.ndarray, int]:
    """Return each vertex's depth, and the most hops from the core's first vertex to another."""
    depth = np.zeros(len(upward.first_arc) - 1, np.int32)
    return depth, _fill_depths(upward.first_arc, upward.arc_head, upward.core_size, depth)


def build_schedule(upward: UpwardGraph) -> Schedule:
    depth, first_arc, core = depths(upward)[0], upward.first_arc, upward.core_size
    size, deepest = len(depth), int(depth.max())
    vertices, outer = np.arange(size), slice(first_arc[core], None)
    # The way up takes the arcs of eliminated vertices, listed by their heads.
    tail, head = np.repeat(vertices[core:], np.diff(first_arc[core:])), upward.arc_head[outer]
    by_head = np.argsort(head, kind="stable")
    first_up = first_arc[-1] + np.append(0, np.bincount(head, minlength=size).cumsum())
    arc_rows = [upward.arc_head, tail[by_head]]
    lengths = np.append(upward.arc_back, upward.arc_length[outer][by_head])
    # A task's columns: row, first arc, last arc and stage. The pass over the core is stage 0.
    going_up = vertices, first_up[:-1], first_up[1:], -1 - depth
    going_down = vertices, first_arc[:-1], first_arc[1:], depth
    waiting = np.hstack([going_up, going_down])
    waiting = waiting[:, waiting[2] > waiting[1]]

    ready: list[np.ndarray] = []
    row_count, arc_count = size, len(lengths)
    while not ready or waiting.size:
        cut = waiting[2] - waiting[1] > ScheduleParams.max_arcs
        if not ready:
            cut |= waiting[3] == 0
        segments, joins = _cut(waiting[:, cut], row_count, arc_count)
        ready.append(np.hstack([waiting[:, ~cut], segments]))
        arc_rows.append(segments[0])
        waiting, added = joins, segments.shape[1]
        row_count, arc_count = row_count + added, arc_count + added

    row, first, last, stage = np.hstack(ready)
    turn = np.repeat(np.arange(len(ready)), [part.shape[1] for part in ready])
    step = (stage + deepest + 1) * len(ready) + turn
    order = np.argsort(step, kind="stable")
    bounds = np.append(np.flatnonzero(np.diff(step[order], prepend=-1)), len(order)).tolist()
    phases: dict[int, Steps] = {-1: [], 0: [], 1: []}
    for start, stop in pairwise(bounds):
        phases[int(np.sign(stage[order[start]]))].append((start, stop))
    return Schedule(
        Tasks(row[order].astype(np.int32), first[order], last[order]),
        np.concatenate(arc_rows, dtype=np.int32),
        np.append(lengths, np.zeros(arc_count - len(lengths), lengths.dtype)),
        row_count,
        *phases.values(),
    )


def _cut(tasks: np.ndarray, next_row: int, next_arc: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the tasks of the segments, and those that join them by one new arc each."""
    row, first, last, stage = tasks
    counts = -((first - last) // ScheduleParams.max_arcs)
    before, owner = counts.cumsum() - counts, np.repeat(np.arange(len(row)), counts)
    number = np.arange(len(owner))
    start = first[owner] + (number - before[owner]) * ScheduleParams.max_arcs
    stop = np.minimum(start + ScheduleParams.max_arcs, last[owner])
    segments = np.array([next_row + number, start, stop, stage[owner]])
    return segments, np.array([row, next_arc + before, next_arc + before + counts, stage])


@kernel
def _fill_depths(first_arc: np.ndarray, arc_head: np.ndarray, core: int, depth: np.ndarray) -> int:
    hops = 0
    for vertex in range(core):  # in breadth-first order, so the lowest neighbour is the parent
        parent = vertex
        for arc in range(first_arc[vertex], first_arc[vertex + 1]):
            parent = min(parent, arc_head[arc])
        depth[vertex] = depth[parent] + 1 if parent < vertex else 0
        hops = max(hops, depth[vertex])
    depth[:core] = 0
    for vertex in range(core, len(depth)):
        above = 0
        for arc in range(first_arc[vertex], first_arc[vertex + 1]):
            above = max(above, depth[arc_head[arc]])
        depth[vertex] = above + 1
    return hops
