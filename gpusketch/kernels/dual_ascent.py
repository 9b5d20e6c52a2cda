"""Dual ascent (Wong 1984): a lower bound on a Steiner tree, usually within a few percent.

Direct the tree away from a root. It must enter every vertex set that has a terminal but not the
root, so the cheapest arc into such a cut can be counted, and subtracted from all arcs into it.
One Dijkstra search from a terminal does that for a whole run of nested cuts. Cuts with few arcs
use up the least cost, so each round lets the searches go on to slightly wider ones.

With prizes, the terminals inside a cut may all be left out instead, so it counts only as far as
their prizes last. Without a root, any terminal may be it, so one's cuts do not count.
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

_ACTIVE, _SPENT = range(2)


class AscentParams:
    widening = 1.15  # of the cuts in each round; slower growth takes longer and bounds better
    max_passes = 5  # a terminal that relied on one whose prize ran out gets another turn


class Ascent(NamedTuple):
    """A tree costs at least `bound` plus the `residual` costs of its arcs."""

    bound: float
    residual: np.ndarray  # by arc, of the edge directed from the arc's head to its tail
    work: int  # arcs scanned
    prize: np.ndarray  # what each terminal has left


class _State(NamedTuple):
    active: np.ndarray  # the root, and the terminals that no other active one reaches for free
    width: np.ndarray  # the arcs into each terminal's cut when its search last stopped
    search: Search
    prize: np.ndarray
    around: np.ndarray  # the sum of the cuts that hold each vertex
    payers: np.ndarray  # the vertices with a prize, in the order in which a search reaches them
    counters: np.ndarray


def dual_ascent(
    graph: CsrGraph,
    terminals: np.ndarray,
    cost: np.ndarray,
    root: int | None,
    budget: float,
    prize: np.ndarray | float = np.inf,
) -> Ascent:
    """Bound a tree of paths from `terminals` to `root`, scanning about `budget` arcs at most."""
    size, residual = graph.vertex_count, graph.with_lengths(cost)
    width = np.diff(graph.first_arc).astype(np.int64)
    purses = np.zeros(size), np.zeros(size), np.empty(size, np.int32), np.zeros(2, np.int64)
    state = _State(np.zeros(size, np.bool_), width, new_search(size), *purses)
    state.prize[terminals] = prize
    # Taken along a path, each terminal would search through all those before it.
    shuffled = np.random.default_rng(root or 0).permutation(terminals).astype(np.int32)
    bound, work = 0.0, 0
    for _ in range(AscentParams.max_passes):
        waiting, widest = shuffled[(shuffled != root) & (state.prize[shuffled] > 0)], 0
        state.active[waiting] = state.active[[] if root is None else root] = True
        state.counters[:] = np.count_nonzero(state.active), 0
        while state.counters[_ACTIVE] > 1 and work < budget:
            widest = max(int(widest * AscentParams.widening) + 1, int(state.width[waiting].min()))
            due = waiting[state.width[waiting] <= widest]
            while len(due) and state.counters[_ACTIVE] > 1 and work < budget:
                gain, done, scanned = _grow(residual, state, due, widest)
                bound, due, work = bound + gain, due[done:], work + scanned
            waiting = waiting[state.active[waiting]]
        if not state.counters[_SPENT]:
            break
    bound -= state.around[terminals].max() if root is None else 0.0
    return Ascent(bound, residual.arc_length, work, state.prize[terminals])


@kernel
def _grow(
    residual: CsrGraph, state: _State, terminals: np.ndarray, widest: int
) -> tuple[float, int, int]:
    """Grow each terminal's cut until it meets an active one, is spent or has over `widest` arcs.

    Return the gain, how many terminals were taken, and the arcs scanned.
    """
    search, first_arc, cost = state.search, residual.first_arc, residual.arc_length
    gain, done, scanned = 0.0, 0, 0
    while done < len(terminals) and scanned < ARCS_PER_CALL and state.counters[_ACTIVE] > 1:
        terminal, radius, width, purse, payers = terminals[done], 0.0, 0, 0.0, 0
        done += 1
        dijkstra.restart(search, terminal)
        while width <= widest or next_key(search) <= radius:
            vertex, is_spent = search.heap.item[0], next_key(search) > purse
            if is_spent or next_key(search) < np.inf:
                radius = min(next_key(search), purse)
            if radius < next_key(search) or (state.active[vertex] and vertex != terminal):
                state.active[terminal] = False
                state.counters[_ACTIVE] -= 1
                state.counters[_SPENT] += is_spent
                break
            if state.prize[vertex] > 0:
                state.payers[payers] = vertex
                purse, payers = purse + state.prize[vertex], payers + 1
            dijkstra.settle(residual, search)
            for arc in range(first_arc[vertex], first_arc[vertex + 1]):
                width += -1 if is_settled(search, residual.arc_head[arc]) else 1
        gain, owed = gain + radius, radius
        for vertex in state.payers[:payers]:  # the first ones are inside the most cuts
            paid = min(owed, state.prize[vertex])
            state.prize[vertex], owed = state.prize[vertex] - paid, owed - paid
        state.width[terminal] = width
        for vertex in search.touched[: search.counters[TOUCHED]]:
            if is_settled(search, vertex):
                state.around[vertex] += radius - search.distance[vertex]
                scanned += first_arc[vertex + 1] - first_arc[vertex]
                for arc in range(first_arc[vertex], first_arc[vertex + 1]):
                    outside = min(search.distance[residual.arc_head[arc]], radius)
                    cost[arc] = max(cost[arc] - max(outside - search.distance[vertex], 0.0), 0.0)
    return gain, done, scanned
