"""Trees for listed pairs: Steiner forests, and directed trees, whose pairs start at the root."""

from functools import partial

from gpusketch.problems.bounds import tree_bound
from gpusketch.problems.forest import exact
from gpusketch.problems.forest.refine import refine_forest
from gpusketch.problems.forest.solve import PathsSolver, as_forest, narrow
from gpusketch.problems.kind import Exact, Kind, union
from gpusketch.problems.spanner.exact.search import variable_count

KIND = Kind(
    solvers={"paths": PathsSolver},
    merge=union,
    refine=refine_forest,
    bound=lambda instance: partial(tree_bound, instance),
    exact=Exact(variable_count, exact.search),
    narrow=narrow,
    repair=as_forest,
)
