"""Subsetwise spanners and preservers: terminals keep their distances, within a limit."""

from gpusketch.problems.kind import Exact, Kind, union
from gpusketch.problems.spanner.additive import AdditiveSolver
from gpusketch.problems.spanner.bounds.level_bound import level_bound
from gpusketch.problems.spanner.exact import search as exact
from gpusketch.problems.spanner.refine import construct_spanner, refine_spanner
from gpusketch.problems.spanner.solve import ClosureSolver, narrow

KIND = Kind(
    solvers={"closure": ClosureSolver, "additive": AdditiveSolver},
    merge=union,
    refine=refine_spanner,
    bound=level_bound,
    exact=Exact(exact.variable_count, exact.search),
    narrow=narrow,
    construct=construct_spanner,
)
