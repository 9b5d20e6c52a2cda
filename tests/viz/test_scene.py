import random
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.spatial import procrustes

import gpusketch as gs
from gpusketch.generators import road_network
from gpusketch.io.graphs import as_graph
from gpusketch.viz.layout import compute_layout
from gpusketch.viz.scene import build_scene
from gpusketch.viz.strokes import join_edges
from tests.support import square


def segments(strokes):
    points = [tuple(point) for point in strokes.points.tolist()]
    return [(points[i - 1], points[i]) for i in np.flatnonzero(~strokes.starts)]


def table(*rows):
    return pd.DataFrame(rows, columns=["source", "target", "level"])


def placed(graph, **places):
    for vertex, (x, y) in places.items():
        graph.add_node(vertex, x=x, y=y)
    return as_graph(graph)


@pytest.mark.parametrize("seed", range(60))
def test_polylines_pass_along_each_edge_once(seed):
    rng = random.Random(seed)
    edges = [(rng.randrange(12), rng.randrange(12)) for _ in range(rng.randint(1, 30))]
    strokes = join_edges(np.arange(12.0).repeat(2).reshape(-1, 2), *np.array(edges).T)
    drawn = Counter(frozenset((a[0], b[0])) for a, b in segments(strokes))
    assert drawn == Counter(map(frozenset, edges))


def test_shuffled_path_becomes_one_polyline():
    order = np.random.default_rng(0).permutation(100)
    tail, head = np.random.default_rng(1).permutation(np.c_[order[:-1], order[1:]]).T
    assert join_edges(np.zeros((100, 2)), tail, head).starts.sum() == 1


def test_layout_recovers_the_shape_of_a_road_network():
    roads = road_network(2000)
    true = np.column_stack([roads.node_data["x"], roads.node_data["y"]])
    assert procrustes(true, compute_layout(roads))[2] < 0.1  # a random layout gives 1


@pytest.mark.parametrize(
    "graph",
    [
        nx.empty_graph(1),
        nx.path_graph(2),
        nx.path_graph(9),
        nx.star_graph(30),
        nx.complete_graph(6),
    ],
    ids=["point", "edge", "path", "star", "clique"],
)
def test_layout_gives_each_vertex_its_own_place(graph):
    xy = compute_layout(as_graph(graph))
    assert np.isfinite(xy).all() and len(np.unique(xy.round(2), axis=0)) == len(graph)


def test_layout_keeps_components_apart():
    graph = nx.disjoint_union_all([nx.cycle_graph(size) for size in (40, 12, 5, 5, 3, 1, 1)])
    xy = compute_layout(as_graph(graph))
    parts = [xy[sorted(part)] for part in nx.connected_components(graph)]
    for index, one in enumerate(parts):
        for other in parts[:index]:
            assert (one.min(0) > other.max(0)).any() or (one.max(0) < other.min(0)).any()


def test_layers_hold_their_own_level_and_count_those_above():
    graph = placed(square(), a=(0, 0), b=(0, 1000), c=(1000, 1000), d=(1000, 0))
    edges = table(("a", "b", 7), ("b", "c", 1), ("c", "d", 1))
    top, bottom = build_scene(graph, edges, {"a": 7, "b": 7, "d": 1}, None).layers
    assert (top.level, top.names, top.caption) == (7, ["a", "b"], "2 terminals · 1 edge")
    assert (bottom.level, bottom.names, bottom.caption) == (1, ["d"], "3 terminals · 3 edges")
    assert sorted(*segments(top.strokes)) == [tuple(point) for point in top.terminals.tolist()]
    assert bottom.strokes.length == pytest.approx(2 * top.strokes.length)


def test_degrees_of_longitude_shrink_towards_the_pole():
    graph = nx.Graph([(0, 1), (0, 2)])
    nx.set_node_attributes(graph, {0: 10, 1: 10.02, 2: 10}, "longitude")
    nx.set_node_attributes(graph, {0: 60, 1: 60, 2: 60.01}, "latitude")
    north, east = build_scene(as_graph(graph), table((0, 1, 1), (0, 2, 2)), None, None).layers
    assert east.strokes.length == pytest.approx(north.strokes.length, rel=1e-3)


def test_vertex_without_coordinates_sits_between_its_neighbours():
    graph = placed(nx.path_graph("abc"), a=(0, 0), c=(1000, 500))
    (layer,) = build_scene(graph, table(("a", "b", 1)), dict.fromkeys("abc", 1), None).layers
    assert layer.terminals[1] == pytest.approx(layer.terminals[[0, 2]].mean(axis=0))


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
