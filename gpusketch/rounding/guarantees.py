"""How far from the optimum rounding can land, given an exact single-level solver.

Let ``MIN_i`` be the least cost of serving level `i` alone, which never rises with `i`. Every bound
here compares two sums: the sketch for ``Q = {i_1, ..., i_m}`` costs at most
``Σ g(i_{k+1} - 1) MIN_{i_k}``, and any sketch costs at least ``Σ (g(i) - g(i - 1)) MIN_i``.
"""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import accumulate
from numbers import Integral

import numpy as np

from gpusketch.model.job.costs import LevelCost, level_scale
from gpusketch.rounding.strategies import Rounding, fixed_set, read_rounding
from gpusketch.runtime.errors import InputError, SketchError

MAX_LEVELS = 100_000
MAX_PROGRAM_LEVELS = 200
# A solution is never worth keeping at a level this much costlier. Leaving such choices out of the
# linear program keeps it well scaled, and could only raise the bound.
_STEEPEST = 1e6


def guarantee(
    levels: int | Iterable[int], rounding: Rounding = "composite", level_cost: LevelCost = "linear"
) -> float:
    """Return the proven ratio of a rounding's cost to the optimum, given an exact solver.

    It holds for every graph and constraint with uniform costs. A single-level solver that is
    within a factor `s` of its optimum multiplies it by `s`, as `Sketch.guarantee` does.

    Parameters
    ----------
    levels
        How many levels there are, or the levels that hold terminals. At most 100,000.
    rounding, level_cost
        As for `sketch`. "best" and "composite" have the same guarantee, which is the value of a
        linear program for up to 200 levels, and at most e = 2.718... for any number and any `g`.

    Examples
    --------
    >>> import gpusketch as gs
    >>> gs.guarantee(7, "bottom-up"), gs.guarantee(7, "top-down"), gs.guarantee(7, "dyadic")
    (7.0, 4.0, 2.75)
    >>> round(gs.guarantee(100), 3)
    2.351
    """
    in_use = _read_levels(levels)
    chosen = fixed_set(read_rounding(rounding, in_use), in_use)
    return rounding_factor(level_scale(level_cost, in_use).tolist(), chosen)


def rounding_factor(scale: list[float], chosen: list[int] | None) -> float:
    """Return the guarantee of the set `chosen`, or with None of the best set. `scale` is `g`."""
    if chosen is not None:
        return _set_factor(scale, chosen)
    if scale[0] == scale[-1]:
        return 1.0
    if len(scale) <= MAX_PROGRAM_LEVELS:
        return _composite_factor(tuple(scale))
    # Cut the levels where g passes e**(j + u), for whole j and one uniform u. The sum in
    # `_set_factor` then has a mean of at most e * g(h) for every h, and the best set is no worse.
    return min(math.e, _set_factor(scale, [1]), _set_factor(scale, range(1, len(scale) + 1)))


def _set_factor(scale: list[float], chosen: Sequence[int]) -> float:
    """The ratio of the two sums peaks where MIN is 1 up to some level in Q, and 0 above it."""
    paid = zip(accumulate(_served(scale, chosen)), chosen, strict=True)
    return max(amount / scale[level_index - 1] for amount, level_index in paid)


def _served(scale: list[float], chosen: Sequence[int]) -> list[float]:
    """Return `g` at the highest level that each solution serves."""
    return [*(scale[level_index - 2] for level_index in chosen[1:]), scale[-1]]


@lru_cache(maxsize=32)
def _composite_factor(scale: tuple[float, ...]) -> float:
    """Maximise the cost of the best Q over all MIN whose lower bound on the optimum is 1.

    The best Q is a shortest path over the levels, so O(top²) rows on potentials stand in for a
    row per set. Column `i` is ``g(i) MIN_i``; column ``top + j`` is the cost of serving up to `j`.
    """
    import highspy

    top = len(scale)
    program = highspy.Highs()
    program.setOptionValue("output_flag", False)
    program.addVars(2 * top, np.zeros(2 * top), np.full(2 * top, np.inf))
    program.changeColCost(2 * top - 1, -1.0)

    def at_most(limit: float, terms: dict[int, float]) -> None:
        columns, values = np.array(list(terms), np.int32), np.array(list(terms.values()))
        program.addRow(-np.inf, limit, len(terms), columns, values)

    at_most(1, {i: 1 - below / scale[i] for i, below in enumerate((0.0, *scale[:-1]))})
    for first in range(top):
        if first:
            at_most(0, {first: scale[first - 1] / scale[first], first - 1: -1.0})
        earlier = {top + first - 1: -1.0} if first else {}
        for last in range(first, top):
            if (rise := scale[last] / scale[first]) <= _STEEPEST:
                at_most(0, {top + last: 1.0, first: -rise, **earlier})
    program.run()
    if program.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise SketchError(
            f"HiGHS did not solve the guarantee's program: {program.getModelStatus()}"
        )
    return max(1.0, round(-program.getObjectiveValue(), 12))


def _read_levels(levels: int | Iterable[int]) -> list[int]:
    if isinstance(levels, Integral) and not isinstance(levels, bool) and int(levels) >= 1:
        levels = range(1, int(levels) + 1)
    if not isinstance(levels, Iterable) or isinstance(levels, str):
        raise InputError(f"levels must be a count of at least 1, or the levels; got {levels!r}")
    in_use: set[int] = set()
    for level in levels:
        if not isinstance(level, Integral) or level < 1:
            raise InputError(f"levels has {level!r}, which is not a whole number of at least 1")
        in_use.add(int(level))
        if len(in_use) > MAX_LEVELS:
            raise InputError(f"a guarantee is computed for at most {MAX_LEVELS:,} levels")
    if not in_use:
        raise InputError("levels is empty; give at least one level")
    return sorted(in_use)
