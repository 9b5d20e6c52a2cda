"""Part of a graph as NetworkX, in the user's labels and with the input's attributes."""

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from gpusketch.network import distinct
from gpusketch.weighted import Weighted


def networkx_view(
    weighted: Weighted, edges: np.ndarray, vertices: np.ndarray, extra: Mapping[str, np.ndarray]
) -> nx.Graph:
    """Return `edges`, their ends and `vertices`. `extra` has further columns for those edges.

    The result is a `MultiGraph` if the input had keys or two of the edges are parallel.
    """
    graph, rows = weighted.graph, weighted.rows[edges]
    source, target = weighted.ends(edges)
    pairs = weighted.network.tail[edges].astype(np.int64) << 32 | weighted.network.head[edges]
    parallel = graph.keys is not None or not pd.Index(pairs).is_unique
    view = nx.MultiGraph() if parallel else nx.Graph()
    view.graph.update(graph.attributes)
    vertices = distinct(source, target, vertices)
    node_data = {name: column[vertices] for name, column in graph.node_data.items()}
    labels = graph.labels[vertices].tolist()
    view.add_nodes_from(zip(labels, _records(node_data, len(labels)), strict=True))
    edge_data = {name: column[rows] for name, column in graph.edge_data.items()}
    edge_data.update(extra.items())
    ends = graph.labels[source].tolist(), graph.labels[target].tolist()
    if graph.keys is None:
        view.add_edges_from(zip(*ends, _records(edge_data, len(rows)), strict=True))
        return view
    for u, v, key, data in zip(
        *ends, graph.keys[rows].tolist(), _records(edge_data, len(rows)), strict=True
    ):
        # The two directions of a road may share a key.
        free_key = view.add_edge(u, v, None if view.has_edge(u, v, key) else key)
        view[u][v][free_key].update(data)
    return view


def _records(columns: Mapping[Any, np.ndarray], count: int) -> list[dict[Any, Any]]:
    records: list[dict[Any, Any]] = [{} for _ in range(count)]
    for name, column in columns.items():
        values = list(column) if column.dtype.kind in "mM" else column.tolist()
        for index in np.flatnonzero(~pd.isna(column)).tolist():
            records[index][name] = values[index]
    return records
