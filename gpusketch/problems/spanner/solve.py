"""The paper's solver: a greedy spanner of the metric closure, mapped back to shortest paths."""

from functools import partial
from typing import cast

import numpy as np

from gpusketch.backends import SpannerBackend
from gpusketch.backends.protocol import Closure
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.model.constraints import Spanner
from gpusketch.model.problem import Problem
from gpusketch.problems.kind import Solver
from gpusketch.runtime.errors import InfeasibleError
from gpusketch.runtime.run import Run
from gpusketch.runtime.tolerance import SOLVE_SLACK


class ClosureSolver(Solver):
    """Computes the closure once, for the lowest level, which includes all higher ones."""

    def solve(self, level_index: int) -> np.ndarray:
        count = len(self.problem.terminals.at(level_index))
        return backend_of(self.problem, self.run).greedy_edges(count, spanner_of(self.problem))

    def factor(self) -> float | None:
        """Return ``2 + |T| / t`` for a stretch of ``2t + 1``, where cost is distance.

        A greedy spanner weighs at most ``1 + |T| / 2t`` spanning trees of the closure, and such a
        tree at most two Steiner trees. An additive term only helps; a cap breaks the proof.
        """
        spanner = spanner_of(self.problem)
        if spanner.stretch == 1 or spanner.diameter is not None or not self.problem.cost_is_length:
            return None
        return 2 + len(self.problem.terminals.vertex) / ((float(spanner.stretch) - 1) / 2)


def spanner_of(problem: Problem) -> Spanner:
    return cast(Spanner, problem.constraint)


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
    if distances[pair] > cap * SOLVE_SLACK:
        first, second = (problem.label(problem.terminals.vertex[index]) for index in pair)
        raise InfeasibleError(
            f"terminals {first!r} and {second!r} are {distances[pair]:.12g} apart in the graph, "
            f"more than the diameter {cap}"
        )
