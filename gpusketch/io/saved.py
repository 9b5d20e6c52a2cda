"""Read a saved sketch back. Files of every earlier version must stay readable here."""

import json
import os
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.io.adapters import as_pandas
from gpusketch.io.content import Content, load
from gpusketch.io.formats import detect_format, read_format
from gpusketch.io.graphs import as_graph
from gpusketch.io.naming import as_labels
from gpusketch.io.spelling import match
from gpusketch.io.tables.columns import LEVEL_NAMES, named, named_ends
from gpusketch.io.tables.ends import choose_ends
from gpusketch.io.tables.layout import Dialect
from gpusketch.io.tables.table import read_table
from gpusketch.model.aliases import FilePath, GraphLike
from gpusketch.model.graph import Graph
from gpusketch.model.labels import label_array, number_labels, object_array
from gpusketch.model.terminals import are_levels, whole_levels
from gpusketch.model.weight_columns import as_floats
from gpusketch.runtime.errors import InputError

# Raise this when an older release would misread the new files; new members need no new version.
VERSION = 1

_VALUES = {"level": LEVEL_NAMES, "weight": ("weight",), "cost": ("cost",), "key": ("key",)}

Columns = dict[Hashable, np.ndarray]


def read_sketch(path: FilePath, *, graph: GraphLike | None = None) -> pd.DataFrame:
    """Return a saved sketch's source, target and level, then weight, cost and key if it has them.

    Parquet, GraphML and GeoJSON also hold ``.attrs["terminals"]``, each terminal's level, and
    ``.attrs["weight"]``, the name of the weight or None for hops. With `graph`, the file's text is
    matched to that graph's labels, which brings back tuples and mixed types. A table from
    elsewhere will do as well, even one without levels.

    Raises
    ------
    InputError
        If the file is faulty, or was written in a newer version of the format.
    """
    loaded = None if graph is None else as_graph(graph)
    content = load(path)
    kind = detect_format(content)
    columns, stamp = _from_table(content) if kind == "table" else _from_graph(content, kind)

    def restored(labels: np.ndarray) -> np.ndarray:
        if loaded is not None:
            return as_labels(loaded, labels, stamp.get("label"))
        return object_array(map(str, labels)) if stamp.get("labels") == "text" else labels

    ends = restored(np.concatenate([columns["source"], columns["target"]]))
    columns["source"], columns["target"] = np.split(ends, 2)
    if "key" in columns and loaded is not None and loaded.keys is not None:
        columns["key"] = match(columns["key"], number_labels(loaded.keys)[0])
    if "level" in columns:
        columns["level"] = _levels(content, columns)
    for name in {"weight", "cost"} & set(columns):
        columns[name] = as_floats(columns[name])
    edges = pd.DataFrame({x: columns[x] for x in ("source", "target", *_VALUES) if x in columns})
    if "terminals" in stamp:
        labels, levels = stamp["terminals"]
        edges.attrs["terminals"] = dict(
            zip(restored(labels).tolist(), levels.tolist(), strict=True)
        )
    edges.attrs.update({name: stamp[name] for name in ("weight", "strength") if name in stamp})
    return edges


def as_sketch_graph(edges: Any, graph: Graph) -> Graph:
    """Return the edges of a sketch of `graph`, given in any form that `verify` takes."""
    if isinstance(edges, str | os.PathLike):
        edges = read_sketch(edges, graph=graph)
    if isinstance(edges := as_pandas(edges), pd.DataFrame):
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


def _levels(content: Content, columns: Columns) -> np.ndarray:
    if (wrong := ~are_levels(columns["level"])).any():
        u, v, level = (columns[name][wrong].tolist()[0] for name in ("source", "target", "level"))
        raise content.error(f"edge {u!r} - {v!r} has the level {level!r}, not a whole number")
    return as_floats(columns["level"]).astype(np.int64)


def _read_stamp(content: Content, stamp: Any) -> dict[str, Any]:
    if stamp is None:
        return {}
    try:
        stamp = dict(json.loads(stamp) if isinstance(stamp, str | bytes) else stamp)
        if stamp["version"] <= VERSION:
            labels = label_array(label for label, _ in stamp["terminals"])
            levels = whole_levels(labels, object_array(level for _, level in stamp["terminals"]))
            hash((*labels, stamp.get("weight"), stamp.get("label"), *stamp["columns"]))
            return {**stamp, "terminals": (labels, levels)}
    except (KeyError, TypeError, ValueError, RecursionError) as error:
        raise content.error(f"the 'gpusketch' metadata is damaged ({error!r})") from error
    raise content.error(
        f"the sketch is in version {stamp['version']} of the format, and this release reads up to "
        f"version {VERSION}; upgrade gpusketch"
    )


def _from_table(content: Content) -> tuple[Columns, dict[str, Any]]:
    table = read_table(content, Dialect(), 2)
    stamp = _read_stamp(content, table.stamp)
    if stamp and not table.names:  # GeoJSON without edges has nowhere to name its columns
        return {name: np.arange(0) for name in ("source", "target", *stamp["columns"])}, stamp
    with table.blamed():
        # Without a header, a sketch's columns are in the order in which they are saved.
        by_place = (None, None) if named_ends(table.names) or table.names[:1] != [1] else (1, 2)
        ends = choose_ends(table.names, table.head, *by_place)
        columns: Columns = dict(zip(("source", "target"), table.labels(*ends), strict=True))
        rest = [name for name in table.names if name not in ends]
        names = {role: named(rest, usual) for role, usual in _VALUES.items()}
        if rest and all(isinstance(name, int) for name in rest):  # no header
            names = dict(zip(("level", "weight"), rest, strict=False))
        for role, name in names.items():
            if name is not None:
                columns[role] = table.keys(name) if role == "key" else table.numbers(name)
    return columns, stamp


def _from_graph(content: Content, kind: str) -> tuple[Columns, dict[str, Any]]:
    graph = read_format(content, kind)
    stamp = _read_stamp(content, graph.attributes.get("gpusketch"))
    data = dict(graph.edge_data) if graph.keys is None else {**graph.edge_data, "key": graph.keys}
    if not len(graph.source):
        data = dict.fromkeys(stamp.get("columns", ()), np.arange(0))
    # The input's own attributes are in the file too, and one may be named "cost".
    columns: Columns = {name: data[name] for name in stamp.get("columns", _VALUES) if name in data}
    columns.update(source=graph.labels[graph.source], target=graph.labels[graph.target])
    return columns, stamp
