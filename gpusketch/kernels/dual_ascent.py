"""Dual ascent (Wong 1984): a lower bound on a Steiner tree, usually within a few percent.

Direct the tree away from a root. It must enter every vertex set that has a terminal but not the
root, so the cheapest arc into such a cut can be counted, and subtracted from all arcs into it.
One Dijkstra search from a terminal does that for a whole run of nested cuts. Cuts with few arcs
use up the least cost, so each round lets the searches go on to slightly wider ones.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels import dijkstra
from gpusketch.kernels.dijkstra import (
    TOUCHED,
    Search,
    is_settled,
    new_search,
    next_key,
)
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.runtime.compiling import kernel
from gpusketch.runtime.threads import ARCS_PER_CALL


class AscentParams:
    widening = 1.15  # of the cuts in each round; slower growth takes longer and bounds better


class Ascent(NamedTuple):
    """A tree costs at least `bound` plus the `residual` costs of its arcs."""

    bound: float
    residual: np.ndarray  # by arc, of the edge directed from the arc's head to its tail
    work: int  # arcs scanned


class _State(NamedTuple):
    active: np.ndarray  # the root, and the terminals that no other active one reaches for free
    width: np.ndarray  # the arcs into each terminal's cut when its search last stopped
    search: Search


def dual_ascent(
    graph: CsrGraph, terminals: np.ndarray, cost: np.ndarray, root: int, budget: float
) -> Ascent:
    """Bound a tree of paths from `terminals` to `root`, scanning about `budget` arcs at most."""
    size, residual = graph.vertex_count, graph.with_lengths(cost)
    width = np.diff(graph.first_arc).astype(np.int64)
    state = _State(np.zeros(size, np.bool_), width, new_search(size))
    state.active[terminals] = state.active[root] = True
    # Taken along a path, each terminal would search through all those before it.
    waiting = np.random.default_rng(root).permutation(terminals).astype(np.int32)
    waiting = waiting[waiting != root]
    bound, work, widest = 0.0, 0, 0
    while len(waiting) and work < budget:
        widest = max(int(widest * AscentParams.widening) + 1, int(state.width[waiting].min()))
        due = waiting[state.width[waiting] <= widest]
        while len(due) and work < budget:
            gain, done, scanned = _grow(residual, state, due, widest)
            bound, due, work = bound + gain, due[done:], work + scanned
        waiting = waiting[state.active[waiting]]
    return Ascent(bound, residual.arc_length, work)


@kernel
def _grow(
    residual: CsrGraph, state: _State, terminals: np.ndarray, widest: int
) -> tuple[float, int, int]:
    """Grow each terminal's cut until it meets an active terminal or has over `widest` arcs.

    Return the gain, how many terminals were taken, and the arcs scanned.
    """
    search, first_arc, cost = state.search, residual.first_arc, residual.arc_length
    gain, done, scanned = 0.0, 0, 0
    while done < len(terminals) and scanned < ARCS_PER_CALL:
        terminal, radius, width = terminals[done], 0.0, 0
        done += 1
        dijkstra.restart(search, terminal)
        while next_key(search) < np.inf and (width <= widest or next_key(search) <= radius):
            radius, vertex = next_key(search), search.heap.item[0]
            if state.active[vertex] and vertex != terminal:
                state.active[terminal] = False
                break
            dijkstra.settle(residual, search)
            for arc in range(first_arc[vertex], first_arc[vertex + 1]):
                width += -1 if is_settled(search, residual.arc_head[arc]) else 1
        gain += radius
        state.width[terminal] = width
        for vertex in search.touched[: search.counters[TOUCHED]]:
            if is_settled(search, vertex):
                scanned += first_arc[vertex + 1] - first_arc[vertex]
                for arc in range(first_arc[vertex], first_arc[vertex + 1]):
                    outside = min(search.distance[residual.arc_head[arc]], radius)
                    cost[arc] = max(cost[arc] - max(outside - search.distance[vertex], 0.0), 0.0)
    return gain, done, scanned
