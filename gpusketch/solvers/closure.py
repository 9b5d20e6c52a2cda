"""The paper's subsetwise spanner: a greedy spanner of the closure, laid back on the graph."""

from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

from gpusketch.backends import compute_closure
from gpusketch.backends.protocol import Closure
from gpusketch.constraints import Spanner
from gpusketch.errors import InfeasibleError
from gpusketch.problem import Problem
from gpusketch.run import Run
from gpusketch.solvers.protocol import Solver
from gpusketch.tolerance import SOLVE_SLACK

if TYPE_CHECKING:  # the reference back end runs without Numba
    from gpusketch.backends.cpu import PathFinder
    from gpusketch.backends.cpu.demands import Demands

# Up to these many terminals a matrix is always taken; past them, only if it is the better way.
MATRIX_TERMINALS = {"auto": 3000, "cpu": 3000, "cuda": 32_000, "networkx": np.inf}


class ClosureSolver(Solver):
    """Computes the closure once; that of each higher rank is a corner of it.

    Ranks whose terminals are dense get a list of neighbouring pairs instead, on the CPU.
    """

    def __init__(self, problem: Problem, run: Run) -> None:
        super().__init__(problem, run)
        self._spanner = cast(Spanner, problem.constraint)
        self._matrix: tuple[int, Closure] | None = None
        self._lists: dict[int, Demands | None] = {}

    def solve(self, rank: int) -> np.ndarray:
        count = len(self.problem.terminals.at(rank))
        listed = self._listed(count) if count > MATRIX_TERMINALS[self.run.backend] else None
        if listed is None:
            closure = self._closure(count)
            with self.run.stage("greedy"):
                pairs = closure.greedy(count, self._spanner)
            with self.run.stage("paths"):
                return closure.paths(pairs)
        from gpusketch.backends.cpu.greedy import greedy_pairs

        self.run.used.add("cpu")
        self.run.note("Dense levels ran on the CPU, from neighbouring pairs alone.")
        with self.run.stage("greedy"):
            pairs = greedy_pairs(listed, self.run)
        with self.run.stage("paths"):
            return self._finder.paths(pairs)

    def demands(self, rank: int) -> "Demands":
        """Return what `rank` asks of a sketch. Ask for low ranks first, as they cover the rest."""
        from gpusketch.backends.cpu.demands import AllPairs

        count = len(self.problem.terminals.at(rank))
        # The same rule on every back end, so that all refine to the same sketch.
        listed = self._listed(count) if count > MATRIX_TERMINALS["cpu"] else None
        return listed or AllPairs(self._closure(count).distances(), count, self._spanner)

    def _closure(self, count: int) -> Closure:
        if self._matrix is None or self._matrix[0] < count:
            closure = compute_closure(
                self.problem.network, self.problem.terminals.vertex[:count], self.run
            )
            if self._spanner.diameter is not None:
                require_diameter(self.problem, closure.distances())
            self._matrix = count, closure
        return self._matrix[1]

    def _listed(self, count: int) -> "Demands | None":
        if not self._spanner.multiplicative:
            return None
        if count not in self._lists:
            from gpusketch.backends.cpu.demands import ListedPairs
            from gpusketch.backends.cpu.neighbours import neighbour_pairs

            with self.run.stage("closure"):
                network, terminals, _ = self._finder.contraction
                pairs = neighbour_pairs(network, terminals[:count], self.run)
            self._lists[count] = pairs and ListedPairs(pairs, count, self._spanner)
        return self._lists[count]

    @cached_property
    def _finder(self) -> "PathFinder":
        from gpusketch.backends.cpu import PathFinder

        return PathFinder(self.problem.network, self.problem.terminals.vertex, self.run)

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
