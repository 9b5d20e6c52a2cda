"""k-connected sketches: every two terminals have `k` paths that share no vertex, or no edge."""

from functools import partial

from gpusketch.problems.connectivity import exact
from gpusketch.problems.connectivity.bound import level_bound
from gpusketch.problems.connectivity.refine import refine_connectivity
from gpusketch.problems.connectivity.solve import FlowSolver
from gpusketch.problems.kind import Exact, Kind, union

KIND = Kind(
    solvers={"flow": FlowSolver},
    merge=union,
    refine=refine_connectivity,
    bound=lambda instance: partial(level_bound, instance),
    exact=Exact(exact.variable_count, exact.search),
)
