"""The methods for graphs with hubs, switched on for graphs that NetworkX can check."""

import gc
import random
import weakref
from functools import partial
from itertools import combinations, permutations, product

import networkx as nx
import numpy as np
import pytest

import gpusketch as gs
from gpusketch.backends.cpu.closure.growing import GrowingParams
from gpusketch.backends.spanners import AllPairsBackend, MatrixParams
from gpusketch.kernels.narrowing.voronoi import VoronoiParams
from gpusketch.model.graph import csr
from gpusketch.model.graph.csr import SmallWorldParams
from gpusketch.problems.spanner.cover.set_cover import choose_sets
from gpusketch.problems.spanner.refine import RefineParams
from gpusketch.verification.case import CheckParams
from tests.problems.test_faults import NARROWED, SMALL_WORLD
from tests.support import data_file, edge_levels, random_instance

WEIGHTS = {
    "hops": lambda rng: 1,
    "whole": lambda rng: rng.randint(1, 10),
    "wide": lambda rng: rng.randint(1, 100_000),
    "float": lambda rng: rng.random(),
    "zeros": lambda rng: rng.choice([0, 1, 2, 3]),
}


def world(weights, directed=False, size=300, count=40, seed=0):
    rng, graph = random.Random(seed), nx.barabasi_albert_graph(size, 4, seed=seed)
    if directed:
        graph = nx.DiGraph((u, v) if rng.random() < 0.5 else (v, u) for u, v in graph.edges)
        nx.add_cycle(graph, range(size))
    for *_, data in graph.edges(data=True):
        data.update(weight=WEIGHTS[weights](rng), price=rng.randint(1, 5))
    return graph, {vertex: rng.randint(1, 3) for vertex in rng.sample(range(size), count)}


def lower(monkeypatch, settings):
    for setting in settings:
        monkeypatch.setattr(*setting)


def assert_within(graph, terminals, stretch, result):
    exact = {v: nx.single_source_dijkstra_path_length(graph, v) for v in terminals}
    for level in set(terminals.values()):
        members, sketch = [v for v in terminals if terminals[v] >= level], result.level(level)
        found = {v: nx.single_source_dijkstra_path_length(sketch, v) for v in members}
        for u, v in permutations(members, 2):
            assert found[u][v] <= stretch * exact[u][v] * (1 + 1e-9), (level, u, v)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", WEIGHTS)
def test_narrowing_and_bit_searches_keep_every_distance(weights, directed, monkeypatch):
    lower(monkeypatch, NARROWED)
    graph, terminals = world(weights, directed, count=70)
    table = gs.metric_closure(graph, list(terminals), directed=directed, backend="cpu")
    exact = {v: nx.single_source_dijkstra_path_length(graph, v) for v in terminals}
    assert len(table) == 70 * 69 // (2 - directed)
    for source, target, distance in table.itertuples(index=False):
        assert distance == pytest.approx(exact[source][target], rel=1e-12)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", WEIGHTS)
def test_the_set_cover_gives_valid_spanners(weights, directed, monkeypatch):
    lower(monkeypatch, NARROWED)
    monkeypatch.setattr("gpusketch.problems.spanner.refine.search_within", lambda *_: None)
    graph, terminals = world(weights, directed)
    for stretch, options in [(1, {}), (1.5, {"cost": "price"}), (2, {})]:
        paper, light = (
            gs.sketch(graph, terminals, gs.Spanner(stretch), directed=directed, refine=x, **options)
            for x in ("none", "fast")
        )
        assert_within(graph, terminals, stretch, light)
        assert light.cost < paper.cost or (stretch == 1 and light.cost == paper.cost)


@pytest.mark.parametrize("directed", [False, True])
def test_with_whole_weights_the_set_cover_needs_no_repair(directed, monkeypatch):
    lower(monkeypatch, SMALL_WORLD)
    completed, added = AllPairsBackend.completed, []

    def counted(backend, scope, edges):
        added.append(len(whole := completed(backend, scope, edges)) - len(edges))
        return whole

    monkeypatch.setattr(AllPairsBackend, "completed", counted)
    gs.sketch(*world("whole", directed), gs.Spanner(1.5), directed=directed)
    assert added == [0, 0, 0]


def test_the_set_cover_keeps_existing_edges_and_each_levels_costs_and_stretch(monkeypatch):
    lower(monkeypatch, SMALL_WORLD)
    graph, terminals = world("whole")
    nx.set_edge_attributes(graph, 9, "dear")
    built = gs.sketch(graph, list(terminals)[:10], gs.SteinerTree())
    options = {"existing": built, "cost": ["price", "dear", "dear"]}
    result = gs.sketch(graph, terminals, gs.Spanner({1: 2, 3: 1.2}), **options)
    assert_within(graph, terminals, 2, result)
    assert_within(graph, {v: 3 for v in terminals if terminals[v] == 3}, 1.2, result)
    assert set(edge_levels(built)) <= set(edge_levels(result))


def test_the_sketch_of_a_small_world_does_not_depend_on_the_threads(monkeypatch):
    lower(monkeypatch, NARROWED)
    graph, terminals = world("hops", size=600, count=210)
    sketches = []
    for threads in ("1", "3"):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        sketches.append(edge_levels(gs.sketch(graph, terminals, gs.Spanner(2))))
    assert sketches[0] == sketches[1]


def test_thorough_gains_on_a_small_world(monkeypatch):
    lower(monkeypatch, [*SMALL_WORLD, (RefineParams, "thorough_ruins", 30)])
    monkeypatch.setattr(RefineParams, "routing_by_hops", 0)
    graph, terminals = world("hops", count=80)
    fast, best = (
        gs.sketch(graph, terminals, gs.Spanner(2), refine=x) for x in ("fast", "thorough")
    )
    assert_within(graph, terminals, 2, best)
    assert best.cost < fast.cost


def test_a_real_social_graph_gets_a_light_spanner():
    graph = gs.read_graph(data_file("formats/wiki-Vote.txt"))
    terminals = gs.read_terminals(data_file("social/wiki-Vote_terminals.csv"))
    result = gs.sketch(graph, terminals, gs.Spanner(2))
    assert result.cost <= 4700 and result.verify()


@pytest.mark.parametrize("weights", ["hops", "whole", "float"])
def test_narrowed_trees_keep_their_guarantee(weights, monkeypatch):
    graph, terminals = world(weights, count=7)
    best = gs.optimal_sketch(graph, list(terminals), gs.SteinerTree()).cost
    lower(monkeypatch, NARROWED)
    result = gs.sketch(graph, list(terminals), gs.SteinerTree(), refine="none")
    assert nx.is_tree(result.level(1)) and set(terminals) <= set(result.level(1))
    assert result.lower_bound <= best * (1 + 1e-9) <= result.cost * (1 + 2e-9)
    assert result.cost <= result.guarantee * best


@pytest.mark.parametrize("directed", [False, True])
def test_narrowed_forests_serve_their_pairs(directed, monkeypatch):
    lower(monkeypatch, NARROWED)
    graph, terminals = world("whole", directed, count=12)
    root, *others = terminals
    pairs = (
        list(product([root], others)) if directed else list(zip(others, others[5:], strict=False))
    )
    wanted, tree = (
        (others, gs.SteinerTree(root=root)) if directed else (gs.Pairs(pairs), gs.SteinerTree())
    )
    result = gs.sketch(graph, wanted, tree, directed=directed, refine="none")
    assert all(nx.has_path(result.level(1), *pair) for pair in pairs)
    assert result.cost <= sum(nx.dijkstra_path_length(graph, *pair) for pair in pairs)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", ["hops", "whole", "wide", "float"])
def test_going_round_hubs_keeps_the_greedy_spanner(weights, directed, monkeypatch):
    graph, options = world(weights, directed, size=400)[0], {"refine": "none", "backend": "cpu"}
    monkeypatch.setattr(MatrixParams, "cpu", 0)
    plain = gs.sketch(graph, None, gs.Spanner(3), directed=directed, **options)
    lower(monkeypatch, [(GrowingParams, "min_vertices", 0), (SmallWorldParams, "hub_degree", 0)])
    result = gs.sketch(graph, None, gs.Spanner(3), directed=directed, **options)
    assert edge_levels(result) == edge_levels(plain)
    found = dict(nx.all_pairs_dijkstra_path_length(result.level(1)))
    assert all(found[u][v] <= 3 * w * (1 + 1e-9) for u, v, w in graph.edges(data="weight"))


@pytest.mark.parametrize("weights", ["hops", "whole", "float"])
def test_the_verifier_finds_the_worst_stretch_among_hubs(weights, monkeypatch):
    lower(monkeypatch, SMALL_WORLD)
    lower(monkeypatch, [(CheckParams, x, 0) for x in ("dense_terminals", "dense_pairs_per_edge")])
    graph = world(weights)[0]
    loose = gs.sketch(graph, None, gs.Spanner(5), refine="none")
    found = dict(nx.all_pairs_dijkstra_path_length(loose.level(1)))
    worst = max(found[u][v] / w for u, v, w in graph.edges(data="weight"))
    report = gs.verify(graph, None, gs.Spanner(3), loose.edges)
    assert not report and report.worst_stretch[1] == pytest.approx(worst)


@pytest.mark.parametrize("directed", [False, True])
def test_the_verifier_counts_hops_as_networkx_does(directed, monkeypatch):
    lower(monkeypatch, [*SMALL_WORLD, (CheckParams, "plain_work", 0)])
    graph, terminals = world("hops", directed, size=700, count=530)
    loose = gs.sketch(graph, list(terminals), gs.Spanner(4), directed=directed, refine="none")
    exact, found = (dict(nx.all_pairs_shortest_path_length(g)) for g in (graph, loose.level(1)))
    worst = max(found[u][v] / exact[u][v] for u, v in permutations(terminals, 2))
    report = gs.verify(graph, list(terminals), gs.Spanner(2), loose.edges, directed=directed)
    assert not report and report.worst_stretch[1] == pytest.approx(worst)
    apart = gs.verify(graph, list(terminals), gs.Spanner(4), loose.edges[:9], directed=directed)
    assert apart.worst_stretch[1] == np.inf


@pytest.mark.parametrize("seed", range(5))
def test_a_large_graphs_strong_components_are_networkxs(seed, monkeypatch):
    monkeypatch.setattr(csr, "_LARGE", 1)
    graph = nx.gnm_random_graph(200, 300, seed, directed=True)
    ends = np.array(graph.edges).T
    part = csr.components(csr.build_csr(200, *ends, np.ones(300), directed=True), strong=True)
    found = {frozenset(np.flatnonzero(part == own).tolist()) for own in range(part.max() + 1)}
    assert found == set(map(frozenset, nx.strongly_connected_components(graph)))


@pytest.mark.parametrize("seed", range(20))
def test_chosen_sets_cover_as_much_for_no_more(seed):
    rng = np.random.default_rng(seed)
    sets = [set(rng.choice(12, rng.integers(5), replace=False).tolist()) for _ in range(15)]
    first, cost = np.cumsum([0, *map(len, sets)]), rng.integers(1, 5, 15).astype(float)
    elements, given = np.array([x for own in sets for x in own], np.int32), 6 * (seed % 2)
    chosen = np.flatnonzero(choose_sets(first, elements, cost, given, 0.0, rng))
    assert set().union(*(sets[x] for x in chosen)) >= set().union(*sets[: given or None])
    assert cost[chosen].sum() <= cost[: given or None].sum()


@pytest.mark.parametrize("constraint", [gs.Spanner(1.5), gs.Spanner(additive=2), gs.SteinerTree()])
def test_many_tiny_components_are_each_solved_optimally(constraint):
    parts = [random_instance(seed, 6, 4, 4, weights=(0, 5)) for seed in range(22)]
    graph = nx.union_all(
        nx.relabel_nodes(g, lambda v, i=i: 6 * i + v) for i, (g, _) in enumerate(parts)
    )
    terminals = {6 * i + v: level for i, (_, own) in enumerate(parts) for v, level in own.items()}
    result = gs.sketch(graph, terminals, constraint, disconnected="separate")
    assert result.cost == sum(gs.optimal_sketch(*part, constraint).cost for part in parts)
    assert result.optimal and result.verify()


@pytest.mark.parametrize("weights", WEIGHTS)
def test_sorting_borders_a_few_at_a_time_gives_the_same_tree(weights, monkeypatch):
    solve = partial(gs.sketch, *world(weights), gs.SteinerTree(), refine="none")
    at_once = edge_levels(solve())
    monkeypatch.setattr(VoronoiParams, "borders_at_once", 5)
    assert edge_levels(solve()) == at_once


def test_a_dropped_sketch_frees_its_graph_at_once():
    table = nx.to_pandas_edgelist(world("whole")[0])[["source", "target", "weight"]]
    gc.disable()
    try:
        arcs = weakref.ref(gs.sketch(table, [1, 2, 3], gs.SteinerTree()).graph.source)
        assert arcs() is None
    finally:
        gc.enable()


def test_pairs_from_one_source_are_served_whichever_end_it_is():
    graph, terminals = world("float", count=60)
    source = sorted(terminals)[30]
    pairs = [pair for pair in combinations(terminals, 2) if source in pair]
    sketch = gs.sketch(graph, gs.Pairs(pairs), gs.Spanner(1.2)).level(1)
    found, exact = (nx.single_source_dijkstra_path_length(g, source) for g in (sketch, graph))
    assert all(found[v] <= 1.2 * exact[v] * (1 + 1e-9) for v in terminals)
