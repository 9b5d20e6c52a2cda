"""DIMACS, STP, Matrix Market, GML and GraphML."""

import gzip
import os
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

import gpusketch as gs
from tests.io.samples import DIMACS, GML, GRAPHML, GRAPHS, MTX, PACE, STP
from tests.io.support import plain_sketch, rows_of
from tests.support import data_file


def undirected(graph):
    return {(min(u, v), max(u, v), weight) for u, v, weight in rows_of(graph)}


HABITS = {
    "plain": str.encode,
    "CRLF and a mark": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "loose": lambda text: ("\n" + text.replace(" ", " \t").replace("\n", " \n\n ")).encode(),
    "no last line feed": lambda text: text.strip().encode(),
}


@pytest.mark.parametrize("habit", HABITS)
@pytest.mark.parametrize("name", GRAPHS)
def test_content_tells_the_format(file, name, habit):
    graph = gs.read_graph(file(HABITS[habit](GRAPHS[name]), "graph.gr"))
    assert undirected(graph) == {(1, 2, 5), (2, 3, 7.5)}
    assert graph.labels.tolist() == [1, 2, 3, 4]
    assert plain_sketch(graph, [1, 3]).cost == 12.5  # and symmetric arcs give no warning


@pytest.mark.parametrize("name", ["arcs.gr", "arcs.txt"])
def test_dimacs_arcs_without_a_header_start_anywhere(file, name):
    graph = gs.read_graph(file("a 0 1 5\nc a note\na 1 9 2\n", name))
    assert rows_of(graph) == [(0, 1, 5), (1, 9, 2)]
    assert graph.directed


def test_dimacs_edges_are_undirected_and_need_no_weight(file):
    graph = gs.read_graph(file("p edge 3 2\ne 1 2\ne 2 3\n"))
    assert (rows_of(graph), graph.directed) == ([(1, 2, 1), (2, 3, 1)], False)


def test_a_table_whose_labels_look_like_tags_is_a_table(file):
    graph = gs.read_graph(file("c a 1\na p 2\np e 3\n"))
    assert rows_of(graph) == [("c", "a", 1), ("a", "p", 2), ("p", "e", 3)]


@pytest.mark.parametrize("case", [str, str.lower, str.upper, str.title])
def test_stp_has_terminals_and_coordinates_in_any_case(file, case):
    path = file(case(STP))
    graph = gs.read_graph(path)
    assert graph.terminals == gs.read_terminals(path) == {1: 1, 3: 1}
    np.testing.assert_equal(graph.node_data["x"], [10, np.nan, -5, np.nan])
    assert plain_sketch(path, None).cost == 12.5


def test_stp_with_arcs_a_root_and_a_decomposition(file):
    text = PACE.replace("Edges", "Arcs").replace("E ", "A ").replace("T 1", "Root 2\nT 1")
    text = text.replace("EOF", "SECTION Tree Decomposition\ns td 1 2 3\nEND\nEOF")
    graph = gs.read_graph(file(text))
    assert (graph.directed, set(graph.terminals), graph.edge_count) == (True, {1, 2, 3}, 2)


@pytest.mark.parametrize("field", ["real", "integer", "pattern"])
@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
def test_matrix_market_as_scipy_writes_it(tmp_path, field, symmetry):
    matrix = scipy.sparse.coo_array(([3, 3, 0, 0], ([0, 1, 1, 2], [1, 0, 2, 1])), shape=(5, 5))
    scipy.io.mmwrite(tmp_path / "m.mtx", matrix, field=field, symmetry=symmetry)
    graph = gs.read_graph(tmp_path / "m.mtx")
    weights = (1, 1) if field == "pattern" else (3, 0)
    assert undirected(graph) == {(1, 2, weights[0]), (2, 3, weights[1])}
    assert (graph.vertex_count, graph.directed) == (5, symmetry == "general")


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml])
def test_what_networkx_writes(tmp_path, write, kind):
    given = kind(title="a <small> one")
    given.add_weighted_edges_from([("Köln", 'a "b" & c', 2.5), ("Köln", 'a "b" & c', 1e-12)])
    given.add_node("007", x=1.5)
    write(given, tmp_path / "g")
    graph = gs.read_graph(tmp_path / "g")
    assert rows_of(graph) == list(given.edges(data="weight"))
    assert (graph.directed, graph.attributes) == (given.is_directed(), given.graph)
    assert graph.node_data["x"].tolist() == [1.5, None, None]
    assert graph.keys.tolist() == [0, 1] if given.is_multigraph() else graph.keys is None


def test_gml_with_repeated_labels_parallel_edges_and_accents(file):
    nodes = 'node [ id 0 label "Zürich" ] node [ id 5 label "Zürich" ] node [ id 6 label "A&B" ]'
    edges = "edge [ source 0 target 5 dist 4 ] edge [ source 0 target 5 dist 3 ]"
    graph = gs.read_graph(file(f"graph [ {nodes} {edges} ]"))
    assert rows_of(graph) == [(0, 5, 4), (0, 5, 3)]
    assert graph.node_data["label"].tolist() == ["Zürich", "Zürich", "A&B"]


def test_graphml_in_a_declared_code_page(file):
    text = GRAPHML.replace("UTF-8", "ISO-8859-2").replace('"4"', '"Łódź"')
    assert gs.read_graph(file(text.encode("iso-8859-2"))).labels[-1] == "Łódź"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DIMACS.replace("4 4", "4 6"), "line 6: line 2 promises 6 arcs, but there are 4.*cut off"),
        (DIMACS.replace("4 4", "4 2"), "line 5: line 2 promises 2 arcs, but there are 4"),
        (DIMACS[:-5], "line 6: expected 3 numbers"),
        (DIMACS.replace("a 2 3", "a 2 9"), "line 5: there is no vertex 9"),
        (DIMACS.replace("a 2 3", "a 0 3"), "line 5: there is no vertex 0"),
        (DIMACS.replace("a 2 3", "a 2.5 3"), "line 5: expected 3 numbers"),
        (DIMACS.replace("a 2 3", "x 2 3"), "line 5: expected a line that starts with 'a'"),
        (DIMACS + "p sp 4 4\n", "line 7"),
        (PACE.replace("Edges 2", "Edges 3"), "line 5: line 3 promises 3 edges"),
        (PACE.replace("Terminals 2", "Terminals 3"), "line 11: line 9 promises 3 terminals"),
        (PACE.replace("T 3", "T 5"), "line 11: there is no vertex 5"),
        (PACE.replace("T 3", "TP 3 -9"), "line 11: the prize of 3 is -9"),
        (PACE.replace("T 3", "TP 3"), "line 11: expected .TP VERTEX PRIZE"),
        (PACE.replace("Nodes 4\n", ""), "no 'Nodes'"),
        (PACE.replace("END", "", 1), "line 8: expected END"),
        (MTX.replace("4 4 2", "4 4 3"), "line 5: line 3 promises 3 entries"),
        (MTX.replace("4 4 2", "4 5 2"), "line 3.*square"),
        (MTX.replace("real", "complex"), "line 1: expected"),
        (MTX.replace("coordinate", "array"), "line 1: expected"),
        (GML.replace("target 3", "target 8"), "line 6: the edge's target, 8"),
        (GML.replace("id 4", "id 3"), "line 4.*id of its own"),
        (GML.replace("weight 5", "weight"), "line 5: expected a key and a value"),
        ("graph [" + " a [" * 5000, "nested"),
        (GRAPHML.replace('source="1" ', ""), "line 6: the <edge> has no 'source'"),
        (GRAPHML.replace('key="w"', 'key="z"'), "line 7: no <key> has the id 'z'"),
        (GRAPHML.replace("</graphml>", "<graph/></graphml>"), "line 9.*single graph"),
        ('<?xml version="1.0"?><graphml></graphml>', "not GraphML"),
        ("a b {}\nb c {'weight': \n", "line 2"),
    ],
)
def test_faults_name_their_line(file, text, message):
    with pytest.raises(gs.InputError, match=message):
        gs.read_graph(file(text))


@pytest.mark.parametrize("name", GRAPHS)
def test_a_file_cut_at_any_line_is_refused(file, name):
    lines = GRAPHS[name].splitlines(keepends=True)
    for count in range(2, len(lines)):
        text = "".join(lines[:count])
        if "T 3\nEND" in text and text.strip().endswith("END"):
            continue  # with its terminals whole, an STP file may do without EOF
        with pytest.raises(gs.InputError, match=r"line \d"):
            gs.read_graph(file(text))


def test_bombs_are_refused_under_a_memory_cap(file):
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    paths = [
        file(DIMACS.replace("4 4", "1000000000 4"), "1"),
        file(DIMACS.replace("4 4", "4 1000000000000"), "2"),
        file(PACE.replace("Nodes 4", "Nodes 400000000"), "3"),
        file(MTX.replace("4 4 2", "1000000000 1000000000 2"), "4"),
        file(gzip.compress(b"1,2\n" * 2**20) * 2500, "5"),  # 10 GB
        file(f'<!DOCTYPE g [<!ENTITY e0 "x">{entities}]><graphml>&e12;</graphml>', "6"),
    ]
    script = """if True:
        import sys, gpusketch as gs
        for path in sys.argv[1:]:
            try: gs.read_graph(path)
            except gs.InputError as error: print(error)
        print(next(x.split()[1] for x in open("/proc/self/status") if "VmHWM" in x))
    """
    if not os.path.exists("/proc/self/status"):
        pytest.skip("measures memory through /proc")
    done = subprocess.run(
        [sys.executable, "-c", script, *paths],
        env={**os.environ, "GPUSKETCH_MEMORY": "1G"},
        capture_output=True, text=True, check=True,
    )  # fmt: skip
    *errors, peak_kib = done.stdout.splitlines()
    causes = ["promises"] * 4 + ["reading|expands", "entities"]
    for error, cause in zip(errors, causes, strict=True):
        assert any(word in error for word in cause.split("|"))
    assert int(peak_kib) < 2**19


def test_many_short_lines_count_against_memory(file, monkeypatch):
    monkeypatch.setattr("gpusketch.runtime.memory.available", lambda: 50 * 2**20)
    with pytest.raises(gs.InputError, match="needs about 100 MiB"):
        gs.read_graph(file("1,2\n" * 2**20))


def test_a_small_bomb_is_known_by_its_ratio(file):
    with pytest.raises(gs.InputError, match="200 times its size"):
        gs.read_graph(file(gzip.compress(b"\n" * 2**20) * 64))


def test_tables_and_dimacs_load_without_networkx(file):
    script = "import sys, gpusketch as gs; [*map(gs.read_graph, sys.argv[1:])]; print(*sys.modules)"
    paths = file(DIMACS, "a"), file("1,2\n", "b")
    loaded = subprocess.check_output([sys.executable, "-c", script, *paths], text=True).split()
    assert not {"networkx", "numba", "scipy"} & set(loaded)


@pytest.mark.parametrize(
    ("name", "vertices", "edges"),
    [
        ("roads/moscow.gr.gz", 411_992, 450_919),
        ("roads/amsterdam.tsv", 68_213, 76_712),
        ("roads/andorra.graphml", 1_864, 2_245),
        ("roads/monaco.graphml", 965, 1_344),
        ("formats/routes.dat", 3_425, 19_256),
        ("formats/Kdl.gml", 754, 895),
        ("formats/Geant2012.graphml", 40, 61),
        ("formats/germany50.gml", 50, 88),
        ("formats/netscience.mtx", 1_589, 2_742),
        ("formats/email-Eu-core.csv", 1_005, 16_064),
        ("formats/wiki-Vote.txt", 7_115, 100_762),
    ],
)
def test_real_graphs(name, vertices, edges):
    columns = {"source": 3, "target": 5} if "routes" in name else {}
    graph = gs.read_graph(data_file(name), **columns)
    assert (graph.vertex_count, graph.edge_count) == (vertices, edges)


def test_real_steiner_instances():
    for path in data_file("pace").glob("*.gr.gz"):
        graph, words = gs.read_graph(path), gzip.decompress(path.read_bytes())
        assert (len(graph.source), len(graph.terminals)) == (
            words.count(b"\nE "),
            words.count(b"\nT "),
        )


def test_real_graphml_agrees_with_networkx():
    path = data_file("roads/monaco.graphml")
    graph, expected = gs.read_graph(path), nx.read_graphml(path, node_type=int)
    found = {(u, v, key): w for (u, v, w), key in zip(rows_of(graph), graph.keys, strict=True)}
    assert found == {edge: float(data["length"]) for edge, data in expected.edges.items()}
