"""Cut a hierarchy down to what a few terminals need: the selection phase of RPHAST."""

import numpy as np

from gpusketch.kernels.hierarchy.sweep import UpwardGraph
from gpusketch.runtime.compiling import allocating_kernel, inner, int64, kernel, span

_UNWANTED, _WANTED = -1, -2


def selected(
    upward: UpwardGraph,
    positions: np.ndarray,
    distance: np.ndarray | None = None,
    radius: float = np.inf,
) -> UpwardGraph:
    """Return what lies above the terminals at `positions`, which become the only terminals.

    Vertices whose `distance` is over `radius` are left out too, with the paths through them.
    """
    if distance is None:  # any column of the right type will do
        distance = np.broadcast_to(upward.arc_length.dtype.type(0), len(upward.first_arc))
    first_arc, head, there, back, core_size, ends = _select(
        upward, np.asarray(positions, np.int32), distance, radius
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
    upward: UpwardGraph, positions: np.ndarray, distance: np.ndarray, radius: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, int, np.ndarray]:
    size = len(upward.first_arc) - 1
    new_id, kept = np.empty(size, np.int32), np.empty(size, np.int32)
    for vertex in range(size):
        new_id[vertex] = _WANTED if vertex < upward.core_size else _UNWANTED
    for position in positions:
        new_id[upward.terminals[position]] = 0
    count, arcs = _mark(upward, distance, radius, new_id, kept)
    kept, core_size = kept[size - count :], 0
    for index in range(count):
        new_id[kept[index]] = index
        core_size += kept[index] < upward.core_size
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
def _mark(
    upward: UpwardGraph, distance: np.ndarray, radius: float, new_id: np.ndarray, kept: np.ndarray
) -> tuple[int, int]:
    """List the kept vertices at the end of `kept`. Return their count, and that of their arcs."""
    count = arcs = 0
    for vertex in range(len(new_id) - 1, -1, -1):
        if new_id[vertex] == _UNWANTED or (new_id[vertex] < 0 and distance[vertex] > radius):
            continue
        count += 1
        kept[len(kept) - count] = vertex
        first, last = upward.first_arc[vertex], upward.first_arc[vertex + 1]
        arcs += last - first
        for arc in span(first, last):
            head = np.uint32(upward.arc_head[arc])
            new_id[head] = _WANTED if new_id[head] < 0 else 0
    return count, arcs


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
