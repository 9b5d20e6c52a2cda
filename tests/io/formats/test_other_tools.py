"""METIS, TNTP, SIF, Pajek, GEXF, JSON and workbooks, and the formats that are refused by name."""

import io
import json
import pickle
import zipfile

import networkx as nx
import pandas as pd
import pytest

import gpusketch as gs
from tests.io.samples import PACE
from tests.io.support import rows_of
from tests.support import data_file

METIS = "% a note\n4 2 1\n2 5\n1 5 3 7\n2 7\n\n"
TNTP = (
    "<NUMBER OF NODES> 3\n<NUMBER OF LINKS> 2\n<ORIGINAL HEADER>~\tTail\tHead\t;\n"
    "<END OF METADATA>\t\t\n\n~\tinit_node\tterm_node\tcapacity\tlength\t;\n"
    "\t1\t2\t900\t5\t;\n\t2\t3\t900\t7\t;\n"
)
PAJEK = '*Network n\n*Vertices 3\n1 "1" 0.1 0.2\n2 2\n3 "3"\n*Edges\n1 2 5 c Red\n2 3 7\n'


def undirected(graph, weight="auto"):
    return {(*sorted([u, v]), length) for u, v, length in rows_of(graph, weight)}


@pytest.mark.parametrize(
    "text",
    [
        METIS,
        "3 2 011 2\n9 9 2 5\n9 9 1 5 3 7\n% a note\n9 9 2 7",
        TNTP,
        TNTP.replace("init_node", "Init node").replace("\t;", ";"),
        PAJEK,
        "*vertices 3\n*Matrix\n0 5 0\n0 0 7\n0 0 0\n",
        "*Vertices 3\n*Arcs\n1 2 5\n*Edges\n2 3 7\n*Partition p\n*Vertices 3\n1\n1\n2\n",
        '[{"from": 1, "to": 2, "km": 5}, {"from": 2, "to": 3, "km": 7}]',
        '{"nodes": [{"name": 1}, {"name": 2}, {"name": 3}], "links": '
        '[{"source": 0, "target": 1, "weight": 5}, {"source": 1, "target": 2, "weight": 7}]}',
    ],
)
def test_content_tells_the_format(file, text):
    assert undirected(gs.read_graph(file(text))) == {(1, 2, 5), (2, 3, 7)}


def test_a_metis_ring_is_no_edge_list_and_an_edge_list_no_metis(file):
    ring = gs.read_graph(file("5 5\n2 5\n1 3\n2 4\n3 5\n1 4\n", "ring.graph"))
    assert undirected(ring) == {(1, 2, 1), (2, 3, 1), (3, 4, 1), (4, 5, 1), (1, 5, 1)}
    assert rows_of(gs.read_graph(file("2 1\n1 3\n3 4\n", "list.graph")))[0] == (2, 1, 1)


@pytest.mark.parametrize("gap", [" ", "\t"])
def test_sif_has_the_interaction_in_the_middle(file, gap):
    graph = gs.read_graph(file("A pp B\nB pd C D\nE\n".replace(" ", gap), "net.sif"))
    assert undirected(graph) == {("A", "B", 1), ("B", "C", 1), ("B", "D", 1)}
    assert (graph.vertex_count, list(graph.edge_data["interaction"])) == (5, ["pp", "pd", "pd"])


def test_pajek_keeps_lists_and_vertices_that_share_a_label(file):
    graph = gs.read_graph(file('*Vertices 3\n1 "a b"\n2 "a b"\n3 c\n*Edgeslist\n1 2 3\n'))
    assert rows_of(graph) == [(1, 2, 1), (1, 3, 1)]


def as_json(convert):
    return lambda graph, path: path.write_text(json.dumps(convert(graph)))


WRITERS = {
    "gexf": nx.write_gexf,
    "pajek": nx.write_pajek,
    "links": as_json(lambda graph: nx.node_link_data(graph, edges="links")),
    "edges": as_json(lambda graph: nx.node_link_data(graph, edges="edges")),
    "adjacency": as_json(nx.adjacency_data),
    "cytoscape": as_json(nx.cytoscape_data),
}


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
@pytest.mark.parametrize("writer", WRITERS)
def test_what_networkx_writes(tmp_path, writer, kind):
    given = kind()
    given.add_weighted_edges_from([("Köln", "a b", 2.5), ("Köln", "a b", 4), ("a b", "c", 1)])
    given.add_node("alone")
    WRITERS[writer](given, tmp_path / "g")
    graph = gs.read_graph(tmp_path / "g")
    assert undirected(graph) == set(given.edges(data="weight"))
    assert (graph.vertex_count, graph.directed) == (4, given.is_directed())


@pytest.mark.parametrize("space", ["", ' xmlns="http://gexf.net/1.3"'])
def test_gexf_in_any_namespace(file, space):
    nodes = '<nodes><node id="1"/><node id="2"/><node id="10"/></nodes>'
    edges = '<edge source="1" target="2"/><edge source="2" target="10" weight="3"/>'
    text = f"<gexf{space}><graph>{nodes}<edges>{edges}</edges></graph></gexf>"
    assert undirected(gs.read_graph(file(text))) == {(1, 2, 1), (2, 10, 3)}


def test_a_workbook_holds_the_edges_and_the_terminals(tmp_path):
    pytest.importorskip("openpyxl")
    path = tmp_path / "net.xlsx"
    edges = pd.DataFrame({"From": [1, 2], "To": [2, 3], "km": [1.234, 7]})
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"node": [1, 3], "level": [2, 1]}).to_excel(book, sheet_name="s", index=False)
        edges.to_excel(book, sheet_name="links", startrow=2, startcol=1, index=False)
    graph = gs.read_graph(path)
    assert rows_of(graph) == [(1, 2, 1.234), (2, 3, 7)]
    assert gs.read_terminals(path, graph=graph) == {1: 2, 3: 1}
    with pd.ExcelWriter(path, mode="a") as book:
        edges[:1].to_excel(book, sheet_name="old")
    with pytest.raises(gs.InputError, match=r"'links', 'old'.*--layer"):
        gs.read_graph(path)
    assert gs.read_graph(path, layer="old").edge_count == 1


def zipped(**files):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return data.getvalue()


def test_a_zip_archive_of_one_file_is_that_file(file):
    assert gs.read_graph(file(zipped(net=METIS))).edge_count == 2


FAULTS = [
    ("a.graph", METIS.replace("4 2", "9 2"), "promises a line for each of 9"),
    ("a.graph", METIS.replace("3 7", "8 7"), "line 4: there is no vertex 8"),
    ("a.graph", METIS.replace("3 7", "4 7"), "only one of its ends"),
    ("a", TNTP.replace("LINKS> 2", "LINKS> 3"), "promises 3 links.*cut off"),
    ("a", "<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin 1\n2 : 5;\n", "trips"),
    ("a", PAJEK.replace("2 3 7", "2 4 7"), "line 8: cannot read '2 4 7'"),
    ("a", "*Vertices 900000000\n", "line 1"),
    ("a.sif", "A pp B\nC pp\n", "line 2"),
    ("a", '{"nodes": [{"id": "a"}], "links": [{"source": "a", "target": "b"}]}', "no node has"),
    ("a", '{"roads": 3}', "of JSON, only"),
    ("a", "<gexf><graph><nodes>", "cut off"),
    ("a", '<!DOCTYPE g [<!ENTITY e "x">]><gexf>&e;</gexf>', "entities"),
    ("a", PACE.replace("T 1", "T 1 4.5").replace("T 3", "T 3 -9"), "maximum-weight connected"),
    ("a", zipped(a="1,2", b="2,3"), "unpack the one"),
    ("a", zipped(a=b"\n" * 2**26), "200 times its size"),
    ("a", "digraph G {\na -> b\n}", "DOT files are not read"),
    ("a", "DL n=5\nformat = edgelist1\n", "UCINET DL"),
    ("a", '<?xml version="1.0"?>\n<graph xmlns="http://www.cs.rpi.edu/XGMML"/>', "XGMML"),
    ("a", pickle.dumps([1]), "pickle"),
    ("a.adjlist", "1 2 3\n2 3 4\n", "Adjacency list"),
]


@pytest.mark.parametrize(("name", "content", "message"), FAULTS, ids=[x[2] for x in FAULTS])
def test_faults_and_other_formats_are_named(file, name, content, message):
    with pytest.raises(gs.InputError, match=message):
        gs.read_graph(file(content, name))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PACE.replace("EOF", "SECTION MaximumDegrees\nMD 2\nEND\nEOF"), "maximumdegrees.*dropped"),
        ("<FIRST THRU NODE> 2\n" + TNTP, "routes through the zones"),
    ],
)
def test_limits_that_are_dropped_are_announced(file, text, message):
    with pytest.warns(gs.SketchWarning, match=message):
        assert gs.read_graph(file(text)).edge_count == 2


def test_real_graphs():
    graph, expected = gs.read_graph(data_file("formats/lesmis.graph")), nx.les_miserables_graph()
    assert (graph.edge_count, graph.edge_data["weight"].sum()) == (254, expected.size("weight"))
    graph = gs.read_graph(data_file("formats/static.gexf"))
    assert (len({*graph.source, *graph.target}), graph.edge_count) == (297, 2148)
