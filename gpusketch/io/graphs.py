"""Read a graph from a file, or from any object that the user may hold."""

import os
import sys
from collections.abc import Hashable, Iterator, Sequence, Set
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from gpusketch.io import adapters
from gpusketch.io.bipartite import says_bipartite, with_two_sides
from gpusketch.io.coordinates import set_coordinates
from gpusketch.io.direction import DirectionLike, with_direction
from gpusketch.io.doubts import doubt_labels
from gpusketch.io.formats import FORMATS, detect_format, read_format
from gpusketch.io.geo import GeoOptions, require_geo
from gpusketch.io.geometry import frame_features, kinds_of
from gpusketch.io.line_tables import graph_of_rows
from gpusketch.io.rapids import from_rapids
from gpusketch.io.reading import Segments, reading_of, with_reading, with_rows
from gpusketch.io.remote.partitioned import is_partitioned, read_partitioned
from gpusketch.io.selection import Where, kept_note, passing, saved_form
from gpusketch.io.source.content import Content, load
from gpusketch.io.source.file import File
from gpusketch.io.tables.columns import listed
from gpusketch.io.tables.edges import edge_table
from gpusketch.io.tables.table import read_table
from gpusketch.io.terminals.naming import label_by
from gpusketch.model.aliases import CoordinatesLike, DaskClient, DataFrame, FilePath, GraphLike
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.weight_columns import GEODESIC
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
    if isinstance(graph, str | os.PathLike) or is_partitioned(graph):
        return read_graph(graph)
    if (array := adapters.as_array(graph)) is not None:
        return with_reading(adapters.from_array(array))
    if adapters.is_on_gpu(graph):
        return with_reading(from_rapids(graph))
    if isinstance(graph, list | tuple | Iterator | Set):
        return with_reading(adapters.from_edges(list(graph)))
    for module, kind, read in _ADAPTERS:
        # A library that was never imported cannot have made the object.
        if isinstance(graph, getattr(sys.modules.get(module), kind, ())):
            return with_reading(read(graph))
    if isinstance(table := adapters.as_pandas(graph), pd.DataFrame) or _is_shapes(table):
        return read_graph(table)
    raise InputError(
        f"cannot read a graph from {type(graph).__name__}; pass a NetworkX, igraph, rustworkx or "
        "cuGraph graph, a pandas, Polars, Arrow, cuDF or Dask table of edges, a list or array of "
        "edges, a matrix or a path"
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
    layer: str | Sequence[str] | None = None,
    label: Hashable = None,
    coords: CoordinatesLike = None,
    crs: Any = None,
    snap: float = 0,
    crossings: bool = False,
    component: str = "all",
    network: str | None = None,
    direction: DirectionLike = None,
    bipartite: bool | None = None,
    join: str = "street",
    where: Where = None,
    tags: str | Sequence[str] | None = None,
    barriers: bool = False,
    ferries: bool = False,
    client: DaskClient = None,
) -> Graph:
    """Return the graph in a file, whose format and layout are found from what it holds.

    Parameters
    ----------
    path
        A table of edges (text, Parquet, Feather, ORC or a workbook) or a file in one of the formats
        below, plain or compressed; or a pandas, Polars, Arrow or cuDF table. With the geo extra,
        also lines: a GeoDataFrame, or a GIS file such as a GeoPackage, Shapefile, KML or DXF.
    source, target
        The columns of the edges' ends, by name or by position from 1. With ``source=False``, lines
        meet by their shapes, whatever their columns say.
    format
        "table", "dimacs", "stp", "mtx", "graphml", "gml", "edgelist", "gexf", "pajek", "json",
        "metis", "sif", "tntp", "numpy" or "osm".
    header, delimiter, decimal
        For a text table: whether its first row names the columns; one character, "tab" or "space"
        (any run of blanks); "." or ",".
    comments
        The characters that open a comment line in a text table.
    encoding
        For text that is not Unicode, whose encoding is otherwise guessed, with a warning.
    layer
        Which sheet of a workbook, or layer of a GIS file; or a list of them. The default is the
        only one that could hold edges, or all of a KML file's folders.
    label
        The node attribute that names the vertices, or "id" for the file's own ids.
    coords
        A file, table or mapping that places the vertices.
    crs
        The coordinate system, such as "EPSG:4326", if the input names none or a wrong one.
    snap, crossings
        Lines meet where they share a point. They also do where one ends within `snap` metres of
        another, and with `crossings` wherever they cross. Between lines that are already connected
        only dead ends snap, so that short lines do not collapse.
    component
        "largest" keeps only the longest connected piece of lines or of OpenStreetMap's ways.
    network
        Which ways of an OpenStreetMap extract: "drive" (the default), "bike" or "walk".
    direction
        For a directed job, the column that says which way each edge runs, and after a colon its
        codes for forward, backward, both and closed, as in "flow:1,2,0,3". "none" for no column.
    bipartite
        Whether sources and targets are two kinds of vertex, even where their labels are equal.
        The target 7 is then "target 7". By default, only if the file says so.
    join
        "street" keeps places off tunnels, bridges and motorways if a street is near; or "nearest".
    where
        Which edges to keep: tests such as "highway=primary,trunk and lanes>=2", a mapping from
        attribute to values, or a function of an edge's attributes. A saved sketch remembers all
        but a function.
    tags
        Further OpenStreetMap tags to read as attributes, such as ``["surface", "lanes"]``.
    barriers, ferries
        Whether an extract's ways are cut at the barriers that stop its `network`, and whether
        its ferries are edges too.
    client
        A `dask.distributed.Client`, on whose workers a Dask DataFrame or a folder of Parquet files
        then stays.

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
    if is_partitioned(path):
        path = read_partitioned(path, locals(), read_graph.__kwdefaults__ or {})
        if isinstance(path, Graph):
            return path
    tags = tuple(x.strip() for x in (tags.split(",") if isinstance(tags, str) else tags or ()))
    options = GeoOptions(crs, snap, crossings, component, network, where, tags, barriers, ferries)
    require_choice("join", join, ("street", "nearest"))
    given: dict[str, Any] = {"direction": direction, "bipartite": bipartite, "layer": layer}
    rows = adapters.as_pandas(path)
    if isinstance(rows := rows.to_frame("geometry") if _is_shapes(rows) else rows, pd.DataFrame):
        frames: Literal["pandas", "cudf"] = "cudf" if adapters.is_on_gpu(path) else "pandas"
        rows = adapters.with_ends_as_columns(rows)
        by_columns = partial(adapters.from_table, rows, frames=frames)
        graph = graph_of_rows(frame_features(rows), by_columns, (source, target), options)
    else:
        if format is not None:
            require_choice("format", format, FORMATS)
        dialect = {
            "header": header,
            "delimiter": delimiter,
            "decimal": decimal,
            "comments": comments,
        }
        file = File.of(path, "graph", **dialect, encoding=encoding, layer=layer)
        named = {part: x for part, x in (("source", source), ("target", target)) if x is not None}
        content = load(replace(file, columns=file.wanted() | named))
        graph = with_reading(_from_content(content, format, options), path=content.name)
        given["layer"] = file.layer
        bipartite = says_bipartite(content) if bipartite is None else bipartite
        given["bipartite"] = bipartite or given["bipartite"]
    if where is not None and not graph.rows_are_ways:  # lines are chosen before they are joined
        graph = _only(graph, passing(graph.edge_data, where, len(graph.source)))
    doubt_labels(graph, bipartite)
    graph = with_two_sides(graph) if bipartite else graph
    graph = with_direction(graph, direction)
    given = {name: x for name, x in given.items() if x is not None} | options.given()
    given = {**reading_of(graph).options, **given, **({} if join == "street" else {"join": join})}
    if "where" in given:
        del given["where"]
        given |= {} if callable(where) else {"where": saved_form(where)}
    graph = graph if label is None else label_by(graph, label)
    if coords is not None:
        set_coordinates(graph, coords)
    if crs is not None:
        require_geo("crs= (--crs)")
        from gpusketch.io.geo.crs import as_text

        graph.attributes["crs"] = given["crs"] = as_text(crs)
    return with_reading(graph, options=given)


def with_weight(graph: Graph, weight: object) -> Graph:
    """Return `graph`, or if `weight` is "geodesic", a copy whose edges have that."""
    if not isinstance(weight, str) or weight != GEODESIC or GEODESIC in graph.edge_data:
        return graph
    require_geo(f'weight="{GEODESIC}"')
    from gpusketch.io.geo.shapes import with_lengths

    return with_lengths(graph)


def _only(graph: Graph, kept: np.ndarray) -> Graph:
    """Return the graph of the rows that are `kept`. A vertex goes with the last of its edges."""
    stays = np.ones(graph.vertex_count, dtype=bool)
    stays[graph.source] = stays[graph.target] = False
    stays[graph.source[kept]] = stays[graph.target[kept]] = True
    graph = with_rows(graph, Segments(np.flatnonzero(kept), np.ones(kept.sum()), len(kept)))
    number = np.cumsum(stays, dtype=np.int32) - 1
    graph.source, graph.target, graph.labels = (
        number[graph.source],
        number[graph.target],
        graph.labels[stays],
    )
    graph.node_data = {name: column[stays] for name, column in graph.node_data.items()}
    vars(graph).pop("_ids", None)
    return with_reading(graph, kept_note(kept))


def _is_shapes(value: object) -> bool:
    return isinstance(value, pd.Series) and bool(kinds_of(value.to_numpy()))


def _from_content(content: Content, format: str | None, options: GeoOptions) -> Graph:
    wanted = content.file.wanted()
    ends = wanted.get("source"), wanted.get("target")
    has_columns = ends != (None, None)
    format = format or detect_format(content, has_columns)
    if format == "table" or (format == "edgelist" and b"{" not in content.data):
        table = read_table(content, 2)
        with table.blamed():
            graph = graph_of_rows(table.features(), partial(edge_table, table), ends, options)
        graph.doubts = table.doubts
        drawn = sorted({*graph.edge_data["Layer"]}) if content.gis == "DXF" else []
        if len(drawn) > 1 and options.where is None:
            content.warn(
                f"the lines of all the layers {listed(drawn)} are read; choose with "
                f'where="Layer={drawn[0]}" (--where Layer=NAME,NAME)'
            )
        return graph
    if has_columns:
        raise content.error(f"source and target name a table's columns, but this is {format}")
    if format != "osm":
        options.allow_only(f"a file in the format {format}", "crs")
        return read_format(content, format)
    options.allow_only(
        "an OpenStreetMap extract", "network", "component", "tags", "barriers", "ferries"
    )
    require_geo(f"{content.name}: reading an OpenStreetMap extract", "osmium")
    from gpusketch.io.geo.osm import read_osm

    return read_osm(content, options)
