"""A minimum spanning tree of chosen vertices, kept up to date as they change level.

Once every vertex has a level, the best multi-level tree follows: the vertices of each level hang
from those above by a minimum spanning forest. Raising a vertex closes cycles, which lose their
heaviest edges. Lowering one cuts off branches, which take their lightest edges out. On one level
these are the Steiner vertex insertion and elimination of Uchoa and Werneck (2010).

A branch may also hang loose, for a penalty, so every choice of levels has a cost.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.trees import Rooted
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.model.job.costs import Costs
from gpusketch.runtime.compiling import inlined, inner, int32, int64, kernel, span
from gpusketch.runtime.threads import ARCS_PER_CALL

LOGGED, STAMP, WORK, LOOSE = range(4)
NO_EDGE, LOOSE_EDGE = -1, -2


class SortedArcs(NamedTuple):
    """Each vertex's arcs, cheapest first, once for each row of the costs."""

    first: np.ndarray
    head: np.ndarray
    edge: np.ndarray
    cost: np.ndarray
    row: np.ndarray  # by level index, as in `Costs`
    scale: np.ndarray


def sorted_arcs(graph: CsrGraph, costs: Costs) -> SortedArcs:
    tail = graph.arc_tail
    order = np.array([np.lexsort((row[graph.arc_edge], tail)) for row in costs.base])
    edge = graph.arc_edge[order]
    cost = np.take_along_axis(costs.base, edge, 1)
    return SortedArcs(graph.first_arc, graph.arc_head[order], edge, cost, costs.row, costs.scale)


class InducedTree(NamedTuple):
    """By vertex. Loose branches and unused vertices hang from the root, above all levels."""

    root: int
    level: np.ndarray  # of the vertex and of the edge to its parent; 0 if it is unused
    parent: np.ndarray
    edge: np.ndarray
    price: np.ndarray  # of that edge, or the penalty that was paid in its place
    penalty: np.ndarray  # by level and vertex
    first_child: np.ndarray  # -1 ends a list; the root has none
    next_sibling: np.ndarray
    previous_sibling: np.ndarray
    cost: np.ndarray  # one number: the sum of the prices
    log: np.ndarray  # rows of vertex, parent and edge as they were
    log_price: np.ndarray
    seen: np.ndarray  # the STAMP of the last walk that passed
    scratch: np.ndarray
    counters: np.ndarray


def new_induced_tree(start: Rooted, level: np.ndarray, root: int, costs: Costs) -> InducedTree:
    """Return the tree `start`, whose vertices have the levels `level`. All penalties are 0."""
    size, above_all = len(level), len(costs.scale)
    price = np.where(
        start.edge < 0, 0, costs.scale[level] * costs.base[costs.row[level], start.edge]
    )
    level = np.where(np.arange(size) == root, above_all, level).astype(np.int32)
    edge, child, after, before = np.full((4, size), -1, np.int32)
    links = np.full(size, root, np.int32), edge, np.zeros(size), np.zeros((above_all, size))
    log = np.empty((8 * size, 3), np.int32), np.empty(8 * size)
    marks = np.zeros(size, np.int64), np.empty(size, np.int32), np.zeros(4, np.int64)
    tree = InducedTree(root, level, *links, child, after, before, np.zeros(1), *log, *marks)
    _link_all(tree, start, price)
    return tree


@kernel
def _link_all(tree: InducedTree, start: Rooted, price: np.ndarray) -> None:
    for vertex in range(len(price)):
        if vertex != tree.root and tree.level[vertex]:
            _link(tree, int32(vertex), start.parent[vertex], start.edge[vertex], price[vertex])


@inlined
def _link(tree: InducedTree, vertex: int, parent: int, edge: int, price: float) -> None:
    """Make `vertex` a child of `parent`, with no way back."""
    if tree.parent[vertex] != tree.root:
        before, after = tree.previous_sibling[vertex], tree.next_sibling[vertex]
        if before < 0:
            tree.first_child[tree.parent[vertex]] = after
        else:
            tree.next_sibling[before] = after
        if after >= 0:
            tree.previous_sibling[after] = before
    if parent != tree.root:
        after = tree.first_child[parent]
        tree.previous_sibling[vertex], tree.next_sibling[vertex] = -1, after
        tree.first_child[parent] = vertex
        if after >= 0:
            tree.previous_sibling[after] = vertex
    tree.cost[0] += price - tree.price[vertex]
    tree.counters[LOOSE] += int64(edge == LOOSE_EDGE) - int64(tree.edge[vertex] == LOOSE_EDGE)
    tree.parent[vertex], tree.edge[vertex], tree.price[vertex] = parent, edge, price


@inlined
def _hang(tree: InducedTree, top: int, vertex: int, parent: int, edge: int, price: float) -> None:
    """Cut the edge above `top`, and hang that branch from `parent` by its `vertex`. Log it."""
    while True:
        above, old_edge = int64(tree.parent[vertex]), int64(tree.edge[vertex])
        old_price, row = tree.price[vertex], tree.counters[LOGGED]
        tree.log[row, 0], tree.log[row, 1], tree.log[row, 2] = vertex, above, old_edge
        tree.log_price[row] = old_price
        tree.counters[LOGGED] += 1
        tree.counters[WORK] += 8
        _link(tree, vertex, parent, edge, price)
        if vertex == top:
            return
        vertex, parent, edge, price = above, vertex, old_edge, old_price


@inlined
def undo(tree: InducedTree, logged: int) -> None:
    """Restore the edges from when the log had `logged` rows. The caller restores the levels."""
    for row in range(tree.counters[LOGGED] - 1, logged - 1, -1):
        _link(tree, tree.log[row, 0], tree.log[row, 1], tree.log[row, 2], tree.log_price[row])
    tree.counters[LOGGED] = logged


@inlined
def _can_go_on(tree: InducedTree, started: int) -> bool:
    has_room = tree.counters[LOGGED] + 3 * len(tree.level) < len(tree.log)
    return has_room and tree.counters[WORK] - started < ARCS_PER_CALL // 4


@inlined
def _mark_way_up(tree: InducedTree, vertex: int) -> int:
    """Return the vertex under the heaviest edge between `vertex` and the levels above.

    Each vertex on the way is stamped, and gets in `scratch` the answer for the way up to it.
    """
    tree.counters[STAMP] += 1
    level, heaviest, most = tree.level[vertex], vertex, -1.0
    while tree.level[vertex] == level:
        tree.seen[vertex], tree.scratch[vertex] = tree.counters[STAMP], heaviest
        if tree.price[vertex] > most:
            heaviest, most = vertex, tree.price[vertex]
        vertex = int64(tree.parent[vertex])
        tree.counters[WORK] += 1
    return heaviest


@inner
def raise_vertex(arcs: SortedArcs, tree: InducedTree, vertex: int, started: int) -> bool:
    """Move `vertex` up by one level. Return whether a move begun at work `started` may go on."""
    level = tree.level[vertex] + 1
    top = _mark_way_up(tree, vertex) if level > 1 else vertex
    _hang(tree, top, vertex, tree.root, int64(LOOSE_EDGE), tree.penalty[level, vertex])
    tree.level[vertex] = level
    row, own_top = arcs.row[level], _mark_way_up(tree, vertex)
    tree.counters[WORK] += arcs.first[vertex + 1] - arcs.first[vertex]
    for arc in span(arcs.first[vertex], arcs.first[vertex + 1]):
        head = int64(arcs.head[row, arc])
        if tree.level[head] < level:
            continue
        price = arcs.scale[level] * arcs.cost[row, arc]
        meeting, top, most, steps = head, -1, price, 0
        while tree.level[meeting] == level and tree.seen[meeting] != tree.counters[STAMP]:
            if tree.price[meeting] > most:
                top, most = meeting, tree.price[meeting]
            meeting = int64(tree.parent[meeting])
            steps += 1
        tree.counters[WORK] += 2 + steps
        lower, upper = head, vertex
        mine = int64(tree.scratch[meeting]) if tree.level[meeting] == level else own_top
        if meeting != vertex and tree.price[mine] > most:
            top, lower, upper = mine, vertex, head
        if top >= 0:
            _hang(tree, top, lower, upper, int64(arcs.edge[row, arc]), price)
            if lower == vertex:
                own_top = _mark_way_up(tree, vertex)
        if not _can_go_on(tree, started):
            break
    return _can_go_on(tree, started)


@inner
def rehang(arcs: SortedArcs, tree: InducedTree, top: int) -> None:
    """Replace the edge above `top` by the cheapest of its level that leaves the branch."""
    level, branch, size = tree.level[top], tree.scratch, 1
    tree.counters[STAMP] += 1
    stamp, row, scale, done = tree.counters[STAMP], arcs.row[level], arcs.scale[level], 0
    branch[0] = top
    while done < size:
        tree.seen[branch[done]] = stamp
        child = tree.first_child[branch[done]]
        done += 1
        while child >= 0:
            if tree.level[child] == level:
                branch[size] = child
                size += 1
            child = tree.next_sibling[child]
    vertex, parent, edge, least = top, tree.root, int64(LOOSE_EDGE), tree.penalty[level, top]
    work = 4 * size
    for index in range(size):
        tail = int64(branch[index])
        for arc in span(arcs.first[tail], arcs.first[tail + 1]):
            work += 1
            price, head = scale * arcs.cost[row, arc], int64(arcs.head[row, arc])
            if price >= least:
                break
            if tree.level[head] >= level and tree.seen[head] != stamp:
                vertex, parent, edge, least = tail, head, int64(arcs.edge[row, arc]), price
    tree.counters[WORK] += work
    _hang(tree, top, vertex, parent, edge, least)


@inner
def lower_vertex(
    arcs: SortedArcs, tree: InducedTree, vertex: int, target: int, max_cost: float
) -> bool:
    """Move `vertex` down to `target`, unless the tree would then cost more than `max_cost`."""
    was, logged, started = tree.level[vertex], tree.counters[LOGGED], tree.counters[WORK]
    hopeful = True
    while hopeful and tree.level[vertex] > target:
        level = tree.level[vertex]
        tree.level[vertex] -= 1
        # No branch finds a cheaper edge than it had, so the leaves alone often rule the move out.
        for leaves_only in (True, False):
            child = int64(tree.first_child[vertex])
            while child >= 0 and hopeful:
                sibling, is_leaf = int64(tree.next_sibling[child]), tree.first_child[child] < 0
                tree.counters[WORK] += 1
                if tree.level[child] == level and (is_leaf or not leaves_only):
                    rehang(arcs, tree, child)
                    hopeful = tree.cost[0] - tree.price[vertex] <= max_cost
                    hopeful &= _can_go_on(tree, started)
                child = sibling
        if hopeful and level > 1:
            rehang(arcs, tree, vertex)
        elif hopeful:
            _hang(tree, vertex, vertex, tree.root, int64(NO_EDGE), 0.0)
    if hopeful and tree.cost[0] <= max_cost:
        return True
    undo(tree, logged)
    tree.level[vertex] = was
    return False
