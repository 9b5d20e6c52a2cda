"""Terminals that are given as places."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpusketch as gs
from tests.io.geo.support import EAST, NORTH, UTM, block, layer, shapely, sites
from tests.io.support import plain_sketch

COST = 260 + 30  # along High Street from the school, then up East Street to the mill


def as_table(points, x="lon", y="lat"):
    return pd.DataFrame(
        {
            "name": points["name"],
            x: points.geometry.x,
            y: points.geometry.y,
            "level": points["level"],
        }
    )


FORMS = {
    "points": sites,
    "another system": lambda: sites().to_crs(3857),
    "lon and lat": lambda: as_table(sites().to_crs(4326)),
    "x and y": lambda: as_table(sites(), "x", "y"),
    "x and y in degrees": lambda: as_table(sites().to_crs(4326), "X", "Y"),
    "polygons": lambda: sites().assign(geometry=sites().buffer(4, cap_style="round")),
    "index": lambda: sites().set_index("name"),
}


@pytest.mark.parametrize("crs", [UTM, 4326])
@pytest.mark.parametrize("form", FORMS)
def test_each_site_joins_the_nearest_line_and_keeps_its_name(form, crs):
    if form == "x and y" and crs != UTM:
        with pytest.raises(gs.InputError, match="--terminals-crs"):
            plain_sketch(block().to_crs(crs), FORMS[form]())
        return
    result = plain_sketch(block().to_crs(crs), FORMS[form]())
    assert result.terminals == {"School": 2, "Mill": 1}
    assert result.cost == pytest.approx(COST, rel=2e-3)
    assert "2 terminals joined" in " ".join(result.notes) and result.verify().ok


@pytest.mark.parametrize("name", ["t.csv", "t.gpkg", "t.geojson", "t.shp"])
def test_sites_from_files(tmp_path, name):
    points = sites().assign(id=[1, 2]).to_crs(4326)
    if name == "t.csv":
        as_table(points).assign(id=[1, 2]).to_csv(tmp_path / name, sep=";", decimal=",")
    else:
        points.to_file(tmp_path / name)
    result = plain_sketch(block(), tmp_path / name)
    assert (result.terminals, round(result.cost, 3)) == ({"School": 2, "Mill": 1}, COST)
    assert plain_sketch(block(), gs.read_terminals(tmp_path / name)).cost == result.cost


def test_random_sites_agree_with_shapely():
    rng, lines = np.random.default_rng(0), block()
    points = layer(*shapely.to_wkt(shapely.points(rng.uniform((-30, -30), (430, 150), (60, 2)))))
    result = plain_sketch(lines, points.assign(name=[f"p{i}" for i in range(60)]))
    joined = result.to_geopandas("terminals").set_index("vertex").loc[[f"p{i}" for i in range(60)]]
    np.testing.assert_allclose(joined["snap_distance"], points.distance(lines.union_all()))
    np.testing.assert_allclose(joined.distance(points, align=False), joined["snap_distance"])
    edges = result.to_geopandas()
    np.testing.assert_allclose(edges.length, edges["weight"], atol=1e-6)
    assert result.graph.edge_data["length"].sum() == pytest.approx(lines.length.sum())


def test_sites_at_one_place_all_keep_their_names():
    points = layer(
        "POINT (-5 0)", "POINT (-9 0)", "POINT (50 5)", "POINT (50 -5)", name=["a", "a", None, "c"]
    )
    result = plain_sketch(block(), points)
    assert (set(result.terminals), result.cost) == ({"a", "a (2)", "terminal 3", "c"}, 50)


def test_numbers_of_sites_are_not_those_of_vertices():
    points = sites().drop(columns="name").assign(id=[1, 2])
    result = plain_sketch(block(), points)
    assert (result.terminals, result.cost) == ({1: 2, 2: 1}, COST)


def street(kind=nx.Graph):
    graph = kind(crs=UTM)
    graph.add_nodes_from((n, {"x": EAST + 100.0 * n, "y": NORTH}) for n in (1, 2, 3))
    graph.add_edges_from([(1, 2), (2, 1), (2, 3), (3, 2)], length=100)
    return graph


def test_a_table_of_vertices_with_their_coordinates_goes_by_name():
    near = pd.DataFrame({"id": [1, 3], "x": [EAST + 100.5, EAST + 300], "y": NORTH})
    assert plain_sketch(street(), near).cost == 200
    with pytest.warns(gs.SketchWarning, match="'terminal 1', 'terminal 3'"):
        assert plain_sketch(street(), near.assign(x=[EAST + 150, EAST + 220])).cost == 70


def test_both_arcs_of_a_street_are_cut():
    points = layer("POINT (150 5)", "POINT (275 5)", name=["a", "b"])
    result = plain_sketch(street(nx.MultiDiGraph), points)  # with no warning of one-way arcs
    assert (result.cost, len(result.graph.source)) == (125, 8)


def test_the_graph_that_was_given_stays_as_it_was():
    graph = gs.read_graph(block())
    result = plain_sketch(graph, sites(), cost="price")
    assert result.cost == 260 * 2 + 30
    assert (graph.vertex_count, graph.edge_count, result.graph.edge_count) == (6, 6, 8)
    for terminals in (result.terminals, sites()):
        assert gs.verify(graph, terminals, gs.Preserver(), result).ok


def test_far_sites_swapped_axes_and_islands_are_announced():
    with pytest.warns(gs.SketchWarning, match=r"1 of the terminals lie far.*900 m: 'b'"):
        plain_sketch(block(), layer("POINT (0 0)", "POINT (50 -900)", name=["a", "b"]))
    with pytest.warns(gs.SketchWarning, match="swapped"):
        result = plain_sketch(block(), as_table(sites().to_crs(4326), "lat", "lon"))
    assert result.cost == pytest.approx(COST)
    lines = pd.concat([block(), layer("LINESTRING (30 -12, 50 -12)")])
    with pytest.warns(gs.SketchWarning) as caught, pytest.raises(gs.InfeasibleError):
        plain_sketch(lines, sites())
    assert "nearest to 'School' do not meet" in str(caught[-1].message)
    assert plain_sketch(gs.read_graph(lines, component="largest"), sites()).cost == COST


def test_a_site_or_a_graph_without_coordinates_is_named():
    with pytest.raises(gs.InputError, match="'Mill' have no coordinates"):
        plain_sketch(block(), as_table(sites().to_crs(4326)).assign(lon=[9, None]))
    with pytest.raises(gs.InputError, match="--coords"):
        plain_sketch(nx.path_graph(3), sites())
