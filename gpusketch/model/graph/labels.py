"""Number the user's vertex labels in an order that does not depend on how they arrived."""

import sys
from collections.abc import Hashable, Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.runtime.errors import InputError


def object_array(values: Iterable[Any]) -> np.ndarray:
    """Return a flat object array; unlike `np.array`, this keeps tuples whole."""
    return np.fromiter(values, dtype=object)


def is_cupy(value: Any) -> bool:
    """Asking for `__cuda_array_interface__` would move a column of `cudf.pandas` to the GPU."""
    return isinstance(value, getattr(sys.modules.get("cupy"), "ndarray", ()))


def label_array(values: Any) -> np.ndarray:
    """Return labels as int64 if all are integers that fit, else as the objects they are."""
    if isinstance(values, pd.Series | pd.Index):
        plain_numbers = isinstance(values.dtype, np.dtype) and values.dtype.kind in "iu"
        values = values.to_numpy() if plain_numbers else values.to_numpy(dtype=object)
    if not isinstance(values, np.ndarray):
        values = object_array(values)
    if values.dtype.kind == "u" and values.max(initial=0) > np.iinfo(np.int64).max:
        return values.astype(object)
    if values.dtype.kind in "iu" or len(values) == 0:
        return values.astype(np.int64, copy=False)
    values = values.astype(object, copy=False)
    if pd.api.types.infer_dtype(values, skipna=False) == "integer":
        try:
            return values.astype(np.int64)
        except OverflowError:
            pass
    return values


def sort_key(label: Any) -> tuple[Any, ...]:
    """Order labels of any mix of types, whatever the hash seed."""
    if isinstance(label, Real):
        return (0, label) if label == label else (1,)
    if isinstance(label, str):
        return (2, label)
    if isinstance(label, tuple):
        return (3, [sort_key(part) for part in label])
    if isinstance(label, frozenset):
        return (4, sorted(sort_key(part) for part in label))
    # The default repr holds an address; such objects keep the order in which they came.
    text = "" if type(label).__repr__ is object.__repr__ else repr(label)
    return (5, type(label).__qualname__, text)


def number_labels(*columns: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the distinct labels in sorted order, and each column as int32 indices into them."""
    filled = [column for column in columns if len(column)]
    if filled and all(column.dtype != object for column in columns):
        least, most = min(int(x.min()) for x in filled), max(int(x.max()) for x in filled)
        if most - least < sum(map(len, filled)):
            return _number_close_integers(columns, least, most)
    try:
        codes, distinct = pd.factorize(np.concatenate(columns), use_na_sentinel=False)
    except TypeError as error:
        raise InputError(f"vertex labels must be hashable: {error}") from error
    order = _sorted_order(distinct)
    position = np.empty(len(order), dtype=np.int32)
    position[order] = np.arange(len(order))
    return distinct[order], np.split(position[codes], np.cumsum([len(x) for x in columns[:-1]]))


def _number_close_integers(
    columns: tuple[np.ndarray, ...], least: int, most: int
) -> tuple[np.ndarray, list[np.ndarray]]:
    present = np.zeros(most - least + 1, dtype=bool)
    for column in columns:
        present[column - least if least else column] = True
    new_id, has_gaps = present.cumsum(dtype=np.int32) - 1, not present.all()
    offsets = (column - least if least else column for column in columns)
    ids = [new_id[offset] if has_gaps else offset.astype(np.int32) for offset in offsets]
    return np.flatnonzero(present) + least, ids


def _sorted_order(distinct: np.ndarray) -> np.ndarray:
    if distinct.dtype != object:
        return np.argsort(distinct)
    all_text = pd.api.types.infer_dtype(distinct, skipna=False) == "string"
    keys = distinct.tolist() if all_text else [sort_key(label) for label in distinct]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.int64)


def plain(label: Any) -> Hashable:
    """Return a NumPy scalar as the Python value that a message should show."""
    return label.item() if isinstance(label, np.generic) else label


def quoted(names: Iterable[Any], most: int | None = None) -> str:
    """List labels or names of columns for a message, up to the first `most`."""
    names = list(names)
    shown = [repr(plain(name)) for name in names[:most]]
    return ", ".join(shown) + ", ..." * (len(shown) < len(names))
