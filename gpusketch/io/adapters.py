"""Turn any graph that the user may hold into a `Graph`."""

import sys
from typing import Any

import pandas as pd

from gpusketch.errors import InputError
from gpusketch.graph import Graph
from gpusketch.labels import object_array


def as_graph(graph: Any) -> Graph:
    """Return `graph` as a `Graph`, without changing it."""
    if isinstance(graph, Graph):
        return graph
    if isinstance(graph, pd.DataFrame):
        return Graph(graph.iloc[:, 0], graph.iloc[:, 1], edge_data=dict(graph.iloc[:, 2:].items()))
    # A library that was never imported cannot have made the object.
    if "networkx" in sys.modules and isinstance(graph, sys.modules["networkx"].Graph):
        return _from_networkx(graph)
    raise InputError(f"cannot read a graph from {type(graph).__name__}")


def _from_networkx(graph: Any) -> Graph:
    multi = graph.is_multigraph()
    edges = list(graph.edges(keys=True, data=True) if multi else graph.edges(data=True))
    return Graph(
        [edge[0] for edge in edges],
        [edge[1] for edge in edges],
        edge_data=_columns([edge[-1] for edge in edges]),
        nodes=list(graph),
        node_data=_columns(list(graph.nodes.values())),
        keys=[edge[2] for edge in edges] if multi else None,
        directed=graph.is_directed(),
        attributes=graph.graph,
        tabular=False,
    )


def _columns(records: list[dict[Any, Any]]) -> dict[Any, Any]:
    names = dict.fromkeys(name for record in records for name in record)
    return {name: object_array(record.get(name) for record in records) for name in names}
