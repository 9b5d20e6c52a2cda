"""The longest distance that a spanner allows between two terminals."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gpusketch.model.constraints import Spanner
from gpusketch.runtime.errors import InputError
from gpusketch.runtime.tolerance import CHECK_SLACK, SOLVE_SLACK

# An infinite limit would count two terminals as served with no path between them.
_LONGEST = 1e305


class DistanceLimit(NamedTuple):
    """The solvers' limit for a distance `d`, tolerance included: ``min(scale * d + shift, cap)``.

    For an arbitrary distortion `f`, the same formula is applied to ``f(d)``.
    """

    scale: float
    shift: float
    cap: float

    @classmethod
    def of(cls, spanner: Spanner) -> "DistanceLimit":
        terms = spanner.stretch, spanner.additive, _cap(spanner)
        return cls(*(min(float(term), _LONGEST) * SOLVE_SLACK for term in terms))

    def at(self, distances: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.minimum(self.scale * distances + self.shift, self.cap)


def _cap(spanner: Spanner) -> float:
    return _LONGEST if spanner.diameter is None else min(float(spanner.diameter), _LONGEST)


def allowed(spanner: Spanner, distances: np.ndarray) -> np.ndarray:
    """Return the limit for each of `distances`, before any tolerance."""
    if spanner.distortion is None:
        with np.errstate(over="ignore"):
            limits = float(spanner.stretch) * distances + float(spanner.additive)
    else:
        limits = distorted(spanner.distortion, distances)
    return np.minimum(limits, _cap(spanner))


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
    return np.clip(limits, distinct, _LONGEST)[position].reshape(distances.shape)


def splits_path(part: Any, whole: Any) -> Any:
    """Whether a terminal that lies `part` along a shortest path of length `whole` implies its pair.

    Under a multiplicative stretch, serving both parts serves the whole. But both must be shorter
    beyond rounding, or two pairs could each be skipped for the other. Kernels compile this too.
    """
    return np.maximum(part, whole - part) * CHECK_SLACK < whole
