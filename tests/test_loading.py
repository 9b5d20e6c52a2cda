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
