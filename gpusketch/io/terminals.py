"""Turn every way of naming terminals into vertex numbers and levels."""

import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.io.graphs import as_graph
from gpusketch.io.tables.columns import LEVEL_NAMES
from gpusketch.io.terminal_files import read_terminals
from gpusketch.model.aliases import TerminalsLike
from gpusketch.model.graph import Graph
from gpusketch.model.job import Job, Request
from gpusketch.model.labels import label_array, object_array, plain, sort_key
from gpusketch.model.terminals import Terminals, whole_levels
from gpusketch.model.weight_columns import as_floats
from gpusketch.runtime.errors import InputError


def load_job(request: Request) -> Job:
    """Read the graph and the terminals of `request`."""
    graph = as_graph(request.graph)
    return Job(request, graph, resolve_terminals(graph, request.terminals))


def resolve_terminals(graph: Graph, terminals: TerminalsLike) -> Terminals:
    """Read `terminals` in any of the forms that `sketch` takes."""
    labels, given = _labels_and_levels(graph, terminals)
    level = whole_levels(labels, given)
    labels, level = labels[level > 0], level[level > 0]
    if not len(labels):
        raise InputError("there are no terminals: give at least one vertex a level of 1 or more")
    vertex = graph.find(labels)
    if (vertex < 0).any():
        raise InputError(_absent(graph, labels[vertex < 0].tolist()))
    return Terminals.of(vertex, level)


def _labels_and_levels(graph: Graph, terminals: Any) -> tuple[np.ndarray, np.ndarray]:
    if terminals is None:
        terminals = graph.labels if graph.terminals is None else graph.terminals
    if isinstance(terminals, str) and terminals in graph.node_data:
        column = graph.node_data[terminals]
        return graph.labels[~pd.isna(column)], column[~pd.isna(column)]
    if isinstance(terminals, str) and not os.path.exists(terminals):
        present = ", ".join(map(repr, graph.node_data)) or "none"
        raise InputError(
            f"{terminals!r} is neither a file nor a node attribute (the vertices have {present}); "
            f"for one terminal, write [{terminals!r}]"
        )
    if isinstance(terminals, str | os.PathLike):
        terminals = read_terminals(terminals, graph=graph)
    if hasattr(terminals, "to_pandas"):  # cuDF, Arrow
        terminals = terminals.to_pandas()
    elif hasattr(terminals, "__cuda_array_interface__"):
        terminals = terminals.get()
    if isinstance(terminals, np.ndarray) and terminals.ndim == 2:
        terminals = pd.DataFrame(terminals)
    if isinstance(terminals, pd.DataFrame):
        return _from_table(terminals)
    if isinstance(terminals, pd.Series):
        return label_array(terminals.index), terminals.to_numpy()
    # A NetworkX node view is a mapping to attributes, and stands for its vertices.
    if isinstance(terminals, Mapping) and type(terminals).__name__ != "NodeView":
        return label_array(terminals.keys()), object_array(terminals.values())
    if not isinstance(terminals, Iterable):
        raise InputError(
            f"terminals must be a mapping from vertex to level or a collection; got {terminals!r}"
        )
    labels = label_array(terminals)
    return labels, np.ones(len(labels))


def _from_table(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    if table.shape[1] not in (1, 2):
        raise InputError(
            f"a table of terminals has two columns, vertex and level; got {list(table.columns)}"
        )
    level_first = str(table.columns[0]).strip().lower() in LEVEL_NAMES
    if table.shape[1] == 1:
        if level_first:
            return label_array(table.index), table.iloc[:, 0].to_numpy()
        return label_array(table.iloc[:, 0]), np.ones(len(table))
    return label_array(table.iloc[:, int(level_first)]), table.iloc[:, 1 - level_first].to_numpy()


def _absent(graph: Graph, labels: list[Any]) -> str:
    label = min(labels, key=sort_key)
    message = f"terminal {label!r} is not in the graph"
    if len(labels) > 1:
        message += f" (nor are {len(labels) - 1:,} more)"
    lookalikes: list[Any] = [str(label), str(label).strip()]
    number = as_floats(object_array([label]))[0]
    if isinstance(label, str) and math.isfinite(number):
        lookalikes.append(int(label) if label.strip().isdecimal() else number)
    found = graph.find(object_array(lookalikes))
    if (found >= 0).any():
        near = plain(graph.labels[found.max()])
        message += f"; did you mean the {type(near).__name__} {near!r}?"
    elif isinstance(label, tuple) and len(label) == 2 and graph.find([label[0]])[0] >= 0:
        message += "; for pairs of vertex and level, pass dict(pairs)"
    return message
