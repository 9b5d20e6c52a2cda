"""The longest distance that a spanner allows between two terminals."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpusketch.constraints import Spanner
from gpusketch.errors import InputError
from gpusketch.tolerance import SOLVE_SLACK


class Limit(NamedTuple):
    """The solvers' limit for a distance `d`, tolerance included: ``min(scale * d + shift, cap)``.

    For an arbitrary distortion `f`, the same formula is applied to ``f(d)``.
    """

    scale: float
    shift: float
    cap: float

    @classmethod
    def of(cls, spanner: Spanner) -> "Limit":
        cap = np.inf if spanner.diameter is None else spanner.diameter
        return cls(*(float(x) * SOLVE_SLACK for x in (spanner.stretch, spanner.additive, cap)))


def allowed(spanner: Spanner, distances: np.ndarray) -> np.ndarray:
    """Return the limit for each of `distances`, before any tolerance."""
    if spanner.distortion is None:
        limits = float(spanner.stretch) * distances + float(spanner.additive)
    else:
        limits = distorted(spanner.distortion, distances)
    return limits if spanner.diameter is None else np.minimum(limits, float(spanner.diameter))


def distorted(distortion: Callable[[float], float], distances: np.ndarray) -> np.ndarray:
    """Apply a user's function once to each distinct distance, and hold it to ``f(d) >= d``."""
    distinct, position = np.unique(distances, return_inverse=True)
    limits = np.empty(len(distinct))
    for index, distance in enumerate(distinct.tolist()):
        try:
            limits[index] = distortion(distance)
        except (TypeError, ValueError, ArithmeticError) as error:
            raise InputError(f"the distortion gives no number for {distance}: {error}") from error
    short = np.flatnonzero(~(limits * SOLVE_SLACK >= distinct))
    if len(short):
        raise InputError(
            f"a distortion must have f(x) >= x, but f({distinct[short[0]]}) = {limits[short[0]]}"
        )
    # An infinite limit would count two terminals as served with no path between them.
    limits = np.clip(limits, distinct, np.finfo(float).max / 4)
    return limits[position].reshape(distances.shape)
