"""Terminals that go by name, are absent, or could be read in two ways."""

import networkx as nx
import pandas as pd
import pytest

import gpusketch as gs
from tests.io.support import plain_sketch
from tests.support import edge_levels, square


def gml(*names):
    nodes = "".join(f'node [ id {index} name "{name}" ]\n' for index, name in enumerate(names))
    return (
        f"graph [\n{nodes}edge [ source 0 target 1 weight 1 ] edge [ source 1 target 2 weight 5 ] ]"
    )


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_a_file_answers_in_the_names_that_it_was_asked_in(file, tmp_path, ending):
    path = file(gml("R", "Q", "P"))
    result = plain_sketch(path, file("P\nR\n", "t"))
    assert set(edge_levels(result)) == {("P", "Q"), ("Q", "R")}
    assert set(edge_levels(plain_sketch(path, [0, 2]))) == {(0, 1), (1, 2)}
    result.write(saved := tmp_path / f"s.{ending}")
    for terminals in (["P", "R"], [0, 2]):
        assert gs.verify(path, terminals, gs.Preserver(), saved).ok


def test_a_networkx_graph_keeps_its_labels():
    graph = nx.path_graph(4)
    nx.set_node_attributes(graph, dict(enumerate("abcc")), "name")
    assert plain_sketch(graph, {"a": 2, "b": 1, 3: 1}).terminals == {0: 2, 1: 1, 3: 1}
    with pytest.raises(gs.InputError, match=r"\[2, 3\] all have the name 'c'"):
        plain_sketch(graph, ["a", "c"])


def test_names_that_are_also_ids_are_asked_about(file, tmp_path):
    path, terminals = file(gml(2, 0, 1)), file("0\n2\n", "t")
    with pytest.raises(gs.InputError, match="--label name or --label id"):
        plain_sketch(path, terminals)
    assert plain_sketch(gs.read_graph(path, label="id"), terminals).cost == 6
    assert plain_sketch(path, file("name\n0\n2\n", "headed")).cost == 1
    result = plain_sketch(gs.read_graph(path, label="name"), terminals)
    result.write(tmp_path / "s.parquet")
    assert gs.read_sketch(tmp_path / "s.parquet", graph=path).attrs["terminals"] == {0: 1, 1: 1}


def test_all_absent_terminals_are_named_and_can_be_skipped():
    graph, genes = nx.path_graph(["TP53", "MDM2", "ATM"]), ["TP53", "Mdm2", "ATM", "X1", "X2"]
    listed = r"3 terminals .*'Mdm2' \(did you mean 'MDM2'\?\), 'X1', 'X2'"
    with pytest.raises(gs.InputError, match=listed + ".*--missing skip"):
        plain_sketch(graph, genes)
    with pytest.warns(gs.SketchWarning, match=listed):
        assert plain_sketch(graph, genes, missing="skip").terminals == {"TP53": 1, "ATM": 1}
    with pytest.raises(gs.InputError, match="'X1' is not"):
        plain_sketch(graph, ["X1"], missing="skip")


@pytest.mark.parametrize("text", ["a d\n", "a, d", "a\td\n", '["a", "d"]', "a d a d a\nd a\n"])
def test_a_list_may_run_along_a_line(file, text):
    assert gs.read_terminals(file(text), graph=square()) == {"a": 1, "d": 1}


@pytest.mark.parametrize(
    "text", ["origin,destination\na,d\n", "a b\nc d\n", "from,to,level\na,d,1"]
)
def test_pairs_are_no_levels(file, text):
    with pytest.raises(gs.InputError, match="--pairs"):
        gs.read_terminals(file(text), graph=square())


def test_a_table_of_pairs_is_no_table_of_levels():
    with pytest.raises(gs.InputError, match="Pairs"):
        plain_sketch(nx.path_graph(6), pd.DataFrame({"origin": [1, 2], "destination": [4, 5]}))


def test_a_series_holds_vertices_or_levels():
    graph = nx.path_graph(10)
    assert list(plain_sketch(graph, pd.Series([7, 8, 9], name="node")).terminals) == [7, 8, 9]
    assert list(plain_sketch(square(), pd.Series(["a", "d"])).terminals) == ["a", "d"]
    assert plain_sketch(graph, pd.Series([2, 1], name="level")).terminals == {0: 2, 1: 1}
    assert plain_sketch(graph, pd.Series({4: 2, 7: 1})).terminals == {4: 2, 7: 1}
    with pytest.warns(gs.SketchWarning, match="tolist"):
        assert plain_sketch(graph, pd.Series([7, 8])).terminals == {1: 8, 0: 7}


def test_ranks_are_announced_and_can_be_turned_round(file):
    path = file("site,priority\na,1\nd,3\nb,2\nd,1\n")
    assert "--top-level lowest" in plain_sketch(square(), path).notes[0]
    assert gs.read_terminals(path, top="lowest") == {"a": 3, "d": 3, "b": 2}
