"""What to solve: as the user states it (`Request`), and after reading (`Job`)."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.model.aliases import GraphLike
from gpusketch.model.graph.arcs import InputEdges, one_way_name
from gpusketch.model.graph.canonical import canonical_form
from gpusketch.model.graph.csr import (
    build_csr,
    components,
    distinct,
    group_by,
    have_path,
    pair_key,
    subgraph_of,
)
from gpusketch.model.graph.edge_lengths import Weight, WeightChoice
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import plain, quoted
from gpusketch.model.job.constraints import (
    AnyConstraint,
    Graded,
    Spanner,
    SteinerTree,
    UnknownConstraint,
    constraint_type,
    require_number,
)
from gpusketch.model.job.costs import CostNames, LevelCost, cost_columns
from gpusketch.model.job.existing import built_levels
from gpusketch.model.job.objective import Objective
from gpusketch.model.job.pairs import DemandsLike, Pairs
from gpusketch.model.job.prizes import AmountsLike, Prizes
from gpusketch.model.job.problem import Origin, Problem
from gpusketch.model.job.terminals import Terminals
from gpusketch.runtime.errors import InfeasibleError, InputError, require_choice


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of `sketch` that define the problem, as against the method of solving it."""

    graph: GraphLike
    terminals: DemandsLike
    constraint: AnyConstraint
    weight: WeightChoice = "auto"
    cost: CostNames = None
    level_cost: LevelCost = "linear"
    disconnected: str = "raise"
    strength: Hashable = None
    missing: str = "raise"
    directed: bool = False
    existing: Any = None  # after reading: None, a column's name, or a `Graph` of edges
    connectors: bool = False
    prize: AmountsLike = None
    budget: float | None = None
    load: AmountsLike = None

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "Request":
        """Take from a public function's arguments those that are fields here."""
        return cls(**{x.name: arguments[x.name] for x in fields(cls) if x.name in arguments})

    def __post_init__(self) -> None:
        constraint_type(self.constraint)
        require_choice("disconnected", self.disconnected, ("raise", "separate"))
        require_choice("missing", self.missing, ("raise", "skip"))
        for name in ("directed", "connectors"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False; got {getattr(self, name)!r}")
        if self.budget is not None:
            require_number("budget", self.budget, 0)
        self._require_supported()
        table: Any = self.graph
        values: Any = self.weight
        paired = isinstance(table, pd.DataFrame) and isinstance(values, pd.Series)
        if paired and len(table) == len(values) and not table.index.equals(values.index):
            raise InputError(
                "weight is a Series whose index is not the table's; align it with "
                "weight.reindex(table.index), or pass weight.to_numpy() to go by position"
            )

    @property
    def has_prizes(self) -> bool:
        return self.prize is not None or self.budget is not None

    def with_strict_levels(self, terminals: Terminals) -> Terminals:
        """Add the levels above which the constraint weakens, even if no terminal has them."""
        strict = self.constraint.strict_levels() if isinstance(self.constraint, Graded) else []
        return terminals.with_levels(strict)

    def _require_supported(self) -> None:
        kind, listed = constraint_type(self.constraint), isinstance(self.terminals, Pairs)
        is_known = not isinstance(self.constraint, UnknownConstraint)
        if (self.directed or listed) and is_known and kind not in (Spanner, SteinerTree):
            raise InputError(
                f"{'directed=True (--directed)' if self.directed else 'a list of pairs'} is not "
                "supported for this constraint, only for Spanner, Preserver and SteinerTree"
            )
        if self.has_prizes and (self.directed or listed or (is_known and kind is not SteinerTree)):
            raise InputError(
                "prizes and budgets are supported only for a SteinerTree (--steiner), without "
                "direction and without listed pairs"
            )
        if isinstance(self.constraint, SteinerTree):
            rooted = self.constraint.root is not None
            if listed and (rooted or self.directed):
                raise InputError(
                    "a Steiner forest of listed pairs is not supported with a root or with "
                    "direction; a Spanner with a large stretch serves such pairs"
                )
            if self.directed and not rooted:
                raise InputError(
                    "a directed Steiner tree needs a root for its arcs to lead out of: "
                    "SteinerTree(root=...), or --root"
                )


class Job:
    """A request whose graph and terminals have been read. It may span several components."""

    def __init__(
        self, request: Request, graph: Graph, terminals: Terminals, closed: np.ndarray | None = None
    ) -> None:
        """`closed` marks rows of the graph that a cost function has ruled out."""
        self.request = replace(request, graph=graph, terminals=None)  # the originals may be large
        self.graph, self.constraint = graph, request.constraint
        if request.load is not None and self.root < 0:
            raise InputError(
                "load needs a tree with a root for it to flow from: SteinerTree(root=...), or "
                "--steiner --root"
            )
        self.notes: list[str] = []  # what the readers decided
        self.terminal_columns: pd.DataFrame | None = None  # their own, indexed by label
        self.prizes: Prizes | None = None
        self.loads: np.ndarray | None = None  # by terminal
        if isinstance(self.constraint, Graded):
            self.constraint.at(int(terminals.levels[1]))
        self.terminals = request.with_strict_levels(terminals)
        self.levels: list[int] = self.terminals.levels[1:].tolist()
        self.cost_columns = cost_columns(request.cost, self.levels)
        names = list(self.cost_columns.values())
        taken = [*names, one_way_name(graph), request.existing]
        weight = Weight.of(graph, request.weight, request.strength, taken)
        if closed is not None and closed.any():
            weight = replace(weight, values=np.where(closed, np.inf, weight.lengths(graph)))

        def find_built(edges: InputEdges) -> np.ndarray:
            existing, top = request.existing, self.levels[-1]
            return built_levels(graph, edges, weight.name, existing, top, self.cost_columns)

        built = None if request.existing is None else find_built
        self.canonical = canonical_form(graph, weight, names, bool(request.directed), built)

    def on(self, graph: Graph) -> "Job":
        """Return the same job on other edges between the same vertices."""
        other = Job(self.request, graph, self.terminals)
        other.notes, other.terminal_columns = self.notes, self.terminal_columns
        other.prizes, other.loads = self.prizes, self.loads
        return other

    @cached_property
    def root(self) -> int:
        """The vertex of a tree's root, or -1."""
        root = self.constraint.root if isinstance(self.constraint, SteinerTree) else None
        return -1 if root is None else int(self.graph.find([root])[0])

    @cached_property
    def objective(self) -> Objective:
        """Made when first needed, since verifying a sketch prices nothing."""
        cost, level_cost = self.request.cost, self.request.level_cost
        return Objective(self.canonical, self.terminals, cost, level_cost, self.prizes)

    @cached_property
    def component(self) -> np.ndarray:
        """The part of the graph that each vertex is sketched in, where parts are taken apart."""
        if self.request.directed and self.terminals.pairs is None:
            return components(self.canonical.csr, strong=True)
        if self.prizes and self.request.disconnected != "separate":  # one tree, wherever it lies
            return np.zeros(self.graph.vertex_count, np.int32)
        return self.canonical.component

    @cached_property
    def servable(self) -> Terminals:
        """The terminals, less listed pairs that have no path. Raises unless that is allowed."""
        vertex, pairs = self.terminals.vertex, self.terminals.pairs
        if pairs is None:
            vertex = vertex[self.prizes.required] if self.prizes else vertex
            home = (self.canonical.component if self.prizes else self.component)[vertex]
            self.require_none(vertex[:1], vertex[home != home[:1]])
            return self.terminals
        source, target = vertex[pairs.first], vertex[pairs.second]
        joined = have_path(self.canonical.csr, source, target)
        self.require_none(source[~joined], target[~joined])
        return self.terminals._replace(pairs=pairs.where(joined))

    def require_none(self, source: Any, target: np.ndarray) -> None:
        """Refuse these pairs of vertices without a path, unless the request allows them."""
        if self.request.disconnected == "separate" or not len(target):
            return
        ends = np.array([np.ravel(source)[0], target[0]])
        if self.request.directed and have_path(self.canonical.csr, ends[:1], ends[1:])[0]:
            ends = ends[::-1]
        first, other = map(plain, self.graph.labels[ends])
        fault = f"terminals {first!r} and {other!r} are in different components"
        if self.request.directed:
            fault = f"no path leads from terminal {first!r} to {other!r}"
        cure = "take each component by itself"
        if self.terminals.pairs is not None:
            cure = f"leave out the {len(target):,} without a path"
        raise InfeasibleError(
            f'{fault}; to {cure}, pass disconnected="separate" (--disconnected separate)'
        )

    def unserved_note(self) -> str | None:
        """Say which terminals or pairs are left without edges, for lack of a path."""
        vertex, pairs = self.terminals.vertex, self.terminals.pairs
        if self.prizes and self.request.disconnected != "separate":
            home = self.canonical.component[vertex]
            apart = vertex[home != home[self.prizes.required.argmax()]]
            names = self.graph.labels[apart].tolist() * bool(self.prizes.required.any())
            what = "no path joins these terminals to those that must be served"
        elif pairs is None:
            home = self.component[vertex]
            lone = self.graph.labels[vertex[(np.bincount(home)[home] == 1) & (len(home) > 1)]]
            what, names = "these terminals are each alone in a component", lone.tolist()
        else:
            assert self.servable.pairs
            lost = ~np.isin(pair_key(*pairs[:2]), pair_key(*self.servable.pairs[:2]))
            ends = (self.graph.labels[vertex[side[lost]]].tolist() for side in pairs[:2])
            what, names = "these pairs have no path", list(zip(*ends, strict=True))
        return f"Not served, as {what} ({len(names):,}): {quoted(names, 10)}." if names else None

    def problems(self) -> list[Problem]:
        """Return a problem for each component that has something to serve."""
        objective, terminals, csr = self.objective, self.servable, self.canonical.csr
        home, pairs, problems = self.component[terminals.vertex], terminals.pairs, []
        is_whole = not self.component.any() and not (csr.directed and self._second_ways_in().any())
        edges_of = {} if is_whole else _members(self._edge_component(), home)
        pairs_of = _members(home[pairs.first], home) if pairs else {}
        for component, members in _members(home, home).items():
            own_pairs = pairs and pairs.where(pairs_of[component])
            if own_pairs:
                members = distinct(own_pairs.first, own_pairs.second)
                ends = np.searchsorted(members, own_pairs[:2]).astype(np.int32)
                own_pairs = own_pairs._replace(first=ends[0], second=ends[1])
            if len(members) < 2:
                continue
            vertex = terminals.vertex[members]
            if is_whole:
                graph, vertices = csr, np.arange(csr.vertex_count)
                edges = np.arange(csr.edge_count, dtype=np.int32)
            else:
                graph, vertices = subgraph_of(csr, edges := edges_of[component], vertex)
            vertex = np.searchsorted(vertices, vertex).astype(np.int32)
            own = Terminals(vertex, terminals.level_index[members], terminals.levels, own_pairs)
            own = self.request.with_strict_levels(own.indexed_by(own.levels_in_use()))
            costs = objective.costs_of(edges, own.levels)
            built = None if self.canonical.built is None else self.canonical.built[edges]
            origin = Origin(self.canonical, vertices, edges)
            prizes = objective.prizes_of(members)
            problems.append(Problem(graph, own, costs, self.constraint, origin, built, prizes))
        if len(problems) > 1 and self.request.budget is not None:
            raise InputError(
                'one budget for several trees is not supported; leave out disconnected="separate" '
                "(--disconnected separate) to get the best single tree"
            )
        return problems

    def _edge_component(self) -> np.ndarray:
        """Return the component in which each edge can be used, or -1."""
        csr = self.canonical.csr
        home = self.component[csr.tail]
        if not csr.directed:
            return home
        return np.where((home == self.component[csr.head]) & ~self._second_ways_in(), home, -1)

    def _second_ways_in(self) -> np.ndarray:
        """In a directed tree, mark the new arcs into what existing ones reach from the root."""
        csr, built = self.canonical.csr, self.canonical.built
        if built is None or not isinstance(self.constraint, SteinerTree):
            return np.zeros(csr.edge_count, dtype=bool)
        tail, head, length = (column[built > 0] for column in (csr.tail, csr.head, csr.length))
        old = build_csr(csr.vertex_count, tail, head, length, directed=True)
        root = np.full(csr.vertex_count, self.root)
        return (built == 0) & have_path(old, root, np.arange(csr.vertex_count))[csr.head]


def _members(component: np.ndarray, wanted: np.ndarray) -> dict[int, np.ndarray]:
    """Return the positions in `component`, where -1 is none, of each number that is `wanted`."""
    numbers = np.unique(wanted).tolist()
    if len(numbers) == 1:
        return {numbers[0]: np.flatnonzero(component == numbers[0])}
    order, starts = group_by(component + 1, int(component.max(initial=numbers[-1])) + 2)
    return {n: order[starts[n + 1] : starts[n + 2]].astype(np.intp) for n in numbers}
