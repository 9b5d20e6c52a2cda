"""Add a path between two vertices of the tree, and cut the ring that it closes at the best place.

This is key-path exchange for all levels at once. Wherever the ring is cut, its two arms hang from
the ring's highest vertex, and each edge takes the highest rank beyond it. Sweeping each way prices
every cut, promotions and demotions included, in time linear in the ring for each rank.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.chance import uniform
from gpusketch.kernels.dijkstra import Search, other_end
from gpusketch.kernels.jit import inner, int64
from gpusketch.kernels.pricing import price
from gpusketch.network import Network
from gpusketch.refine.tree.state import Tree, hang, need


class Ring(NamedTuple):
    """``edge[i]`` joins ``vertex[i]`` to the next; the highest vertex is both first and last."""

    vertex: np.ndarray
    edge: np.ndarray
    rank: np.ndarray  # of what hangs from each vertex off the ring
    grade: np.ndarray  # scratch, by ring edge
    cut_cost: np.ndarray  # the ring's cost if each edge is the one cut
    seen: np.ndarray  # by vertex: who passed it on the way up
    stamp: np.ndarray


def new_ring(size: int) -> Ring:
    vertex, edge, rank, grade = np.empty((4, size + 2), np.int32)
    marks = np.zeros(size, np.int64), np.zeros(1, np.int64)
    return Ring(vertex, edge, rank, grade, np.empty(size + 2), *marks)


@inner
def exchange(
    network: Network,
    tree: Tree,
    ring: Ring,
    search: Search,
    end: int,
    daring: float,
    dice: np.ndarray,
) -> int:
    """Try the search's path from the tree vertex `end` back to the tree. Return the work done.

    It is taken if that adds no more than `daring` times its own cost.
    """
    start, steps = int64(other_end(network, search.via[end], end)), 1
    while tree.grade[start] == 0:
        start = int64(other_end(network, search.via[start], start))
        steps += 1
    if steps == 1 and (tree.edge[end] == search.via[end] or tree.edge[start] == search.via[end]):
        return 1
    top = _meeting(tree, ring, end, start)
    first_new, vertex = 0, end
    while vertex != top:
        first_new += 1
        vertex = int64(tree.parent[vertex])
    _trace(tree, ring, end, top, first_new, -1)
    vertex = end
    for place in range(first_new, first_new + steps):
        ring.edge[place] = search.via[vertex]
        vertex = int64(other_end(network, search.via[vertex], vertex))
        ring.vertex[place + 1], ring.rank[place + 1] = vertex, 0
    size = _trace(tree, ring, start, top, first_new + steps, 1)

    for place in range(size):
        ring.cut_cost[place] = 0.0
    _price_arm(tree, ring, size, 1)
    _price_arm(tree, ring, size, -1)
    cut, least, ties = -1, np.inf, 0
    for place in range(size):
        if first_new <= place < first_new + steps or ring.cut_cost[place] > least:
            continue
        ties = 1 if ring.cut_cost[place] < least else ties + 1
        if ties == 1 or uniform(dice) * ties < 1:
            cut, least = place, ring.cut_cost[place]
    if least <= ring.cut_cost[first_new] + daring * (search.distance[end] - search.distance[start]):
        grade = 0
        for place in range(cut, 0, -1):
            grade = max(grade, ring.rank[place])
            hang(tree, ring.vertex[place], ring.vertex[place - 1], ring.edge[place - 1], grade)
        grade = 0
        for place in range(cut + 1, size):
            grade = max(grade, ring.rank[place])
            hang(tree, ring.vertex[place], ring.vertex[place + 1], ring.edge[place], grade)
    return size


@inner
def _meeting(tree: Tree, ring: Ring, one: int, other: int) -> int:
    """Return the lowest common ancestor, climbing by turns so that the work follows the ring."""
    ring.stamp[0] += 2
    mine, theirs = ring.stamp[0], ring.stamp[0] + 1
    while ring.seen[one] != theirs:
        ring.seen[one] = mine
        one, other = other, one if tree.edge[one] < 0 else int64(tree.parent[one])
        mine, theirs = theirs, mine
    return one


@inner
def _trace(tree: Tree, ring: Ring, vertex: int, top: int, place: int, step: int) -> int:
    """Write the tree's path from `vertex` up to `top` into the ring. Return the place of `top`."""
    child_grade = 0
    while vertex != top:
        ring.vertex[place], ring.rank[place] = vertex, need(tree, vertex, child_grade)
        ring.edge[place + min(step, 0)] = tree.edge[vertex]
        child_grade = int64(tree.grade[vertex])
        vertex = int64(tree.parent[vertex])
        place += step
    ring.vertex[place] = top
    return place


@inner
def _price_arm(tree: Tree, ring: Ring, size: int, step: int) -> None:
    """Add to each cut the cost of the arm that runs to it forwards (`step` = 1) or backwards."""
    total, origin = 0.0, 0 if step > 0 else size - 1
    for length in range(1, size):
        cut = origin + step * length
        rank, place = ring.rank[cut + (step < 0)], cut - step
        ring.grade[place] = 0
        while 0 <= place < size and ring.grade[place] < rank:
            edge = ring.edge[place]
            total += price(tree.costs, rank, edge) - price(tree.costs, ring.grade[place], edge)
            ring.grade[place] = rank
            place -= step
        ring.cut_cost[cut] += total
