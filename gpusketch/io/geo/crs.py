"""Coordinate reference systems: reproject points, and measure between them in metres."""

from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from gpusketch.runtime.errors import InputError

DEGREES = "EPSG:4326"

# A projection that is this true to scale, as national grids and UTM are, is measured in the plane.
_TRUE_TO_SCALE = 0.005
# Up to this many degrees, the ellipsoid's local radii give a geodesic's length to 1 part in 10^7.
_SHORT = 0.05
_BLOCK = 2**14  # segments measured at a time, so that they stay in the cache
_METRES_PER_DEGREE = 111_195
_WGS84 = Geod(ellps="WGS84")


def parse(crs: Any) -> CRS:
    try:
        return CRS.from_user_input(crs)
    except ProjError as error:
        raise InputError(
            f"there is no coordinate system {str(crs)[:60]!r}; give a code such as EPSG:4326"
        ) from error


def as_text(crs: Any) -> str:
    """Return a code such as "EPSG:4326" where there is one, and otherwise WKT."""
    parsed = parse(crs)
    code = parsed.to_authority(min_confidence=100)
    return ":".join(code) if code else parsed.to_wkt()


def is_geographic(crs: Any) -> bool:
    return crs is not None and parse(crs).is_geographic


def fits_degrees(xy: np.ndarray) -> bool:
    return not (np.abs(xy[:, 0]) > 360).any() and not (np.abs(xy[:, 1]) > 90).any()


def reproject(xy: np.ndarray, source: Any, target: Any) -> np.ndarray:
    """Points that have no place in `target` become infinite."""
    if source is None or target is None or source == target:
        return xy
    try:
        transformer = Transformer.from_crs(parse(source), parse(target), always_xy=True)
    except ProjError as error:
        raise InputError(f"cannot reproject from {str(source)[:60]}: {error}") from error
    return np.column_stack(transformer.transform(xy[:, 0], xy[:, 1]))


def reproject_shapes(shapes: np.ndarray, source: Any, target: Any) -> np.ndarray:
    return shapely.transform(shapes, lambda xy: reproject(xy, source, target))


class Ruler:
    """Measures in metres around `points`, or in the coordinates' own units if `crs` is None."""

    def __init__(self, crs: Any, points: np.ndarray) -> None:
        self.crs, self.geographic = crs, is_geographic(crs)
        self.unit = "units" if crs is None else "m"
        self.scale = float(_METRES_PER_DEGREE) if self.geographic else 1.0  # metres per unit of y
        self._planar = not self.geographic
        # Points this close differ by rounding only.
        self.epsilon = 64 * float(np.spacing(max(points.max(initial=1), -points.min(initial=0))))
        if crs is None or self.geographic:
            return
        self.scale = parse(crs).axis_info[0].unit_conversion_factor
        if parse(crs).is_projected:
            sample = points[:: len(points) // 100 + 1, :2]
            scales = np.array([self._geodesic(sample, sample + step) for step in np.eye(2)])
            if not np.isfinite(scales).all():
                raise InputError(
                    f"the coordinates lie outside their system, {str(crs)[:60]}; name the right "
                    "one with crs= (--crs)"
                )
            if np.abs(scales / self.scale - 1).max() > _TRUE_TO_SCALE:
                self._planar, self.scale = False, float(np.median(scales))

    def between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return the distance from each row of `first` to that of `second`."""
        if self._planar:
            return self.scale * np.hypot(*(second[:, :2] - first[:, :2]).T)
        return self._geodesic(first, second)

    def steps(self, points: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """Return the distance from each point to the next where that is `wanted`, and else 0."""
        if self._planar:
            return self.between(points[:-1], points[1:]) * wanted
        degrees = points if self.geographic else reproject(points, self.crs, DEGREES)
        rows, metres = np.flatnonzero(wanted), np.zeros(len(wanted))
        for block in np.array_split(rows, len(rows) // _BLOCK + 1):
            metres[block] = _on_ellipsoid(degrees.take(block, 0), degrees.take(block + 1, 0))
        return metres

    def aspect(self, points: np.ndarray) -> np.ndarray:
        """Return the length of a unit of x at each point, in units of y."""
        if not self.geographic:
            return np.ones(len(points))
        return np.cos(np.radians(points[:, 1])).clip(min=0.01)

    def _geodesic(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        if not self.geographic:
            first, second = (reproject(xy, self.crs, DEGREES) for xy in (first, second))
        return _on_ellipsoid(first, second)


def _on_ellipsoid(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        east, north = second[:, 0] - first[:, 0], second[:, 1] - first[:, 1]
        cosine = np.cos(np.radians(first[:, 1] + north / 2)) ** 2
        flatness = 1 - _WGS84.es * (1 - cosine)
        meridian = north * (1 - _WGS84.es) / flatness
        metres = np.radians(_WGS84.a) * np.sqrt((east**2 * cosine + meridian**2) / flatness)
    far = np.flatnonzero((np.abs(east) > _SHORT) | (np.abs(north) > _SHORT))
    metres[far] = _WGS84.inv(*first[far, :2].T.tolist(), *second[far, :2].T.tolist())[2]
    return metres
