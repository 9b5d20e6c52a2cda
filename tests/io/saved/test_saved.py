"""Whatever is written reads back, now and in later releases."""

import csv
import gzip
import json
import os

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpusketch as gs
from gpusketch.io.saved import writers
from gpusketch.io.saved.atomic import atomic_path
from gpusketch.result import check_output
from tests.io.support import plain_sketch
from tests.support import data_file

ENDINGS = ["csv", "tsv", "csv.gz", "parquet", "graphml", "graphml.gz", "geojson"]
LABELS = {
    "integers": [-5, 0, 2**62 + 1],
    "digits": ["1", "2", "3"],
    "codes": ["007", "7", "NA", "NaN", "1.0", "source", ""],
    "floats as text": ["1.0", "2.0", "3.0"],
    "formulas": ["=1+1", "'=1+1", "+a", "-b", "@c", "\td", "'s-Hertogenbosch", "-5"],
    "awkward": ["a,b", 'c"d', "e\nf", "g\r\nh", " i ", "#j", "%k", "<script>&", "é;😀"],
    "tuples": [(0, 1), (np.int64(1), "a"), ((2,), 3.5)],
    "mixed": [7, "7", 2.5, (1, 2), "(1, 2)", frozenset("ab"), 2**70],
}


def path_through(labels, kind=nx.Graph):
    graph = kind()
    nx.add_path(graph, labels, length=0.1, price=3)
    for place, label in enumerate(labels):
        graph.add_node(label, x=place, y=1)
    return graph, {labels[0]: 1, labels[1]: 5, labels[-1]: 5}


def assert_same(found, result):
    assert list(found.columns) == list(result.edges.columns)
    assert found.values.tolist() == result.edges.values.tolist()


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("kind", LABELS)
def test_labels_read_back(tmp_path, kind, ending):
    graph, terminals = path_through(LABELS[kind])
    result, path = plain_sketch(graph, terminals), tmp_path / f"s.{ending}"
    result.write(path)
    found = gs.read_sketch(path, graph=graph)
    assert_same(found, result)
    has_metadata = "sv" not in ending
    job = {"terminals": terminals, "weight": "length", "constraint": gs.Preserver()}
    assert found.attrs == ({**job, "level_cost": "linear"} if has_metadata else {})
    assert gs.verify(graph, terminals, gs.Preserver(), path).ok
    if kind in ("integers", "formulas", "awkward") or (kind == "digits" and has_metadata):
        assert_same(gs.read_sketch(path), result)
    if kind in ("integers", "formulas", "awkward"):
        assert set(gs.read_graph(path).labels) == set(graph)


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("keys", [(0, 1), ("=a", ("b", 1))])
@pytest.mark.parametrize("terminals", [["a", "c"], ["a"]])
def test_costs_keys_and_sketches_without_edges_read_back(tmp_path, terminals, keys, ending):
    graph = nx.MultiGraph()
    graph.add_nodes_from("abc", x=0, y=0)
    graph.add_edge("a", "b", keys[0], length=9, price=1)
    graph.add_edge("a", "b", keys[1], length=2, price=4)
    graph.add_edge("b", "c", keys[0], length=1, price=5)
    result = plain_sketch(graph, terminals, cost="price")
    result.write(tmp_path / f"s.{ending}")
    assert_same(gs.read_sketch(tmp_path / f"s.{ending}", graph=graph), result)


def test_formulas_stay_text_in_a_spreadsheet(tmp_path):
    plain_sketch(*path_through(LABELS["formulas"])).write(tmp_path / "s.csv")
    with open(tmp_path / "s.csv", newline="") as file:
        cells = {cell for row in csv.reader(file) for cell in row}
    assert {"'=1+1", "'s-Hertogenbosch"} <= cells
    assert {cell for cell in cells if cell.startswith(tuple("=+-@\t"))} == {"-5"}


def test_other_programs_read_the_files(tmp_path):
    graph, terminals = path_through(["a", "<script>", "c"])
    graph.add_edge("a", "<script>", cost="high", lanes=[1, 2], toll=True)
    result = plain_sketch(graph, terminals)
    for ending in ("csv.gz", "parquet", "graphml"):
        result.write(tmp_path / f"s.{ending}")
    assert_same(pd.read_csv(tmp_path / "s.csv.gz"), result)
    assert_same(pd.read_parquet(tmp_path / "s.parquet"), result)
    assert_same(gs.read_sketch(tmp_path / "s.graphml"), result)
    found, expected = nx.read_graphml(tmp_path / "s.graphml"), result.to_networkx()
    expected.edges["a", "<script>"]["lanes"] = "[1, 2]"
    assert (found.adj, dict(found.nodes.items())) == (expected.adj, dict(expected.nodes.items()))


def test_geojson_follows_the_street(tmp_path):
    graph = nx.Graph(crs="epsg:4326")
    graph.add_nodes_from([(1, {"x": 7, "y": 43}), (2, {"x": 8, "y": 43}), (3, {"x": 9, "y": 43})])
    graph.add_edge(1, 2, geometry="LINESTRING (8 43, 7.5 44, 7 43)")
    graph.add_edge(2, 3, geometry="LINESTRING (500000 0, 500100 0)")  # in another system
    graph.add_edge(3, 4)
    with pytest.warns(gs.SketchWarning, match="1 edge has no geometry"):
        plain_sketch(graph, [1, 4], weight=None).write(tmp_path / "s.geojson.gz")
    features = json.loads(gzip.decompress((tmp_path / "s.geojson.gz").read_bytes()))["features"]
    lines = [x["geometry"] and x["geometry"]["coordinates"] for x in features]
    assert lines == [[[7, 43], [7.5, 44], [8, 43]], [[8, 43], [9, 43]], None]


def test_geojson_needs_coordinates_and_prefers_degrees(tmp_path):
    result = plain_sketch(nx.path_graph(2), None)
    with pytest.raises(gs.InputError, match="coords="):
        result.write(tmp_path / "s.geojson")
    assert not os.listdir(tmp_path)
    with pytest.warns(gs.SketchWarning, match="degrees"):
        result.write(tmp_path / "s.geojson", coords={0: (0, 0), 1: (5000, 0)})


def test_an_osmnx_file_keeps_keys_attributes_and_geometry(tmp_path):
    path = data_file("roads/monaco.graphml")
    given, graph = nx.read_graphml(path, node_type=int), gs.read_graph(path)
    with pytest.warns(gs.SketchWarning, match="directed"):
        result = plain_sketch(graph, gs.pick_terminals(graph, [12, 4], by="random"))
    result.write(tmp_path / "s.graphml")
    result.write(tmp_path / "s.geojson")
    view, saved = result.level(1), nx.read_graphml(tmp_path / "s.graphml", node_type=int)
    for feature in json.loads((tmp_path / "s.geojson").read_text())["features"]:
        u, v, key = (feature["properties"][name] for name in ("source", "target", "key"))
        street = given.edges[u, v, key]
        assert street.items() <= view.edges[u, v, key].items()
        assert street.items() <= saved.edges[u, v].items()
        assert len(feature["geometry"]["coordinates"]) == street.get("geometry", ",").count(",") + 1


@pytest.mark.parametrize("ending", ["parquet", "graphml", "geojson"])
def test_a_newer_version_is_refused(tmp_path, monkeypatch, ending):
    metadata = writers.make_metadata
    monkeypatch.setattr(writers, "make_metadata", lambda *given: {**metadata(*given), "version": 9})
    plain_sketch(*path_through([1, 2, 3])).write(tmp_path / f"s.{ending}")
    with pytest.raises(gs.InputError, match=r"version 9 .* upgrade"):
        gs.read_sketch(tmp_path / f"s.{ending}")


def test_a_sketch_from_elsewhere(file):
    assert gs.read_sketch(file("1 2 3\n")).to_dict("list") == {
        "source": [1],
        "target": [2],
        "level": [3],
    }
    assert list(gs.read_sketch(file("From;To\na;b\n")).columns) == ["source", "target"]
    with pytest.raises(gs.InputError, match=r"edge 'a' - 'b' has the level 1.5"):
        gs.read_sketch(file("source,target,level\na,b,1.5\n"))
    with pytest.raises(gs.InputError, match="line 2: 'far' in the column 'weight'"):
        gs.read_sketch(file("source,target,level,weight\na,b,1,far\n"))


@pytest.mark.parametrize(
    ("name", "message"),
    [("s.xlsx", "end it with"), ("s", "end it with"), ("s.parquet.gz", "end it with"),
     ("absent/s.csv", "no folder"), ("folder.csv", "it is a folder")],
)  # fmt: skip
def test_bad_outputs_are_refused_beforehand(tmp_path, name, message):
    (tmp_path / "folder.csv").mkdir()
    with pytest.raises(gs.InputError, match=message):
        check_output(tmp_path / name)


@pytest.mark.parametrize(
    ("label", "name"), [("\x07", "s.graphml"), ("\0", "s.csv"), ("\ud800", "s.csv")]
)
def test_a_failed_write_leaves_the_old_file(tmp_path, file, label, name):
    path = file("old", name)
    with pytest.raises(gs.InputError, match="cannot"):
        plain_sketch(nx.path_graph(["a", "b", label]), None).write(path)
    assert (os.listdir(tmp_path), path.read_text()) == ([name], "old")


def test_replacing_is_whole_and_keeps_links_and_permissions(tmp_path, file):
    path, link = file("old", "s.csv"), tmp_path / "link.csv"
    path.chmod(0o640)
    link.symlink_to(path)
    with pytest.raises(KeyboardInterrupt), atomic_path(link) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    with atomic_path(link) as draft:
        draft.write_text("new")
    assert (path.read_text(), path.stat().st_mode & 0o777, link.is_symlink()) == (
        "new",
        0o640,
        True,
    )
    assert sorted(os.listdir(tmp_path)) == ["link.csv", "s.csv"]
