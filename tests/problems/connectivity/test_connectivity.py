"""k-connected sketches, against NetworkX's flows and exact optima."""

import random
import re
from ast import literal_eval
from itertools import combinations
from statistics import mean

import networkx as nx
import numpy as np
import pytest

import gpusketch as gs
from gpusketch.model.graph.csr import build_csr
from gpusketch.model.job.costs import Costs
from gpusketch.problems.connectivity.disjoint_paths import Flow, new_flow_router, route_flow
from tests.brute_force import disjoint_paths, optimum, serves
from tests.support import graph_of, random_instance


def k_connected_instance(seed, k, size=14, terminal_count=7, weights=(1, 10)):
    """A graph that is k-connected, with random chords and weights."""
    rng, graph = random.Random(seed), nx.hkn_harary_graph(max(k, 2), size)
    graph.add_edges_from(rng.sample(range(size), 2) for _ in range(size))
    for _, _, data in graph.edges(data=True):
        data["weight"] = rng.randint(*weights)
    return graph, {v: rng.randint(1, 3) for v in rng.sample(range(size), terminal_count)}


def levels_served(graph, terminals, k, sketch):
    """Yield whether each level of `sketch`, a graph with a level on each edge, is k-connected."""
    for level in set(terminals.values()):
        members = [v for v in terminals if terminals[v] >= level]
        subgraph = nx.Graph((u, v) for u, v, at in sketch.edges(data="level") if at >= level)
        subgraph.add_nodes_from(members)
        yield serves(graph, subgraph, members, gs.KConnected(k))


def networkx_flow_cost(graph, source, targets, k, by_edges):
    split, through = nx.DiGraph(), k if by_edges else 1
    split.add_edges_from((((v, "in"), (v, "out")) for v in graph if v != source), capacity=through)
    for u, v, weight in graph.to_directed().edges(data="weight"):
        split.add_edge((u, "out"), (v, "in"), capacity=1, weight=weight)
    if len(targets) == 1:
        split.add_edge((targets[0], "in"), "sink")
    else:
        split.add_edges_from(((target, "out"), "sink") for target in targets)
    split.nodes[source, "out"]["demand"], split.nodes["sink"]["demand"] = -k, k
    try:
        return nx.min_cost_flow_cost(split)
    except nx.NetworkXUnfeasible:
        return None


@pytest.mark.parametrize("by_edges", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_each_flow_is_of_least_cost(seed, by_edges):
    k = 1 + seed % 4
    graph, _ = random_instance(seed, 18, 12 * k, weights=(seed % 3 > 0, 9))
    tail, head, weight = np.array(list(graph.edges(data="weight")), dtype=int).T
    network = build_csr(18, tail, head, weight)
    costs = Costs(np.arange(2.0), np.zeros(2, np.int32), network.length[np.newaxis])
    router = new_flow_router(network, costs, k, by_edges)
    for source in range(k, 18):
        for high in {1, k, source}:
            demand = Flow(source, 0, high, 1, k)
            edges = router.edges[: route_flow(router, demand, np.inf)]
            least = networkx_flow_cost(graph, source, range(high), k, by_edges)
            assert (weight[edges].sum() if len(edges) else None) == least
            if least:
                assert route_flow(router, demand, least + 0.1) and not route_flow(
                    router, demand, least - 0.1
                )


@pytest.mark.parametrize("refine", ["none", "fast"])
@pytest.mark.parametrize("seed", range(12))
def test_every_level_is_k_connected(seed, refine):
    k, weights = 1 + seed % 4, [(1, 10), (0, 1), (0, 0)][seed % 3]
    graph, terminals = k_connected_instance(seed, k, weights=weights)
    result = gs.sketch(graph, terminals, gs.KConnected(k), refine=refine, seed=seed)
    assert all(levels_served(graph, terminals, k, result.to_networkx()))
    assert result.backend == "cpu"


@pytest.mark.parametrize("seed", range(6))
def test_no_edge_of_a_refined_sketch_can_be_lowered(seed):
    k = 2 + seed % 2
    graph, terminals = k_connected_instance(seed, k, 10, 5, weights=(seed % 3, 4))
    sketch = gs.sketch(graph, terminals, gs.KConnected(k)).to_networkx()
    for _, _, data in sketch.edges(data=True):
        data["level"] -= 1
        assert not all(levels_served(graph, terminals, k, sketch))
        data["level"] += 1


@pytest.mark.parametrize("k", [2, 3])
def test_the_mean_cost_is_within_five_percent_of_the_optimum(k):
    ratios = []
    for seed in range(8):
        job = *k_connected_instance(seed, k), gs.KConnected(k)
        best, paper = gs.optimal_sketch(*job), gs.sketch(*job, refine="none")
        assert best.optimal and paper.cost <= paper.guarantee * best.cost
        ratios.append(gs.sketch(*job).cost / best.cost)
    assert min(ratios) >= 1 and mean(ratios) <= 1.05


@pytest.mark.parametrize("seed", range(30))
def test_a_pair_is_named_exactly_when_the_graph_falls_short(seed):
    k = 2 + seed % 2
    graph, terminals = random_instance(seed, 12, 8 * k - 4, 5)
    if all(disjoint_paths(graph, u, v) >= k for u, v in combinations(terminals, 2)):
        assert gs.sketch(graph, terminals, gs.KConnected(k)).verify().ok
        return
    with pytest.raises(gs.InfeasibleError) as error:
        gs.sketch(graph, terminals, gs.KConnected(k))
    pair = map(literal_eval, re.search(r"terminals (\d+) and (\d+)", str(error.value)).groups())
    assert disjoint_paths(graph, *pair) < k


def test_a_huge_k_is_infeasible_at_once():
    with pytest.raises(gs.InfeasibleError, match=f"fewer than {10**30} "):
        gs.sketch(nx.complete_graph(5), None, gs.KConnected(10**30))


def test_parallel_edges_are_one_path_and_parallel_chains_are_not():
    graph = nx.MultiGraph()
    graph.add_edge("a", "b", key="short", weight=1, toll=5)
    graph.add_edge("a", "b", key="cheap", weight=2, toll=1)
    with pytest.raises(gs.InfeasibleError):
        gs.sketch(graph, ["a", "b"], gs.KConnected(2), cost="toll")
    nx.add_path(graph, "axb", weight=1, toll=10)
    nx.add_path(graph, "ayzb", weight=1, toll=10)
    costs = [gs.sketch(graph, ["a", "b"], gs.KConnected(k), cost="toll").cost for k in (1, 2, 3)]
    assert costs == [1, 21, 51]


@pytest.mark.parametrize("seed", range(4))
def test_costs_per_level_are_honoured(seed):
    rng, graph = random.Random(seed), nx.MultiGraph()
    for u, v in [*nx.wheel_graph(5).edges, (1, 2)]:
        low = rng.randint(0, 6)
        graph.add_edge(u, v, weight=rng.random(), low=low, high=low + rng.randint(0, 9))
    terminals = {1: 2, 2: 2, 3: 1, 4: 1}
    result = gs.sketch(graph, terminals, gs.KConnected(2), cost=["low", "high"])
    best = optimum(graph, terminals, gs.KConnected(2), lambda e, i: e[["low", "high"][i - 1]])
    assert (result.cost, result.guarantee, result.verify().ok) == (best, None, True)


@pytest.mark.parametrize("scale", [1e-12, 1e15])
def test_the_scale_of_the_weights_does_not_matter(scale):
    graph = graph_of("a-b:1 b-c:1 c-d:1 a-d:9 a-c:3 b-d:3")
    for _, _, data in graph.edges(data=True):
        data["weight"] *= scale
    assert gs.sketch(graph, None, gs.KConnected(2)).cost / scale == pytest.approx(8)


def test_the_flows_are_few_and_their_number_is_the_factor():
    graph, _ = k_connected_instance(0, 3, size=60)
    flows = []
    result = gs.sketch(
        graph, range(40), gs.KConnected(3), refine="none",
        progress=lambda stage, done, total: flows.append(stage == "flows"),
    )  # fmt: skip
    assert sum(flows) == result.guarantee == 3 + 37


def test_a_larger_sketch_is_repeatable_and_valid_at_any_time_limit():
    graph, terminals = k_connected_instance(1, 2, size=300, terminal_count=80)
    shuffled = nx.Graph(random.Random(0).sample(list(graph.edges(data=True)), graph.size()))
    result = gs.sketch(graph, terminals, gs.KConnected(2))
    assert result.edges.equals(gs.sketch(shuffled, terminals, gs.KConnected(2)).edges)
    assert result.verify().ok
    for limit in (0, 0.01, 0.1):
        hurried = gs.sketch(graph, terminals, gs.KConnected(2), refine="thorough", time_limit=limit)
        assert hurried.verify().ok
