"""The forms that the sides of `Pairs.between` may take."""

from types import MappingProxyType

import networkx as nx
import pandas as pd
import pytest

import gpusketch as gs
from gpusketch.io.graphs import as_graph
from gpusketch.io.terminals.resolve import place_terminals


def sources(side):
    rows = gs.Pairs.between(side, ["x"]).rows.query("level > 0")
    return dict(zip(rows["source"], rows["level"], strict=True))


@pytest.mark.parametrize(
    ("side", "expected"),
    [
        (pd.Series({"a": 2, "b": 1}), {"a": 2, "b": 1}),
        (pd.Series({"a": True, "b": False}), {"a": 1}),
        (pd.Series({5: 2, 7: 1}), {5: 2, 7: 1}),
        (pd.Series([2, 1], name="Level"), {0: 2, 1: 1}),
        (pd.Series([5, 7], name="node_id"), {5: 1, 7: 1}),
        (pd.Series(["a", "b"]), {"a": 1, "b": 1}),
        (MappingProxyType({"a": 2}), {"a": 2}),
        (nx.path_graph("ab").nodes, {"a": 1, "b": 1}),
    ],
)
def test_a_side_is_read_as_terminals_are(side, expected):
    graph = as_graph(nx.path_graph(["a", "b", 0, 1, 2, 5, 7]))
    assert sources(side) == place_terminals(graph, side).levels() == expected


def test_a_column_named_for_its_end_holds_vertices():
    trips = pd.DataFrame({"Origin_ID": [2, 1], "to": [3, 3]})
    assert sources(trips["Origin_ID"]) == {2: 1, 1: 1} and sources(trips["to"]) == {3: 1}


@pytest.mark.parametrize(("library", "column"), [("polars", "Series"), ("pyarrow", "array")])
def test_a_column_without_an_index_holds_vertices(library, column):
    assert sources(getattr(pytest.importorskip(library), column)([2, 1])) == {2: 1, 1: 1}


@pytest.mark.parametrize(
    ("side", "message"),
    [
        (pd.Series([2, 1]), "tolist.*to_dict"),
        (pd.Series([2, 1], [4, 9], name="depot"), "tolist.*to_dict"),
        (pd.DataFrame({"vertex": ["a"], "level": [2]}), "not tables"),
    ],
)
def test_a_doubtful_side_is_refused(side, message):
    with pytest.raises(gs.InputError, match=message):
        gs.Pairs.between(["x"], side)


@pytest.mark.filterwarnings("ignore::gpusketch.SketchWarning")
@pytest.mark.parametrize("constraint", [gs.SteinerTree(), gs.Spanner(1.5)])
@pytest.mark.parametrize("empty", [(4, 4), (4, 99), (1, 1), (4, 20)])
@pytest.mark.parametrize(("own", "other"), [(1, 2), (2, 1)])
def test_a_level_whose_pairs_all_fall_away_is_empty(constraint, empty, own, other):
    graph, pairs = nx.cycle_graph(8), gs.Pairs([(*empty, own), (0, 2, other), (1, 6, other)])
    graph.add_node(20)
    options = {"missing": "skip", "disconnected": "separate"}
    for solve in (gs.sketch, gs.optimal_sketch):
        result = solve(graph, pairs, constraint, **options)
        assert 0 < result.lower_bound <= result.cost == 4 * other and result.verify().ok
