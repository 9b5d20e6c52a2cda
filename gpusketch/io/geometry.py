"""What can be told of a column of geometry without the geo extra."""

import re
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gpusketch.io.geo import has_geo

NUMBER = re.compile(r"(?<![\w.])[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")

_WKT = re.compile(r"(?i)\s*(?:MULTI)?(POINT|LINESTRING|POLYGON)\s*Z?M?\s*\(")
CURVE = re.compile(r"(?i)\s*(?:CIRCULARSTRING|(?:COMPOUND|MULTI)CURVE|(CURVEPOLYGON|MULTISURFACE))")
_WKB_KINDS = (
    "collection", *("point", "linestring", "polygon") * 2, "collection", "linestring", "linestring",
    "polygon", "linestring", "polygon",
)  # fmt: skip
_SAMPLE = 100
# How far a line's ends may be from its vertices, as a share of the distance between them.
_MISFIT = 0.1


class Features(NamedTuple):
    """The rows of a table that has geometry."""

    names: list[Hashable]  # of the other columns
    column: Callable[[Hashable], np.ndarray]
    geometry: np.ndarray  # Shapely's, WKT or WKB
    crs: Any


def kinds_of(values: Sequence[Any] | np.ndarray) -> set[str]:
    """Return which of "point", "linestring" and "polygon" a sample of a column holds."""
    kinds = set()
    for value in values[:: len(values) // _SAMPLE + 1]:
        if isinstance(value, str) and (text := _WKT.match(value)):
            kinds.add(text[1].lower())
        elif isinstance(value, str) and (curve := CURVE.match(value)) and "(" in value:
            kinds.add("polygon" if curve[1] else "linestring")
        elif isinstance(value, bytes) and len(value) > 8 and value[0] < 2:
            code = int.from_bytes(value[1:5], "little" if value[0] else "big") % 2**16 % 1000
            kinds.add(_WKB_KINDS[code if code < len(_WKB_KINDS) else 0])
        elif hasattr(value, "geom_type"):
            kinds.add(value.geom_type.lower().removeprefix("multi").removeprefix("geometry"))
    return kinds


def frame_features(frame: pd.DataFrame) -> Features | None:
    """Return the features of a GeoDataFrame, or of a table with a column of shapes or WKT."""
    name = getattr(frame, "active_geometry_name", None)
    if name not in frame.columns:
        texts = (x for x, kind in frame.dtypes.items() if kind.kind == "O")
        name = next((x for x in texts if kinds_of(frame[x].iloc[:_SAMPLE].tolist())), None)
    if name is None or not frame.columns.is_unique:
        return None
    others = [other for other in frame.columns if other != name]
    crs = getattr(frame[name].array, "crs", None)
    return Features(others, lambda x: frame[x].to_numpy(), frame[name].to_numpy(object), crs)


def as_wkt(geometry: dict[str, Any]) -> str:
    """Spell a GeoJSON geometry as WKT."""

    def spelled(part: list[Any]) -> str:
        if part and not isinstance(part[0], list):
            return " ".join(repr(float(number)) for number in part[:3])
        return f"({', '.join(map(spelled, part))})" if part else "EMPTY"

    kind = geometry["type"].upper()
    if "geometries" in geometry:
        return f"{kind} ({', '.join(map(as_wkt, geometry['geometries']))})"
    points = geometry["coordinates"]
    return f"{kind} {spelled([points] if kind == 'POINT' and points else points)}"


def tips(geometry: np.ndarray) -> np.ndarray:
    """Return the first and the last point of each shape, or NaN."""
    found = np.full((len(geometry), 2, 2), np.nan)
    if has_geo():
        from gpusketch.io.geo.polylines import Polylines, as_shapes

        lines = Polylines.of(as_shapes(geometry))
        if len(lines.line):
            both = np.column_stack([lines.first, lines.last])
            found[lines.line[lines.first]] = lines.points[both, :2]
        return found
    for row, text in enumerate(geometry):
        if isinstance(text, str) and _WKT.match(text):
            points = [NUMBER.findall(part)[:2] for part in (text, text.rpartition(",")[2])]
            found[row] = points if len(points[0]) == len(points[1]) == 2 else np.nan
    return found


def vertex_places(ends: np.ndarray, tips: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Place each vertex where its lines end. Also return which lines agree with that.

    `ends` has a row of two vertices for each line, which may have been drawn in either direction.
    """
    placed = np.isfinite(tips).all(axis=(1, 2))
    ends, tips = ends[placed], tips[placed] @ np.array([1, 1j])
    places = np.full(count, complex(np.nan, np.nan))
    # Where lines meet, the point that most of them have is the vertex. That tells their directions.
    votes = pd.DataFrame({"vertex": np.tile(ends.ravel(), 2), "at": np.append(tips, tips[:, ::-1])})
    counts = votes.groupby(["vertex", "at"], sort=False)["vertex"].transform("size").to_numpy()
    as_drawn, turned = counts.reshape(2, -1, 2).sum(axis=2)
    tips = np.where((turned > as_drawn)[:, np.newaxis], tips[:, ::-1], tips)
    places[ends.ravel()] = tips.ravel()
    misfit = np.minimum(*(np.abs(places[ends] - x).max(axis=1) for x in (tips, tips[:, ::-1])))
    agrees = misfit <= _MISFIT * np.abs(tips[:, 0] - tips[:, 1])
    return np.column_stack([places.real, places.imag]), agrees
