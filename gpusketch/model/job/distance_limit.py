"""The longest distance that a spanner allows between two terminals."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpusketch.model.job.constraints import Spanner
from gpusketch.runtime.errors import InputError
from gpusketch.runtime.tolerance import CHECK_SLACK, SOLVE_SLACK

# An infinite limit would count two terminals as served with no path between them.
_LONGEST = 1e305


class LimitTerms(NamedTuple):
    """A spanner's stretch, additive term and diameter, each times a tolerance."""

    scale: float
    shift: float
    cap: float


def limit_for(basis: Any, terms: LimitTerms) -> Any:
    """Return the limit for a distance, or for an array of them on the host or the device.

    This is the solvers' one definition, and kernels compile it too. separation.cu has CUDA's, and
    the verifier its own.
    """
    return np.minimum(terms.scale * basis + terms.shift, terms.cap)


@dataclass(frozen=True)
class DistanceLimit:
    """What one level of a spanner allows. With `exact_sums`, distances have no rounding error."""

    spanner: Spanner
    exact_sums: bool = False

    def for_solver(self, distances: np.ndarray) -> np.ndarray:
        return self.of_basis(self.basis(distances))

    def for_check(self, distances: np.ndarray) -> np.ndarray:
        return self._apply(self.check_terms, self.basis(distances))

    def basis(self, distances: np.ndarray) -> np.ndarray:
        """Return what `terms` apply to: the distances, or a distortion's values for them."""
        distortion = self.spanner.distortion
        return distances if distortion is None else distorted(distortion, distances)

    def of_basis(self, basis: np.ndarray) -> np.ndarray:
        return self._apply(self.terms, basis)

    @property
    def terms(self) -> LimitTerms:
        return self._terms(self._slack(SOLVE_SLACK))

    @property
    def check_terms(self) -> LimitTerms:
        return self._terms(self._slack(CHECK_SLACK))

    @property
    def exact_terms(self) -> LimitTerms:
        return self._terms(1.0)

    def _slack(self, usual: float) -> float:
        """Exact distances need only cover the rounding of the limit itself, as in 1.15 * 100."""
        if not self.exact_sums:
            return usual
        whole = all(term.is_integer() for term in self.exact_terms)
        return 1.0 if whole and self.spanner.distortion is None else 1 + 2**-50

    def _terms(self, slack: float) -> LimitTerms:
        spanner = self.spanner
        cap = _LONGEST if spanner.diameter is None else spanner.diameter
        given: Any = spanner.stretch, spanner.additive, cap
        return LimitTerms(*(min(float(term), _LONGEST) * slack for term in given))

    @staticmethod
    def _apply(terms: LimitTerms, basis: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return limit_for(basis, terms)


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
