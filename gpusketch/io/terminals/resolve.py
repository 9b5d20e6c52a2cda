"""Turn every way of naming terminals into vertex numbers and levels."""

import math
import os
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gpusketch.io.adapters import as_pandas
from gpusketch.io.geometry import frame_features
from gpusketch.io.reading import reading_of
from gpusketch.io.tables.columns import named, named_ends
from gpusketch.io.terminals.files import read_terminals
from gpusketch.io.terminals.levels import (
    TerminalLevels,
    column_table,
    pairs_question,
    warn_of_level_zero,
)
from gpusketch.io.terminals.naming import (
    SHARED,
    can_label,
    doubt_numbers,
    find_by,
    find_named,
    known_names,
    label_by,
)
from gpusketch.io.terminals.site_vertices import (
    SKIP_ADVICE,
    are_vertices,
    sites_to_join,
    with_saved_sites,
    with_sites,
)
from gpusketch.io.terminals.sites import Sites, name_column, place_columns
from gpusketch.model.aliases import TerminalsLike
from gpusketch.model.graph.column_names import (
    LEVEL_NAMES,
    VERTEX_NAMES,
    has_index,
    holds_vertices,
    maps_to_levels,
)
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import is_cupy, label_array, object_array, plain, quoted, sort_key
from gpusketch.model.graph.weight_columns import as_floats
from gpusketch.model.job.job import Job
from gpusketch.model.job.terminals import Terminals, are_levels, whole_levels
from gpusketch.runtime.errors import InputError, warn

_SHOWN = 30


class Placed(NamedTuple):
    graph: Graph  # a changed copy, if the terminals call for one
    terminals: Terminals
    notes: tuple[str, ...]
    columns: pd.DataFrame | None = None  # as in `TerminalLevels`

    def levels(self) -> TerminalLevels:
        """Return the terminals by their labels in `graph`."""
        terminals = TerminalLevels.of(
            self.graph.labels[self.terminals.vertex], self.terminals.level
        )
        terminals.notes, terminals.columns = self.notes, self.columns
        return terminals


class _Listed(NamedTuple):
    """The terminals from one file or table, with their vertices where those are known yet."""

    labels: np.ndarray
    level: np.ndarray
    vertex: np.ndarray  # or -1
    given: TerminalLevels  # what else is known of them
    attribute: Hashable
    sites: Sites | None  # that are still to be joined

    def own_columns(self, graph: Graph) -> pd.DataFrame | None:
        if (table := self.given.columns) is None:
            return None
        vertex_of = dict(zip(self.labels.tolist(), self.vertex.tolist(), strict=True))
        vertex = np.array([vertex_of.get(label, -1) for label in table.index], dtype=np.int64)
        rows = table[vertex >= 0].reset_index(drop=True)
        return column_table(graph.labels[vertex[vertex >= 0]], dict(rows.items()))


def terminals_of(job: Job) -> dict[Any, int]:
    """Return each terminal's level. Places come too, so that the graph as given will do again."""
    terminals = Placed(job.graph, job.terminals, (), job.terminal_columns).levels()
    if (reading := reading_of(job.graph)).sites:
        terminals.sites = Sites.from_saved(reading.sites, reading.joins)
    return terminals


def place_terminals(
    graph: Graph,
    terminals: TerminalsLike,
    missing: str = "raise",
    values: Collection[Hashable] = (),
    connectors: bool = False,
) -> Placed:
    """Read `terminals` in any form that `sketch` takes. `values` are as in `read_terminals`.

    Places are joined to the graph's lines. If terminals go by name in a graph from a file,
    whose ids mean little, the names become its labels.
    """
    loaded = [_loaded(graph, part, values) for part in _parts(graph, terminals)]
    for part in loaded:
        graph = with_saved_sites(graph, getattr(part, "sites", None))
    parts = [_listed(graph, part, missing) for part in loaded]
    notes = tuple(dict.fromkeys(note for part in parts for note in part.given.notes))
    if (attribute := next((x.attribute for x in parts if x.attribute), None)) is not None:
        notes += (f"Terminals were found by the node attribute {attribute!r}.",)
        reading = reading_of(graph)
        if reading.path and reading.label is None and can_label(graph, attribute):
            names, graph = graph.node_data[attribute], label_by(graph, attribute)
            _renumber(parts, graph.find(names))
    if sited := [(part, part.sites) for part in parts if part.sites]:
        graph, vertices, moved = with_sites(graph, [sites for _, sites in sited], connectors)
        _renumber(parts, moved)
        for (part, sites), vertex in zip(sited, vertices, strict=True):
            row_of = {label: row for row, label in enumerate(part.labels.tolist())}
            part.vertex[[row_of[name] for name in sites.names.tolist()]] = vertex
    tables = [table for part in parts if (table := part.own_columns(graph)) is not None]
    return Placed(graph, _merged(parts), notes, pd.concat(tables) if tables else None)


def resolve_terminals(graph: Graph, terminals: TerminalsLike) -> Terminals:
    """As `place_terminals`, among the vertices of `graph` as it is."""
    loaded = (_loaded(graph, part) for part in _parts(graph, terminals))
    return _merged([_listed(graph, part, "raise", joins=False) for part in loaded])


def _parts(graph: Graph, terminals: Any) -> list[Any]:
    """Return each of several files or tables, or else `terminals` alone."""

    def is_part(value: object) -> bool:
        if isinstance(value, str):
            return os.path.exists(value) and find_named(graph, object_array([value])).hits == 0
        is_table = isinstance(value, Mapping | pd.DataFrame) or hasattr(value, "to_pandas")
        return is_table or (isinstance(value, os.PathLike) and graph.find([value])[0] < 0)

    is_list = isinstance(terminals, list | tuple) and len(terminals) > 0
    return list(terminals) if is_list and is_part(terminals[0]) else [terminals]


def _listed(graph: Graph, terminals: Any, missing: str, joins: bool = True) -> _Listed:
    given = terminals if isinstance(terminals, TerminalLevels) else TerminalLevels()
    labels, level = _labels_and_levels(graph, terminals)
    level = whole_levels(labels, level)
    labels, level = labels[level > 0], level[level > 0]
    sites, skipped = sites_to_join(graph, given, missing) if joins else (None, set())
    named = np.ones(len(labels), dtype=bool)
    if sites is not None:
        elsewhere = {*skipped, *sites.names.tolist()}
        named[:] = [label not in elsewhere for label in labels.tolist()]
    if terminals is not graph.labels and not (given is terminals and given.vetted):
        doubt_numbers(graph, labels[named])
    vertex = np.full(len(labels), -1)
    vertex[named], attribute = find_terminals(graph, labels[named], missing, given.attribute)
    return _Listed(labels, level, vertex, given, attribute if named.any() else None, sites)


def _renumber(parts: list[_Listed], new: np.ndarray) -> None:
    for part in parts:
        part.vertex[:] = np.append(new, -1)[part.vertex]


def _merged(parts: list[_Listed]) -> Terminals:
    vertex = np.concatenate([part.vertex for part in parts])
    level = np.concatenate([part.level for part in parts])
    if not len(vertex):
        raise InputError("there are no terminals: give at least one vertex a level of 1 or more")
    return Terminals.of(vertex[vertex >= 0], level[vertex >= 0])


def find_terminals(
    graph: Graph, labels: np.ndarray, missing: str, attribute: Hashable = None
) -> tuple[np.ndarray, Hashable]:
    """Return each label's vertex, or -1 if it is skipped, and the attribute that named them."""
    if attribute in graph.node_data:
        vertex, attribute, _ = find_by(graph, attribute, labels, spelled=False)
    else:
        vertex, attribute, _ = find_named(graph, labels)
    if (vertex == SHARED).any():
        name = plain(labels[(vertex == SHARED).argmax()])
        owners = graph.labels[[x == name for x in graph.node_data[attribute].tolist()]].tolist()
        raise InputError(
            f"the vertices {owners[:_SHOWN]} all have the {attribute} {name!r}; give the label "
            "of the one that is meant"
        )
    if attribute is not None:  # so that the rest may go by label
        vertex = np.where(vertex < 0, graph.find(labels), vertex)
    if (vertex < 0).any():
        message = _absent(graph, labels[vertex < 0].tolist())
        if (vertex < 0).all():
            raise InputError(message)
        if missing != "skip":
            raise InputError(f"{message}. {SKIP_ADVICE}")
        is_one = len(set(labels[vertex < 0].tolist())) == 1
        warn(f"{message}. {'It is' if is_one else 'They are'} left out")
    return vertex, attribute


def _loaded(graph: Graph, terminals: Any, values: Collection[Hashable] = ()) -> Any:
    """Read a file, and bring other libraries' tables and arrays to pandas and NumPy."""
    if terminals is None:
        return graph.labels if graph.terminals is None else graph.terminals
    if isinstance(terminals, str) and terminals in graph.node_data:
        return levels_from_attribute(graph, terminals)
    if isinstance(terminals, str) and not os.path.exists(terminals):
        present = quoted(graph.node_data) or "none"
        raise InputError(
            f"{terminals!r} is neither a file nor a node attribute (the vertices have {present}); "
            f"for one terminal, write [{terminals!r}]"
        )
    if isinstance(terminals, str | os.PathLike):
        return read_terminals(terminals, graph=graph, values=values)
    indexed = has_index(terminals)
    terminals = as_pandas(terminals)
    if isinstance(terminals, pd.Series) and not indexed:
        return terminals.tolist()
    if is_cupy(terminals):
        terminals = terminals.get()
    if isinstance(terminals, list | tuple | np.ndarray) and _is_shape(next(iter(terminals), None)):
        terminals = pd.Series(object_array(terminals))
    if isinstance(terminals, pd.Series) and _is_shape(next(iter(terminals), None)):
        in_graph = graph.find(terminals.to_numpy()[:1])[0] >= 0  # shapes may be labels
        terminals = terminals.tolist() if in_graph else terminals.to_frame("geometry")
    if isinstance(terminals, np.ndarray) and terminals.ndim == 2:
        terminals = pd.DataFrame(terminals)
    if not isinstance(terminals, pd.DataFrame):
        return terminals
    if not terminals.columns.is_unique:
        raise InputError(
            f"the terminals' columns must have distinct names; got {quoted(terminals)}"
        )
    sited = _from_places(graph, terminals, values)
    return _from_table(terminals, values) if sited is None else sited


def _is_shape(value: object) -> bool:
    return hasattr(value, "geom_type")


def _from_places(
    graph: Graph, table: pd.DataFrame, kept: Collection[Hashable]
) -> TerminalLevels | None:
    """Read a GeoDataFrame or a table with coordinates. The index names what no column does."""

    def values(name: Hashable) -> np.ndarray:
        return label_array(table.index if name is None else table[name])

    features = frame_features(table)
    places = place_columns(list(table.columns), features, lambda name: table[name].to_numpy())
    if places is None:
        return None
    level = named([name for name in places.others if name not in kept], LEVEL_NAMES)
    others = [name for name in places.others if name != level and name not in kept]
    heading = named(others, VERTEX_NAMES)
    sites = Sites(values(heading), places.places, places.crs, heading or table.index.name)
    is_named = heading is not None or not table.index.equals(pd.RangeIndex(len(table)))
    rows, by_vertex = np.arange(len(table)), is_named and are_vertices(graph, sites)
    if not by_vertex:
        heading = name_column(others, values)
        has_names = heading is not None or table.index.name or table.index.dtype.kind != "i"
        sites, rows = places.sites(values(heading) if has_names else None, heading)
    given = np.ones(len(rows)) if level is None else table[level].to_numpy()[rows]
    try:
        levels = whole_levels(sites.names, given)
    except InputError as error:
        raise InputError(f"{error}. If {level!r} holds no levels, rename or drop it") from None
    warn_of_level_zero(levels, level, "if it holds no levels, rename or drop it")
    terminals = TerminalLevels.of(sites.names, levels)
    terminals.sites = None if by_vertex else sites
    names = set(features.names if features else table.columns) - (
        {"vertex", "level"} & {heading, level}
    )
    terminals.columns = column_table(
        sites.names, {x: table[x].to_numpy()[rows] for x in table if x in names}
    )
    return terminals


def levels_from_attribute(graph: Graph, name: str, top: str = "highest") -> TerminalLevels:
    given = ~pd.isna(graph.node_data[name])
    labels = graph.labels[given]
    return TerminalLevels.of(labels, whole_levels(labels, graph.node_data[name][given]), top)


def _labels_and_levels(graph: Graph, terminals: Any) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(terminals, pd.Series) and not _holds_vertices(graph, terminals):
        return label_array(terminals.index), terminals.to_numpy()
    if maps_to_levels(terminals):
        return label_array(terminals.keys()), object_array(terminals.values())
    if not isinstance(terminals, Iterable):
        raise InputError(
            f"terminals must be a mapping from vertex to level or a collection; got {terminals!r}"
        )
    labels = label_array(terminals)
    return labels, np.ones(len(labels))


def _holds_vertices(graph: Graph, series: pd.Series) -> bool:
    """Whether a Series is a column of vertices, as against levels indexed by vertex."""
    if (evident := holds_vertices(series)) is not None:
        return evident
    if not (series.is_unique and (graph.find(series) >= 0).all()):
        return False
    if series.index.equals(pd.RangeIndex(len(series))) and (graph.find(series.index) < 0).any():
        return True
    warn(
        "the Series is read as levels, indexed by vertex, though its values are vertices too; "
        "pass series.tolist() if they are the terminals, or series.to_dict() if they are levels"
    )
    return False


def _from_table(table: pd.DataFrame, kept: Collection[Hashable]) -> TerminalLevels:
    names = [name for name in table.columns if name not in kept]
    vertex, level = named(names, VERTEX_NAMES), named(names, LEVEL_NAMES)
    if vertex is None and named_ends(names):
        raise pairs_question(table.head(3))
    if len(names) > 2 and vertex is not None:
        names = [vertex] if level is None else [vertex, level]
        unused = [
            x for x in table if x not in (*names, *kept) and are_levels(table[x].to_numpy()).all()
        ]
        if level is None and unused:
            warn(
                f"every terminal has level 1, as no column is named 'level'; "
                f"not used: {quoted(unused)}"
            )
    if len(names) > 2 or not len(table.columns):
        raise InputError(f"a table of terminals has two columns, vertex and level; got {names}")
    if names and str(names[0]).strip().lower() in LEVEL_NAMES:
        names = [*names[1:], None][:1] + names[:1]
    vertex, level = [*names, None, None][:2]
    labels = label_array(table.index if vertex is None else table[vertex])
    given = np.ones(len(table)) if level is None else table[level].to_numpy()
    try:
        terminals = TerminalLevels.of(labels, whole_levels(labels, given))
    except TypeError as error:
        raise InputError(f"vertex labels must be hashable: {error}") from error
    terminals.vetted = vertex == "vertex"
    if set(table.columns) - {vertex, level}:
        left_out = {"vertex", "level"} & {vertex, level}
        terminals.columns = column_table(
            labels, {x: table[x].to_numpy() for x in table if x not in left_out}
        )
    return terminals


def _absent(graph: Graph, labels: list[Any]) -> str:
    labels = sorted(set(labels), key=sort_key)
    by_spelling = {name.strip().casefold(): name for name in known_names(graph)}
    hints = {label: _hint(graph, label, by_spelling) for label in labels[: 100 * _SHOWN]}
    if len(labels) == 1:
        return f"terminal {labels[0]!r} is not in the graph{hints[labels[0]]}"
    shown = sorted(hints, key=lambda label: not hints[label])[:_SHOWN]
    names = ", ".join(f"{label!r}{hints[label]}" for label in shown)
    more = f" and {len(labels) - _SHOWN:,} more" * (len(labels) > _SHOWN)
    return f"{len(labels):,} terminals are not in the graph: {names}{more}"


def _hint(graph: Graph, label: Any, by_spelling: dict[str, str]) -> str:
    near = by_spelling.get(str(label).strip().casefold())
    number = as_floats(object_array([label]))[0]
    if near is None and isinstance(label, str) and math.isfinite(number):
        (vertex,) = graph.find([int(label) if label.strip().isdecimal() else number])
        near = plain(graph.labels[vertex]) if vertex >= 0 else None  # type: ignore[assignment]
    if near is not None:
        kind = f"the {type(near).__name__} " * (type(near) is not type(label))
        return f" (did you mean {kind}{near!r}?)"
    if isinstance(label, tuple) and len(label) == 2 and graph.find([label[0]])[0] >= 0:
        return " (for pairs of vertex and level, pass dict(pairs))"
    return ""
