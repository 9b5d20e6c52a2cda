"""The lines that a place could be connected to, besides its nearest."""

import numpy as np

from gpusketch.io.geo.crs import Ruler
from gpusketch.io.geo.polylines import Polylines
from gpusketch.io.geo.proximity import Hits, near
from gpusketch.model.graph.csr import pair_key


class ConnectorParams:
    choices = 3  # for each place, with the nearest
    further_metres = 100  # than the nearest


def other_choices(
    lines: Polylines,
    ends: np.ndarray,
    points: np.ndarray,
    nearest: Hits,
    further: float,
    ruler: Ruler,
) -> Hits:
    """Return the next nearest spots for each point. `ends` has each line's two vertices.

    A spot counts only if the network comes no nearer on either side of it, so the same street in
    its next block, or in its other direction, is no further choice.
    """
    reach, found = nearest.distance + further / ruler.scale, [Hits.empty(0)]
    band = np.ceil(2 * np.log2(reach))  # one far place must not widen the search for all
    for rows in (np.flatnonzero(band == number) for number in np.unique(band)):
        hits = near(lines, points[rows], reach[rows].max(), ruler)
        hits = hits._replace(point=rows[hits.point])
        found.append(hits.take(np.flatnonzero(hits.distance <= reach[hits.point])))
    hits = Hits(*map(np.concatenate, zip(*found, strict=True)))
    # As short floats, which sort as their bits do, distances that differ by rounding are equal.
    order = pair_key(hits.point, hits.distance.astype(np.float32).view(np.int32))
    order = np.argsort(order, kind="stable")
    hits = hits.take(order[_are_first(hits.point[order], lines.line[hits.segment[order]])])
    line = lines.line[hits.segment]
    # Of the hits that share a point and a vertex, only the first may lie on that vertex.
    is_first = _are_first(np.repeat(hits.point, 2), ends[line].ravel())
    at_start = (hits.share == 0) & (hits.segment == lines.first[line])
    at_end = (hits.share == 1) & (hits.segment + 1 == lines.last[line])
    hits = hits.take(~(np.column_stack([at_start, at_end]) & ~is_first.reshape(-1, 2)).any(axis=1))

    spots = lines.along(hits.segment, hits.share)[:, :2]
    is_new = np.ones(len(spots), dtype=bool)
    is_new[1:] = (np.abs(np.diff(spots, axis=0)).max(axis=1) > ruler.epsilon) | (
        np.diff(hits.point) > 0
    )
    hits = hits.take(is_new)
    rank = np.arange(len(hits.point)) - np.searchsorted(hits.point, hits.point)
    return hits.take((rank > 0) & (rank < ConnectorParams.choices))


def _are_first(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Mark where each pair of numbers first occurs."""
    is_first = np.zeros(len(one), dtype=bool)
    is_first[np.unique(pair_key(one, other), return_index=True)[1]] = True
    return is_first
