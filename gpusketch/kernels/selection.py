"""Cut a hierarchy down to what a few terminals need: the selection phase of RPHAST."""

import numpy as np

from gpusketch.kernels.sweep import UpwardGraph
from gpusketch.runtime.compiling import int64, kernel, span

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
    size, ends = len(upward.first_arc) - 1, upward.terminals[positions]
    new_id, kept = np.full(size, _UNWANTED, np.int32), np.empty(size, np.int32)
    new_id[: upward.core_size] = _WANTED
    new_id[ends] = 0
    if distance is None:  # any column of the right type will do
        distance = np.broadcast_to(upward.arc_length.dtype.type(0), size)
    count, arcs = _mark(upward, distance, radius, new_id, kept)
    kept, kind = kept[size - count :], upward.arc_length.dtype
    length = np.empty(arcs, kind)
    lengths = length, np.empty(arcs, kind) if upward.directed else length
    arrays = np.zeros(count + 1, np.int64), np.empty(arcs, np.int32), *lengths
    core_size = int(np.searchsorted(kept, upward.core_size))
    smaller = UpwardGraph(*arrays, upward.directed, core_size, np.empty_like(ends))
    arcs = _copy(upward, kept, new_id, smaller)
    head, there, back = (column[:arcs] for column in smaller[1:4])
    return smaller._replace(arc_head=head, arc_length=there, arc_back=back, terminals=new_id[ends])


def local_order(upward: UpwardGraph) -> np.ndarray:
    """Return each terminal's place in a walk of the elimination tree, which keeps to one area."""
    size = len(upward.first_arc) - 1
    parent, place, room = np.full(size, -1, np.int32), *np.ones((2, size), np.int32)
    _walk_tree(upward, parent, place, room)
    return place[upward.terminals]


@kernel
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
def _copy(upward: UpwardGraph, kept: np.ndarray, new_id: np.ndarray, out: UpwardGraph) -> int:
    for index in range(len(kept)):
        new_id[kept[index]] = index
    end = np.uint64(0)
    for index in range(len(kept)):
        for arc in span(upward.first_arc[kept[index]], upward.first_arc[kept[index] + 1]):
            out.arc_head[end] = head = new_id[np.uint32(upward.arc_head[arc])]
            out.arc_length[end], out.arc_back[end] = upward.arc_length[arc], upward.arc_back[arc]
            end += np.uint64(head >= 0)
        out.first_arc[index + 1] = end
    return int64(end)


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
