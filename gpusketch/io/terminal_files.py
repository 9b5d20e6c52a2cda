"""Read terminals from a file: a table of vertex and level, a list of vertices, or STP."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from gpusketch.io.content import Content, load
from gpusketch.io.formats import detect_format, read_format
from gpusketch.io.graphs import as_graph
from gpusketch.io.spelling import match
from gpusketch.io.tables.columns import LEVEL_NAMES, ROW_NUMBERS, column, listed, named
from gpusketch.io.tables.layout import Dialect
from gpusketch.io.tables.rows import NO_DELIMITER
from gpusketch.io.tables.table import Table, read_table
from gpusketch.model.aliases import FilePath, GraphLike
from gpusketch.model.graph import Graph
from gpusketch.model.labels import object_array
from gpusketch.runtime.errors import InputError


def read_terminals(
    path: FilePath,
    *,
    graph: GraphLike | None = None,
    vertex: Hashable = None,
    level: Hashable = None,
    header: bool | None = None,
    delimiter: str | None = None,
    comments: str = "#%",
    encoding: str | None = None,
) -> dict[Any, int]:
    """Return each terminal's level, from a table of vertex and level, a list or an STP file.

    A vertex that is listed twice keeps its higher level, and one of level 0 is left out.

    Parameters
    ----------
    graph
        If given, the file's text is matched to this graph's labels, of whatever types they are.
    vertex, level
        The columns, by name or by position from 1. A lone column is a list of level 1.
    header, delimiter, comments, encoding
        As for `read_graph`.
    """
    loaded = None if graph is None else as_graph(graph)
    dialect = Dialect(header, delimiter, None, comments)
    content = load(path, encoding)
    if detect_format(content) == "stp":
        own = read_format(content, "stp").terminals or {}
        labels = _matched(np.array(list(own), dtype=np.int64), loaded)
        levels = np.ones(len(own), int)
    else:
        unsaid = (delimiter, vertex, level) == (None, None, None)
        table = _as_list_of_names(content, dialect, loaded) if loaded and unsaid else None
        table = table or read_table(content, dialect, 1, (vertex, level))
        with table.blamed():
            labels, levels = _terminal_columns(table, loaded, vertex, level)
    terminals: dict[Any, int] = {}
    for label, value in zip(labels.tolist(), levels.tolist(), strict=True):
        if value > terminals.get(label, 0):
            terminals[label] = value
    return terminals


def _matched(labels: np.ndarray, graph: Graph | None) -> np.ndarray:
    return labels if graph is None else match(labels, graph.labels)


def _as_list_of_names(content: Content, dialect: Dialect, graph: Graph) -> Table | None:
    """Only the graph can tell whether "Gate 2" is a name and a level, or "x" a header."""
    if content.is_parquet or content.is_json:
        return None
    dialect = replace(dialect, delimiter=NO_DELIMITER)
    try:
        table = read_table(content, dialect, 1)
        first = match(object_array(table.names), graph.labels)
        if dialect.header is None and table.names != [1] and graph.find(first)[0] >= 0:
            table = read_table(content, replace(dialect, header=False), 1)
        found = graph.find(_matched(table.labels(table.names[0])[0], graph)) >= 0
    except InputError:
        return None
    return table if 2 * found.sum() > len(found) else None


def _terminal_columns(
    table: Table, graph: Graph | None, vertex: Hashable, level: Hashable
) -> tuple[np.ndarray, np.ndarray]:
    names = table.names
    vertex = None if vertex is None else column(names, vertex, "vertex")
    level = named(names, LEVEL_NAMES) if level is None else column(names, level, "level")
    if vertex is None:
        vertex = table.vertex_column([name for name in names if name != level], graph)
    rest = [name for name in names if name not in (vertex, ROW_NUMBERS)]
    if level is None and len(rest) > 1:
        raise InputError(
            f"cannot tell which of the columns {listed(rest)} holds the levels; "
            "name it 'level', or pass level= to read_terminals"
        )
    labels = _matched(table.labels(vertex)[0], graph)
    given = table.values(rest[0] if level is None else level) if rest else np.ones(len(labels))
    return labels, table.levels(labels, given)
