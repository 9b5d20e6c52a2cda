"""OpenStreetMap extracts."""

import gzip
import json

import networkx as nx
import pandas as pd
import pytest
from click.testing import CliRunner

import gpusketch as gs
from gpusketch.cli import cli
from gpusketch.io.reading import reading_of
from tests.io.geo.support import GEOD
from tests.support import data_file

osmium = pytest.importorskip("osmium")
pyogrio = pytest.importorskip("pyogrio")

CREDIT = "© OpenStreetMap contributors"
STEP = GEOD.inv(9, 45, 9.001, 45)[2]


def extract(*ways, count=6):
    """Return nodes in a row from west to east, and ways given as their nodes and tags."""
    lines = [f'<node id="{n}" lon="{9 + n / 1000}" lat="45"/>' for n in range(1, count + 1)]
    for number, (nodes, tags) in enumerate(ways, start=1):
        parts = [f'<nd ref="{node}"/>' for node in nodes]
        parts += ['<tag k="{}" v="{}"/>'.format(*tag.split("=")) for tag in tags.split(",")]
        lines.append(f'<way id="{number}">{"".join(parts)}</way>')
    return '<?xml version="1.0"?>\n<osm version="0.6">\n' + "\n".join(lines) + "\n</osm>\n"


def arcs(graph):
    rows = zip(
        graph.labels[graph.source],
        graph.labels[graph.target],
        graph.edge_data["oneway"],
        strict=True,
    )
    return {arc for u, v, one_way in rows for arc in [(u, v), (v, u)][: 2 - one_way]}


BOTH, FORTH, BACK, NONE = {(1, 2), (2, 1)}, {(1, 2)}, {(2, 1)}, set()


@pytest.mark.parametrize(
    ("tags", "drive", "bike", "walk"),
    [
        ("highway=residential", BOTH, BOTH, BOTH),
        ("highway=residential,oneway=yes", FORTH, FORTH, BOTH),
        ("highway=residential,oneway=-1", BACK, BACK, BOTH),
        ("highway=residential,oneway=yes,oneway:bicycle=no", FORTH, BOTH, BOTH),
        ("highway=primary,junction=roundabout", FORTH, FORTH, BOTH),
        ("highway=motorway", FORTH, NONE, NONE),
        ("highway=motorway,oneway=no", BOTH, NONE, NONE),
        ("highway=primary,access=psv", NONE, NONE, NONE),
        ("highway=primary,motor_vehicle=bus;delivery", NONE, BOTH, BOTH),
        ("highway=primary,access=permit,bicycle=yes", NONE, BOTH, NONE),
        ("highway=primary,access=destination", BOTH, BOTH, BOTH),
        ("highway=primary,oneway:motor_vehicle=yes", FORTH, BOTH, BOTH),
        ("highway=primary,vehicle:backward=no", FORTH, FORTH, BOTH),
        ("highway=primary,vehicle:forward=no,bicycle=yes", BACK, BOTH, BOTH),
        ("highway=primary,oneway=reversible", NONE, NONE, BOTH),
        ("highway=primary,oneway=alternating", BOTH, BOTH, BOTH),
        ("highway=footway", NONE, NONE, BOTH),
        ("highway=footway,bicycle=yes", NONE, BOTH, BOTH),
        ("highway=cycleway", NONE, BOTH, NONE),
        ("highway=tertiary,access=no,foot=yes", NONE, NONE, BOTH),
        ("highway=tertiary,access=private,motor_vehicle=yes", BOTH, NONE, NONE),
        ("highway=pedestrian,area=yes", NONE, NONE, NONE),
        ("highway=construction", NONE, NONE, NONE),
        ("waterway=river", NONE, NONE, NONE),
    ],
)
def test_who_may_go_which_way(file, tags, drive, bike, walk):
    path = file(extract(([1, 2], tags), ([5, 6], "highway=residential")))
    for network, expected in ("drive", drive), ("bike", bike), ("walk", walk):
        assert arcs(gs.read_graph(path, network=network)) - {(5, 6), (6, 5)} == expected


@pytest.mark.parametrize(
    ("limit", "speed"),
    [("50", 50), ("30 mph", 48.28032), ("70;40", 40), ("DE:urban", 50), ("signals", 30), ("0", 30)],
)
def test_travel_times_follow_the_speed_limit(file, limit, speed):
    graph = gs.read_graph(file(extract(([1, 2, 3], f"highway=residential,maxspeed={limit}"))))
    assert graph.edge_data["length"] == pytest.approx([2 * STEP])
    assert graph.edge_data["travel_time"] == pytest.approx([2 * STEP / (speed / 3.6)])


def test_ways_are_cut_at_junctions_in_every_form_of_the_file(file, tmp_path):
    text = extract(([1, 2, 3, 4], "highway=primary"), ([3, 5], "highway=primary,oneway=yes"))
    with osmium.SimpleWriter(tmp_path / "town.osm.pbf") as writer:
        for item in osmium.FileProcessor(file(text, "town.osm")):
            writer.add(item)
    top, nodes, ways = text.split("\n")[:2], text.split("\n")[2:8], text.split("\n")[8:10]
    ways_first = "\n".join([*top, *ways, *nodes[::-1], "</osm>"])
    for path in (
        tmp_path / "town.osm.pbf",
        file(gzip.compress(text.encode())),
        file(ways_first, "b"),
    ):
        assert arcs(gs.read_graph(path)) == {(1, 3), (3, 1), (3, 4), (4, 3), (3, 5)}
    edited = text.replace('id="5"', 'id="-5"').replace('ref="5"', 'ref="-5"')
    assert (3, -5) in arcs(gs.read_graph(file(edited)))


def test_a_way_that_leaves_the_extract_is_not_bridged(file):
    with pytest.warns(gs.SketchWarning, match="lacks nodes of 1 way, which ends"):
        graph = gs.read_graph(file(extract(([1, 2, 99, 3, 4], "highway=primary,oneway=yes"))))
    assert arcs(graph) == {(1, 2), (3, 4)}


def test_faults_are_named(file):
    with pytest.raises(gs.InputError, match="no ways of the drive network"):
        gs.read_graph(file(extract(([1, 2], "highway=footway"))))
    with pytest.raises(gs.InputError, match="cut off"):
        gs.read_graph(file(extract(([1, 2], "highway=primary"))[:-20]))


def test_distances_in_andorra_agree_with_the_graph_that_osmnx_saved():
    graph = gs.read_graph(data_file("osm/andorra.osm.pbf"), network="bike")
    ours = nx.MultiGraph()
    ends = graph.labels[graph.source], graph.labels[graph.target]
    ours.add_weighted_edges_from(zip(*ends, graph.edge_data["length"], strict=True))
    saved = nx.read_graphml(data_file("roads/andorra.graphml"), node_type=int)
    ratios = [
        min(edge["weight"] for edge in ours[u][v].values()) / float(length)
        for u, v, length in saved.edges(data="length")
        if u != v and ours.has_edge(u, v) and saved.number_of_edges(u, v) == 1
    ]
    # OSMnx measures on a sphere, which is up to 0.3% off here.
    assert len(ratios) > 1000
    assert sum(abs(ratio - 1) < 0.004 for ratio in ratios) > 0.98 * len(ratios)


def test_a_crescent_drawn_the_other_way_leaves_the_street_two_way(file):
    path = file(extract(([1, 2], "highway=primary"), ([2, 5, 1], "highway=primary")))
    closure = gs.metric_closure(path, [1, 2], directed=True)
    assert closure["distance"].tolist() == pytest.approx([STEP, STEP])


def test_every_command_credits_the_extract(file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file(extract(([1, 2, 3], "highway=primary")), "town.osm")
    for line, is_credited in (
        ("build town.osm --steiner -o town.parquet", True),
        ("plot town.osm town.parquet", True),
        ("plot town.osm town.parquet --credit=", False),
        ("plot town.osm town.parquet --credit=Mine", False),
    ):
        assert CliRunner().invoke(cli, [*line.split(), "-o", "map.html"]).exit_code == 0
        assert (CREDIT in (tmp_path / "map.html").read_text("utf-8")) == is_credited


@pytest.mark.parametrize("terminals", [[1, 3], pd.DataFrame({"lon": [9.001, 9.0025], "lat": 45.0})])
def test_a_result_credits_the_extract(file, tmp_path, terminals):
    pytest.importorskip("matplotlib")
    result = gs.sketch(file(extract(([1, 2, 3], "highway=primary"))), terminals, gs.SteinerTree())
    result.write(tmp_path / "map.html")
    assert CREDIT in (tmp_path / "map.html").read_text("utf-8")
    assert result.plot(tmp_path / "map.svg").findobj(lambda x: CREDIT in str(x))


@pytest.mark.parametrize("ending", ["gpkg", "fgb", "geojson"])
def test_a_gis_file_credits_the_extract_and_reads_back(file, tmp_path, ending):
    town, path = file(extract(([1, 2, 3], "highway=primary"))), tmp_path / f"town.{ending}"
    gs.sketch(town, [1, 3], gs.SteinerTree()).write(path)
    if ending == "geojson":
        found = [json.loads(path.read_text("utf-8"))]
    else:
        layers = pyogrio.list_layers(path)[:, 0]
        found = [pyogrio.read_info(path, layer=name)["layer_metadata"] for name in layers]
    assert {about["attribution"] for about in found} == {CREDIT}
    assert gs.verify(town, [1, 3], gs.SteinerTree(), path).ok


def test_the_notes_count_the_pieces(file):
    first, second = ([1, 2, 3], "highway=primary"), ([5, 6], "highway=primary")
    assert "has 1 connected piece;" in reading_of(gs.read_graph(file(extract(first)))).notes[0]
    notes = reading_of(gs.read_graph(file(extract(first, second)), component="largest")).notes
    assert "has 2 separate pieces;" in notes[0] and "1 edge in 1 piece that does not" in notes[1]
