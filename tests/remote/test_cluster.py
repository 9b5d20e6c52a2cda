"""Tables on a real Dask cluster, on loopback."""

import json
import os
import pickle
import signal
import time

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import gpusketch as gs
from gpusketch.cli import cli
from gpusketch.io.remote.partitioned import PartitionParams
from tests.backends.test_dask import local_client
from tests.remote.support import remote, small_world, was_gathered

dd = pytest.importorskip("dask.dataframe")

TREE = gs.SteinerTree()
TABLE = small_world()[0].reset_index(drop=True)
TERMINALS = [17, 90, 150, 222, 280, 299]


@pytest.fixture(scope="module")
def client():
    with local_client(2, processes=False) as client:
        yield client


@pytest.fixture(autouse=True)
def several_blocks(monkeypatch):
    monkeypatch.setattr(PartitionParams, "rows_per_block", 600)


def tree(graph, terminals=TERMINALS, **options):
    return gs.sketch(graph, terminals, TREE, refine="none", **options)


def as_folder(table, folder, count=3):
    dd.from_pandas(table, npartitions=count).to_parquet(
        folder, compute_kwargs={"scheduler": "sync"}
    )
    return folder


class OnDevice:
    """As much of a cuDF table as a partition needs."""

    def __init__(self, rows):
        self._rows = rows

    def __getitem__(self, names):
        return OnDevice(self._rows[names])

    def to_pandas(self):
        return self._rows


def test_the_sketch_does_not_depend_on_the_partitions(client, tmp_path):
    expected, reports = tree(remote(TABLE)).edges, []
    late = dd.from_pandas(
        pd.concat([TABLE.assign(weight=0), TABLE[::-1]]), npartitions=9, sort=False
    )
    devices = dd.from_pandas(TABLE, npartitions=1).map_partitions(
        OnDevice, meta=TABLE[:0], enforce_metadata=False
    )
    for graph in (late[late["weight"] > 0], devices, as_folder(TABLE, tmp_path)):
        result = tree(graph, client=client, progress=lambda *report: reports.append(report))
        assert result.edges.equals(expected) and not was_gathered(result.graph)
    assert gs.verify(tmp_path, TERMINALS, TREE, result, client=client).ok
    finished = list(dict.fromkeys(stage for stage, done, total in reports if done == total))
    assert finished[:4] == ["labels", "shuffle", "pass 2", "pass 3"] and "rows" in finished
    assert pickle.loads(pickle.dumps(result)).lower_bound == result.lower_bound
    deadline = time.monotonic() + 20
    while client.cluster.scheduler.tasks and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not client.cluster.scheduler.tasks


@pytest.mark.parametrize("label", ["é {:03}".format, lambda number: (number - 150) * 2**54 + 1])
def test_labels_may_be_text_or_any_integers(client, label):
    table = TABLE.assign(source=TABLE["source"].map(label), target=TABLE["target"].map(label))
    with client.as_current():
        graph = gs.read_graph(
            dd.from_pandas(table.set_axis(["b", "a", "km"], axis=1), npartitions=5)
        )
    edges, expected = tree(graph, map(label, TERMINALS)).edges, tree(remote(TABLE)).edges
    for end in ("source", "target"):
        assert edges[end].tolist() == expected[end].map(label).tolist()
    assert not was_gathered(graph)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("weight", -1, r"the weight 'weight' of edge \d+ - \d+ is -1.0; it must be a finite"),
        ("target", np.nan, "row 1494 has no vertex in the column 'target'"),
    ],
)
def test_a_bad_row_in_the_last_partition(client, monkeypatch, column, value, message):
    monkeypatch.setattr("gpusketch.io.tables.ends.EndParams.sample_rows", 10)
    last = TABLE[1000:].astype({column: float})
    last.loc[1494, column] = value
    graph = dd.from_map(lambda x: x, [TABLE[:1000], last], meta=TABLE[:0], enforce_metadata=False)
    with pytest.raises(gs.InputError, match=f"^partition 1: {message}"):
        tree(graph, client=client)
    with pytest.raises(gs.InputError, match=f"^partition 1: {message}"):
        gs.verify(graph, TERMINALS, TREE, tree(TABLE), client=client)


def test_a_row_that_dask_cannot_parse(client, tmp_path):
    (path := tmp_path / "edges.csv").write_text(TABLE.to_csv(index=False) + "1,2,far\n")
    with pytest.raises(gs.InputError, match=r"(?s)Dask cannot read the table.*'far'"):
        tree(dd.read_csv(path, blocksize=5000), client=client)


def test_without_a_client_the_table_is_read_here():
    assert tree(dd.from_pandas(TABLE, npartitions=4)).edges.equals(tree(TABLE).edges)


def test_an_option_of_the_reader_that_needs_every_row(client, tmp_path):
    with pytest.warns(gs.SketchWarning, match="read into memory; only without bipartite="):
        graph = gs.read_graph(as_folder(TABLE, tmp_path), client=client, bipartite=True)
    assert graph.vertex_count == gs.read_graph(TABLE, bipartite=True).vertex_count


@pytest.mark.filterwarnings("ignore:the lines have no coordinate system")
def test_lines_are_read_as_they_are_in_memory(client):
    pytest.importorskip("geopandas")
    lines = pd.DataFrame({"wkt": ["LINESTRING (0 0, 3 4)", "LINESTRING (3 4, 3 9)"]})
    with pytest.warns(gs.SketchWarning, match="only without its geometry"):
        graph = gs.read_graph(dd.from_pandas(lines, npartitions=2), client=client)
    assert gs.sketch(graph, None, TREE).cost == 10


def test_the_command_builds_and_verifies_on_a_cluster(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gpusketch.io.remote.partitioned.PartitionedTable.rows", None)
    as_folder(TABLE.set_axis(["b", "a", "km"], axis=1), "edges")
    pd.Series(TERMINALS, name="vertex").to_csv("sites.csv", index=False)
    shared = f"--source a --target b --json --scheduler {client.scheduler.address}"
    lines = "build edges -t sites.csv --steiner -o tree.parquet", "verify edges tree.parquet"
    built, checked = (
        json.loads(CliRunner().invoke(cli, f"{line} {shared}", catch_exceptions=False).stdout)
        for line in lines
    )
    assert built["graph"] == {"vertices": 300, "edges": gs.read_graph(TABLE).edge_count}
    assert checked["ok"] and "stayed on the Dask workers" in built["notes"][0]


def test_workers_that_are_killed_midway_lose_nothing(tmp_path):
    """One dies in the shuffle, and one with blocks. The last of three finishes alone."""

    def progress(stage, done, total):
        if stage in fatal:
            fatal.remove(stage)
            held = [x for key, on in client.who_has().items() if "block" in key for x in on]
            os.kill(alive.pop(next(x for x in held if x in alive)), signal.SIGKILL)

    fatal = {"shuffle", "pass 4"}
    with local_client(3) as client:
        for nanny in client.cluster.workers.values():
            nanny.process.on_exit = None
        alive = client.run(os.getpid)
        result = tree(as_folder(TABLE, tmp_path), client=client, progress=progress)
    assert len(alive) == 1 and result.edges.equals(tree(remote(TABLE)).edges)
    # The cluster is gone, and the folder is read here.
    assert result.verify().ok and 0 < result.lower_bound <= result.cost
