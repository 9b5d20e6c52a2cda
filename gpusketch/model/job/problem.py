"""One connected instance in integer ids, as the solvers take it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gpusketch.model.graph.canonical import CanonicalGraph
from gpusketch.model.graph.csr import CsrGraph, subgraph_of
from gpusketch.model.graph.labels import plain
from gpusketch.model.job.constraints import AnyConstraint, Graded
from gpusketch.model.job.costs import Costs
from gpusketch.model.job.prizes import Prizes
from gpusketch.model.job.terminals import ListedPairs, Terminals

Derived = TypeVar("Derived")


class Origin(NamedTuple):
    """Where a problem's vertices and edges are in the whole graph; both arrays rise."""

    canonical: CanonicalGraph
    vertices: np.ndarray
    edges: np.ndarray


@dataclass(frozen=True, eq=False)
class Problem:
    """A connected graph with its terminals, costs and constraint.

    With prizes the graph may have several components, for the tree to choose among.
    A solution is an int32 array `edge_level`: each edge's level index, or 0 if it is left out.
    """

    graph: CsrGraph
    terminals: Terminals
    costs: Costs
    constraint: AnyConstraint
    origin: Origin
    built: np.ndarray | None = None  # the user's level at which each edge exists already, or 0
    prizes: Prizes | None = None
    _derived: dict[Any, Any] = field(default_factory=dict, init=False)

    @cached_property
    def cost_is_length(self) -> bool:
        return self.costs.uniform and np.array_equal(self.costs.base[0], self.graph.length)

    @cached_property
    def has_exact_sums(self) -> bool:
        return self.graph.has_exact_sums

    @property
    def built_index(self) -> np.ndarray:
        """The level index up to which each edge is in the sketch anyway."""
        if self.built is None:
            return np.zeros(self.graph.edge_count, np.int32)
        return (np.searchsorted(self.terminals.levels, self.built, "right") - 1).astype(np.int32)

    def total(self, edge_level: np.ndarray) -> float:
        """Return what is minimised: a solution's cost, unless there are prizes."""
        cost = self.costs.total(edge_level)
        if self.prizes is None:
            return cost
        return self.prizes.total(cost, float(self.prizes.value[~self.served(edge_level)].sum()))

    def served(self, edge_level: np.ndarray) -> np.ndarray:
        assert self.prizes
        return self.prizes.served(self.graph, self.terminals, edge_level, self.built_index)

    def constraint_at(self, level_index: int) -> AnyConstraint:
        if not isinstance(self.constraint, Graded):
            return self.constraint
        return self.constraint.at(int(self.terminals.levels[level_index]))

    def changes(self) -> list[int]:
        """Return the level indices whose constraint differs from that of the level below."""
        if not isinstance(self.constraint, Graded):
            return []
        indices = range(2, self.terminals.top + 1)
        return [i for i in indices if self.constraint_at(i) != self.constraint_at(i - 1)]

    def with_constraint(self, constraint: AnyConstraint) -> "Problem":
        """Return the problem under another constraint. The two share their distances."""
        return self._sharing(replace(self, constraint=constraint))

    def with_prizes(self, prizes: Prizes) -> "Problem":
        return self._sharing(replace(self, prizes=prizes))

    def _sharing(self, other: "Problem") -> "Problem":
        object.__setattr__(other, "_derived", self._derived)
        return other

    def within(self, edges: np.ndarray) -> "Problem":
        """Return the problem on the rising `edges` alone, which must join the terminals."""
        graph, vertices = subgraph_of(self.graph, edges, self.terminals.vertex)
        vertex = np.searchsorted(vertices, self.terminals.vertex).astype(np.int32)
        canonical, all_vertices, all_edges = self.origin
        return Problem(
            graph,
            self.terminals._replace(vertex=vertex),
            self.costs.of_edges(edges),
            self.constraint,
            Origin(canonical, all_vertices[vertices], all_edges[edges]),
            None if self.built is None else self.built[edges],
            self.prizes,
        )

    def widened(self, narrow: "Problem", edge_level: np.ndarray) -> np.ndarray:
        """Return a solution of this problem, from one of a problem `within` it."""
        if narrow.graph is self.graph:
            return edge_level
        kept, wide = np.flatnonzero(edge_level), np.zeros(self.graph.edge_count, np.int32)
        wide[np.searchsorted(self.origin.edges, narrow.origin.edges[kept])] = edge_level[kept]
        return wide

    def label(self, vertex: int) -> Hashable:
        """Return a vertex's label, for a message."""
        return plain(self.origin.canonical.graph.labels[self.origin.vertices[vertex]])

    def shared(self, build: Callable[..., Derived], *arguments: Any) -> Derived:
        """Return ``build(*arguments)``, made once for all stages that work on this problem."""
        if build not in self._derived:
            self._derived[build] = build(*arguments)
        return self._derived[build]

    def release(self, keep: object) -> None:
        """Free what the stages shared, such as a distance matrix, except what `keep` built."""
        for build in set(self._derived) - {keep}:
            del self._derived[build]

    def single_level(self, level_index: int) -> "Problem":
        """Return the problem of serving one level alone, without `g`."""
        vertices, pairs = self.terminals.at(level_index), self.terminals.pairs
        if pairs is not None:
            first, second = pairs.at(level_index)
            pairs = ListedPairs(first, second, np.ones(len(first), np.int32))
        terminals = Terminals(vertices, np.ones(len(vertices), np.int32), np.arange(2), pairs)
        costs = Costs(np.arange(2.0), np.zeros(2, np.int32), self.costs.at_level(level_index)[None])
        return Problem(self.graph, terminals, costs, self.constraint_at(level_index), self.origin)
