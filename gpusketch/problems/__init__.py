"""The registry of the kinds of constraint. Each has a folder, whose `KIND` lists its parts."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from gpusketch.model import constraints
from gpusketch.problems import connectivity, custom, spanner, steiner
from gpusketch.problems.custom.solve import CustomSolver
from gpusketch.problems.exact import ExactSolver
from gpusketch.problems.kind import Kind, SolverFactory
from gpusketch.runtime.errors import InputError

KINDS: dict[type, Kind] = {
    constraints.Spanner: spanner.KIND,
    constraints.SteinerTree: steiner.KIND,
    constraints.KConnected: connectivity.KIND,
    constraints.Constraint: custom.KIND,
}

SolverChoice = str | Callable[..., Iterable[Any]]


def kind_of(constraint: constraints.AnyConstraint) -> Kind:
    return KINDS[constraints.constraint_type(constraint)]


def solver_class(constraint: constraints.AnyConstraint, solver: SolverChoice) -> SolverFactory:
    """Return what builds the single-level solver that `solver` names or is."""
    if callable(solver):
        return partial(CustomSolver, function=solver)
    kind = kind_of(constraint)
    named = {"auto": kind.default_solver, **kind.solvers}
    if kind.exact:
        named["exact"] = partial(ExactSolver, kind)
    if not isinstance(solver, str) or solver not in named:
        choices = ", ".join(map(repr, named))
        raise InputError(
            f"solver for {constraint!r} must be {choices} or a function; got {solver!r}"
        )
    return named[solver]
