"""Run the user's own solver or constraint, which sees a NetworkX graph in the user's labels."""

from collections.abc import Callable, Hashable
from functools import cached_property
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np

from gpusketch.errors import InputError
from gpusketch.io.views import networkx_view
from gpusketch.problem import Problem
from gpusketch.run import Run
from gpusketch.solvers.protocol import Solver

_ID = "_gpusketch_edge"


class Labelled:
    """Translates one problem's terminals and edges to labels and back."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._views: dict[int, nx.Graph] = {}
        self._names: dict[int, tuple[Any, ...]] = {}

    def graph(self, rank: int) -> nx.Graph:
        """Return the frozen graph whose `cost` is that of `rank`."""
        problem, row = self._problem, int(self._problem.costs.row[rank])
        if row not in self._views:
            extra = {
                "weight": problem.network.length,
                "cost": problem.costs.of_rank(rank),
                _ID: np.arange(problem.network.edge_count),
            }
            view = networkx_view(
                problem.origin.weighted, problem.origin.edges, problem.origin.vertices, extra
            )
            for name, data in view.edges.items():
                self._names[data.pop(_ID)] = name
            self._views[row] = nx.freeze(view)
        return self._views[row]

    def terminals(self, rank: int) -> list[Hashable]:
        return [self._problem.label(vertex) for vertex in self._problem.terminals.at(rank)]

    def edge_ids(self, edges: Any, author: str) -> np.ndarray:
        """Read the edges that user code returned; of parallel ones, a bare pair is the shortest."""
        try:
            names = [
                tuple(edge) for edge in (edges.edges if isinstance(edges, nx.Graph) else edges)
            ]
        except TypeError:
            raise InputError(f"{author} must return edges or a graph; got {edges!r}") from None
        ids = set()
        for name in names:
            keyed = len(name) > 2 and isinstance(name[2], Hashable) and name[:3] in self._ids
            if not keyed and name[:2] not in self._ids:
                raise InputError(f"{author} returned {name!r}, which is not an edge of the graph")
            ids.add(self._ids[name[:3] if keyed else name[:2]])
        return np.array(sorted(ids), dtype=np.int32)

    def merge(self, upper: np.ndarray, lower: np.ndarray, rank: int) -> np.ndarray:
        """Call the constraint's own merge, and hold it to the paper's rule for one."""
        constraint: Any = self._problem.constraint
        graph = self.graph(rank)
        upper_names, lower_names = (
            [self._names[e] for e in edges.tolist()] for edges in (upper, lower)
        )
        merged = self.edge_ids(
            constraint.merge(graph, upper_names, lower_names, self.terminals(rank)), "merge"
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


class CustomSolver(Solver):
    """Calls ``function(graph, terminals, constraint)``, or else the constraint's own `solve`."""

    def __init__(self, problem: Problem, run: Run, function: Callable[..., Any] | None) -> None:
        super().__init__(problem, run)
        self._function = function
        self._labelled = Labelled(problem)
        self._factor = getattr(function or problem.constraint, "factor", None)
        if self._factor is not None and not (
            isinstance(self._factor, Real) and float(self._factor) >= 1
        ):
            raise InputError(f"a solver's factor is a number of at least 1; got {self._factor!r}")

    def solve(self, rank: int) -> np.ndarray:
        constraint: Any = self.problem.constraint
        given = self._labelled.graph(rank), self._labelled.terminals(rank)
        edges = self._function(*given, constraint) if self._function else constraint.solve(*given)
        self.run.used.add("networkx")
        return self._labelled.edge_ids(edges, "the solver")

    def factor(self) -> float | None:
        return self._factor
