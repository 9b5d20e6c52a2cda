"""One connected instance in integer ids, as the solvers take it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gpusketch.model.canonical import CanonicalGraph
from gpusketch.model.constraints import AnyConstraint
from gpusketch.model.costs import Costs
from gpusketch.model.csr import CsrGraph
from gpusketch.model.labels import plain
from gpusketch.model.terminals import Terminals

Derived = TypeVar("Derived")


class Origin(NamedTuple):
    """Where a problem's vertices and edges are in the whole graph; both arrays rise."""

    canonical: CanonicalGraph
    vertices: np.ndarray
    edges: np.ndarray


@dataclass(frozen=True, eq=False)
class Problem:
    """A connected graph with its terminals, costs and constraint.

    A solution is an int32 array `edge_level`: each edge's level index, or 0 if it is left out.
    """

    graph: CsrGraph
    terminals: Terminals
    costs: Costs
    constraint: AnyConstraint
    origin: Origin
    _derived: dict[Any, Any] = field(default_factory=dict, init=False)

    @property
    def cost_is_length(self) -> bool:
        return self.costs.uniform and np.array_equal(self.costs.base[0], self.graph.length)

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
        vertices = self.terminals.at(level_index)
        terminals = Terminals(vertices, np.ones(len(vertices), dtype=np.int32), np.arange(2))
        costs = Costs(np.arange(2.0), np.zeros(2, np.int32), self.costs.at_level(level_index)[None])
        return replace(self, terminals=terminals, costs=costs)
