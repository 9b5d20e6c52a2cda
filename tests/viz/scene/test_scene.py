import random
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import gpusketch as gs
from gpusketch.io.graphs import as_graph
from gpusketch.viz.scene.layers import build_scene
from gpusketch.viz.scene.strokes import join_edges
from tests.support import square
from tests.viz.scenes import placed, segments, table


@pytest.mark.parametrize("seed", range(60))
def test_polylines_pass_along_each_edge_once(seed):
    rng = random.Random(seed)
    edges = [(rng.randrange(12), rng.randrange(12)) for _ in range(rng.randint(1, 30))]
    strokes = join_edges(np.arange(12.0).repeat(2).reshape(-1, 2), *np.array(edges).T)
    drawn = Counter(frozenset((a[0], b[0])) for a, b in segments(strokes))
    assert drawn == Counter(map(frozenset, edges))
    for (a, b), arc in zip(segments(strokes), strokes.arcs[~strokes.starts], strict=True):
        assert (a[0], b[0]) == edges[arc // 2][:: -1 if arc % 2 else 1]


def test_shuffled_path_becomes_one_polyline():
    order = np.random.default_rng(0).permutation(100)
    tail, head = np.random.default_rng(1).permutation(np.c_[order[:-1], order[1:]]).T
    assert join_edges(np.zeros((100, 2)), tail, head).starts.sum() == 1


def test_layers_hold_their_own_level_and_count_those_above():
    graph = placed(square(), a=(0, 0), b=(0, 1000), c=(1000, 1000), d=(1000, 0))
    edges = table(("a", "b", 7), ("b", "c", 1), ("c", "d", 1))
    scene = build_scene(graph, edges, {"a": 7, "b": 7, "d": 1}, None)
    top, bottom = scene.layers
    assert (top.level, top.caption) == (7, "2 terminals · 1 edge")
    assert (bottom.level, bottom.caption) == (1, "3 terminals · 3 edges")
    assert scene.vertices[["name", "level"]].values.tolist() == [
        ["a", 7],
        ["b", 7],
        ["d", 1],
        ["c", 0],
    ]
    assert sorted(*segments(top.strokes)) == list(map(tuple, scene.vertices[["x", "y"]].values[:2]))
    assert bottom.strokes.length == pytest.approx(2 * top.strokes.length)


def test_degrees_of_longitude_shrink_towards_the_pole():
    graph = nx.Graph([(0, 1), (0, 2)])
    nx.set_node_attributes(graph, {0: 10, 1: 10.02, 2: 10}, "longitude")
    nx.set_node_attributes(graph, {0: 60, 1: 60, 2: 60.01}, "latitude")
    north, east = build_scene(as_graph(graph), table((0, 1, 1), (0, 2, 2)), None, None).layers
    assert east.strokes.length == pytest.approx(north.strokes.length, rel=1e-3)


def test_vertex_without_coordinates_sits_between_its_neighbours_with_a_warning():
    graph = placed(nx.path_graph("abc"), a=(0, 0), c=(1000, 500))
    with pytest.warns(gs.SketchWarning, match="placed by guess.*'b'"):
        scene = build_scene(graph, table(("a", "b", 1)), dict.fromkeys("abc", 1), None)
    xy = scene.vertices[["x", "y"]].to_numpy()
    assert xy[1] == pytest.approx(xy[[0, 2]].mean(axis=0))
    assert scene.vertices["estimated"].tolist() == [False, True, False] and "guess" in scene.note


@pytest.mark.filterwarnings("error")
def test_guess_outside_the_sketch_needs_no_warning():
    graph = placed(nx.path_graph("abc"), a=(0, 0), b=(1000, 500))
    assert build_scene(graph, table(("a", "b", 1)), None, None).note == ""


def test_without_coordinates_only_the_sketch_shapes_the_picture():
    edges = table(*((v, v // 2, 1) for v in range(1, 20)))
    with pytest.warns(gs.SketchWarning, match="positions are made up"):
        alone, within = (
            build_scene(as_graph(graph), edges, None, None)
            for graph in (edges[["source", "target"]], nx.complete_graph(40))
        )
    assert alone.vertices.equals(within.vertices) and len(segments(within.background)) == 19
    assert within.scale is None and "not to scale" in within.note


def test_arcs_pair_up_only_along_the_same_line():
    graph = nx.DiGraph(["ab", "ba", "bc", "cb", "cd"])
    graph.edges["c", "b"]["geometry"] = "LINESTRING (800 0, 600 300, 400 0)"
    graph = placed(graph, a=(0, 0), b=(400, 0), c=(800, 0), d=(800, 400))
    edges = table(("a", "b", 2), ("b", "a", 1), ("b", "c", 1), ("c", "b", 1), ("c", "d", 1))
    arcs = build_scene(graph, edges, None, None, directed=True).arcs
    assert arcs["reverse_level"].tolist() == [1, 2, 0, 0, 0]
    assert arcs["heading"].to_numpy()[[0, 1, 2, 4]] == pytest.approx([1, -1, 1, 1j])


def test_component_without_coordinates_is_reported():
    graph = placed(nx.Graph(["ab", "bc", "yz"]), a=(0, 0), b=(500, 0), c=(500, 500))
    with pytest.warns(gs.SketchWarning, match="2 of the sketch's vertices"):
        scene = build_scene(graph, table(("a", "b", 1), ("y", "z", 1)), None, None)
    assert np.isfinite(scene.layers[0].strokes.points).all()


def test_sketch_of_another_graph_is_refused():
    with pytest.raises(gs.InputError, match="'q' is not in the graph"):
        build_scene(as_graph(square()), table(("a", "q", 1)), None, None)


def test_edge_follows_the_geometry_of_its_key_and_stays_in_the_frame():
    graph = nx.MultiGraph()
    graph.add_edge("a", "b", key=0)
    graph.add_edge("a", "b", key=1, geometry="LINESTRING (400 0, 200 900, 0 0)")
    graph = placed(graph, a=(0, 0), b=(400, 0))
    edges = table(("a", "b", 2), ("b", "a", 1)).assign(key=[0, 1])
    straight, bent = (layer.strokes for layer in build_scene(graph, edges, None, None).layers)
    assert bent.length / straight.length == pytest.approx(2 * np.hypot(200, 900) / 400)
    assert bent.points.min() > 0 and bent.points.max() < 1
