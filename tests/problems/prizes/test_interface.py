"""Prizes and budgets as users give, check, save and draw them."""

import json

import networkx as nx
import pandas as pd
import pytest
from click.testing import CliRunner
from pyarrow import parquet

import gpusketch as gs
from gpusketch.cli import cli
from tests.support import graph_of

TREE = gs.SteinerTree("a")
LEVELS, PRIZES = {"a": 2, "b": 2, "c": 1, "d": 2}, {"b": 9, "c": 5, "d": 7}
TABLE = pd.DataFrame({"vertex": [*"abcd"], "level": [2, 2, 1, 2], "worth": [None, 9, 5, 7]})


def star():
    graph = graph_of("a-b:1 b-c:2 a-d:4")
    for place, vertex in enumerate(graph):
        graph.nodes[vertex].update(x=place, y=place % 2, worth=PRIZES.get(vertex))
    return graph


@pytest.mark.parametrize(
    ("terminals", "prize"),
    [
        (LEVELS, PRIZES),
        (LEVELS, pd.Series(PRIZES)),
        (LEVELS, "worth"),
        (TABLE, "worth"),
        (TABLE, TABLE["worth"]),
        (pd.concat([TABLE, TABLE]).eval("worth = worth / 2"), "worth"),
    ],
)
def test_every_form_of_prize_gives_the_same_tree(terminals, prize):
    result = gs.sketch(star(), terminals, TREE, prize=prize)
    assert (result.cost, result.objective, result.collected, result.left_out) == (4, 11, 14, ["d"])
    assert result.terminals == LEVELS and set(result.to_networkx()) == {*"abc"}
    assert result.summary()["terminals"].tolist() == [3, 2]
    assert gs.verify(star(), terminals, TREE, result, prize=prize).ok


def test_a_column_of_prizes_is_not_taken_for_levels():
    result = gs.sketch(star(), TABLE[["vertex", "worth"]], TREE, prize="worth")
    assert (result.levels, result.cost, result.left_out) == ([1], 7, [])


def test_without_prizes_nothing_is_left_out():
    result = gs.sketch(star(), LEVELS, TREE)
    assert (result.left_out, result.objective, result.collected) == ([], result.cost, None)


def test_the_tree_may_be_one_vertex_or_lie_in_any_component():
    graph, prize = graph_of("a-b:5 c-d:1"), {"a": 4, "b": 1, "c": 3, "d": 3}
    assert gs.sketch(graph, None, gs.SteinerTree(), prize=prize).left_out == ["a", "b"]
    assert gs.sketch(graph, None, gs.SteinerTree(), prize=prize, budget=0).left_out == [*"bcd"]
    apart = gs.sketch(graph, None, gs.SteinerTree(), prize=prize, disconnected="separate")
    assert (apart.left_out, apart.objective, apart.verify().ok) == (["b"], 2, True)
    rooted = gs.sketch(graph, None, TREE, prize=prize)
    assert rooted.left_out == [*"bcd"] and "no path joins" in rooted.notes[-1]
    with pytest.raises(gs.InfeasibleError, match="'a' and 'c' are in different components"):
        gs.sketch(graph, None, TREE, prize={"b": 1, "d": 1})
    with pytest.raises(gs.InputError, match="one budget for several trees"):
        gs.sketch(graph, None, gs.SteinerTree(), budget=9, disconnected="separate")


@pytest.mark.parametrize("solve", [gs.sketch, gs.optimal_sketch])
def test_a_budget_is_passed_neither_by_rounding_nor_by_a_cent(solve):
    result = solve(graph_of("a-b:0.1 b-c:0.2"), None, TREE, budget=0.3)
    assert (result.cost, result.left_out, result.verify().ok) == (0.3, [], True)
    assert solve(graph_of("a-b:1e9 b-c:0.01"), None, TREE, budget=1e9).left_out == ["c"]
    with pytest.raises(gs.InfeasibleError, match=r"budget of 7: the lowest cost found .* is 8"):
        solve(star(), LEVELS, TREE, prize={"b": 1, "c": 1}, budget=7)


def test_a_huge_prize_does_not_drown_small_ones():
    result = gs.sketch(star(), LEVELS, gs.SteinerTree(), prize=PRIZES | {"a": 1e30})
    assert result.left_out == ["d"] and result.lower_bound <= result.objective == 11


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"prize": {"b": -1}}, "prize of 'b' is -1"),
        ({"prize": {"b": "much"}}, "prize of 'b' is 'much'"),
        ({"prize": {"b": float("nan")}}, "prize of 'b' is nan"),
        ({"prize": pd.Series({"b": float("inf")})}, "prize of 'b' is inf"),
        ({"prize": {"z": 1}}, "prize for 'z', which is not in the graph"),
        ({"prize": PRIZES, "terminals": [*"abc"]}, "prize for 'd', which is not a terminal"),
        ({"prize": "value"}, "no prize named 'value'.*'worth'"),
        ({"prize": [1, 2, 3, 4]}, "prize must be a column's name"),
        ({"budget": -1}, "budget must be"),
        ({"budget": "9"}, "budget must be"),
        ({"budget": 9, "constraint": gs.Spanner(2)}, "only for a SteinerTree"),
        ({"budget": 9, "directed": True}, "without direction"),
        ({"budget": 9, "terminals": gs.Pairs([("a", "b")])}, "listed pairs"),
        ({"budget": 9, "solver": "exact"}, "optimal_sketch"),
        ({"budget": 9, "rounding": "top-down"}, "rounding and solver"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises(gs.InputError, match=words):
        gs.sketch(**{"graph": star(), "terminals": LEVELS, "constraint": TREE, **options})


@pytest.mark.parametrize(
    ("rows", "options", "fault"),
    [
        ([("a", "b", 2)], {"prize": PRIZES}, None),
        ([("a", "b", 2)], {}, "no path joins"),
        ([("a", "b", 2)], {"prize": {"b": 1, "d": 1}}, "level 1: no path joins 'a' and 'c'"),
        ([("a", "b", 1)], {"prize": {"c": 1, "d": 1}}, "level 2: no path joins 'a' and 'b'"),
        ([("b", "c", 1)], {"prize": PRIZES}, "no path joins 'a' and 'b'"),
        ([("a", "d", 2)], {"budget": 8}, None),
        ([("a", "d", 2)], {"budget": 7.9}, "costs 8, but the budget is 7.9"),
        ([("a", "d", 2)], {"budget": 4, "level_cost": "constant"}, None),
        ([("a", "d", 2)], {"budget": 4, "existing": [("a", "d", 1)]}, None),
        ([("a", "d", 2)], {"budget": 3, "existing": [("a", "d", 1)]}, "costs 4"),
    ],
)
def test_the_verifier_checks_who_must_be_served_and_the_budget(rows, options, fault):
    edges = pd.DataFrame(rows, columns=["source", "target", "level"])
    report = gs.verify(star(), LEVELS, TREE, edges, **options)
    assert report.ok if fault is None else fault in report.violations[0]


@pytest.mark.filterwarnings("ignore::gpusketch.SketchWarning")
@pytest.mark.parametrize("ending", ["parquet", "graphml", "geojson", "gpkg", "csv"])
@pytest.mark.parametrize("budget", [None, 0, 9])
def test_a_saved_sketch_loads_whole(ending, budget, tmp_path):
    result = gs.sketch(star(), LEVELS, TREE, prize=PRIZES, budget=budget)
    result.write(path := tmp_path / f"tree.{ending}")
    lacking = {"terminals": LEVELS, "constraint": TREE, "prize": PRIZES, "budget": budget}
    again = gs.load(path, star(), **(lacking if ending == "csv" else {}))
    for name in ("cost", "objective", "left_out", "budget", "terminals", "lower_bound"):
        assert getattr(again, name) == getattr(result, name)
    assert again.verify().ok
    if ending == "parquet":  # an older release would demand every terminal
        assert json.loads(parquet.read_schema(path).metadata[b"gpusketch"])["version"] == 3


def test_places_are_left_out_by_name_and_marked_in_their_layer():
    geopandas = pytest.importorskip("geopandas")
    shapes = geopandas.GeoSeries.from_wkt
    street = geopandas.GeoDataFrame(geometry=shapes(["LINESTRING (0 0, 900 0)"]), crs=32633)
    spots = shapes(["POINT (0 5)", "POINT (100 9)", "POINT (100 -9)", "POINT (800 5)"])
    columns = {"name": ["plant", "x", "y", "far"], "heat": [None, 60, 60, 500]}
    houses = geopandas.GeoDataFrame(columns, geometry=spots, crs=32633)
    for prize in ("heat", houses["heat"], {"x": 60, "y": 60, "far": 500}):
        result = gs.sketch(street, houses, gs.SteinerTree("plant"), prize=prize)
        assert (result.left_out, round(result.cost)) == (["far"], 100)
    layer = result.to_geopandas("terminals")
    assert layer.loc[~layer["served"], "vertex"].tolist() == ["far"]


def test_those_left_out_are_drawn_hollow():
    figure = gs.sketch(star(), LEVELS, TREE, prize=PRIZES).plot(layout="overlay")
    dots = [x for x in figure.axes[0].collections if hasattr(x, "get_sizes") and any(x.get_sizes())]
    assert sum(len(x.get_offsets()) for x in dots if (x.get_facecolor() == 1).all()) == 1
    assert any("left out" in text.get_text() for text in figure.texts)


def test_the_curve_of_prize_against_budget_is_that_of_single_sketches(tmp_path):
    budgets, path = [12, 0, 2, 4, 10], tmp_path / "curve.svg"
    table = gs.tradeoff(star(), LEVELS, budgets=budgets, root="a", prize=PRIZES, path=path)
    assert table["budget"].tolist() == budgets and table["prize"].tolist() == [21, 0, 9, 14, 16]
    assert table["served"].tolist() == [4, 1, 2, 3, 3] and "Prize collected" in path.read_text()
    with pytest.raises(gs.InputError, match="not both"):
        gs.tradeoff(star(), LEVELS, [2], budgets=budgets)


STP = """SECTION Graph\nNodes 4\nEdges 3\nE 1 2 1\nE 2 3 2\nE 1 4 8\nEND
SECTION Terminals\nTerminals 3\nRootP 4\nTP 2 3\nTP 3 0.5\nEND\nEOF\n"""


def test_an_stp_file_supplies_prizes_and_a_root(tmp_path):
    (path := tmp_path / "tiny.stp").write_text(STP)
    for graph, terminals in (path, None), (gs.read_graph(path), path):
        result = gs.sketch(graph, terminals, gs.SteinerTree())
        assert (result.constraint.root, result.left_out, result.objective) == (4, [2, 3], 3.5)
    assert gs.sketch(path, None, gs.SteinerTree(), prize={2: 10, 3: 1}).objective == 10
    assert gs.sketch(path, None, gs.SteinerTree(), budget=10).left_out == [3]
    with pytest.raises(gs.InputError, match="only for a SteinerTree"):
        gs.sketch(path, None, gs.Spanner(2))


def test_the_command_builds_checks_and_draws(tmp_path, monkeypatch):
    def run(line, status=0):
        outcome = CliRunner().invoke(cli, line.split(), catch_exceptions=False)
        assert outcome.exit_code == status, outcome.output
        return outcome.stdout

    monkeypatch.chdir(tmp_path)
    nx.write_graphml(graph_of("a-b:1 b-c:2 a-d:4"), "star.graphml")
    TABLE.to_csv("sites.csv", index=False)
    job = "star.graphml -t sites.csv --prize worth --root a"
    facts = json.loads(run(f"build {job} --steiner --gap -o t.parquet -o t.csv --json"))
    assert (facts["objective"], facts["left_out"], facts["lower_bound"]) == (11, ["d"], 11)
    assert "1 terminal, with prizes of 7: 'd'" in run(f"build {job} --steiner")
    assert "of a budget of 3" in run(f"build {job} --steiner --budget 3 --optimal")
    run("verify star.graphml t.parquet")
    run("verify star.graphml t.parquet --budget 3", 1)
    run("verify star.graphml t.parquet -t sites.csv", 1)
    run(f"verify {job} t.csv --steiner")
    run("plot star.graphml t.parquet -o t.html")
    assert "terminals that are left out" in (tmp_path / "t.html").read_text()
    rows = json.loads(run(f"tradeoff {job} --budget 2,4 --json"))["rows"]
    assert [row["prize"] for row in rows] == [9, 14]
