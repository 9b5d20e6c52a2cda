"""Improve a forest with the searches for trees and for spanners, and keep the lighter result.

One tree through all ends suits pairs that overlap. Rerouting pair by pair, as for a spanner with no
limit, suits those that do not, and it follows arcs.
"""

import numpy as np

from gpusketch.model.job.problem import Problem
from gpusketch.problems.forest.solve import ForestParams, as_forest
from gpusketch.problems.spanner.refine import refine_spanner
from gpusketch.problems.steiner.refine import forest_within_tree
from gpusketch.runtime.run import Run


def refine_forest(problem: Problem, edge_level: np.ndarray, thorough: bool, run: Run) -> np.ndarray:
    assert problem.terminals.pairs
    options, directed = [edge_level], problem.graph.directed
    if not directed:
        with run.share_of_time(0.5):
            options.append(forest_within_tree(problem, thorough, run))
    if directed or len(problem.terminals.pairs.first) <= ForestParams.max_routed_pairs:
        options.append(as_forest(problem, refine_spanner(problem, edge_level, thorough, run)))
    return min(options, key=problem.costs.total)
