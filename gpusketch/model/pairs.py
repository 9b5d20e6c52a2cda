"""Pairs to serve in place of all pairs of terminals, as the user lists them."""

import os
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.model.aliases import DataFrame, FilePath, TerminalsLike
from gpusketch.model.labels import label_array, object_array
from gpusketch.model.terminals import whole_levels
from gpusketch.runtime import memory
from gpusketch.runtime.errors import InputError


class Pairs:
    """Listed pairs, such as trips, given in place of `terminals`.

    `rows` hold a source, a target and optionally a level: tuples, an array, a table or a file's
    path. A pair without a level has level 1, and one listed twice has its higher level.

    >>> Pairs([("home", "work", 2), ("home", "shop")])
    <gpusketch.Pairs: 2 rows>
    >>> Pairs.between(["a", "b"], ["x", "y", "b"])
    <gpusketch.Pairs: 5 rows>
    """

    def __init__(self, rows: Iterable[Sequence[Any]] | DataFrame | FilePath) -> None:
        self.rows: Any = list(rows) if isinstance(rows, Iterator) else rows

    @classmethod
    def between(cls, origins: Iterable[Hashable], destinations: Iterable[Hashable]) -> "Pairs":
        """Pair each origin with each other destination.

        Either side may map its vertices to levels. If both do, a pair has the lower of the two.
        """
        (source, out), (target, into) = map(_with_levels, (origins, destinations))
        size = len(source) * len(target)
        memory.require(80 * size, f"a list of {size:,} pairs", "use fewer origins or destinations")
        level = np.fmin.outer(out, into).ravel()
        ends = np.repeat(source, len(target)), np.tile(target, len(source))
        columns = {"source": ends[0], "target": ends[1], "level": np.nan_to_num(level, nan=1)}
        return cls(pd.DataFrame(columns)[ends[0] != ends[1]])

    def __deepcopy__(self, memo: object) -> "Pairs":
        return self  # pandas copies a table's attrs at every step, and the rows may be many

    def __repr__(self) -> str:
        is_path = isinstance(self.rows, str | os.PathLike)
        about = repr(os.fspath(self.rows)) if is_path else f"{len(self.rows):,} rows"
        return f"<gpusketch.Pairs: {about}>"


def _with_levels(side: Any) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(side, str) or not isinstance(side, Iterable):
        raise InputError(f"origins and destinations are collections of vertices; got {side!r}")
    if isinstance(side, dict):
        labels = label_array(side.keys())
        return labels, whole_levels(labels, object_array(side.values())).astype(float)
    labels = label_array(side)
    return labels, np.full(len(labels), np.nan)


DemandsLike = TerminalsLike | Pairs
