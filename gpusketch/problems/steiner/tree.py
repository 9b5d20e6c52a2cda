"""A multi-level tree, rooted at a top terminal, with changes that can be undone.

The edge above a vertex has the highest level of the terminals below it. So every level is a tree
whose leaves are terminals, and a branch with no terminal left has level 0 and is gone.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.pricing import price
from gpusketch.kernels.trees import Rooted, subtree_maxima
from gpusketch.model.job.costs import Costs
from gpusketch.runtime.compiling import inlined, inner, int64


class Tree(NamedTuple):
    costs: Costs
    built: np.ndarray  # by edge: whether it exists already; empty if that is no matter
    parent: np.ndarray
    edge: np.ndarray  # to the parent
    edge_level: np.ndarray  # of that edge; 0 outside the tree, and the top level at the root
    below: np.ndarray  # by vertex and level: its children there, and itself if it is a terminal
    cost: np.ndarray  # the change since the log was empty
    log: np.ndarray  # rows of vertex, parent, edge and level as they were
    logged: np.ndarray


def new_tree(
    start: Rooted, level_index: np.ndarray, root: int, costs: Costs, built: np.ndarray
) -> Tree:
    """Give levels to the edges of `start`, from each vertex's `level_index` as a terminal."""
    edge_level, size = subtree_maxima(start.parent, level_index)[0], len(level_index)
    below = np.zeros((size, len(costs.scale)), np.int32)
    below[np.arange(size), level_index] = 1
    children = np.flatnonzero(start.edge >= 0)
    np.add.at(below, (start.parent[children], edge_level[children]), 1)
    edge_level[root] = len(costs.scale) - 1
    log = np.empty((8 * size, 4), np.int32)
    return Tree(costs, built, *start, edge_level, below, np.zeros(1), log, np.zeros(1, np.int64))


def edge_levels_of(tree: Tree, edge_count: int) -> np.ndarray:
    edge_level = np.zeros(edge_count, np.int32)
    children = np.flatnonzero((tree.edge_level > 0) & (tree.edge >= 0))
    edge_level[tree.edge[children]] = tree.edge_level[children]
    return edge_level


@inlined
def required_level(tree: Tree, vertex: int, ignored: int) -> int:
    """Return the highest level in the subtree of `vertex`, less one child of level `ignored`."""
    level_index = tree.below.shape[1] - 1
    while level_index and tree.below[vertex, level_index] <= (level_index == ignored):
        level_index -= 1
    return level_index


@inlined
def _set(tree: Tree, vertex: int, parent: int, edge: int, edge_level: int) -> None:
    # Column 0 of `below` counts what is not in the tree, and is never read.
    tree.below[tree.parent[vertex], tree.edge_level[vertex]] -= 1
    tree.below[parent, edge_level] += 1
    tree.parent[vertex], tree.edge[vertex], tree.edge_level[vertex] = parent, edge, edge_level


@inlined
def attach(tree: Tree, vertex: int, parent: int, edge: int, edge_level: int) -> None:
    """Make `vertex` a child of `parent` by `edge`, and log the old state."""
    if tree.edge[vertex] != edge or tree.edge_level[vertex] != edge_level:
        row = tree.logged[0]
        tree.logged[0] += 1
        tree.log[row, 0], tree.log[row, 1] = vertex, tree.parent[vertex]
        tree.log[row, 2], tree.log[row, 3] = tree.edge[vertex], tree.edge_level[vertex]
        was = price(tree.costs, tree.edge_level[vertex], tree.edge[vertex])
        tree.cost[0] += price(tree.costs, edge_level, edge) - was
        _set(tree, vertex, parent, edge, edge_level)


@inner
def update_levels(tree: Tree, vertex: int) -> None:
    """Carry a change in the level that `vertex` requires up towards the root."""
    while tree.edge[vertex] >= 0:
        level = required_level(tree, vertex, 0)
        if level == tree.edge_level[vertex]:
            break
        attach(tree, vertex, tree.parent[vertex], tree.edge[vertex], level)
        vertex = int64(tree.parent[vertex])


@inner
def commit_or_undo(tree: Tree, keep: bool) -> None:
    """Empty the log, and undo it unless told to `keep` the changes."""
    for row in range(-1 if keep else tree.logged[0] - 1, -1, -1):
        _set(tree, tree.log[row, 0], tree.log[row, 1], tree.log[row, 2], tree.log[row, 3])
    tree.logged[0] = 0
    tree.cost[0] = 0.0
