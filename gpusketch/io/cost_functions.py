"""Costs that a function gives, kept as columns of the graph so that all else can go by name."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from gpusketch.io.reading import reading_of, with_column, with_reading
from gpusketch.model.graph.edge_lengths import from_function
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.weight_columns import FUNCTION
from gpusketch.model.job.costs import CostNames


def with_cost_functions(graph: Graph, cost: Any) -> tuple[Graph, CostNames, np.ndarray | None]:
    """Return the graph with those columns, `cost` by names, and the rows that a function closes."""
    closed = None

    def named(given: Any, name: str) -> Hashable:
        nonlocal graph, closed
        if not callable(given):
            return given
        price = from_function(graph, given, "cost")
        closed = np.isinf(price) | (False if closed is None else closed)
        graph = with_cost_column(graph, name, price)
        return name

    if isinstance(cost, Mapping):
        cost = {level: named(x, f"{FUNCTION} {level}") for level, x in cost.items()}
    elif isinstance(cost, list | tuple):
        cost = [named(x, f"{FUNCTION} {place}") for place, x in enumerate(cost, start=1)]
    else:
        cost = named(cost, FUNCTION)
    return graph, cost, closed


def with_cost_column(graph: Graph, name: Hashable, price: np.ndarray) -> Graph:
    """Add each row's `price`, in which infinity stands for an edge that is not used."""
    if graph.share is not None:  # a column has the whole line's value, which is shared out
        price = price / np.where(graph.share > 0, graph.share, 1)
    graph = with_column(graph, name, np.nan_to_num(price, posinf=0))
    return with_reading(graph, own_columns=(*reading_of(graph).own_columns, name))
