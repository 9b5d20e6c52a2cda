"""Add a path between two vertices of the tree, and cut the cycle that it closes at the best place.

This is key-path exchange for all levels at once. Wherever the cycle is cut, its two arms descend
from its highest vertex, and each edge takes the highest level below it. A pass each way prices
every cut, promotions and demotions included, in time linear in the cycle for each level.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.dijkstra import Search, other_end
from gpusketch.kernels.pricing import upgrade_cost
from gpusketch.kernels.rng import uniform
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.problems.steiner.tree import Tree, attach, required_level
from gpusketch.runtime.compiling import inner, int64


class Cycle(NamedTuple):
    """``edge[i]`` joins ``vertex[i]`` to the next; the highest vertex is both first and last."""

    vertex: np.ndarray
    edge: np.ndarray
    level_index: np.ndarray  # required by each vertex's subtrees off the cycle
    edge_level: np.ndarray  # scratch, by cycle edge
    cut_cost: np.ndarray  # the cycle's cost if each edge is the one cut
    seen: np.ndarray  # by vertex: the stamp of the last walk to the root that passed it
    stamp: np.ndarray


def new_cycle(size: int) -> Cycle:
    vertex, edge, level_index, edge_level = np.empty((4, size + 2), np.int32)
    marks = np.zeros(size, np.int64), np.zeros(1, np.int64)
    return Cycle(vertex, edge, level_index, edge_level, np.empty(size + 2), *marks)


@inner
def exchange(
    graph: CsrGraph,
    tree: Tree,
    cycle: Cycle,
    search: Search,
    end: int,
    tolerated_loss: float,
    rng_state: np.ndarray,
) -> int:
    """Try the search's path from the tree vertex `end` back to the tree. Return the work done.

    It is taken if that adds no more than `tolerated_loss` times its own cost.
    """
    start, steps = int64(other_end(graph, search.via[end], end)), 1
    while tree.edge_level[start] == 0:
        start = int64(other_end(graph, search.via[start], start))
        steps += 1
    if steps == 1 and (tree.edge[end] == search.via[end] or tree.edge[start] == search.via[end]):
        return 1
    top = _common_ancestor(tree, cycle, end, start)
    first_new, vertex = 0, end
    while vertex != top:
        first_new += 1
        vertex = int64(tree.parent[vertex])
    _trace(tree, cycle, end, top, first_new, -1)
    vertex = end
    for place in range(first_new, first_new + steps):
        cycle.edge[place] = search.via[vertex]
        vertex = int64(other_end(graph, search.via[vertex], vertex))
        cycle.vertex[place + 1], cycle.level_index[place + 1] = vertex, 0
    size = _trace(tree, cycle, start, top, first_new + steps, 1)

    for place in range(size):
        cycle.cut_cost[place] = 0.0
    _price_arm(tree, cycle, size, 1)
    _price_arm(tree, cycle, size, -1)
    cut, least, ties = -1, np.inf, 0
    # An existing edge stays whatever the tree does, so only a path of such edges can replace it.
    adds_edges = False
    for place in range(first_new, first_new + steps if len(tree.built) else 0):
        adds_edges |= not tree.built[cycle.edge[place]]
    for place in range(size):
        if first_new <= place < first_new + steps or cycle.cut_cost[place] > least:
            continue
        if adds_edges and tree.built[cycle.edge[place]]:
            continue
        ties = 1 if cycle.cut_cost[place] < least else ties + 1
        if ties == 1 or uniform(rng_state) * ties < 1:
            cut, least = place, cycle.cut_cost[place]
    loss = tolerated_loss * (search.distance[end] - search.distance[start])
    if cut >= 0 and least <= cycle.cut_cost[first_new] + loss:
        level = 0
        for place in range(cut, 0, -1):
            level = max(level, cycle.level_index[place])
            attach(tree, cycle.vertex[place], cycle.vertex[place - 1], cycle.edge[place - 1], level)
        level = 0
        for place in range(cut + 1, size):
            level = max(level, cycle.level_index[place])
            attach(tree, cycle.vertex[place], cycle.vertex[place + 1], cycle.edge[place], level)
    return size


@inner
def _common_ancestor(tree: Tree, cycle: Cycle, one: int, other: int) -> int:
    """Return the lowest common ancestor, in time linear in the cycle, by walking up in turns."""
    cycle.stamp[0] += 2
    mine, theirs = cycle.stamp[0], cycle.stamp[0] + 1
    while cycle.seen[one] != theirs:
        cycle.seen[one] = mine
        one, other = other, one if tree.edge[one] < 0 else int64(tree.parent[one])
        mine, theirs = theirs, mine
    return one


@inner
def _trace(tree: Tree, cycle: Cycle, vertex: int, top: int, place: int, step: int) -> int:
    """Write the tree's path from `vertex` up to `top` into the cycle. Return the place of `top`."""
    child_level = 0
    while vertex != top:
        cycle.vertex[place] = vertex
        cycle.level_index[place] = required_level(tree, vertex, child_level)
        cycle.edge[place + min(step, 0)] = tree.edge[vertex]
        child_level = int64(tree.edge_level[vertex])
        vertex = int64(tree.parent[vertex])
        place += step
    cycle.vertex[place] = top
    return place


@inner
def _price_arm(tree: Tree, cycle: Cycle, size: int, step: int) -> None:
    """Add to each cut the cost of the arm that runs to it forwards (`step` = 1) or backwards."""
    total, origin = 0.0, 0 if step > 0 else size - 1
    for length in range(1, size):
        cut = origin + step * length
        level_index, place = cycle.level_index[cut + (step < 0)], cut - step
        cycle.edge_level[place] = 0
        while 0 <= place < size and cycle.edge_level[place] < level_index:
            edge = cycle.edge[place]
            total += upgrade_cost(tree.costs, cycle.edge_level[place], level_index, edge)
            cycle.edge_level[place] = level_index
            place -= step
        cycle.cut_cost[cut] += total
