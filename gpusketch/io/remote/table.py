"""What a table of edges must offer to be narrowed where it is, without coming to this process."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
import pandas as pd

from gpusketch.io.adapters import from_table
from gpusketch.io.tables.ends import Ends
from gpusketch.model.graph.weight_columns import as_floats, read_column
from gpusketch.runtime import memory
from gpusketch.runtime.run import Run

Array = Any  # of NumPy or of CuPy
# Called with `work` and its further arguments; gives ``work(block, *arguments)`` for each block.
Passes = Callable[..., Iterable[Any]]


class GatherParams:
    """What a job in memory needs for each row of a table."""

    bytes_per_row = 100  # for the index and the searches, besides
    copies = 2  # of the row itself
    sample_rows = 1000


class CannotNarrow(Exception):
    """The job needs the whole table. The message says why, and follows the word "because"."""


class Measure(NamedTuple):
    """A column that gives the edges a length. No name stands for hops."""

    name: Hashable
    role: Literal["weight", "strength", "cost"] = "weight"

    def of(self, rows: pd.DataFrame, ends: Ends) -> np.ndarray:
        """Return each row's length, or infinity if it is closed. A bad row raises as usual."""
        if self.name is None:
            return np.ones(len(rows))
        values = as_floats(np.asarray(rows[self.name])) + 0.0
        if (doubtful := ~((values >= 0) & (values < 1e280))).any():
            read_column(from_table(rows[doubtful], *ends), self.name, self.role)
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / values if self.role == "strength" else values


class Block(NamedTuple):
    """All arcs into some vertices. An edge is two arcs, and none is a loop or has a parallel."""

    own: Array  # those vertices
    tail: Array  # rising, so that a vector over all vertices is read in order
    slot: Array  # the place of the arc's head in `own`
    length: Array  # a row for each measure


class Numbering(Protocol):
    """The columns that hold a table's vertices, and their labels by number."""

    ends: Ends

    @property
    def labels(self) -> np.ndarray: ...


class EdgeTable(ABC):
    """Only `rows` brings the whole table here. The other methods run where it is."""

    xp: Any = np  # the module whose arrays the blocks hold
    frames: Literal["pandas", "cudf"] = "pandas"  # in which results go back
    place: str  # such as "on the GPU"

    @property
    @abstractmethod
    def row_count(self) -> int: ...

    @abstractmethod
    def head(self, count: int) -> pd.DataFrame: ...

    @abstractmethod
    def rows(self) -> pd.DataFrame: ...

    @abstractmethod
    def labels(self, ends: Ends, run: Run) -> np.ndarray:
        """Return the distinct labels, in the order of `number_labels`. A missing one raises."""

    @abstractmethod
    def rows_between(
        self, graph: Numbering, keys: np.ndarray, checked: Sequence[Measure], run: Run
    ) -> pd.DataFrame:
        """Return in order the rows whose ends have one of the rising `edge_key`s.

        Any row of the table that is bad in a `checked` measure raises.
        """

    @abstractmethod
    def blocks(
        self, graph: Numbering, measures: Sequence[Measure], run: Run
    ) -> AbstractContextManager[Passes]:
        """Hold the arcs in blocks. This and any pass may raise `CannotNarrow`."""

    def require_room(
        self, rows: int, what: str, advice: str = "use a machine with more memory"
    ) -> None:
        """Refuse a job on so many rows, if it would not fit in this process."""
        sample = self.head(GatherParams.sample_rows)
        columns = (np.asarray(column) for _, column in sample.items())  # text becomes objects
        size = sum(
            x.nbytes + sum(map(sys.getsizeof, x if x.dtype == object else ())) for x in columns
        )
        row = size / max(len(sample), 1)
        memory.require(
            rows * (GatherParams.bytes_per_row + GatherParams.copies * row), what, advice
        )


def array_module(array: Array) -> Any:
    return np if type(array) is np.ndarray else sys.modules["cupy"]


def on_host(array: Array) -> np.ndarray:
    return array if type(array) is np.ndarray else array.get()


def block_of(tail: Array, head: Array, lengths: Sequence[Array]) -> Block:
    """Leave out the loops, and make parallel arcs one, with the least of each of their lengths."""
    xp = array_module(tail)
    arcs = xp.flatnonzero(tail != head)
    keys = tail[arcs].astype(np.int64) << 32 | head[arcs]
    keys, position = xp.unique(keys, return_inverse=True)
    least = xp.full((len(lengths), len(keys)), np.inf)
    for row, length in enumerate(lengths):
        xp.minimum.at(least[row], position, length[arcs])
    with np.errstate(over="ignore"):
        smaller = least.astype(np.float32)
    own, slot = xp.unique(keys.astype(np.int32), return_inverse=True)
    least = smaller if (smaller == least).all() else least
    return Block(own, (keys >> 32).astype(np.int32), slot.astype(np.int32), least)
