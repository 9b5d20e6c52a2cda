"""cuDF: tables that reach the host only when asked to, with one plain type to a column."""

import pandas as pd

from tests.backends.cuda.stand_ins import cupy
from tests.backends.cuda.stand_ins.machine import gpu

__all__ = ["DataFrame", "Series", "from_pandas"]


def _column(data):
    column = pd.Series(cupy.memory_of(data) if isinstance(data, cupy.ndarray) else data)
    if column.dtype == object and pd.api.types.infer_dtype(column) not in ("string", "empty"):
        raise TypeError("Cannot create column with mixed types")
    return column


class _Frame:
    def _hold(self, data):
        gpu.operate("cudf")
        gpu.allocate(self, 8 * data.size)
        self._data = data
        return self

    def _like(self, data):
        return object.__new__(Series if data.ndim == 1 else DataFrame)._hold(data)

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
        return self._data.copy()


class _Positions:
    def __init__(self, series):
        self._series = series

    def __getitem__(self, key):
        return self._series._like(self._series._data.iloc[key])


class Series(_Frame):
    def __init__(self, data=None, index=None):
        column = _column(data)
        self._hold(column if index is None else column.set_axis(index))

    @property
    def iloc(self):
        return _Positions(self)

    def __lt__(self, other):
        return self._like(self._data < float(other))

    def take(self, indices):
        return self._like(self._data.take(cupy.memory_of(indices)))

    def to_numpy(self):
        return self.to_pandas().to_numpy()


class DataFrame(_Frame):
    def __init__(self, data=None):
        # Series are aligned by their index, as in pandas.
        columns = {k: x._data if isinstance(x, Series) else _column(x) for k, x in data.items()}
        self._hold(pd.DataFrame(columns))

    def __getitem__(self, arg):
        return self._like(self._data[arg._data if isinstance(arg, Series) else arg])


def from_pandas(obj):
    return DataFrame(obj) if isinstance(obj, pd.DataFrame) else Series(obj)
