"""Many lines as one array of points, which is far quicker to work on than a shape for each."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gpusketch.io.geo import require_geo
from gpusketch.io.geo.crs import Ruler
from gpusketch.io.geometry import CURVE


def as_shapes(values: np.ndarray) -> np.ndarray:
    """Return Shapely geometries for a column of them, WKT or WKB; None for anything else."""
    kind, shapes = pd.api.types.infer_dtype(values), values.astype(object)
    if kind in ("bytes", "string"):
        shapes[pd.isna(shapes)] = None
        return _parsed(shapes, shapely.from_wkb if kind == "bytes" else shapely.from_wkt)
    shapes[~shapely.is_geometry(shapes)] = None
    others = np.flatnonzero(shapely.is_missing(shapes))
    texts = others[np.array([isinstance(x, str) for x in values[others]], dtype=bool)]
    shapes[texts] = _parsed(values[texts], shapely.from_wkt)
    return shapes


def _parsed(values: np.ndarray, parse: Callable[..., np.ndarray]) -> np.ndarray:
    """Shapely has no curves. By its version, it raises at one or gives None."""
    with suppress(NotImplementedError), np.errstate(invalid="ignore"):
        shapes = parse(values, "ignore")
        failed = values[shapely.is_missing(shapes) & ~pd.isna(values)]
        if not any(isinstance(x, bytes) or CURVE.match(x) for x in failed):
            return shapes
    require_geo("reading curves", "pyogrio")
    from gpusketch.io.geo.layers import straightened

    return shapely.from_wkb(straightened(values), "ignore")


def as_keys(points: np.ndarray) -> np.ndarray:
    """Return x + iy, so that points can be hashed, compared and sorted."""
    return np.ascontiguousarray(points[:, :2] + 0.0).view(np.complex128).ravel()


class Polylines(NamedTuple):
    """A segment runs from a point to the next one of the same line, and has that point's index."""

    points: np.ndarray  # x, y and perhaps z
    line: np.ndarray  # of each point; rising, without gaps

    @classmethod
    def of(cls, shapes: np.ndarray) -> "Polylines":
        """Heights are kept if all the shapes have them."""
        has_z = bool(shapely.has_z(shapes[:100]).any() and shapely.has_z(shapes).all())
        return cls(*shapely.get_coordinates(shapes, include_z=has_z, return_index=True))

    @property
    def first(self) -> np.ndarray:
        """The index of each line's first point."""
        return np.flatnonzero(np.append(True, self.line[1:] != self.line[:-1]))

    @property
    def last(self) -> np.ndarray:
        return np.flatnonzero(np.append(self.line[1:] != self.line[:-1], True))

    def shapes(self) -> np.ndarray:
        return shapely.linestrings(self.points, indices=self.line)

    def lengths(self, ruler: Ruler) -> np.ndarray:
        within = self.line[1:] == self.line[:-1]
        return np.bincount(self.line[1:], ruler.steps(self.points, within))

    def only(self, wanted: np.ndarray) -> "Polylines":
        """Return the lines that the mask `wanted` marks."""
        kept = wanted[self.line]
        return Polylines(self.points[kept], (np.cumsum(wanted) - 1)[self.line[kept]])

    def along(self, segment: np.ndarray, share: np.ndarray) -> np.ndarray:
        """Return the points at `share` of the way along each `segment`."""
        start, stop, share = self.points[segment], self.points[segment + 1], share[:, np.newaxis]
        return np.where(share == 1, stop, start + share * (stop - start))

    def inserted(
        self, segment: np.ndarray, share: np.ndarray, xy: np.ndarray
    ) -> tuple["Polylines", np.ndarray]:
        """Return the lines with the points `xy` put into their segments, and where they went."""
        order = np.lexsort((share, segment))
        new, after = self.along(segment, share), segment[order] + 1
        new[:, :2] = xy[:, :2]
        place = np.empty(len(order), dtype=np.int64)
        place[order] = after + np.arange(len(order))
        points = np.insert(self.points, after, new[order], axis=0)
        return Polylines(points, np.insert(self.line, after, self.line[after])), place

    def over_antimeridian(self) -> "Polylines":
        """Return lines in degrees with points at 180 and -180 wherever they reach that meridian.

        The segment between those two has no length, and every other lies within the map.
        """
        x, y = self.points[:, 0], self.points[:, 1]
        if not len(x) or (np.ptp(x) <= 180 and x.min() > -180):
            return self
        span = np.abs(np.diff(x))
        segment = np.flatnonzero((span > 180) & (span < 360) & (np.diff(self.line) == 0))
        edge = np.copysign(180, x[segment] - x[segment + 1])
        share = (edge - x[segment]) / (x[segment + 1] + 2 * edge - x[segment])
        segment, edge, share = (
            column[(share >= 0) & (share <= 1)] for column in (segment, edge, share)
        )
        # The latitude at which the great circle crosses.
        arc = np.radians(x[segment + 1] + 2 * edge - x[segment])
        here, there = (np.tan(np.radians(y[segment + side])) for side in (0, 1))
        slope = (here * np.sin((1 - share) * arc) + there * np.sin(share * arc)) / np.sin(arc)
        at = np.degrees(np.arctan(slope))
        at = np.where(share == 0, y[segment], np.where(share == 1, y[segment + 1], at))
        xy = np.column_stack([np.append(edge, -edge), np.tile(at, 2)])
        lines = self.inserted(np.tile(segment, 2), np.tile(share, 2), xy)[0]
        # Lines that were cut there, as in GeoJSON, must end at the same point.
        tips = np.append(lines.first, lines.last)
        before = (tips + (np.arange(len(tips)) >= len(tips) // 2))[lines.points[tips, 0] == -180]
        tips = tips[lines.points[tips, 0] == -180]
        order = np.argsort(tips)
        before, tips = before[order], tips[order]
        twins = lines.points[tips] * np.array([-1, 1, 1])[: lines.points.shape[1]]
        points = np.insert(lines.points, before, twins, axis=0)
        return Polylines(points, np.insert(lines.line, before, lines.line[tips]))

    def split(self, cut: np.ndarray) -> tuple["Polylines", np.ndarray]:
        """Cut at the points that the mask marks. Also return each new point's old index."""
        starts = np.zeros(len(cut), dtype=bool)
        starts[self.first] = True
        inner = cut & ~starts
        inner[self.last] = False
        if not inner.any():
            return self, np.arange(len(cut))
        old = np.repeat(np.arange(len(cut)), 1 + inner)
        starts = starts[old] | np.append(False, old[1:] == old[:-1])
        return Polylines(self.points[old], np.cumsum(starts) - 1), old
