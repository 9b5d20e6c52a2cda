"""What to solve, as the user states it (`Request`) and after reading (`Job`); and its solution."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.model.aliases import GraphLike, TerminalsLike
from gpusketch.model.canonical import canonical_form
from gpusketch.model.constraints import AnyConstraint, constraint_type
from gpusketch.model.costs import CostNames, Costs, LevelCost, build_costs, cost_names
from gpusketch.model.csr import subgraph_of
from gpusketch.model.edge_lengths import Weight, WeightChoice
from gpusketch.model.graph import Graph
from gpusketch.model.labels import plain
from gpusketch.model.problem import Origin, Problem
from gpusketch.model.terminals import Terminals
from gpusketch.runtime.errors import InfeasibleError, InputError, require_choice


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of `sketch` that define the problem, as against the method of solving it."""

    graph: GraphLike
    terminals: TerminalsLike
    constraint: AnyConstraint
    weight: WeightChoice = "auto"
    cost: CostNames = None
    level_cost: LevelCost = "linear"
    disconnected: str = "raise"
    strength: Hashable = None
    missing: str = "raise"

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "Request":
        """Take from a public function's arguments those that are fields here."""
        return cls(**{x.name: arguments[x.name] for x in fields(cls) if x.name in arguments})

    def __post_init__(self) -> None:
        constraint_type(self.constraint)
        require_choice("disconnected", self.disconnected, ("raise", "separate"))
        require_choice("missing", self.missing, ("raise", "skip"))
        table: Any = self.graph
        values: Any = self.weight
        paired = isinstance(table, pd.DataFrame) and isinstance(values, pd.Series)
        if paired and len(table) == len(values) and not table.index.equals(values.index):
            raise InputError(
                "weight is a Series whose index is not the table's; align it with "
                "weight.reindex(table.index), or pass weight.to_numpy() to go by position"
            )


class Job:
    """A request whose graph and terminals have been read. It may span several components."""

    def __init__(self, request: Request, graph: Graph, terminals: Terminals) -> None:
        self.request = replace(request, graph=graph, terminals=None)  # the originals may be large
        self.graph, self.terminals, self.constraint = graph, terminals, request.constraint
        self.notes: list[str] = []  # what the readers decided
        self.levels: list[int] = terminals.levels[1:].tolist()
        names = cost_names(request.cost, self.levels)
        weight = Weight.of(graph, request.weight, request.strength, names)
        self.canonical = canonical_form(graph, weight, names)

    @cached_property
    def costs(self) -> Costs:
        return build_costs(self.canonical, self.request.cost, self.request.level_cost, self.levels)

    def require_connected(self, apart: np.ndarray | None = None) -> None:
        """Refuse terminals in several components, unless the request allows that.

        `apart` marks those that no path joins to the first, where the caller knows them already.
        """
        if self.request.disconnected == "separate":
            return
        vertices = self.terminals.vertex
        if apart is None:
            apart = self.canonical.component[vertices] != self.canonical.component[vertices[0]]
        if apart.any():
            first, other = (plain(self.graph.labels[vertices[i]]) for i in (0, apart.argmax()))
            raise InfeasibleError(
                f"terminals {first!r} and {other!r} are in different components; to take each "
                'component by itself, pass disconnected="separate" (--disconnected separate)'
            )

    def lone_terminals(self) -> list[Hashable]:
        """Return the terminals that have no other in their component, if there are others."""
        home = self.canonical.component[self.terminals.vertex]
        alone = (np.bincount(home)[home] == 1) & (len(home) > 1)
        return self.graph.labels[self.terminals.vertex[alone]].tolist()

    def problems(self) -> list[Problem]:
        """Return a problem for each component that holds two terminals or more."""
        canonical, terminals, costs = self.canonical, self.terminals, self.costs
        self.require_connected()
        home = canonical.component[terminals.vertex]
        edges_of, problems = _members(canonical.component[canonical.csr.tail], home), []
        for component, members in _members(home, home).items():
            if len(members) < 2:
                continue
            edges, vertex = edges_of[component], terminals.vertex[members]
            if canonical.component.any():
                csr, vertices = subgraph_of(canonical.csr, edges, vertex)
            else:
                csr, vertices = canonical.csr, np.arange(self.graph.vertex_count)
            levels = terminals.levels[terminals.level_index[members]]
            own = Terminals.of(np.searchsorted(vertices, vertex), levels)
            in_use = np.searchsorted(terminals.levels, own.levels)
            own_costs = Costs(costs.scale[in_use], costs.row[in_use], costs.base).of_edges(edges)
            origin = Origin(canonical, vertices, edges)
            problems.append(Problem(csr, own, own_costs, self.constraint, origin))
        return problems


class Solution:
    """`edges` has the ids of the kept edges from the top level down, and `levels` their levels."""

    def __init__(self, job: Job, edge_level: np.ndarray) -> None:
        kept = np.flatnonzero(edge_level)
        self.job, self.edges = job, kept[np.argsort(-edge_level[kept], kind="stable")]
        self.levels = job.terminals.levels[edge_level[self.edges]]
        self._costs = job.costs.base[job.costs.row[edge_level[self.edges]], self.edges]

    def table(self) -> pd.DataFrame:
        graph, canonical = self.job.graph, self.job.canonical
        source, target = (graph.labels[ends] for ends in canonical.ends(self.edges))
        weight = canonical.csr.length[self.edges]
        columns = {"source": source, "target": target, "level": self.levels, "weight": weight}
        if canonical.cost_names:
            columns["cost"] = self._costs
        if graph.keys is not None:
            columns["key"] = graph.keys[canonical.rows[self.edges]]
        return pd.DataFrame(columns)


def _members(component: np.ndarray, wanted: np.ndarray) -> dict[int, np.ndarray]:
    """Return the positions in `component` of each number that is `wanted`."""
    numbers = np.unique(wanted)
    if len(numbers) == 1:
        return {int(numbers[0]): np.flatnonzero(component == numbers[0])}
    order = np.argsort(component, kind="stable")
    starts, stops = (np.searchsorted(component[order], numbers, side) for side in ("left", "right"))
    return {
        int(n): order[start:stop] for n, start, stop in zip(numbers, starts, stops, strict=True)
    }
