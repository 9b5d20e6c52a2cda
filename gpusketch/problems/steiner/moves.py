"""Try a new branching point near the tree, and keep it if the tree gets lighter.

The point is a temporary terminal while its paths to nearby parts of the tree are exchanged in, one
by one. With one path this is key-path exchange, with more it is vertex insertion, and a branching
point that loses its arms is eliminated: the three neighbourhoods of Uchoa and Werneck (2010).
"""

import math
from typing import NamedTuple

import numpy as np

from gpusketch.kernels import dijkstra
from gpusketch.kernels.dijkstra import (
    WORK,
    Search,
    is_settled,
    new_search,
    next_key,
    other_end,
)
from gpusketch.kernels.rng import exponential, new_rng_state, uniform
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.problems.steiner.cycle import Cycle, exchange, new_cycle
from gpusketch.problems.steiner.tree import (
    Tree,
    attach,
    commit_or_undo,
    required_level,
    update_levels,
)
from gpusketch.runtime.compiling import inlined, inner, int32, int64, kernel


class TreeMoveParams(NamedTuple):
    """Wider moves escape more local optima, but each takes longer. Compiled into the kernels."""

    max_contacts: int = 64
    extra_contacts: float = 1.5  # beyond two, on average
    search_arcs: int = 600  # the least that a search may read
    loss_chance: float = 0.4  # of a move that may take a loss on the way


PARAMS = TreeMoveParams()


class MoveState(NamedTuple):
    search: Search
    cycle: Cycle
    contacts: np.ndarray  # where the search met the tree, nearest first
    rng_state: np.ndarray
    work: np.ndarray  # one number, in arcs
    cursor: np.ndarray  # one number: the last vertex tried


def new_move_state(size: int, seed: int) -> MoveState:
    contacts = np.empty(PARAMS.max_contacts, np.int64)
    work, cursor = np.zeros((2, 1), np.int64)
    return MoveState(new_search(size), new_cycle(size), contacts, new_rng_state(seed), work, cursor)


@kernel
def improve(
    graph: CsrGraph,
    tree: Tree,
    state: MoveState,
    walk: float,
    temperature: float,
    stop_work: int,
) -> None:
    """Try points about `walk` random steps off the tree, until the work is done."""
    while state.work[0] < stop_work:
        state.work[0] += 1
        state.cursor[0] = (state.cursor[0] + 1) % len(tree.edge_level)
        point = state.cursor[0]
        if tree.edge_level[point] == 0:
            continue
        level_index = int64(tree.edge_level[point])
        point = wander(graph, point, walk, state.rng_state)
        count = find_contacts(graph, tree, state, point)
        if count:
            scale = insert(graph, tree, state, point, level_index, count)
            commit_or_undo(tree, tree.cost[0] <= temperature * scale * exponential(state.rng_state))


@inlined
def wander(graph: CsrGraph, point: int, walk: float, rng_state: np.ndarray) -> int:
    """Return the end of a random walk of about `walk` steps."""
    for _ in range(int(walk * exponential(rng_state))):
        first, last = graph.first_arc[point], graph.first_arc[point + 1]
        if first < last:
            point = int64(graph.arc_head[first + int(uniform(rng_state) * (last - first))])
    return point


@inner
def find_contacts(graph: CsrGraph, tree: Tree, state: MoveState, point: int) -> int:
    """Search from `point` up to the tree and never through it. Return how many contacts count."""
    search, count = state.search, 0
    wanted = 2 + PARAMS.extra_contacts * exponential(state.rng_state)
    # Now and then a search reaches far.
    max_arcs = PARAMS.search_arcs / math.sqrt(1 - uniform(state.rng_state))
    dijkstra.restart(search, int32(point))
    while next_key(search) < np.inf and count < PARAMS.max_contacts:
        vertex = search.heap.item[0]
        adjacent = vertex == point or other_end(graph, search.via[vertex], vertex) == point
        if not adjacent and (wanted <= 0 or (count and search.counters[WORK] > max_arcs)):
            break
        if vertex == point or (tree.edge_level[vertex] == 0 and wanted > 0):
            dijkstra.settle(graph, search)
            continue
        dijkstra.pop_nearest(search)
        if tree.edge_level[vertex] and not _continues_a_contact(graph, tree, search, vertex):
            state.contacts[count] = vertex
            count += 1
            wanted -= 1
    state.work[0] += 20 + search.counters[WORK]
    return count


@inlined
def _continues_a_contact(graph: CsrGraph, tree: Tree, search: Search, vertex: int) -> bool:
    """Whether `vertex` is only a step further along a plain path that the search has met."""
    if required_level(tree, vertex, tree.edge_level[vertex]) or tree.edge[vertex] < 0:
        return False
    for arc in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
        head, edge = graph.arc_head[arc], graph.arc_edge[arc]
        in_tree = tree.edge[head] == edge or tree.edge[vertex] == edge
        if in_tree and tree.edge_level[head] > 0 and is_settled(search, head):
            return True
    return False


@inlined
def connect(graph: CsrGraph, tree: Tree, state: MoveState, point: int, level_index: int) -> None:
    """Add the path from the nearest contact to `point`."""
    vertex = state.contacts[0]
    while vertex != point:
        child = int64(other_end(graph, state.search.via[vertex], vertex))
        attach(tree, child, vertex, state.search.via[vertex], level_index)
        vertex = child


@inner
def insert(
    graph: CsrGraph, tree: Tree, state: MoveState, point: int, level_index: int, count: int
) -> float:
    """Exchange in the paths to `count` contacts. Return the size of the move, as a cost."""
    search, rng, first = state.search, state.rng_state, 0
    if tree.edge_level[point] == 0:
        first, level_index = 1, min(level_index, tree.edge_level[state.contacts[0]])
        connect(graph, tree, state, point, level_index)
    else:
        level_index = int64(1)
    tree.below[point, level_index] += 1
    unit = tree.costs.scale[level_index] if len(tree.costs.base) == 1 else 1.0
    # A new branching point may pay only with its third path, so some moves take a loss on the way.
    loss = unit * uniform(rng) ** 2 / 2 if uniform(rng) < PARAMS.loss_chance else 0.0
    for index in range(first, count):
        contact = state.contacts[index]
        if tree.edge_level[contact] and tree.logged[0] + 2 * len(tree.edge_level) < len(tree.log):
            state.work[0] += exchange(graph, tree, state.cycle, search, contact, loss, rng)
    tree.below[point, level_index] -= 1
    update_levels(tree, point)
    return unit * search.distance[state.contacts[min(1, count - 1)]]
