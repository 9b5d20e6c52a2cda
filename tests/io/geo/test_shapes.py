"""Heights, curves, the antimeridian, more of GDAL's formats, and places from several layers."""

import json
import math

import pandas as pd
import pytest

import gpusketch as gs
from tests.io.geo.support import GEOD, UTM, block, gpd, layer, shapely, sites
from tests.io.support import plain_sketch


@pytest.mark.parametrize("row", [0, 150])
def test_one_line_with_heights_is_as_flat_as_the_rest(tmp_path, row):
    shapes = [f"LINESTRING ({x} 0, {x + 5} 0, {x + 10} 0)" for x in range(0, 2000, 10)]
    shapes[row] = f"LINESTRING Z ({10 * row} 0 5, {10 * row + 10} 0 7)"
    lines = layer(*shapes, "LINESTRING (5 0, 5 30)")
    lines.to_file(tmp_path / "a.gpkg", geometry_type="Unknown")
    places = layer("POINT (6 30)", "POINT (1503 1)", "POINT (1503 -1)")
    for graph in lines, tmp_path / "a.gpkg", lines[:200].assign(u=range(200), v=range(1, 201)):
        result = plain_sketch(graph, places)
        assert result.cost == pytest.approx(1497 if result.graph.edge_count < 204 else 1528)
        result.write(tmp_path / "b.gpkg")


def test_curves_in_text_are_straightened(file):
    text = "name;wkt\na;LINESTRING (0 0, 1000 0)\nb;CIRCULARSTRING (1000 0, 1100 100, 1000 200)\n"
    assert plain_sketch(file(text), None).cost == pytest.approx(1000 + 100 * math.pi, abs=0.2)


def test_lines_over_the_antimeridian(tmp_path):
    shapes = [
        "LINESTRING (179.99 -16.8, -179.99 -16.8)",
        "LINESTRING (-179.99 -16.8, -179.98 -16.8)",
    ]
    lines = gpd.GeoSeries.from_wkt(shapes, crs="EPSG:4326")
    step = GEOD.inv(0, -16.8, 0.01, -16.8)[2]
    result = plain_sketch(lines, None)
    assert result.cost == pytest.approx(3 * step)
    result.write(path := tmp_path / "a.geojson")
    parts = gpd.read_file(path).explode().bounds
    assert len(parts) == 3 and (parts["maxx"] - parts["minx"]).max() < 0.011
    assert gs.load(path, lines).verify().ok
    places = pd.DataFrame({"lon": [179.995, -179.995], "lat": -16.8001})
    cut = gpd.GeoSeries(gpd.read_file(path).explode().geometry.to_numpy(), crs="EPSG:4326")
    for graph in lines, cut:
        assert plain_sketch(graph, places).cost == pytest.approx(step, rel=1e-4)


@pytest.mark.parametrize(
    "name", ["a.gml", "a.tab", "a.mif", "a.gpx", "a.geojsonl", "a.kmz", "folder"]
)
def test_other_formats_of_gdal(tmp_path, name):
    lines = block()[["street", "geometry"]].rename(columns={"street": "name"}).to_crs("EPSG:4326")
    drivers = {"a.kmz": "LIBKML", "a.geojsonl": "GeoJSONSeq", "folder": "ESRI Shapefile"}
    if name == "a.kmz" and "LIBKML" not in pytest.importorskip("pyogrio").list_drivers():
        pytest.skip("this GDAL cannot write a KMZ file")
    lines.to_file(tmp_path / name, driver=drivers.get(name))
    before = set(tmp_path.iterdir())
    assert gs.read_graph(tmp_path / name).edge_data["length"].sum() == pytest.approx(750, abs=1)
    assert set(tmp_path.iterdir()) == before


def test_esri_json(file):
    features = [{"attributes": {}, "geometry": {"paths": [[[5e5, 5e6], [5e5 + 70, 5e6]]]}}]
    about = {"geometryType": "esriGeometryPolyline", "spatialReference": {"wkid": 32632}}
    path = file(json.dumps({**about, "fields": [], "features": features}), "a.json")
    assert plain_sketch(path, None).cost == pytest.approx(70)


def test_ends_under_any_names_and_in_either_order():
    lines = layer(
        "LINESTRING (0 0, 100 0)",
        "LINESTRING (100 0, 300 0)",
        "LINESTRING (300 0, 700 0)",
        a=[1, 1, 1], b=[9, 8, 7], c=[*"xyz"], ziel=[0, 3, 1], klasse=[5, 5, 6], anfang=[2, 0, 3],
    ).rename(columns={"a": "lanes", "b": "width"})  # fmt: skip
    graph = gs.read_graph(lines, direction="none")
    assert plain_sketch(graph, gs.Pairs([(2, 0)]), directed=True).cost == pytest.approx(100)


def test_bare_ids_on_numbered_lines_are_questioned(file):
    with pytest.warns(gs.SketchWarning, match="numbered their ends"):
        plain_sketch(block(), file("node\n0\n2\n"))
    graph = gs.read_graph(block())
    assert plain_sketch(graph, gs.pick_terminals(graph, 2)).cost == pytest.approx(400)


@pytest.mark.parametrize(
    "column", [{"bridge": ["T", "F", "F"]}, {"other_tags": ['"tunnel"=>"yes"', None, None]}]
)
def test_a_place_prefers_a_street(column):
    lines = layer(
        "LINESTRING (0 0, 900 0)", "LINESTRING (0 0, 0 40)", "LINESTRING (0 40, 99 40)", **column
    )
    assert plain_sketch(lines, layer("POINT (90 5)", "POINT (80 41)")).cost == pytest.approx(10)
    with pytest.warns(gs.SketchWarning, match="no street is near 'terminal 1'"):
        assert plain_sketch(lines, layer("POINT (900 5)", "POINT (0 40)")).cost == pytest.approx(
            940
        )


def test_layers_in_two_systems_with_the_same_ids_are_both_served(tmp_path):
    layer("POINT (40 -10)", id=[1], kw=[9.5]).to_file(tmp_path / "a.gpkg")
    layer("POINT (390 5)", id=[1], floors=[2]).to_crs("EPSG:4326").to_file(tmp_path / "b.gpkg")
    result = plain_sketch(block(), [tmp_path / "a.gpkg", tmp_path / "b.gpkg"])
    assert result.cost == pytest.approx(350) and set(result.terminals) == {1, "1 (2)"}


@pytest.mark.parametrize("ending", ["gpkg", "graphml", "parquet"])
def test_terminals_keep_their_columns(tmp_path, ending):
    own = sites().assign(kw=[12.5, None], use=["=school", "mill"])
    plain_sketch(block(), own).write(path := tmp_path / f"a.{ending}")
    tables = [gs.load(path, block()).to_geopandas("terminals")]
    if ending == "gpkg":
        tables.append(gpd.read_file(path, layer="terminals"))
    if ending == "graphml":
        tables.append(pd.DataFrame(gs.read_graph(path).node_data).dropna(subset="use"))
    for table in tables:
        assert table.set_index("name")["use"].to_dict() == {"School": "=school", "Mill": "mill"}
        assert table["kw"].dropna().tolist() == [12.5]


@pytest.mark.parametrize("form", ["columns", "lines"])
def test_pairs_of_places_keep_their_direction(form):
    trips = layer("LINESTRING (40 -10, 390 5)")
    if form == "columns":
        (x, y), (to_x, to_y) = shapely.get_coordinates(trips.geometry)
        trips = pd.DataFrame({"to_x": [to_x], "to_y": to_y, "from_x": x, "from_y": y})
    graph = gs.read_graph(block(), direction="none", crs=UTM)
    assert plain_sketch(graph, gs.Pairs(trips), directed=True).cost == pytest.approx(350)


def test_the_layers_of_a_drawing_are_named(tmp_path):
    lines = block()[["geometry"]].assign(Layer=["roads", "roads", "roads", "hedges"])
    lines.to_file(path := tmp_path / "a.dxf")
    with pytest.warns(gs.SketchWarning, match="'hedges', 'roads'.*--where Layer="):
        gs.read_graph(path)
    assert plain_sketch(gs.read_graph(path, where="Layer=roads"), None).cost == pytest.approx(500)


def test_topojson(file):
    lines = {"type": "GeometryCollection", "geometries": [{"type": "LineString", "arcs": [0]}]}
    topology = {"type": "Topology", "objects": {"roads": lines}, "arcs": [[[500, 0], [1200, 0]]]}
    assert plain_sketch(file(json.dumps(topology), "a.json"), None).cost == 700


def test_nested_columns_name_no_places():
    places = sites()[["geometry"]].assign(names=[{"en": "School"}, ["Mill"]], id=[7, 8])
    assert set(plain_sketch(block(), places).terminals) == {7, 8}
