"""A Dask or dask-cuDF DataFrame, or a folder of Parquet files, as a table on Dask's workers.

One shuffle brings all arcs into a vertex together. A pass then needs no talk between workers, and
returns each vertex at most once. Every step is a task, so Dask repeats what a dead worker held.
"""

import sys
import threading
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.io.adapters import as_pandas, from_table
from gpusketch.io.geometry import frame_features
from gpusketch.io.remote.folders import RowGroups, is_parquet_folder, partitions_of
from gpusketch.io.remote.graph import RemoteGraph
from gpusketch.io.remote.table import (
    Block,
    CannotNarrow,
    EdgeTable,
    GatherParams,
    Measure,
    Numbering,
    Passes,
    block_of,
)
from gpusketch.io.source.file import File
from gpusketch.io.tables.ends import Ends
from gpusketch.model.graph.csr import distinct, edge_key, key_ends
from gpusketch.model.graph.graph import MAX_VERTICES
from gpusketch.model.graph.labels import label_array, number_labels
from gpusketch.runtime.cluster import is_closed, release, require_client, results, sent
from gpusketch.runtime.errors import BackendError, InputError, warn
from gpusketch.runtime.run import Run

Work = Callable[[pd.DataFrame, Any], Any]

_BUILDING_INDEX = threading.Lock()


class PartitionParams:
    """Larger blocks make fewer tasks, but each needs more of a worker's memory."""

    rows_per_block = 1_000_000
    merged_at_once = 4  # lists of labels


def is_partitioned(value: object) -> bool:
    # A library that was never imported cannot have made the object.
    frame = getattr(sys.modules.get("dask.dataframe"), "DataFrame", ())
    return isinstance(value, frame) or is_parquet_folder(value)


def read_partitioned(
    value: Any, given: Mapping[str, Any], defaults: Mapping[str, Any]
) -> RemoteGraph | pd.DataFrame:
    """Leave the table on the workers, if there are any. `given` has the options of `read_graph`."""
    if isinstance(value, File) and value.wanted():
        raise InputError("name a folder's columns with read_graph's source= and target=")
    table = PartitionedTable(value, given["client"])
    others = {
        name
        for name, usual in defaults.items()
        if (given[name] is not None if usual is None else given[name] != usual)
    } - {"source", "target", "client", *["bipartite"] * (not given["bipartite"])}
    if table.client is None:
        advice = "to leave it on the workers of a Dask cluster, pass client= (--scheduler)"
    elif others:
        advice = f"only without {min(others)}= can it stay {table.place}"
    elif frame_features(table.head(GatherParams.sample_rows)):
        advice = f"only without its geometry can it stay {table.place}"
    else:
        graph = RemoteGraph(table, given["source"], given["target"])
        graph.bipartite = given["bipartite"]
        return graph
    table.require_room(table.row_count, f"a table of {table.row_count:,} rows", advice)
    if table.client is not None:
        warn(f"the whole table is read into memory; {advice}")
    return table.rows()


class PartitionedTable(EdgeTable):
    """A Dask DataFrame goes to Dask's default client, as it would by itself, if none is given."""

    place = "on the Dask workers"

    def __init__(self, value: Any, client: Any = None) -> None:
        self._frame: Any = value if hasattr(value, "to_delayed") else None
        self._files = [] if self._frame is not None else partitions_of(value)
        if client is None and self._frame is not None and "distributed" in sys.modules:
            with suppress(ValueError):
                client = sys.modules["distributed"].Client.current()
        if client is not None:
            require_client(client)
        self._client, self._head = client, (0, pd.DataFrame())

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_client": None}

    @property
    def client(self) -> Any:
        """None once it is closed. The table is then read in this process."""
        return None if self._client is None or is_closed(self._client) else self._client

    @cached_property
    def row_count(self) -> int:
        if self._frame is None:
            return sum(part.row_count for part in self._files)
        return sum(self._map(_length, list(self._frame.columns[:1]), None, Run()))

    def head(self, count: int) -> pd.DataFrame:
        if count > self._head[0]:
            heads: list[pd.DataFrame] = []
            while len(heads) < self._partition_count and sum(map(len, heads)) < count:
                more = slice(len(heads), 2 * len(heads) + 1)
                heads += self._map(_first, None, count, Run(), only=more)
            self._head = count, _joined(heads).head(count)
        return self._head[1].head(count)

    def rows(self) -> pd.DataFrame:
        return _joined(self._map(_first, None, None, Run()))

    def labels(self, ends: Ends, run: Run) -> np.ndarray:
        found = self._map(_labels, list(ends), ends, run, "labels", merge=_union)[-1]
        labels = label_array(found)
        if len(labels) > MAX_VERTICES:
            raise InputError(
                f"the table has {len(labels):,} vertices; the limit is {MAX_VERTICES:,}"
            )
        return number_labels(labels)[0] if labels.dtype == object else np.sort(labels)

    def rows_between(
        self, graph: Numbering, keys: np.ndarray, checked: Sequence[Measure], run: Run
    ) -> pd.DataFrame:
        vertices = distinct(*key_ends(keys))
        keys = edge_key(*np.searchsorted(vertices, key_ends(keys)))
        shared = graph.ends, _index(graph.labels[vertices]), keys, checked
        return _joined(self._map(_rows_between, None, shared, run, "rows"))

    @contextmanager
    def blocks(self, graph: Numbering, measures: Sequence[Measure], run: Run) -> Iterator[Passes]:
        if (client := self.client) is None:
            raise CannotNarrow("the Dask client is closed")
        import dask
        import dask.dataframe as dd

        names = list(
            dict.fromkeys([*graph.ends, *(x.name for x in measures if x.name is not None)])
        )
        shared, blocks = (graph.ends, _index(graph.labels), measures), list[Any]()

        def shuffled(value: Any) -> Iterator[Any]:
            arcs = dd.from_delayed(self._tasks(_arcs, names, value), _arcs(self.head(0), shared))
            arcs = arcs.shuffle(
                "head",
                ignore_index=True,
                npartitions=1 + self.row_count // PartitionParams.rows_per_block,
                shuffle_method=dask.config.get("dataframe.shuffle.method", None) or "p2p",
            )
            blocks.extend(client.compute([dask.delayed(_block)(x) for x in arcs.to_delayed()]))
            return (client.submit(len, block, pure=False) for block in blocks)

        def passes(work: Callable[..., Any], *arguments: Any) -> Iterator[Any]:
            with sent(client, (work, arguments)) as value:
                yield from results(client, (client.submit(_on_block, x, value) for x in blocks))

        try:
            for done, _ in enumerate(self._reading(shared, shuffled), 1):
                run.report("shuffle", done, len(blocks))
            yield passes
        finally:
            release(blocks)

    def _map(
        self,
        work: Work,
        names: list[Hashable] | None,
        shared: Any,
        run: Run,
        stage: str = "",
        only: slice = slice(None),
        merge: Callable[..., Any] | None = None,
    ) -> list[Any]:
        """Return ``work(rows, shared)`` for each partition, or last of all what `merge` makes."""
        here = SimpleNamespace(value=shared)
        if self.client is None and self._frame is None:
            found = [_on_rows(work, part, names, here, None) for part in self._files[only]]
            return [merge(*found)] if merge else found
        import dask

        def tasks(value: Any) -> list[Any]:
            each = level = self._tasks(work, names, value, only)
            while merge and len(level) > 1:
                size = PartitionParams.merged_at_once
                starts = range(0, len(level), size)
                level = [dask.delayed(merge)(*level[start : start + size]) for start in starts]
            wanted = [*map(dask.delayed(len), each), *level] if merge else each
            return [dask.delayed(_numbered)(*task) for task in enumerate(wanted)]

        if (client := self.client) is None:
            return [x for _, x in dask.compute(*tasks(here), scheduler="threads")]
        answers, count = {}, len(range(self._partition_count)[only]) + bool(merge)
        for number, answer in self._reading(shared, lambda value: client.compute(tasks(value))):
            answers[number] = answer
            if stage:
                run.report(stage, len(answers), count)
        return [answers[number] for number in range(count)]

    @property
    def _partition_count(self) -> int:
        return len(self._files) or self._frame.npartitions

    def _tasks(
        self, work: Work, names: list[Hashable] | None, value: Any, only: slice = slice(None)
    ) -> list[Any]:
        from dask import delayed

        if self._frame is None:
            return [delayed(_on_rows)(work, x, names, value, None) for x in self._files[only]]
        parts = (self._frame[names] if names else self._frame).to_delayed()
        return [delayed(_on_rows)(work, x, None, value, n) for n, x in list(enumerate(parts))[only]]

    def _reading(self, shared: Any, submit: Callable[[Any], Iterable[Any]]) -> Iterator[Any]:
        """Yield the results of tasks that read the table. Those can fail on a bad row."""
        client = self._client
        try:
            with sent(client, shared) as value:
                yield from results(client, submit(value))
        except BackendError as error:
            if isinstance(cause := error.__cause__, ValueError | FileNotFoundError):
                raise InputError(f"Dask cannot read the table: {cause}") from cause
            raise


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([part for part in parts if len(part)] or parts[:1])


def _index(labels: np.ndarray) -> pd.Index:
    if labels.dtype != object and len(labels) and int(labels[-1]) - int(labels[0]) < len(labels):
        return pd.RangeIndex(labels[0], int(labels[-1]) + 1)  # which needs no memory
    return pd.Index(labels, dtype=labels.dtype, tupleize_cols=False)


# The rest runs on the workers.


def _on_rows(
    work: Work, part: Any, names: list[Hashable] | None, shared: Any, number: int | None
) -> Any:
    rows = part.read(names) if isinstance(part, RowGroups) else as_pandas(part)
    try:
        return work(rows, shared.value)
    except InputError as error:
        raise InputError(
            f"{part.path if number is None else f'partition {number}'}: {error}"
        ) from None


def _on_block(block: Block, shared: Any) -> Any:
    work, arguments = shared.value
    return work(block, *arguments)


def _numbered(number: int, answer: Any) -> tuple[int, Any]:
    return number, answer


def _length(rows: pd.DataFrame, _: None) -> int:
    return len(rows)


def _first(rows: pd.DataFrame, count: int | None) -> pd.DataFrame:
    return rows if count is None else rows.head(count).copy()


def _labels(rows: pd.DataFrame, ends: Ends) -> pd.Series:
    if (lacking := rows.isna().any(axis=1)).any():
        from_table(rows[lacking], *ends)  # raises
    return _union(*(rows[end] for end in ends))


def _union(*columns: pd.Series) -> pd.Series:
    filled = [column for column in columns if len(column)] or [columns[0]]
    if all(isinstance(x.dtype, np.dtype) and np.can_cast(x.dtype, np.int64) for x in filled):
        ordered = np.concatenate(filled)
        ordered.sort()  # many times faster than hashing
        is_new = np.append(True, ordered[1:] != ordered[:-1])
        return pd.Series(ordered[is_new[: len(ordered)]], copy=False)
    if len({str(column.dtype) for column in filled}) > 1:  # whole numbers must not become floats
        filled = [column.astype(object) for column in filled]
    return pd.concat(filled, ignore_index=True).drop_duplicates()


def _vertices(rows: pd.DataFrame, ends: Ends, index: pd.Index) -> list[np.ndarray]:
    """Return the place of each row's two labels in `index`, or -1."""
    with _BUILDING_INDEX:  # pandas does that on first use, and not safely for several threads
        index.get_indexer(index[:1])
    labels = (label_array(rows[end]) for end in ends)
    wanted = (pd.Index(x, dtype=x.dtype, tupleize_cols=False) for x in labels)
    return [index.get_indexer(column).astype(np.int32) for column in wanted]


def _arcs(rows: pd.DataFrame, shared: tuple[Ends, pd.Index, Sequence[Measure]]) -> pd.DataFrame:
    ends, index, measures = shared
    one, other = _vertices(rows, ends, index)
    if (one < 0).any() or (other < 0).any():
        raise InputError("the rows are not those that were read before; the table must not change")
    lengths = {str(place): np.tile(x.of(rows, ends), 2) for place, x in enumerate(measures)}
    columns = {"tail": np.append(one, other), "head": np.append(other, one), **lengths}
    return pd.DataFrame(columns, copy=False)


def _block(arcs: pd.DataFrame) -> Block:
    tail, head, *lengths = (column.to_numpy() for _, column in arcs.items())
    return block_of(tail, head, lengths)


def _rows_between(
    rows: pd.DataFrame, shared: tuple[Ends, pd.Index, np.ndarray, Sequence[Measure]]
) -> pd.DataFrame:
    ends, index, keys, checked = shared
    for measure in checked:
        measure.of(rows, ends)
    one, other = _vertices(rows, ends, index)
    near = np.flatnonzero((one >= 0) & (other >= 0))
    return rows.iloc[near[np.isin(edge_key(one[near], other[near]), keys)]]
