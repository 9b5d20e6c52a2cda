"""Paths as lists of edges, indexed by edge too, so that a local search finds the paths it breaks.

A record says that one path uses one edge. Records are only appended: a path that is rerouted
leaves its old ones in place, dead, which makes a change cheap to undo. `compacted` drops them.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.model.graph.csr import positions_of
from gpusketch.runtime import memory
from gpusketch.runtime.compiling import inlined, inner, int64, kernel


class PathRecords(NamedTuple):
    """Path `p` has the records ``start[p]:stop[p]``."""

    start: np.ndarray
    stop: np.ndarray
    edge: np.ndarray  # by record
    path: np.ndarray  # by record
    older: np.ndarray  # by record: the one before it on the same edge, or -1
    newest: np.ndarray  # by edge: its last record, or -1
    used: np.ndarray  # one number: how many records there are


def new_records(edge_count: int, edges: np.ndarray, sizes: np.ndarray, room: int) -> PathRecords:
    """Return paths of `sizes`, whose `edges` follow each other, with `room` records in all."""
    records = blank_records(edge_count, sizes, room)
    records.edge[: len(edges)] = edges
    if len(edges):
        _link_all(records)
    return records


def blank_records(edge_count: int, sizes: np.ndarray, room: int) -> PathRecords:
    """The same with the edges left to be filled in. They are not indexed until `compacted`."""
    memory.require(12 * room, "the paths in the local search", "free some")
    stop, (edge, path, older) = sizes.cumsum(dtype=np.int32), np.empty((3, room), np.int32)
    start, newest = (stop - sizes).astype(np.int32), np.full(edge_count, -1, np.int32)
    return PathRecords(start, stop, edge, path, older, newest, np.array([sizes.sum()], np.int64))


def compacted(records: PathRecords, room: int) -> PathRecords:
    """Return the same paths without dead records."""
    sizes = records.stop - records.start
    edges = slices_of(records.edge, records.start, sizes)
    return new_records(len(records.newest), edges, sizes, room)


def slices_of(values: np.ndarray, start: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return the slices of `values` that have these starts and sizes, one after another."""
    return values[positions_of(start, sizes)]


@kernel
def _link_all(records: PathRecords) -> None:
    for path in range(len(records.start)):
        link(records, path, int64(records.start[path]), int64(records.stop[path]))


@inner
def link(records: PathRecords, path: int, start: int, stop: int) -> None:
    """Make the records ``start:stop``, whose edges are filled in, those of `path`."""
    records.start[path], records.stop[path] = start, stop
    for record in range(start, stop):
        edge = records.edge[record]
        records.path[record], records.older[record] = path, records.newest[edge]
        records.newest[edge] = record


@inlined
def is_live(records: PathRecords, record: int) -> bool:
    path = records.path[record]
    return records.start[path] <= record < records.stop[path]
