"""What a solution costs. Solvers, bounds, results and saved files all take their prices here."""

from collections.abc import Callable, Hashable, Mapping, Sized
from contextlib import suppress
from typing import Any

import numpy as np

from gpusketch.model.graph.canonical import CanonicalGraph
from gpusketch.model.graph.weight_columns import unchecked_costs
from gpusketch.model.job.costs import (
    CostNames,
    Costs,
    LevelCost,
    cost_columns,
    is_per_level,
    level_scale,
)
from gpusketch.model.job.prizes import Prizes
from gpusketch.model.job.terminals import Terminals
from gpusketch.runtime import memory
from gpusketch.runtime.errors import InputError


class Objective:
    """The sum of each kept edge's price at its level, less what was paid for it if it is built.

    The price is ``g(level) * cost``, or with a `cost` for each level, that level's column alone.
    With `prizes`, each terminal that is left out costs its prize.
    """

    def __init__(
        self,
        canonical: CanonicalGraph,
        terminals: Terminals,
        cost: CostNames,
        level_cost: LevelCost,
        prizes: Prizes | None,
    ) -> None:
        self._canonical, self._terminals, self._levels = canonical, terminals, terminals.levels
        self.prizes = prizes
        self._level_cost, self._per_level = level_cost, is_per_level(cost)
        self._prices = self._prices_per_level() if self._per_level else self._scaled_prices()
        # What `g` and the cost are at the levels that only built edges have, if that was given.
        self._other_scales = {} if self._per_level else self._at_built_levels(level_cost, _scale_at)
        self._other_columns = self._at_built_levels(cost, _column_at) if self._per_level else {}
        self._costs = self._less_what_is_paid()

    def total(self, edges: np.ndarray, level: np.ndarray) -> float:
        """Return the cost of keeping the rising `edges`, each at the user's `level`."""
        cost, prizes = self._costs.of_edges(edges).total(self._index(level)), self.prizes
        if prizes and prizes.budget is not None and cost <= prizes.limit:
            return min(cost, prizes.budget)  # any more is a rounding error
        return cost

    def left_out(self, level: np.ndarray, group: np.ndarray) -> tuple[np.ndarray, float]:
        """Mark the terminals that edges of these levels do not serve, and add up their prizes.

        Each `group` of terminals has a tree of its own.
        """
        canonical, prizes = self._canonical, self.prizes
        if prizes is None:
            return np.zeros(len(group), np.bool_), 0.0
        built = self._index(np.zeros_like(level) if canonical.built is None else canonical.built)
        left = ~prizes.served(canonical.csr, self._terminals, self._index(level), built, group)
        return left, float(prizes.value[left].sum())

    def prizes_of(self, members: np.ndarray) -> Prizes | None:
        """Return the prizes of some terminals, by position."""
        return self.prizes and self.prizes._replace(value=self.prizes.value[members])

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
            columns = dict(zip(levels, names, strict=True)) | self._other_columns
            return {"cost": dict(sorted(columns.items()))}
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

    def _at_built_levels(self, given: Any, read: Callable[[Any, int], Any]) -> dict[int, Any]:
        built, top = self._canonical.built, self._levels[-1]
        # A list with entries for the terminals' levels alone says nothing of other levels.
        is_list = isinstance(given, Sized) and not isinstance(given, str | Mapping)
        if built is None or (is_list and len(given) < top):
            return {}
        found = {}
        for level in np.setdiff1d(built[built < top], self._levels).tolist():
            with suppress(InputError):
                found[level] = read(given, level)
        return found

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
        for level, name in self._other_columns.items():
            if name in (graph := self._canonical.graph).edge_data:
                own = unchecked_costs(graph, name)[self._canonical.rows]
                paid = np.where((built == level) & (own >= 0), own, paid)
        whole = prices.scale[1:, None] * prices.base[prices.row[1:]]
        return _row_for_each_level(np.maximum(whole - paid, 0))


def _scale_at(level_cost: LevelCost, level: int) -> float:
    return float(level_scale(level_cost, [level])[0])


def _column_at(cost: CostNames, level: int) -> Hashable:
    return cost_columns(cost, [level])[level]


def _row_for_each_level(base: np.ndarray) -> Costs:
    index = np.arange(len(base) + 1, dtype=np.int32)
    return Costs((index > 0).astype(float), np.maximum(index - 1, 0), base)
