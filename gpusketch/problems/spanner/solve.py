"""The paper's solver: a greedy spanner of the metric closure, mapped back to shortest paths."""

from functools import partial
from typing import cast

import numpy as np

from gpusketch.backends.spanners import (
    AllPairsBackend,
    LevelTask,
    ListedPairsBackend,
    Scope,
    ShortcutParams,
)
from gpusketch.kernels.contraction import Contraction, TerminalGraph, contract
from gpusketch.kernels.narrowing.corridors import on_shortest_paths
from gpusketch.model.job.constraints import Spanner
from gpusketch.model.job.distance_limit import DistanceLimit
from gpusketch.model.job.problem import Problem
from gpusketch.problems.kind import Solver
from gpusketch.problems.narrowing import is_worth_narrowing_paths, narrowed, near_terminals
from gpusketch.runtime.errors import InfeasibleError
from gpusketch.runtime.run import Run


class ClosureSolver(Solver):
    """Computes the closure once, for the lowest level, which includes all higher ones."""

    def solve(self, level_index: int) -> np.ndarray:
        return self.prepare(level_index).solve()

    def prepare(self, level_index: int) -> LevelTask:
        problem, scope = self.problem, scope_of(self.problem, level_index)
        if has_no_choice(problem):
            self.run.used.add("cpu")
            return LevelTask(partial(_edges_between, TerminalGraph.of(problem).for_search, scope))
        backend = backend_of(problem, self.run)
        if (cap := scope.limit.spanner.diameter) is not None and level_index == 1:
            (first,), (second,), (distance,) = backend.farthest(scope.count)
            if distance > scope.limit.terms.cap:
                one, other = map(problem.label, problem.terminals.vertex[[first, second]])
                raise InfeasibleError(
                    f"terminals {one!r} and {other!r} are {distance:.12g} apart in the graph, "
                    f"more than the diameter {cap}"
                )
        return backend.prepare(scope)

    def factor(self) -> float | None:
        """Return ``2 + |T| / t`` for a stretch of ``2t + 1``, where cost is distance.

        A greedy spanner weighs at most ``1 + |T| / 2t`` spanning trees of the closure, and such a
        tree at most two Steiner trees. An additive term only helps; a cap or direction breaks the
        proof.
        """
        problem, spanner = self.problem, limit_of(self.problem, 1).spanner
        stretch = float(cast(float, spanner.stretch))
        if stretch == 1 or spanner.diameter is not None or not problem.cost_is_length:
            return None
        if problem.graph.directed or not backend_of(problem, self.run).followed_paper:
            return None
        return 2 + len(problem.terminals.vertex) / ((stretch - 1) / 2)


def narrow(problem: Problem, run: Run) -> Problem:
    """Keep every shortest path between terminals, and cheap edges near them. Contract chains."""
    if is_worth_narrowing_paths(problem.graph, len(problem.terminals.vertex)):
        problem = problem.shared(_narrowed, problem).with_constraint(problem.constraint)
    _ = TerminalGraph.of(problem).for_search
    return problem


def _narrowed(problem: Problem) -> Problem:
    marked = on_shortest_paths(problem.graph, problem.terminals.vertex)
    return narrowed(problem, marked if problem.cost_is_length else marked | near_terminals(problem))


def _edges_between(tree: Contraction, scope: Scope) -> np.ndarray:
    needed = contract(tree.graph, tree.terminals[: scope.count]).chain >= 0
    return np.flatnonzero(tree.expand(needed)).astype(np.int32)


def limit_of(problem: Problem, level_index: int) -> DistanceLimit:
    """A forest asks for any path, which is a spanner's commodity with no limit to speak of."""
    spanner = problem.constraint_at(level_index)
    if not isinstance(spanner, Spanner):
        spanner = Spanner(additive=2 * float(problem.graph.length.sum()))
    return DistanceLimit(spanner, problem.has_exact_sums)


def scope_of(problem: Problem, level_index: int) -> Scope:
    terminals, limit = problem.terminals, limit_of(problem, level_index)
    listed = len(terminals.pairs.at(level_index)[0]) if terminals.pairs else 0
    return Scope(len(terminals.at(level_index)), limit, listed)


def has_no_choice(problem: Problem) -> bool:
    """Whether the terminals are many and lie in a tree, so that no distance need be known."""
    spanner = limit_of(problem, 1).spanner
    # A cap or a user's function must still be held against the distances.
    if spanner.diameter is not None or spanner.distortion is not None:
        return False
    if problem.graph.directed or problem.terminals.pairs is not None:
        return False
    if len(problem.terminals.vertex) < ShortcutParams.min_terminals:
        return False
    graph = TerminalGraph.of(problem).for_search.graph
    return graph.edge_count < graph.vertex_count


def backend_of(problem: Problem, run: Run) -> AllPairsBackend | ListedPairsBackend:
    """Return the distances that solving and refining share."""
    given, pairs = TerminalGraph.of(problem), problem.terminals.pairs
    if pairs is None:
        return problem.shared(AllPairsBackend, given, run)
    return problem.shared(ListedPairsBackend, given, run, pairs.first, pairs.second)
