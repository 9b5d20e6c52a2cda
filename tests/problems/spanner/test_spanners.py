"""Spanners on every back end, held to NetworkX's distances."""

import math
from itertools import combinations

import networkx as nx
import pytest

import gpusketch as gs
from tests.support import assert_spanner, edge_levels, graph_of, random_instance

DISTORTIONS = [
    (gs.Preserver(), lambda d: d),
    (gs.Spanner(1.05), lambda d: 1.05 * d),
    (gs.Spanner(1.72), lambda d: 1.72 * d),
    (gs.Spanner(additive=4), lambda d: d + 4),
    (gs.Spanner(1.3, additive=2), lambda d: 1.3 * d + 2),
    (gs.Spanner(distortion=lambda d: d + math.sqrt(d)), lambda d: d + math.sqrt(d)),
    (gs.Spanner(distortion=lambda d: 3 * d if d < 9 else d), lambda d: 3 * d if d < 9 else d),
]


@pytest.mark.parametrize(
    ("constraint", "limit"), DISTORTIONS, ids=lambda x: repr(x)[:36].split(" at")[0]
)
@pytest.mark.parametrize("weights", [(1, 10), (0, 2)])
def test_every_level_meets_its_limit_and_refinement_never_costs_more(
    backend, constraint, limit, weights
):
    graph, terminals = random_instance(
        7, size=30, extra_edges=30, terminal_count=12, weights=weights
    )
    paper, light = (
        gs.sketch(graph, terminals, constraint, refine=r, backend=backend) for r in ("none", "fast")
    )
    for result in (paper, light):
        assert_spanner(graph, terminals, limit, result)
        assert result.verify().ok
        assert result.backend == backend
        assert result.cost == sum(
            level * graph.edges[e]["weight"] for e, level in edge_levels(result).items()
        )
    assert light.cost <= paper.cost


@pytest.mark.parametrize("refine", ["none", "fast"])
def test_a_diameter_caps_what_the_stretch_would_allow(backend, refine):
    graph, terminals = random_instance(3, size=30, extra_edges=40, terminal_count=10)
    widest = max(nx.dijkstra_path_length(graph, *pair) for pair in combinations(terminals, 2))
    capped, free = (
        gs.sketch(graph, terminals, gs.Spanner(9, diameter=cap), refine=refine, backend=backend)
        for cap in (widest, None)
    )
    assert_spanner(graph, terminals, lambda d: min(9 * d, widest), capped)
    with pytest.raises(AssertionError):
        assert_spanner(graph, terminals, lambda d: widest, free)


def test_the_closure_lists_each_pair_once(backend):
    graph, terminals = random_instance(1, size=60, extra_edges=40, terminal_count=15)
    table = gs.metric_closure(graph, terminals, backend=backend)
    assert list(table.columns) == ["source", "target", "distance"]
    assert len(table) == math.comb(15, 2)
    assert {frozenset((u, v)): d for u, v, d in table.itertuples(index=False)} == {
        frozenset(pair): nx.dijkstra_path_length(graph, *pair)
        for pair in combinations(terminals, 2)
    }


@pytest.mark.parametrize(
    "constraint", [gs.Spanner(1.2), gs.Spanner(2, 5), gs.SteinerTree()], ids=repr
)
@pytest.mark.parametrize("seed", range(3))
def test_back_ends_agree_where_shortest_paths_are_unique(backend, constraint, seed):
    graph, terminals = random_instance(seed, 80, 60, terminal_count=20, weights=(1, 10**9))
    for refine in ("none", "fast"):
        ours, reference = (
            gs.sketch(graph, terminals, constraint, refine=refine, backend=b)
            for b in (backend, "networkx")
        )
        assert edge_levels(ours) == edge_levels(reference)


def test_a_stretch_is_honoured_to_the_digit(backend):
    graph = graph_of("a-b:100 b-c:100 a-c:116.3")
    counts = [
        len(gs.sketch(graph, None, gs.Spanner(t), backend=backend).edges) for t in (1.71, 1.72)
    ]
    assert counts == [3, 2]


def test_joint_construction_shares_a_road_that_the_closure_cannot_see(backend):
    graph = graph_of("a-b:10 a-c:10 b-c:10 a-hub:5.5 b-hub:5.5 c-hub:5.5")
    costs = [
        gs.sketch(graph, list("abc"), gs.Spanner(1.2), refine=r, backend=backend).cost
        for r in ("none", "fast")
    ]
    assert costs == [30, 16.5]
