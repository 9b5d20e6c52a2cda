"""Read terminals from a file: a table of vertex and level, a list of vertices, or STP."""

import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gpusketch.io.formats import detect_format, read_format
from gpusketch.io.geo import require_geo
from gpusketch.io.graphs import as_graph
from gpusketch.io.source.content import Content, load
from gpusketch.io.source.file import File
from gpusketch.io.spelling import integers_if_lossless
from gpusketch.io.tables.columns import (
    END_WORDS,
    LEVEL_NAMES,
    ROW_NUMBERS,
    VERTEX_NAMES,
    listed,
    named,
    named_ends,
    paired,
    preview,
)
from gpusketch.io.tables.layout import Dialect
from gpusketch.io.tables.rows import NO_DELIMITER
from gpusketch.io.tables.table import Table, read_table
from gpusketch.io.terminals.levels import (
    NO_LEVELS,
    RANKINGS,
    TerminalLevels,
    column_table,
    pairs_question,
    warn_of_level_zero,
)
from gpusketch.io.terminals.naming import (
    doubt_numbers,
    find_beyond_doubt,
    find_spelled,
    known_names,
)
from gpusketch.io.terminals.site_vertices import are_vertices
from gpusketch.io.terminals.sites import PlaceColumns, Sites, name_column, place_columns
from gpusketch.model.aliases import FilePath, GraphLike
from gpusketch.model.graph.column_names import folded
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import object_array
from gpusketch.model.graph.weight_columns import as_floats, words_of
from gpusketch.model.job.terminals import are_levels
from gpusketch.runtime.errors import InputError, require_choice, warn

# More distinct levels than this, all of them vertices too, are more likely destinations.
_USUAL_LEVELS = 10

_Columns = tuple[Hashable, Hashable]  # of the vertices and of the levels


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
    layer: str | Sequence[str] | None = None,
    crs: Any = None,
    values: Collection[Hashable] = (),
) -> dict[Any, int]:
    """Return each terminal's level, from a table of vertex and level, a list or an STP file.

    An OpenStreetMap extract gives its cities, towns, villages and hamlets, on the levels 4 to 1.
    A vertex that is listed twice keeps its higher level, and one of level 0 is left out.

    Parameters
    ----------
    graph
        If given, the file's text is matched to this graph's labels, of whatever types they are,
        or else to its vertices' names.
    vertex, level
        The columns, by name or by position from 1. A lone column is a list of level 1, and
        with ``level=False`` no column holds levels.
    top
        "lowest" if 1 is the most important in the file, as with ranks; the levels are turned round.
    header, delimiter, comments, encoding, layer
        As for `read_graph`.
    crs
        The coordinate system of terminals that are given as places, if the file names none. The
        result remembers the places, and `sketch` joins each to the nearest line.
    values
        Columns that hold something else, such as loads, and so neither vertices nor levels.

    Examples
    --------
    >>> import pandas as pd
    >>> pd.DataFrame({"vertex": ["OSL", "BGO"], "rank": [1, 2]}).to_csv("hubs.csv", index=False)
    >>> read_terminals("hubs.csv", top="lowest")
    {'OSL': 2, 'BGO': 1}
    """
    require_choice("top", top, ("highest", "lowest"))
    loaded = None if graph is None else as_graph(graph)
    settings = {"header": header, "delimiter": delimiter, "comments": comments}
    file = File.of(path, "terminals", **settings, encoding=encoding, layer=layer)
    given = {name: x for name, x in (("vertex", vertex), ("level", level)) if x is not None}
    file = replace(file, columns=file.wanted() | given)
    content = load(file, lambda: known_names(loaded) if loaded else ())
    kind = "table" if content.is_json else detect_format(content, True)
    if kind == "osm":
        return _from_extract(content, loaded, top)
    if kind == "stp":
        return _from_stp(read_format(content, "stp").terminals or {}, loaded)
    table = None
    if loaded and content.is_text and file.delimiter is None and not file.columns:
        table = _as_list_of_names(content, Dialect.of(file), loaded)
        if not table and (words := _as_words(content, loaded)) is not None:
            found = find_beyond_doubt(loaded, words, None)
            doubt_numbers(loaded, found.labels, content.name)
            terminals = TerminalLevels.of(found.labels)
            terminals.attribute = found.attribute
            return terminals
    table = table or read_table(content, 1)
    with table.blamed():
        axes = table.chosen_pair("x", "y")
        names = [name for name in table.names if name not in values]
        for name in set(table.names) - set(names):
            table.values(name)  # which raises any doubt about its numbers
        if places := place_columns(table.names, table.features(), table.attribute, axes):
            others = [name for name in places.others if name in names]
            return _with_places(
                table, places._replace(crs=crs or places.crs, others=others), loaded, top
            )
        if crs is not None:
            raise InputError("crs= (--terminals-crs) was given, but there are no coordinates")
        vertex, level = _terminal_columns(table, names, loaded)
        return _by_vertex(table, table.labels(vertex)[0], loaded, (vertex, level), top)


def _from_extract(content: Content, graph: Graph | None, top: str) -> TerminalLevels:
    require_geo(f"{content.name}: reading an OpenStreetMap extract", "osmium")
    from gpusketch.io.geo.osm import read_places

    rows = pa.table(read_places(content))
    file = replace(content.file, columns={"vertex": "name", **content.file.wanted()})
    columns: dict[Hashable, Any] = {x: rows[x].cast(pa.string()) for x in rows.column_names}
    table = Table(
        content._replace(file=file), {x: y.fill_null("") for x, y in columns.items()}, decimal="."
    )
    with table.blamed():
        places = place_columns(table.names, None, table.attribute)
        assert places
        return _with_places(table, places, graph, top)


def _from_stp(own: Mapping[Any, int], graph: Graph | None) -> TerminalLevels:
    table = getattr(own, "columns", None)
    numbers = np.array(list(own if table is None else table.index), dtype=np.int64)
    labels = find_spelled(graph, numbers).labels if graph else numbers
    terminals = TerminalLevels.of(labels)
    terminals.columns = None if table is None else column_table(labels, dict(table.items()))
    return terminals


def _with_places(
    table: Table, places: PlaceColumns, graph: Graph | None, top: str
) -> TerminalLevels:
    """Read terminals that have coordinates. They go by name all the same if they are vertices."""
    vertex, level = table.chosen("vertex") or None, table.chosen("level")
    level = named(places.others, LEVEL_NAMES) if level is None else level or None
    others = [name for name in places.others if name != level]
    if others and (graph or (level and named(others, VERTEX_NAMES))):
        own = table.vertex_column(others, graph) if vertex is None else vertex
        if graph is None:
            vertex = own
        elif are_vertices(graph, Sites(labels := table.keys(own), places.places, places.crs, own)):
            return _by_vertex(table, labels, graph, (own, level), top)
    if vertex is None:
        vertex = "vertex" if table.is_own else name_column(others, table.keys)
    sites, rows = places.sites(None if vertex is None else table.keys(vertex), vertex)
    terminals = TerminalLevels.of(sites.names, _levels(table, level, sites.names, rows, top), top)
    terminals.sites = sites
    terminals.columns = _own_columns(table, sites.names, rows, (vertex, level))
    terminals.note_columns(vertex, level, top)
    return terminals


def _by_vertex(
    table: Table, labels: np.ndarray, graph: Graph | None, used: _Columns, top: str
) -> TerminalLevels:
    (vertex, level), attribute, rows = used, None, np.arange(len(labels))
    levels = _levels(table, level, labels, rows, top)
    if graph is not None:
        _, attribute, labels = find_beyond_doubt(graph, labels, vertex)
        if not table.is_own and not table.features():
            doubt_numbers(graph, labels, table.content.name)
    terminals = TerminalLevels.of(labels, levels, top)
    terminals.attribute, terminals.vetted = attribute, graph is not None or table.is_own
    if set(table.names) - {*used, ROW_NUMBERS}:
        terminals.columns = _own_columns(table, labels, rows, used)
    terminals.note_columns(vertex, level, top)
    return terminals


def _levels(
    table: Table, level: Hashable, labels: np.ndarray, rows: np.ndarray, top: str
) -> np.ndarray:
    if level is None:
        return np.ones(len(rows), dtype=np.int64)
    levels = table.levels(labels, table.values(level)[rows], rows)
    is_wide = len(table.names) > 2 or table.features() is not None
    if is_wide and table.chosen("level") is None and top == "highest" and not table.is_own:
        warn_of_level_zero(levels, level)
    return levels


def _own_columns(
    table: Table, labels: np.ndarray, rows: np.ndarray, used: _Columns
) -> pd.DataFrame:
    """Return every column but those that an output has anyway, under the same name."""
    features = table.features()
    names, values = features[:2] if features else (table.names, table.attribute)
    left_out = {ROW_NUMBERS, *({"vertex", "level"} & set(used))}
    return column_table(labels, {x: values(x)[rows] for x in names if x not in left_out})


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
        table = read_table(content, 1, dialect)
        headed = dialect.header is None and table.names != [1]
        if headed and _known_share(graph, object_array(table.names)):
            table = read_table(content, 1, replace(dialect, header=False))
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


def _terminal_columns(table: Table, names: list[Hashable], graph: Graph | None) -> _Columns:
    """Of `names`, return the column of the vertices, and that of the levels if there is one."""
    vertex, level = table.chosen("vertex") or None, table.chosen("level")
    is_named, unasked = vertex is not None, vertex is None and level is None
    level = named(names, LEVEL_NAMES) if level is None else level
    has_vertices = named(names, ("vertex", "node", "terminal")) is not None
    if unasked and not has_vertices and (paired(names, END_WORDS) or named_ends(names[:2])):
        raise pairs_question(table.head(3))
    if vertex is None:
        vertex = table.vertex_column([name for name in names if name != level], graph)
    rest = [name for name in names if name not in (vertex, ROW_NUMBERS)]
    if unasked and graph and table.names == [1] and _are_pairs(table.keys(1), graph):
        raise pairs_question(table.head(3))
    if graph and not is_named:
        _require_one_column_of_vertices(table, graph, vertex, [x for x in rest if x != level])
    if level is not None or not rest:
        return vertex, level or None
    first, is_sure = rest[0], is_named or has_vertices
    if unasked and graph and _known_share(graph, others := table.keys(first)) == 1:
        if table.attribute(first).dtype == object:
            raise pairs_question(table.head(3))
        if len(set(others.tolist())) > _USUAL_LEVELS:
            warn(
                f"the column {first!r} of {table.content.name} is read as levels, though all its "
                "values are vertices; for origins and destinations, use gs.Pairs (--pairs)"
            )
            return vertex, first
    if is_sure and (len(rest) > 1 or _is_id(first)):
        if numeric := [name for name in rest if are_levels(table.attribute(name)).all()]:
            table.content.warn(
                f"every terminal has level 1; if one of the columns {listed(numeric)} holds "
                "levels, choose it with level= (--level-column)"
            )
        return vertex, None
    if len(rest) > 1:
        raise InputError(
            f"cannot tell which of the columns {listed(rest)} holds the levels; choose it with "
            "level= (--level-column), or pass level=False (--level-column none). "
            + preview(table.head(3))
        )
    is_usual = not isinstance(first, str) or any(x in folded(first) for x in (*RANKINGS, "level"))
    if not is_usual and are_levels(table.attribute(first)).all():
        table.content.warn(f"the column {first!r} is read as levels; {NO_LEVELS}")
    return vertex, first


def _require_one_column_of_vertices(
    table: Table, graph: Graph, vertex: Hashable, others: list[Hashable]
) -> None:
    """The first column, such as "vehicle_id", may number the rows and be vertices by chance."""
    if not isinstance(vertex, str) or folded(vertex) in ("vertex", "node", "terminal", "nodeid"):
        return
    numbers = as_floats(table.attribute(vertex))
    counts_rows = len(numbers) > 1 and numbers[0] in (0, 1) and (np.diff(numbers) == 1).all()
    if not (counts_rows or (_is_id(vertex) and folded(vertex) not in VERTEX_NAMES)):
        return
    for other in others:
        is_rank = any(word in folded(other) for word in RANKINGS)
        if not is_rank and all(_known_share(graph, table.keys(x)) == 1 for x in (vertex, other)):
            message = (
                f"both {vertex!r} and {other!r} hold vertices; choose with "
                "vertex= (--vertex-column)"
            )
            if len(others) == 1 and table.chosen("level") is None and len(table.names) < 3:
                raise InputError(f"{message}. {preview(table.head(3))}")
            table.content.warn(f"{vertex!r} names the terminals, but {message}")
            return


def _is_id(name: Hashable) -> bool:
    return words_of(name)[-1:] in (("id",), ("no",), ("nr",))
