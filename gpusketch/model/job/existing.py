"""Edges that are built already: which they are, and at what level."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from gpusketch.model.graph.arcs import InputEdges
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import plain, quoted
from gpusketch.model.graph.matching import match_edges
from gpusketch.model.graph.weight_columns import as_floats
from gpusketch.model.job.terminals import are_levels
from gpusketch.runtime.errors import InputError

_TRUE, _FALSE = ("true", "yes", "y", "t"), ("false", "no", "n", "f", "")


def built_levels(
    graph: Graph,
    edges: InputEdges,
    weight_name: Hashable,
    existing: Graph | Hashable,
    top: int,
    costs: Mapping[int, Hashable],
) -> np.ndarray:
    """Return the level at which each of `edges` is built, or 0. `existing` is a column or edges."""
    if not isinstance(existing, Graph):
        if existing not in graph.edge_data:
            present = quoted(graph.edge_data) or "no attributes"
            raise InputError(
                f"existing is {existing!r}, which is neither a file nor a column; "
                f"the edges have {present}"
            )
        return _levels(graph, existing, top)[edges.row]
    level = np.full(len(existing.source), top)
    if "level" in existing.edge_data:
        level = _levels(existing, "level", top)
    found = match_edges(graph, edges, weight_name, existing, costs).edge
    if (absent := (found < 0) & (level > 0)).any():
        hint = " in that direction" * edges.directed
        raise InputError(
            f"the existing {existing.name_edge(int(absent.argmax()))} is not in the graph{hint}"
            + f" (nor are {absent.sum() - 1:,} more)" * int(absent.sum() > 1)
        )
    built = np.zeros(len(edges.row), np.int64)
    np.maximum.at(built, found[found >= 0], level[found >= 0])
    return built


def _levels(graph: Graph, name: Hashable, top: int) -> np.ndarray:
    """True stands for the top level, and false or nothing for an edge that is not built."""
    column = graph.edge_data[name]
    if column.dtype.kind in "iuf":
        values = np.nan_to_num(column, nan=0)
    else:
        words = np.char.lower(np.char.strip(np.where(pd.isna(column), "", column).astype(str)))
        values = np.where(np.isin(words, _FALSE), 0, column.astype(object))
        values = np.where(np.isin(words, _TRUE), top, values)
    if (wrong := ~are_levels(values)).any():
        row = int(wrong.argmax())
        raise InputError(
            f"{name!r} is {plain(column[row])!r} for {graph.name_edge(row)}; "
            "an existing edge has a whole level or true, and any other 0, false or nothing"
        )
    return as_floats(values).astype(np.int64)
