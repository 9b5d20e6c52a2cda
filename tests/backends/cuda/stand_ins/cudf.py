"""cuDF: tables that reach the host only when asked to, with one plain type to a column."""

import numpy as np
import pandas as pd

from tests.backends.cuda.stand_ins import cupy
from tests.backends.cuda.stand_ins.machine import gpu

__all__ = ["DataFrame", "Series", "concat", "from_pandas"]


def _column(data):
    column = pd.Series(cupy.memory_of(data) if isinstance(data, cupy.ndarray) else data)
    if column.dtype == object and pd.api.types.infer_dtype(column) not in ("string", "empty"):
        raise TypeError("Cannot create column with mixed types")
    return column


class _Frame:
    def _hold(self, data, is_view=False):
        gpu.operate("cudf")
        if not is_view:
            gpu.allocate(self, 8 * data.size)
        self._data = data
        return self

    def _like(self, data, is_view=False):
        return object.__new__(Series if data.ndim == 1 else DataFrame)._hold(data, is_view)

    @property
    def iloc(self):
        return _Positions(self)

    def take(self, indices):
        return self._like(self._data.take(cupy.memory_of(indices)))

    def copy(self, deep=True):
        return self._like(self._data.copy(deep), is_view=not deep)

    def __len__(self):
        return len(self._data)

    def __array__(self, dtype=None, copy=None):
        raise TypeError("Implicit conversion to a host NumPy array via __array__ is not allowed")

    def __iter__(self):
        raise TypeError("a cuDF object is not iterable")

    def reset_index(self, *, drop=False):
        return self._like(self._data.reset_index(drop=drop))

    def to_pandas(self):
        gpu.operate("to_pandas", waits=1)
        gpu.bytes_down += _size(self._data)
        return self._data.copy()


class _Positions:
    def __init__(self, frame):
        self._frame = frame

    def __getitem__(self, key):
        return self._frame._like(self._frame._data.iloc[key], is_view=True)


class Series(_Frame):
    def __init__(self, data=None, index=None):
        column = _column(data)
        self._hold(column if index is None else column.set_axis(index))

    @property
    def dtype(self):
        return self._data.dtype

    def __lt__(self, other):
        return self._like(self._data < float(other))

    def any(self):
        gpu.operate("any", waits=1)
        return self._data.any()

    def astype(self, dtype):
        return self._like(self._data.astype(dtype))

    def drop_duplicates(self):
        gpu.reserve(16 * len(self))  # a hash table
        return self._like(self._data.drop_duplicates())

    def isna(self):
        return self._like(self._data.isna())

    def searchsorted(self, values):
        return cupy.result("searchsorted", self._data.searchsorted(values._data))

    def sort_values(self, *, ignore_index=False):
        return self._like(self._data.sort_values(ignore_index=ignore_index))

    def to_cupy(self, *, na_value=None):
        if na_value is None and self._data.isna().any():
            raise ValueError("Column must have no nulls.")
        return cupy.result("to_cupy", self._data.to_numpy(na_value=na_value, copy=True))

    def to_numpy(self):
        return self.to_pandas().to_numpy()


class DataFrame(_Frame):
    def __init__(self, data=None):
        # Series are aligned by their index, as in pandas.
        columns = {k: x._data if isinstance(x, Series) else _column(x) for k, x in data.items()}
        self._hold(pd.DataFrame(columns))

    @property
    def columns(self):
        return self._data.columns

    def __getitem__(self, arg):
        is_mask = isinstance(arg, Series)
        return self._like(self._data[arg._data if is_mask else arg], is_view=not is_mask)


def _size(data):
    return int(np.sum(data.memory_usage()))


def concat(objs, *, ignore_index=False):
    return objs[0]._like(pd.concat([part._data for part in objs], ignore_index=ignore_index))


def from_pandas(obj):
    gpu.bytes_up += _size(obj)
    return DataFrame(obj) if isinstance(obj, pd.DataFrame) else Series(obj)
