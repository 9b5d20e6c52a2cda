"""Ways to choose the rounding set Q, the levels at which a single-level solver is called.

The solution for a level in Q serves every level up to the next one in Q.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations
from numbers import Integral

from gpusketch.runtime.errors import InputError, require_choice

Rounding = str | Iterable[int]

STRATEGIES = ("bottom-up", "top-down", "dyadic", "best", "composite")
MAX_COMPOSITE_LEVELS = 12


def read_rounding(rounding: Rounding, levels: Sequence[int]) -> str | list[int]:
    """Return a strategy's name, or the levels that were given, checked against those in use."""
    if isinstance(rounding, str) or not isinstance(rounding, Iterable):
        require_choice("rounding", rounding, STRATEGIES)
        return str(rounding)
    given = list(rounding)
    for level in given:
        if not isinstance(level, Integral) or not 1 <= level <= levels[-1]:
            raise InputError(f"rounding has {level!r}, which is not a level from 1 to {levels[-1]}")
    if not given or min(given) > levels[0]:
        raise InputError(f"rounding must contain the lowest level, {levels[0]}; got {given}")
    return given


def fixed_set(rounding: str | Sequence[int], levels: Sequence[int]) -> list[int] | None:
    """Return Q as level indices, or None for a strategy that chooses from the solutions' costs.

    A level that holds no terminal of its own has the terminals of the next that does.
    """
    if not isinstance(rounding, str):
        wanted: Sequence[int] = rounding
    elif rounding == "bottom-up":
        wanted = [1]
    elif rounding == "top-down":
        wanted = levels
    elif rounding == "dyadic":
        wanted = [2**power for power in range(int(levels[-1]).bit_length())]
    else:
        return None
    return sorted({bisect_left(levels, level) + 1 for level in wanted if level <= levels[-1]})


def require_affordable(rounding: str | Sequence[int], top: int) -> None:
    """Refuse the composite algorithm where it would not finish."""
    if rounding == "composite" and top > MAX_COMPOSITE_LEVELS:
        raise InputError(
            f"composite rounding over {top} levels would merge 2**{top - 1} sketches; its limit is "
            f'{MAX_COMPOSITE_LEVELS} levels. rounding="best" has the same guarantee'
        )


def every_set(top: int) -> Iterator[list[int]]:
    """Yield each subset of the level indices that contains 1."""
    for size in range(top):
        for others in combinations(range(2, top + 1), size):
            yield [1, *others]


def best_set(top: int, price: Callable[[int, int], float]) -> list[int]:
    """Return the Q of least total price: a shortest path over the levels, in O(top²).

    ``price(i, j)`` is the cost of the solution for level index `i` when it is kept at `j`.
    """
    cheapest: list[tuple[float, list[int]]] = [(0.0, [])]  # by the highest level served
    for last in range(1, top + 1):
        total, first = min(
            (cheapest[first - 1][0] + price(first, last), first) for first in range(1, last + 1)
        )
        cheapest.append((total, [*cheapest[first - 1][1], first]))
    return cheapest[top][1]
