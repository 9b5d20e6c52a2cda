"""GeoDataFrames, GIS files and map tiles."""

import json
import shlex

import pytest
from click.testing import CliRunner

import gpusketch as gs
from gpusketch.cli import cli
from tests.io.geo.support import UTM, block, gpd, layer, sites
from tests.io.support import plain_sketch

pyogrio = pytest.importorskip("pyogrio")


@pytest.fixture
def result():
    lines = block().assign(level="ground", cost=[1, 2, 3, 4], fid=7, tags=[[1], None, "a", 2])
    points = layer(
        "POINT (40 -10)",
        "POINT (310 30)",
        "POINT (200 130)",
        name=["=School", "Mill", "Inn"],
        level=[2, 2, 1],
    )
    return plain_sketch(lines, points), lines


def test_frames_have_the_system_and_the_attributes_of_the_input(result):
    edges, terminals = result[0].to_geopandas(), result[0].to_geopandas("terminals")
    assert edges.crs == terminals.crs == UTM
    assert edges.length.tolist() == pytest.approx(edges["weight"].tolist())
    assert set(edges["input_level"]) == {"ground"} and set(edges["level"]) == {1, 2}
    assert set(edges[edges["level"] == 2]["street"]) == {"High", "East"}
    assert dict(zip(terminals["vertex"], terminals["level"], strict=True)) == result[0].terminals


@pytest.mark.parametrize("ending", ["gpkg", "fgb", "geojson", "parquet", "graphml"])
def test_a_saved_sketch_verifies_against_the_lines_alone(result, tmp_path, ending):
    sketch, lines = result
    sketch.write(path := tmp_path / f"out.{ending}")
    saved = gs.read_sketch(path, graph=lines)
    assert list(saved.columns) == ["source", "target", "level", "weight"]
    assert saved.attrs["terminals"] == sketch.terminals
    assert gs.verify(lines, saved.attrs["terminals"], gs.Preserver(), path).ok
    assert not gs.verify(lines, saved.attrs["terminals"], gs.Preserver(), saved[1:]).ok
    if ending in ("gpkg", "fgb", "geojson"):
        found = gpd.read_file(path, layer="edges" if ending == "gpkg" else None)
        assert found.crs == ("EPSG:4326" if ending == "geojson" else UTM)
        assert found.to_crs(UTM).length.tolist() == pytest.approx(found["weight"].tolist())


@pytest.mark.parametrize("ending", ["gpkg", "fgb", "pmtiles"])
def test_a_sketch_of_one_terminal_has_no_edges(tmp_path, ending):
    plain_sketch(block(), sites()[:1]).write(path := tmp_path / f"out.{ending}")
    if ending == "pmtiles":
        assert len(gpd.read_file(path, layer="terminals")) == 1
    else:
        assert gs.read_sketch(path).attrs["terminals"] == {"School": 2}


def test_each_level_appears_from_its_own_zoom(result, tmp_path):
    def levels(name, zoom):
        return set(gpd.read_file(path, layer=name, ZOOM_LEVEL=zoom)["level"])

    result[0].write(path := tmp_path / "out.pmtiles", zooms=[15, 12])
    assert [x[0] for x in pyogrio.list_layers(path)] == ["edges", "terminals"]
    assert levels("edges", 14) == levels("terminals", 12) == {2}
    assert levels("edges", 15) == levels("terminals", 15) == {1, 2}
    whole = gpd.read_file(path, layer="edges", ZOOM_LEVEL=15).to_crs(UTM)
    assert whole.length.sum() == pytest.approx(result[0].edges["weight"].sum(), rel=0.01)
    result[0].write(path)
    assert (levels("terminals", 0), levels("edges", 15)) == ({2}, {1, 2})
    with pytest.raises(gs.InputError, match="--zooms"):
        result[0].write(path, zooms=[3, 9])


def test_the_command_remembers_how_the_lines_were_read(tmp_path, monkeypatch):
    def run(line):
        outcome = CliRunner().invoke(cli, shlex.split(line), catch_exceptions=False)
        assert outcome.exit_code == 0, outcome.output
        return outcome.stdout

    monkeypatch.chdir(tmp_path)
    layer("LINESTRING (0 0, 100 0)", "LINESTRING (101 0, 400 0)").to_file("streets.gpkg")
    sites().to_file("sites.fgb")
    built = run(
        "build streets.gpkg -t sites.fgb --snap 2 --steiner -o net.gpkg --save-terminals t.csv"
        " --json"
    )
    assert json.loads(built)["cost"] == 270
    assert [x[0] for x in pyogrio.list_layers("net.gpkg")] == ["edges", "terminals"]
    for terminals in ("", "-t sites.fgb", "-t t.csv"):
        assert " valid" in run(f"verify streets.gpkg net.gpkg --steiner {terminals}")
    assert "map.html" in run("plot streets.gpkg net.gpkg -o map.html")


@pytest.mark.parametrize("ending", ["gpkg", "fgb", "geojson"])
def test_load_joins_the_sites_again(tmp_path, ending):
    lines = block().assign(oneway=[False, True, False, True])
    lines.to_file(tmp_path / "streets.gpkg")
    made = plain_sketch(gs.read_graph(lines, snap=1), sites(), directed=True)
    made.write(path := tmp_path / f"out.{ending}")
    loaded = gs.load(path, tmp_path / "streets.gpkg")
    assert (loaded.cost, loaded.terminals) == (made.cost, made.terminals)
    assert loaded.distance("Mill", "School") == 290 and loaded.verify().ok
    arcs = loaded.to_geopandas()
    (from_mill,) = arcs[arcs["source"] == "Mill"].geometry
    assert from_mill.coords[0][1] - from_mill.coords[-1][1] == 30


@pytest.mark.parametrize("names", [["School", "Mill", "Shop", "Inn"], [1, 2, 3, 4]])
@pytest.mark.parametrize("saved", [False, True])
def test_new_sites_cut_the_edges_of_an_earlier_phase(tmp_path, saved, names):
    places = "POINT (40 -10)", "POINT (310 30)", "POINT (170 -7)", "POINT (95 20)"
    points = layer(*places, id=names)
    first = plain_sketch(block(), points[:2])
    first.write(tmp_path / "first.gpkg")
    second = plain_sketch(block(), points, existing=tmp_path / "first.gpkg" if saved else first)
    assert (second.cost, set(second.terminals)) == (20, set(names))
    assert second.edges.query("existing")["weight"].sum() == pytest.approx(290)
    second.write(tmp_path / "second.gpkg")
    assert gs.load(tmp_path / "second.gpkg", block()).cost == 20
