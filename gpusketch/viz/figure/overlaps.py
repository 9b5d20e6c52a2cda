"""Put names beside points with no overlaps: point-feature label placement.

Each name in turn takes the cheapest free one of a few rings of candidate positions, and later
passes move it if a cheaper one is free (greedy placement and local improvement, as compared by
Christensen, Marks and Shieber 1995). All lengths are in typographic points.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gpusketch.viz.scene.strokes import Strokes

_WIDTH_STEPS = 10  # whole numbers add up exactly


class LabelParams:
    """The costs weigh a name's distance from its point against what it hides."""

    near_rings = (1.0, 3.5)  # gaps between a dot and its name that need no leader line
    far_rings = (9.0, 15.0, 23.0, 33.0, 46.0, 62.0, 85.0, 115.0)
    last_rings = tuple(range(12, 320, 12))
    directions = 16
    line_cost = 1.6  # for each point of the boldest line under a name; a point of gap costs 1
    most_ink = 50.0  # lines cost no more than this, because a name has a halo
    leader_cost = 7.0
    rival_cost = 14.0  # for a name that could be taken to belong to another dot
    optional_cost = 15.0  # above which a name that is not required does more harm than good
    rival_gap = 5.0
    passes = 3


class Placement(NamedTuple):
    centres: np.ndarray  # NaN for a name that found no room
    leaders: np.ndarray  # where a line from the point meets a distant name, or NaN


def place_labels(
    points: np.ndarray,
    radii: np.ndarray,
    sizes: np.ndarray,
    required: np.ndarray,
    lines: list[tuple[Strokes, float]],
    bounds: np.ndarray,
    insist: bool,
) -> Placement:
    """Place boxes of these `sizes` between (0, 0) and `bounds`, clear of each other and the dots.

    Earlier points choose first, and one of size 0 is only a dot. A `required` name may move far.
    The `lines` come with their relative widths, the boldest first. With `insist`, a required name
    that is shut in goes further still, and its leader may pass behind other names.
    """
    sheet = _Sheet(points, radii, sizes / 2, lines, bounds)
    waiting = np.flatnonzero(sizes[:, 0] > 0).tolist()
    for _ in range(LabelParams.passes):
        waiting = [index for index in waiting if sheet.place(index, required[index])]
    for index in np.flatnonzero(insist & required & (sizes[:, 0] > 0)).tolist():
        if np.isnan(sheet.centres[index, 0]):
            sheet.move(index, LabelParams.last_rings, np.inf)
    return Placement(sheet.centres, sheet.leaders)


class _Sheet:
    def __init__(
        self,
        points: np.ndarray,
        radii: np.ndarray,
        halves: np.ndarray,
        lines: list[tuple[Strokes, float]],
        bounds: np.ndarray,
    ) -> None:
        self.points, self.radii, self.halves, self.bounds = points, radii, halves, bounds
        self.centres, self.leaders = np.full((2, len(points), 2), np.nan)
        self._index, self._furthest = KDTree(points), radii.max()
        self._ink = _summed_area_table(lines, bounds)

    def place(self, index: int, required: bool) -> bool:
        """Move a name to its best free position, and tell whether it might yet find a better."""
        self.centres[index] = self.leaders[index] = np.nan
        limit = np.inf if required else LabelParams.optional_cost
        least = self.move(index, LabelParams.near_rings, limit)
        if required and least > LabelParams.far_rings[0] + LabelParams.leader_cost:
            least = self.move(index, LabelParams.far_rings, least)
        return LabelParams.near_rings[-1] < least < limit

    def move(self, index: int, rings: Sequence[float], least: float) -> float:
        """Take the best position on these rings if it costs under `least`. Return the cost."""
        far, strict = rings != LabelParams.near_rings, rings != LabelParams.last_rings
        centres, tips, cost = self._candidates(index, np.array(rings), far, strict)
        if cost[best := cost.argmin()] < least:
            self.centres[index], self.leaders[index] = centres[best], tips[best] if far else np.nan
            extent = np.abs(centres[best] - self.points[index]) + self.halves[index]
            self._furthest = max(self._furthest, extent.max())
        return min(least, float(cost[best]))

    def _candidates(
        self, index: int, rings: np.ndarray, far: bool, strict: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each position's centre, its point nearest the dot, and its cost."""
        point, half, count = self.points[index], self.halves[index], LabelParams.directions
        angle = np.tile(np.arange(count) * 2 * np.pi / count, len(rings))
        gap, outwards = rings.repeat(count), np.column_stack([np.cos(angle), np.sin(angle)])
        tips = point + outwards * (self.radii[index] + gap)[:, np.newaxis]
        centres = tips + half * (1.5 * outwards).clip(-1, 1)
        low, high = centres - half, centres + half
        # Of equal positions, those to the right and above read best.
        cost = gap + 0.6 * (1 - outwards[:, 0]) + 0.3 * (1 - outwards[:, 1])
        ink = LabelParams.line_cost * self._ink_within(low, high)
        cost += ink / (1 + ink / LabelParams.most_ink)
        blocked = (low < 0).any(axis=1) | (high > self.bounds).any(axis=1)

        reach = np.abs(centres - point).max(axis=0) + half + LabelParams.rival_gap
        # No name or leader lies further from its own dot than the furthest one so far.
        near = np.array(self._index.query_ball_point(point, reach.max() + self._furthest, p=np.inf))
        dots = near[
            (np.abs(self.points[near] - point) < reach + self.radii[near, None]).all(axis=1)
        ]
        outside = (np.abs(centres[:, np.newaxis] - self.points[dots]) - half).clip(min=0)
        clearance = np.hypot(outside[..., 0], outside[..., 1]) - self.radii[dots]
        blocked |= (clearance < 0).any(axis=1)
        rivals = clearance[:, dots != index] < LabelParams.rival_gap
        cost += LabelParams.leader_cost * far + LabelParams.rival_cost * rivals.any(axis=1)

        names = near[(np.abs(self.centres[near] - point) < reach + self.halves[near]).all(axis=1)]
        others, halves = self.centres[names], self.halves[names]
        blocked |= (np.abs(centres[:, np.newaxis] - others) < half + halves).all(axis=2).any(axis=1)
        free = np.flatnonzero(~blocked)
        led = near[np.isfinite(self.leaders[near, 0])]
        blocked[free] = _meets(self.points[led], self.leaders[led], centres[free], half).any(axis=0)
        if far and strict:
            blocked[free] |= _meets(point, tips[free], others, halves).any(axis=1)
        return centres, tips, np.where(blocked, np.inf, cost)

    def _ink_within(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        last = np.array(self._ink.shape) - 1
        (x0, y0), (x1, y1) = (side.round().astype(int).clip(0, last).T for side in (low, high))
        table = self._ink
        return (table[x1, y1] - table[x0, y1] - table[x1, y0] + table[x0, y0]) / _WIDTH_STEPS


def _meets(
    start: np.ndarray, end: np.ndarray, centres: np.ndarray, halves: np.ndarray
) -> np.ndarray:
    """Tell for each segment and box whether they meet, by the separating axis test."""
    along = ((end - start) / 2)[:, np.newaxis]
    offset = ((end + start) / 2)[:, np.newaxis] - centres
    aside = np.abs(offset[..., 0] * along[..., 1] - offset[..., 1] * along[..., 0])
    within = (np.abs(offset) < halves + np.abs(along)).all(axis=2)
    return within & (aside < (halves * np.abs(along[..., ::-1])).sum(axis=2))


def _summed_area_table(lines: list[tuple[Strokes, float]], bounds: np.ndarray) -> np.ndarray:
    """Add up the widths of the lines in the cells below and to the left of each corner."""
    shape = np.ceil(bounds).astype(int) + 1
    inked = np.zeros(shape, dtype=np.uint8)
    for strokes, width in reversed(lines):
        if len(strokes.points):
            travelled = np.cumsum(strokes.steps)
            # A picture that is solid with lines needs no finer look than its area.
            at = np.arange(0, travelled[-1], max(1, travelled[-1] / inked.size))
            x, y = (np.interp(at, travelled, axis).astype(int) + 1 for axis in strokes.points.T)
            inked[x.clip(1, shape[0] - 1), y.clip(1, shape[1] - 1)] = round(_WIDTH_STEPS * width)
    return inked.cumsum(axis=0, dtype=np.int32).cumsum(axis=1, dtype=np.int32)
