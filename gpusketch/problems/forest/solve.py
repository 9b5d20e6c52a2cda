"""A first forest for one level, and the way back to a forest from any valid subgraph."""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from gpusketch.backends import listed_closure, nearest_first_tree
from gpusketch.backends.protocol import PairList
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.narrowing.corridors import on_shortest_paths
from gpusketch.kernels.narrowing.stepping import nearest_source
from gpusketch.kernels.trees import levels_in_forest
from gpusketch.model.graph.csr import as_matrix, build_csr, distinct, subgraph_of
from gpusketch.model.job.problem import Problem
from gpusketch.problems.kind import Solver
from gpusketch.problems.narrowing import by_cost, is_worth_narrowing, narrowed, near_terminals
from gpusketch.problems.steiner.acyclic import without_cycles
from gpusketch.problems.steiner.solve import VoronoiSolver
from gpusketch.runtime.run import Run


class ForestParams:
    max_routed_pairs = 5000  # past this, pairs are not routed one by one, which would take long


class PathsSolver(Solver):
    """Grows a directed tree to the nearest terminal at a time.

    Without direction, it takes the cheaper of a tree through all ends and of each pair's cheapest
    path, both cut down to what the pairs need.
    """

    def solve(self, level_index: int) -> np.ndarray:
        single = self.problem.single_level(level_index)
        graph, terminals = single.graph.with_lengths(single.costs.base[0]), single.terminals
        assert terminals.pairs
        first, second, _ = terminals.pairs
        if graph.directed:
            root_first = terminals.vertex[np.append(first[0], second)]
            return nearest_first_tree(graph, root_first, self.run)
        options = [VoronoiSolver(single, self.run).solve(1)]
        if len(first) <= ForestParams.max_routed_pairs:
            closure = listed_closure(TerminalGraph(graph, terminals.vertex), self.run)
            options.append(closure.paths(PairList(first, second, np.zeros(len(first)))))
        kept = np.zeros((len(options), graph.edge_count), np.int32)
        for row, edges in zip(kept, options, strict=True):
            row[edges] = 1
        best = min((as_forest(single, row) for row in kept), key=single.costs.total)
        return np.flatnonzero(best).astype(np.int32)

    def factor(self) -> float | None:
        """At most one path is bought for each pair, and none costs more than the optimum."""
        assert self.problem.terminals.pairs
        count = len(self.problem.terminals.pairs.first)
        routed = self.problem.graph.directed or count <= ForestParams.max_routed_pairs
        return float(count) if routed else None


def narrow(problem: Problem, run: Run) -> Problem:
    """Keep the edges near the terminals, and a cheapest path for each pair, as the proof needs."""
    if not is_worth_narrowing(problem.graph):
        return problem
    marked, terminals, pairs = near_terminals(problem), problem.terminals, problem.terminals.pairs
    assert pairs
    for level_index in range(1, 1 + (1 if problem.costs.uniform else terminals.top)):
        graph = by_cost(problem, level_index)
        if not graph.directed:
            marked |= on_shortest_paths(graph, terminals.vertex)
            continue
        via = nearest_source(graph, terminals.vertex[pairs.first[:1]]).via
        ends = terminals.vertex
        while len(arcs := distinct(via[ends])):
            marked[arcs], ends = True, graph.tail[arcs]
    return narrowed(problem, marked)


def as_forest(problem: Problem, edge_level: np.ndarray) -> np.ndarray:
    """Return a forest that serves the pairs, within the solution and the existing edges."""
    graph, pairs = problem.graph, problem.terminals.pairs
    if not graph.directed:
        return without_cycles(problem, edge_level)
    assert pairs
    # Each vertex keeps the arc by which the highest level reaches it first.
    level = np.maximum(edge_level, problem.built_index)
    root = problem.terminals.vertex[pairs.first[0]]
    entered_by = np.full(graph.vertex_count, -1)
    for level_index in np.unique(level[level > 0])[::-1]:
        kept = np.flatnonzero(level >= level_index)
        part, vertices = subgraph_of(graph, kept, np.array([root]))
        _, before = breadth_first_order(as_matrix(part), int(vertices.searchsorted(root)))
        arcs = kept[(before[part.head] == part.tail) & (entered_by[graph.head[kept]] < 0)]
        entered_by[graph.head[arcs]] = arcs
    undirected = build_csr(graph.vertex_count, graph.tail, graph.head, graph.length)
    return levels_in_forest(undirected, entered_by[entered_by >= 0], problem.terminals)
