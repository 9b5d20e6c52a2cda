"""cuDF, cuGraph and CuPy objects in, and cuDF out."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_matrix

import gpusketch as gs
from gpusketch.io.graphs import as_graph
from tests.backends.cuda.graphs import CUGRAPH_CASES, assert_read_as_given

SQUARE = pd.DataFrame({"src": list("abca"), "dst": list("bcdd"), "km": [1, 1, 1, 9]})


def test_cudf_in_gives_cudf_out(cuda):
    import cudf

    table, levels = cudf.from_pandas(SQUARE), pd.Series([2, 2, 1], index=["a", "d", "b"])
    expected = gs.sketch(SQUARE, levels, gs.Spanner(2), backend="networkx").edges
    for terminals in (levels, levels.rename_axis("vertex").reset_index(name="level")):
        for backend in (cuda, "cpu"):
            result = gs.sketch(table, cudf.from_pandas(terminals), gs.Spanner(2), backend=backend)
            assert isinstance(result.edges, cudf.DataFrame) and result.backend == backend
            assert result.edges.to_pandas().equals(expected) and result.verify().ok


@pytest.mark.parametrize("on_gpu", [True, False])
def test_the_closure_comes_back_in_the_kind_of_frame_that_was_given(cuda, on_gpu):
    import cudf

    edges = pd.concat([SQUARE, pd.DataFrame({"src": ["x"], "dst": ["y"], "km": [4]})])
    for backend in (cuda, "cpu"):
        given = cudf.from_pandas(edges) if on_gpu else edges
        table = gs.metric_closure(given, list("adxy"), disconnected="separate", backend=backend)
        assert type(table) is type(given)
        rows = (table.to_pandas() if on_gpu else table).to_numpy().tolist()
        assert rows == [["a", "d", 3], ["x", "y", 4]]


@pytest.mark.parametrize("case", CUGRAPH_CASES)
def test_a_cugraph_graph_is_read_as_it_was_given(cuda, case):
    import cudf
    import cugraph

    assert_read_as_given(case, cugraph, cudf)


def test_a_cupy_matrix_keeps_its_isolated_vertices(cuda):
    from importlib import import_module

    matrix = csr_matrix(([2.0, 3.0], ([0, 1], [1, 2])), shape=(4, 4))
    graph = import_module("cupyx.scipy.sparse").csr_matrix(matrix)
    table = gs.metric_closure(graph, [0, 2, 3], disconnected="separate", backend=cuda)
    assert table.to_numpy().tolist() == [[0, 2, 5]]


def test_what_is_no_graph_is_refused(cuda):
    import cudf
    import cugraph

    with pytest.raises(gs.InputError, match="is empty"):
        as_graph(cugraph.Graph())
    with pytest.raises(gs.InputError, match="pass a cuDF table"):
        as_graph(cudf.Series(np.arange(3)))


def test_a_cupy_array_is_read_as_numpys(cuda):
    import cupy

    result = gs.sketch(cupy.asarray([[0, 1], [1, 2], [2, 3]]), [0, 3], gs.SteinerTree())
    assert result.distances(cupy.asarray([0, 1]), cupy.asarray([3, 3])).tolist() == [3, 2]


def test_a_result_that_the_device_cannot_take_stays_in_pandas(gpu):
    import cudf

    result = gs.sketch(cudf.from_pandas(SQUARE), ["a", "d"], gs.Spanner(2), backend="cuda")
    gpu.fails_at = 0
    with pytest.warns(gs.SketchWarning, match="stays in pandas"):
        assert result.edges["weight"].tolist() == [1, 1, 1]
