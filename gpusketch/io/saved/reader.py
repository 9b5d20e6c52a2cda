"""Read a saved sketch back. Files of every earlier version must stay readable here."""

import os
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.io.adapters import as_pandas
from gpusketch.io.formats import detect_format, read_format
from gpusketch.io.graphs import as_graph, read_graph
from gpusketch.io.reading import reading_of
from gpusketch.io.saved.metadata import as_arguments, read_metadata, saved_sites
from gpusketch.io.source.content import Content, load
from gpusketch.io.source.file import File
from gpusketch.io.spelling import match
from gpusketch.io.tables.columns import named, named_ends
from gpusketch.io.tables.ends import choose_ends
from gpusketch.io.tables.table import read_table
from gpusketch.io.terminals.naming import as_labels
from gpusketch.io.terminals.site_vertices import with_saved_sites
from gpusketch.model.aliases import FilePath, GraphLike
from gpusketch.model.graph.column_names import LEVEL_NAMES
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import number_labels, object_array
from gpusketch.model.graph.matching import COST_LEVEL
from gpusketch.model.graph.weight_columns import as_floats
from gpusketch.model.job.terminals import are_levels
from gpusketch.runtime.errors import InputError

_VALUES = {"level": LEVEL_NAMES, "weight": ("weight",), "cost": ("cost",), "key": ("key",)}
_VALUES |= {
    "existing": ("existing",),
    "existing_level": ("existinglevel",),
    "connector": ("connector",),
    "load": ("load",),
}

_TEXT = ("key", "existing", "connector", "directed")

Columns = dict[Hashable, np.ndarray]


def read_sketch(path: FilePath, *, graph: GraphLike | None = None) -> pd.DataFrame:
    """Return a saved sketch's source, target and level, then weight, cost and key if it has them.

    Files other than CSV also hold what was sketched, in ``.attrs``: "terminals", "weight",
    "constraint" and any other arguments that mattered. With `graph`, the file's text is
    matched to that graph's labels, which brings back tuples and mixed types. A table from
    elsewhere will do as well, even one without levels.

    Raises
    ------
    InputError
        If the file is faulty, or was written in a newer version of the format.

    Notes
    -----
    These are the members of the file's metadata. ``.attrs`` has those from `terminals` on under
    the same names, as dictionaries and objects, and `terminal_columns` as the terminals' `columns`.

    `version`, `columns`, `labels`, `label`
        1, 2 or 3; the edges' columns after source and target; "integer" or "text"; and the node
        attribute that the labels come from, if any.
    `sites`, `joins`
        For each place: its label, x and y in the graph's system, and which of successive sketches
        added it. For each such sketch: whether its places preferred streets, and have connectors.
    `terminal_columns`
        The terminals' own columns: `labels`, and `values` by name.
    `terminals`, `pairs`
        Each terminal's label and level; each listed pair's source, target and level.
    `reader`
        The options that decided the graph's vertices and edges, such as `snap` and `where`.
    `weight`
        Its name or position, or null for hops. Absent if the name is neither text nor an integer.
    `constraint`
        `kind` and the arguments. Absent for a function or a class of your own.
    `prize`, `load`, `budget`, `left_out`
        A number for each of `terminals` in turn, with null for one that must be served; the
        budget; the labels that are not served.
    `directed`, `strength`, `cost`, `level_cost`, `disconnected`
        Those arguments, where they apply. A `cost` for each level, and a `level_cost` that is not
        a name, are pairs of level and value. `level_cost` includes the levels of existing edges.

    Examples
    --------
    >>> import networkx as nx, gpusketch as gs
    >>> gs.sketch(nx.path_graph(4), [0, 2], gs.SteinerTree()).write("tree.parquet")
    >>> edges = gs.read_sketch("tree.parquet")
    >>> len(edges), edges.attrs["terminals"]
    (2, {0: 1, 2: 1})
    """
    loaded = None if graph is None else as_graph(graph)
    content = load(File.of(path, "sketch"))
    kind = detect_format(content, bool(content.file.columns) or content.binary == "NumPy")
    columns, metadata = _from_table(content) if kind == "table" else _from_graph(content, kind)

    if loaded is not None:
        loaded = with_saved_sites(loaded, saved_sites(content, metadata))

    def restored(labels: np.ndarray) -> np.ndarray:
        if loaded is not None:
            return as_labels(loaded, labels, metadata.get("label"))
        return object_array(map(str, labels)) if metadata.get("labels") == "text" else labels

    ends = restored(np.concatenate([columns["source"], columns["target"]]))
    columns["source"], columns["target"] = np.split(ends, 2)
    if "key" in columns and loaded is not None and loaded.keys is not None:
        columns["key"] = match(columns["key"], number_labels(loaded.keys)[0])
    if "level" in columns:
        columns["level"] = _levels(content, columns)
    for name in {"weight", "cost", "load"} & set(columns):
        columns[name] = as_floats(columns[name])
    for name in {"existing", "connector"} & set(columns):
        columns[name] = _are_true(columns[name])
    edges = pd.DataFrame({x: columns[x] for x in ("source", "target", *_VALUES) if x in columns})
    edges.attrs.update(as_arguments(content, metadata, restored))
    if len(columns.get("directed", ())) and _are_true(columns["directed"]).all():
        edges.attrs["directed"] = True
    return edges


def graph_of_sketch(graph: GraphLike, sketch: Any, **settings: Any) -> Graph:
    """Return `graph` with the vertices that it had when `sketch`, a file or a table, was made.

    A file is read with the sketch's options for lines, unless `settings` has others.
    """
    table = read_sketch(sketch) if isinstance(sketch, str | os.PathLike) else sketch
    saved = getattr(table, "attrs", {})
    settings = saved.get("reader", {}) | settings
    is_readable = isinstance(graph, str | os.PathLike | pd.DataFrame)
    loaded = read_graph(graph, **settings) if is_readable and settings else as_graph(graph)
    # A sketch that does not record these guesses is from a release that did not make them.
    guessed = ({"source", "bipartite"} & set(reading_of(loaded).options)) - set(settings)
    if is_readable and guessed and "terminals" in saved:
        loaded = read_graph(graph, **settings | dict.fromkeys(guessed, False))
    return with_saved_sites(loaded, getattr(saved.get("terminals"), "sites", None))


def as_sketch_graph(edges: Any, graph: Graph) -> Graph:
    """Return the edges of a sketch of `graph`, given in any form that `verify` takes."""
    if isinstance(edges, str | os.PathLike):
        edges = read_sketch(edges, graph=graph)
    if isinstance(edges := as_pandas(edges), pd.DataFrame):
        columns = {str(name).strip().lower(): column for name, column in edges.items()}
        is_named = "source" in columns and "target" in columns
        ends = ["source", "target"] if is_named else list(columns)[:2]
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


def has_connectors(edges: Any) -> bool:
    """Whether a sketch's table or file marks connectors, in the columns that are saved."""
    table = read_sketch(edges) if isinstance(edges, str | os.PathLike) else edges
    return {"level", "weight", "connector"} <= set(getattr(table, "columns", ()))


def existing_edges(sketch: Graph) -> Graph | None:
    """Return the edges that a sketch marks as existing, at the levels that they had."""
    data = dict(sketch.edge_data)
    if "existing" not in data or not (rows := np.flatnonzero(_are_true(data["existing"]))).size:
        return None
    if "existing_level" in data:
        data[COST_LEVEL] = data.get("level", data["existing_level"])
        data["level"] = data["existing_level"]
    ends = (sketch.labels[side[rows]] for side in (sketch.source, sketch.target))
    return Graph(*ends, edge_data={name: column[rows] for name, column in data.items()})


def _are_true(column: np.ndarray) -> np.ndarray:
    return np.isin(np.char.lower(column.astype(str)), ("true", "yes", "1", "1.0"))


def _levels(content: Content, columns: Columns) -> np.ndarray:
    if (wrong := ~are_levels(columns["level"])).any():
        u, v, level = (columns[name][wrong].tolist()[0] for name in ("source", "target", "level"))
        raise content.error(f"edge {u!r} - {v!r} has the level {level!r}, not a whole number")
    return as_floats(columns["level"]).astype(np.int64)


def _from_table(content: Content) -> tuple[Columns, dict[str, Any]]:
    table = read_table(content, 2)
    metadata = read_metadata(content, table.metadata)
    if metadata and not table.names:  # GeoJSON without edges has nowhere to name its columns
        return {name: np.arange(0) for name in ("source", "target", *metadata["columns"])}, metadata
    with table.blamed():
        # Without a header, a sketch's columns are in the order in which they are saved.
        by_place = (None, None) if named_ends(table.names) or table.names[:1] != [1] else (1, 2)
        ends = choose_ends(
            table.names, table.head, *table.chosen_pair("source", "target") or by_place
        )
        columns: Columns = dict(zip(("source", "target"), table.labels(*ends), strict=True))
        # A GIS layer has the input's attributes too, and one may be named "cost".
        rest = [x for x in table.names if x not in ends and x in metadata.get("columns", [x])]
        names = {role: named(rest, usual) for role, usual in _VALUES.items()}
        names["directed"] = named(rest, ("directed",))
        if rest and all(isinstance(name, int) for name in rest):  # no header
            names = dict(zip(("level", "weight"), rest, strict=False))
        if (level := table.chosen("level")) is not None:
            names = {role: x for role, x in names.items() if x != level} | {"level": level or None}
        for role, name in names.items():
            if name is not None:
                columns[role] = (table.keys if role in _TEXT else table.numbers)(name)
    return columns, metadata


def _from_graph(content: Content, kind: str) -> tuple[Columns, dict[str, Any]]:
    graph = read_format(content, kind)
    metadata = read_metadata(content, graph.attributes.get("gpusketch"))
    data = dict(graph.edge_data) if graph.keys is None else {**graph.edge_data, "key": graph.keys}
    if not len(graph.source):
        data = dict.fromkeys(metadata.get("columns", ()), np.arange(0))
    # The input's own attributes are in the file too, and one may be named "cost".
    columns: Columns = {
        name: data[name] for name in metadata.get("columns", _VALUES) if name in data
    }
    columns.update(source=graph.labels[graph.source], target=graph.labels[graph.target])
    return columns, metadata
