"""The registry of the kinds of constraint. Each has a folder, whose `KIND` lists its parts."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from gpusketch.model.job import constraints
from gpusketch.model.job.job import Request
from gpusketch.model.job.pairs import Pairs
from gpusketch.model.job.problem import Problem
from gpusketch.problems import connectivity, custom, forest, prizes, spanner, steiner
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

# Where the pairs to serve are listed, as they also are from a root, this takes over.
LISTED_KINDS: dict[type, Kind] = {constraints.SteinerTree: forest.KIND}

SolverChoice = str | Callable[..., Iterable[Any]]


def kind_of(problem: Problem) -> Kind:
    if problem.prizes:
        return prizes.KIND
    return _kind(problem.constraint, problem.terminals.pairs is not None)


def _kind(constraint: constraints.AnyConstraint, listed: bool) -> Kind:
    kind = constraints.constraint_type(constraint)
    return LISTED_KINDS[kind] if listed and kind in LISTED_KINDS else KINDS[kind]


def solver_class(request: Request, solver: SolverChoice) -> SolverFactory:
    """Return what builds the single-level solver that `solver` names or is."""
    constraint, listed = request.constraint, isinstance(request.terminals, Pairs)
    if (listed or request.directed) and (callable(solver) or solver == "additive"):
        raise InputError(f"solver={solver!r} is not supported with direction or listed pairs")
    if callable(solver):
        return partial(CustomSolver, function=solver)
    kind = _kind(constraint, listed or (request.directed and hasattr(constraint, "root")))
    named = {"auto": kind.default_solver, **kind.solvers}
    if kind.exact:
        named["exact"] = partial(ExactSolver, kind)
    if not isinstance(solver, str) or solver not in named:
        *first, last = [*map(repr, named), *["a function"] * (not (listed or request.directed))]
        choices = f"{', '.join(first)} or {last}"
        raise InputError(f"solver for {constraint!r} must be {choices}; got {solver!r}")
    return named[solver]
