"""Insert, remove and swap the vertices of a tree, accepting moves by simulated annealing.

Penalties adapt as Lagrange multipliers do: that of a loose branch rises until an edge is cheaper,
and the others fall. So the search crosses between trees by way of cheaper, broken ones.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.rng import exponential, uniform
from gpusketch.problems.steiner.induced import (
    LOGGED,
    LOOSE_EDGE,
    WORK,
    InducedTree,
    SortedArcs,
    lower_vertex,
    raise_vertex,
    rehang,
    undo,
)
from gpusketch.runtime.compiling import inlined, int64, kernel, span


class Demand(NamedTuple):
    """Level indices by vertex, and what each vertex earns by level index."""

    required: np.ndarray
    served: np.ndarray  # at the start
    worth: np.ndarray
    budget: float = np.inf  # the worth rises and falls to hold the tree's cost near this


class CoolingStep(NamedTuple):
    """By level index, in units of cost."""

    temperature: np.ndarray
    penalty_rise: np.ndarray  # at each visit to a loose vertex
    penalty_fall: np.ndarray  # at each visit to any other


@kernel
def move_vertices(
    arcs: SortedArcs,
    tree: InducedTree,
    demand: Demand,
    step: CoolingStep,
    rng_state: np.ndarray,
    vertex: int,
    stop_work: int,
) -> int:
    """Try a new level, at least the required one, for each vertex in turn. Return the last."""
    top, required = len(arcs.scale) - 1, demand.required
    while tree.counters[WORK] < stop_work:
        vertex = (vertex + 1) % len(required)
        tree.counters[WORK] += 2
        if vertex == tree.root:
            continue
        level = int64(tree.level[vertex])
        if tree.edge[vertex] == LOOSE_EDGE:
            tree.penalty[level, vertex] += step.penalty_rise[level]
            rehang(arcs, tree, vertex)
        elif level:
            fallen = tree.penalty[level, vertex] - step.penalty_fall[level]
            tree.penalty[level, vertex] = max(fallen, tree.price[vertex] + step.penalty_rise[level])
        tree.counters[LOGGED] = 0
        if required[vertex] == top:
            continue
        tree.counters[WORK] += 10
        target = required[vertex] + int(uniform(rng_state) * (top - required[vertex]))
        target += target >= level
        max_cost = tree.cost[0] + step.temperature[max(level, target)] * exponential(rng_state)
        max_cost += demand.worth[target, vertex] - demand.worth[level, vertex]
        if target < level:
            lower_vertex(arcs, tree, vertex, target, max_cost)
        else:
            _insert_or_swap(arcs, tree, demand, rng_state, vertex, target, max_cost)
        tree.counters[LOGGED] = 0
    return vertex


@inlined
def _insert_or_swap(
    arcs: SortedArcs,
    tree: InducedTree,
    demand: Demand,
    rng_state: np.ndarray,
    vertex: int,
    target: int,
    max_cost: float,
) -> None:
    """Raise `vertex` to `target`. If that costs too much, try lowering a rival as well."""
    level, started, finished = int64(tree.level[vertex]), tree.counters[WORK], True
    rival = _pick_rival(arcs, tree, demand.required, rng_state, vertex, target)
    while finished and tree.level[vertex] < target:
        finished = raise_vertex(arcs, tree, vertex, started)
    if finished and tree.cost[0] <= max_cost:
        return
    if finished and rival >= 0:
        lowest = max(level, int64(demand.required[rival]))
        max_cost += demand.worth[lowest, rival] - demand.worth[target, rival]
        if lower_vertex(arcs, tree, rival, lowest, max_cost):
            return
    undo(tree, int64(0))
    tree.level[vertex] = level


@inlined
def _pick_rival(
    arcs: SortedArcs,
    tree: InducedTree,
    required: np.ndarray,
    rng_state: np.ndarray,
    vertex: int,
    level: int,
) -> int:
    """Return an optional vertex of `level` that is a neighbour or the parent of one, or -1."""
    count = 0
    for arc in span(arcs.first[vertex], arcs.first[vertex + 1]):
        rival = arcs.head[0, arc]
        if tree.level[rival] and count < len(tree.scratch):
            if required[rival] >= level or tree.level[rival] != level or uniform(rng_state) < 0.5:
                rival = tree.parent[rival]
            if tree.level[rival] == level and required[rival] < level and rival != vertex:
                tree.scratch[count] = rival
                count += 1
    tree.counters[WORK] += arcs.first[vertex + 1] - arcs.first[vertex]
    return int64(tree.scratch[int(uniform(rng_state) * count)]) if count else -1
