"""The answer, back in the user's labels."""

from __future__ import annotations

import os
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gpusketch.constraints import AnyConstraint
from gpusketch.costs import Costs
from gpusketch.errors import InputError
from gpusketch.graph import Graph
from gpusketch.io.frames import as_kind
from gpusketch.pipeline import Part
from gpusketch.run import Run
from gpusketch.terminals import Terminals
from gpusketch.verify import Report, verify
from gpusketch.weighted import Weighted

if TYPE_CHECKING:
    import networkx as nx
    from scipy.sparse import csr_array


class Sketch:
    """A nested stack of subgraphs, as `sketch` and `optimal_sketch` return it.

    Attributes
    ----------
    cost : the sum of ``g(level) * cost`` over the kept edges.
    rounding : the levels whose solutions were merged, the paper's Q.
    levels : the levels that hold terminals, rising.
    backend : "cuda", "cpu" or "networkx", whichever did the work.
    timings : seconds per stage.
    notes : sentences on what the run decided, such as why it took that back end.
    weight : the name of the column that held distances, or None for hops.
    graph, constraint : what was sketched.
    """

    def __init__(
        self,
        weighted: Weighted,
        terminals: Terminals,
        costs: Costs,
        constraint: AnyConstraint,
        disconnected: str,
        parts: list[Part],
        run: Run,
    ) -> None:
        grade = np.zeros(weighted.network.edge_count, dtype=np.int32)
        for part in parts:
            rank = np.searchsorted(terminals.levels, part.problem.terminals.levels)
            grade[part.problem.origin.edges] = rank[part.grade]
        kept = np.flatnonzero(grade)
        self._edge_ids = kept[np.argsort(-grade[kept], kind="stable")]
        self._edge_levels = terminals.levels[grade[self._edge_ids]]
        self._edge_costs = costs.base[costs.row[grade[self._edge_ids]], self._edge_ids]
        self._weighted, self._terminals, self._parts = weighted, terminals, parts
        self._disconnected = disconnected

        self.graph: Graph = weighted.graph
        self.constraint = constraint
        self.weight = weighted.weight_name
        self.cost = costs.total(grade)
        self.levels: list[int] = terminals.levels[1:].tolist()
        solved = {int(part.problem.terminals.levels[r]) for part in parts for r in part.chosen}
        self.rounding: list[int] = sorted(solved) or self.levels[:1]
        # With nothing to connect, no back end runs; the host has done all there was to do.
        idle = "networkx" if run.backend == "networkx" else "cpu"
        self.backend = next(
            (name for name in ("cuda", "networkx", "cpu") if name in run.used), idle
        )
        self.timings = dict(run.timings)
        self.notes = list(run.notes)
        if run.backend not in ("auto", self.backend):
            self.notes.append(f"This job has no stage for the {run.backend} back end.")

    @cached_property
    def edges(self) -> Any:
        """Source, target, level and weight of each kept edge, from the top level down.

        `cost` follows where it is separate from the weight, and `key` for a multigraph.
        """
        return as_kind(self._table(), self.graph.frames)

    @cached_property
    def terminals(self) -> dict[Any, int]:
        """Each terminal's level."""
        labels = self.graph.labels[self._terminals.vertex].tolist()
        return dict(zip(labels, self._terminals.levels[self._terminals.rank].tolist(), strict=True))

    @cached_property
    def guarantee(self) -> float | None:
        """The proven factor over the optimum for this run's method, or None."""
        factors = [part.guarantee() for part in self._parts]
        return None if None in factors else max(filter(None, factors), default=1.0)

    @cached_property
    def lower_bound(self) -> float:
        """A proven lower bound on the cost of any sketch, computed when first asked for."""
        if self.optimal:
            return self.cost
        return min(self.cost, float(sum(part.lower_bound() for part in self._parts)))

    @property
    def gap(self) -> float:
        """The share of `cost` that a better sketch could save at most."""
        return 1 - self.lower_bound / self.cost if self.cost else 0.0

    @property
    def optimal(self) -> bool:
        """Whether the run proved that no sketch costs less."""
        return all(part.optimal for part in self._parts)

    def level(self, level: int) -> nx.Graph:
        """Return the edges and terminals of `level` and above, with the input's attributes.

        Edges also have `level` and `weight`, and terminals `level`. A multigraph keeps its keys.
        """
        from gpusketch.io.views import networkx_view

        count, terminals = self._edge_count(level), self._terminals.at_level(level)
        edges = self._edge_ids[:count]
        extra = {"level": self._edge_levels[:count], "weight": self._weighted.network.length[edges]}
        view = networkx_view(self._weighted, edges, terminals, extra)
        for label in self.graph.labels[terminals].tolist():
            view.nodes[label]["level"] = self.terminals[label]
        return view

    def to_networkx(self) -> nx.Graph:
        """Return the whole sketch, as `level` does."""
        return self.level(1)

    def to_scipy(self, level: int = 1) -> csr_array:
        """Return `level` and above as a symmetric matrix of weights, indexed as `graph.labels`."""
        from scipy.sparse import csr_array

        network, size = self._weighted.network, self.graph.vertex_count
        # Parallel edges are numbered shortest first, and a matrix has room for only that one.
        edges = np.sort(self._edge_ids[: self._edge_count(level)])
        edges = edges[
            np.diff(network.tail[edges].astype(np.int64) << 32 | network.head[edges], prepend=-1)
            > 0
        ]
        tail, head = network.tail[edges], network.head[edges]
        ends = np.append(tail, head), np.append(head, tail)
        return csr_array((np.tile(network.length[edges], 2), ends), shape=(size, size))

    def summary(self) -> pd.DataFrame:
        """Return a row per level: terminals, vertices, edges, weight, and its share of the graph's.

        ``summary().attrs["weight"]`` says what the weight is.
        """
        network, rows = self._weighted.network, []
        whole = network.length.sum()
        present = np.zeros(network.vertex_count, dtype=bool)
        for level in reversed(self.levels):
            edges, terminals = (
                self._edge_ids[: self._edge_count(level)],
                self._terminals.at_level(level),
            )
            present[network.tail[edges]] = present[network.head[edges]] = present[terminals] = True
            weight = float(network.length[edges].sum())
            share = weight / whole if whole else len(edges) / max(network.edge_count, 1)
            rows.append(
                (level, len(terminals), np.count_nonzero(present), len(edges), weight, share)
            )
        columns = ["level", "terminals", "vertices", "edges", "weight", "share"]
        table = pd.DataFrame(rows[::-1], columns=columns)
        table.attrs["weight"] = "hops" if self.weight is None else self.weight
        return table

    def verify(self) -> Report:
        """Check every level against the graph, with code that the solvers do not share."""
        names = self._weighted.cost_names
        cost = (
            dict(zip(self.levels, names, strict=True))
            if len(names) > 1
            else next(iter(names), None)
        )
        return verify(
            self.graph, self.terminals, self.constraint, self._table(),
            weight=self.weight, cost=cost, disconnected=self._disconnected,
        )  # fmt: skip

    def write(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Save the sketch, whole or not at all, in the format that the file's ending names."""
        from gpusketch.io.writers import write_sketch

        write_sketch(self, path, **options)

    def plot(self, path: str | os.PathLike[str] | None = None, **options: Any) -> Any:
        """Draw the levels over the faint graph; `gpusketch.viz.plot` lists the options."""
        from gpusketch.viz import plot

        return plot(self.graph, self._table(), self.terminals, path, **options)

    def __repr__(self) -> str:
        return (
            f"<gpusketch.Sketch: {self.constraint!r}, {len(self.levels)} levels, "
            f"{len(self._edge_ids):,} edges, cost {self.cost:,.10g}, on {self.backend}>"
        )

    def _repr_html_(self) -> str:
        from gpusketch.viz.notebook import summary_html

        return summary_html(self)

    def _table(self) -> pd.DataFrame:
        source, target = self._weighted.ends(self._edge_ids)
        columns = {
            "source": self.graph.labels[source],
            "target": self.graph.labels[target],
            "level": self._edge_levels,
            "weight": self._weighted.network.length[self._edge_ids],
        }
        if self._weighted.cost_names:
            columns["cost"] = self._edge_costs
        if self.graph.keys is not None:
            columns["key"] = self.graph.keys[self._weighted.rows[self._edge_ids]]
        return pd.DataFrame(columns)

    def _edge_count(self, level: int) -> int:
        if not isinstance(level, Integral) or not 1 <= level <= self.levels[-1]:
            raise InputError(
                f"level must be a whole number from 1 to {self.levels[-1]}; got {level!r}"
            )
        return int(np.count_nonzero(self._edge_levels >= level))
