"""What a solution costs. Solvers, bounds, results and saved files all take their prices here."""

from collections.abc import Hashable, Mapping, Sized
from contextlib import suppress
from typing import Any

import numpy as np

from gpusketch.model.graph.canonical import CanonicalGraph
from gpusketch.model.job.costs import Costs, LevelCost, level_scale
from gpusketch.runtime import memory
from gpusketch.runtime.errors import InputError


class Objective:
    """The sum of each kept edge's price at its level, less what was paid for it if it is built.

    The price is ``g(level) * cost``, or with a cost `per_level`, that level's column alone.
    `levels` are those in use, rising, after a 0 for an edge that is left out.
    """

    def __init__(
        self, canonical: CanonicalGraph, levels: np.ndarray, level_cost: LevelCost, per_level: bool
    ) -> None:
        self._canonical, self._levels = canonical, levels
        self._level_cost, self._per_level = level_cost, per_level
        self._prices = self._prices_per_level() if per_level else self._scaled_prices()
        self._other_scales = self._scales_of_built_levels()
        self._costs = self._less_what_is_paid()

    def total(self, edges: np.ndarray, level: np.ndarray) -> float:
        """Return the cost of keeping the rising `edges`, each at the user's `level`."""
        return self._costs.of_edges(edges).total(self._index(level))

    def costs_of(self, edges: np.ndarray, levels: np.ndarray) -> Costs:
        """Return the objective over some edges and levels, as the arrays that solvers take."""
        index, (scale, row, base) = self._index(levels), self._costs
        return Costs(scale[index], row[index], base).of_edges(edges)

    def base_cost(self, edges: np.ndarray, level: np.ndarray) -> np.ndarray:
        """Return the cost of `edges` at their `level`, without `g`, and built or not."""
        return self._prices.base[self._prices.row[self._index(level)], edges]

    def arguments(self) -> dict[str, Any]:
        """Return `cost` and `level_cost` as plain values that give this objective again."""
        levels, names = self._levels[1:].tolist(), self._canonical.cost_names
        if self._per_level:
            return {"cost": dict(zip(levels, names, strict=True))}
        cost: dict[str, Hashable] = {"cost": names[0]} if names else {}
        if isinstance(self._level_cost, str):
            return {**cost, "level_cost": self._level_cost}
        scales = dict(zip(levels, self._prices.scale[1:].tolist(), strict=True))
        return {**cost, "level_cost": dict(sorted((scales | self._other_scales).items()))}

    def _index(self, level: np.ndarray) -> np.ndarray:
        """A level that is not in use counts as the next one below it."""
        return np.searchsorted(self._levels, level, "right") - 1

    def _scaled_prices(self) -> Costs:
        cost, levels = self._canonical.cost, self._levels[1:].tolist()
        scale = np.append(0.0, level_scale(self._level_cost, levels))
        if float(scale[-1]) * float(cost.sum()) > 1e300:
            raise InputError(
                f"costs would overflow at level {levels[-1]}, where g is {scale[-1]:.3g}"
            )
        return Costs(scale, np.zeros(len(scale), dtype=np.int32), cost)

    def _prices_per_level(self) -> Costs:
        canonical, levels = self._canonical, self._levels[1:]
        if not isinstance(self._level_cost, str) or self._level_cost not in ("linear", "constant"):
            raise InputError(
                "a cost per level is the whole cost at that level; leave out level_cost"
            )
        falls = np.argwhere(np.diff(canonical.cost, axis=0) < 0)
        if len(falls):
            row, edge = falls[0]
            raise InputError(
                f"{canonical.graph.name_edge(canonical.rows[edge])} costs less at level "
                f"{levels[row + 1]} ({canonical.cost_names[row + 1]!r}) than at level "
                f"{levels[row]} ({canonical.cost_names[row]!r}); costs must not fall"
            )
        return _row_for_each_level(canonical.cost)

    def _scales_of_built_levels(self) -> dict[int, float]:
        """Return `g` at the levels that only built edges have, where `level_cost` gives it."""
        built, given, top = self._canonical.built, self._level_cost, self._levels[-1]
        # A list with entries for the terminals' levels alone says nothing of other levels.
        if isinstance(given, Sized) and not isinstance(given, str | Mapping) and len(given) < top:
            return {}
        if built is None or not self._prices.uniform:
            return {}
        scales = {}
        for level in np.setdiff1d(built[built < top], self._levels).tolist():
            with suppress(InputError):
                scales[level] = float(level_scale(given, [level])[0])
        return scales

    def _less_what_is_paid(self) -> Costs:
        prices, built = self._prices, self._canonical.built
        if built is None:
            return prices
        if prices.uniform and (built[built > 0] >= self._levels[-1]).all():
            return prices._replace(base=prices.base * (built == 0))
        size = 24 * len(self._levels) * len(built)
        memory.require(size, "the costs of existing edges at each level")
        scale = prices.scale[self._index(built)]
        for level, own in self._other_scales.items():
            scale[built == level] = own
        paid = scale * self.base_cost(np.arange(len(built)), built)
        whole = prices.scale[1:, None] * prices.base[prices.row[1:]]
        return _row_for_each_level(np.maximum(whole - paid, 0))


def _row_for_each_level(base: np.ndarray) -> Costs:
    index = np.arange(len(base) + 1, dtype=np.int32)
    return Costs((index > 0).astype(float), np.maximum(index - 1, 0), base)
