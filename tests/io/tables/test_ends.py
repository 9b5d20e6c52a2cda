"""The rule by which a table's ends and weight are guessed, or asked for."""

import random

import networkx as nx
import pandas as pd
import pytest

import gpusketch as gs
from gpusketch.io.reading import reading_of
from tests.io.support import plain_sketch, rows_of
from tests.support import data_file

RING = [("A", "B"), ("B", "C"), ("C", "D"), ("D", "A"), ("A", "C")]


def table(header, row, edges=RING):
    lines = [row.format(n=n, u=u, v=v) for n, (u, v) in enumerate(edges)]
    return "\n".join([header, *lines]).strip() + "\n"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("name,bus0,bus1,length", "L{n},{u},{v},3"),
        ("name,kind,here,there,length", "L{n},cable,{u},{v},3"),
        ("grid,here,there,length", "north,{u},{v},3"),
        ("id,here,there", "{n},{u},{v}"),
        ("here,relation,there,km", "{u},pp,{v},3"),
        ("km,here,there", "{n}.5,{u},{v}"),
        ("#node1\tnode2\tkm", "{u}\t{v}\t3"),
        ("#here\tthere\tkm", "{u}\t{v}\t3"),
        ("", "{u},{v},1,2,3,4"),
        ("", "{n},2024,{u},{v},0.5"),
        ("id,bus0,bus1,length,shape", "{n},{u},{v},5,'LINESTRING(0 0,3 4)'"),
    ],
)
def test_ends_are_the_columns_that_share_their_vertices(file, header, row):
    graph = gs.read_graph(file(table(header, row)))
    assert [edge[:2] for edge in rows_of(graph, None)] == RING


@pytest.mark.parametrize(
    "text",
    [
        "0 1 3 1.0\n1 2 0 1.0\n2 3 0 1.0\n3 0 1 5.0\n",
        table("", "{n} {u} {v}", nx.petersen_graph().edges),
        table("", "{n} {u} {v} 0.5", nx.petersen_graph().edges),
        table("here,there,old,new,km", "x{u},y{v},{u},{v},1"),
        table("", "9{u}{v},{u},{v}", nx.cycle_graph(12).edges).replace("912,", "901,"),
    ],
)
def test_two_readings_are_asked_about_with_the_first_rows(file, text):
    with pytest.raises(gs.InputError, match=r"(?s)--source.*begins:\n.* \| "):
        gs.read_graph(file(text))


@pytest.mark.parametrize("size", [3, 5, 8, 40])
@pytest.mark.parametrize(
    "make", [nx.path_graph, nx.star_graph, nx.cycle_graph, nx.wheel_graph, nx.complete_graph]
)
def test_plain_weighted_lists_need_no_flag(file, make, size):
    rng = random.Random(size)
    for _ in range(10):
        rows = [(u, v, rng.randint(1, 9)) for u, v in make(size).edges]
        assert rows_of(gs.read_graph(file("".join(f"{u} {v} {w}\n" for u, v, w in rows)))) == rows


def test_two_kinds_of_vertex_need_no_shared_value(file):
    pairs = [("g1", "flu"), ("g2", "flu"), ("g2", "pox")]
    assert gs.read_graph(file(table("gene,disease,km", "{u},{v},3", pairs))).edge_count == 3
    with pytest.warns(gs.SketchWarning, match="share no vertex"):
        graph = gs.read_graph(file(table("gene,disease,lab,km", "{u},{v},L{n},3", pairs)))
    assert reading_of(graph).ends == ("gene", "disease")


def test_real_routes_have_codes_and_ids():
    with pytest.raises(gs.InputError, match="3 and 5"):
        gs.read_graph(data_file("formats/routes.dat"))


def triangle(**columns):
    return pd.DataFrame({"u": [1, 2, 1], "v": [2, 3, 3], **columns})


@pytest.mark.parametrize("name", ["osmid", "OBJECTID", "link_id", "EdgeID", "fid", "index"])
def test_an_id_is_never_a_weight(name):
    assert plain_sketch(triangle(**{name: [900, 901, 5000]}), [1, 3]).cost == 1
    assert plain_sketch(triangle(**{name: [7, 8, 9]}, km=[1, 1, 5]), [1, 3]).cost == 2


@pytest.mark.parametrize(
    "name",
    ["combined_score", "Confidence", "similarity", "n_trips", "count", "capacity", "maxspeed"],
)
def test_a_score_is_never_a_distance_unasked(name):
    edges = triangle(**{name: [990, 980, 150]})
    with pytest.raises(gs.InputError, match=f"'{name}'.*--strength"):
        plain_sketch(edges, [1, 3])
    assert plain_sketch(edges, [1, 3], weight=name).cost == 150


@pytest.mark.parametrize("name", ["km", "travel_time", "euclid", "country_distance", "cost", "w"])
def test_any_other_lone_number_is_the_weight(name):
    assert plain_sketch(triangle(**{name: [1, 1, 5]}), [1, 3]).weight == name


def test_hops_are_announced_where_a_number_is_passed_over():
    graph = nx.Graph([(1, 2, {"travel_time": 5, "osmid": 7})])
    with pytest.warns(gs.SketchWarning, match="counts 1, though the edges have 'travel_time'\\."):
        assert plain_sketch(graph, [1, 2]).cost == 1
