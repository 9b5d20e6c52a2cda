"""The paper's oracle: a single-level solution of least cost."""

from dataclasses import replace

import numpy as np

from gpusketch.costs import Costs
from gpusketch.exact import optimize, require_tractable
from gpusketch.problem import Problem
from gpusketch.refine import refined
from gpusketch.run import Run
from gpusketch.solvers import solver_class
from gpusketch.solvers.protocol import Solver
from gpusketch.terminals import Terminals


class ExactSolver(Solver):
    """Improves the heuristic's answer until it is proven the best, or time is up."""

    def __init__(self, problem: Problem, run: Run) -> None:
        super().__init__(problem, run)
        require_tractable(self._single_level(1), run)
        self._ratios = [1.0]

    def solve(self, rank: int) -> np.ndarray:
        single = self._single_level(rank)
        grade = np.zeros(single.network.edge_count, dtype=np.int32)
        heuristic = solver_class(single.constraint, "auto")(single, self.run)
        grade[heuristic.solve(1)] = 1
        if not self.run.expired:
            grade = refined(single, grade, heuristic, "fast", self.run)
        with self.run.stage("exact"):
            grade, floor = optimize(single, grade, self.run)
        self.floors[rank], cost = floor, single.costs.total(grade)
        if cost > floor:
            self._ratios.append(cost / floor if floor else np.inf)
        return np.flatnonzero(grade).astype(np.int32)

    def factor(self) -> float | None:
        return max(self._ratios) if max(self._ratios) < np.inf else None

    def _single_level(self, rank: int) -> Problem:
        vertices = self.problem.terminals.at(rank)
        terminals = Terminals(vertices, np.ones(len(vertices), dtype=np.int32), np.arange(2))
        base = self.problem.costs.of_rank(rank)[np.newaxis]
        costs = Costs(np.arange(2.0), np.zeros(2, dtype=np.int32), base)
        return replace(self.problem, terminals=terminals, costs=costs)
