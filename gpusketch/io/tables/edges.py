"""Build a graph from a table that was read from a file."""

from collections.abc import Hashable

import numpy as np

from gpusketch.io.adapters import from_columns, from_dense
from gpusketch.io.source.unsupported_formats import GTFS, refusal
from gpusketch.io.tables.columns import key_column, named_ends
from gpusketch.io.tables.ends import choose_ends
from gpusketch.io.tables.table import Table
from gpusketch.model.graph.graph import Graph
from gpusketch.runtime.errors import InputError, warn

_GTFS_COLUMNS = (
    {"trip_id", "stop_sequence"}, {"trip_id", "service_id"}, {"shape_pt_sequence"},
    {"route_id", "route_type"}, {"stop_id", "stop_lat"},
)  # fmt: skip


def edge_table(table: Table, source: Hashable, target: Hashable) -> Graph:
    """Read a row as an edge, or as a row of a matrix if the header repeats the first column."""
    with table.blamed():
        if source is None and target is None and (matrix := table.matrix()):
            return from_dense(matrix[1], matrix[0])
        if source is None and target is None and _is_timetable(table.names):
            raise InputError(refusal(GTFS))
        ends = choose_ends(table.names, table.head, source, target)
        for end in ends if named_ends(table.names) else ():
            if end in table.doubts:  # its name is repeated
                raise table.doubts[end]
        key = key_column(table.names, ends)
        vertices, labels = table.ends(*ends)
        columns = dict(zip(ends, vertices, strict=True))
        for name in table.names:
            if name not in ends:
                columns[name] = table.keys(name) if name == key else table.attribute(name)
        graph = from_columns({name: columns[name] for name in table.names}, ends)
    if labels is not None:  # sorted positions number the vertices just as their labels would
        graph.labels = labels
    elif table.names == [1, 2] and _opens_with_sizes(*vertices):
        warn(
            f"{table.content.name}: the first row could be the numbers of vertices and edges, and "
            "is read as an edge; if it is not one, put '#' before it"
        )
    return graph


def _is_timetable(names: list[Hashable]) -> bool:
    return not named_ends(names) and any(columns <= set(names) for columns in _GTFS_COLUMNS)


def _opens_with_sizes(source: np.ndarray, target: np.ndarray) -> bool:
    if source.dtype == object or len(source) < 5 or target[0] != len(source) - 1:
        return False
    return 0 <= source[0] - max(source[1:].max(), target[1:].max()) <= 1
