"""Read listed pairs from rows, a table or a file, and find their ends in the graph."""

import os
from collections.abc import Hashable, Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.io.adapters import as_pandas
from gpusketch.io.source.content import load
from gpusketch.io.tables.columns import ROW_NUMBERS, listed, named, named_ends
from gpusketch.io.tables.layout import Dialect
from gpusketch.io.tables.table import read_table
from gpusketch.io.terminals.naming import as_labels
from gpusketch.model.aliases import FilePath
from gpusketch.model.graph.column_names import LEVEL_NAMES
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import label_array, object_array
from gpusketch.model.job.pairs import Pairs
from gpusketch.model.job.terminals import whole_levels
from gpusketch.runtime.errors import InputError, warn

_Columns = tuple[np.ndarray, np.ndarray, np.ndarray]  # source, target and level


def pair_columns(pairs: Pairs, graph: Graph) -> _Columns:
    """Return the labels of the ends, and whole levels, of each row whose level is not 0."""
    rows = as_pandas(pairs.rows)
    if isinstance(rows, str | os.PathLike):
        source, target, given = _from_file(rows, graph)
    elif isinstance(rows, pd.DataFrame):
        first, second, level = _roles(list(rows.columns))
        source, target = label_array(rows[first]), label_array(rows[second])
        given = np.ones(len(rows)) if level is None else rows[level].to_numpy()
    else:
        source, target, given = _from_rows(rows)
    levels = whole_levels(source, given)
    if not levels.any():
        raise InputError("there are no pairs: list at least one with a level of 1 or more")
    return source[levels > 0], target[levels > 0], levels[levels > 0]


def ends_by_level(pairs: Pairs, graph: Graph) -> dict[Any, int]:
    """Return each end with the level of its highest pair."""
    source, target, level = pair_columns(pairs, graph)
    rows = zip([*source.tolist(), *target.tolist()], np.tile(level, 2).tolist(), strict=True)
    return dict(sorted(rows, key=lambda row: row[1]))


def _from_rows(rows: Any) -> _Columns:
    if isinstance(rows, Mapping):
        rows = [(*pair, level) for pair, level in rows.items()]
    rows = rows.tolist() if isinstance(rows, np.ndarray) else rows
    for row in rows if isinstance(rows, Iterable) else [rows]:
        if not isinstance(row, tuple | list) or len(row) not in (2, 3):
            raise InputError(f"a pair is (source, target) or (source, target, level); got {row!r}")
    source, target = (label_array(row[side] for row in rows) for side in (0, 1))
    return source, target, object_array(row[2] if len(row) == 3 else 1 for row in rows)


def _from_file(path: FilePath, graph: Graph) -> _Columns:
    table = read_table(load(path), Dialect(), 2)
    with table.blamed():
        first, second, level = _roles(table.names)
        source, target = np.split(as_labels(graph, np.append(*table.labels(first, second))), 2)
        given = np.ones(len(source)) if level is None else table.values(level)
        return source, target, table.levels(source, given)


def _roles(names: list[Hashable]) -> tuple[Hashable, Hashable, Hashable]:
    """Return the columns of source, target and level. A count of trips is never a level."""
    level = named(names, LEVEL_NAMES)
    rest = [name for name in names if name not in (level, ROW_NUMBERS)]
    if len(names) == 3 and all(isinstance(name, Integral) for name in names):  # no header
        return names[0], names[1], names[2]
    ends = named_ends(rest) or (tuple(rest) if len(rest) == 2 else None)
    if ends is None:
        raise InputError(
            f"cannot tell which of the columns {listed(names)} hold the pairs' ends; "
            "name them source and target, or origin and destination"
        )
    if level is None and (unused := [name for name in rest if name not in ends]):
        warn(f"every pair has level 1, as no column is named 'level'; not used: {listed(unused)}")
    return ends[0], ends[1], level
