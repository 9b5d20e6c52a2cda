"""A user's own constraint. It need not even connect its terminals, so no bound is claimed."""

from gpusketch.problems.custom.solve import CustomSolver, own_merge
from gpusketch.problems.kind import Kind

KIND = Kind(
    solvers={"auto": CustomSolver},
    merge=own_merge,
    refine=None,
    bound=None,
    exact=None,
    connects=False,
)
