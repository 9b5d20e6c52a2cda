"""Read cuDF tables, cuGraph graphs and CuPy sparse matrices. Labels are numbered on the host."""

import sys
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.io.adapters import from_matrix, from_table
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import object_array
from gpusketch.runtime.errors import InputError


def from_rapids(value: Any) -> Graph:
    """Return a graph that is held on the GPU as a `Graph`, without changing it."""
    # A library that was never imported cannot have made the object.
    cudf, cugraph, sparse = map(sys.modules.get, ("cudf", "cugraph", "cupyx.scipy.sparse"))
    if cudf and isinstance(value, cudf.DataFrame):
        return from_table(value.to_pandas(), frames="cudf")
    if cugraph and isinstance(value, cugraph.Graph):
        return _from_cugraph(value)
    if sparse and sparse.issparse(value):
        return from_matrix(value.get())
    raise InputError(
        f"cannot read a graph from {type(value).__module__}.{type(value).__name__}; from the GPU, "
        "pass a cuDF table of edges, a cugraph.Graph or a CuPy sparse matrix"
    )


def _from_cugraph(graph: Any) -> Graph:
    """Read the edges as the user gave them to cuGraph.

    `view_edge_list` would return them as cuGraph holds them: int32 weights rounded to float32,
    and the weights of an edge's two directions averaged.
    """
    nodes: Any = ()
    if getattr(graph, "input_df", None) is not None:
        source, target, weight = _given_edges(graph)
    elif getattr(graph, "edgelist", None) is not None:
        source, target, weight = _numbered_edges(graph)
    elif getattr(graph, "adjlist", None) is not None:
        offsets, target = (
            column.to_numpy() for column in (graph.adjlist.offsets, graph.adjlist.indices)
        )
        nodes = np.arange(len(offsets) - 1)
        source, weight = np.repeat(nodes, np.diff(offsets)), graph.adjlist.weights
        weight = None if weight is None else weight.to_numpy()
    else:
        raise InputError("the cugraph.Graph is empty; fill it with from_cudf_edgelist")
    # Only integer vertices on one GPU can be isolated: the rest are numbered from the edges.
    if not (len(nodes) or graph.is_renumbered() or graph.is_multi_gpu()):
        nodes = graph.nodes().to_numpy()
    name = "weight" if graph.weight_column is None else graph.weight_column
    return Graph(
        source,
        target,
        edge_data=None if weight is None else {name: weight},
        nodes=nodes,
        directed=graph.is_directed(),
        frames="cudf",
    )


def _given_edges(graph: Any) -> tuple[Any, Any, Any]:
    table = (graph.input_df.compute() if graph.is_multi_gpu() else graph.input_df).to_pandas()
    # The columns are those of the source, those of the target, and then the weight.
    width = len(graph.source_columns) if isinstance(graph.source_columns, list) else 1
    source, target = _labels(table.iloc[:, :width]), _labels(table.iloc[:, width : 2 * width])
    return source, target, table.iloc[:, 2 * width] if graph.is_weighted() else None


def _numbered_edges(graph: Any) -> tuple[Any, Any, Any]:
    """Read a graph from `to_directed` or `to_undirected`, which has only cuGraph's own numbers."""
    table = graph.edgelist.edgelist_df.to_pandas()
    source, target = table["src"], table["dst"]
    if graph.is_renumbered():
        labels = graph.renumber_map.df_internal_to_external.to_pandas().set_index("id")
        source, target = _labels(labels.loc[source]), _labels(labels.loc[target])
    return source, target, table.get("weights")


def _labels(columns: pd.DataFrame) -> Any:
    """Return a label for each row: its one value, or a tuple where a vertex has several columns."""
    if columns.shape[1] == 1:
        return columns.iloc[:, 0]
    return object_array(columns.itertuples(index=False, name=None))
