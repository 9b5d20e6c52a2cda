"""Choosing and pricing edges, barriers, ferries, and terminals from an extract or at junctions."""

import networkx as nx
import pandas as pd
import pytest

import gpusketch as gs
from tests.io.geo.support import block
from tests.io.geo.test_osm import STEP, extract

pytest.importorskip("osmium")

ROADS = "source,target,km,kind,lanes\na,b,2,dirt,1\nb,c,2,dirt,\na,c,5,main,2\nc,d,1,main road,4\n"


@pytest.fixture
def valley(folder):
    """Nodes 1 to 6 in a row. A street 1-2-3 has a bollard on 2, and 1-4-3 is a longer way round."""
    ways = [
        ([1, 2, 3], "highway=residential,surface=cobbles"),
        ([1, 4, 3], "highway=primary"),
        ([4, 6], "route=ferry,duration=00:30"),
    ]
    text = extract(*ways)
    tags = {
        1: "place=town,name=Ash",
        2: "barrier=bollard",
        3: "place=hamlet,name=Elm,population=40",
    }
    for node, own in (tags | {5: "place=peak,name=Top"}).items():
        inner = "".join('<tag k="{}" v="{}"/>'.format(*x.split("=")) for x in own.split(","))
        start = f'<node id="{node}" lon="{9 + node / 1000}" lat="45"'
        text = text.replace(start + "/>", f"{start}>{inner}</node>")
    (folder / "a.osm").write_text(text)
    return "a.osm -t a.osm --steiner"


@pytest.mark.parametrize(
    ("flags", "steps", "passes"),
    [
        ("", 2, True),
        ("--barriers", 4, False),
        ("--barriers --network bike", 2, False),
        ("--where highway=primary", 4, False),
        ("--where 'surface != cobbles'", 4, False),
        ("--tags surface --cost-by surface:cobbles=1.5", 3, True),
        ("--tags surface --cost-by surface:cobbles=9 --cost-by highway:primary=2", 8, False),
    ],
)
def test_routes_between_an_extracts_places(run, valley, flags, steps, passes):
    facts = run(f"build {valley} {flags} -o s.gpkg --json")
    assert facts["cost"] == pytest.approx(steps * STEP)
    assert any("passes 1 barrier" in note for note in facts["notes"]) == passes
    loaded = gs.load("s.gpkg", "a.osm")
    assert loaded.cost == facts["cost"] and loaded.terminals == {"Ash": 3, "Elm": 1}
    assert loaded.to_geopandas("terminals")["place"].tolist() == ["town", "hamlet"]
    assert run("verify a.osm s.gpkg --json")["ok"]


def test_a_ferry_takes_its_duration(valley):
    assert 6 not in gs.read_graph("a.osm").labels
    closure = gs.metric_closure(gs.read_graph("a.osm", ferries=True), [4, 6], weight="travel_time")
    assert closure["distance"].tolist() == pytest.approx([1800])


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("kind=dirt", 4),
        ("kind in ('main', \"main road\")", 6),
        ("kind != dirt and lanes >= 3", 1),
        ("lanes=", 2),
        ("lanes=1,2", 7),
        ({"kind": ["main"], "lanes": 2}, 5),
        (lambda edge: edge.get("lanes", 0) < 2, 4),
    ],
)
def test_where(folder, where, kept):
    (folder / "roads.csv").write_text(ROADS)
    graph = gs.read_graph("roads.csv", where=where)
    assert gs.sketch(graph, None, gs.Preserver(), weight="km", backend="networkx").cost == kept


def test_a_faulty_test_is_never_silent(run, folder):
    (folder / "roads.csv").write_text(ROADS)
    line = "build roads.csv --weight km --steiner"
    assert "no edge has 'drit'" in run(f"{line} --where kind!=drit").stderr
    assert "no column 'knid'" in run(f"{line} --where knid=dirt", 2).stderr
    assert "takes tests" in run(f"{line} --where 'kind=dirt or lanes>1'", 2).stderr
    assert "VALUE=FACTOR" in run(f"{line} --cost-by kind:dirt=dear", 2).stderr


def test_lines_are_chosen_before_they_are_joined():
    graph = gs.read_graph(block(), where="street=High,Bow", component="largest")
    assert graph.edge_data["length"].tolist() == pytest.approx([400])


def test_picking_junctions_passes_over_dead_ends():
    graph = nx.grid_2d_graph(5, 5)
    nx.add_path(graph, [(0, 0), *range(30)])
    graph.add_edges_from([(20, "fork"), ((4, 4), "lane")])
    core = nx.k_core(graph, 2)
    picked = gs.pick_terminals(graph, 21, "junctions")
    assert set(picked) == {vertex for vertex, degree in core.degree if degree > 2}
    assert (
        29 in gs.pick_terminals(graph, 21) and len(gs.pick_terminals(graph, 40, "junctions")) == 40
    )


def test_saved_terminals_keep_their_columns_and_read_back(run, folder):
    block().to_file("streets.gpkg")
    (folder / "t.csv").write_text(
        "name,x,y,kw,use\nA,500040,4999990,3.5,=sum\nB,500310,5000030,,mill\n"
    )
    line = "build streets.gpkg --steiner --connectors --json"
    cost = run(f"{line} -t t.csv --save-terminals saved.csv -o s.csv")["cost"]
    assert pd.read_csv("saved.csv")["use"].tolist() == ["'=sum", "mill"]
    assert run(f"{line} -t saved.csv")["cost"] == cost == pytest.approx(310)
    assert run("verify streets.gpkg s.csv -t saved.csv --steiner --connectors --json")["ok"]
