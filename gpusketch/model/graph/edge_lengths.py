"""The length of each input row: from a column, a strength, a function or an array."""

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpusketch.model.graph.graph import Graph, attribute_records
from gpusketch.model.graph.labels import is_cupy, object_array
from gpusketch.model.graph.weight_columns import choose_weight, read_column
from gpusketch.runtime.errors import InputError, warn

WeightChoice = Hashable | Callable[[Any, Any, dict[Any, Any]], float | None] | ArrayLike

_FAILURES = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


@dataclass(frozen=True, eq=False)
class Weight:
    """Where lengths come from. An infinite length closes its edge."""

    name: Hashable  # a column, None for hops, or words for the summary
    strength: Hashable = None  # the column whose reciprocals are the lengths
    values: np.ndarray | None = None  # the lengths, where no column holds them

    @classmethod
    def of(
        cls, graph: Graph, weight: Any, strength: Hashable = None, taken: Sequence[Hashable] = ()
    ) -> "Weight":
        """Read the arguments `weight` and `strength`. The `taken` columns hold costs."""
        if strength is not None:
            if not (isinstance(weight, str) and weight == "auto"):
                raise InputError("give either weight= (--weight) or strength= (--strength)")
            return cls(f"1 / {strength}", strength, _reciprocals(graph, strength))
        if callable(weight):
            return cls("a function", values=from_function(graph, weight, "weight"))
        is_array = hasattr(weight, "to_numpy") or len(getattr(weight, "shape", ())) > 0
        if is_array or isinstance(weight, list):
            return cls("an array", values=_from_array(graph, weight))
        return cls(choose_weight(graph, weight, taken))

    def lengths(self, graph: Graph) -> np.ndarray:
        if self.values is not None:
            return self.values
        if self.name is None:
            return np.ones(len(graph.source))
        return read_column(graph, self.name, "weight")


def _reciprocals(graph: Graph, name: Hashable) -> np.ndarray:
    strength = read_column(graph, name, "strength")
    if absent := np.count_nonzero((strength == 0) & (graph.source != graph.target)):
        warn(f"{absent:,} edges have the strength 0, and are left out")
    with np.errstate(divide="ignore", over="ignore"):
        return _checked(graph, 1 / strength, strength == 0)


def _from_array(graph: Graph, given: Any) -> np.ndarray:
    if hasattr(given, "to_numpy"):
        given = given.to_numpy()
    values = np.asarray(given.get() if is_cupy(given) else given)
    if values.shape != graph.source.shape:
        raise InputError(
            f"weight has the shape {values.shape}, but needs one value for each of the graph's "
            f"{len(graph.source):,} rows of edges"
        )
    return _checked(graph, values, np.zeros(len(values), dtype=bool))


def from_function(graph: Graph, function: Callable[..., Any], role: str) -> np.ndarray:
    """Return ``function(u, v, data)`` for each row, or infinity where it gives None."""
    values, records = [], attribute_records(graph.edge_data, len(graph.source))
    ends = graph.labels[graph.source].tolist(), graph.labels[graph.target].tolist()
    for row, (u, v, data) in enumerate(zip(*ends, records, strict=True)):
        try:
            values.append(_call(function, u, v, data, graph.keys is not None))
        except _FAILURES as error:
            raise InputError(
                f"the {role} function fails on {graph.name_edge(row)}: {error!r}"
            ) from error
    return _checked(
        graph, object_array(values), np.array([x is None for x in values], dtype=bool), role
    )


def _call(function: Callable[..., Any], u: Any, v: Any, data: dict[Any, Any], keyed: bool) -> Any:
    try:
        return function(u, v, data)
    except _FAILURES:
        if keyed:  # NetworkX gives a multigraph's function the attributes by key
            with suppress(*_FAILURES):
                return function(u, v, {0: data})
        raise


def _checked(
    graph: Graph, values: np.ndarray, closed: np.ndarray, role: str = "weight"
) -> np.ndarray:
    """Hold `values` to the rules for a column of weights, but for the `closed` rows."""
    stand_in = copy(graph)
    stand_in.edge_data = {role: np.where(closed, 0, values)}
    return np.where(closed, np.inf, read_column(stand_in, role, "value of"))
