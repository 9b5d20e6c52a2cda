"""Cut a folder of Parquet files into partitions, each of which can be read by itself."""

import os
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby, islice
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from gpusketch.io.tables.columns import listed
from gpusketch.runtime.errors import InputError

_PARTITION_ROWS = 2_000_000  # or one row group, if that is larger
_FILES_TO_TRY = 20
# Where one of these is, the Parquet files beside it are not the table.
_MISLEADING = {
    "_delta_log": "is a Delta table, which keeps deleted rows in its files",
    ".hoodie": "is a Hudi table, which keeps deleted rows in its files",
    "_temporary": "has a folder _temporary, so it is not completely written",
}


@dataclass(frozen=True)
class RowGroups:
    """Consecutive row groups of one file."""

    path: str
    groups: tuple[int, ...]
    names: tuple[str, ...]
    row_count: int

    def read(self, names: Sequence[Hashable] | None = None) -> pd.DataFrame:
        with _blamed(self.path), parquet.ParquetFile(self.path) as file:
            table = file.read_row_groups(self.groups, names or self.names, use_threads=False)
            return table.to_pandas(ignore_metadata=True)


def is_parquet_folder(value: object) -> bool:
    if not isinstance(value, str | os.PathLike) or not os.path.isdir(value):
        return False
    return any(map(_is_parquet, islice(_files(value), _FILES_TO_TRY)))


def partitions_of(folder: str | os.PathLike[str]) -> list[RowGroups]:
    """The names of subfolders, such as ``part=3``, make no column: it could pass for the weight."""
    for name, fault in _MISLEADING.items():
        if Path(folder, name).is_dir():
            raise InputError(f"{folder} {fault}; write its rows to a new folder of Parquet files")
    partitions: list[RowGroups] = []
    for path in _files(folder):
        with _blamed(path):
            about = parquet.read_metadata(path)
            names = [x for x in about.schema.to_arrow_schema().names if not _is_index(x)]
        first = partitions[0].names if partitions else tuple(names)
        if sorted(names) != sorted(first):
            raise InputError(
                f"{path} has the columns {listed(names)}, but {partitions[0].path} has "
                f"{listed(first)}; the files of a folder must be parts of one table"
            )
        sizes = np.array([about.row_group(i).num_rows for i in range(about.num_row_groups)], int)
        place = (sizes.cumsum() - sizes) // _PARTITION_ROWS
        runs = [list(run) for _, run in groupby(range(len(sizes)), place.__getitem__)]
        partitions += [RowGroups(path, tuple(x), first, int(sizes[x].sum())) for x in runs or [[]]]
    return partitions


def _files(folder: str | os.PathLike[str]) -> Iterator[str]:
    """Spark and Dask keep their own notes under names that open with "_" or "."."""
    with _blamed(os.fspath(folder)):
        paths = sorted(Path(folder).absolute().iterdir())
    for path in paths:
        if not path.name.startswith(("_", ".")):
            yield from _files(path) if path.is_dir() else [str(path)]


def _is_parquet(path: str) -> bool:
    if not os.path.isfile(path):  # a pipe would never answer
        return False
    with _blamed(path), open(path, "rb") as file:
        return file.read(4) == b"PAR1"


def _is_index(name: str) -> bool:
    return name.startswith(("__index_level_", "__null_dask_index__"))


@contextmanager
def _blamed(path: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{path} cannot be read as a part of a Parquet table ({error})") from error
