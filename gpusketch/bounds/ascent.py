"""Wong's dual ascent: a lower bound on the cost of joining terminals, usually within a few percent.

Direct a tree away from a root. Every set of vertices with a terminal but not the root is entered
by one of its arcs, so the cheapest arc into the set can be counted, and taken off all arcs into it.
One Dijkstra search from a terminal does that for a whole run of nested sets. Sets with few arcs
use up the least, so each round lets the searches go on to slightly wider cuts.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.heap import Heap, clear, new_heap, pop, push
from gpusketch.kernels.jit import kernel
from gpusketch.network import Network

_WIDENING = 1.15
_ARCS_PER_CALL = 10_000_000


class Ascent(NamedTuple):
    """A tree costs at least `bound` plus the `residual` costs of its arcs."""

    bound: float
    residual: np.ndarray  # by arc, of the edge directed from the arc's head to its tail
    work: int  # arcs scanned


class _State(NamedTuple):
    residual: np.ndarray
    active: np.ndarray  # the root, and the terminals that no other active one reaches for free
    width: np.ndarray  # the arcs into each terminal's set when its search last stopped
    distance: np.ndarray
    settled: np.ndarray
    order: np.ndarray


def ascend(network: Network, count: int, cost: np.ndarray, root: int, budget: float) -> Ascent:
    """Bound a tree on the vertices ``0:count``, scanning about `budget` arcs at most."""
    size = network.vertex_count
    state = _State(
        cost[network.arc_edge],
        np.arange(size) < count,
        np.diff(network.first_arc[: count + 1]).astype(np.int64),
        np.full(size, np.inf),
        np.zeros(size, dtype=np.bool_),
        np.empty(size, dtype=np.int32),
    )
    heap = new_heap(size)
    # Taken along a path, each terminal would search through all those before it.
    waiting = np.random.default_rng(root).permutation(count).astype(np.int32)
    waiting = waiting[waiting != root]
    bound, work, widest = 0.0, 0, 0
    while len(waiting) and work < budget:
        widest = max(int(widest * _WIDENING) + 1, int(state.width[waiting].min()))
        due = waiting[state.width[waiting] <= widest]
        while len(due) and work < budget:
            gain, done, scanned = _grow(network, state, heap, due, widest, _ARCS_PER_CALL)
            bound, due, work = bound + gain, due[done:], work + scanned
        waiting = waiting[state.active[waiting]]
    return Ascent(bound, state.residual, work)


@kernel
def _grow(
    network: Network, state: _State, heap: Heap, terminals: np.ndarray, widest: int, quota: int
) -> tuple[float, int, int]:
    """Grow each terminal's set until it meets an active terminal or has over `widest` arcs.

    Return the gain, how many terminals were taken, and the arcs scanned.
    """
    residual, distance = state.residual, state.distance
    gain, done, scanned = 0.0, 0, 0
    while done < len(terminals) and scanned < quota:
        terminal = terminals[done]
        done += 1
        radius, width, count = 0.0, 0, 0
        distance[terminal] = 0.0
        size = push(heap, count, terminal, radius)
        while size and (width <= widest or heap.key[0] <= radius):
            radius = heap.key[0]
            if state.active[heap.item[0]] and heap.item[0] != terminal:
                state.active[terminal] = False
                break
            vertex, size = pop(heap, size)
            state.settled[vertex] = True
            state.order[count] = vertex
            count += 1
            for arc in range(network.first_arc[vertex], network.first_arc[vertex + 1]):
                other = network.arc_head[arc]
                width += -1 if state.settled[other] else 1
                if radius + residual[arc] < distance[other]:
                    distance[other] = radius + residual[arc]
                    size = push(heap, size, other, distance[other])
        gain += radius
        state.width[terminal] = width
        for vertex in state.order[:count]:
            for arc in range(network.first_arc[vertex], network.first_arc[vertex + 1]):
                spent = min(distance[network.arc_head[arc]], radius) - distance[vertex]
                if spent > 0:
                    residual[arc] = max(residual[arc] - spent, 0.0)
                scanned += 1
        for vertex in state.order[:count]:
            distance[vertex], state.settled[vertex] = np.inf, False
        for vertex in heap.item[:size]:
            distance[vertex] = np.inf
        clear(heap, size)
    return gain, done, scanned
