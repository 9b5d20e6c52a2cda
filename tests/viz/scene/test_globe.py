"""Lines on the globe, and lengths on the ground."""

import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpusketch as gs
from gpusketch.io.graphs import as_graph
from gpusketch.viz.scene.layers import build_scene
from tests.viz.scenes import placed, segments, table

TOKYO, SEATTLE, LONDON = (139.78, 35.55), (-122.31, 47.45), (-0.46, 51.47)


def ring(*places, crs=None, as_coords=False, **options):
    """Return the scene of a cycle through the places."""
    graph = nx.cycle_graph(len(places))
    coords = dict(enumerate(places))
    if not as_coords:
        graph.graph["crs"], coords = crs, None
        nx.set_node_attributes(graph, dict(enumerate(places)), "pos")
    edges = table(*((u, v, 1) for u, v in graph.edges))
    return build_scene(as_graph(graph), edges, dict.fromkeys(graph, 1), coords, **options)


def on_ground(scene):
    """Return the length of the scene's lines, by its scale."""
    ends = np.array(segments(scene.layers[0].strokes))
    heights = np.linspace(0, scene.height, len(scene.scale.lengths))
    scale = np.interp(ends[:, :, 1].mean(axis=1), heights, scene.scale.lengths)
    return (np.hypot(*(ends[:, 1] - ends[:, 0]).T) * scale).sum(), scene.scale.units[0][0]


def test_line_over_the_pacific_is_whole_and_bows_north():
    scene = ring(TOKYO, SEATTLE, unit="degrees")
    (tokyo, seattle), line = scene.vertices[["x", "y"]].to_numpy(), scene.layers[0].strokes
    assert tokyo[0] < seattle[0] and line.starts.sum() == 1
    assert line.points[:, 1].max() > seattle[1]


def test_line_round_the_world_leaves_at_one_side_and_returns_at_the_other():
    line = ring(TOKYO, SEATTLE, LONDON, unit="degrees").layers[0].strokes
    west, east = line.points[line.points[:, 0].argsort()[[0, -1]]]
    assert west[1] == east[1] and east[0] - west[0] > 0.9
    assert line.steps.max() < 0.02 and line.new_edge.sum() == 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("places", [[(0, 0), (180, 0)], [(0, 90), (0, -90)], [(-180, 5), (180, 5)]])
def test_antipodes_poles_and_the_date_line_stay_in_the_frame(places):
    scene = ring(*places, unit="degrees", directed=True)
    points = scene.layers[0].strokes.points
    assert ((points >= 0) & (points <= (scene.width, scene.height))).all()


def test_bare_pairs_that_span_the_world_are_taken_for_degrees_with_a_warning():
    with pytest.warns(gs.SketchWarning, match="look like longitude and latitude"):
        scene = ring(TOKYO, SEATTLE, as_coords=True)
    assert scene.vertices["x"].is_monotonic_increasing and scene.scale is None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("places", "unit"), [([TOKYO, SEATTLE], "plane"), ([(140, 35), (-122, 47)], "auto")]
)
def test_plane_has_straight_lines_and_claims_no_unit(places, unit):
    scene = ring(*places, as_coords=True, unit=unit)
    assert on_ground(scene) == (pytest.approx(np.hypot(*np.subtract(*places))), "units")


def test_degrees_out_of_range_are_refused():
    with pytest.raises(gs.InputError, match=r"y latitude.*139\.78"):
        ring(TOKYO[::-1], SEATTLE[::-1], unit="degrees")


@pytest.mark.parametrize(
    ("places", "metres"),
    [([(2.55, 49.01), LONDON], 347_000), ([(179.5, 0), (-179.5, 0)], 111_320)],
    ids=["Paris to London", "a degree of the equator"],
)
def test_scale_in_degrees_gives_known_distances(places, metres):
    assert on_ground(ring(*places, crs="EPSG:4326")) == (pytest.approx(metres, rel=0.01), "m")


@pytest.mark.parametrize(
    ("crs", "start", "length", "unit"),
    [
        ("EPSG:32631", (500_000, 4_700_000), 1000, "m"),
        ("EPSG:2263", (990_000, 200_000), 1000, "ft"),
        ("EPSG:3857", (0, 8_399_738), 500, "m"),  # at 60° north
        ("no such system", (0, 0), 1000, "units"),
    ],
)
def test_scale_of_a_projection_is_that_on_the_ground(crs, start, length, unit):
    pytest.importorskip("pyproj")
    scene = ring(start, (start[0] + 1000, start[1]), crs=crs)
    assert on_ground(scene) == (pytest.approx(length, rel=0.01), unit)


def test_without_pyproj_a_projection_has_no_known_unit(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    assert on_ground(ring((0, 0), (1000, 0), crs="EPSG:2263"))[1] == "units"


def test_crs_of_the_graph_says_nothing_of_other_coordinates():
    graph = placed(nx.Graph(["ab"], crs="EPSG:32631"), a=(0, 0), b=(5, 0))
    coords = pd.DataFrame({"vertex": ["a", "b"], "x": [0, 700], "y": [0, 0]})
    scene = build_scene(graph, table(("a", "b", 1)), None, coords)
    assert on_ground(scene) == (pytest.approx(700), "units")
