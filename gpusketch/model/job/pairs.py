"""Pairs to serve in place of all pairs of terminals, as the user lists them."""

import os
import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.model.aliases import DataFrame, FilePath, TerminalsLike
from gpusketch.model.graph.column_names import folded, has_index, holds_vertices, maps_to_levels
from gpusketch.model.graph.labels import label_array, object_array
from gpusketch.model.job.terminals import whole_levels
from gpusketch.runtime import memory
from gpusketch.runtime.errors import InputError

_END_NAME = re.compile("(origin|destination|dest|source|target|src|dst|from|to)s?(node)?(id)?")


class Pairs:
    """Listed pairs, such as trips, given in place of `terminals`.

    `rows` hold a source, a target and optionally a level: tuples, an array, a table or a file's
    path. A pair without a level has level 1, and one listed twice has its higher level. A table
    may also be a square matrix of trips, or hold the coordinates of both ends. `places` are
    terminals with coordinates, whose names the rows may then use.

    >>> Pairs([("home", "work", 2), ("home", "shop")])
    <gpusketch.Pairs: 2 rows>
    >>> Pairs.between(["a", "b"], ["x", "y", "b"])
    <gpusketch.Pairs: 5 rows>
    """

    def __init__(
        self, rows: Iterable[Sequence[Any]] | DataFrame | FilePath, *, places: TerminalsLike = None
    ) -> None:
        self.places = places
        self.rows: Any = list(rows) if isinstance(rows, Iterator) else rows

    @classmethod
    def between(cls, origins: Iterable[Hashable], destinations: Iterable[Hashable]) -> "Pairs":
        """Pair each origin with each other destination.

        Either side may map its vertices to levels. If both do, a pair has the lower of the two.
        A Series is read as for `terminals`, but one that could hold vertices or levels is refused.

        >>> Pairs.between({"depot": 2, "shop": 1}, ["port"])
        <gpusketch.Pairs: 2 rows>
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
        if isinstance(self.rows, str | os.PathLike):
            return f"<gpusketch.Pairs: {os.fspath(self.rows)!r}>"
        return f"<gpusketch.Pairs: {len(self.rows):,} row{'s' * (len(self.rows) != 1)}>"


def _holds_ends(series: pd.Series) -> bool | None:
    return bool(_END_NAME.fullmatch(folded(series.name))) or holds_vertices(series)


def _with_levels(side: Any) -> tuple[np.ndarray, np.ndarray]:
    indexed = has_index(side)
    side = side.to_pandas() if hasattr(side, "to_pandas") else side
    if isinstance(side, pd.DataFrame):
        raise InputError(
            "origins and destinations are collections of vertices, not tables; pass one column, "
            "or a mapping from vertex to level"
        )
    if isinstance(side, str) or not isinstance(side, Iterable):
        raise InputError(f"origins and destinations are collections of vertices; got {side!r}")
    if isinstance(side, pd.Series) and indexed and not (are_vertices := _holds_ends(side)):
        if are_vertices is None:
            raise InputError(
                "cannot tell whether a Series of origins or destinations holds vertices or their "
                "levels; pass series.tolist() if vertices, or series.to_dict() if levels"
            )
        labels, given = label_array(side.index), side.to_numpy()
    elif maps_to_levels(side):
        labels, given = label_array(side.keys()), object_array(side.values())
    else:
        labels = label_array(side)
        return labels, np.full(len(labels), np.nan)
    return labels, whole_levels(labels, given).astype(float)


DemandsLike = TerminalsLike | Pairs
