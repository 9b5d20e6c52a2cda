"""Terminals that are given as places: points, polygons, or columns of longitude and latitude."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gpusketch.io.geo import has_geo
from gpusketch.io.geometry import Features, kinds_of
from gpusketch.io.reading import Joining
from gpusketch.io.tables.columns import ROW_NUMBERS, named_axes
from gpusketch.model.graph.column_names import folded
from gpusketch.model.graph.labels import label_array, object_array, plain
from gpusketch.model.graph.weight_columns import as_floats, words_of


class Sites(NamedTuple):
    names: np.ndarray  # equal only where the places are
    places: np.ndarray  # a row of x and y, or a shape, for each
    crs: Any  # None if unknown
    heading: Hashable = None  # of the column that the names came from
    # For sites from a sketch, the round in which each was joined. They are joined again in the same
    # rounds, so that lengths agree to the last digit.
    rounds: np.ndarray | None = None
    joins: tuple[Joining, ...] = ()  # how, in each round

    @property
    def saved(self) -> bool:
        """Whether they are in the graph's system already, and were checked before."""
        return self.rounds is not None

    def take(self, rows: np.ndarray) -> "Sites":
        return self._replace(names=label_array(self.names[rows]), places=self.places[rows])

    @classmethod
    def from_saved(cls, rows: Sequence[Sequence[Any]], joins: Sequence[Any]) -> "Sites":
        """Read rows of name, x, y and round."""
        numbers = np.array([row[1:] for row in rows], dtype=float).reshape(-1, 3)
        names, ways = label_array(row[0] for row in rows), tuple(Joining(*x) for x in joins)
        return cls(names, numbers[:, :2], None, None, numbers[:, 2], ways)


class PlaceColumns(NamedTuple):
    places: np.ndarray
    crs: Any
    others: list[Hashable]

    def sites(self, names: np.ndarray | None, heading: Hashable) -> tuple[Sites, np.ndarray]:
        """Return the sites, and the row of each. A row may have several points, or be a line."""
        places, rows = self.places, np.arange(len(self.places))
        if places.ndim == 1 and has_geo():
            from gpusketch.io.geo.placing import single_sites

            places, rows = single_sites(places)
        given = object_array(
            _name(None if names is None else names[row], row) for row in rows.tolist()
        )
        return Sites(distinct_names(given, places.tolist()), places, self.crs, heading), rows


def place_columns(
    names: Sequence[Hashable],
    features: Features | None,
    numbers: Callable[[Any], np.ndarray],
    chosen: Sequence[Hashable] = (),
) -> PlaceColumns | None:
    """Return the places in a table, if it has geometry or (`chosen`) columns of coordinates."""
    axes, degrees = named_axes(chosen or names)
    axes = list(chosen or axes)
    others = [x for x in (features.names if features else names) if x not in (*axes, ROW_NUMBERS)]
    if features and kinds_of(features.geometry) and not chosen:
        return PlaceColumns(features.geometry, features.crs, others)
    if not axes:
        return None
    xy = np.column_stack([as_floats(numbers(axis)) for axis in axes])
    return PlaceColumns(xy, "EPSG:4326" if degrees else None, others)


def name_column(names: Sequence[Hashable], values: Callable[[Any], np.ndarray]) -> Hashable:
    """Return the column that best names the sites: a name, other distinct text, or an id."""

    def merit(name: Hashable) -> tuple[bool, bool, bool, bool]:
        column = pd.Series(values(name), dtype=object).replace("", None)
        if not all(map(pd.api.types.is_hashable, column)):  # lists, or nested records
            return False, False, False, False
        is_text = pd.api.types.infer_dtype(column) == "string"
        numbers = as_floats(column.dropna().to_numpy()[:1000])
        is_measure = np.isfinite(numbers).all() and any("." in str(x) for x in column[:1000])
        is_text &= not is_measure
        words, distinct = words_of(name), column.nunique() == len(column)
        is_name = is_text and bool({"name", "label", "title"} & {*words})
        is_id = folded(name).endswith("id") or folded(name) in ("vertex", "node", "terminal")
        usable = is_name or (distinct and (is_text or is_id))
        return usable and column.notna().any(), is_name, distinct, is_text

    best = max(names, key=merit, default=None)
    return best if best is not None and merit(best)[0] else None


def _name(given: Any, row: int) -> Hashable:
    name = plain(given)
    return (
        f"terminal {row + 1}"
        if name is None or name is pd.NA or name != name or name == ""
        else name
    )


def distinct_names(given: np.ndarray, places: Sequence[Any]) -> np.ndarray:
    """Number the namesakes that lie in other places."""
    names: list[Hashable] = []
    known: dict[tuple[Hashable, str], Hashable] = {}
    count: Counter[Hashable] = Counter()
    taken = Counter(given.tolist())
    for name, place in zip(given.tolist(), places, strict=True):
        if (key := (name, str(place) if taken[name] > 1 else "")) not in known:
            count[name] += 1
            while count[name] > 1 and f"{name} ({count[name]})" in taken:
                count[name] += 1
            known[key] = name if count[name] == 1 else f"{name} ({count[name]})"
        names.append(known[key])
    return label_array(names)
