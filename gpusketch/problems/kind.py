"""The record that describes a kind of constraint, and the interfaces of its parts."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from gpusketch.backends.spanners import LevelTask
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.trees import component_roots
from gpusketch.mip.contracted import ContractedProblem
from gpusketch.mip.formulation import Searched
from gpusketch.model.graph.csr import components, distinct
from gpusketch.model.job.problem import Problem
from gpusketch.runtime.errors import SketchError
from gpusketch.runtime.run import Run


class Solver(ABC):
    """The paper's single-level solver. It keeps whatever the levels of one problem share."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem = problem
        self.run = run
        # Proven lower bounds on the single-level optimum by level index, without `g`.
        self.level_bounds: dict[int, float] = {}

    @abstractmethod
    def solve(self, level_index: int) -> np.ndarray:
        """Return the distinct ids of edges that serve a level's terminals, two or more."""

    def prepare(self, level_index: int) -> LevelTask:
        """Do the part of `solve` that levels share, and return the rest. Lower levels go first."""
        return LevelTask(partial(self.solve, level_index))

    @abstractmethod
    def factor(self) -> float | None:
        """Return the proven ratio to the optimum of every solution so far, or None."""


SolverFactory = Callable[[Problem, Run], Solver]
# The paper's ⊕. It takes the edges kept for higher levels, one level's own solution and its index,
# and returns all of the first and enough of the second.
Merge = Callable[[np.ndarray, np.ndarray, int], np.ndarray]
# Takes a level index, edge costs and a budget of arcs, and bounds that level's cost from below.
LevelBound = Callable[[int, np.ndarray, float], float]


class JointBound(ABC):
    """A `LevelBound` that can also bound the whole cost, which takes longer."""

    @abstractmethod
    def __call__(self, level_index: int, cost: np.ndarray, budget: float) -> float: ...

    @abstractmethod
    def on_all_levels(self, known: float, effort: float, run: Run) -> float:
        """Return a bound of at least the `known` one, for `effort` times the usual work."""


def require_joined(problem: Problem, edges: np.ndarray, level_index: int) -> None:
    """Refuse a solver's answer that leaves terminals apart, on which a kernel might never end."""
    vertices, pairs = problem.terminals.at(level_index), problem.terminals.pairs
    first, second = np.zeros(len(vertices), np.int32), np.arange(len(vertices))
    if pairs is not None:
        first, second = pairs.at(level_index)
    component = component_roots(problem.graph, edges, vertices)
    if problem.graph.directed and pairs is None:
        level = TerminalGraph.within(problem.graph, edges, vertices)
        component = components(level.graph, strong=True)[level.terminals]
    if (apart := component[first] != component[second]).any():
        one, other = (problem.label(vertices[ends[apart.argmax()]]) for ends in (first, second))
        raise SketchError(
            f"the solver's edges do not meet the constraint: level "
            f"{problem.terminals.levels[level_index]}: no path joins {one!r} and {other!r}"
        )


def union(problem: Problem) -> Merge:
    """The merge for any constraint that more edges cannot break."""
    return lambda upper, lower, level_index: distinct(upper, lower)


class Exact(NamedTuple):
    """An exact method: the size of its program, and a search from a solution of known cost."""

    variable_count: Callable[[ContractedProblem], float]  # 0 if it needs no program
    search: Callable[[ContractedProblem, np.ndarray, float, Run], Searched]


@dataclass(frozen=True)
class Kind:
    """All that is special to one kind of constraint. None says that it has no such part."""

    solvers: Mapping[str, SolverFactory]  # the first is the default
    merge: Callable[[Problem], Merge]
    refine: Callable[[Problem, np.ndarray, bool, Run], np.ndarray] | None  # True is thorough
    bound: Callable[[ContractedProblem], LevelBound] | None
    exact: Exact | None
    # Makes valid what merging, or the edges that exist, have spoiled.
    repair: Callable[[Problem, np.ndarray], np.ndarray] = field(default=lambda _, levels: levels)
    connects: bool = True  # whether every valid level joins its terminals
    # Returns the part of a problem that the default solver and refinement need to see.
    narrow: Callable[[Problem, Run], Problem] = field(default=lambda problem, _: problem)
    # Does what a fast `refine` would, but from nothing, so that it need not wait for the solver.
    construct: Callable[[Problem, Run], np.ndarray | None] | None = None
    # Takes the place of the paper's method, where the levels cannot be solved apart.
    solve_jointly: Callable[[Problem, Run], np.ndarray] | None = None

    @property
    def default_solver(self) -> SolverFactory:
        return next(iter(self.solvers.values()))

    def refined(
        self, problem: Problem, edge_level: np.ndarray, thorough: bool, run: Run
    ) -> np.ndarray:
        """Return a valid solution that costs no more than the given one, so its guarantee holds."""
        if self.refine is None:
            run.note("Refinement applies to the built-in constraints only.")
            return edge_level
        try:
            better = self.repair(problem, self.refine(problem, edge_level, thorough, run))
        except MemoryError as error:  # the sketch in hand is still worth having
            run.note(f"Refinement was left out, for lack of memory: {error}.")
            return edge_level
        return min(better, edge_level, key=problem.total)
