"""Read a graph from a file, or from any object that the user may hold."""

import os
import sys
from collections.abc import Hashable
from typing import Literal

import numpy as np
import pandas as pd

from gpusketch.io import adapters
from gpusketch.io.content import load
from gpusketch.io.formats import FORMATS, detect_format, read_format
from gpusketch.io.naming import label_by
from gpusketch.io.rapids import from_rapids
from gpusketch.io.tables.columns import named_ends
from gpusketch.io.tables.edges import edge_table
from gpusketch.io.tables.layout import Dialect
from gpusketch.io.tables.table import read_table
from gpusketch.model.aliases import DataFrame, FilePath, GraphLike
from gpusketch.model.graph import Graph
from gpusketch.runtime.errors import InputError, require_choice

# A module, its class, and what reads that.
_ADAPTERS = (
    ("networkx", "Graph", adapters.from_networkx),
    ("igraph", "Graph", adapters.from_igraph),
    ("rustworkx", "PyGraph", adapters.from_rustworkx),
    ("rustworkx", "PyDiGraph", adapters.from_rustworkx),
    ("scipy.sparse", "sparray", adapters.from_matrix),
    ("scipy.sparse", "spmatrix", adapters.from_matrix),
)


def as_graph(graph: GraphLike) -> Graph:
    """Return `graph` as a `Graph`, without changing it."""
    if isinstance(graph, Graph):
        return graph
    if isinstance(graph, str | os.PathLike):
        return read_graph(graph)
    if adapters.is_on_gpu(graph):
        return from_rapids(graph)
    if isinstance(graph, np.ndarray):
        return adapters.from_array(graph)
    for module, kind, read in _ADAPTERS:
        # A library that was never imported cannot have made the object.
        if isinstance(graph, getattr(sys.modules.get(module), kind, ())):
            return read(graph)
    if isinstance(table := adapters.as_pandas(graph), pd.DataFrame):
        return read_graph(table)
    raise InputError(
        f"cannot read a graph from {type(graph).__name__}; pass a NetworkX, igraph, rustworkx or "
        "cuGraph graph, a pandas, Polars, Arrow or cuDF table of edges, a matrix or a path"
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
    layer: str | None = None,
    label: Hashable = None,
) -> Graph:
    """Return the graph in a file, whose format and layout are found from what it holds.

    Parameters
    ----------
    path
        A table of edges (text, Parquet or a workbook) or a file in one of the formats below, plain
        or compressed. Or a pandas, Polars, Arrow or cuDF table.
    source, target
        The columns of the edges' ends, by name or by position from 1.
    format
        "table", "dimacs", "stp", "mtx", "graphml", "gml", "edgelist", "gexf", "pajek", "json",
        "metis", "sif" or "tntp".
    header, delimiter, decimal
        For a text table: whether its first row names the columns; one character, "tab" or "space"
        (any run of blanks); "." or ",".
    comments
        The characters that open a comment line in a text table.
    encoding
        For text that is not Unicode, whose encoding is otherwise guessed, with a warning.
    layer
        Which sheet of a workbook.
    label
        The node attribute that names the vertices, or "id" for the file's own ids.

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
    if isinstance(table := adapters.as_pandas(path), pd.DataFrame):
        frames: Literal["pandas", "cudf"] = "cudf" if adapters.is_on_gpu(path) else "pandas"
        return adapters.from_table(table, source=source, target=target, frames=frames)
    if format is not None:
        require_choice("format", format, FORMATS)
    dialect = Dialect(header, delimiter, decimal, comments)
    content = load(path, encoding, sheet=layer, is_header=lambda cells: bool(named_ends(cells)))
    has_columns = source is not None or target is not None
    format = format or detect_format(content, has_columns)
    if format == "table":
        graph = edge_table(read_table(content, dialect, 2, (source, target)), source, target)
    elif has_columns:
        raise content.error(f"source and target name a table's columns, but this is {format}")
    else:
        graph = read_format(content, format)
    graph.reading.path = content.name
    return graph if label is None else label_by(graph, label)
