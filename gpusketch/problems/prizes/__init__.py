"""Prize-collecting Steiner trees: the tree chooses whom to serve, freely or within a budget."""

from gpusketch.problems.kind import Exact, Kind, union
from gpusketch.problems.prizes import exact
from gpusketch.problems.prizes.bound import PrizeBound
from gpusketch.problems.prizes.search import first_tree, refine
from gpusketch.problems.steiner.solve import VoronoiSolver, narrow

KIND = Kind(
    solvers={"voronoi": VoronoiSolver},
    merge=union,
    refine=refine,
    bound=PrizeBound,
    exact=Exact(exact.variable_count, exact.search),
    narrow=narrow,
    solve_jointly=first_tree,
)
