"""Many lines as one array of points, which is far quicker to work on than a shape for each."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gpusketch.io.geo.crs import Ruler


def as_shapes(values: np.ndarray) -> np.ndarray:
    """Return Shapely geometries for a column of them, WKT or WKB; None for anything else."""
    kind, shapes = pd.api.types.infer_dtype(values), values.astype(object)
    if kind in ("bytes", "string"):
        shapes[pd.isna(shapes)] = None
        return (shapely.from_wkb if kind == "bytes" else shapely.from_wkt)(shapes, "ignore")
    shapes[~shapely.is_geometry(shapes)] = None
    others = np.flatnonzero(shapely.is_missing(shapes))
    texts = others[np.array([isinstance(x, str) for x in values[others]], dtype=bool)]
    shapes[texts] = shapely.from_wkt(values[texts], on_invalid="ignore")
    return shapes


def as_keys(points: np.ndarray) -> np.ndarray:
    """Return x + iy, so that points can be hashed, compared and sorted."""
    return np.ascontiguousarray(points[:, :2] + 0.0).view(np.complex128).ravel()


class Polylines(NamedTuple):
    """A segment runs from a point to the next one of the same line, and has that point's index."""

    points: np.ndarray  # x, y and perhaps z
    line: np.ndarray  # of each point; rising, without gaps

    @classmethod
    def of(cls, shapes: np.ndarray) -> "Polylines":
        has_z = bool(shapely.has_z(shapes[:100]).any())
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
