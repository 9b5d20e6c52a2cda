from collections import Counter

import networkx as nx
import pandas as pd
import pytest

import gpusketch as gs
from tests.support import random_instance

METHODS = ["spread", "degree", "random"]


@pytest.mark.parametrize("by", METHODS)
def test_sizes_are_those_of_the_nested_sets(by):
    terminals = gs.pick_terminals(nx.grid_2d_graph(6, 6), [10, 4, 4, 1], by)
    assert Counter(terminals.values()) == {1: 6, 3: 3, 4: 1}
    assert list(terminals.values()) == sorted(terminals.values(), reverse=True)


@pytest.mark.parametrize("seed", range(6))
def test_spread_always_takes_a_farthest_vertex(seed):
    graph, _ = random_instance(seed, size=300, weights=(0, 6))
    distance = nx.floyd_warshall_numpy(graph, range(300))
    picked = list(gs.pick_terminals(graph, 300, seed=seed))
    assert sorted(picked) == sorted(graph)
    assert (distance[picked[0]] == distance.max(axis=0)).any()
    for count in range(1, 300):
        nearest = distance[picked[:count]].min(axis=0)
        assert nearest[picked[count]] == nearest.max()


def test_spread_uses_the_chosen_weight():
    graph = nx.star_graph(4)
    nx.set_edge_attributes(graph, {(0, v): {"km": v, "minutes": 9 - v} for v in range(1, 5)})
    assert set(gs.pick_terminals(graph, 2, weight="km")) == {3, 4}
    assert set(gs.pick_terminals(graph, 2, weight="minutes")) == {1, 2}


def test_degree_counts_neighbours_and_needs_no_weight():
    edges = [("a", "b"), ("b", "a"), ("a", "b"), ("a", "a"), ("c", "b"), ("c", "d"), ("c", "e")]
    table = pd.DataFrame(edges, columns=["u", "v"]).assign(seats=1, price=2)
    assert gs.pick_terminals(table, [2, 1], "degree") == {"c": 2, "b": 1}


def test_an_attribute_ranks_those_that_have_it():
    graph = nx.path_graph(4)
    nx.set_node_attributes(graph, {0: "9", 1: 100, 3: -1}, "people")
    assert gs.pick_terminals(graph, [3, 1], "people") == {1: 2, 0: 1, 3: 1}
    with pytest.raises(gs.InputError, match="3 vertices of the graph with a number for 'people'"):
        gs.pick_terminals(graph, 4, "people")


@pytest.mark.parametrize("by", METHODS)
def test_components(by):
    graph = nx.union(nx.complete_graph(4), nx.path_graph(range(4, 9)))
    assert set(gs.pick_terminals(graph, 5, by)) == set(range(4, 9))
    assert set(gs.pick_terminals(graph, 9, by, component="all")) == set(graph)
    with pytest.raises(gs.InputError, match="6 terminals from the 5 vertices of the largest"):
        gs.pick_terminals(graph, 6, by)


@pytest.mark.parametrize("by", METHODS)
def test_the_seed_decides_and_the_order_of_rows_does_not(by):
    table = nx.to_pandas_edgelist(nx.cycle_graph(50))
    picked = gs.pick_terminals(table, [6, 2], by, seed=1)
    assert picked == gs.pick_terminals(table[::-1], [6, 2], by, seed=1)
    assert picked != gs.pick_terminals(table, [6, 2], by, seed=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sizes": [1, 3]}, r"did you mean \[3, 1\]"),
        *(({"sizes": sizes}, "whole numbers") for sizes in ([], [2, 0], [1.5], "3", None)),
        ({"sizes": 1, "by": "size"}, "by must be one of 'spread'"),
        ({"sizes": 1, "component": "first"}, "component must be"),
        ({"sizes": 1, "seed": -1}, "seed"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(gs.InputError, match=message):
        gs.pick_terminals(nx.path_graph(5), **options)


@pytest.mark.parametrize("by", METHODS)
def test_the_smallest_graphs(by):
    assert gs.pick_terminals(nx.empty_graph(1), 1, by) == {0: 1}
    with pytest.raises(gs.InputError, match="from the 0 vertices"):
        gs.pick_terminals(nx.Graph(), 1, by)
