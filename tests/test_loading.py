"""A saved sketch comes back whole, and can be routed in."""

import json

import networkx as nx
import pandas as pd
import pytest

import gpusketch as gs
from tests.support import graph_of, random_instance
from tests.variants import VARIANTS, random_variant


@pytest.mark.parametrize("ending", ["graphml", "parquet"])
@pytest.mark.parametrize("name", VARIANTS)
def test_a_file_holds_the_whole_job(name, ending, tmp_path):
    variant, path = random_variant(name, 2), tmp_path / f"sketch.{ending}"
    saved = variant.solved(refine="none")
    saved.write(path)
    loaded = gs.load(path, variant.graph)
    pd.testing.assert_frame_equal(loaded.edges, saved.edges)
    for attribute in ("cost", "terminals", "constraint", "directed", "levels"):
        assert getattr(loaded, attribute) == getattr(saved, attribute), attribute
    variant.check(loaded)
    assert loaded.guarantee is None and loaded.lower_bound <= loaded.cost


@pytest.mark.parametrize("name", ["spanner directed", "tree existing"])
def test_csv_holds_the_edges_their_direction_and_what_was_built(name, tmp_path):
    variant, path = random_variant(name, 2), tmp_path / "sketch.csv"
    saved = variant.solved()
    saved.write(path)
    bare = gs.load(path, variant.graph)
    pd.testing.assert_frame_equal(bare.edges, saved.edges)
    assert (bare.cost, bare.directed) == (saved.cost, saved.directed)
    with pytest.raises(gs.InputError, match="constraint"):
        bare.verify()
    given = {"terminals": variant.terminals, "constraint": variant.constraint}
    variant.check(gs.load(path, variant.graph, **given))


@pytest.mark.parametrize(
    ("name", "version"), [("per-level existing", 1), ("spanner directed", 2), ("tree pairs", 2)]
)
def test_a_file_that_an_older_release_would_misread_has_a_newer_version(name, version, tmp_path):
    random_variant(name, 0).solved().write(path := tmp_path / "sketch.graphml")
    assert json.loads(nx.read_graphml(path).graph["gpusketch"])["version"] == version


def test_a_sketch_of_another_graph_is_refused(tmp_path):
    gs.sketch(graph_of("a-b:1 b-c:2"), None, gs.SteinerTree()).write(path := tmp_path / "s.graphml")
    with pytest.raises(gs.InputError, match="not a sketch of this graph"):
        gs.load(path, graph_of("a-b:1 b-c:3"))


@pytest.mark.parametrize("name", ["spanner pairs", "spanner directed"])
def test_routes_are_the_shortest_inside_their_level(name):
    variant = random_variant(name, 1, weights=(0, 5))
    result = variant.solved()
    for u, v, level in variant.commodities:
        inside, route = result.level(level), result.route(u, v, level)
        assert (route[0], route[-1]) == (u, v)
        length = nx.dijkstra_path_length(inside, u, v)
        assert nx.path_weight(inside, route, "weight") == length == result.distance(u, v, level)


def test_no_route():
    result = gs.sketch(nx.path_graph(4), [0, 1], gs.Preserver())
    assert result.distance(0, 3) == float("inf")
    with pytest.raises(gs.InfeasibleError, match="no path from 0 to 3"):
        result.route(0, 3)
    with pytest.raises(gs.InputError, match="9 is not a vertex"):
        result.route(0, 9)


def test_a_tradeoff_has_the_rows_of_separate_jobs_from_one_closure(tmp_path):
    graph, terminals = random_instance(0, 60, 80, 15)
    stages = []
    options = {"path": tmp_path / "curve.svg", "progress": lambda *report: stages.append(report)}
    table = gs.tradeoff(graph, terminals, [1, 1.5, 3], backend="cpu", **options)
    costs = [gs.sketch(graph, terminals, gs.Spanner(x), backend="cpu").cost for x in (1, 1.5, 3)]
    assert table["cost"].tolist() == costs and "<svg" in options["path"].read_text()
    assert sum(stage == "closure" and done == total for stage, done, total in stages) == 1


def roads(*rows, columns=("price",)):
    return pd.DataFrame(rows, columns=["source", "target", "weight", *columns])


def test_a_cost_per_level_comes_back_when_one_level_is_in_use(tmp_path):
    graph, path = roads(("a", "b", 1, 3, 5), columns=("low", "high")), tmp_path / "s.graphml"
    saved = gs.sketch(graph, {"a": 2, "b": 2}, gs.SteinerTree(), cost=["low", "high"])
    saved.write(path)
    assert gs.load(path, graph).cost == saved.cost == 5
    # Earlier releases saved the one name alone.
    earlier = nx.read_graphml(path)
    metadata = json.loads(earlier.graph["gpusketch"]) | {"cost": "high"}
    earlier.graph["gpusketch"] = json.dumps(metadata)
    nx.write_graphml(earlier, path)
    assert gs.load(path, graph).cost == 5
    saved.write(path := tmp_path / "s.csv")
    assert "does not say what levels cost" in gs.load(path, graph).notes[-1]


@pytest.mark.parametrize(
    ("level_cost", "cost"), [([1, 8, 10], 2), (lambda i: i * i, 5), ([10], 10), ("linear", 1)]
)
def test_what_was_paid_at_a_level_without_terminals_comes_back(level_cost, cost, tmp_path):
    graph, path = roads(("a", "b", 1, 2), columns=["built"]), tmp_path / "s.parquet"
    options = {"level_cost": level_cost, "existing": "built"}
    saved = gs.sketch(graph, {"a": 3, "b": 3}, gs.SteinerTree(), **options)
    saved.write(path)
    assert gs.load(path, graph).cost == saved.cost == cost


@pytest.mark.parametrize("ending", ["csv", "parquet"])
@pytest.mark.parametrize("prices", [(100, 3), (3, 100)])
def test_parallel_edges_of_one_length_are_told_apart_by_cost(prices, ending, tmp_path):
    graph, path = roads(*(("a", "b", 1, x) for x in prices)), tmp_path / f"s.{ending}"

    def upgraded(existing):
        return gs.sketch(graph, {"a": 2, "b": 2}, gs.Preserver(), cost="price", existing=existing)

    first = gs.sketch(graph, ["a", "b"], gs.Preserver(), cost="price")
    first.write(path)
    assert gs.load(path, graph).cost == first.cost == 3
    for existing in (first, path, [("a", "b", 1)]):
        assert upgraded(existing).edges[["level", "cost"]].values.tolist() == [[2, 3]]
        assert upgraded(existing).cost == 3
    # Where the dear one is built, a new cheap one beside it costs less than its upgrade.
    both = upgraded(first.edges.assign(cost=100))
    both.write(path)
    assert gs.load(path, graph).cost == both.cost == 6
    pd.testing.assert_frame_equal(gs.load(path, graph).edges, both.edges)


@pytest.mark.parametrize("step", [1, -1])
def test_a_saved_cost_is_compared_at_its_own_level(step, tmp_path):
    rows = [("a", "b", 1, 1, 6, 0), ("a", "b", 1, 2, 2, 0), ("b", "c", 1, 2, 4, 1)]
    rows += [("b", "c", 1, 1, 2, 0), ("c", "d", 1, 1, 1, 0)]
    graph, path = roads(*rows[::step], columns=("low", "high", "built")), tmp_path / "s.parquet"
    options = {"cost": ["low", "high"], "existing": "built"}
    saved = gs.sketch(graph, {"a": 2, "c": 2, "d": 1}, gs.Preserver(), **options)
    saved.write(path)
    assert gs.load(path, graph).cost == saved.cost == 5
    pd.testing.assert_frame_equal(gs.load(path, graph).edges, saved.edges)


def test_built_edges_that_are_alike_all_come_back(tmp_path):
    graph = roads(("a", "b", 1, 1), ("a", "b", 1, 2), columns=["built"])
    saved = gs.sketch(graph, {"a": 3, "b": 3}, gs.SteinerTree(), existing="built")
    saved.write(path := tmp_path / "s.parquet")
    loaded = gs.load(path, graph)
    assert len(saved.edges) == 2 and loaded.cost == saved.cost and loaded.verify().ok
    pd.testing.assert_frame_equal(loaded.edges, saved.edges)


@pytest.mark.parametrize("prices", [(100, 1), (1, 100)])
def test_parallel_lines_are_told_apart_after_new_places_cut_them(prices):
    gpd, shapely = pytest.importorskip("geopandas"), pytest.importorskip("shapely")
    line = shapely.LineString([(500_000, 0), (500_100, 0)])
    graph = gpd.GeoDataFrame({"price": prices}, geometry=[line, line], crs=32632)

    def solved(places, level, **options):
        points = shapely.points([(500_000 + x, 1) for x in places])
        columns = {"name": [f"at {x}" for x in places], "level": level}
        sites = gpd.GeoDataFrame(columns, geometry=points, crs=32632)
        return gs.sketch(graph, sites, gs.Preserver(), cost="price", refine="none", **options)

    first = solved([0, 100], 1)
    assert solved([0, 50, 100], 2, existing=first).cost == pytest.approx(1)
    dear = first.edges.assign(cost=100)
    dear.attrs["terminals"] = first.terminals
    assert solved([0, 50, 100], 2, existing=dear).cost == pytest.approx(2)
