"""Read a sketch in any form, and find each of its edges among the rows of the graph."""

import os
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.checks.case import Findings
from gpusketch.errors import InputError
from gpusketch.graph import Graph
from gpusketch.io.adapters import as_graph
from gpusketch.labels import plain
from gpusketch.result import Sketch
from gpusketch.terminals import MAX_LEVEL, Terminals
from gpusketch.tolerance import RELATIVE_TOLERANCE
from gpusketch.weighted import Weighted, row_weights
from gpusketch.weights import as_floats


def match_edges(
    weighted: Weighted, terminals: Terminals, edges: Any, findings: Findings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the rising input rows that the sketch keeps, their lengths and their levels.

    Of parallel rows, an edge is the shortest that agrees with its key and weight. An edge listed
    twice counts once, at its higher level.
    """
    graph = weighted.graph
    sketch = _read(edges, graph)
    level = _levels(sketch, terminals)
    length = row_weights(graph, weighted.weight_name)
    edge, row = _same_ends(graph, sketch)

    keys = sketch.edge_data.get("key") if sketch.keys is None else sketch.keys
    if graph.keys is not None and keys is not None:
        # Keys that went through a text file are compared as text. NetworkX numbers the edges of a
        # new multigraph afresh, so there the weight has the first say.
        pairs = zip(graph.keys[row].tolist(), keys[edge].tolist(), strict=True)
        other_key = np.array([str(a) != str(b) for a, b in pairs], dtype=bool)
    else:
        other_key = np.zeros(len(row), dtype=bool)
    claimed = as_floats(sketch.edge_data.get("weight", np.full(len(level), np.nan)))
    false = _differ(claimed[edge], length[row])
    if "weight" in graph.edge_data and weighted.weight_name != "weight":
        # A subgraph that kept the graph's own attribute of that name makes no false claim.
        false &= claimed[edge] != as_floats(graph.edge_data["weight"][row])

    order = np.lexsort((row, length[row], other_key, false, edge))
    best = order[np.diff(edge[order], prepend=-1) > 0]
    best = best[level[edge[best]] > 0]
    absent = np.setdiff1d(np.flatnonzero(level), edge)
    findings.add(
        (f"level {level[e]}: {sketch.name_edge(e)} is not in the graph" for e in absent),
        len(absent),
    )
    untrue = best[false[best]]
    measure = "hop" if weighted.weight_name is None else f"as {weighted.weight_name!r}"
    findings.add(
        (
            f"level {level[e]}: {sketch.name_edge(e)} has the weight {claimed[e]:.12g} in the "
            f"sketch, but {length[r]:.12g} {measure} in the graph"
            for e, r in zip(edge[untrue], row[untrue], strict=True)
        ),
        len(untrue),
    )
    best = best[graph.source[row[best]] != graph.target[row[best]]]
    rows, position = np.unique(row[best], return_inverse=True)
    highest = np.zeros(len(rows), dtype=np.int64)
    np.maximum.at(highest, position, level[edge[best]])
    return rows, length[rows], highest


def _differ(claimed: np.ndarray, true: np.ndarray) -> np.ndarray:
    """A weight that is left out claims nothing."""
    return np.abs(claimed - true) > RELATIVE_TOLERANCE * true


def _read(edges: Any, graph: Graph) -> Graph:
    if isinstance(edges, Sketch):
        edges = edges.edges
    elif isinstance(edges, str | os.PathLike):
        from gpusketch.io import read_sketch

        edges = read_sketch(edges, graph=graph)
    if hasattr(edges, "to_pandas"):  # cuDF, Arrow
        edges = edges.to_pandas()
    if isinstance(edges, pd.DataFrame):
        columns = {str(name).strip().lower(): column for name, column in edges.items()}
        named = "source" in columns and "target" in columns
        ends = ["source", "target"] if named else list(columns)[:2]
        if len(ends) < 2 or "level" in ends:
            raise InputError(
                f"a sketch has the columns source, target and level; got {list(edges.columns)}"
            )
        return Graph(columns.pop(ends[0]), columns.pop(ends[1]), edge_data=columns)
    if not hasattr(edges, "is_multigraph") and not isinstance(edges, Graph):
        raise InputError(
            "edges must be a Sketch, a path, a NetworkX graph, or a table of source, target and "
            f"level; got {type(edges).__name__}"
        )
    return as_graph(edges)


def _levels(sketch: Graph, terminals: Terminals) -> np.ndarray:
    if "level" not in sketch.edge_data:
        if terminals.top > 1 and len(sketch.source):
            raise InputError(
                f"the terminals have {terminals.top} levels, so the sketch's edges need a 'level'"
            )
        return np.full(len(sketch.source), terminals.levels[-1])
    given = sketch.edge_data["level"]
    level = as_floats(given)
    wrong = np.flatnonzero(~((level >= 0) & (level < MAX_LEVEL) & (level == np.floor(level))))
    if len(wrong):
        raise InputError(
            f"{sketch.name_edge(wrong[0])} of the sketch has the level "
            f"{plain(given[wrong[0]])!r}; a level is a whole number of at least 0"
        )
    return level.astype(np.int64)


def _same_ends(graph: Graph, sketch: Graph) -> tuple[np.ndarray, np.ndarray]:
    """Return every pair of a sketch edge and an input row that join the same two vertices."""
    vertex = graph.find(sketch.labels)
    used = np.zeros(graph.vertex_count, dtype=bool)
    used[vertex[vertex >= 0]] = True
    rows = np.flatnonzero(used[graph.source] & used[graph.target])
    have = _pair_codes(graph.source[rows], graph.target[rows])
    order = np.argsort(have)
    wanted = _pair_codes(vertex[sketch.source], vertex[sketch.target])
    start, stop = (np.searchsorted(have[order], wanted, side) for side in ("left", "right"))
    edge = np.repeat(np.arange(len(wanted)), stop - start)
    offset = np.arange(len(edge)) - np.searchsorted(edge, edge)
    return edge, rows[order[start[edge] + offset]]


def _pair_codes(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """An unknown vertex, -1, gives a negative code, which no row has."""
    return (np.minimum(first, second).astype(np.int64) << 32) + np.maximum(first, second)
