"""Multi-level Steiner trees on every back end."""

import networkx as nx
import pytest

import gpusketch as gs
from tests.support import data_file, random_instance


@pytest.mark.parametrize("weights", [(1, 10), (1, 1), (0, 1), (0, 0)])
@pytest.mark.parametrize("rounding", ["bottom-up", "top-down", "composite"])
def test_every_level_is_a_tree_and_refinement_leaves_no_needless_leaf(backend, weights, rounding):
    graph, terminals = random_instance(5, 40, 40, terminal_count=12, levels=4, weights=weights)
    paper, light = (
        gs.sketch(graph, terminals, gs.SteinerTree(), rounding=rounding, refine=r, backend=backend)
        for r in ("none", "fast")
    )
    assert light.cost <= paper.cost
    for level in light.levels:
        members = {v for v in terminals if terminals[v] >= level}
        for result, may_be_leaf in ((paper, set(terminals)), (light, members)):
            tree = result.level(level)
            assert nx.is_tree(tree)
            assert members <= set(tree)
            assert {v for v in tree if tree.degree(v) == 1} <= may_be_leaf


@pytest.mark.parametrize("seed", range(4))
def test_the_first_tree_weighs_no_more_than_a_spanning_tree_of_the_closure(backend, seed):
    graph, terminals = random_instance(seed, 60, 60, terminal_count=10, levels=1)
    closure = nx.from_pandas_edgelist(gs.metric_closure(graph, terminals), edge_attr="distance")
    result = gs.sketch(graph, terminals, gs.SteinerTree(), refine="none", backend=backend)
    assert result.cost <= nx.minimum_spanning_tree(closure, "distance").size("distance")
    assert "closure" not in result.timings


def test_with_every_vertex_a_terminal_it_is_the_minimum_spanning_tree(backend):
    graph, _ = random_instance(2, 50, 100)
    result = gs.sketch(graph, None, gs.SteinerTree(), backend=backend)
    assert result.cost == nx.minimum_spanning_tree(graph).size("weight")


@pytest.mark.parametrize(("name", "optimum"), [("001", 503), ("007", 1239), ("027", 188)])
def test_small_pace_instances_reach_their_published_optima(name, optimum):
    assert gs.sketch(data_file(f"pace/track1_{name}.gr.gz"), None, gs.SteinerTree()).cost == optimum
