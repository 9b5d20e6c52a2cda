"""Which lines a place can be joined to: no house opens onto a tunnel, a bridge or a motorway."""

import numpy as np
import pandas as pd

from gpusketch.io.geo import osm_tags
from gpusketch.io.geo.crs import Ruler
from gpusketch.io.geo.polylines import Polylines
from gpusketch.io.geo.proximity import Hits, nearest
from gpusketch.model.graph.column_names import folded
from gpusketch.model.graph.graph import Graph

_FLAGS = ("tunnel", "bridge", "motorroad")
_UNSET = ("", "no", "n", "f", "false", "0", "0.0", "none", "nan", "building_passage")
_CLASSES = ("highway", "fclass", "class", "type", "roadclass")


def are_streets(graph: Graph) -> np.ndarray:
    """Mark the ordinary rows, by the attributes that OpenStreetMap and layers made of it have."""
    columns = {folded(name): column for name, column in graph.edge_data.items()}
    if osm_tags.OTHER_TAGS in graph.edge_data:
        tags = osm_tags.of_rows(graph.edge_data)
        columns = {name: np.array([row.get(name) for row in tags]) for name in _FLAGS} | columns
    is_street = np.ones(len(graph.source), dtype=bool)
    for name in set(columns) & {*_FLAGS, *_CLASSES}:
        words = pd.Series(columns[name], dtype=object).fillna("").astype(str).str.lower()
        fits = words.isin(_UNSET) if name in _FLAGS else ~words.str.contains("motorway|ferry")
        is_street &= fits.to_numpy()
    return is_street


def nearest_streets(
    lines: Polylines,
    is_street: np.ndarray,
    points: np.ndarray,
    ruler: Ruler,
    reach: tuple[float, float],
) -> tuple[Hits, int]:
    """Return the segment that each point joins, and how many pass over a nearer one for a street.

    A point within the first of `reach` is on its line. A street may be further by the second.
    """
    hits, (close, detour) = nearest(lines, points, ruler), np.divide(reach, ruler.scale)
    off = np.flatnonzero(~is_street[lines.line[hits.segment]] & (hits.distance > close))
    if not len(off) or not is_street.any():
        return hits, 0
    other = nearest(lines.only(is_street), points[off], ruler)
    other = other._replace(point=off, segment=np.flatnonzero(is_street[lines.line])[other.segment])
    other = other.take(other.distance <= hits.distance[off] + detour)
    for column, found in zip(hits, other, strict=True):
        column[other.point] = found
    return hits, len(other.point)
