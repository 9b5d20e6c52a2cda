"""Which segments pass near which points.

The points are sorted into vertical strips, and by y within each. Every segment then looks only at
the runs of points beside it. For a million lines this is several times quicker than an R-tree.
"""

import math
from typing import NamedTuple

import numpy as np

from gpusketch.io.geo.crs import Ruler
from gpusketch.io.geo.polylines import Polylines
from gpusketch.runtime import memory
from gpusketch.runtime.compiling import kernel

_BYTES_PER_HIT = 200  # with what is then made of it
_GROWTH = 8  # of the radius, in a search for the nearest


class Hits(NamedTuple):
    """Pairs of a point and a segment."""

    point: np.ndarray
    segment: np.ndarray
    share: np.ndarray  # how far along the segment its nearest place is, from 0 to 1
    distance: np.ndarray  # in units of y

    @classmethod
    def empty(cls, size: int) -> "Hits":
        point, segment = np.zeros((2, size), dtype=np.int64)
        return cls(point, segment, np.zeros(size), np.full(size, np.inf))

    def take(self, rows: np.ndarray | slice) -> "Hits":
        return Hits(*(column[rows] for column in self))

    def nearest_on_each_line(self, lines: Polylines) -> "Hits":
        pair = self.point * len(lines.line) + lines.line[self.segment]
        order = np.lexsort((self.distance, pair))
        return self.take(order[np.diff(pair[order], prepend=-1) > 0])


class _Strips(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    aspect: np.ndarray
    group: np.ndarray
    start: np.ndarray  # of each strip
    left: float
    per_unit: float  # strips in a unit of x


def near(
    lines: Polylines,
    points: np.ndarray,
    radius: float,
    ruler: Ruler,
    groups: tuple[np.ndarray, np.ndarray] | None = None,
    *,
    nearest_only: bool = False,
    new_only: bool = False,
) -> Hits:
    """Return the segments within `radius` of each point, or only the nearest.

    `groups` has a number for each point and one for each line; equal numbers are no pair. With
    `new_only`, nor is a segment a pair with its own two points.
    """
    if not len(points):
        return Hits.empty(0)
    point_group, line_group = groups or (np.full(len(points), -1), np.zeros(lines.line[-1] + 1))
    x, count = points[:, 0], math.isqrt(len(points))
    per_unit = count / (float(np.ptp(x)) or 1.0)
    strip = ((x - x.min()) * per_unit).astype(np.int64)
    order = np.argsort(points[:, 1])
    order = order[np.argsort(strip[order].astype(np.uint16), kind="stable")]
    strips = _Strips(
        x[order],
        points[order, 1],
        ruler.aspect(points)[order],
        point_group[order].astype(np.int64),
        np.searchsorted(strip[order], np.arange(count + 2)),
        float(x.min()),
        per_unit,
    )
    flat = Polylines(np.ascontiguousarray(lines.points), lines.line.astype(np.int64, copy=False))
    settings = line_group.astype(np.int64), float(radius), radius / strips.aspect.min()
    widest = 360.0 if ruler.geographic else np.inf  # see `over_antimeridian`
    hits = Hits.empty(len(points))
    while (found := _scan(flat, strips, *settings, widest, nearest_only, new_only, hits)) > len(
        hits.point
    ):
        memory.require(_BYTES_PER_HIT * found, "joining the lines", "snap by a smaller distance")
        hits = Hits.empty(found)
    hits = hits.take(np.isfinite(hits.distance))
    return hits._replace(point=order[hits.point])


def nearest(lines: Polylines, points: np.ndarray, ruler: Ruler) -> Hits:
    """Return the nearest segment to each point, in the points' order."""
    best, left = Hits.empty(len(points)), np.arange(len(points))
    radius = max(float(np.ptp(lines.points[:, 1])) / math.sqrt(len(lines.points)), ruler.epsilon)
    while len(left):
        hits = near(lines, points[left], radius, ruler, nearest_only=True)
        for column, found in zip(best, hits._replace(point=left[hits.point]), strict=True):
            column[left[hits.point]] = found
        left, radius = np.delete(left, hits.point), _GROWTH * radius
    return best


@kernel
def _scan(
    lines: Polylines,
    strips: _Strips,
    line_group: np.ndarray,
    radius: float,
    radius_x: float,
    widest: float,
    nearest_only: bool,
    new_only: bool,
    hits: Hits,
) -> int:
    """Fill `hits` as far as there is room, and return how many there are."""
    points, found, last_strip = lines.points, 0, len(strips.start) - 2.0
    for segment in range(len(points) - 1):
        if lines.line[segment] != lines.line[segment + 1]:
            continue
        ax, ay = points[segment, 0], points[segment, 1]
        bx, by = points[segment + 1, 0], points[segment + 1, 1]
        if abs(bx - ax) >= widest:
            continue
        west, east = min(ax, bx) - radius_x, max(ax, bx) + radius_x
        south, north = min(ay, by) - radius, max(ay, by) + radius
        first = int(min(max((west - strips.left) * strips.per_unit, 0.0), last_strip + 1))
        last = int(max(min((east - strips.left) * strips.per_unit, last_strip), -1.0))
        for strip in range(first, last + 1):
            low, high = strips.start[strip], strips.start[strip + 1]
            while low < high:
                middle = (low + high) // 2
                if strips.y[middle] < south:
                    low = middle + 1
                else:
                    high = middle
            for point in range(low, strips.start[strip + 1]):
                x, y = strips.x[point], strips.y[point]
                if y > north:
                    break
                if x < west or x > east or strips.group[point] == line_group[lines.line[segment]]:
                    continue
                if new_only and ((x == ax and y == ay) or (x == bx and y == by)):
                    continue
                dx, dy = (bx - ax) * strips.aspect[point], by - ay
                px, py = (x - ax) * strips.aspect[point], y - ay
                square = dx * dx + dy * dy
                share = min(max((px * dx + py * dy) / square, 0.0), 1.0) if square else 0.0
                distance = math.sqrt((px - share * dx) ** 2 + (py - share * dy) ** 2)
                if distance > radius:
                    continue
                slot = point if nearest_only else found
                found += not nearest_only
                if slot < len(hits.point) and distance < hits.distance[slot]:
                    hits.point[slot], hits.segment[slot] = point, segment
                    hits.share[slot], hits.distance[slot] = share, distance
    return found
