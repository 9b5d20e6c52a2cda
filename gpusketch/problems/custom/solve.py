"""Run the user's own solver or constraint, which sees a NetworkX graph in the user's labels."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from gpusketch.model.graph.networkx_view import networkx_view
from gpusketch.model.job.problem import Problem
from gpusketch.problems.kind import Merge, Solver, union
from gpusketch.runtime.errors import InputError
from gpusketch.runtime.run import Run

if TYPE_CHECKING:
    import networkx as nx

_ID = "_gpusketch_edge"


class Labelled:
    """Translates one problem's terminals and edges to labels and back."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._views: dict[int, nx.Graph] = {}
        self._names: dict[int, tuple[Any, ...]] = {}

    def graph(self, level_index: int) -> nx.Graph:
        """Return the frozen graph whose `cost` is that of `level_index`."""
        problem, row = self._problem, int(self._problem.costs.row[level_index])
        if row not in self._views:
            extra = {
                "weight": problem.graph.length,
                "cost": problem.costs.at_level(level_index),
                _ID: np.arange(problem.graph.edge_count),
            }
            canonical, vertices, edges = problem.origin
            view = networkx_view(canonical, edges, vertices, extra, frozen=True)
            for name, data in view.edges.items():
                self._names[data.pop(_ID)] = name
            self._views[row] = view
        return self._views[row]

    def terminals(self, level_index: int) -> list[Hashable]:
        return [self._problem.label(vertex) for vertex in self._problem.terminals.at(level_index)]

    def edge_ids(self, edges: Any, author: str) -> np.ndarray:
        """Read the edges that user code returned; of parallel ones, a bare pair is the shortest."""
        try:
            names = [tuple(edge) for edge in (getattr(edges, "edges", edges))]
        except TypeError:
            raise InputError(f"{author} must return edges or a graph; got {edges!r}") from None
        ids = set()
        for name in names:
            keyed = len(name) > 2 and isinstance(name[2], Hashable) and name[:3] in self._ids
            if not keyed and name[:2] not in self._ids:
                raise InputError(f"{author} returned {name!r}, which is not an edge of the graph")
            ids.add(self._ids[name[:3] if keyed else name[:2]])
        return np.array(sorted(ids), dtype=np.int32)

    def merge(self, upper: np.ndarray, lower: np.ndarray, level_index: int) -> np.ndarray:
        """Call the constraint's own merge, and check that it follows the paper's rule."""
        constraint: Any = self._problem.constraint
        graph = self.graph(level_index)
        names = ([self._names[edge] for edge in edges.tolist()] for edges in (upper, lower))
        merged = self.edge_ids(
            constraint.merge(graph, *names, self.terminals(level_index)), "merge"
        )
        dropped = np.setdiff1d(upper, merged)
        if len(dropped):
            raise InputError(
                f"merge must keep the higher levels, but dropped {self._names[dropped[0]]!r}"
            )
        foreign = np.setdiff1d(merged, np.append(upper, lower))
        if len(foreign):
            raise InputError(
                f"merge may only choose among its edges, but added {self._names[foreign[0]]!r}"
            )
        return merged

    @cached_property
    def _ids(self) -> dict[tuple[Any, ...], int]:
        ids = {}
        for edge, (u, v, *key) in sorted(self._names.items(), reverse=True):
            ids[u, v] = ids[v, u] = ids[u, v, *key] = ids[v, u, *key] = edge
        return ids


def own_merge(problem: Problem) -> Merge:
    return Labelled(problem).merge if hasattr(problem.constraint, "merge") else union(problem)


class CustomSolver(Solver):
    """Calls ``function(graph, terminals, constraint)``, or else the constraint's own `solve`."""

    def __init__(
        self, problem: Problem, run: Run, function: Callable[..., Any] | None = None
    ) -> None:
        super().__init__(problem, run)
        self._function = function
        self._labelled = Labelled(problem)
        factor = self._factor = getattr(function or problem.constraint, "factor", None)
        if factor is not None and not (isinstance(factor, Real) and float(factor) >= 1):
            raise InputError(f"a solver's factor is a number of at least 1; got {self._factor!r}")

    def solve(self, level_index: int) -> np.ndarray:
        constraint: Any = self.problem.constraint_at(level_index)
        given = self._labelled.graph(level_index), self._labelled.terminals(level_index)
        edges = self._function(*given, constraint) if self._function else constraint.solve(*given)
        self.run.used.add("networkx")
        return self._labelled.edge_ids(edges, "the solver")

    def factor(self) -> float | None:
        return self._factor
