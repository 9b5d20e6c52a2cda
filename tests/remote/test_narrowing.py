"""What the passes keep, against NetworkX on the whole graph."""

from contextlib import contextmanager
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from gpusketch.io.remote.table import CannotNarrow, Measure
from gpusketch.model.graph.csr import key_ends
from gpusketch.remote.narrowing import near_terminals, on_shortest_paths
from gpusketch.remote.passes import Arcs, PassParams
from gpusketch.runtime.run import Run
from tests.remote.support import WEIGHTS, as_networkx, remote, small_world, with_rows


@contextmanager
def arcs_of(table, block_count=3):
    graph = remote(table, block_count)
    with graph.table.blocks(graph, [Measure("weight")], Run()) as passes:
        yield Arcs(passes, np, graph.vertex_count, Run())


def closure(graph, terminals):
    lengths = {x: nx.single_source_dijkstra_path_length(graph, x) for x in terminals}
    pairs = [(a, b) for a, b in combinations(terminals, 2) if b in lengths[a]]
    return nx.Graph((a, b, {"weight": lengths[a][b]}) for a, b in pairs)


def part_of(graph, keys):
    return nx.Graph((a, b, graph.edges[a, b]) for a, b in np.transpose(key_ends(keys)).tolist())


def assert_keeps_mehlhorn_tree(table, terminals):
    with arcs_of(table) as arcs:
        keys = near_terminals(arcs, 0, np.array(terminals))
    whole = as_networkx(table)
    trees = [nx.minimum_spanning_tree(closure(x, terminals)) for x in (whole, part_of(whole, keys))]
    assert trees[1].size() == trees[0].size()
    assert trees[1].size("weight") == pytest.approx(trees[0].size("weight"))
    return keys


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("seed", range(4))
def test_the_closures_spanning_tree_is_kept_however_the_arcs_are_split(weights, seed):
    table, terminals = small_world(seed, weights=weights)
    keys = assert_keeps_mehlhorn_tree(table, list(terminals))
    assert len(keys) < len(table) / 8
    for block_count in (1, 400):
        with arcs_of(table[::-1], block_count) as arcs:
            np.testing.assert_array_equal(near_terminals(arcs, 0, np.array(list(terminals))), keys)


@pytest.mark.parametrize("weights", ["whole", "floats", "zeros"])
def test_every_distance_between_terminals_is_kept(weights):
    table, terminals = small_world(weights=weights)
    terminals = list(terminals)[:6]
    with arcs_of(table) as arcs:
        keys = on_shortest_paths(arcs, np.array(terminals), lambda count: None)
    whole = as_networkx(table)
    ours, theirs = (nx.to_numpy_array(closure(x, terminals)) for x in (part_of(whole, keys), whole))
    np.testing.assert_allclose(ours, theirs)


def test_no_edge_is_kept_that_leads_only_to_a_leaf():
    table, terminals = small_world()
    hub = int(table["target"].mode()[0])
    leaves = pd.DataFrame({"source": [300, 301], "target": [hub, 300], "weight": [9, 1]})
    with arcs_of(table := pd.concat([table, leaves])) as arcs:
        keys = on_shortest_paths(arcs, np.array([*list(terminals)[:6], 300]), lambda count: None)
    kept = part_of(as_networkx(table), keys)
    assert kept.has_edge(300, hub) and 301 not in kept


def test_a_sampled_threshold_keeps_about_the_edges_asked_for(monkeypatch):
    monkeypatch.setattr(PassParams, "sample", 400)
    table, terminals = small_world(size=4000, weights="floats")
    with arcs_of(table) as arcs:
        distance = arcs.search(0, np.array(list(terminals))).distance
        assert 3400 < len(arcs.within(0, distance, arcs.threshold(0, distance, 4000))) < 4600


def test_each_component_gets_its_tree():
    table, terminals = small_world()
    apart = with_rows(table, [(300, 301, 90), (301, 302, 90), (303, 304, 1)])
    assert_keeps_mehlhorn_tree(apart, [*terminals, 300, 302])


def test_a_long_tail_matters_only_if_a_terminal_is_far_along_it():
    table, terminals = small_world()
    tailed = with_rows(table, [(vertex, vertex + 1, 1) for vertex in range(299, 600)])
    assert_keeps_mehlhorn_tree(tailed, [*terminals, 380])
    with pytest.raises(CannotNarrow, match="more than 50 passes"):
        assert_keeps_mehlhorn_tree(tailed, [*terminals, 600])


def test_a_search_that_is_cut_short_claims_no_longer_way_as_the_shortest():
    table, terminals = small_world()
    path = [(vertex, vertex + 1, 1) for vertex in range(299, 600)]
    with pytest.raises(CannotNarrow, match="passes"):
        assert_keeps_mehlhorn_tree(with_rows(table, [*path, (0, 600, 900)]), [*terminals, 600])
