"""Lines without vertex ids: where they meet, how long they are, and the files that hold them."""

import warnings
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpusketch as gs
from gpusketch.io.reading import reading_of
from tests.io.geo.support import GEOD, UTM, block, gpd, layer, shapely
from tests.io.support import plain_sketch, rows_of
from tests.support import data_file


def lengths(graph):
    return sorted(length for *_, length in rows_of(graph))


def zipped_shapefile(frame, path):
    frame.to_file(path.with_name("roads.shp"))
    with zipfile.ZipFile(path, "w") as archive:
        for part in path.parent.glob("roads.*"):
            archive.write(part, f"data/{part.name}")


WRITERS = {
    **dict.fromkeys(["a.gpkg", "a.shp", "a.geojson", "a.fgb"], gpd.GeoDataFrame.to_file),
    "a.zip": zipped_shapefile,
    "a.parquet": lambda frame, path: frame.to_parquet(path, write_covering_bbox=True),
    "arrow.parquet": lambda frame, path: frame.to_parquet(path, geometry_encoding="geoarrow"),
    "a.csv": lambda frame, path: frame.to_csv(path, index=False),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_network(tmp_path, name):
    WRITERS[name](block(), tmp_path / name)
    graph = gs.read_graph(tmp_path / name, crs=UTM if name == "a.csv" else None)
    assert lengths(graph) == [50, 50, 100, 100, 200, 250]
    assert sorted(rows_of(graph)) == sorted(rows_of(gs.read_graph(block())))
    assert (graph.vertex_count, graph.attributes["crs"]) == (6, UTM)
    assert sorted(graph.edge_data["street"]) == ["Bow", "East", "High", "High", "High", "West"]


@pytest.mark.parametrize(
    "crs", ["EPSG:4326", "EPSG:4258", "EPSG:3857", "EPSG:3035", "+proj=utm +zone=32 +units=ft"]
)
def test_lengths_are_metres_in_any_system(crs):
    expected = sum(map(GEOD.geometry_length, block().to_crs(4326).geometry))
    tolerance = 1e-7 if crs[5:] in ("4326", "4258", "3857") else 2e-3
    assert sum(lengths(gs.read_graph(block().to_crs(crs)))) == pytest.approx(
        expected, rel=tolerance
    )


def test_a_line_takes_the_short_way_across_the_date_line():
    line = shapely.LineString([(179, 10), (-179, 12)])
    graph = gs.read_graph(gpd.GeoSeries([line], crs=4326))
    assert lengths(graph) == pytest.approx([GEOD.geometry_length(line)])


def test_a_bridge_only_crosses_but_a_line_that_ends_on_another_meets_it():
    lines = layer(
        "LINESTRING (0 0, 90 30)",
        "LINESTRING (30 10, 30 50)",
        "MULTILINESTRING ((60 -10, 60 50), (60 50, 60 50, 70 50))",
    )
    with pytest.warns(gs.SketchWarning, match="2 pieces.*--crossings"):
        assert gs.read_graph(lines).edge_count == 5
    assert gs.read_graph(lines, crossings=True).edge_count == 7
    assert gs.read_graph(lines, component="largest").edge_count == 3


@pytest.mark.parametrize("seed", range(3))
def test_crossings_agree_with_shapely(seed):
    lines = shapely.linestrings(np.random.default_rng(seed).uniform(0, 900, (25, 2, 2)))
    lines = layer(*shapely.to_wkt(lines))
    expected = shapely.length(shapely.get_parts(shapely.node(lines.union_all())))
    with warnings.catch_warnings(action="ignore"):  # of lines that cross no other
        graph = gs.read_graph(lines, crossings=True)
    assert lengths(graph) == pytest.approx(sorted(expected))


@pytest.mark.parametrize("crs", [UTM, 4326])
def test_the_tolerance_that_is_offered_joins_the_pieces(crs):
    lines = layer(
        "LINESTRING (0 0, 100 0)",
        "LINESTRING (100.3 0, 200 0)",
        "LINESTRING (50 1.95, 50 80)",
        "LINESTRING (150 -0.1, 150 80)",
    ).to_crs(crs)
    with pytest.warns(gs.SketchWarning, match=r"4 pieces.*--snap 2\), would join them all"):
        gs.read_graph(lines)
    with pytest.warns(gs.SketchWarning, match="2 pieces"):
        gs.read_graph(lines, snap=1.9)
    assert lengths(gs.read_graph(lines, snap=2)) == pytest.approx([50] * 4 + [80] * 2, abs=0.4)


def test_snapping_leaves_short_lines_their_length():
    steps = [f"LINESTRING ({x} 0, {x + 1} 0)" for x in range(20)]
    assert lengths(gs.read_graph(layer(*steps), snap=5)) == [1] * 20


def test_a_cut_line_shares_out_its_weight():
    ends, lines = [0, 5], block()
    assert plain_sketch(lines, ends, cost="price").cost == 800
    assert plain_sketch(lines, ends, weight=lines["price"] / 2).cost == 400
    assert plain_sketch(lines, ends, strength="price").cost == pytest.approx(1 / 800)
    given = lines.assign(Length=[4, 9, 9, 9])
    assert plain_sketch(given, ends).cost == 4
    assert plain_sketch(given, ends, weight=lambda u, v, data: data["Length"]).cost == 4
    assert plain_sketch(given, ends, weight="geodesic").cost == 400


def test_columns_are_ends_only_if_the_lines_bear_them_out(tmp_path):
    lines = layer("LINESTRING (0 0, 3 0)", "LINESTRING (3 4, 3 0)", "LINESTRING (3 4, 9 12)")
    for columns in (
        {"from": list("abc"), "to": list("bcd")},
        {"here": list("abc"), "there": list("bcd")},
    ):
        lines.assign(**columns).to_file(tmp_path / "ids.geojson")
        assert rows_of(gs.read_graph(tmp_path / "ids.geojson")) == [
            ("a", "b", 3),
            ("b", "c", 4),
            ("c", "d", 10),
        ]
    for columns in (
        {"from_street": ["Elm", "Elm", "Oak"], "to_street": ["Oak", "Oak", "Elm"]},
        {"from_addr": [1, 11, 21], "to_addr": [9, 19, 29]},
        {"county": ["North"] * 3, "surface": ["paved"] * 3},
    ):
        assert rows_of(gs.read_graph(lines.assign(**columns))) == [(0, 1, 3), (2, 1, 4), (2, 3, 10)]


def test_layers_are_chosen_by_their_shapes_or_by_name(tmp_path):
    path = tmp_path / "town.gpkg"
    layer("POINT (0 0)").to_file(path, layer="stops")
    block().to_file(path, layer="roads")
    assert gs.read_graph(path).edge_count == 6
    block()[:1].to_file(path, layer="rails")
    with pytest.raises(gs.InputError, match=r"'roads'.*'rails'.*--layer"):
        gs.read_graph(path)
    assert gs.read_graph(path, layer="rails").edge_count == 1
    with pytest.raises(gs.InputError, match="holds points"):
        gs.read_graph(path, layer="stops")


def test_doubts_about_the_coordinates_are_announced():
    with pytest.warns(gs.SketchWarning, match="no coordinate system"):
        assert lengths(gs.read_graph(pd.DataFrame({"wkt": ["LINESTRING (0 0, 3 4)"]}))) == [5]
    with pytest.warns(gs.SketchWarning, match="should be in degrees"):
        assert sum(lengths(gs.read_graph(block().set_crs(4326, allow_override=True)))) == 750
    with pytest.warns(gs.SketchWarning, match="1 of the 2 features have no line"):
        gs.read_graph(layer("LINESTRING (0 0, 3 4)", None))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"snap": -1}, "at least 0"),
        ({"crs": "flat"}, "no coordinate system"),
        ({"network": "bike"}, "no meaning"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(gs.InputError, match=message):
        gs.read_graph(block(), **options)


@pytest.mark.parametrize("name", ["a.gpkg", "a.fgb", "a.shp"])
def test_a_file_that_is_cut_off_is_refused(tmp_path, name):
    block().to_file(path := tmp_path / name)
    path.write_bytes(path.read_bytes()[: -40 if name != "a.gpkg" else 5000])
    with pytest.raises(gs.InputError, match=name):
        gs.read_graph(path)


def test_without_the_extra_the_error_names_it(tmp_path, monkeypatch):
    lines = block()
    lines.to_file(tmp_path / "a.gpkg")
    lines.to_file(tmp_path / "a.geojson")
    named = layer("LINESTRING (0 0, 1 1, 3 0)", u=[1], v=[2], km=[7]).to_crs(4326)
    named.to_file(tmp_path / "ids.geojson")
    monkeypatch.setattr("gpusketch.io.geo.find_spec", lambda name: None)
    for name, kind in ("a.gpkg", "GeoPackage"), ("a.geojson", "lines"):
        with pytest.raises(gs.InputError, match=rf"{kind}.*geo extra: pip install geopandas"):
            gs.read_graph(tmp_path / name)
    plain_sketch(tmp_path / "ids.geojson", None).write(tmp_path / "out.geojson")
    assert gpd.read_file(tmp_path / "out.geojson").geom_equals_exact(named, 1e-9).all()


def test_geodesic_weights_and_the_warning_of_hops():
    graph = nx.Graph([("AMS", "OSL")])
    graph.add_nodes_from(
        [("AMS", {"lon": 4.76, "lat": 52.31}), ("OSL", {"lon": 11.1, "lat": 60.19})]
    )
    expected = GEOD.inv(4.76, 52.31, 11.1, 60.19)[2]
    assert plain_sketch(graph, None, weight="geodesic").cost == pytest.approx(expected)
    assert len(gs.pick_terminals(graph, 2, weight="geodesic")) == 2
    with pytest.warns(gs.SketchWarning, match="counts 1.*geodesic"):
        assert plain_sketch(graph, None).cost == 1
    graph.add_edge("OSL", "BGO")
    with pytest.warns(gs.SketchWarning, match="'OSL' - 'BGO', is left out"):
        assert plain_sketch(graph, ["AMS", "OSL"], weight="geodesic").graph.edge_count == 1


def test_a_layer_of_points_places_the_vertices(tmp_path):
    points = layer("POINT (0 0)", "POINT (300 400)", node=[1, 2])
    points.to_file(tmp_path / "nodes.gpkg")
    for coords in (points, tmp_path / "nodes.gpkg"):
        graph = gs.read_graph(pd.DataFrame({"u": [1], "v": [2]}), coords=coords)
        assert plain_sketch(graph, None, weight="geodesic").cost == pytest.approx(500, rel=1e-3)


def test_real_layers():
    streets = gs.read_graph(data_file("gis/heide_streets.geojson"))
    assert (streets.vertex_count, streets.edge_count) == (22, 25)
    pipes = gs.read_graph(data_file("gis/dhnx_pipes.geojson"))
    assert (pipes.vertex_count, pipes.edge_count) == (323, 333)
    assert reading_of(pipes).ends == ("from_node", "to_node")
