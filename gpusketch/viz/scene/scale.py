"""How long a picture's unit is on the ground, for the scale bar."""

import math
from typing import Any, NamedTuple

import numpy as np

from gpusketch.viz.scene.globe import Globe

_METRES_PER_DEGREE = 111_319.49  # along the equator of WGS 84
_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
# The names that a bar may show, each with its size in the first of them.
_METRIC, _IMPERIAL, _UNKNOWN = [("m", 1), ("km", 1000)], [("ft", 1), ("mi", 5280)], [("units", 1)]


class ScaleParams:
    """More samples follow a projection more closely; a wider tolerance shows more rough bars."""

    samples = 65
    tolerance = 0.1  # by which the scale may vary before the bar says where it is true
    widest = 0.35  # by which it may vary in a figure that has a bar


class Scale(NamedTuple):
    units: list[tuple[str, int]]
    # The length, in the first unit, of a level line of length 1, from the frame's foot to its top.
    lengths: np.ndarray

    @property
    def suits_a_figure(self) -> bool:
        """Whether the unit is known, and one bar would mislead nowhere in the frame."""
        return self.units != _UNKNOWN and _varies(self.lengths) <= ScaleParams.widest

    def bar(self, longest: float) -> tuple[float, str]:
        """Return the length in the frame and the caption of a round distance, at mid-height."""
        middle = float(self.lengths[len(self.lengths) // 2])
        fitting = [unit for unit in self.units if unit[1] <= longest * middle]
        name, size = (fitting or self.units[:1])[-1]
        most = longest * middle / size
        power = 10.0 ** math.floor(math.log10(most))
        count = power * max((step for step in (2, 5) if step * power <= most), default=1)
        where = " at the map's centre" * (_varies(self.lengths) > ScaleParams.tolerance)
        return count * size / middle, f"{count:,g} {name}{where}"


def read_crs(stated: Any, xy: np.ndarray) -> tuple[str, Any]:
    """Return the unit of a CRS, and pyproj's form of it if it is projected."""
    if stated is None:
        return "plane", None
    try:
        import pyproj
    except ImportError:
        return "plane", None
    try:
        crs = pyproj.CRS.from_user_input(stated)
    except pyproj.exceptions.CRSError:
        return "plane", None
    unit = crs.axis_info[0].unit_name.lower() if crs.axis_info else ""
    if crs.is_projected:
        return "ft" if "foot" in unit else "m", crs
    in_degrees = crs.is_geographic and unit == "degree" and (np.abs(xy) <= (360, 90)).all()
    return "degrees" if in_degrees else "plane", None


def measure(
    unit: str, crs: Any, globe: Globe | None, corner: np.ndarray, size: np.ndarray
) -> Scale | None:
    """Return the scale of a frame in projected coordinates, or None if no bar would be true."""
    if unit in ("layout", "guessed degrees"):
        return None
    side = size.max()
    heights = corner[1] + np.linspace(0, size[1], ScaleParams.samples)
    if unit == "plane":
        return Scale(_UNKNOWN, np.full(len(heights), side))
    if globe is not None:
        metres = _METRES_PER_DEGREE * np.cos(np.radians(globe.latitude(heights)))
    elif crs is None:
        metres = np.full(len(heights), _METRES[unit])
    else:
        # A projection's metre need not be one on the ground: Web Mercator's is half at 60°.
        across = np.array([_on_ground(crs, corner[0] + x * size[0], heights) for x in (0, 0.5, 1)])
        if not _varies(across) <= ScaleParams.tolerance:  # NaN too, outside the projection
            return None
        metres = across[1]
    if unit == "ft":
        return Scale(_IMPERIAL, side * metres / _METRES["ft"])
    return Scale(_METRIC, side * metres)


def _on_ground(crs: Any, x: float, heights: np.ndarray) -> np.ndarray:
    """Return the metres that one unit to the right covers, at each height."""
    import pyproj

    inverse, xs = pyproj.Proj(crs), np.full(len(heights), x)
    here, there = (inverse(xs + step, heights, inverse=True) for step in (0, 1))
    return crs.get_geod().inv(*here, *there)[2]


def _varies(lengths: np.ndarray) -> float:
    """Return the largest share by which lengths fall short of others along the first axis."""
    return float((1 - lengths.min(axis=0) / lengths.max(axis=0)).max())
