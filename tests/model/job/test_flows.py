"""A rooted tree's rows point away from the root, and carry the loads beyond them."""

import networkx as nx
import pandas as pd
import pytest

import gpusketch as gs
from tests.support import graph_of, random_instance


def loaded_tree(seed, **options):
    graph, terminals = random_instance(seed, 40, 25, 12)
    for vertex in graph:
        graph.nodes[vertex].update(x=vertex % 7, y=vertex // 7)
    load, tree = {v: 1.5 + v for v in terminals}, gs.SteinerTree(17)
    return graph, terminals, load, gs.sketch(graph, terminals, tree, load=load, **options)


@pytest.mark.parametrize("options", [{}, {"directed": True}, {"budget": 70}])
@pytest.mark.parametrize("seed", range(3))
def test_each_row_carries_the_served_terminals_beyond_it(seed, options):
    _, _, load, result = loaded_tree(seed, **options)
    arcs = nx.from_pandas_edgelist(result.edges, edge_attr=True, create_using=nx.DiGraph)
    assert nx.is_arborescence(arcs) and arcs.in_degree(17) == 0 and result.verify().ok
    for u, v, carried in arcs.edges(data="load"):
        beyond = ({v} | nx.descendants(arcs, v)) - {*result.left_out}
        assert carried == sum(load.get(x, 0) for x in beyond) == result.level(1)[u][v]["load"]


def test_the_verifier_finds_a_wrong_load_and_a_row_that_is_turned():
    graph, terminals, load, result = loaded_tree(0)
    edges, wrong, turned = result.edges, result.edges.copy(), result.edges.copy()
    wrong.loc[3, "load"] += 0.001
    turned.loc[3, ["source", "target"]] = edges.loc[3, ["target", "source"]].tolist()
    faults = {
        "arrives at": wrong,
        "towards the root": turned,
        "no column": edges.drop(columns="load"),
    }
    for words, table in faults.items():
        assert (
            words in gs.verify(graph, terminals, result.constraint, table, load=load).violations[0]
        )
    assert gs.verify(graph, terminals, result.constraint, turned).ok


@pytest.mark.parametrize("ending", ["parquet", "graphml", "geojson", "gpkg"])
def test_direction_and_loads_are_saved(ending, tmp_path):
    graph, terminals, load, result = loaded_tree(1)
    result.write(path := tmp_path / f"tree.{ending}")
    pd.testing.assert_frame_equal(gs.load(path, graph).edges, result.edges)
    assert gs.verify(graph, terminals, result.constraint, path, load=load).ok
    for row in result.to_geopandas().itertuples():
        assert row.geometry.coords[0] == (row.source % 7, row.source // 7)


def test_existing_rings_and_islands_lose_no_load():
    graph = graph_of("r-a:1 a-b:1 b-r:1 b-c:1 x-y:1")
    built = [("r", "a"), ("a", "b"), ("b", "r"), ("x", "y")]
    with pytest.warns(gs.SketchWarning, match="1 terminal has no load.*'b'"):
        result = gs.sketch(
            graph, [*"abc"], gs.SteinerTree("r"), load={"a": 1, "c": 4}, existing=built
        )
    carried = result.edges.set_index(["source", "target"])["load"].fillna(-1).to_dict()
    assert carried == {("r", "a"): 1, ("r", "b"): 4, ("a", "b"): 0, ("b", "c"): 4, ("x", "y"): -1}
    assert result.verify().ok


def test_turned_rows_of_a_multigraph_keep_their_own_attributes():
    graph = nx.MultiDiGraph([("a", "r", {"weight": 1, "name": "in"}), ("r", "a", {"weight": 2})])
    with pytest.warns(gs.SketchWarning, match="read as undirected"):
        result = gs.sketch(graph, ["a"], gs.SteinerTree("r"))
    assert result.edges[["source", "weight"]].to_numpy().tolist() == [["r", 1]]
    assert result.verify().ok and result.level(1)["r"]["a"][0]["name"] == "in"


def test_a_load_needs_a_root_and_numbers():
    with pytest.raises(gs.InputError, match="load needs a tree with a root"):
        gs.sketch(graph_of("a-b:1"), None, gs.SteinerTree(), load={"a": 1})
    with pytest.raises(gs.InputError, match="load of 'b' is '5 kW'"):
        gs.sketch(graph_of("a-b:1"), None, gs.SteinerTree("a"), load={"b": "5 kW"})


def test_pipes_are_drawn_wider_the_more_they_carry():
    graph = graph_of("r-a:1 a-b:1")
    coords = {"r": (0, 0), "a": (1, 0), "b": (2, 1)}
    result = gs.sketch(graph, None, gs.SteinerTree("r"), load={"a": 15, "b": 1})
    lines = [x for x in result.plot(coords=coords).axes[0].collections if x.get_zorder() == 1]
    width = {x.get_paths()[0].vertices[:, 0].sum(): x.get_linewidth()[0] for x in lines}
    trunk, spur = (width[place] for place in sorted(width))
    assert 3 < trunk / spur <= 4
