"""NumPy's .npy and .npz files: a matrix, edges, an `edge_index`, or SciPy's sparse matrix."""

import io

from scipy.sparse import load_npz

from gpusketch.io.adapters import from_array, from_matrix
from gpusketch.io.source.content import Content
from gpusketch.io.tables.binary import numpy_arrays
from gpusketch.io.tables.edges import edge_table
from gpusketch.io.tables.table import read_table
from gpusketch.model.graph.graph import Graph


def read_arrays(content: Content) -> Graph:
    """Beside an `edge_index`, each array with a value for every edge is an attribute."""
    arrays = numpy_arrays(content)
    first = next(iter(arrays.values()))
    is_sparse = {"format", "shape", "data"} <= set(arrays)
    if not is_sparse and "edge_index" not in arrays and (len(arrays) > 1 or first.dtype.names):
        return edge_table(read_table(content, 2), None, None)
    try:
        if is_sparse:
            matrix = load_npz(io.BytesIO(content.data))
            if hasattr(matrix, "check_format"):  # SciPy's routines trust the indices
                matrix.check_format(full_check=True)
            return from_matrix(matrix)
        if (index := arrays.pop("edge_index", None)) is None:
            return from_array(first)
        source, target = index
        data = {
            name: x.ravel()
            for name, x in arrays.items()
            if x.shape in (source.shape, (*source.shape, 1))
        }
        if "edge_weight" in data:
            data["weight"] = data.pop("edge_weight")
        return Graph(source, target, edge_data=data, tabular=False).of_arcs()
    except (ValueError, TypeError, LookupError, AttributeError, NotImplementedError) as error:
        raise content.error(str(error)) from error
