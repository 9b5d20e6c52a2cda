"""Read terminals from a file: a table of vertex and level, a list of vertices, or STP."""

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from gpusketch.io.formats import detect_format, read_format
from gpusketch.io.graphs import as_graph
from gpusketch.io.source.content import Content, load
from gpusketch.io.spelling import integers_if_lossless
from gpusketch.io.tables.columns import (
    END_WORDS,
    LEVEL_NAMES,
    ROW_NUMBERS,
    VERTEX_NAMES,
    column,
    listed,
    named,
    named_ends,
    paired,
    preview,
)
from gpusketch.io.tables.layout import Dialect
from gpusketch.io.tables.rows import NO_DELIMITER
from gpusketch.io.tables.table import Table, read_table
from gpusketch.io.terminals.levels import TerminalLevels, pairs_question
from gpusketch.io.terminals.naming import find_beyond_doubt, find_spelled, known_names
from gpusketch.io.terminals.site_vertices import are_vertices
from gpusketch.io.terminals.sites import PlaceColumns, Sites, name_column, place_columns
from gpusketch.model.aliases import FilePath, GraphLike
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import object_array
from gpusketch.runtime.errors import InputError, require_choice, warn

# More distinct levels than this, all of them vertices too, are more likely destinations.
_USUAL_LEVELS = 10


def read_terminals(
    path: FilePath,
    *,
    graph: GraphLike | None = None,
    vertex: Hashable = None,
    level: Hashable = None,
    top: str = "highest",
    header: bool | None = None,
    delimiter: str | None = None,
    comments: str = "#%",
    encoding: str | None = None,
    layer: str | None = None,
    crs: Any = None,
) -> dict[Any, int]:
    """Return each terminal's level, from a table of vertex and level, a list or an STP file.

    A vertex that is listed twice keeps its higher level, and one of level 0 is left out.

    Parameters
    ----------
    graph
        If given, the file's text is matched to this graph's labels, of whatever types they are,
        or else to its vertices' names.
    vertex, level
        The columns, by name or by position from 1. A lone column is a list of level 1.
    top
        "lowest" if 1 is the most important in the file, as with ranks; the levels are turned round.
    header, delimiter, comments, encoding, layer
        As for `read_graph`.
    crs
        The coordinate system of terminals that are given as places, if the file names none. The
        result remembers the places, and `sketch` joins each to the nearest line.
    """
    require_choice("top", top, ("highest", "lowest"))
    loaded = None if graph is None else as_graph(graph)
    dialect = Dialect(header, delimiter, None, comments)
    content = load(
        path,
        encoding,
        layer=layer,
        holds="vertices",
        names=lambda: known_names(loaded) if loaded else (),
    )
    if not content.is_json and detect_format(content, has_columns=True) == "stp":
        own = np.array(list(read_format(content, "stp").terminals or {}), dtype=np.int64)
        return TerminalLevels.of(find_spelled(loaded, own).labels if loaded else own)
    table = None
    is_text = not (content.gis or content.is_parquet)
    if loaded and is_text and (delimiter, vertex, level) == (None, None, None):
        table = _as_list_of_names(content, dialect, loaded)
        if not table and (words := _as_words(content, loaded)) is not None:
            return _matched(words, np.ones(len(words), int), loaded, None, top)
    table = table or read_table(content, dialect, 1, (vertex, level))
    with table.blamed():
        if places := place_columns(table.names, table.features(), table.attribute):
            places = places._replace(crs=crs or places.crs)
            return _with_places(table, places, loaded, (vertex, level), top)
        if crs is not None:
            raise InputError("crs= (--terminals-crs) was given, but there are no coordinates")
        vertex, level = _terminal_columns(table, loaded, vertex, level)
        labels = table.labels(vertex)[0]
        given = np.ones(len(labels)) if level is None else table.values(level)
        terminals = _matched(labels, table.levels(labels, given), loaded, vertex, top)
    terminals.note_columns(vertex, level, top)
    return terminals


def _with_places(
    table: Table,
    places: PlaceColumns,
    graph: Graph | None,
    wanted: tuple[Hashable, Hashable],
    top: str,
) -> TerminalLevels:
    """Read terminals that have coordinates. They go by name all the same if they are vertices."""
    vertex, level = (x if x is None else column(table.names, x, "terminals") for x in wanted)
    level = named(places.others, LEVEL_NAMES) if level is None else level
    others = [name for name in places.others if name != level]
    given = np.ones(len(places.places)) if level is None else table.values(level)
    if others and (graph or (level and named(others, VERTEX_NAMES))):
        own = table.vertex_column(others, graph) if vertex is None else vertex
        if graph is None:
            vertex = own
        elif are_vertices(graph, Sites(labels := table.keys(own), places.places, places.crs, own)):
            terminals = _matched(labels, table.levels(labels, given), graph, own, top)
            terminals.note_columns(own, level, top)
            return terminals
    vertex = name_column(others, table.keys) if vertex is None else vertex
    sites = places.sites(None if vertex is None else table.keys(vertex), vertex)
    terminals = TerminalLevels.of(sites.names, table.levels(sites.names, given), top)
    terminals.sites = sites
    terminals.note_columns(vertex, level, top)
    return terminals


def _matched(
    labels: np.ndarray, levels: np.ndarray, graph: Graph | None, heading: Hashable, top: str
) -> TerminalLevels:
    if graph is None:
        return TerminalLevels.of(labels, levels, top)
    found = find_beyond_doubt(graph, labels, heading)
    terminals = TerminalLevels.of(found.labels, levels, top)
    terminals.attribute = found.attribute
    return terminals


def _known_share(graph: Graph, texts: np.ndarray) -> float:
    return find_spelled(graph, texts).hits / max(len(texts), 1)


def _are_pairs(lines: np.ndarray, graph: Graph) -> bool:
    """Whether each line is no vertex, but two with a space between them."""
    words = [str(line).split() for line in lines[:100]]
    if {len(pair) for pair in words} != {2} or _known_share(graph, lines):
        return False
    return _known_share(graph, object_array(word for pair in words for word in pair)) == 1


def _as_list_of_names(content: Content, dialect: Dialect, graph: Graph) -> Table | None:
    """Only the graph can tell whether "Gate 2" is a name and a level, or "x" a header."""
    if content.is_json:
        return None
    content, dialect = content._replace(is_sheet=False), replace(dialect, delimiter=NO_DELIMITER)
    try:
        table = read_table(content, dialect, 1)
        headed = dialect.header is None and table.names != [1]
        if headed and _known_share(graph, object_array(table.names)):
            table = read_table(content, replace(dialect, header=False), 1)
        return table if _known_share(graph, table.labels(table.names[0])[0]) > 0.5 else None
    except InputError:
        return None


def _as_words(content: Content, graph: Graph) -> np.ndarray | None:
    """Return the names in a list that runs along one line, or is wrapped like a paragraph."""
    if content.is_json and b"{" in content.data:
        return None
    lines = re.findall(r"(?m)^[^#%\n].*", content.data.decode())
    for marks in (r"[,;\t\[\]]", r"[,;\s]"):
        rows = [[x.strip(" \"'") for x in re.split(marks, line) if x.strip()] for line in lines]
        words = [word for row in rows for word in row]
        widths = {len(row) for row in rows} - {0}
        is_list = len(words) in widths or (max(widths, default=0) > 4 and len(widths) > 1)
        if (is_list or content.is_json) and _known_share(graph, object_array(words)) > 0.5:
            if len(words) != 2 or not words[1].isdecimal() or content.is_json:
                return integers_if_lossless(words)
            warn(
                f"{content.name} is read as the terminal {words[0]} on level {words[1]}; "
                "for two terminals, put each on a line of its own"
            )
            break
    return None


def _terminal_columns(
    table: Table, graph: Graph | None, vertex: Hashable, level: Hashable
) -> tuple[Hashable, Hashable]:
    """Return the columns of the vertices and of the levels, if there is one of levels."""
    names, unasked = table.names, vertex is None and level is None
    vertex = None if vertex is None else column(names, vertex, "vertex")
    level = named(names, LEVEL_NAMES) if level is None else column(names, level, "level")
    has_vertices = named(names, ("vertex", "node", "terminal")) is not None
    if unasked and not has_vertices and (paired(names, END_WORDS) or named_ends(names[:2])):
        raise pairs_question(table.head(3))
    if vertex is None:
        vertex = table.vertex_column([name for name in names if name != level], graph)
    rest = [name for name in names if name not in (vertex, ROW_NUMBERS)]
    if unasked and graph and table.names == [1] and _are_pairs(table.keys(1), graph):
        raise pairs_question(table.head(3))
    if level is not None or not rest:
        return vertex, level
    if unasked and graph and _known_share(graph, others := table.keys(rest[0])) == 1:
        if table.attribute(rest[0]).dtype == object:
            raise pairs_question(table.head(3))
        if len(set(others.tolist())) > _USUAL_LEVELS:
            warn(
                f"the column {rest[0]!r} of {table.content.name} is read as levels, though all its "
                "values are vertices; for origins and destinations, use gs.Pairs (--pairs)"
            )
    if len(rest) > 1:
        raise InputError(
            f"cannot tell which of the columns {listed(rest)} holds the levels; name it 'level', "
            f"or choose it with level= (--level-column). {preview(table.head(3))}"
        )
    return vertex, rest[0]
