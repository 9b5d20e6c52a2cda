"""Steiner trees: each level connects its terminals, without a cycle."""

from functools import partial

from gpusketch.problems.bounds import tree_bound
from gpusketch.problems.kind import Exact, Kind
from gpusketch.problems.steiner import exact
from gpusketch.problems.steiner.acyclic import around_existing
from gpusketch.problems.steiner.merge import merge_trees
from gpusketch.problems.steiner.refine import refine_tree
from gpusketch.problems.steiner.solve import VoronoiSolver, narrow

KIND = Kind(
    solvers={"voronoi": VoronoiSolver},
    merge=lambda problem: partial(merge_trees, problem),
    refine=refine_tree,
    bound=lambda instance: partial(tree_bound, instance),
    exact=Exact(exact.variable_count, exact.search),
    narrow=narrow,
    repair=around_existing,
)
