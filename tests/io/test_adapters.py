import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

import gpusketch as gs
from gpusketch.io.graphs import as_graph
from tests.io.support import plain_sketch, rows_of
from tests.support import random_instance


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame([["a", "b", 3]]),
        pd.DataFrame({"km": [3], "Target": ["b"], "Source": ["a"]}),
        pd.DataFrame({"weight": [3], "here": ["a"], "there": ["b"]}),
        pd.DataFrame({"id": ["e"], "here": ["a"], "there": ["b"], "km": ["3"]}),
        pd.DataFrame({"Unnamed: 0": [0], "src": ["a"], "dst": ["b"], "km": [3]}),
        pd.DataFrame({"u": ["a"], "v": ["b"], "km": [3]}).convert_dtypes(dtype_backend="pyarrow"),
        pd.DataFrame({"u": ["a"], "v": ["b"], "key": [0], "km": [3]}).set_index(["u", "v", "key"]),
        pd.DataFrame({"u": pd.Categorical(["a"]), "v": ["b"], "km": pd.array([3], "Int64")}),
    ],
)
def test_tables(frame):
    before = frame.copy()
    assert rows_of(as_graph(frame)) == [("a", "b", 3)]
    pd.testing.assert_frame_equal(frame, before)


def test_tables_keep_their_labels():
    frame = pd.DataFrame({"source": [2**62 + 1, 7], "target": [(0, 1), "7"]})
    with pytest.warns(gs.SketchWarning, match="both as a number and as text"):
        assert rows_of(as_graph(frame)) == [(2**62 + 1, (0, 1), 1), (7, "7", 1)]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (
            pd.DataFrame({"u": ["a", None], "v": ["b", "c"]}),
            "row 1 has no vertex in the column 'u'",
        ),
        (pd.DataFrame({"u": [1]}), "two columns"),
        (pd.DataFrame([[1, 2, 3]], columns=["u", "v", "v"]), "distinct names"),
        (sparse.coo_array((2, 3)), "square"),
        (sparse.coo_array((10**9, 10**9)), "limit"),
        ({"a": "b"}, "cannot read a graph from dict"),
        (np.ones((5, 4)), "square matrix"),
        (np.array([[1, 2, 5], [2, 3, 5], [3, 4, 5]]), "a matrix or a list of edges"),
    ],
)
def test_faults(value, message):
    with pytest.raises(gs.InputError, match=message):
        as_graph(value)


@pytest.mark.parametrize("kind", [sparse.coo_array, sparse.csr_matrix, sparse.csc_array])
def test_a_stored_zero_is_an_edge(kind):
    matrix = kind(([0.0, 2.0, 3.0], ([0, 1, 1], [1, 2, 2])), shape=(4, 4))
    stored, graph = matrix.nnz, as_graph(matrix)
    assert rows_of(graph) == [(0, 1, 0), (1, 2, 5)]
    assert (graph.vertex_count, graph.directed, matrix.nnz) == (4, False, stored)


def test_padding_is_no_edge_and_a_full_matrix_is_directed():
    dense = np.array([[0, 1, 0, 0], [2, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]])
    for matrix in (sparse.bsr_array(dense, blocksize=(4, 4)), sparse.dia_array(dense)):
        graph = as_graph(matrix)
        assert (rows_of(graph), graph.directed) == ([(0, 1, 1), (1, 0, 2)], True)


def test_polars_and_arrow_tables():
    polars = pytest.importorskip("polars")
    columns = {"from": ["a", "b"], "to": ["b", "c"], "km": [3, 4]}
    frame = polars.DataFrame(columns)
    for table in (frame, frame.lazy(), pa.table(columns), pa.record_batch(columns)):
        assert rows_of(as_graph(table)) == [("a", "b", 3), ("b", "c", 4)]
    for terminals in (polars.Series([2, 3]), pa.array([2, 3]), polars.DataFrame({"node": [2, 3]})):
        assert plain_sketch(nx.path_graph(5), terminals).terminals == {2: 1, 3: 1}


def test_igraph_goes_by_name_and_rustworkx_by_index():
    igraph, rustworkx = pytest.importorskip("igraph"), pytest.importorskip("rustworkx")
    rows = [("b", "a", 3), ("a", "c", 4)]
    assert rows_of(as_graph(igraph.Graph.TupleList(rows, weights=True))) == rows
    assert as_graph(igraph.Graph(3, [(0, 2)], directed=True)).directed
    given = rustworkx.PyGraph()
    given.add_nodes_from(["gone", "b", "a", "c"])
    given.add_edges_from([(1, 2, 3), (2, 3, {"weight": 4})])
    given.remove_node(0)
    assert rows_of(as_graph(given)) == [(1, 2, 3), (2, 3, 4)]
    assert plain_sketch(given, ["b", "c"]).terminals == {1: 1, 3: 1}


def test_dense_matrices_agree_with_networkx(tmp_path):
    given, terminals = random_instance(0)
    expected = plain_sketch(given, terminals).cost
    labelled = nx.to_pandas_adjacency(given)
    labelled.to_csv(tmp_path / "matrix.csv")
    for matrix in (
        nx.to_numpy_array(given, range(20)),
        nx.to_numpy_array(given, range(20), nonedge=np.inf),
        labelled,
        tmp_path / "matrix.csv",
        np.array(list(given.edges(data="weight")), dtype=float),
    ):
        assert plain_sketch(matrix, terminals).cost == expected
