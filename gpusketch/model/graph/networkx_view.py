"""Part of a graph as NetworkX, in the user's labels and with the input's attributes."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gpusketch.model.graph.canonical import CanonicalGraph
from gpusketch.model.graph.csr import distinct, ends_key
from gpusketch.model.graph.graph import attribute_records

if TYPE_CHECKING:
    import networkx as nx


def networkx_view(
    canonical: CanonicalGraph,
    edges: np.ndarray,
    vertices: np.ndarray,
    extra: Mapping[str, np.ndarray],
    frozen: bool = False,
) -> "nx.Graph":
    """Return `edges`, their ends and `vertices`. `extra` has further columns for those edges.

    The result is a multigraph if the input had keys or two of the edges are parallel.
    """
    import networkx as nx

    graph, rows = canonical.graph, canonical.rows[edges]
    source, target = canonical.ends(edges)
    directed = canonical.csr.directed
    pairs = ends_key(source, target, directed)
    parallel = graph.keys is not None or not pd.Index(pairs).is_unique
    view = ((nx.Graph, nx.MultiGraph), (nx.DiGraph, nx.MultiDiGraph))[directed][parallel]()
    view.graph.update(graph.attributes)
    vertices = distinct(source, target, vertices)
    node_data = {name: column[vertices] for name, column in graph.node_data.items()}
    labels = graph.labels[vertices].tolist()
    view.add_nodes_from(zip(labels, attribute_records(node_data, len(labels)), strict=True))
    edge_data = {name: column[rows] for name, column in graph.edge_data.items()}
    edge_data.update(extra.items())
    ends = graph.labels[source].tolist(), graph.labels[target].tolist()
    records = attribute_records(edge_data, len(rows))
    if graph.keys is None:
        view.add_edges_from(zip(*ends, records, strict=True))
    else:
        for u, v, key, data in zip(*ends, graph.keys[rows].tolist(), records, strict=True):
            # The two directions of a road may share a key.
            free_key = view.add_edge(u, v, None if view.has_edge(u, v, key) else key)
            view[u][v][free_key].update(data)
    return nx.freeze(view) if frozen else view
