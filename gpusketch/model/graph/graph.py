"""A graph as the user gave it: labels, rows of edges and their attributes."""

from collections.abc import Hashable, Mapping
from copy import copy
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from gpusketch.model.graph.csr import distinct, edge_key
from gpusketch.model.graph.labels import label_array, number_labels, object_array, plain
from gpusketch.runtime.errors import InputError

# Vertex and arc ids are 32-bit, and every edge is two arcs.
MAX_VERTICES = 500_000_000
MAX_EDGES = 1_000_000_000

Columns = Mapping[Hashable, np.ndarray]


class Direction(NamedTuple):
    """The user's word on which way the rows run."""

    column: Hashable  # None if no column says so, whatever their names
    codes: Mapping[str, int] | None = None  # None for the usual ones


class Graph:
    """A loaded graph, to be sketched many times without being read again. Treat it as read-only.

    `source` and `target` hold the labels of each edge's ends, and `edge_data` maps attribute
    names to columns of the same length. `nodes` may name further vertices, and `node_data` has
    their attributes. In a column, None or NaN means that the attribute is absent. `keys` tell
    parallel edges apart. `terminals` are those that came with the graph.

    Vertices are numbered in the sorted order of `labels`; the attributes `source`, `target` and
    `node_data` use that numbering. Loops, parallel edges and both directions of an arc are all
    still here: which of them count depends on the weight that a job chooses.

    >>> Graph(["a", "b"], ["b", "c"], edge_data={"km": [3, 4]})
    <gpusketch.Graph: 3 vertices, 2 edges>
    """

    def __init__(
        self,
        source: Any,
        target: Any,
        *,
        edge_data: Mapping[Any, Any] | None = None,
        nodes: Any = (),
        node_data: Mapping[Any, Any] | None = None,
        keys: Any = None,
        directed: bool = False,
        terminals: Mapping[Any, int] | None = None,
        attributes: Mapping[Any, Any] | None = None,
        tabular: bool = True,
        frames: Literal["pandas", "cudf"] = "pandas",
    ) -> None:
        source, target, nodes = label_array(source), label_array(target), label_array(nodes)
        if len(source) != len(target):
            raise InputError(f"there are {len(source)} sources but {len(target)} targets")
        self.labels, (node_ids, self.source, self.target) = number_labels(nodes, source, target)
        if (size := len(source)) > MAX_EDGES or len(self.labels) > MAX_VERTICES:
            raise InputError(f"the limits are {MAX_VERTICES:,} vertices and {MAX_EDGES:,} edges")
        self.edge_data: Columns = _columns(edge_data, size)
        self.node_data: Columns = {
            name: _scatter(column, node_ids, len(self.labels))
            for name, column in _columns(node_data, len(nodes)).items()
        }
        self.keys = _columns(None if keys is None else {"key": label_array(keys)}, size).get("key")
        self.directed = directed
        self.terminals = terminals
        self.attributes = dict(attributes or {})
        # Only in a table may a lone numeric column of any name be taken for the weight.
        self.tabular = tabular
        # The kind of data frame in which results go back.
        self.frames = frames
        # What to raise or warn of if a column is used. One that is not used must block nothing.
        self.doubts: Mapping[Hashable, Exception] = {}
        # Where edges were cut from longer ones, the share of the whole that each row is.
        self.share: np.ndarray | None = None
        # For a directed job: whether a row is one arc if no `oneway` column says otherwise, and
        # whether its source and target can be told apart at all.
        self.rows_are_arcs, self.ends_in_order = directed or tabular, True
        self.direction: Direction | None = None
        # Whether the column `connector` marks the edges that join places to lines.
        self.has_connectors = False
        # Whether each row is a way of its own, and never the way back of another row.
        self.rows_are_ways = False
        self._canonical: Any = None  # the last canonical form that was made of it

    def of_arcs(self) -> "Graph":
        """Mark the rows as arcs for a directed job, even if none runs against the others."""
        self.rows_are_arcs = True
        return self

    @property
    def vertex_count(self) -> int:
        """The number of vertices, with those that have no edge."""
        return len(self.labels)

    @cached_property
    def edge_count(self) -> int:
        """The number of pairs of distinct vertices that are joined."""
        return len(self.joined_pairs())

    def joined_pairs(self) -> np.ndarray:
        """Return the rising `edge_key` of each pair of distinct vertices that an edge joins."""
        return distinct(edge_key(self.source, self.target)[self.source != self.target])

    def find(self, labels: Any) -> np.ndarray:
        """Return the vertex number of each label, or -1 where the graph has none."""
        labels = label_array(labels)
        if labels.dtype == object or self.labels.dtype == object or not len(self.labels):
            try:
                return np.array([self._ids.get(x, -1) for x in labels.tolist()], dtype=np.int32)
            except TypeError as error:
                raise InputError(f"vertex labels must be hashable: {error}") from error
        ids = np.searchsorted(self.labels, labels).clip(max=len(self.labels) - 1)
        return np.where(self.labels[ids] == labels, ids, -1).astype(np.int32)

    def relabelled(self, labels: np.ndarray) -> "Graph":
        """Return a copy in which each vertex has the label at its place in `labels`."""
        graph = copy(self)
        graph.labels, (new,) = number_labels(label_array(labels))
        graph.source, graph.target = new[self.source], new[self.target]
        graph.node_data = {name: x[np.argsort(new)] for name, x in self.node_data.items()}
        if self.terminals is not None:
            own = labels[self.find(list(self.terminals))].tolist()
            graph.terminals = dict(zip(own, self.terminals.values(), strict=True))
        graph._canonical = None
        vars(graph).pop("_ids", None)
        return graph

    def name_edge(self, row: int) -> str:
        """Name an input row's edge for a message."""
        source, target = (plain(self.labels[ends[row]]) for ends in (self.source, self.target))
        return f"edge {source!r} - {target!r}"

    @cached_property
    def _ids(self) -> dict[Hashable, int]:
        return {label: vertex for vertex, label in enumerate(self.labels.tolist())}

    def __repr__(self) -> str:
        return f"<gpusketch.Graph: {self.vertex_count:,} vertices, {self.edge_count:,} edges>"


def attribute_records(columns: Mapping[Any, np.ndarray], count: int) -> list[dict[Any, Any]]:
    """Turn columns into a dictionary for each row, without the values that are absent."""
    records: list[dict[Any, Any]] = [{} for _ in range(count)]
    for name, column in columns.items():
        values = list(column) if column.dtype.kind in "mM" else column.tolist()
        for index in np.flatnonzero(~pd.isna(column)).tolist():
            records[index][name] = values[index]
    return records


def _columns(data: Mapping[Any, Any] | None, length: int) -> dict[Hashable, np.ndarray]:
    columns = {}
    for name, values in () if data is None else data.items():
        # A copy, so that a later change to the caller's table cannot reach a result.
        column = np.array(values) if hasattr(values, "__array__") else object_array(values)
        if column.shape != (length,):
            raise InputError(f"{name!r} has {len(column)} values where {length} are needed")
        columns[name] = column
    return columns


def _scatter(column: np.ndarray, ids: np.ndarray, length: int) -> np.ndarray:
    if np.bincount(ids, minlength=length).all():
        whole = np.empty(length, dtype=column.dtype)
    else:
        whole = np.full(length, np.nan) if column.dtype.kind == "f" else np.full(length, None)
    whole[ids] = column
    return whole
