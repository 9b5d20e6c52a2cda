"""Read graphs and terminals from files."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.errors import InputError, require_choice
from gpusketch.graph import Graph
from gpusketch.io.adapters import as_graph, from_columns, from_table, is_on_gpu
from gpusketch.io.columns import (
    ROW_NUMBERS,
    column,
    doubt_ends,
    end_columns,
    key_column,
    listed,
    named,
)
from gpusketch.io.content import Content, FilePath, load
from gpusketch.io.formats import FORMATS, detect_format, read_format
from gpusketch.io.layout import Dialect
from gpusketch.io.rows import NO_DELIMITER
from gpusketch.io.spelling import match
from gpusketch.io.tables import Table, read_table
from gpusketch.labels import object_array
from gpusketch.terminals import LEVEL_NAMES


def read_graph(
    path: Any,
    *,
    source: Hashable = None,
    target: Hashable = None,
    format: str | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    comments: str = "#%",
    encoding: str | None = None,
) -> Graph:
    """Return the graph in a file, whose format and layout are found from what it holds.

    Parameters
    ----------
    path
        A table of edges (text or Parquet), DIMACS, STP, Matrix Market, GraphML, GML or a NetworkX
        edge list; plain, or compressed with gzip, bzip2 or xz. Or a pandas or cuDF table.
    source, target
        The columns of the edges' ends, by name or by position from 1.
    format
        "table", "dimacs", "stp", "mtx", "graphml", "gml" or "edgelist".
    header, delimiter, decimal
        For a text table: whether its first row names the columns; one character, "tab" or "space"
        (any run of blanks); "." or ",".
    comments
        The characters that open a comment line in a text table.
    encoding
        Needed only for text that is none of UTF-8, UTF-16 and Windows-1252.

    Raises
    ------
    InputError
        If the file is faulty, ambiguous or too large. The message names the line.

    Examples
    --------
    >>> import pandas as pd
    >>> flights = pd.DataFrame({"airline": ["KL", "SK"], "a": ["AMS", "OSL"], "b": ["OSL", "BGO"]})
    >>> read_graph(flights, source="a", target=3)
    <gpusketch.Graph: 3 vertices, 2 edges>
    """
    if is_on_gpu(path) and hasattr(path, "to_pandas"):
        return from_table(path.to_pandas(), source=source, target=target, frames="cudf")
    if isinstance(path, pd.DataFrame):
        return from_table(path, source=source, target=target)
    if format is not None:
        require_choice("format", format, FORMATS)
    dialect = Dialect(header, delimiter, decimal, comments)
    content = load(path, encoding)
    format = format or detect_format(content)
    if format == "table":
        return _edge_table(read_table(content, dialect, 2, (source, target)), source, target)
    if source is not None or target is not None:
        raise content.error(f"source and target name a table's columns, but this is {format}")
    return read_format(content, format)


def read_terminals(
    path: FilePath,
    *,
    graph: Any = None,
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


def _edge_table(table: Table, source: Hashable, target: Hashable) -> Graph:
    with table.blamed():
        ends = end_columns(table.names, source, target)
        key = key_column(table.names, ends)
        vertices, labels = table.ends(*ends)
        columns = dict(zip(ends, vertices, strict=True))
        for name in table.names:
            if name not in ends:
                columns[name] = table.keys(name) if name == key else table.values(name)
        graph = from_columns({name: columns[name] for name in table.names}, ends)
    if labels is not None:  # ranks number the vertices just as their labels would
        graph.labels = labels
    if source is None:
        doubt_ends(graph, table.names, ends)
    return graph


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
