"""Turn every way of naming terminals into vertex numbers and levels."""

import math
import os
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gpusketch.errors import InputError
from gpusketch.graph import Graph
from gpusketch.labels import label_array, object_array, plain, sort_key
from gpusketch.weights import as_floats

MAX_LEVEL = 2**53  # levels pass through floats on their way in
LEVEL_NAMES = ("level", "levels", "priority", "importance", "grade", "tier", "rank")


class Terminals(NamedTuple):
    """Terminals from the highest level down, then by vertex: each `T_i` is a prefix.

    Solvers see ranks, 1, 2, 3, ..., in place of the levels that occur, so gaps take no time.
    """

    vertex: np.ndarray  # int32
    rank: np.ndarray  # int32, falling
    levels: np.ndarray  # the user's level for each rank; levels[0] is 0

    @classmethod
    def of(cls, vertex: np.ndarray, level: np.ndarray) -> "Terminals":
        """Sort `vertex` by `level`; a vertex listed twice counts at its higher level."""
        order = np.lexsort((vertex, -level))
        order = order[np.sort(np.unique(vertex[order], return_index=True)[1])]
        levels = np.unique(np.append(level[order], 0))
        rank = np.searchsorted(levels, level[order]).astype(np.int32)
        return cls(vertex[order].astype(np.int32), rank, levels)

    @property
    def top(self) -> int:
        """The highest rank."""
        return len(self.levels) - 1

    def at(self, rank: int) -> np.ndarray:
        """Return the terminals of `rank` and above."""
        return self.vertex[: np.count_nonzero(self.rank >= rank)]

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


def resolve_terminals(graph: Graph, terminals: Any) -> Terminals:
    """Read `terminals` in any of the forms that `sketch` takes."""
    labels, given = _labels_and_levels(graph, terminals)
    level = whole_levels(labels, given)
    labels, level = labels[level > 0], level[level > 0]
    if not len(labels):
        raise InputError("there are no terminals: give at least one vertex a level of 1 or more")
    vertex = graph.find(labels)
    if (vertex < 0).any():
        raise InputError(_absent(graph, labels[vertex < 0].tolist()))
    return Terminals.of(vertex, level)


def whole_levels(labels: np.ndarray, given: np.ndarray) -> np.ndarray:
    """Return levels as int64, or name the first vertex whose level is not a whole number."""
    level = as_floats(given)
    wrong = ~((level >= 0) & (level < MAX_LEVEL) & (level == np.floor(level)))
    if wrong.any():
        first = wrong.argmax()
        raise InputError(
            f"terminal {plain(labels[first])!r} has the level {plain(given[first])!r}; "
            "a level is a whole number, at least 0 and below 2**53"
        )
    return level.astype(np.int64)


def _labels_and_levels(graph: Graph, terminals: Any) -> tuple[np.ndarray, np.ndarray]:
    if terminals is None:
        terminals = graph.labels if graph.terminals is None else graph.terminals
    if isinstance(terminals, str) and terminals in graph.node_data:
        column = graph.node_data[terminals]
        return graph.labels[~pd.isna(column)], column[~pd.isna(column)]
    if isinstance(terminals, str) and not os.path.exists(terminals):
        present = ", ".join(map(repr, graph.node_data)) or "none"
        raise InputError(
            f"{terminals!r} is neither a file nor a node attribute (the vertices have {present}); "
            f"for one terminal, write [{terminals!r}]"
        )
    if isinstance(terminals, str | os.PathLike):
        from gpusketch.io import read_terminals

        terminals = read_terminals(terminals, graph=graph)
    if hasattr(terminals, "to_pandas"):  # cuDF, Arrow
        terminals = terminals.to_pandas()
    elif hasattr(terminals, "__cuda_array_interface__"):
        terminals = terminals.get()
    if isinstance(terminals, np.ndarray) and terminals.ndim == 2:
        terminals = pd.DataFrame(terminals)
    if isinstance(terminals, pd.DataFrame):
        return _from_table(terminals)
    if isinstance(terminals, pd.Series):
        return label_array(terminals.index), terminals.to_numpy()
    # A NetworkX node view is a mapping to attributes, and stands for its vertices.
    if isinstance(terminals, Mapping) and type(terminals).__name__ != "NodeView":
        return label_array(terminals.keys()), object_array(terminals.values())
    if not isinstance(terminals, Iterable):
        raise InputError(
            f"terminals must be a mapping from vertex to level or a collection; got {terminals!r}"
        )
    labels = label_array(terminals)
    return labels, np.ones(len(labels))


def _from_table(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    if table.shape[1] not in (1, 2):
        raise InputError(
            f"a table of terminals has two columns, vertex and level; got {list(table.columns)}"
        )
    level_first = str(table.columns[0]).strip().lower() in LEVEL_NAMES
    if table.shape[1] == 1:
        if level_first:
            return label_array(table.index), table.iloc[:, 0].to_numpy()
        return label_array(table.iloc[:, 0]), np.ones(len(table))
    return label_array(table.iloc[:, int(level_first)]), table.iloc[:, 1 - level_first].to_numpy()


def _absent(graph: Graph, labels: list[Any]) -> str:
    label = min(labels, key=sort_key)
    message = f"terminal {label!r} is not in the graph"
    if len(labels) > 1:
        message += f" (nor are {len(labels) - 1:,} more)"
    lookalikes: list[Any] = [str(label), str(label).strip()]
    number = as_floats(object_array([label]))[0]
    if isinstance(label, str) and math.isfinite(number):
        lookalikes.append(int(label) if label.strip().isdecimal() else number)
    found = graph.find(object_array(lookalikes))
    if (found >= 0).any():
        near = plain(graph.labels[found.max()])
        message += f"; did you mean the {type(near).__name__} {near!r}?"
    elif isinstance(label, tuple) and len(label) == 2 and graph.find([label[0]])[0] >= 0:
        message += "; for pairs of vertex and level, pass dict(pairs)"
    return message
