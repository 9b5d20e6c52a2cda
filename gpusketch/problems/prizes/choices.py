"""Choose a tree by spanning many terminals with a forest, and keeping its best part."""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.contraction import Contraction
from gpusketch.kernels.trees import Preorder, preorder, spanning_forest
from gpusketch.model.job.problem import Problem
from gpusketch.problems.prizes.growth import grown_forest
from gpusketch.problems.prizes.knapsack import Knapsack, best_subtree
from gpusketch.problems.steiner.solve import voronoi_tree
from gpusketch.runtime.run import Run

_NO_EDGES = np.zeros(0, np.int32)


class ChoiceParams:
    offers = 10**6  # in a knapsack, about; more fill a budget more exactly
    min_buckets, max_buckets = 12, 400
    halvings = 12  # in the search for the rate at which a budget is spent


class Choice(NamedTuple):
    edge_level: np.ndarray
    served: np.ndarray  # by terminal
    cost: float
    lost: float

    @property
    def edges(self) -> np.ndarray:
        return np.flatnonzero(self.edge_level)


class Chooser:
    """A problem with prizes on its contracted graph, with levels and prizes by vertex."""

    def __init__(self, problem: Problem, contraction: Contraction, run: Run) -> None:
        assert problem.prizes
        self.prizes, self.contraction, self.run = problem.prizes, contraction, run
        self.graph, self.terminals, _ = contraction
        self.costs = contraction.costs(problem.costs)
        self.level_index = np.zeros(self.graph.vertex_count, np.int32)
        self.level_index[self.terminals] = problem.terminals.level_index
        self.prize = np.zeros(self.graph.vertex_count)
        self.prize[self.terminals] = self.prizes.value
        # Moats cover the edges' costs on the lowest level, and prizes shrink to match.
        self._level_one_cost = self.costs.scale[1] * self.costs.at_level(1)
        sums = self.costs.scale * self.costs.base.sum(axis=1)[self.costs.row]
        self._level_one_share = (
            sums[1] / np.maximum(sums, sums[1]) if sums[1] else np.ones(len(sums))
        )
        built = np.zeros(problem.graph.edge_count) if problem.built is None else problem.built
        self.built = np.flatnonzero(contraction.restrict((built > 0).astype(np.int32)))

    def rank(self, choice: Choice) -> tuple[float, float]:
        return self.prizes.total(choice.cost, choice.lost), choice.cost

    def anchor(self, served: np.ndarray) -> int:
        """Return the vertex of the highest among some terminals."""
        return int(self.terminals[served.argmax()])

    def levels_of(self, served: np.ndarray) -> np.ndarray:
        """Return the level index of each vertex that is a `served` terminal, and 0 for others."""
        level_index = self.level_index.copy()
        level_index[self.terminals[~served]] = 0
        return level_index

    def tree(self, forest: Preorder, served: np.ndarray) -> Choice:
        """Return the part of a forest that the `served` terminals, all in one tree, need."""
        level = forest.levels_between(self.levels_of(served)[forest.vertex])
        edge_level = np.zeros(self.graph.edge_count, np.int32)
        edge_level[forest.edge[level > 0]] = level[level > 0]
        return self.choice(edge_level, served)

    def choice(self, edge_level: np.ndarray, served: np.ndarray) -> Choice:
        lost = float(self.prizes.value[~served].sum())
        return Choice(edge_level, served, self.costs.total(edge_level), lost)

    def of_solution(self, problem: Problem, edge_level: np.ndarray) -> Choice:
        kept, served = self.contraction.restrict(edge_level), problem.served(edge_level)
        return self.tree(self.forest(np.flatnonzero(kept), self.anchor(served)), served)

    def through_all(self, tree: Choice | None = None) -> Preorder:
        """Return `tree`, if there is one, extended to every terminal with a prize."""
        edges, first = (tree.edges, tree.served) if tree else (_NO_EDGES, self.prizes.required)
        wanted = (self.prizes.value > 0) | (self.terminals == self.anchor(first))
        return self.forest(self.extended(edges, wanted), self.anchor(first))

    def spanning(self, wanted: np.ndarray) -> np.ndarray:
        """Return edges that join the `wanted` terminals, from the top level down."""
        edges, own = _NO_EDGES, self.level_index[self.terminals]
        for level_index in np.unique(own[wanted])[::-1].tolist():
            edges = self.extended(edges, wanted & (own >= level_index), level_index)
        return edges

    def extended(self, edges: np.ndarray, wanted: np.ndarray, level_index: int = 1) -> np.ndarray:
        """Return `edges`, and after them Mehlhorn's tree from them to the `wanted` terminals."""
        cost = self.costs.at_level(level_index).copy()
        cost[edges] = 0
        sources = np.union1d(self.terminals[wanted], self.graph.tail[edges])
        return np.append(edges, voronoi_tree(self.graph.with_lengths(cost), sources, self.run))

    def grown(self, tree: Choice, rate: float | np.ndarray) -> Preorder:
        """Return `tree`, and the forest that the other terminals' prizes pay for at this `rate`."""
        edges, prize = tree.edges, np.zeros_like(self.prize)
        own = self.level_index[self.terminals]
        prize[self.terminals] = rate * self.prizes.value * self._level_one_share[own]
        home = np.concatenate(
            [self.terminals[tree.served], self.graph.tail[edges], self.graph.head[edges]]
        )
        more = grown_forest(self.graph, self._level_one_cost, prize, home)
        edges = edges[np.argsort(-tree.edge_level[edges], kind="stable")]
        return self.forest(np.append(edges, more), self.anchor(tree.served))

    def forest(self, edges: np.ndarray, root: int) -> Preorder:
        """Keep the existing edges, and then those of `edges` that close no cycle, in order."""
        graph, edges = self.graph, np.append(self.built, edges)
        edges = edges[spanning_forest(graph.vertex_count, graph.tail[edges], graph.head[edges])]
        return preorder(graph, edges, np.append(root, self.terminals))

    def pruned(self, forest: Preorder, rate: float, budget: float = np.inf) -> Choice:
        """Return the best subtree at this `rate`, or else the one that loses least within `budget`.

        If none fits, it is the one that serves only those who must be served.
        """
        share = ChoiceParams.offers // (len(forest.vertex) * (len(self.costs.scale) - 1) ** 2)
        buckets = int(np.clip(share, ChoiceParams.min_buckets, ChoiceParams.max_buckets))
        rules = Knapsack(float(rate), float(budget), buckets if budget < np.inf else 1)
        own, level = self.level_index[forest.vertex], np.zeros_like(self.level_index)
        level[forest.vertex] = best_subtree(
            forest, self.costs, own, self.prize[forest.vertex], rules
        )
        served = (level >= self.level_index)[self.terminals]
        if not served.any():
            served = self.prizes.required.copy()
            served[served.argmax()] = True
        return self.tree(forest, served)

    def best(self, forest: Preorder, rate: float) -> Choice:
        """Return the best subtree for the problem's own aim."""
        return self.pruned(forest, rate, self.prizes.limit)

    def rate(self, forest: Preorder) -> float:
        """Return the cost that a unit of prize is worth: 1, or what fills the budget."""
        prize, edge = self.prize[forest.vertex], np.maximum(forest.edge, 0)
        optional = prize[(prize > 0) & (prize < np.inf)]
        if self.prizes.budget is None or not len(optional) or not self.graph.edge_count:
            return 1.0
        cost = self.costs.scale[:, None] * self.costs.base[:, edge][self.costs.row]
        if not (cost := cost * (forest.edge >= 0)).any():
            return 1.0
        low, high = np.log([cost[cost > 0].min() / optional.sum(), cost.sum() / optional.min()])
        own, place = self.level_index[forest.vertex], np.arange(len(edge))
        for _ in range(ChoiceParams.halvings):
            middle = (low + high) / 2
            level = best_subtree(forest, self.costs, own, prize, Knapsack(float(np.exp(middle))))
            spent = cost[level * (level[forest.parent] > 0), place].sum()
            low, high = (middle, high) if spent <= self.prizes.budget else (low, middle)
        return float(np.exp(low))
