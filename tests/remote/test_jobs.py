"""Jobs on a table that stays elsewhere say what the same jobs say in memory."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpusketch as gs
from gpusketch.io.remote.table import GatherParams
from gpusketch.problems.narrowing import NarrowingParams
from gpusketch.runtime import memory
from tests.remote.support import as_networkx, remote, small_world, was_gathered, with_rows

TREE = gs.SteinerTree()
TABLE, TERMINALS = small_world()
FEW = dict(list(TERMINALS.items())[:6])


@pytest.fixture
def no_room(monkeypatch):
    """Room for 1,000 of the table's 1,495 rows."""
    monkeypatch.setattr(GatherParams, "bytes_per_row", 2**30)
    monkeypatch.setattr(memory, "available", lambda: 1000 * 2**30)


def priced():
    price = np.random.default_rng(1).integers(1, 30, len(TABLE))
    return TABLE.assign(price=price, premium=price + TABLE["weight"] * 9, name="road")


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"weight": None},
        {"weight": 4},
        {"strength": "price"},
        {"cost": "price"},
        {"cost": ["price", "price", "premium"]},
        {"level_cost": "exponential"},
    ],
    ids=str,
)
def test_a_tree_is_valid_in_the_whole_graph_and_about_as_light(options):
    table = priced()
    result, usual = (gs.sketch(x, TERMINALS, TREE, **options) for x in (remote(table), table))
    same = {name: x for name, x in options.items() if name != "level_cost"}
    assert gs.verify(table, TERMINALS, TREE, result, **same).ok and result.verify().ok
    assert result.cost <= 1.1 * usual.cost and result.guarantee == usual.guarantee
    assert (result.weight, list(result.edges)) == (usual.weight, list(usual.edges))
    assert {name for *_, name in result.level(1).edges(data="name")} == {"road"}
    assert "The table stayed here" in result.notes[0] and not was_gathered(result.graph)


def test_the_result_speaks_of_the_whole_graph(tmp_path):
    result, whole = gs.sketch(remote(TABLE), TERMINALS, TREE), as_networkx(TABLE)
    whole.remove_edges_from(list(nx.selfloop_edges(whole)))
    assert (result.graph.vertex_count, result.graph.edge_count) == (300, whole.size())
    summary = result.summary()
    assert summary["share"].tolist() == pytest.approx(summary["weight"] / whole.size("weight"))
    unused = min(set(whole) - set(result.level(1)), key=whole.degree)
    assert result.distance(unused, next(iter(TERMINALS))) == np.inf
    assert result.to_scipy().shape == (300, 300)
    with pytest.warns(gs.SketchWarning, match="no coordinates"):
        result.write(tmp_path / "tree.html")
    result.write(tmp_path / "tree.parquet")
    for graph in (TABLE, result.graph):
        loaded = gs.load(tmp_path / "tree.parquet", graph)
        assert loaded.edges.equals(result.edges) and loaded.verify().ok
        pd.testing.assert_frame_equal(loaded.summary(), summary)
    assert not was_gathered(result.graph)


def test_a_root_and_missing_terminals():
    with pytest.raises(gs.InputError, match="terminal 999 is not in the graph"):
        gs.sketch(remote(TABLE), [1, 999], TREE)
    with pytest.warns(gs.SketchWarning, match="left out") as caught:
        result = gs.sketch(remote(TABLE), iter([7, 999]), gs.SteinerTree(root=250), missing="skip")
    assert len(caught) == 1 and result.terminals == {7: 1, 250: 1}
    assert result.cost == nx.dijkstra_path_length(as_networkx(TABLE), 7, 250)


def test_a_rooted_tree_carries_its_loads():
    loads = dict.fromkeys(FEW, 2)
    result = gs.sketch(remote(TABLE), list(FEW), gs.SteinerTree(root=250), load=loads)
    assert result.edges.query("source == 250")["load"].sum() == 12
    assert not was_gathered(result.graph)


def test_closed_edges_are_counted_in_the_whole_table():
    table = with_rows(TABLE, [(300, 1, 0), (300, 2, 0), (300, 3, 2)])
    with pytest.warns(gs.SketchWarning, match="^2 edges have the strength 0"):
        result = gs.sketch(remote(table), [300, 1, 2], TREE, strength="weight")
    assert list(result.level(1)[300]) == [3]


def test_a_column_that_opens_with_a_gap_is_not_taken_for_hops():
    table = TABLE.rename(columns={"weight": "km"}).astype({"km": float})
    table.iloc[:150, 2] = np.nan
    with pytest.raises(gs.InputError, match=r"the weight 'km' of edge .* is nan"):
        gs.sketch(remote(table), TERMINALS, TREE)


def test_no_bound_comes_from_the_excerpt_alone(monkeypatch, request):
    """The best tree goes through a centre that is far from each terminal, and is not kept."""
    monkeypatch.setattr(NarrowingParams, "min_kept", 0)
    monkeypatch.setattr(NarrowingParams, "edges_per_terminal", 0)
    ends = range(300, 306)
    rows = [*((x, x + 1, 19) for x in ends[:-1]), *((x, 306, 10) for x in ends), (306, 0, 99)]
    table = with_rows(TABLE, rows)
    result = gs.sketch(remote(table), ends, TREE)
    assert result.cost == 95 <= result.guarantee * 60 and not result.optimal
    assert result.lower_bound == 60 and not result.optimal
    request.getfixturevalue("no_room")
    with pytest.warns(gs.SketchWarning, match="weak one.*needs about"):
        assert gs.sketch(remote(table), ends, TREE).lower_bound == pytest.approx(57)


@pytest.mark.parametrize("cost", [None, "price"])
def test_a_spanner_keeps_every_pair_of_the_whole_graph(cost, no_room):
    result = gs.sketch(remote(priced()), FEW, gs.Spanner(1.2), cost=cost, refine="none")
    usual = gs.verify(priced(), FEW, gs.Spanner(1.2), result)
    with pytest.warns(gs.SketchWarning, match="checked in a narrowed graph"):
        reports = result.verify(), gs.verify(result.graph, FEW, gs.Spanner(1.2), result)
    assert usual.ok and reports == (usual, usual)
    assert gs.metric_closure(result.graph, FEW).equals(gs.metric_closure(TABLE, FEW))
    assert gs.tradeoff(result.graph, FEW, [1.2], cost=cost, refine="none")["cost"][0] == result.cost


GRID = nx.to_pandas_edgelist(nx.convert_node_labels_to_integers(nx.grid_2d_graph(25, 25)))
GATHERED = {
    "road map": (GRID, FEW, TREE, {}),
    "by hops": (TABLE, FEW, gs.Spanner(2), {"weight": None}),
    "most edges": (TABLE.assign(weight=1), TERMINALS, gs.Spanner(2), {}),
    "default solver": (TABLE, FEW, TREE, {"solver": lambda graph, *_: nx.dfs_edges(graph)}),
    "directed=": (TABLE, [299], gs.SteinerTree(root=299), {"directed": True}),
    "existing=": (TABLE, FEW, TREE, {"existing": [(1, 0)]}),
    "prize=": (TABLE, FEW, TREE, {"prize": dict.fromkeys(FEW, 5)}),
    "not pairs": (TABLE, gs.Pairs([(5, 200)]), TREE, {}),
    "so many terminals": (TABLE, range(290), TREE, {}),
    "costs in its": (TABLE, FEW, TREE, {"cost": "weight:1=7"}),
    "in its columns": (TABLE, FEW, TREE, {"weight": np.ones(len(TABLE))}),
}


@pytest.mark.parametrize("reason", GATHERED)
def test_what_cannot_be_narrowed_is_gathered_or_refused(reason, request):
    table, *job, options = GATHERED[reason]
    result, usual = (gs.sketch(x, *job, **options, refine="none") for x in (remote(table), table))
    assert result.edges.equals(usual.edges)
    assert f"Gathered all {len(table):,} rows" in result.notes[0] and reason in result.notes[0]
    request.getfixturevalue("no_room")
    with pytest.raises(gs.InputError, match=rf"{reason}.*rows needs about 1,\d+\.\d GiB"):
        gs.sketch(remote(table), *job, **options)


def test_other_functions_gather_the_edges_when_they_ask():
    assert gs.pick_terminals(remote(TABLE), [5]) == gs.pick_terminals(TABLE, [5])
    assert remote(TABLE).edge_count == gs.read_graph(TABLE).edge_count


FAULTS = {
    "none": lambda edges: edges,
    "a gap": lambda edges: edges[1:],
    "a false weight": lambda edges: edges.assign(weight=edges["weight"] + (edges.index == 3)),
    "no such edge": lambda edges: with_rows(edges, [(298, 299, 1, 1), (5, 999, 1, 1)]),
    "low levels": lambda edges: edges.assign(level=1),
    "no edges": lambda edges: edges[:0],
}


@pytest.mark.parametrize("fault", FAULTS)
def test_verify_finds_in_a_tree_what_it_finds_in_memory(fault, no_room):
    edges = FAULTS[fault](gs.sketch(TABLE, TERMINALS, TREE, refine="none").edges)
    report = gs.verify(remote(TABLE), TERMINALS, TREE, edges)
    assert report == gs.verify(TABLE, TERMINALS, TREE, edges) and report.ok == (fault == "none")


def test_terminals_in_several_components(no_room):
    table = with_rows(TABLE, [(300, 301, 90), (301, 302, 90)])
    job = {**TERMINALS, 300: 1, 302: 1}, TREE
    with pytest.raises(gs.InfeasibleError, match="different components"):
        gs.sketch(remote(table), *job)
    edges = gs.sketch(remote(table), *job, disconnected="separate").edges
    assert gs.verify(remote(table), *job, edges, disconnected="separate").ok
    report = gs.verify(remote(table), *job, edges[edges["source"] < 300], disconnected="separate")
    assert report.violations == ["level 1: no path joins 300 and 302"]
    with pytest.raises(gs.InfeasibleError, match="different components"):
        gs.verify(remote(table), *job, edges)
