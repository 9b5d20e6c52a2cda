"""The +2 spanner, against NetworkX's distances and its size bound."""

import random

import networkx as nx
import numpy as np
import pytest

import gpusketch as gs
from gpusketch.problems.spanner import additive
from tests.support import assert_spanner, graph_of, random_instance

PLUS_TWO = gs.Spanner(additive=2)


def additive_sketch(graph, terminals, constraint=PLUS_TWO, **options):
    return gs.sketch(
        graph, terminals, constraint, solver="additive", **{"refine": "none"} | options
    )


def ring_of_cliques(seed):
    """Dense spots whose links to each other are dear, so that no vertex pools them by itself."""
    rng, graph = random.Random(seed), nx.disjoint_union_all([nx.complete_graph(14)] * 12)
    nx.set_edge_attributes(graph, 1, "toll")
    for clique in range(12):
        for step in (1, 1, rng.randint(2, 5)):
            ends = (14 * (home % 12) + rng.randrange(14) for home in (clique, clique + step))
            graph.add_edge(*ends, toll=5)
    return graph, {vertex: rng.randint(1, 3) for vertex in rng.sample(list(graph), 12)}


@pytest.mark.parametrize("rounding", ["top-down", "best"])
@pytest.mark.parametrize("seed", range(12))
def test_every_level_is_within_two_hops(seed, rounding):
    extra = [0, 10, 60, 900][seed % 4]
    graph, terminals = random_instance(seed, 60, extra, [2, 9, 60][seed % 3], weights=(1, 1))
    result = additive_sketch(graph, terminals, rounding=rounding)
    assert_spanner(graph, terminals, lambda distance: distance + 2, result)


@pytest.mark.parametrize("seed", range(8))
def test_paths_are_bought_where_the_pool_falls_short(seed):
    graph, terminals = ring_of_cliques(seed)
    result = additive_sketch(graph, terminals, cost="toll", rounding="top-down")
    assert_spanner(graph, terminals, lambda distance: distance + 2, result)
    assert result.edges["cost"].max() == 5


def test_the_pool_keeps_to_the_bound_where_the_graph_does_not(monkeypatch):
    solvers, solve = [], additive.AdditiveSolver.solve
    monkeypatch.setattr(
        additive.AdditiveSolver, "solve", lambda self, r: solvers.append(self) or solve(self, r)
    )
    graph = nx.convert_node_labels_to_integers(
        nx.lexicographic_product(nx.path_graph(8), nx.empty_graph(60))
    )
    terminals = {vertex: 1 + vertex % 3 for vertex in range(0, 480, 31)}
    result = additive_sketch(graph, terminals, rounding="top-down")
    bound = additive.size_bound(480, len(terminals))
    assert len(result.edges) <= np.count_nonzero(solvers[0].pool) <= bound < graph.size() / 2
    assert result.verify().ok


@pytest.mark.parametrize(
    "constraint",
    [
        gs.Spanner(additive=4),
        gs.Spanner(additive=6),
        gs.Spanner(1.1, additive=4),
        gs.Spanner(3),
        gs.Spanner(distortion=lambda distance: distance + 2 * distance**0.5),
        gs.Spanner(additive=2, diameter=50),
    ],
)
def test_it_serves_whatever_plus_two_implies(constraint):
    graph, terminals = random_instance(0, 50, 40, 15, weights=(1, 1))
    assert additive_sketch(graph, terminals, constraint).verify().ok


@pytest.mark.parametrize(
    "constraint",
    [
        gs.Spanner(additive=1),
        gs.Spanner(2),
        gs.Preserver(),
        gs.Spanner(additive=2, diameter=6),
        gs.Spanner(distortion=lambda distance: max(distance, 5)),
    ],
)
def test_a_tighter_constraint_is_refused(constraint):
    with pytest.raises(gs.InputError, match="may add two hops"):
        additive_sketch(nx.cycle_graph(10), [0, 5], constraint)


def test_weights_must_be_equal():
    with pytest.raises(gs.InputError, match=r"unweighted.*'weight' runs from 1 to 2.*weight=None"):
        additive_sketch(graph_of("a-b:1 b-c:2"), ["a", "c"])
    with pytest.raises(gs.InputError, match="allows only 7 for a distance of 5"):
        additive_sketch(graph_of("a-b:5 b-c:5"), ["a", "c"])
    assert additive_sketch(graph_of("a-b:5 b-c:5"), ["a", "c"], gs.Spanner(additive=10)).cost == 10
    assert len(additive_sketch(graph_of("a-b:0 b-c:0"), ["a", "c"]).edges) == 2


def test_a_cheap_detour_is_taken_only_within_two_hops():
    for hops, cost in [(3, 0), (4, 9)]:
        graph = nx.path_graph(hops + 1)
        nx.set_edge_attributes(graph, 0, "toll")
        graph.add_edge(0, hops, toll=9)
        assert additive_sketch(graph, [0, hops], cost="toll").cost == cost


def test_of_parallel_edges_the_cheapest_at_its_level_is_kept():
    graph = nx.MultiGraph()
    for ends in ("ab", "bc"):
        graph.add_edge(*ends, key="copper", low=1, high=9)
        graph.add_edge(*ends, key="fibre", low=3, high=4)
    result = additive_sketch(graph, {"a": 2, "b": 2, "c": 1}, cost=["low", "high"])
    assert result.edges["key"][0] == "fibre" and result.cost <= 6 and result.verify().ok


def test_refinement_starts_from_it():
    graph, terminals = random_instance(3, 60, 60, 20, weights=(1, 1))
    refined = additive_sketch(graph, terminals, refine="fast")
    assert refined.cost <= additive_sketch(graph, terminals).cost and refined.verify().ok
    assert additive_sketch(graph, terminals, time_limit=0).verify().ok
