"""Find the columns that hold weights and costs, and read them as numbers."""

from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd

from gpusketch.model.graph import Graph
from gpusketch.model.labels import plain
from gpusketch.runtime.errors import InputError

WEIGHT_NAMES = ("weight", "length", "distance", "dist")


def choose_weight(graph: Graph, weight: Hashable, taken: Collection[Hashable] = ()) -> Hashable:
    """Return the name of the weight's column, or None for hops. `taken` columns hold costs."""
    if weight != "auto":
        return weight
    for usual in WEIGHT_NAMES:
        matches = [name for name in graph.edge_data if str(name).strip().lower() == usual]
        if matches:
            return usual if usual in matches else matches[0]
    if not graph.tabular:
        return None
    numeric = [
        name
        for name, column in graph.edge_data.items()
        if name not in taken and _is_numeric(column)
    ]
    if len(numeric) > 1:
        raise InputError(
            f"several columns could be the weight: {', '.join(map(repr, numeric))}. "
            "Name one with weight= (--weight), or count hops with weight=None (--weight none)"
        )
    return numeric[0] if numeric else None


def read_column(graph: Graph, name: Hashable, role: str) -> np.ndarray:
    """Return a finite float of at least 0 for each input row. Loops are not held to that."""
    if not isinstance(name, Hashable) or name not in graph.edge_data:
        if not len(graph.source):
            return np.zeros(0)
        present = ", ".join(map(repr, graph.edge_data)) or "no attributes"
        raise InputError(f"there is no {role} named {name!r}; the edges have {present}")
    column = graph.edge_data[name]
    numbers = as_floats(column)
    wrong = ~((numbers >= 0) & (numbers < np.inf)) & (graph.source != graph.target)
    if wrong.any():
        row = int(wrong.argmax())
        value = plain(column[row])
        found = "missing" if value is None or value is pd.NA else repr(value)
        others = f" ({wrong.sum() - 1:,} more edges are like it)" if wrong.sum() > 1 else ""
        raise InputError(
            f"the {role} {name!r} of {graph.name_edge(row)} is {found}; "
            f"it must be a finite number of at least 0{others}"
        )
    if numbers[graph.source != graph.target].max(initial=0) > 1e300 / max(len(numbers), 1):
        raise InputError(f"the {role} {name!r} is so large that sums would overflow; scale it down")
    return numbers + 0.0  # turns -0.0 into 0.0


def as_floats(column: np.ndarray) -> np.ndarray:
    """Read numbers, or text that spells them, as floats; anything else becomes NaN."""
    if column.dtype.kind in "mMc":
        return np.full(len(column), np.nan)
    try:
        return column.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        return np.array([_as_float(value) for value in column], dtype=np.float64)


def _as_float(value: object) -> float:
    try:
        return float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _is_numeric(column: np.ndarray) -> bool:
    """Mostly numbers is enough: a stray word is then reported, rather than turning on hops."""
    if column.dtype.kind == "b":
        return False
    sample = column[~pd.isna(column)][:1000]
    return bool(2 * np.count_nonzero(~np.isnan(as_floats(sample))) > len(sample))
