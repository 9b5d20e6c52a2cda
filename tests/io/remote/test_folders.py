"""A folder of Parquet files, read without a cluster."""

import pandas as pd
import pytest

import gpusketch as gs
from gpusketch.io.remote import folders
from gpusketch.io.remote.table import GatherParams

TABLE = pd.DataFrame({"source": list("abcde"), "target": list("bcdea")}, index=[9, 4, 7, 1, 3])


@pytest.fixture
def folder(tmp_path):
    """As Spark leaves it, with subfolders, notes and an empty part."""
    parts = {"part=7/0": TABLE[:2], "part=8/0.pq": TABLE[2:][["target", "source"]], "z": TABLE[:0]}
    for name, rows in parts.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        rows.to_parquet(tmp_path / name, row_group_size=1)
    for name in ("_SUCCESS", ".0.crc"):
        (tmp_path / name).touch()
    return tmp_path


def test_the_files_are_one_table_without_their_index_or_subfolders(folder, monkeypatch):
    monkeypatch.setattr(folders, "_PARTITION_ROWS", 2)
    assert [part.row_count for part in folders.partitions_of(folder)] == [2, 2, 1, 0]
    result = gs.sketch(folder, None, gs.Preserver())
    assert result.weight is None and result.edges.equals(
        gs.sketch(TABLE, None, gs.Preserver()).edges
    )


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: (x / "notes.txt").write_text("hello"), "notes.txt cannot be read as a part"),
        (lambda x: (x / "z").write_bytes((x / "z").read_bytes()[:-9]), "z cannot be read"),
        (lambda x: TABLE.assign(km=1).to_parquet(x / "y"), "y has the columns .*'km', but"),
        (lambda x: (x / "_delta_log").mkdir(), "is a Delta table"),
        (lambda x: (x / "_temporary").mkdir(), "not completely written"),
    ],
)
def test_a_folder_that_is_not_one_whole_table_is_refused(folder, spoil, message):
    spoil(folder)
    with pytest.raises(gs.InputError, match=message):
        gs.read_graph(folder)


def test_a_table_that_does_not_fit_is_refused_with_the_cure(folder, monkeypatch):
    monkeypatch.setattr(GatherParams, "bytes_per_row", 2**50)
    with pytest.raises(gs.InputError, match=r"5 rows needs about .* pass client="):
        gs.read_graph(folder)


@pytest.mark.filterwarnings("error::gpusketch.SketchWarning")
def test_files_that_hold_one_label_as_a_number_and_as_text_get_a_warning(tmp_path):
    pd.DataFrame({"source": [1, 2], "target": [2, 3]}).to_parquet(tmp_path / "0")
    pd.DataFrame({"source": ["x"], "target": ["y"]}).to_parquet(tmp_path / "1")
    assert gs.read_graph(tmp_path).vertex_count == 5
    pd.DataFrame({"source": ["3"], "target": ["x"]}).to_parquet(tmp_path / "2")
    with pytest.warns(gs.SketchWarning, match="1 label occurs both .* as 3 and '3' do"):
        assert gs.read_graph(tmp_path).vertex_count == 6
