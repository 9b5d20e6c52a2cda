"""A table of edges on the device, where cuDF numbers its labels and CuPy makes the passes over it.

Only the labels and the rows that narrowing keeps reach the host. Whatever is unusual about a table
sends all of it there, to be read or refused as ever.
"""

import math
import sys
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from traceback import walk_tb
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from gpusketch.backends import choice
from gpusketch.backends.cuda import device
from gpusketch.backends.cuda.device import DeviceError, DeviceFull, on_device
from gpusketch.io.adapters import as_pandas
from gpusketch.io.geometry import frame_features
from gpusketch.io.remote.graph import RemoteGraph
from gpusketch.io.remote.table import (
    Block,
    CannotNarrow,
    EdgeTable,
    Measure,
    Numbering,
    Passes,
    block_of,
)
from gpusketch.io.tables.ends import EndParams, Ends
from gpusketch.model.graph.graph import MAX_VERTICES
from gpusketch.model.graph.labels import label_array
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import ranges


class TableParams:
    """A smaller block takes more launches. A larger one takes more memory, and gains nothing."""

    max_arcs = 2**24  # in a block, on average
    min_arcs = 2**16
    bytes_per_arc = 250  # while a block is sorted, with room for an uneven one
    resident_bytes_per_arc = 8  # and 8 more for each measure


class _Numbered(NamedTuple):
    labels: Any  # a sorted cuDF Series
    source: Any  # int32, by row
    target: Any


def device_graph(value: Any, run: Run, min_rows: int) -> RemoteGraph | None:
    """Return `value` as a graph on the GPU, or None if it is to be read on the host.

    A table that is on the GPU stays there. Only a back end that is asked for copies one to it.
    """
    if run.client is not None or run.backend not in ("auto", *choice.GPU_BACKENDS):
        return None
    # A library that was never imported cannot have made the object.
    cudf_table, cugraph_graph = (
        getattr(sys.modules.get(module), name, ())
        for module, name in (("cudf", "DataFrame"), ("cugraph", "Graph"))
    )
    is_cugraph, is_pandas = isinstance(value, cugraph_graph), type(value) is pd.DataFrame
    frame = _edges_of(value) if is_cugraph else value
    is_there = isinstance(frame, cudf_table) or (is_pandas and _is_proxy(frame))
    if not (is_there or (is_pandas and run.backend != "auto")) or len(frame) < min_rows:
        return None
    if not choice.passes(device.require_device, run):
        return None
    table = DeviceTable(frame, "pandas" if is_pandas else "cudf")
    head = table.head(EndParams.sample_rows)
    if head.index.nlevels > 1 or not head.columns.is_unique or frame_features(head):
        return None
    if not is_cugraph:
        return RemoteGraph(table)
    graph = RemoteGraph(table, *head.columns[:2])
    return graph if value.is_renumbered() or table.has_all(value, graph.ends, run) else None


def _edges_of(graph: Any) -> Any:
    """Return the table that an undirected cuGraph graph was given, if a column holds each end."""
    if getattr(graph, "input_df", None) is None or graph.is_multi_gpu() or graph.is_directed():
        return None
    if isinstance(graph.source_columns, list) and len(graph.source_columns) > 1:
        return None
    return graph.input_df[list(graph.input_df.columns)[: 2 + graph.is_weighted()]]


def _is_proxy(value: Any) -> bool:
    """Whether `value` only acts as pandas does, under `cudf.pandas`."""
    return hasattr(type(value), "as_gpu_object")


class DeviceTable(EdgeTable):
    """A cuDF table, or one of pandas whose columns are copied to the device as they are needed."""

    place = "on the GPU"

    def __init__(self, frame: Any, frames: Literal["pandas", "cudf"]) -> None:
        with on_device("reading the table"):
            self._frame, self.frames = frame.copy(deep=False), frames
        self._head = self._to_host(slice(0))
        self._numbered: _Numbered | None = None  # held from the labels until the rows are chosen

    @property
    def xp(self) -> Any:
        return sys.modules["cupy"]

    @property
    def row_count(self) -> int:
        return len(self._frame)

    def head(self, count: int) -> pd.DataFrame:
        if len(self._head) < min(count, self.row_count):
            self._head = self._to_host(slice(count))
        return self._head.head(count)

    def rows(self) -> pd.DataFrame:
        self._numbered = None
        return self._to_host(slice(None))

    def has_all(self, graph: Any, ends: Ends, run: Run) -> bool:
        """Whether each vertex of a cuGraph graph is the end of a row."""
        try:
            with self._attempt("numbering the labels", run):
                return len(graph.nodes()) == len(self._number(ends).labels)
        except CannotNarrow:
            return False

    def labels(self, ends: Ends, run: Run) -> np.ndarray:
        with self._attempt("numbering the labels", run):
            return label_array(self._number(ends).labels.to_pandas().to_numpy())

    @contextmanager
    def blocks(self, graph: Numbering, measures: Sequence[Measure], run: Run) -> Iterator[Passes]:
        blocks: list[Block] = []
        try:
            with self._attempt("narrowing the graph", run):
                blocks += self._blocks(graph.ends, measures)
                yield lambda work, *arguments: (work(block, *arguments) for block in blocks)
        finally:
            blocks.clear()

    def rows_between(
        self, graph: Numbering, keys: np.ndarray, checked: Sequence[Measure], run: Run
    ) -> pd.DataFrame:
        import cupy

        with self._attempt("choosing the narrowed graph's rows", run):
            for measure in checked:
                self._lengths(measure, graph.ends)
            _, source, target = self._number(graph.ends)
            wanted, found = device.upload(np.append(keys, np.iinfo(np.int64).max)), []
            for start, stop in ranges(self.row_count, TableParams.max_arcs):
                ends = source[start:stop], target[start:stop]
                own = cupy.minimum(*ends).astype(np.int64) << 32 | cupy.maximum(*ends)
                found.append(
                    start + cupy.flatnonzero(wanted[cupy.searchsorted(wanted, own)] == own)
                )
            rows = self._take(cupy.concatenate(found))
        self._numbered = None
        run.used.add("cugraph" if run.backend == "cugraph" else "cuda")
        return rows

    @contextmanager
    def _attempt(self, doing: str, run: Run) -> Iterator[None]:
        """Leave the job to the host if the device is full, or has failed under "auto"."""
        try:
            with on_device(doing):
                yield
        except DeviceError as error:
            self._numbered, cause = None, error.__cause__ or error
            frames = walk_tb(cause.__traceback__)
            by_progress = any(x.f_code is Run.pass_on_reports.__code__ for x, _ in frames)
            if by_progress or isinstance(cause, CannotNarrow):
                raise cause from None  # neither is the device's doing
            if isinstance(error, DeviceFull):
                raise CannotNarrow("it does not fit the GPU's free memory") from None
            if run.backend in choice.GPU_BACKENDS:
                raise
            choice.report_failure(error.cause, run)
            raise CannotNarrow("the GPU failed") from None

    def _number(self, ends: Ends) -> _Numbered:
        import cudf

        if self._numbered is None:
            if {self._kind(end) for end in ends} not in ({"integer"}, {"string"}):
                raise CannotNarrow("its labels are neither all whole numbers nor all text")
            columns = [self._column(end) for end in ends]
            if any(column.isna().any() for column in columns):
                raise CannotNarrow("a row lacks a vertex")
            labels = cudf.concat([x.drop_duplicates() for x in columns], ignore_index=True)
            labels = labels.drop_duplicates().sort_values(ignore_index=True)
            if len(labels) > MAX_VERTICES:
                raise CannotNarrow("it has too many vertices")
            source, target = (labels.searchsorted(x).astype(np.int32) for x in columns)
            self._numbered = _Numbered(labels, source, target)
        return self._numbered

    def _blocks(self, ends: Ends, measures: Sequence[Measure]) -> Iterator[Block]:
        """A vertex's arcs go to the block of its number's remainder, which spreads the hubs."""
        import cupy

        params, arcs = TableParams, 2 * self.row_count
        _, source, target = self._number(ends)
        lengths = [self._lengths(measure, ends) for measure in measures]
        resident = arcs * (params.resident_bytes_per_arc + 8 * len(measures))
        wanted = params.bytes_per_arc * min(arcs, params.max_arcs)
        room = device.free_bytes(resident + wanted) - resident
        if room < min(wanted, params.bytes_per_arc * params.min_arcs):
            raise DeviceFull("the graph does not fit the GPU")
        count = (
            math.ceil(arcs * params.bytes_per_arc / room) | 1
        )  # odd, as generated ids are skewed
        for block in range(count):
            there, back = (cupy.flatnonzero(head % count == block) for head in (target, source))
            tail = cupy.concatenate([source[there], target[back]])
            head = cupy.concatenate([target[there], source[back]])
            if len(tail):
                rows = cupy.concatenate([there, back])
                yield block_of(tail, head, [length[rows] for length in lengths])

    def _lengths(self, measure: Measure, ends: Ends) -> Any:
        """Do as `Measure.of`, which gets any doubtful rows, and raises the usual error for them."""
        import cupy

        if measure.name is None:
            return cupy.full(self.row_count, 1.0)
        if self._frame[measure.name].dtype.kind not in "biuf":
            raise CannotNarrow(f"the column {measure.name!r} does not have a type of number")
        values = self._column(measure.name).astype("float64").to_cupy(na_value=np.nan) + 0.0
        if len(doubtful := cupy.flatnonzero(~((values >= 0) & (values < 1e280)))):
            measure.of(self._take(doubtful), ends)
        return 1 / values if measure.role == "strength" else values

    def _kind(self, name: Hashable) -> str:
        """A column of cuDF has one type, so its first rows tell it."""
        column, is_host = self._frame[name], self.frames == "pandas" and not _is_proxy(self._frame)
        if column.dtype.kind in "iu":  # uint64 beside a signed type would become floats
            return "integer" if column.dtype.kind == "i" or column.dtype.itemsize < 8 else "other"
        sample = column if is_host else self.head(EndParams.sample_rows)[name]
        return "string" if pd.api.types.infer_dtype(sample) == "string" else "other"

    def _column(self, name: Hashable) -> Any:
        import cudf

        column = self._frame[name].reset_index(drop=True)
        if self.frames == "cudf":
            return column
        return column.as_gpu_object() if _is_proxy(column) else cudf.from_pandas(column)

    def _take(self, rows: Any) -> pd.DataFrame:
        return as_pandas(self._frame.take(rows if self.frames == "cudf" else rows.get()))

    def _to_host(self, rows: slice) -> pd.DataFrame:
        if self.frames == "pandas":  # which needs no device, should that have failed
            return self._frame.iloc[rows]
        with on_device("copying the table to the host"):
            return self._frame.iloc[rows].to_pandas()
