"""The arguments that say what edges cost, and the arrays in which solvers get the prices."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpusketch.model.graph.labels import object_array
from gpusketch.model.graph.weight_columns import as_floats
from gpusketch.runtime.errors import InputError, require_choice

# A column's name or a function `f(u, v, data)`, or one for each level.
CostNames = Hashable | Sequence[Hashable] | Mapping[int, Hashable]
LevelCost = str | Sequence[float] | Mapping[int, float] | Callable[[int], float]

NAMED_LEVEL_COSTS: dict[str, Callable[[int], float]] = {
    "linear": float,
    "constant": lambda level: 1.0,
    "exponential": lambda level: 2.0 ** (level - 1),
}


class Costs(NamedTuple):
    """At level index `i`, edge `e` costs ``scale[i] * base[row[i], e]``. It rises with `i`.

    Uniform costs have one row and ``scale = g``; a cost per level has a row each and ``scale = 1``.
    Index 0 stands for an edge that is left out, and ``scale[0]`` is 0.
    """

    scale: np.ndarray  # float64
    row: np.ndarray  # int32
    base: np.ndarray  # float64, rows by edges

    @property
    def uniform(self) -> bool:
        return len(self.base) == 1

    def at_level(self, level_index: int) -> np.ndarray:
        """Return the cost of every edge for a single-level solver, without `g`."""
        return self.base[self.row[level_index]]

    def total(self, edge_level: np.ndarray) -> float:
        """Return the cost of the sketch that keeps each edge at its `edge_level`."""
        kept = np.flatnonzero(edge_level)
        level = edge_level[kept]
        return float(np.sum(self.scale[level] * self.base[self.row[level], kept]))

    def of_edges(self, edges: np.ndarray) -> "Costs":
        """Return the costs of the rising `edges`."""
        if len(edges) == self.base.shape[1]:
            return self
        return self._replace(base=np.ascontiguousarray(self.base[:, edges]))


def level_scale(level_cost: LevelCost, levels: Sequence[int]) -> np.ndarray:
    """Return `g` at each of the rising `levels`; it must be positive and never fall."""
    if isinstance(level_cost, str):
        require_choice("level_cost", level_cost, NAMED_LEVEL_COSTS)
        level_cost = NAMED_LEVEL_COSTS[level_cost]
    if callable(level_cost):
        try:
            values = [level_cost(level) for level in levels]
        except (TypeError, ValueError, ArithmeticError, LookupError) as error:
            raise InputError(
                f"level_cost gives no finite number for the levels up to {levels[-1]}: {error}"
            ) from error
    else:
        values = _per_level("level_cost", level_cost, levels)
    scale = as_floats(object_array(values))
    for index, level in enumerate(levels):
        if not 0 < scale[index] < np.inf:
            raise InputError(
                f"level_cost must be positive and finite; g({level}) = {values[index]!r}"
            )
        if index and scale[index] < scale[index - 1]:
            raise InputError(
                f"level_cost must not fall; g({levels[index - 1]}) = {values[index - 1]} "
                f"but g({level}) = {values[index]}"
            )
    return scale


def is_per_level(cost: CostNames) -> bool:
    return isinstance(cost, list | tuple | Mapping)


def cost_columns(cost: CostNames, levels: Sequence[int]) -> dict[int, Hashable]:
    """Return the columns that `cost` names, each under the one of `levels` at which it begins."""
    if is_per_level(cost):
        return dict(zip(levels, _per_level("cost", cost, levels), strict=True))
    return {} if cost is None else {levels[0]: cost}


def _per_level(option: str, given: Any, levels: Sequence[int]) -> list[Any]:
    """Read a mapping, a sequence for levels 1, 2, 3, ..., or one for just the levels in use."""
    if isinstance(given, Mapping):
        for level in levels:
            if level not in given:
                raise InputError(f"{option} has no entry for level {level}")
        return [given[level] for level in levels]
    if not isinstance(given, Iterable):
        raise InputError(f"{option} must be a name, a sequence or a function; got {given!r}")
    entries = list(given)
    if len(entries) >= levels[-1]:
        return [entries[level - 1] for level in levels]
    if len(entries) != len(levels):
        raise InputError(f"{option} has {len(entries)} entries, but the top level is {levels[-1]}")
    return entries
