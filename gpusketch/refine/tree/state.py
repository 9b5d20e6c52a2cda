"""A multi-level tree, hung from a top terminal, with changes that can be undone.

The edge above a vertex has the highest rank of the terminals below it. So every level is a tree
with no needless leaf, and a branch with no terminal left has grade 0 and is gone.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.costs import Costs
from gpusketch.kernels.jit import inlined, inner, int64
from gpusketch.kernels.pricing import price
from gpusketch.solvers.trees import Rooted, climb


class Tree(NamedTuple):
    costs: Costs
    parent: np.ndarray
    edge: np.ndarray  # to the parent
    grade: np.ndarray  # of that edge; 0 outside the tree, and the top rank at the root
    below: np.ndarray  # by vertex and rank: its children of that grade, and itself if a terminal
    cost: np.ndarray  # the change since the log was empty
    log: np.ndarray  # rows of vertex, parent, edge and grade as they were
    logged: np.ndarray


def new_tree(start: Rooted, rank: np.ndarray, root: int, costs: Costs) -> Tree:
    """Grade the tree `start`, given each vertex's `rank` as a terminal."""
    grade, size = climb(start.parent, rank)[0], len(rank)
    below = np.zeros((size, len(costs.scale)), np.int32)
    below[np.arange(size), rank] = 1
    hanging = np.flatnonzero(start.edge >= 0)
    np.add.at(below, (start.parent[hanging], grade[hanging]), 1)
    grade[root] = len(costs.scale) - 1
    log = np.empty((8 * size, 4), np.int32)
    return Tree(
        costs, start.parent, start.edge, grade, below, np.zeros(1), log, np.zeros(1, np.int64)
    )


def edge_grades(tree: Tree, edge_count: int) -> np.ndarray:
    grade = np.zeros(edge_count, np.int32)
    hanging = np.flatnonzero((tree.grade > 0) & (tree.edge >= 0))
    grade[tree.edge[hanging]] = tree.grade[hanging]
    return grade


@inlined
def need(tree: Tree, vertex: int, ignored: int) -> int:
    """Return the highest rank at or below `vertex`, but for one child of the grade `ignored`."""
    rank = tree.below.shape[1] - 1
    while rank and tree.below[vertex, rank] <= (rank == ignored):
        rank -= 1
    return rank


@inlined
def _set(tree: Tree, vertex: int, parent: int, edge: int, grade: int) -> None:
    # Column 0 of `below` counts what is not in the tree, and is never read.
    tree.below[tree.parent[vertex], tree.grade[vertex]] -= 1
    tree.below[parent, grade] += 1
    tree.parent[vertex], tree.edge[vertex], tree.grade[vertex] = parent, edge, grade


@inlined
def hang(tree: Tree, vertex: int, parent: int, edge: int, grade: int) -> None:
    """Hang `vertex` from `parent` by `edge` at `grade`, and log what was."""
    if tree.edge[vertex] != edge or tree.grade[vertex] != grade:
        row = tree.logged[0]
        tree.logged[0] += 1
        tree.log[row, 0], tree.log[row, 1] = vertex, tree.parent[vertex]
        tree.log[row, 2], tree.log[row, 3] = tree.edge[vertex], tree.grade[vertex]
        was = price(tree.costs, tree.grade[vertex], tree.edge[vertex])
        tree.cost[0] += price(tree.costs, grade, edge) - was
        _set(tree, vertex, parent, edge, grade)


@inner
def regrade(tree: Tree, vertex: int) -> None:
    """Carry a change in what `vertex` needs up towards the root."""
    while tree.edge[vertex] >= 0 and need(tree, vertex, 0) != tree.grade[vertex]:
        hang(tree, vertex, tree.parent[vertex], tree.edge[vertex], need(tree, vertex, 0))
        vertex = int64(tree.parent[vertex])


@inner
def conclude(tree: Tree, keep: bool) -> None:
    """Empty the log, and undo it unless told to `keep` the changes."""
    for row in range(-1 if keep else tree.logged[0] - 1, -1, -1):
        _set(tree, tree.log[row, 0], tree.log[row, 1], tree.log[row, 2], tree.log[row, 3])
    tree.logged[0] = 0
    tree.cost[0] = 0.0
