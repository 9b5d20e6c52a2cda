"""The paper's solver: a greedy spanner of the metric closure, mapped back to shortest paths."""

from functools import partial
from typing import cast

import numpy as np

from gpusketch.backends import ShortcutParams, SpannerBackend
from gpusketch.backends.protocol import Closure
from gpusketch.kernels.contraction import TerminalGraph, contract
from gpusketch.model.constraints import Spanner
from gpusketch.model.distance_limit import DistanceLimit
from gpusketch.model.problem import Problem
from gpusketch.problems.kind import Solver
from gpusketch.runtime.errors import InfeasibleError
from gpusketch.runtime.run import Run


class ClosureSolver(Solver):
    """Computes the closure once, for the lowest level, which includes all higher ones."""

    def solve(self, level_index: int) -> np.ndarray:
        problem, terminals = self.problem, self.problem.terminals.at(level_index)
        if has_no_choice(problem):
            self.run.used.add("cpu")
            graph, vertices, _ = tree = TerminalGraph.of(problem).for_search
            needed = contract(graph, vertices[: len(terminals)]).chain >= 0
            return np.flatnonzero(tree.expand(needed)).astype(np.int32)
        return backend_of(problem, self.run).greedy_edges(len(terminals), limit_of(problem))

    def factor(self) -> float | None:
        """Return ``2 + |T| / t`` for a stretch of ``2t + 1``, where cost is distance.

        A greedy spanner weighs at most ``1 + |T| / 2t`` spanning trees of the closure, and such a
        tree at most two Steiner trees. An additive term only helps; a cap breaks the proof.
        """
        spanner = spanner_of(self.problem)
        if spanner.stretch == 1 or spanner.diameter is not None or not self.problem.cost_is_length:
            return None
        if not backend_of(self.problem, self.run).followed_paper:
            return None
        return 2 + len(self.problem.terminals.vertex) / ((float(spanner.stretch) - 1) / 2)


def spanner_of(problem: Problem) -> Spanner:
    return cast(Spanner, problem.constraint)


def limit_of(problem: Problem) -> DistanceLimit:
    return DistanceLimit(spanner_of(problem), problem.graph.has_exact_sums)


def has_no_choice(problem: Problem) -> bool:
    """Whether the terminals are many and lie in a tree, so that no distance need be known."""
    spanner = spanner_of(problem)
    # A cap or a user's function must still be held against the distances.
    if spanner.diameter is not None or spanner.distortion is not None:
        return False
    if len(problem.terminals.vertex) < ShortcutParams.min_terminals:
        return False
    graph = TerminalGraph.of(problem).for_search.graph
    return graph.edge_count < graph.vertex_count


def backend_of(problem: Problem, run: Run) -> SpannerBackend:
    """Return the distances that solving and refining share."""
    check = partial(_require_diameter, problem)
    return problem.shared(SpannerBackend, TerminalGraph.of(problem), run, check)


def _require_diameter(problem: Problem, closure: Closure) -> None:
    """Raise `InfeasibleError` if two terminals are farther apart than the spanner's cap."""
    if (cap := spanner_of(problem).diameter) is None:
        return
    distances = closure.distances()
    pair = np.unravel_index(distances.argmax(), distances.shape)
    if distances[pair] > limit_of(problem).terms.cap:
        first, second = (problem.label(problem.terminals.vertex[index]) for index in pair)
        raise InfeasibleError(
            f"terminals {first!r} and {second!r} are {distances[pair]:.12g} apart in the graph, "
            f"more than the diameter {cap}"
        )
