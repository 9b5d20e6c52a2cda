"""What the usual name of a column says that it holds."""

import re
from collections.abc import Hashable, Mapping
from typing import Any, TypeGuard

import pandas as pd

from gpusketch.model.job.terminals import are_levels

LEVEL_NAMES = ("level", "levels", "priority", "importance", "grade", "tier", "rank")
VERTEX_NAMES = ("vertex", "node", "terminal", "vertexid", "nodeid", "osmid", "id", "label", "name")


def folded(name: Hashable) -> str:
    """Return a name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", str(name).lower())


def holds_vertices(series: pd.Series) -> bool | None:
    """Whether a Series holds vertices, or levels indexed by vertex; None if it could be either."""
    has_row_numbers = series.index.name is None and series.index.dtype.kind in "iu"
    if not has_row_numbers or series.dtype.kind == "b" or folded(series.name) in LEVEL_NAMES:
        return False
    if folded(series.name) in VERTEX_NAMES or not are_levels(series.to_numpy()).any():
        return True
    if series.name is None and not series.index.equals(pd.RangeIndex(len(series))):
        return False  # made from a dictionary, not cut from a table
    return None


def has_index(column: object) -> bool:
    """A column of Polars or Arrow has none, so its values are the vertices."""
    return not type(column).__module__.startswith(("polars", "pyarrow"))


def maps_to_levels(given: object) -> TypeGuard[Mapping[Any, Any]]:
    """A NetworkX node view is a mapping to attributes, and stands for its vertices."""
    return isinstance(given, Mapping) and type(given).__name__ != "NodeView"
