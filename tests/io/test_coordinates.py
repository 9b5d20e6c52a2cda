from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpusketch as gs
from gpusketch.io.coordinates import find_coordinates
from gpusketch.io.graphs import as_graph
from tests.support import data_file

PATH = gs.Graph([1], [2])


def assert_placed(found, geographic):
    np.testing.assert_equal(found.xy, [[7.5, -43], [np.nan, np.nan]])
    assert found.geographic is geographic


@pytest.mark.parametrize(
    ("attributes", "crs", "geographic"),
    [
        ({"x": 7.5, "y": -43}, None, False),
        ({"x": "7.5", "y": "-43"}, "epsg:4326", True),
        ({"X": 7.5, "Y": -43}, "epsg:32632", False),
        ({"Latitude": -43, "Longitude": 7.5}, None, True),
        ({"x": 500000, "y": 0, "lon": 7.5, "lat": -43}, "epsg:32632", True),
        ({"pos": np.array([7.5, -43, 1])}, None, False),
        ({"pos": "7.5,-43!"}, None, False),
        ({"graphics": {"x": 7.5, "y": -43}}, None, False),
        ({"geometry": "POINT (7.5 -43)"}, None, False),
        ({"geometry": SimpleNamespace(x=7.5, y=-43)}, None, False),
    ],
)
def test_attributes(attributes, crs, geographic):
    graph = nx.Graph([(1, 2)], crs=crs)
    graph.add_node(1, **attributes)
    assert_placed(find_coordinates(as_graph(graph)), geographic)


def test_a_graph_may_have_none():
    assert find_coordinates(PATH) is None
    assert find_coordinates(gs.Graph([1], [2], nodes=[1], node_data={"pos": ["NOUN"]})) is None


@pytest.mark.parametrize(
    ("coords", "geographic"),
    [
        ({1: (7.5, -43), 9: (0, 0)}, False),
        ({"1": [7.5, -43]}, False),
        (pd.DataFrame({"lat": [-43], "lon": [7.5]}, index=[1]), True),
        (pd.DataFrame({"x": [7.5], "y": [-43], "node": [1]}), False),
        (pd.DataFrame({"x": [7.5], "y": [-43], "exits": [2]}, pd.Index([1], name="osmid")), False),
        ("1 7.5 -43\n", False),
        ("Name;Lat;Lon;Id\nMonaco;-43;7,5;1\nNowhere;;;2\n", True),
        ("node_id,name,x_coord,y_coord,z_coord\n1,,7.5,-43,0\n", False),
        ("stop_id,stop_name,stop_lat,stop_lon\n1,Quay,-43,7.5\n", True),
        ('1,"Quay",-43.0,7.5,12\n8,"Far",5.5,145.5,3\n9,"Near",6.5,1.5,3\n', True),
        ("c a note\np aux sp co 1\nv 1 7.5 -43\n", False),
        ("c 9th DIMACS Implementation Challenge\nv 1 7500000 -43000000\n", True),
    ],
)
def test_given(file, coords, geographic):
    coords = file(coords) if isinstance(coords, str) else coords
    assert_placed(find_coordinates(PATH, coords), geographic)


@pytest.mark.parametrize(
    ("coords", "message"),
    [
        ({9: (0, 0)}, "any vertex"),
        (3, "a mapping, a table or a path"),
        ("a,b,c,d\n1,2,3,4\n", "vertex, x and y"),
        ("vertex,x,y\n1,2,3\n2,east,3\n", "line 3: 'east'"),
        ("p aux sp co 2\nv 1 2 3\n", "line 2.*promises 2"),
    ],
)
def test_faults(file, coords, message):
    with pytest.raises(gs.InputError, match=message):
        find_coordinates(PATH, file(coords) if isinstance(coords, str) else coords)


@pytest.mark.parametrize(
    "name", ["formats/Kdl.gml", "formats/germany50.gml", "roads/monaco.graphml"]
)
def test_real_graphs_are_on_the_globe(name):
    assert find_coordinates(gs.read_graph(data_file(name))).geographic
