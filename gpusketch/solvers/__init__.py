"""Which single-level solver and which merge go with a constraint. Solvers load when first used."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from gpusketch.constraints import BUILT_IN, AnyConstraint, KConnected, Spanner, SteinerTree
from gpusketch.errors import InputError
from gpusketch.problem import Problem
from gpusketch.run import Run
from gpusketch.solvers.protocol import Merge, Solver, union

# Each name is also a module here. The first for a constraint is what "auto" takes.
_SOLVERS: dict[type, dict[str, str]] = {
    Spanner: {"closure": "ClosureSolver", "exact": "ExactSolver", "additive": "AdditiveSolver"},
    SteinerTree: {"voronoi": "VoronoiSolver", "exact": "ExactSolver"},
    KConnected: {"flow": "FlowSolver", "exact": "ExactSolver"},
}


def solver_class(constraint: AnyConstraint, solver: Any) -> Callable[[Problem, Run], Solver]:
    """Return what builds the solver that `solver` names or is."""
    named = next((names for kind, names in _SOLVERS.items() if isinstance(constraint, kind)), {})
    if callable(solver) or (solver == "auto" and not named):
        from gpusketch.solvers.custom import CustomSolver

        return partial(CustomSolver, function=solver if callable(solver) else None)
    name = next(iter(named)) if solver == "auto" else solver
    if not isinstance(name, str) or name not in named:
        choices = ", ".join(map(repr, ["auto", *named]))
        raise InputError(
            f"solver for {constraint!r} must be {choices} or a function; got {solver!r}"
        )
    return getattr(import_module(f"{__name__}.{name}"), named[name])


def merge_for(problem: Problem) -> Merge:
    """Return the paper's ⊕ for the problem's constraint."""
    if isinstance(problem.constraint, SteinerTree):
        from gpusketch.solvers.trees import merge_trees

        return partial(merge_trees, problem)
    if not isinstance(problem.constraint, BUILT_IN) and hasattr(problem.constraint, "merge"):
        from gpusketch.solvers.custom import Labelled

        return Labelled(problem).merge
    return union
