"""Turn tables, matrices and other libraries' graphs into a `Graph`, and hand tables back."""

from collections.abc import Hashable
from typing import Any, Literal

import numpy as np
import pandas as pd

from gpusketch.io.reading import with_reading
from gpusketch.io.tables.columns import ROW_NUMBERS, key_column, listed
from gpusketch.io.tables.ends import choose_ends
from gpusketch.model.graph.graph import MAX_VERTICES, Graph
from gpusketch.model.graph.labels import is_cupy, label_array, object_array, plain
from gpusketch.runtime import memory
from gpusketch.runtime.errors import InputError, warn

_GPU_LIBRARIES = ("cudf", "cugraph", "cupy", "cupyx")


def is_on_gpu(value: Any) -> bool:
    modules = [kind.__module__ for kind in type(value).__mro__]
    if any(name.startswith("cudf.pandas") for name in modules):  # its proxies act as pandas does
        return False
    return any(name.partition(".")[0] in _GPU_LIBRARIES for name in modules)


def as_array(value: Any) -> np.ndarray | None:
    """Return an array or tensor of any library that has DLPack in NumPy, and else None."""
    if isinstance(value, np.ndarray):
        return value
    if is_cupy(value):
        return value.get()
    if not hasattr(value, "__dlpack__") or hasattr(value, "to_pandas"):
        return None
    try:
        return np.from_dlpack(value.cpu() if hasattr(value, "cpu") else value)
    except (BufferError, RuntimeError, TypeError) as error:
        raise InputError(f"cannot read this array; copy it to NumPy first ({error})") from error


def from_edges(rows: list[Any]) -> Graph:
    """Read tuples of two ends, and perhaps a weight or a dictionary of attributes."""
    for row in rows:
        if not isinstance(row, tuple | list) or len(row) not in (2, 3):
            raise InputError(
                f"an edge is (source, target) or (source, target, weight); got {row!r:.60}. For a "
                "matrix or an edge_index, pass numpy.array(rows)"
            )
    records = [
        x[2] if x[2:] and isinstance(x[2], dict) else dict(zip(["weight"], x[2:], strict=False))
        for x in rows
    ]
    source, target = ([row[side] for row in rows] for side in (0, 1))
    return Graph(source, target, edge_data=as_columns(records), tabular=False).of_arcs()


def with_ends_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """The ends may be in the index, as OSMnx has them."""
    in_index = frame.index.nlevels > 1 and not {None, *frame.columns} & set(frame.index.names)
    return frame.reset_index() if in_index else frame


def from_table(
    frame: pd.DataFrame,
    source: Hashable = None,
    target: Hashable = None,
    *,
    frames: Literal["pandas", "cudf"] = "pandas",
) -> Graph:
    """Read a row as an edge."""
    frame = with_ends_as_columns(frame)
    names = list(frame.columns)
    if not frame.columns.is_unique:
        raise InputError(f"the table's columns must have distinct names; got {listed(names)}")
    labelled = len(names) > 1 and not isinstance(frame.columns, pd.RangeIndex)
    if source is None and frame.columns.equals(frame.index) and (labelled or len(names) > 4):
        return from_dense(frame.to_numpy(), label_array(frame.index))
    ends = choose_ends(names, frame.head, source, target)
    for name in ends:
        if (missing := frame[name].isna().to_numpy()).any():
            raise InputError(
                f"row {plain(frame.index[missing.argmax()])!r} has no vertex in the column "
                f"{name!r}; if 'NA' or the like is a name, read the file with read_graph, "
                "or with pandas' keep_default_na=False"
            )
    graph = from_columns(dict(frame.items()), ends)
    graph.frames = frames
    return graph


class _EdgeData(dict[Hashable, np.ndarray]):
    """A table's attributes, which also answer to their columns' positions."""

    positions: dict[Hashable, Hashable]

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or name in self.positions

    def __missing__(self, position: Hashable) -> np.ndarray:
        return self[self.positions[position]]


def from_columns(columns: dict[Hashable, Any], ends: tuple[Hashable, Hashable]) -> Graph:
    """Build a graph from all the columns of a table, in their order."""
    key = key_column(list(columns), ends)
    # Row numbers must not pass for the weight.
    taken = {*ends, ROW_NUMBERS, *filter(None, [key])}
    edge_data = {name: values for name, values in columns.items() if name not in taken}
    keys = columns[key] if key else None
    graph = Graph(columns[ends[0]], columns[ends[1]], edge_data=edge_data, keys=keys)
    graph.edge_data = data = _EdgeData(graph.edge_data)
    named = {place: name for place, name in enumerate(columns, 1) if isinstance(name, str)}
    data.positions = {place: name for place, name in named.items() if name in edge_data}
    return with_reading(graph, ends=ends)


def from_matrix(matrix: Any) -> Graph:
    """Read a SciPy sparse matrix. A stored zero is an edge, and repeated entries add up."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"a graph's matrix is square; this has the shape {matrix.shape}")
    size = matrix.shape[0]
    if size > MAX_VERTICES:
        raise InputError(f"the matrix has {size:,} rows; the limit is {MAX_VERTICES:,} vertices")
    memory.require(60 * size, f"a graph of {size:,} vertices")
    rows = matrix.tocsr(copy=True)
    rows.sum_duplicates()
    if matrix.format in ("bsr", "dia"):  # these pad their blocks and diagonals with zeros
        rows.eliminate_zeros()
    entries = rows.tocoo()
    return Graph(
        entries.row,
        entries.col,
        edge_data={"weight": entries.data},
        nodes=np.arange(size),
        directed=not is_triangular(entries.row, entries.col),
        tabular=False,
    ).of_arcs()


def from_dense(matrix: np.ndarray, labels: np.ndarray | None = None) -> Graph:
    """Read a square array. As in SciPy and NetworkX, zero is no edge; nor is NaN or infinity."""
    try:
        values = np.ma.filled(np.ma.asarray(matrix).astype(np.float64), 0).view(np.ndarray)
    except (TypeError, ValueError) as error:
        raise InputError(f"a graph's matrix holds numbers: {error}") from error
    labels = np.arange(len(values)) if labels is None else labels
    row, column = np.nonzero((values != 0) & (values != np.inf) & ~np.isnan(values))
    return Graph(
        labels[row],
        labels[column],
        edge_data={"weight": values[row, column]},
        nodes=labels,
        directed=not is_triangular(row, column),
        tabular=False,
    ).of_arcs()


def from_array(array: np.ndarray) -> Graph:
    """Read a square array as a matrix, and any other as a row or a column for each edge."""
    if array.dtype.kind not in "biufOU":
        raise InputError(f"an array of edges holds numbers or text; this has {array.dtype}")
    if array.ndim == 2 and len(array) == 2 and (array.shape[1] > 3 or array.shape[1] == 1):
        array = array.T  # an edge_index
    elif array.shape == (2, 3) and array.dtype.kind in "iu":
        warn("this 2 by 3 array is read as two edges with weights; for an edge_index, pass array.T")
    rows, width = array.shape if array.ndim == 2 else (0, -1)
    if rows == width and array.dtype.kind in "biuf":
        if width in (2, 3) and array.diagonal().any() and not np.array_equal(array, array.T):
            raise InputError(
                f"this {rows} by {width} array could be a matrix or a list of edges; pass "
                "scipy.sparse.coo_array(array) for a matrix, or pandas.DataFrame(array) for edges"
            )
        return from_dense(array)
    if width not in (2, 3):
        raise InputError(
            "an array is a square matrix, or has a row of two ends and an optional weight for "
            f"each edge, or is an edge_index of two rows; this has the shape {array.shape}"
        )
    columns: dict[Hashable, Any] = dict(
        zip(("source", "target", "weight"), np.asarray(array).T, strict=False)
    )
    if array.dtype.kind == "f":  # the weights have made floats of the ends
        if (np.modf(array[:, :2])[0] != 0).any() or (np.abs(array[:, :2]) > 2.0**53).any():
            raise InputError("an array of edges has whole numbers in its first two columns")
        columns.update({end: columns[end].astype(np.int64) for end in ("source", "target")})
    return from_columns(columns, ("source", "target"))


def is_triangular(row: np.ndarray, column: np.ndarray) -> bool:
    return bool((row <= column).all() or (row >= column).all())


def as_columns(records: list[dict[Any, Any]]) -> dict[Any, Any]:
    """Turn a dictionary per edge or vertex into a column per attribute."""
    names = dict.fromkeys(name for record in records for name in record)
    memory.require(
        16 * len(names) * len(records), f"a graph with {len(names):,} attributes", "drop some"
    )
    return {name: object_array(record.get(name) for record in records) for name in names}


def from_networkx(graph: Any) -> Graph:
    multi = graph.is_multigraph()
    edges = list(graph.edges(keys=True, data=True) if multi else graph.edges(data=True))
    found = Graph(
        [edge[0] for edge in edges],
        [edge[1] for edge in edges],
        edge_data=as_columns([edge[-1] for edge in edges]),
        nodes=list(graph),
        node_data=as_columns(list(graph.nodes.values())),
        keys=[edge[2] for edge in edges] if multi else None,
        directed=graph.is_directed(),
        attributes=graph.graph,
        tabular=False,
    )
    found.ends_in_order = graph.is_directed()
    return found


def from_igraph(graph: Any) -> Graph:
    """Vertices go by their `name`, as in igraph, if each has its own; else by their indices."""
    node_data = {name: graph.vs[name] for name in graph.vs.attributes()}
    labels = np.arange(graph.vcount())
    if len(set(node_data.get("name", ())) - {None}) == len(labels) > 0:
        labels = label_array(node_data.pop("name"))
    found = Graph(
        *labels[np.array(graph.get_edgelist(), dtype=np.int64).reshape(-1, 2).T],
        edge_data={name: graph.es[name] for name in graph.es.attributes()},
        nodes=labels,
        node_data=node_data,
        directed=graph.is_directed(),
        attributes={name: graph[name] for name in graph.attributes()},
        tabular=False,
    )
    found.ends_in_order = graph.is_directed()
    return found


def from_rustworkx(graph: Any) -> Graph:
    """Vertices go by their indices. A payload holds attributes, or is a name or a weight."""

    def attributes(payloads: Any, name: str) -> dict[Any, Any]:
        return as_columns(
            [x if isinstance(x, dict) else {} if x is None else {name: x} for x in payloads]
        )

    edges = graph.weighted_edge_list()
    return Graph(
        [edge[0] for edge in edges],
        [edge[1] for edge in edges],
        edge_data=attributes((edge[2] for edge in edges), "weight"),
        nodes=list(graph.node_indices()),
        node_data=attributes(graph.nodes(), "name"),
        directed=hasattr(graph, "in_degree"),
        tabular=False,
    )


def as_pandas(table: Any) -> Any:
    """Return a cuDF, Polars or Arrow table or column in pandas, and anything else as it is."""
    if isinstance(table, pd.DataFrame | pd.Series):  # perhaps a proxy of cudf.pandas
        return table
    if type(table).__module__.startswith("polars") and hasattr(table, "collect"):
        table = table.collect()
    return table.to_pandas() if hasattr(table, "to_pandas") else table


def as_kind(table: Any, frames: str) -> Any:
    """Return a pandas or cuDF `table` as `frames`, "pandas" or "cudf"."""
    if isinstance(table, pd.DataFrame) == (frames == "pandas"):
        return table
    if frames == "pandas":
        return table.to_pandas()
    import cudf

    try:
        return cudf.from_pandas(table)
    except Exception as error:
        # The device is full or has failed, or the labels mix types. The answer must not be lost.
        warn(f"the result stays in pandas, since cuDF could not take it ({error})")
        return table
