"""The forms that large graphs come in, and files with their sheets and columns named."""

import io
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import feather
from scipy import sparse

import gpusketch as gs
from gpusketch.io.source.file import File
from tests.io.support import plain_sketch, rows_of

ROWS = [(0, 1, 5.0), (1, 2, 7.5), (2, 3, 1.0), (3, 4, 2.0)]
TABLE = pd.DataFrame(ROWS, columns=["source", "target", "weight"])
INDEX = TABLE[["source", "target"]].to_numpy().T
HOPS = [(u, v, 1) for u, v, _ in ROWS]


class Tensor:
    """An array of another library, known only by DLPack."""

    def __dlpack__(self, **options):
        return INDEX.__dlpack__(**options)

    def __dlpack_device__(self):
        return INDEX.__dlpack_device__()


@pytest.mark.parametrize(
    ("graph", "rows"),
    [
        (INDEX, HOPS),
        (Tensor(), HOPS),
        (ROWS, ROWS),
        ([(u, v, {"weight": w}) for u, v, w in ROWS], ROWS),
        (nx.path_graph(5).edges, HOPS),
    ],
)
def test_edges_in_memory(graph, rows):
    assert plain_sketch(graph, [0, 4]).cost == sum(row[2] for row in rows)


def test_three_edges_of_an_edge_index_are_questioned():
    with pytest.warns(gs.SketchWarning, match="edge_index"):
        plain_sketch(INDEX[:, :3], None)
    assert plain_sketch(INDEX[:, :3].T, None).cost == 3


def save_zstandard(path):
    with pa.CompressedOutputStream(path, "zstd") as stream:
        stream.write(TABLE.to_csv(index=False).encode())


def save_stream(path):
    with pa.ipc.new_stream(path, (table := pa.table(TABLE)).schema) as stream:
        stream.write(table)


WRITERS = {
    "a.feather": lambda path: feather.write_feather(TABLE, path),
    "a.arrows": save_stream,
    "a.orc": TABLE.to_orc,
    "a.parquet": TABLE.to_parquet,
    "a.csv.zst": save_zstandard,
    "rows.npy": lambda path: np.save(path, TABLE.to_numpy()),
    "records.npy": lambda path: np.save(path, TABLE.to_records(index=False)),
    "columns.npz": lambda path: np.savez(path, **TABLE),
    "index.npz": lambda path: np.savez(path, edge_index=INDEX, edge_weight=TABLE["weight"]),
    "sparse.npz": lambda path: sparse.save_npz(
        path, sparse.csr_array((TABLE["weight"], INDEX), shape=(5, 5))
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_binary_files(tmp_path, file, name):
    WRITERS[name](str(tmp_path / name))
    assert rows_of(gs.read_graph(tmp_path / name)) == ROWS
    with pytest.raises(gs.InputError):
        gs.read_graph(file((tmp_path / name).read_bytes()[:-30]))


def test_coded_text_in_feather(tmp_path):
    table = pd.DataFrame({"from": ["a", "b"], "to": ["b", "c"]}).astype("category")
    table.to_feather(tmp_path / "a")
    assert rows_of(gs.read_graph(tmp_path / "a")) == [("a", "b", 1), ("b", "c", 1)]


def test_terminals_in_an_array_file(tmp_path):
    np.save(tmp_path / "t.npy", [[4, 2], [0, 1]])
    assert gs.read_terminals(tmp_path / "t.npy", graph=INDEX) == {4: 2, 0: 1}


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[0, 1], [1, None]], dtype=object))
    with pytest.raises(gs.InputError, match="Python objects"):
        gs.read_graph(tmp_path / "a.npy")


def test_a_sparse_matrix_with_false_indices_is_refused(tmp_path):
    arrays = {"format": b"csr", "shape": [2, 2], "data": [1], "indices": [99], "indptr": [0, 1, 1]}
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(gs.InputError, match="indices"):
        gs.read_graph(tmp_path / "a.npz")


def test_an_edge_list_of_two_columns_counts_hops(file):
    assert rows_of(gs.read_graph(file("0 1\n1 2\n"), format="edgelist")) == HOPS[:2]


def test_a_feed_of_timetables_is_named(file):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("stops.txt", "")
        archive.writestr("stop_times.txt", "")
    for path in file(data.getvalue(), "feed.zip"), file("", "stop_times.txt").parent:
        with pytest.raises(gs.InputError, match="GTFS"):
            gs.read_graph(path)


def test_every_file_can_have_its_sheet_and_columns_named(tmp_path):
    sheets = {
        "north": TABLE[:2],
        "south": TABLE[2:],
        "trips": pd.DataFrame({"day": [1], "home": [0], "work": [3], "rank": [9]}),
        "built": pd.DataFrame({"year": [3], "p": [1], "q": [2]}),
        "map": pd.DataFrame({"N": range(5), "no": range(4, -1, -1), "E": 7}),
    }
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        for name, table in sheets.items():
            table.to_excel(book, sheet_name=name, index=False)
    coords = File(path, layer="map", columns=["no", "E", "N"])
    graph = gs.read_graph(path, layer=["north", "south"], coords=coords)
    assert graph.node_data["y"].tolist() == [4, 3, 2, 1, 0]
    pairs = gs.Pairs(File(path, layer="trips", columns=["home", "work", False]))
    built = File(path, layer="built", columns={"source": "p", "target": "q"})
    assert plain_sketch(graph, pairs, existing=built).cost == 5 + 1


def test_advice_on_another_file_names_that_file(file):
    with pytest.raises(
        gs.InputError, match=r"gs.File\(path, delimiter=...\) \(--pairs-delimiter\)"
    ):
        plain_sketch(TABLE, gs.Pairs(path := file("a;b,c\nd;e,f\n")))
    graph = gs.Graph(["a", "d"], ["b,c", "e,f"])
    pairs = gs.Pairs(File(path, delimiter=";", header=False))
    assert plain_sketch(graph, pairs).cost == 2


def test_terminals_from_several_files_and_tables_are_merged(file):
    table = pd.DataFrame({"vertex": [4, 0], "level": [1, 1], "kw": [3.5, 2.0]})
    result = plain_sketch(TABLE, [str(file("vertex,level\n0,2\n2,2\n")), table])
    assert result.terminals == {0: 2, 2: 2, 4: 1}
    assert result.terminals.columns["kw"].to_dict() == {4: 3.5, 0: 2.0}


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("user_id,film_id\n1,1\n1,2\n2,2\n", "bipartite"),
        ("# a two-mode network\n1 1\n1 2\n2 2\n", "bipartite"),
        ("from,to\nCaf\u00e9,Inn\nCafe\u0301,Inn\n", "Unicode form"),
        ("from,to,when\n1,2,1500000100000\n2,3,1600000100000\n", "Unix times"),
        ("1 2 20200101\n2 3 20210304\n", "dates"),
    ],
)
def test_what_may_be_misread_is_named(file, text, warning):
    with pytest.warns(gs.SketchWarning, match=warning):
        plain_sketch(file(text), None)


@pytest.mark.parametrize(
    ("codes", "direction", "cost"),
    [
        (["F", "F", "F"], "oneway:F,T,B", 12),
        (["F", "F", "F"], "oneway:T,,F", 6),
        ([3, 2, 2], ("oneway", {"both": 2, "closed": 3}), 18),
        ([1.0, None, None], ("oneway", ["0", "1"]), 12),
        (["no", "no", "no"], "none", 12),
    ],
)
def test_codes_for_direction(codes, direction, cost):
    table = pd.DataFrame({"u": [*"abc"], "v": [*"bca"], "km": [3, 4, 5], "oneway": codes})
    graph = gs.read_graph(table, direction=direction)
    assert plain_sketch(graph, ["a", "b"], directed=True, weight="km").cost == cost


def test_a_lone_f_is_asked_about_and_a_column_of_codes_is_named():
    table = pd.DataFrame({"u": [*"abc"], "v": [*"bca"], "length": [3, 4, 5], "oneway": "F"})
    with pytest.raises(gs.InputError, match="--direction oneway:F,T,B"):
        plain_sketch(table, None, directed=True)
    with pytest.warns(gs.SketchWarning, match="one of 'sens' says"):
        plain_sketch(table.rename(columns={"oneway": "sens"}), None, directed=True)


def test_a_matrix_in_another_order_or_with_a_misspelt_name(file):
    text = "town,Brill,Aston,Corby,\nAston,4,0,9,\nBrill,0,4,3,\nCorby,3,9,0,\n"
    assert plain_sketch(file(text), ["Aston", "Corby"]).cost == 7
    with pytest.raises(gs.InputError, match="square matrix, but 'Corbey'"):
        gs.read_graph(file(text.replace("Corby", "Corbey", 1)))
