"""Read a graph from a file, or from any object that the user may hold."""

import os
import sys
from collections.abc import Hashable

import pandas as pd

from gpusketch.io.adapters import from_columns, from_matrix, from_networkx, from_table, is_on_gpu
from gpusketch.io.content import load
from gpusketch.io.formats import FORMATS, detect_format, read_format
from gpusketch.io.rapids import from_rapids
from gpusketch.io.tables.columns import (
    doubt_ends,
    end_columns,
    key_column,
)
from gpusketch.io.tables.layout import Dialect
from gpusketch.io.tables.table import Table, read_table
from gpusketch.model.aliases import DataFrame, FilePath, GraphLike
from gpusketch.model.graph import Graph
from gpusketch.runtime.errors import InputError, require_choice


def as_graph(graph: GraphLike) -> Graph:
    """Return `graph` as a `Graph`, without changing it."""
    if isinstance(graph, Graph):
        return graph
    if isinstance(graph, str | os.PathLike):
        return read_graph(graph)
    if isinstance(graph, pd.DataFrame):
        return from_table(graph)
    if is_on_gpu(graph):
        return from_rapids(graph)
    # A library that was never imported cannot have made the object.
    if "networkx" in sys.modules and isinstance(graph, sys.modules["networkx"].Graph):
        return from_networkx(graph)
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(graph):
        return from_matrix(graph)
    raise InputError(
        f"cannot read a graph from {type(graph).__name__}; pass a NetworkX or cuGraph graph, "
        "a pandas or cuDF table of edges, a sparse matrix or a path"
    )


def read_graph(
    path: FilePath | DataFrame,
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
    if labels is not None:  # sorted positions number the vertices just as their labels would
        graph.labels = labels
    if source is None:
        doubt_ends(graph, table.names, ends)
    return graph
