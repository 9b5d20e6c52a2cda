"""Flatten longitude and latitude, with long lines along great circles.

The projection is Mercator's, which keeps the shapes of streets, or for a large part of the world
Miller's, which can show a route over a pole.
"""

import numpy as np

from gpusketch.viz.scene.strokes import Strokes


class GlobeParams:
    """All in degrees. Shorter steps give smoother curves and larger files."""

    step = 2.0
    mercator_width = 90  # a sketch that spans more longitude is drawn in Miller's projection
    mercator_limit = 85  # of latitude


class Globe:
    """A projection whose seam avoids the sketch's `lines` and `dots`, if any meridian does."""

    def __init__(self, lines: Strokes, dots: np.ndarray) -> None:
        gap_start, gap = _widest_gap(lines, dots)
        self._west = gap_start + gap / 2 if gap else -180.0
        wide = 360 - gap > GlobeParams.mercator_width
        self._squeeze, self._limit = (0.8, 90) if wide else (1.0, GlobeParams.mercator_limit)

    def project(self, degrees: np.ndarray) -> np.ndarray:
        """Return x from 0 to 360, and y in the same unit."""
        latitude = np.radians(degrees[:, 1].clip(-self._limit, self._limit))
        northing = np.degrees(np.arcsinh(np.tan(self._squeeze * latitude))) / self._squeeze
        return np.column_stack([(degrees[:, 0] - self._west) % 360, northing])

    def latitude(self, northing: np.ndarray) -> np.ndarray:
        angle = np.arctan(np.sinh(np.radians(northing * self._squeeze))) / self._squeeze
        return np.degrees(angle).clip(-self._limit, self._limit)

    def project_lines(self, lines: Strokes) -> Strokes:
        """A line that meets the seam leaves at one side and comes back at the other."""
        degrees, starts, arcs = _along_great_circles(lines)
        points = self.project(degrees)
        after = np.flatnonzero((np.abs(np.diff(points[:, 0])) > 180) & ~starts[1:]) + 1
        (x0, y0), (x1, y1) = points[after - 1].T, points[after].T
        side = np.where(x0 > x1, 360.0, 0.0)
        to_seam, from_seam = np.abs(side - x0), np.abs(360 - side - x1)
        y = y0 + (y1 - y0) * to_seam / (to_seam + from_seam).clip(min=1e-12)
        at, added = after.repeat(2), np.column_stack([side, y, 360 - side, y]).reshape(-1, 2)
        return Strokes(
            np.insert(points, at, added, axis=0),
            np.insert(starts, at, np.tile([False, True], len(after))),
            np.insert(arcs, at, arcs[at]),
        )


def _eastwards(lines: Strokes) -> np.ndarray:
    """Return the degrees east, the short way, of the segment that ends at each point."""
    longitude = lines.points[:, 0]
    return np.where(lines.starts, 0, (np.diff(longitude, prepend=longitude[:1]) + 180) % 360 - 180)


def _widest_gap(lines: Strokes, dots: np.ndarray) -> tuple[int, int]:
    """Return the west end and the width of the widest band of whole degrees that is empty."""
    east = _eastwards(lines)
    west = np.append(lines.points[:, 0] - east.clip(min=0), dots[:, 0]) % 360
    width = np.append(np.abs(east), np.zeros(len(dots)))
    opened, closed = (np.bincount(x.astype(int), minlength=720) for x in (west, west + width + 1))
    used = np.flatnonzero(np.cumsum(opened[:720] - closed[:720]).reshape(2, 360).any(axis=0))
    if not len(used):
        return 0, 360
    gaps = np.diff(used, append=used[0] + 360) - 1
    return int(used[gaps.argmax()]) + 1, int(gaps.max())


def _along_great_circles(lines: Strokes) -> Strokes:
    """Split each long segment, by spherical linear interpolation."""
    north = np.diff(lines.points[:, 1], prepend=lines.points[:1, 1]) * ~lines.starts
    parts = (np.hypot(_eastwards(lines), north) // GlobeParams.step).astype(int) + 1
    after = np.repeat(np.arange(len(parts)), parts - 1)
    if not len(after):
        return lines
    share = (np.arange(len(after)) - np.searchsorted(after, after) + 1) / parts[after]
    start, end = _on_sphere(lines.points[after - 1]), _on_sphere(lines.points[after])
    cosine = (start * end).sum(axis=0).clip(-1, 1)
    sideways = end - cosine * start
    # Every great circle through a point meets its antipode, so take the meridian.
    northwards = _on_sphere(lines.points[after - 1] + (0, 90))
    size = np.linalg.norm(sideways, axis=0)
    sideways = np.where(size > 1e-9, sideways / size.clip(min=1e-9), northwards)
    angle = share * np.arccos(cosine)
    x, y, z = np.cos(angle) * start + np.sin(angle) * sideways
    added = np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))
    return Strokes(
        np.insert(lines.points, after, added, axis=0),
        np.insert(lines.starts, after, False),
        np.insert(lines.arcs, after, lines.arcs[after]),
    )


def _on_sphere(degrees: np.ndarray) -> np.ndarray:
    longitude, latitude = np.radians(degrees.T)
    ring = np.cos(latitude)
    return np.array([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])
