"""Try a new branching point near the tree, and keep it if the tree gets lighter.

The point is held in the tree as a passing terminal while the paths from it to nearby parts of the
tree are exchanged in, one by one. With one such path this is key-path exchange, with more it is
vertex insertion, and a branching point that loses its arms is eliminated (the three neighbourhoods
of Uchoa and Werneck, "Fast Local Search for the Steiner Problem in Graphs").
"""

import math
from typing import NamedTuple

import numpy as np

from gpusketch.kernels.chance import exponential, new_dice, uniform
from gpusketch.kernels.dijkstra import (
    QUEUED,
    Search,
    frontier,
    is_settled,
    new_search,
    other_end,
    restart,
    settle,
)
from gpusketch.kernels.dijkstra import WORK as ARCS
from gpusketch.kernels.heap import pop
from gpusketch.kernels.jit import inlined, inner, int32, int64, kernel
from gpusketch.network import Network
from gpusketch.refine.tree.ring import Ring, exchange, new_ring
from gpusketch.refine.tree.state import Tree, conclude, hang, need, regrade

WORK, _CURSOR = range(2)
_MOST_CONTACTS = 64


class Mover(NamedTuple):
    search: Search
    ring: Ring
    contacts: np.ndarray  # where the search met the tree, nearest first
    dice: np.ndarray
    tally: np.ndarray


def new_mover(size: int, seed: int) -> Mover:
    contacts = np.empty(_MOST_CONTACTS, np.int64)
    return Mover(new_search(size), new_ring(size), contacts, new_dice(seed), np.zeros(2, np.int64))


@kernel
def improve(
    network: Network, tree: Tree, mover: Mover, roam: float, heat: float, stop_work: int
) -> None:
    """Try points about `roam` random steps off the tree. `heat` lets the cost rise."""
    while mover.tally[WORK] < stop_work:
        mover.tally[WORK] += 1
        mover.tally[_CURSOR] = (mover.tally[_CURSOR] + 1) % len(tree.grade)
        point = mover.tally[_CURSOR]
        if tree.grade[point] == 0:
            continue
        rank = int64(tree.grade[point])
        for _ in range(int(roam * exponential(mover.dice))):
            first, last = network.first_arc[point], network.first_arc[point + 1]
            point = int64(network.arc_head[first + int(uniform(mover.dice) * (last - first))])
        count = _find_contacts(network, tree, mover, point)
        _insert(network, tree, mover, point, rank, count, heat)


@inner
def _find_contacts(network: Network, tree: Tree, mover: Mover, point: int) -> int:
    """Search from `point` up to the tree and never through it. Return how many contacts count."""
    search, count = mover.search, 0
    wanted = 2 + 1.5 * exponential(mover.dice)
    most_arcs = 600 / math.sqrt(1 - uniform(mover.dice))  # now and then a far-reaching search
    restart(search, int32(point))
    while frontier(search) < np.inf and count < _MOST_CONTACTS:
        vertex = search.heap.item[0]
        adjacent = vertex == point or other_end(network, search.via[vertex], vertex) == point
        if not adjacent and (wanted <= 0 or (count and search.tally[ARCS] > most_arcs)):
            break
        if vertex == point or (tree.grade[vertex] == 0 and wanted > 0):
            settle(network, search)
            continue
        _, search.tally[QUEUED] = pop(search.heap, search.tally[QUEUED])
        if tree.grade[vertex] and not _continues_a_contact(network, tree, search, vertex):
            mover.contacts[count] = vertex
            count += 1
            wanted -= 1
    mover.tally[WORK] += 20 + search.tally[ARCS]
    return count


@inlined
def _continues_a_contact(network: Network, tree: Tree, search: Search, vertex: int) -> bool:
    """Whether `vertex` is only a step further along a plain path that the search has met."""
    if need(tree, vertex, tree.grade[vertex]) or tree.edge[vertex] < 0:
        return False
    for arc in range(network.first_arc[vertex], network.first_arc[vertex + 1]):
        head, edge = network.arc_head[arc], network.arc_edge[arc]
        joined = tree.grade[head] > 0 and (tree.edge[head] == edge or tree.edge[vertex] == edge)
        if joined and is_settled(search, head):
            return True
    return False


@inner
def _insert(
    network: Network, tree: Tree, mover: Mover, point: int, rank: int, count: int, heat: float
) -> None:
    search, first = mover.search, 0
    if count == 0:
        return
    if tree.grade[point] == 0:
        first, vertex = 1, mover.contacts[0]
        rank = min(rank, tree.grade[vertex])
        while vertex != point:
            child = int64(other_end(network, search.via[vertex], vertex))
            hang(tree, child, vertex, search.via[vertex], rank)
            vertex = child
    else:
        rank = int64(1)
    tree.below[point, rank] += 1
    unit = tree.costs.scale[rank] if len(tree.costs.base) == 1 else 1.0
    # A new branching point may pay only with its third path, so some moves take a loss on the way.
    daring = unit * uniform(mover.dice) ** 2 / 2 if uniform(mover.dice) < 0.4 else 0.0
    for index in range(first, count):
        contact = mover.contacts[index]
        if tree.grade[contact] and tree.logged[0] + 2 * len(tree.grade) < len(tree.log):
            mover.tally[WORK] += exchange(
                network, tree, mover.ring, search, contact, daring, mover.dice
            )
    tree.below[point, rank] -= 1
    regrade(tree, point)
    scale = unit * search.distance[mover.contacts[min(1, count - 1)]]
    conclude(tree, tree.cost[0] <= heat * scale * exponential(mover.dice))
