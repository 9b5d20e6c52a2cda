"""What a reader learns beyond the graph itself. It travels with the graph, unseen by the model."""

from collections.abc import Hashable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, cast

import numpy as np

from gpusketch.model.graph import graph as model
from gpusketch.model.graph.weight_columns import apportioned


class Segments(NamedTuple):
    """Where edges come from, if the input's lines were cut."""

    row: np.ndarray  # of the input
    share: np.ndarray  # of that row's length
    given_rows: int


class Joining(NamedTuple):
    """How places are joined to lines."""

    prefers_streets: bool = False  # to tunnels, bridges and motorways
    connectors: bool = False


@dataclass(frozen=True, eq=False)
class Reading:
    """How a graph was read, for the summary and for the files that are read beside it."""

    path: str | None = None
    ends: tuple[Hashable, Hashable] | None = None  # a table's columns
    label: Hashable = None  # the node attribute that gave the labels
    notes: tuple[str, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)  # that made a network of lines
    numbered: bool = False  # the input had no vertex ids, so the labels mean nothing to the user
    segments: Segments | None = None
    # The label, x and y of each place that was joined to a line, and in which round.
    sites: tuple[tuple[Any, float, float, int], ...] = ()
    joins: tuple[Joining, ...] = ()  # for each round
    own_columns: tuple[Hashable, ...] = ()  # that the input's edges did not have
    barriers: np.ndarray | None = None  # the x and y of those that edges pass
    cut_from: np.ndarray | None = None  # each row's row before the last round, or -1

    @property
    def site_labels(self) -> list[Any]:
        return [site[0] for site in self.sites]


class Graph(model.Graph):
    """A `gpusketch.Graph` as readers and adapters return it, with how it was read."""

    reading: Reading


def reading_of(graph: model.Graph) -> Reading:
    """Return how `graph` was read. Of one that no reader made, nothing is known."""
    return graph.reading if isinstance(graph, Graph) else Reading()


def with_reading(graph: model.Graph, *notes: str, **facts: Any) -> model.Graph:
    """Return a shallow copy whose `Reading` has these `facts`, and these `notes` after its own."""
    kind = type(graph) if isinstance(graph, Graph) else Graph
    known, new = reading_of(graph), kind.__new__(kind)
    vars(new).update(vars(graph), _canonical=None)
    new.reading = replace(known, notes=(*known.notes, *notes), **facts)
    return new


def with_rows(graph: model.Graph, segments: Segments) -> model.Graph:
    """Return a copy whose edges are `segments` of the rows of `graph`, with those rows' ends."""
    rows, share, _ = segments
    if (earlier := reading_of(graph).segments) is not None:
        segments = Segments(earlier.row[rows], earlier.share[rows] * share, earlier.given_rows)
    new = with_reading(graph, segments=segments)
    vars(new).pop("edge_count", None)
    new.source, new.target, new.share = graph.source[rows], graph.target[rows], segments.share
    new.keys = None if graph.keys is None else graph.keys[rows]
    new.edge_data = apportioned(graph.edge_data, rows, share)
    return new


def with_column(graph: model.Graph, name: Hashable, values: np.ndarray) -> model.Graph:
    """Return a shallow copy whose edges have these `values` as an attribute."""
    new, data = with_reading(graph), copy(cast(dict[Hashable, np.ndarray], graph.edge_data))
    data[name], new.edge_data = values, data
    return new
