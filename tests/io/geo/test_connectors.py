"""Connectors, against every choice of them by NetworkX."""

import itertools
import math
import random

import networkx as nx
import pandas as pd
import pytest

import gpusketch as gs
from tests.io.geo.support import block, layer, sites

TREE = gs.SteinerTree()


def hairpin():
    """A street that goes 400 m east, turns, and comes back 50 m further north."""
    return layer("LINESTRING (0 0, 400 0)", "LINESTRING (400 0, 400 50, 0 50)", price=[800, 900])


def houses():
    return layer("POINT (0 -10)", "POINT (100 30)", name=["Plant", "House"], kw=[0, 8])


def town(seed, count):
    rng = random.Random(seed)
    lines = [f"LINESTRING (0 {y}, 90 {y}, 180 {y})" for y in (0, 60, 120)]
    lines += [f"LINESTRING ({x} 0, {x} 60, {x} 120)" for x in rng.sample([0, 90, 180], 2)]
    points = [f"POINT ({rng.uniform(0, 180)} {rng.uniform(0, 120)})" for _ in range(count)]
    levels = [rng.randint(1, 2) for _ in points]
    return layer(*lines), layer(*points, name=[f"h{i}" for i in range(count)], level=levels)


def test_a_place_takes_the_line_that_makes_the_whole_cheapest():
    result = gs.sketch(hairpin(), houses(), TREE, connectors=True)
    assert result.cost == pytest.approx(10 + 100 + 30) and result.verify().ok
    assert sorted(result.edges.query("connector")["weight"]) == pytest.approx([10, 30])
    shapes = result.to_geopandas()
    assert shapes.length.to_numpy() == pytest.approx(shapes["weight"])
    assert gs.sketch(
        hairpin(), houses(), TREE, connectors=True, cost="price"
    ).cost == pytest.approx(280)


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_is_the_best_of_all_choices(seed):
    lines, places = town(seed, 3)
    best = gs.optimal_sketch(lines, places.drop(columns="level"), TREE, connectors=True)
    graph, whole = best.graph, nx.Graph()
    ends = graph.labels[graph.source], graph.labels[graph.target]
    whole.add_weighted_edges_from(zip(*ends, graph.edge_data["length"], strict=True))
    streets = whole.subgraph(set(whole) - set(places["name"]))
    distance = dict(nx.all_pairs_dijkstra_path_length(streets))
    least = min(  # a tree on three vertices is a star
        sum(data["weight"] + distance[hub][foot] for foot, data in choice)
        for choice in itertools.product(*(whole[name].items() for name in places["name"]))
        for hub in streets
    )
    assert best.cost == pytest.approx(least) and best.optimal and best.verify().ok


@pytest.mark.parametrize("seed", range(6))
def test_places_are_leaves_on_every_level_and_the_bound_holds(seed):
    lines, places = town(seed, 7)
    result = gs.sketch(lines, places, TREE, connectors=True)
    best = gs.optimal_sketch(lines, places, TREE, connectors=True)
    for sketch in result, best:
        tree = sketch.to_networkx()
        assert nx.is_tree(tree) and all(tree.degree[name] == 1 for name in places["name"])
        assert sketch.verify().ok
    assert 0.7 * best.cost <= result.lower_bound <= best.cost * (1 + 1e-9)
    assert best.cost <= result.cost * (1 + 1e-9) <= 1.2 * best.cost


def test_a_spanner_has_no_short_cut_through_a_place():
    places = layer("POINT (0 -10)", "POINT (0 24)", "POINT (0 60)", name=[*"abc"])
    result = gs.sketch(hairpin(), places, gs.Preserver(), connectors=True)
    assert result.distance("a", "c") == pytest.approx(10 + 850 + 10) and result.verify().ok


def test_the_verifier_finds_a_route_through_a_place():
    places = layer("POINT (0 -10)", "POINT (0 24)", "POINT (0 60)", name=[*"abc"])
    graph = gs.sketch(hairpin(), places, TREE, connectors=True).graph
    rows = graph.edge_data["connector"] & (graph.edge_data["length"] < 30)
    ends = {"source": graph.labels[graph.source[rows]], "target": graph.labels[graph.target[rows]]}
    report = gs.verify(hairpin(), places, TREE, pd.DataFrame(ends), connectors=True)
    assert report.violations == ["level 1: a route passes through the place 'b'"]


def test_connectors_go_both_ways_on_a_one_way_street():
    graph = gs.read_graph(block(), direction="none")
    result = gs.sketch(graph, sites(), gs.SteinerTree("School"), connectors=True, directed=True)
    assert result.distance("School", "Mill") == pytest.approx(10 + 60 + 50 + 250 + 20 + 10)


@pytest.mark.parametrize("ending", ["gpkg", "parquet", "graphml", "geojson"])
def test_connectors_are_saved_and_a_network_grows_from_them(tmp_path, ending):
    first = gs.sketch(hairpin(), houses(), TREE, connectors=True)
    first.write(path := tmp_path / f"a.{ending}")
    again = gs.load(path, hairpin())
    assert again.cost == first.cost and again.edges["connector"].sum() == 2 and again.verify().ok
    assert gs.verify(hairpin(), houses(), TREE, path).ok
    more = pd.concat([houses(), layer("POINT (110 35)", name=["Barn"])])
    grown = gs.sketch(hairpin(), more, TREE, connectors=True, existing=path)
    assert grown.cost == pytest.approx(10 + 35) and grown.verify().ok


def test_a_connector_to_a_built_line_is_not_built():
    lines = hairpin().assign(built=[True, False])
    assert gs.sketch(
        lines, houses(), TREE, connectors=True, existing="built"
    ).cost == pytest.approx(40)


def test_a_graph_without_lines_gets_taps():
    graph = nx.Graph([("p", "q", {"weight": 200})])
    nx.set_node_attributes(graph, {"p": {"x": 0, "y": 0}, "q": {"x": 100, "y": 0}})
    places = pd.DataFrame({"x": [20, 103], "y": [5, 4]})
    result = gs.sketch(graph, places, TREE, connectors=True)
    assert result.cost == pytest.approx(2 * (5 + 80 + math.hypot(3, 4)))


def test_connectors_need_places():
    with pytest.raises(gs.InputError, match="that are places"):
        gs.sketch(nx.path_graph(3), [0, 2], TREE, connectors=True)


@pytest.mark.parametrize("constraint", [TREE, gs.Preserver()])
def test_a_place_passes_over_a_stray_line_and_bridges_no_gap(constraint):
    lines = layer("LINESTRING (-400 0, 0 0, 400 0)", "LINESTRING (90 35, 400 35, 400 500)")
    with pytest.warns(gs.SketchWarning, match="2 pieces"):
        graph = gs.read_graph(lines)
    assert gs.sketch(graph, houses(), constraint, connectors=True).cost == pytest.approx(140)
    more = pd.concat([houses(), layer("POINT (390 480)", "POINT (-390 5)", name=["Far", "Off"])])
    with pytest.raises(gs.InfeasibleError, match="different components"):
        gs.sketch(graph, more, constraint, connectors=True)


def test_a_closed_street_is_no_choice():
    def weight(u, v, data):
        return None if data["price"] == 900 else data["length"]

    result = gs.sketch(hairpin(), houses(), TREE, connectors=True, weight=weight)
    assert result.cost == pytest.approx(140)


def test_places_can_be_spurs_of_a_ring_but_not_on_it():
    ring = gs.KConnected({1: 1, 2: 2})
    with pytest.raises(gs.InputError, match="one connector"):
        gs.sketch(block(), sites().assign(level=2), ring, connectors=True)
    hubs = gs.pick_terminals(graph := gs.read_graph(block()), [2, 2], "junctions")
    result = gs.sketch(graph, [hubs, sites().assign(level=1)], ring, connectors=True)
    assert result.cost == pytest.approx(2 * 550 + 60 + 10 + 10) and result.verify().ok
