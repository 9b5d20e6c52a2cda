"""What the coordinator asks of a single-level solver."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from gpusketch.network import distinct
from gpusketch.problem import Problem
from gpusketch.run import Run


class Solver(ABC):
    """Solves one rank of one problem at a time, and keeps whatever the ranks share."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem = problem
        self.run = run
        # Proven lower bounds on the single-level optimum by rank, in `costs.of_rank(rank)`.
        self.floors: dict[int, float] = {}

    @abstractmethod
    def solve(self, rank: int) -> np.ndarray:
        """Return the distinct ids of edges that serve the two or more terminals at `rank`."""

    @abstractmethod
    def factor(self) -> float | None:
        """Return the proven ratio to the optimum of every solution so far, or None."""


# The paper's ⊕. It takes the edges kept for higher ranks, a rank's own solution and that rank,
# and returns all of the first and enough of the second.
Merge = Callable[[np.ndarray, np.ndarray, int], np.ndarray]


def union(upper: np.ndarray, lower: np.ndarray, rank: int) -> np.ndarray:
    """The merge for any constraint that more edges cannot break."""
    return distinct(upper, lower)
