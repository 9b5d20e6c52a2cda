"""Terminals as vertex numbers and levels."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from gpusketch.model.labels import plain
from gpusketch.model.weight_columns import as_floats
from gpusketch.runtime.errors import InputError

MAX_LEVEL = 2**53  # levels pass through floats on their way in


class Terminals(NamedTuple):
    """Terminals from the highest level down, then by vertex: each `T_i` is a prefix.

    Solvers see the levels that occur as level indices, 1, 2, 3, ..., so gaps take no time.
    """

    vertex: np.ndarray  # int32
    level_index: np.ndarray  # int32, falling
    levels: np.ndarray  # the user's level for each index; levels[0] is 0

    @classmethod
    def of(cls, vertex: np.ndarray, level: np.ndarray) -> "Terminals":
        """Sort `vertex` by `level`; a vertex listed twice counts at its higher level."""
        order = np.lexsort((vertex, -level))
        order = order[np.sort(np.unique(vertex[order], return_index=True)[1])]
        levels = np.unique(np.append(level[order], 0))
        level_index = np.searchsorted(levels, level[order]).astype(np.int32)
        return cls(vertex[order].astype(np.int32), level_index, levels)

    @property
    def top(self) -> int:
        """The highest level index."""
        return len(self.levels) - 1

    def at(self, level_index: int) -> np.ndarray:
        """Return the terminals of `level_index` and above."""
        return self.vertex[: np.count_nonzero(self.level_index >= level_index)]

    def at_level(self, level: int) -> np.ndarray:
        """Return the terminals of the user's `level` and above, even if it is in a gap."""
        return self.at(int(np.searchsorted(self.levels, level)))


def nested(*sets: Iterable[Hashable]) -> dict[Hashable, int]:
    """Return the paper's nested sets ``T1 ⊇ T2 ⊇ ...`` as a mapping from vertex to level.

    >>> nested(["a", "b", "c"], ["a"])
    {'a': 2, 'b': 1, 'c': 1}
    """
    levels: dict[Hashable, int] = {}
    for level, members in enumerate(sets, start=1):
        if not isinstance(members, Iterable):
            raise InputError(f"set {level} must be a collection of vertices; got {members!r}")
        for vertex in members:
            if levels.get(vertex, 0) < level - 1:
                raise InputError(
                    f"the sets are not nested: {plain(vertex)!r} is in set {level} "
                    f"but not in set {level - 1}"
                )
            levels[vertex] = level
    return levels


def whole_levels(labels: np.ndarray, given: np.ndarray) -> np.ndarray:
    """Return levels as int64, or name the first vertex whose level is not a whole number."""
    if (wrong := ~are_levels(given)).any():
        first = wrong.argmax()
        raise InputError(
            f"terminal {plain(labels[first])!r} has the level {plain(given[first])!r}; "
            "a level is a whole number, at least 0 and below 2**53"
        )
    return as_floats(given).astype(np.int64)


def are_levels(given: np.ndarray) -> np.ndarray:
    level = as_floats(given)
    return (level >= 0) & (level < MAX_LEVEL) & (level == np.floor(level))
