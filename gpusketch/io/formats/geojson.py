"""Write a sketch as GeoJSON, with a line for each edge."""

import json
import math
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

_WKT_LINE = re.compile(r"\s*LINESTRING\s*Z?\s*\((.*)\)\s*")


def geojson_lines(
    edges: pd.DataFrame,
    ends: np.ndarray,
    shapes: np.ndarray | None,
    about: dict[str, Any],
    in_degrees: bool,
) -> Iterator[str]:
    """`ends` has two points for each edge, and `shapes` may have the way between them.

    `about` has further members for the collection.
    """
    yield json.dumps({"type": "FeatureCollection", **about})[:-1] + ', "features": ['
    placed = ~np.isnan(ends).any(axis=(1, 2))
    for row, (properties, line) in enumerate(
        zip(edges.to_dict("records"), ends.tolist(), strict=True)
    ):
        geometry = None
        if placed[row]:
            points = line if shapes is None else line_between(shapes[row], line)
            geometry = {"type": "LineString", "coordinates": points}
            if in_degrees and any(abs(a[0] - b[0]) > 180 for a, b in pairwise(points)):
                parts = _cut_at_antimeridian(points)
                geometry = {"type": "MultiLineString", "coordinates": parts} if parts else geometry
        feature = {"type": "Feature", "properties": properties, "geometry": geometry}
        yield (",\n" if row else "\n") + json.dumps(feature, ensure_ascii=False)
    yield "\n]}\n"


def _cut_at_antimeridian(points: list[list[float]]) -> list[list[list[float]]]:
    """Return a line in parts, lest maps draw it round the globe (RFC 7946, 3.1.9)."""
    parts = [points[:1]]
    for (x, y), (to_x, to_y) in pairwise(points):
        if abs(to_x - x) > 180:
            edge = math.copysign(180, x - to_x)
            at = y + (to_y - y) * (edge - x) / (to_x + 2 * edge - x or 1)
            parts[-1].append([edge, at])
            parts.append([[-edge, at]])
        parts[-1].append([to_x, to_y])
    return [part for part in parts if any(point != part[0] for point in part)]


def line_between(shape: Any, ends: list[list[float]]) -> list[list[float]]:
    """Return a Shapely or WKT line's points from the first of `ends` to the second.

    Anything else, and a line that is not between those ends, gives just `ends`.
    """
    text = _WKT_LINE.fullmatch(shape) if isinstance(shape, str) else None
    try:
        given = [point.split() for point in text[1].split(",")] if text else list(shape.coords)
        points = np.array(given, dtype=float)[:, :2]
    except (AttributeError, IndexError, NotImplementedError, ValueError):
        return ends
    if points.shape[1] == 2 and np.isfinite(points).all():
        forward, backward = (np.abs(points[tips] - ends).max() for tips in ([0, -1], [-1, 0]))
        # Saved geometry is rounded, but by far less than another system of coordinates differs.
        if min(forward, backward) <= 1e-5 * max(1, np.abs(ends).max()):
            return (points if forward <= backward else points[::-1]).tolist()
    return ends
