"""A +2 spanner over the terminals of an unweighted graph, with at most ``n (6 √|T| + 1)`` edges.

This is path buying (Cygan, Grandoni and Kavitha 2013). Each vertex puts ``d = ⌈3 √|T|⌉`` of its
edges into a pool. Where the pool leaves two terminals more than 2 over their distance, a shortest
path is bought for it. Each pair then takes from the pool the path within +2 that adds the least
cost. All levels share the pool, so the bound holds for the whole sketch. The time is ``O(|T| m)``.

Why the pool is small: both ends of a bought edge have `d` neighbours in it, and no vertex is
next to more than 3 vertices of a shortest path, so buying `b` edges for `s` and `t` passes by
``b d / 3`` vertices. Each is now within +2 of both `s` and `t`, and is nearer than it was to one
of them, or the pair would have been served. That can happen 3 times for each terminal and
vertex, so at most ``9 n |T| / d`` edges are ever bought.
"""

import math
from typing import NamedTuple

import numpy as np

from gpusketch.model.graph.csr import CsrGraph
from gpusketch.model.job.distance_limit import DistanceLimit
from gpusketch.model.job.problem import Problem
from gpusketch.problems.kind import Solver
from gpusketch.problems.parallel_edges import simplify
from gpusketch.problems.spanner.solve import limit_of
from gpusketch.runtime.compiling import inner, kernel
from gpusketch.runtime.errors import InputError
from gpusketch.runtime.run import Run

SLACK = 2  # hops that a path may have over the shortest
_FAR = 2**30


def size_bound(vertex_count: int, terminal_count: int) -> float:
    """Return the most edges that a sketch of this solver can have."""
    return vertex_count * (6 * math.sqrt(terminal_count) + 1)


class _Scratch(NamedTuple):
    """The searches from one source; all arrays are by vertex."""

    exact: np.ndarray  # hops in the graph
    order: np.ndarray  # the vertices, by rising `exact`
    hops: np.ndarray  # hops in a subgraph
    queue: np.ndarray
    path: np.ndarray
    price: np.ndarray  # by spare hops too: the least new cost of a path that much over `exact`
    via: np.ndarray  # likewise: that path's last arc, seen from its end


class AdditiveSolver(Solver):
    """Bounds the number of edges, which says nothing of the ratio to the optimum."""

    def __init__(self, problem: Problem, run: Run) -> None:
        super().__init__(problem, run)
        _require_unweighted(problem)
        self._simple = simplify(problem)
        graph = self._simple.graph
        size = graph.vertex_count
        exact, order, hops, queue, path = np.empty((5, size), np.int32)
        price, via = np.empty((size, SLACK + 1)), np.empty((size, SLACK + 1), np.int32)
        self._scratch = _Scratch(exact, order, hops, queue, path, price, via)
        self._everything = np.ones(graph.edge_count, dtype=np.bool_)
        radius = _explore(graph, self._everything, problem.terminals.vertex[0], self._scratch)
        for level_index in (1, *problem.changes()):
            _require_implied(problem, level_index, 2 * radius)
        quota = math.ceil(3 * math.sqrt(len(problem.terminals.vertex)))
        self.pool = _first_pool(graph, self._simple.costs.at_level(1), quota)

    def solve(self, level_index: int) -> np.ndarray:
        graph, costs = self._simple.graph, self._simple.costs
        terminals, cost = self.problem.terminals.at(level_index), costs.at_level(level_index)
        scratch = self._scratch
        kept = np.zeros(graph.edge_count, dtype=np.bool_)
        for done, source in enumerate(terminals[:-1], start=1):
            _explore(graph, self._everything, source, scratch)
            targets = terminals[done:]
            targets = targets[np.argsort(scratch.exact[targets], kind="stable")]
            _buy(graph, self.pool, targets, scratch)
            _take(graph, self.pool, cost, kept, targets, scratch)
            self.run.report("additive", done, len(terminals) - 1)
        self.run.used.add("cpu")
        return self._simple.cheapest[costs.row[level_index], kept]

    def factor(self) -> None:
        return None


def _require_unweighted(problem: Problem) -> None:
    shortest, longest = problem.graph.length.min(), problem.graph.length.max()
    if shortest != longest:
        name = problem.origin.canonical.weight_name
        raise InputError(
            f'solver="additive" is for unweighted graphs, but {name!r} runs from {shortest:.12g} '
            f'to {longest:.12g}; count hops with weight=None (--weight none), or use "closure"'
        )


def _require_implied(problem: Problem, level_index: int, most_hops: int) -> None:
    """Refuse a spanner that some pair could break by being two hops over its distance."""
    spanner, hop = limit_of(problem, level_index).spanner, problem.graph.length[0]
    distances = hop * np.arange(1, most_hops + 1)
    limits = DistanceLimit(spanner).for_solver(distances)
    tight = np.flatnonzero(limits < distances + SLACK * hop)
    if len(tight):
        raise InputError(
            f'solver="additive" may add two hops to any distance, but {spanner!r} allows only '
            f'{limits[tight[0]]:.9g} for a distance of {distances[tight[0]]:.12g}; use "closure"'
        )


def _first_pool(graph: CsrGraph, cost: np.ndarray, quota: int) -> np.ndarray:
    """Mark `quota` edges at each vertex: the cheapest, then those to hubs, which paths share."""
    degree = np.diff(graph.first_arc)
    owner = graph.arc_tail
    arcs = np.lexsort((-degree[graph.arc_head], cost[graph.arc_edge], owner))
    pool = np.zeros(graph.edge_count, dtype=np.bool_)
    pool[graph.arc_edge[arcs[np.arange(len(arcs)) - graph.first_arc[owner] < quota]]] = True
    return pool


@inner
def _extend_bfs(graph: CsrGraph, member: np.ndarray, scratch: _Scratch, count: int) -> None:
    """Lower `hops` over the `member` edges, given that ``path[i]`` is `i` hops from the source."""
    hops, queue, path = scratch.hops, scratch.queue, scratch.path
    front, back, depth = 0, 0, 0
    while depth < count or front < back:
        if depth < count and hops[path[depth]] > depth:
            hops[path[depth]] = depth
            queue[back] = path[depth]
            back += 1
        depth += 1
        layer, front = front, back
        for place in range(layer, front):
            vertex = queue[place]
            for arc in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
                if member[graph.arc_edge[arc]] and hops[graph.arc_head[arc]] > depth:
                    hops[graph.arc_head[arc]] = depth
                    queue[back] = graph.arc_head[arc]
                    back += 1


@inner
def _bfs(graph: CsrGraph, member: np.ndarray, source: int, scratch: _Scratch) -> None:
    for vertex in range(len(scratch.hops)):
        scratch.hops[vertex] = _FAR
    scratch.path[0] = source
    _extend_bfs(graph, member, scratch, 1)


@kernel
def _explore(graph: CsrGraph, everything: np.ndarray, source: int, scratch: _Scratch) -> int:
    """Fill `exact` and `order`, and return the hops to the farthest vertex."""
    _bfs(graph, everything, source, scratch)
    for index in range(len(scratch.hops)):
        scratch.exact[index], scratch.order[index] = scratch.hops[index], scratch.queue[index]
    return scratch.exact[scratch.order[-1]]


@kernel
def _buy(graph: CsrGraph, pool: np.ndarray, targets: np.ndarray, scratch: _Scratch) -> None:
    """Add a shortest path to the pool for each target that the pool does not serve."""
    exact = scratch.exact
    _bfs(graph, pool, scratch.order[0], scratch)
    for target in targets:
        if scratch.hops[target] <= exact[target] + SLACK:
            continue
        vertex = target
        while exact[vertex] > 0:
            scratch.path[exact[vertex]] = vertex
            arc = graph.first_arc[vertex]
            while exact[graph.arc_head[arc]] >= exact[vertex]:
                arc += 1
            pool[graph.arc_edge[arc]] = True
            vertex = graph.arc_head[arc]
        _extend_bfs(graph, pool, scratch, exact[target] + 1)


@kernel
def _take(
    graph: CsrGraph,
    pool: np.ndarray,
    cost: np.ndarray,
    kept: np.ndarray,
    targets: np.ndarray,
    scratch: _Scratch,
) -> None:
    """Keep a cheap path from the pool for each target that the kept edges do not serve."""
    exact, priced = scratch.exact, False
    _bfs(graph, kept, scratch.order[0], scratch)
    for target in targets:
        if scratch.hops[target] <= exact[target] + SLACK:
            continue
        if not priced:
            _price(graph, pool, cost, kept, scratch)
            priced = True
        spare = 0
        for more in range(1, SLACK + 1):
            if scratch.price[target, more] < scratch.price[target, spare]:
                spare = more
        vertex, length = target, exact[target] + spare
        for place in range(length, 0, -1):
            scratch.path[place] = vertex
            arc = scratch.via[vertex, place - exact[vertex]]
            kept[graph.arc_edge[arc]] = True
            vertex = graph.arc_head[arc]
        _extend_bfs(graph, kept, scratch, length + 1)


@inner
def _price(
    graph: CsrGraph, pool: np.ndarray, cost: np.ndarray, kept: np.ndarray, scratch: _Scratch
) -> None:
    """Fill `price` and `via`. A step uses up 0, 1 or 2 spare hops, so one sweep for each serves."""
    exact, price = scratch.exact, scratch.price
    for spare in range(SLACK + 1):
        price[scratch.order[0], spare] = np.inf if spare else 0.0
        for place in range(1, len(exact)):
            vertex, least = scratch.order[place], np.inf
            for arc in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
                edge, before = graph.arc_edge[arc], graph.arc_head[arc]
                spare_before = exact[vertex] + spare - 1 - exact[before]
                if pool[edge] and spare_before >= 0:
                    total = price[before, spare_before] + (0.0 if kept[edge] else cost[edge])
                    if total < least:
                        least = total
                        scratch.via[vertex, spare] = arc
            price[vertex, spare] = least
