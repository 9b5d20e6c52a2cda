"""What a release offered still works: its names, parameters, flags, examples and saved files.

Each folder here was written by the release that it is named after, and is never written again.
An example that an earlier release had in the same words is kept only there.
"""

import doctest
import json
import shlex
from pathlib import Path

import networkx as nx
import pytest
from click.testing import CliRunner

import gpusketch as gs
from gpusketch.cli import cli
from tests.releases.interface import describe

HERE = Path(__file__).parent
SAVED = HERE / "a802778" / "saved"
FORMAT_2 = HERE / "3e15de9" / "saved"
INTERFACES = {path.parent.name: json.loads(path.read_text()) for path in HERE.glob("*/*.json")}
each_release = pytest.mark.parametrize("then", INTERFACES.values(), ids=INTERFACES)


@pytest.fixture(scope="module")
def now():
    return describe()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working folder with the files that the examples name."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setattr("sys.argv", ["example"])
    Path("routes.dat").write_text("KL,1,AMS,580,OSL,644\nSK,2,OSL,644,BGO,636\n")
    Path("hubs.csv").write_text("vertex,level\nAMS,2\nBGO,1\n")
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(35, 35))
    rows = [f"{u},{v},{1 + u * v % 7}\n" for u, v in grid.edges]
    Path("roads.csv").write_text("source,target,length\n" + "".join(rows))


@each_release
def test_calls_keep_their_parameters_and_defaults(then, now):
    for name, old in then["signatures"].items():
        # A parameter that had to be given may gain a default.
        needed = {x[0] for x in old if x[2] == "required"}
        new = [[*x[:2], "required"] if x[0] in needed else x for x in now["signatures"][name]]
        by_position = [x for x in old if x[1] == "POSITIONAL_OR_KEYWORD"]
        assert new[: len(by_position)] == by_position, name
        assert all(x in new for x in old), name
        added = [x for x in new if x not in old and not x[1].startswith("VAR_")]
        assert all(default != "required" for *_, default in added), name


@each_release
@pytest.mark.parametrize("part", ["members", "bases"])
def test_objects_keep_their_members_and_errors_their_bases(then, now, part):
    for name, old in then[part].items():
        assert set(old) <= set(now[part][name]), name


@each_release
def test_commands_keep_their_arguments_and_flags(then, now):
    for name, old in then["commands"].items():
        new = now["commands"][name]
        assert new["arguments"] == old["arguments"]
        assert not any(
            x["required"] for flag, x in new["flags"].items() if flag not in old["flags"]
        )
        for flag, was in old["flags"].items():
            current = new["flags"][flag]
            assert set(was["choices"]) <= set(current["choices"] or was["choices"]), flag
            assert current["repeats"] >= was["repeats"], flag
            wider = {"choices": None, "repeats": None}
            assert was | wider == current | wider, flag


def write_streets():
    geopandas = pytest.importorskip("geopandas")
    lines = [f"LINESTRING (6.9{i} 50.93, 6.9{i + 1} 50.93)" for i in range(3)]
    shapes = geopandas.GeoSeries.from_wkt(lines, crs="EPSG:4326")
    geopandas.GeoDataFrame({"surface": "paved", "geometry": shapes}).to_file("streets.gpkg")
    Path("sites.csv").write_text("name,lon,lat,level\nmill,6.9,50.9301,1\ninn,6.925,50.9301,1\n")


@pytest.mark.parametrize(
    "path", sorted(HERE.glob("*/examples/*")), ids=lambda path: f"{path.parts[-3]}-{path.stem}"
)
def test_documented_examples_still_run(path, folder):
    text = path.read_text(encoding="utf-8")
    if "streets.gpkg" in text:
        write_streets()
    if text.startswith(">>>"):
        failed, tried = doctest.testfile(str(path), module_relative=False)
        assert tried and not failed
    else:
        exec(compile(text, str(path), "exec"), {"__name__": "__main__", "gs": gs})


def test_documented_commands_still_run(folder):
    def run(line):
        outcome = CliRunner().invoke(cli, shlex.split(line), catch_exceptions=False)
        assert outcome.exit_code == 0, outcome.output
        return outcome.stdout

    run("build roads.csv --pick 1000,200,50 --stretch 1.5 -o sketch.parquet -o map.html")
    run("verify roads.csv sketch.parquet --stretch 1.5")
    run("verify roads.csv sketch.parquet")
    run("plot roads.csv sketch.parquet -o again.html")
    job = "build roads.csv --pick 200,50 --stretch 1.5"
    built = json.loads(run(f"{job} -o sketch.csv --save-terminals picked.csv --gap --json"))
    checked = json.loads(run("verify roads.csv sketch.csv -t picked.csv --stretch 1.5 --json"))
    assert set(built) >= {
        "cost", "lower_bound", "gap", "optimal", "guarantee", "levels", "rounding", "backend",
        "constraint", "weight", "graph", "timings", "notes", "outputs",
    }  # fmt: skip
    assert set(checked) >= {"ok", "worst_stretch", "violations", "violation_count"}


@pytest.mark.parametrize("path", sorted(SAVED.glob("keyed.*")), ids=lambda path: path.name)
def test_a_saved_multigraph_with_costs_opens_whole(path):
    found = gs.read_sketch(path)
    assert list(found.columns) == ["source", "target", "level", "weight", "cost", "key"]
    assert found.values.tolist() == [["007", "Köln", 3, 2.5, 4, 0], ["007", "=a", 1, 1, 6, 1]]
    if path.suffix != ".csv":
        assert found.attrs == {"terminals": {"007": 3, "Köln": 3, "=a": 1}, "weight": "km"}


@pytest.mark.parametrize("path", sorted(SAVED.glob("mixed.*")), ids=lambda path: path.name)
def test_a_saved_sketch_with_labels_of_mixed_types_opens_whole(path):
    graph, terminals = nx.Graph(), {(0, 0): 5, 7: 5, "<b>": 1}
    edges = [((0, 0), 7, 1.5), (7, "7", 2), ("7", "<b>", 0), ((0, 0), "<b>", 9)]
    graph.add_weighted_edges_from(edges, "length")
    found = gs.read_sketch(path, graph=graph)
    assert found.values.tolist() == [[7, (0, 0), 5, 1.5], [7, "7", 1, 2], ["7", "<b>", 1, 0]]
    assert found.attrs.get("terminals", terminals) == terminals
    assert gs.verify(graph, terminals, gs.Spanner(1.5), path).ok


ARCS = [("007", "Köln", 1.5), ("Köln", "=a", 2), ("=a", "007", 4), ("=a", "d", 3), ("d", "=a", 3.5)]


def open_whole(path, graph, terminals, constraint, cost):
    """Check what any file of format 2 holds. Return its rows, its metadata and its sketch."""
    if path.suffix in (".gpkg", ".fgb"):
        pytest.importorskip("pyogrio")
    found = gs.read_sketch(path)
    assert list(found.columns) == ["source", "target", "level", "weight"]
    is_table = path.suffixes[0] in (".csv", ".tsv")  # which holds no metadata
    given = {"terminals": terminals, "constraint": constraint, "weight": "km"} if is_table else {}
    if not is_table:
        assert found.attrs["constraint"] == constraint
        assert (found.attrs["weight"], found.attrs["level_cost"]) == ("km", "linear")
    sketch = gs.load(path, graph, **given)
    assert sketch.cost == cost and sketch.verify().ok
    return found.values.tolist(), found.attrs, sketch


@pytest.mark.parametrize("path", sorted(FORMAT_2.glob("directed.*")), ids=lambda path: path.name)
def test_a_saved_directed_sketch_opens_whole(path):
    graph, terminals = nx.DiGraph(), {"007": 2, "Köln": 2, "d": 1}
    graph.add_weighted_edges_from(ARCS, "km")
    rows, metadata, sketch = open_whole(path, graph, terminals, gs.Spanner(1.5), 2 * 7.5 + 6.5)
    assert sorted(rows) == sorted([u, v, 1 if "d" in (u, v) else 2, km] for u, v, km in ARCS)
    assert metadata["directed"] is True
    assert path.suffixes[0] in (".csv", ".tsv") or metadata["terminals"] == terminals
    assert sketch.route("Köln", "007") == ["Köln", "=a", "007"]


@pytest.mark.parametrize("path", sorted(FORMAT_2.glob("pairs.*")), ids=lambda path: path.name)
def test_a_saved_sketch_of_listed_pairs_opens_whole(path):
    graph, pairs = nx.Graph(), [("007", "=a", 2), ("=a", "d", 1)]
    graph.add_weighted_edges_from(ARCS[:-1], "km")
    rows, metadata, _ = open_whole(path, graph, gs.Pairs(pairs), gs.Preserver(), 2 * 3.5 + 3)
    edges = sorted((*sorted(row[:2]), *row[2:]) for row in rows)
    assert edges == [("007", "Köln", 2, 1.5), ("=a", "Köln", 2, 2), ("=a", "d", 1, 3)]
    if path.suffixes[0] not in (".csv", ".tsv"):
        assert [tuple(row) for row in metadata["pairs"].rows] == pairs
        assert metadata["terminals"] == {"007": 2, "=a": 2, "d": 1}
