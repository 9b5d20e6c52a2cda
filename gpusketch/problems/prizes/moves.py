"""The moves of the tree search, with terminals that come and go.

Before a move, a few terminals may be released, so that their branch can vanish or take another
way, and one may be taken on. Afterwards, every terminal that the tree reaches on its level counts.
"""

import math
from typing import NamedTuple

import numpy as np

from gpusketch.kernels.rng import exponential, uniform
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.problems.steiner.moves import MoveState, connect, find_contacts, insert, wander
from gpusketch.problems.steiner.tree import Tree, commit_or_undo, update_levels
from gpusketch.runtime.compiling import inlined, inner, int64, kernel

COST, LOST, LEAST_LOST = range(3)


class PrizeMoveParams(NamedTuple):
    release_chance: float = 0.4
    release_more: float = 0.5  # the chance to go on to the next terminal towards the root
    serve_chance: float = 0.8  # for a terminal that a move's random walk ends on


PARAMS = PrizeMoveParams()


class Ledger(NamedTuple):
    """By vertex. A terminal is `held` while the tree has to keep it."""

    level_index: np.ndarray
    prize: np.ndarray
    held: np.ndarray
    near: np.ndarray  # worth a move of its own while it is outside the tree
    toggled: np.ndarray  # the vertices that this move has held or released, after their count
    totals: np.ndarray  # COST and LOST now, and the LEAST_LOST of any tree within the limit
    best_edge: np.ndarray  # that tree's edge to the parent, or -1
    best_held: np.ndarray


class Terms(NamedTuple):
    """A unit of prize is worth `rate`, and `stiffness` lowers that as the cost passes `target`."""

    rate: float
    stiffness: float
    target: float
    limit: float  # on the cost of a tree that is recorded


@kernel
def improve(
    graph: CsrGraph,
    tree: Tree,
    state: MoveState,
    ledger: Ledger,
    terms: Terms,
    walk: float,
    temperature: float,
    stop_work: int,
) -> None:
    """Try moves around each vertex of the tree, and each terminal near it, in turn."""
    rng, totals = state.rng_state, ledger.totals
    while state.work[0] < stop_work:
        state.work[0] += 1
        point = state.cursor[0] = (state.cursor[0] + 1) % len(tree.edge_level)
        level_index, gain = int64(tree.edge_level[point]), 0.0
        if level_index == 0 and not ledger.near[point]:
            continue
        if level_index:
            if uniform(rng) < PARAMS.release_chance:
                gain += _release(tree, ledger, point, totals[COST] / terms.rate, rng)
            point = wander(graph, point, walk, rng)
        count = find_contacts(graph, tree, state, point)
        is_open = ledger.prize[point] > 0 and not ledger.held[point]
        if count and is_open and (level_index == 0 or uniform(rng) < PARAMS.serve_chance):
            gain += _toggle(tree, ledger, point)
            if tree.edge_level[point]:
                update_levels(tree, point)
            else:
                connect(graph, tree, state, point, int64(ledger.level_index[point]))
                update_levels(tree, state.contacts[0])
        scale = insert(graph, tree, state, point, max(level_index, 1), count) if count else 0.0
        gain += _collect(tree, ledger)
        excess = terms.stiffness * (totals[COST] + tree.cost[0] / 2 - terms.target)
        worth = terms.rate * math.exp(-max(-3.0, min(excess, 30.0))) * gain
        keep = tree.cost[0] - worth <= temperature * scale * exponential(rng)
        if keep:
            totals[COST] += tree.cost[0]
            totals[LOST] -= gain
            state.work[0] += _record(tree, ledger, terms.limit)
        for index in range(0 if keep else ledger.toggled[0], 0, -1):
            _toggle(tree, ledger, int64(ledger.toggled[index]))
        ledger.toggled[0] = 0
        commit_or_undo(tree, keep)


@inner
def _toggle(tree: Tree, ledger: Ledger, vertex: int) -> float:
    """Hold or release a terminal. Return the prize gained."""
    ledger.held[vertex] = not ledger.held[vertex]
    ledger.toggled[0] += 1
    ledger.toggled[ledger.toggled[0]] = vertex
    sign = 1 if ledger.held[vertex] else -1
    tree.below[vertex, ledger.level_index[vertex]] += sign
    return sign * ledger.prize[vertex]


@inlined
def _release(tree: Tree, ledger: Ledger, vertex: int, most: float, rng_state: np.ndarray) -> float:
    """Release a run of terminals from `vertex` up, none with a prize over `most`."""
    gain = 0.0
    while tree.edge[vertex] >= 0 and ledger.held[vertex] and tree.logged[0] < len(tree.edge):
        if ledger.prize[vertex] > most:
            break
        gain += _toggle(tree, ledger, vertex)
        update_levels(tree, vertex)
        if ledger.prize[vertex] and uniform(rng_state) > PARAMS.release_more:
            break
        while tree.edge[vertex] >= 0 and not ledger.held[vertex]:
            vertex = int64(tree.parent[vertex])
    return gain


@inlined
def _collect(tree: Tree, ledger: Ledger) -> float:
    """Hold the terminals that the move has reached, or has released in vain."""
    gain, logged = 0.0, tree.logged[0]
    for row in range(logged + ledger.toggled[0]):
        vertex = int64(tree.log[row, 0] if row < logged else ledger.toggled[row - logged + 1])
        if not ledger.held[vertex] and 0 < ledger.level_index[vertex] <= tree.edge_level[vertex]:
            gain += _toggle(tree, ledger, vertex)
    return gain


@inlined
def _record(tree: Tree, ledger: Ledger, limit: float) -> int:
    """Keep the tree if none within `limit` has collected more. Return the work done."""
    totals = ledger.totals
    if totals[COST] > limit or totals[LOST] >= totals[LEAST_LOST]:
        return 0
    totals[LEAST_LOST] = totals[LOST]
    for vertex in range(len(tree.edge)):
        ledger.best_edge[vertex] = tree.edge[vertex] if tree.edge_level[vertex] else -1
        ledger.best_held[vertex] = ledger.held[vertex]
    return len(tree.edge) // 16
