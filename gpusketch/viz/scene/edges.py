"""The table of edges to draw: its rows in the graph, and which arcs are each other's reverse."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.io.adapters import as_kind
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import label_array, plain
from gpusketch.model.job.terminals import whole_levels
from gpusketch.runtime.errors import InputError

# Saved geometry is rounded, so two arcs are one line if their middles are this share of it apart.
_SAME_LINE = 0.01


def read_edges(graph: Graph, edges: Any) -> pd.DataFrame:
    """Return the table with vertex numbers for labels, and whole levels of at least 1."""
    table = as_kind(edges, "pandas") if hasattr(edges, "to_pandas") else edges
    if not isinstance(table, pd.DataFrame) or not {"source", "target"} <= set(table.columns):
        raise InputError("the edges to draw must be a table of source, target and level")
    labels = label_array(pd.concat([table["source"], table["target"]]))
    ends = graph.find(labels)
    if (ends < 0).any():
        raise InputError(
            f"the sketch's vertex {plain(labels[ends.argmin()])!r} is not in the graph"
        )
    given = table["level"].to_numpy() if "level" in table else np.ones(len(table))
    level = whole_levels(labels, given)
    source, target = ends.reshape(2, -1)
    return table.assign(source=source, target=target, level=level)[level > 0]


def graph_values(graph: Graph, edges: pd.DataFrame, attribute: Hashable) -> np.ndarray:
    """Return an attribute of each edge, from the graph's row with its direction if there is one."""
    rows = pd.DataFrame({"source": graph.source, "target": graph.target})
    if graph.keys is not None and "key" in edges:
        rows["key"] = graph.keys.astype(object)
        edges = edges.astype({"key": object})
    names = list(rows.columns)
    rows["value"] = graph.edge_data[attribute]
    backwards = rows.rename(columns={"source": "target", "target": "source"})
    both = pd.concat([rows, backwards]).drop_duplicates(names)
    return edges[names].merge(both, how="left", on=names)["value"].to_numpy()


def reverse_rows(edges: pd.DataFrame, midpoints: pd.DataFrame) -> np.ndarray:
    """Return the first row that runs back along the same line as each arc, or -1.

    The two halves of a roundabout join the same vertices, yet each is one-way.
    """
    arcs = midpoints.assign(
        source=edges["source"].to_numpy(),
        target=edges["target"].to_numpy(),
        row=np.arange(len(edges)),
    )
    pairs = arcs.merge(arcs, left_on=["source", "target"], right_on=["target", "source"])
    together = (pairs["middle_x"] - pairs["middle_y"]).abs() <= _SAME_LINE * pairs[
        "length_x"
    ] + 1e-9
    first = pairs[together].groupby("row_x")["row_y"].min()
    return first.reindex(arcs["row"], fill_value=-1).to_numpy()
