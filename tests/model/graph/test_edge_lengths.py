"""Lengths from a strength, a function or an array, against NetworkX on explicit weights."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpusketch as gs
from tests.support import edge_levels, random_instance, square

SCORES = pd.DataFrame({"u": ["P", "Q", "P"], "v": ["Q", "R", "R"], "score": [990, 980, 150]})


def test_a_strength_makes_the_most_trusted_links_the_shortest(tmp_path):
    result = gs.sketch(SCORES, ["P", "R"], gs.SteinerTree(), strength="score")
    assert set(edge_levels(result)) == {("P", "Q"), ("Q", "R")}
    assert result.cost == pytest.approx(1 / 990 + 1 / 980)
    assert result.weight == "1 / score" and result.verify()
    result.write(tmp_path / "s.parquet")
    assert gs.read_sketch(tmp_path / "s.parquet").attrs["strength"] == "score"
    with pytest.raises(gs.InputError, match="either"):
        gs.sketch(SCORES, ["P", "R"], gs.SteinerTree(), strength="score", weight=None)


def test_a_strength_of_zero_is_no_link():
    with pytest.warns(gs.SketchWarning, match="strength 0"):
        table = gs.metric_closure(SCORES.assign(score=[0, 9, 2]), ["P", "Q"], strength="score")
    assert table["distance"].tolist() == pytest.approx([1 / 2 + 1 / 9])


@pytest.mark.parametrize("seed", range(3))
def test_functions_and_arrays_give_the_distances_of_networkx(seed):
    graph, terminals = random_instance(seed, extra_edges=60)
    bridges = set(map(frozenset, nx.minimum_spanning_tree(graph).edges))

    def length(u, v, data):
        return data["weight"] ** 2 if {u, v} in bridges or (u + v) % 3 else None

    values = [length(*edge) or 1e9 for edge in graph.edges(data=True)]
    for weight in (length, values, np.array(values), pd.Series(values)):
        for u, v, distance in gs.metric_closure(graph, terminals, weight=weight).values:
            assert distance == nx.dijkstra_path_length(graph, u, v, weight=length)
        assert gs.sketch(graph, terminals, gs.Spanner(1.3), weight=weight).verify()


def test_a_closed_edge_is_not_in_the_graph():
    def no_long_side(u, v, data):
        return None if data["weight"] == 9 else 1

    report = gs.verify(
        square(), ["a", "d"], gs.SteinerTree(), nx.Graph(["ad"]), weight=no_long_side
    )
    assert "not in the graph" in report.violations[0]


@pytest.mark.parametrize(
    "length", [lambda u, v, d: d["km"], lambda u, v, d: min(x["km"] for x in d.values())]
)
def test_a_multigraph_takes_a_function_of_one_edge_or_of_all_parallel_ones(length):
    graph = nx.MultiGraph([(0, 1, {"km": 5}), (0, 1, {"km": 2})])
    assert gs.sketch(graph, [0, 1], gs.Preserver(), weight=length).edges["key"].tolist() == [1]


@pytest.mark.parametrize(
    ("weight", "message"),
    [
        (lambda u, v, data: -1, "edge 'P' - 'Q' is -1"),
        (lambda u, v, data: data["km"], "fails on edge 'P' - 'Q'"),
        ([1, 2], "3 rows"),
        ([1, np.nan, 2], "edge 'Q' - 'R'"),
        (SCORES["score"].sort_values(), "reindex"),
    ],
)
def test_bad_lengths_are_named(weight, message):
    with pytest.raises(gs.InputError, match=message):
        gs.sketch(SCORES, ["P", "R"], gs.SteinerTree(), weight=weight)


def test_a_graph_never_answers_with_stale_weights():
    graph, values = gs.Graph([0], [1], edge_data={"weight": [3.0]}), np.array([5.0])

    def cost(**options):
        return gs.sketch(graph, [0, 1], gs.SteinerTree(), **options).cost

    assert cost() == 3
    with pytest.raises(ValueError, match="read-only"):
        graph.edge_data["weight"][0] = 4
    graph.edge_data["weight"] = np.array([4.0])
    assert (cost(), cost(weight=values)) == (4, 5)
    values[0] = 6
    assert cost(weight=values) == 6


def test_directions_that_differ_by_rounding_only_are_equal(recwarn):
    graph = nx.DiGraph([(0, 1, {"weight": 0.1 + 0.2}), (1, 0, {"weight": 0.3})])
    assert gs.sketch(graph, [0, 1], gs.SteinerTree()).cost == 0.3
    assert not recwarn.list


def test_terminals_alone_in_a_component_are_named():
    graph = nx.Graph(["ab", "cd", "ef"])
    result = gs.sketch(graph, list("abce"), gs.SteinerTree(), disconnected="separate")
    assert any("(2): 'c', 'e'" in note for note in result.notes)
