import networkx as nx
import pandas as pd
import pytest

import gpusketch as gs
from gpusketch.io.saved.writers import write_terminals


@pytest.mark.parametrize(
    "text",
    [
        "vertex,level\nNew York,3\nOslo,1\n",
        "New York,3\nOslo,1\n",
        "New York\t3\nOslo\t1\n",
        '"New York" 3\nOslo 1\n',
        "Priority;City\r\n3,0;New York\r\n1;Oslo\r\n",
        "Hubs\n\ncity,class\n# a note\nNew York,3\nOslo,1\n,\n",
        "vertex,level\nNew York,1\nOslo,1\nNew York,3\nNew York,2\nRome,0\n",
        ",vertex,level\n0,New York,3\n1,Oslo,1\n",
        ",level\nNew York,3\nOslo,1\n",
        "name,country,tier\nNew York,US,3\nOslo,NO,1\n",
    ],
)
def test_tables(file, text):
    assert gs.read_terminals(file(text.encode("utf-16"))) == {"New York": 3, "Oslo": 1}


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("1\n22\n", [1, 22]),
        ("osm\n1\n22\n", [1, 22]),
        ("My terminals\nvertex\na\nb\n", ["a", "b"]),
        ("New York\nLos Angeles\nNA\n", ["New York", "Los Angeles", "NA"]),
        ("007\n7\n", ["007", "7"]),
    ],
)
def test_lists(file, text, labels):
    assert gs.read_terminals(file(text)) == dict.fromkeys(labels, 1)


@pytest.mark.parametrize(
    ("nodes", "text", "expected"),
    [
        (["1", "2", "x"], "1,2\n2,1\n", {"1": 2, "2": 1}),
        ([1, 2, "x"], "1,2\nx,1\n", {1: 2, "x": 1}),
        ([1, 2, "x"], "x\n1\n2\n", {"x": 1, 1: 1, 2: 1}),
        ([7, 8], "7.0,2\n007,1\n", {7: 2, "007": 1}),
        ([(0, 1), (1, 2)], '"(0, 1)",2\n"(1,2)",1\n', {(0, 1): 2, (1, 2): 1}),
        ([(0, 1), (1, 2)], "(0, 1)\n(1, 2)\n", {(0, 1): 1, (1, 2): 1}),
        (["Gate 1", "Gate 2"], "Gate 1\nGate 2\n", {"Gate 1": 1, "Gate 2": 1}),
        (["a", "b"], "a 1\nb 2\n", {"a": 1, "b": 2}),
        (["a", "b"], "id,name,level\n1,a,2\n2,b,1\n", {"a": 2, "b": 1}),
        (["AMS", "OSL"], "name,iata,level\nSchiphol,AMS,2\n", {"AMS": 2}),
    ],
)
def test_text_is_matched_to_the_graph(file, nodes, text, expected):
    assert gs.read_terminals(file(text), graph=nx.path_graph(nodes)) == expected


def test_columns_can_be_named(file):
    path = file("a,x,2,5\nb,y,1,6\n")
    assert gs.read_terminals(path, vertex=2, level=3) == {"x": 2, "y": 1}
    with pytest.raises(gs.InputError, match="level="):
        gs.read_terminals(path)


@pytest.mark.parametrize("level", ["-1", "1.5", "", "high"])
def test_a_bad_level_names_its_line_and_vertex(file, level):
    with pytest.raises(gs.InputError, match="line 4: terminal 'b'"):
        gs.read_terminals(file(f"vertex,level\na,1\n\nb,{level}\nc,2\n"))


def test_parquet(tmp_path):
    pd.DataFrame({"level": [2, 1], "node": ["1", "2"]}).to_parquet(tmp_path / "t")
    assert gs.read_terminals(tmp_path / "t") == {"1": 2, "2": 1}


@pytest.mark.parametrize("name", ["t.csv", "t.tsv.gz"])
@pytest.mark.parametrize("labels", [[3, -1], ["=1+1", "#a", " b", "level"], [(0, 1), 7, "x"]])
def test_written_terminals_read_back(tmp_path, labels, name):
    terminals = {label: level for level, label in enumerate(labels, start=1)}
    write_terminals(terminals, tmp_path / name)
    assert gs.read_terminals(tmp_path / name, graph=nx.path_graph(labels)) == terminals
