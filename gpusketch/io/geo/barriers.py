"""Gates, bollards and the like on OpenStreetMap's ways: cut a network there, or count them."""

import numpy as np
import shapely

from gpusketch.io.geo.polylines import as_keys, as_shapes


def cut_at(ends: np.ndarray, is_barrier: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give every edge's end at a barrier, but the first, a new node. Also return what they copy."""
    is_later = np.ones(len(ends), dtype=bool)
    is_later[np.unique(ends, return_index=True)[1]] = False
    moved, ends = np.flatnonzero(is_barrier[ends] & is_later), ends.copy()
    copied, ends[moved] = ends[moved], len(is_barrier) + np.arange(len(moved))
    return ends, copied


def count_passed(barriers: np.ndarray, geometry: np.ndarray) -> int:
    """Return how many `barriers` lie in mid-line, or between two lines. A dead end passes none."""
    points, line = shapely.get_coordinates(as_shapes(geometry), return_index=True)
    keys, steps = as_keys(points), np.flatnonzero(np.diff(line) == 0)
    here, there = np.append(steps, steps + 1), np.append(steps + 1, steps)
    at_barrier = np.isin(keys[here], as_keys(barriers)) & (keys[here] != keys[there])
    sides = np.unique(np.column_stack([keys[here], keys[there]])[at_barrier].view(float), axis=0)
    return int((np.unique(as_keys(sides), return_counts=True)[1] > 1).sum())
