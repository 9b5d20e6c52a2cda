"""The paper's subsetwise spanner: a greedy spanner of the metric closure, laid back on the graph."""

from functools import cached_property
from typing import cast

import numpy as np

from gpusketch.backends import compute_closure
from gpusketch.backends.protocol import Closure
from gpusketch.constraints import Spanner
from gpusketch.errors import InfeasibleError
from gpusketch.problem import Problem
from gpusketch.solvers.protocol import Solver
from gpusketch.tolerance import SOLVE_SLACK


class ClosureSolver(Solver):
    """Computes the closure once; that of each higher rank is a corner of it."""

    @cached_property
    def closure(self) -> Closure:
        closure = compute_closure(self.problem.network, self.problem.terminals.vertex, self.run)
        if self._spanner.diameter is not None:
            require_diameter(self.problem, closure.distances())
        return closure

    @property
    def _spanner(self) -> Spanner:
        return cast(Spanner, self.problem.constraint)

    def solve(self, rank: int) -> np.ndarray:
        closure = self.closure
        with self.run.stage("greedy"):
            pairs = closure.greedy(len(self.problem.terminals.at(rank)), self._spanner)
        with self.run.stage("paths"):
            return closure.paths(pairs)

    def factor(self) -> float | None:
        """Return ``2 + |T| / t`` for a stretch of ``2t + 1``, where cost is distance.

        A greedy spanner weighs at most ``1 + |T| / 2t`` spanning trees of the closure, and such a
        tree at most two Steiner trees. An additive term only helps; a cap breaks the proof.
        """
        spanner = self._spanner
        if spanner.stretch == 1 or spanner.diameter is not None or not self.problem.cost_is_length:
            return None
        return 2 + len(self.problem.terminals.vertex) / ((float(spanner.stretch) - 1) / 2)


def require_diameter(problem: Problem, distances: np.ndarray) -> None:
    """Raise `InfeasibleError` if two terminals are farther apart than the spanner's cap."""
    cap = cast(Spanner, problem.constraint).diameter
    pair = np.unravel_index(distances.argmax(), distances.shape)
    if cap is not None and distances[pair] > cap * SOLVE_SLACK:
        first, second = (problem.label(problem.terminals.vertex[index]) for index in pair)
        raise InfeasibleError(
            f"terminals {first!r} and {second!r} are {distances[pair]:.12g} apart in the graph, "
            f"more than the diameter {cap}"
        )
