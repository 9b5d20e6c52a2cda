"""Read listed pairs from rows, a table, a matrix or a file, and find their ends in the graph."""

import os
from collections.abc import Callable, Hashable, Iterable, Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gpusketch.io.adapters import as_pandas
from gpusketch.io.formats import detect_format
from gpusketch.io.formats.tntp import read_trips
from gpusketch.io.geometry import Features, frame_features, kinds_of, tips
from gpusketch.io.source.content import load
from gpusketch.io.source.file import ROLES, File
from gpusketch.io.tables.columns import (
    END_WORDS,
    ROW_NUMBERS,
    listed,
    named,
    named_axes,
    named_ends,
    paired,
)
from gpusketch.io.tables.table import Table, read_table
from gpusketch.io.terminals.levels import TerminalLevels
from gpusketch.io.terminals.naming import as_labels, doubt_numbers, find_spelled, known_names
from gpusketch.io.terminals.resolve import find_terminals, place_terminals
from gpusketch.io.terminals.site_vertices import are_vertices, sites_to_join, with_sites
from gpusketch.io.terminals.sites import Sites, distinct_names
from gpusketch.model.graph.column_names import LEVEL_NAMES
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import label_array, object_array
from gpusketch.model.graph.weight_columns import as_floats
from gpusketch.model.job.pairs import Pairs
from gpusketch.model.job.terminals import whole_levels
from gpusketch.runtime.errors import InputError, warn


class PlacedPairs(NamedTuple):
    graph: Graph  # a changed copy, if the ends are places
    source: np.ndarray  # vertices
    target: np.ndarray
    level: np.ndarray

    def by_label(self) -> Pairs:
        ends = {"source": self.graph.labels[self.source], "target": self.graph.labels[self.target]}
        return Pairs(pd.DataFrame({**ends, "level": self.level}))

    def ends_by_level(self) -> TerminalLevels:
        """Return each end with the level of its highest pair."""
        ends = np.append(self.source, self.target)
        return TerminalLevels.of(self.graph.labels[ends], np.tile(self.level, 2))


class _Rows(NamedTuple):
    ends: np.ndarray  # the labels of all sources, and then of all targets
    level: np.ndarray
    sites: Sites | None = None  # one for each of `ends`


class _Columns(NamedTuple):
    """A table of pairs, from a file or from pandas."""

    names: list[Hashable]
    labels: Callable[[Any], np.ndarray]
    numbers: Callable[[Any], np.ndarray]
    features: Features | None
    chosen: Mapping[str, Hashable]


def place_pairs(
    graph: Graph, pairs: Pairs, missing: str = "raise", connectors: bool = False
) -> PlacedPairs:
    """Return the ends and level of each pair whose level is not 0. Places are joined to lines."""
    if pairs.places is not None:
        graph = place_terminals(graph, pairs.places, missing, connectors=connectors).graph
    ends, level, sites = _read(as_pandas(pairs.rows), graph)
    level = whole_levels(ends[: len(level)], level)
    if not level.any():
        raise InputError("there are no pairs: list at least one with a level of 1 or more")
    ends, level = ends[np.tile(level > 0, 2)], level[level > 0]
    terminals = TerminalLevels() if sites is None else TerminalLevels.of(ends)
    terminals.sites = sites
    if new := sites_to_join(graph, terminals, missing)[0]:
        graph, (found,), _ = with_sites(graph, [new], connectors)
        vertex_of = dict(zip(new.names.tolist(), found.tolist(), strict=True))
        vertex = np.array([vertex_of.get(name, -1) for name in ends.tolist()])
    else:
        vertex = find_terminals(graph, ends, missing)[0]
    source, target = vertex.reshape(2, -1)
    if not (whole := (source >= 0) & (target >= 0)).any():
        raise InputError("no pair has both of its ends in the graph")
    return PlacedPairs(graph, source[whole], target[whole], level[whole])


def _read(rows: Any, graph: Graph) -> _Rows:
    if isinstance(rows, str | os.PathLike):
        return _from_file(File.of(rows, "pairs"), graph)
    if isinstance(rows, pd.DataFrame):
        if (
            len(rows) > 1
            and rows.columns.equals(rows.index)
            and not isinstance(rows.columns, pd.RangeIndex)
        ):
            return _from_matrix(label_array(rows.index), as_floats(rows.to_numpy().ravel()))
        columns = _Columns(
            list(rows.columns),
            lambda name: label_array(rows[name]),
            lambda name: rows[name].to_numpy(),
            frame_features(rows),
            {},
        )
        return _from_columns(columns, graph)[0]
    if isinstance(rows, Mapping):
        rows = [(*pair, level) for pair, level in rows.items()]
    rows = rows.tolist() if isinstance(rows, np.ndarray) else rows
    for row in rows if isinstance(rows, Iterable) else [rows]:
        if not isinstance(row, tuple | list) or len(row) not in (2, 3):
            raise InputError(f"a pair is (source, target) or (source, target, level); got {row!r}")
    ends = label_array(row[side] for side in (0, 1) for row in rows)
    return _Rows(ends, object_array(row[2] if len(row) == 3 else 1 for row in rows))


def _from_file(file: File, graph: Graph) -> _Rows:
    content = load(file, lambda: known_names(graph))
    if content.is_text and not content.is_json and detect_format(content, True) == "tntp":
        trips = read_trips(content)
        trips = trips[trips[:, 0] != trips[:, 1]]
        rows = _Rows(trips.T.ravel(), np.ones(len(trips)))
    else:
        table = read_table(content, 2)
        with table.blamed():
            rows = _from_table(table, graph)
    if rows.sites is None:
        rows = rows._replace(ends=as_labels(graph, rows.ends))
        doubt_numbers(graph, rows.ends, content.name)
    return rows


def _from_table(table: Table, graph: Graph) -> _Rows:
    if not table.content.file.columns and (matrix := table.matrix()):
        return _from_matrix(*matrix)
    for together in ROLES["pairs"][:2], ROLES["pairs"][3:]:
        table.chosen_pair(*together)
    chosen = {part: table.chosen(part) for part in table.content.file.wanted()}
    columns = _Columns(table.names, table.keys, table.values, table.features(), chosen)
    rows, ends, level = _from_columns(columns, graph)
    if rows.sites is None:
        rows = rows._replace(ends=np.append(*table.labels(*ends)))
    rows = rows._replace(level=table.levels(rows.ends, rows.level))
    if isinstance(level, int) and "level" not in chosen and (rows.level != 1).any():
        table.content.warn(
            f"column {level} is read as levels, up to {rows.level.max():,}; if it holds something "
            'else, such as trips, pass columns={"level":False} (--columns level=none)'
        )
    return rows


def _from_matrix(zones: np.ndarray, trips: np.ndarray) -> _Rows:
    """Every two zones with any trips are a pair."""
    row, column = np.nonzero(trips.reshape(len(zones), -1) > 0)
    row, column = row[row != column], column[row != column]
    return _Rows(zones[np.append(row, column)], np.ones(len(row)))


def _from_columns(table: _Columns, graph: Graph) -> tuple[_Rows, list[Hashable], Hashable]:
    """Also return the columns of the ends and of the level. A count of trips is never a level."""
    names, chosen = (table.features or table).names, table.chosen
    level = chosen.get("level", named(names, LEVEL_NAMES))
    rest = [x for x in names if x != ROW_NUMBERS and (level is False or x != level)]
    places, crs, axes = _places(table, rest)
    rest = [name for name in rest if name not in axes]
    ends: Any = [chosen["source"], chosen["target"]] if "source" in chosen else named_ends(rest)
    if len(names) == 3 and all(isinstance(name, Integral) for name in names):  # no header
        ends = ends or names[:2]
        level = next(name for name in names if name not in ends) if level is None else level
    if not ends and places is None:
        ends = rest if len(rest) == 2 else _ends_by_values(table, rest, graph)
    has_level = level is not None and level is not False
    if level is None and (unused := [name for name in rest if name not in (ends or ())]):
        warn(f"every pair has level 1, as no column is named 'level'; not used: {listed(unused)}")
    labels, sites = label_array([x for end in ends or () for x in table.labels(end).tolist()]), None
    if places is not None and not (ends and are_vertices(graph, Sites(labels, places, crs))):
        if not ends:
            numbers = pd.factorize(places @ np.array([1, 1j]), use_na_sentinel=False)[0]
            labels = object_array(f"place {number + 1}" for number in numbers)
        labels = distinct_names(labels, places.tolist())
        sites = Sites(labels, places, crs)
    given = table.numbers(level) if has_level else np.ones(len(labels) // 2)
    return _Rows(labels, given, sites), ends, level if has_level else None


def _ends_by_values(table: _Columns, names: list[Hashable], graph: Graph) -> list[Hashable]:
    """Return the two columns that hold vertices, if just two do."""
    columns = {name: table.labels(name) for name in names}
    ends = [name for name, x in columns.items() if find_spelled(graph, x).hits == len(x)]
    if len(ends) != 2:
        raise InputError(
            f"cannot tell which of the columns {listed(names)} hold the pairs' ends; choose with "
            "columns= (--columns source=NAME,target=NAME)"
        )
    return ends


def _places(
    table: _Columns, names: list[Hashable]
) -> tuple[np.ndarray | None, Any, list[Hashable]]:
    """Return where all sources and then all targets lie, in what system, and from which columns."""
    axes = [table.chosen[part] for part in ROLES["pairs"][3:] if part in table.chosen]
    if not axes and table.features and "linestring" in kinds_of(table.features.geometry):
        return np.concatenate(tips(table.features.geometry).swapaxes(0, 1)), table.features.crs, []
    if not axes and "source" not in table.chosen:
        first = named_axes(names)[0]
        axes = first + named_axes([name for name in names if name not in first])[0]
        ends = paired(axes[::2], END_WORDS, measures=True)
        axes = axes[2:] + axes[:2] if ends and ends[0] != axes[0] else axes
    if len(axes) != 4:
        return None, None, []
    xy = np.column_stack([as_floats(table.numbers(name)) for name in axes])
    return (
        np.concatenate([xy[:, :2], xy[:, 2:]]),
        "EPSG:4326" if named_axes(axes)[1] else None,
        axes,
    )
