"""Terminals as vertex numbers and levels, and the pairs of them that must be served."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from gpusketch.model.graph.csr import distinct, ends_key, key_ends
from gpusketch.model.graph.labels import plain
from gpusketch.model.graph.weight_columns import as_floats
from gpusketch.runtime.errors import InputError

MAX_LEVEL = 2**53  # levels pass through floats on their way in


class ListedPairs(NamedTuple):
    """Distinct pairs of terminals by position, from the highest level down."""

    first: np.ndarray  # int32; less than `second`, unless the job is directed
    second: np.ndarray
    level_index: np.ndarray

    def at(self, level_index: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the pairs of `level_index` and above."""
        count = np.count_nonzero(self.level_index >= level_index)
        return self.first[:count], self.second[:count]

    def where(self, chosen: np.ndarray | slice) -> "ListedPairs":
        return ListedPairs(*(column[chosen] for column in self))


def every_pair(count: int, directed: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the pairs of positions below `count`, row by row."""
    wanted = ~np.eye(count, dtype=bool) if directed else np.triu(np.ones((count, count), bool), 1)
    first, second = np.nonzero(wanted)
    return first.astype(np.int32), second.astype(np.int32)


class Terminals(NamedTuple):
    """Terminals from the highest level down, then by vertex: each `T_i` is a prefix.

    Solvers see the levels that occur as level indices, 1, 2, 3, ..., so gaps take no time.
    A commodity is a source, a target, a level and a limit. Unless `pairs` lists them, every two
    terminals make one, at the lower of their levels.
    """

    vertex: np.ndarray  # int32
    level_index: np.ndarray  # int32, falling
    levels: np.ndarray  # the user's level for each index; levels[0] is 0
    pairs: ListedPairs | None = None

    @classmethod
    def of(cls, vertex: np.ndarray, level: np.ndarray) -> "Terminals":
        """Sort `vertex` by `level`; a vertex listed twice counts at its higher level."""
        order = np.lexsort((vertex, -level))
        order = order[np.sort(np.unique(vertex[order], return_index=True)[1])]
        levels = np.unique(np.append(level[order], 0))
        level_index = np.searchsorted(levels, level[order]).astype(np.int32)
        return cls(vertex[order].astype(np.int32), level_index, levels)

    @classmethod
    def of_pairs(
        cls, source: np.ndarray, target: np.ndarray, level: np.ndarray, directed: bool
    ) -> "Terminals":
        """Return the ends of listed pairs, each at the level of its highest pair."""
        ends = cls.of(np.append(source, target), np.tile(level, 2)).with_levels(level)
        keys = ends_key(ends.positions(source), ends.positions(target), directed)
        order = np.lexsort((keys, -level))
        order = order[np.sort(np.unique(keys[order], return_index=True)[1])]
        index = np.searchsorted(ends.levels, level[order]).astype(np.int32)
        pairs = ListedPairs(*key_ends(keys[order]), index)
        return ends._replace(pairs=pairs.where(pairs.first != pairs.second))

    def with_levels(self, more: Any) -> "Terminals":
        """Also give an index to those levels of `more` that are below the top."""
        more = np.asarray(more, dtype=np.int64)
        return self.indexed_by(np.union1d(self.levels, more[(more > 0) & (more < self.levels[-1])]))

    def levels_in_use(self) -> np.ndarray:
        of_pairs = [self.pairs.level_index] if self.pairs else []
        return self.levels[distinct(np.zeros(1, np.int32), self.level_index, *of_pairs)]

    def indexed_by(self, levels: np.ndarray) -> "Terminals":
        """Number the levels by their places in `levels`, which has all that occur."""
        new, pairs = np.searchsorted(levels, self.levels).astype(np.int32), self.pairs
        pairs = pairs and pairs._replace(level_index=new[pairs.level_index])
        return Terminals(self.vertex, new[self.level_index], levels, pairs)

    def positions(self, vertices: np.ndarray) -> np.ndarray:
        order = np.argsort(self.vertex).astype(np.int32)
        return order[np.searchsorted(self.vertex[order], vertices)]

    def has_commodities(self, level_index: int) -> bool:
        if self.pairs is None:
            return len(self.at(level_index)) > 1
        return len(self.pairs.at(level_index)[0]) > 0

    @property
    def level(self) -> np.ndarray:
        """The user's level of each terminal."""
        return self.levels[self.level_index]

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
