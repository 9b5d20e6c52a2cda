"""Cut a hierarchy down to what a few terminals need (RPHAST's selection, Delling et al. 2011)."""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.hierarchy.sweep import UpwardGraph
from gpusketch.runtime.compiling import allocating_kernel, inner, int64, kernel, span


class Marks(NamedTuple):
    inside: np.ndarray  # whether each vertex is marked
    marked: np.ndarray  # those vertices, falling
    reached: np.ndarray  # scratch; all False between walks


def new_marks(upward: UpwardGraph) -> Marks:
    inside, reached = np.zeros((2, len(upward.first_arc) - 1), np.bool_)
    return Marks(inside, np.empty(len(inside), np.int32), reached)


def selected(
    upward: UpwardGraph,
    positions: np.ndarray,
    distance: np.ndarray | None = None,
    radius: float = np.inf,
) -> UpwardGraph:
    """Return what lies above the terminals at `positions`, which become the only terminals.

    Vertices whose `distance` is over `radius` are left out too, with the paths through them.
    """
    # Either is a read-only view of the lanes' type, so that the kernel is compiled once for both.
    if distance is None:
        distance = np.broadcast_to(upward.arc_length.dtype.type(0), len(upward.first_arc))
    distance = np.broadcast_to(distance, len(distance))
    first_arc, head, there, back, core_size, ends = _select(
        upward, np.asarray(positions, np.int32), distance, radius, new_marks(upward)
    )
    return UpwardGraph(first_arc, head, there, back, upward.directed, core_size, ends)


def local_order(upward: UpwardGraph) -> np.ndarray:
    """Return each terminal's place in a walk of the elimination tree, which keeps to one area."""
    size = len(upward.first_arc) - 1
    parent, place, room = np.full(size, -1, np.int32), *np.ones((2, size), np.int32)
    _walk_tree(upward, parent, place, room)
    return place[upward.terminals]


@allocating_kernel
def _select(
    upward: UpwardGraph, positions: np.ndarray, distance: np.ndarray, radius: float, marks: Marks
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, int, np.ndarray]:
    count, core_size, arcs = mark_above(upward, positions, distance, radius, marks), 0, 0
    new_id, kept = np.empty(len(marks.inside), np.int32), np.empty(count, np.int32)
    for vertex in range(len(new_id)):
        new_id[vertex] = -1
    for index in range(count):
        kept[index] = vertex = marks.marked[count - 1 - index]
        new_id[vertex] = index
        core_size += vertex < upward.core_size
        arcs += upward.first_arc[vertex + 1] - upward.first_arc[vertex]
    first_arc, head = np.empty(count + 1, np.int64), np.empty(arcs, np.int32)
    there = np.empty(arcs, upward.arc_length.dtype)
    back = np.empty(arcs, there.dtype) if upward.directed else there
    first_arc[0] = end = np.uint64(0)
    for index in range(count):
        for arc in span(upward.first_arc[kept[index]], upward.first_arc[kept[index] + 1]):
            head[end] = new_id[np.uint32(upward.arc_head[arc])]
            there[end], back[end] = upward.arc_length[arc], upward.arc_back[arc]
            end += np.uint64(head[end] >= 0)
        first_arc[index + 1] = end
    ends, arcs = np.empty(len(positions), np.int32), int64(end)
    for index in range(len(positions)):
        ends[index] = new_id[upward.terminals[positions[index]]]
    return first_arc, head[:arcs], there[:arcs], back[:arcs], core_size, ends


@inner
def mark_above(
    upward: UpwardGraph, targets: np.ndarray, distance: np.ndarray, radius: float, marks: Marks
) -> int:
    """Mark the terminals at the positions `targets` and all above them. Return how many that is.

    Other vertices whose `distance` is over a finite `radius` are left out, with their paths.
    """
    inside, wanted, count = marks.inside, marks.reached, 0
    for target in targets:
        inside[upward.terminals[target]] = wanted[upward.terminals[target]] = True
    for vertex in range(len(inside) - 1, -1, -1):
        if not (wanted[vertex] or vertex < upward.core_size):
            continue
        wanted[vertex] = False
        if inside[vertex] or radius == np.inf or distance[vertex] <= radius:
            inside[vertex], marks.marked[count] = True, vertex
            count += 1
            if vertex >= upward.core_size:
                for arc in span(upward.first_arc[vertex], upward.first_arc[vertex + 1]):
                    wanted[np.uint32(upward.arc_head[arc])] = True
    return count


@kernel
def _walk_tree(
    upward: UpwardGraph, parent: np.ndarray, place: np.ndarray, room: np.ndarray
) -> None:
    """A vertex's parent is its neighbour that was eliminated next. `room` counts descendants."""
    for vertex in range(len(parent) - 1, -1, -1):
        for arc in range(upward.first_arc[vertex], upward.first_arc[vertex + 1]):
            if parent[vertex] < upward.arc_head[arc] < vertex:
                parent[vertex] = upward.arc_head[arc]
        if parent[vertex] >= 0:
            room[parent[vertex]] += room[vertex]
    end = 0
    for vertex in range(len(parent)):
        if parent[vertex] < 0:
            place[vertex] = end
            end += room[vertex]
        else:  # from here on, a vertex's room is the next free place below it
            place[vertex] = room[parent[vertex]]
            room[parent[vertex]] += room[vertex]
        room[vertex] = place[vertex] + 1
