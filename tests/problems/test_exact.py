"""Lower bound <= optimum <= heuristic, with the optimum from brute force or from the literature."""

import csv
import json
import math
import random

import networkx as nx
import numpy as np
import pytest

import gpusketch as gs
from gpusketch.generators import road_network
from gpusketch.problems import exact
from gpusketch.problems.kind import Kind
from gpusketch.problems.spanner.exact import search as spanner_exact
from gpusketch.problems.steiner.dreyfus_wagner import SubsetParams
from tests import brute_force
from tests.support import data_file, graph_of, random_instance

CONSTRAINTS = [
    *brute_force.SPANNERS,
    gs.SteinerTree(),
    gs.KConnected(1),
    gs.KConnected(2),
    gs.KConnected(3),
]
PRICINGS = [
    ({}, lambda data, level: level * data["weight"]),
    ({"level_cost": "constant"}, lambda data, level: data["weight"]),
    (
        {"cost": "c1", "level_cost": [1, 1.5, 7]},
        lambda data, level: [1, 1.5, 7][level - 1] * data["c1"],
    ),
    ({"cost": ["c1", "c2", "c3"]}, lambda data, level: data[f"c{level}"]),
]


@pytest.fixture(params=["program", "subsets"])
def tree_method(request, monkeypatch):
    if request.param == "program":
        monkeypatch.setattr(SubsetParams, "max_steps", 0)


@pytest.fixture
def poor_start(monkeypatch):
    """Refinement is usually optimal on small graphs, and would leave the search nothing to find."""
    monkeypatch.setattr(Kind, "refined", lambda kind, problem, grade, *rest: grade)


def tiny(seed, k):
    """Return a multigraph of nine edges, some free and some parallel, and its terminals."""
    rng = random.Random(seed)
    size = 5 if k == 3 else 6
    graph = nx.MultiGraph(nx.wheel_graph(size) if k == 3 else nx.cycle_graph(size))
    while len(graph.edges) < 9:
        graph.add_edge(*rng.sample(range(size), 2))
    for *_, data in graph.edges(data=True):
        data["weight"] = rng.randint(0, 9)
        steps = np.cumsum([rng.choice([0, 1, 2, 5, 8]) for _ in range(3)])
        data.update(zip(["c1", "c2", "c3"], steps.tolist(), strict=True))
    return graph, {v: rng.randint(1, 3) for v in rng.sample(range(size), rng.randint(2, 5))}


@pytest.mark.parametrize("constraint", CONSTRAINTS, ids=repr)
def test_against_brute_force(constraint, poor_start, monkeypatch):
    for seed in range(12):
        graph, terminals = tiny(seed, getattr(constraint, "k", 0))
        options, price = PRICINGS[seed % 4]
        monkeypatch.setattr(SubsetParams, "max_steps", seed % 3 and math.inf)
        optimum = brute_force.optimum(graph, terminals, constraint, price)
        if optimum == math.inf:
            with pytest.raises(gs.InfeasibleError):
                gs.optimal_sketch(graph, terminals, constraint, **options)
            continue
        best = gs.optimal_sketch(graph, terminals, constraint, **options)
        assert best.verify() and best.optimal, seed
        assert (best.cost, best.lower_bound, best.guarantee) == (optimum, optimum, 1), seed
        for solver in ("auto", "exact"):
            found = gs.sketch(graph, terminals, constraint, solver=solver, **options)
            assert found.verify(), seed
            assert found.lower_bound * (1 - 1e-12) <= optimum <= found.cost, seed
            if found.guarantee is not None:
                assert found.cost <= found.guarantee * optimum * (1 + 1e-10), seed


@pytest.mark.parametrize(
    "constraint", [gs.Spanner(1.4), gs.SteinerTree(), gs.KConnected(2)], ids=repr
)
def test_bounds_and_heuristics_lie_around_larger_optima(constraint):
    shares = []
    for seed in range(8):
        graph, terminals = random_instance(seed, 20, 20, 7)
        graph.add_edges_from(nx.cycle_graph(20).edges, weight=8)
        optimum = gs.optimal_sketch(graph, terminals, constraint).cost
        for refine in ("none", "fast"):
            found = gs.sketch(graph, terminals, constraint, refine=refine)
            assert found.lower_bound * (1 - 1e-12) <= optimum <= found.cost
        shares.append(found.lower_bound / optimum)
    assert np.mean(shares) > 0.75


def test_both_methods_for_trees_agree(poor_start, monkeypatch):
    instances = [random_instance(seed, 40, 80, 9, weights=(5, 8)) for seed in range(10)]
    by_subsets = [gs.optimal_sketch(*given, gs.SteinerTree()) for given in instances]
    monkeypatch.setattr(SubsetParams, "max_steps", 0)
    for given, expected in zip(instances, by_subsets, strict=True):
        best = gs.optimal_sketch(*given, gs.SteinerTree())
        assert best.cost == expected.cost and best.verify() and expected.verify()


def test_free_edges_still_give_a_tree_without_bare_leaves(tree_method, poor_start):
    for seed in range(10):
        graph, terminals = random_instance(seed, 25, 30, 8, weights=(0, 3))
        best = gs.optimal_sketch(graph, terminals, gs.SteinerTree(), level_cost="constant")
        for level in best.levels:
            tree = best.level(level)
            assert nx.is_tree(tree)
            assert all(v in terminals for v in tree if tree.degree(v) == 1)


@pytest.mark.parametrize("unit", [1e-12, 1e-7, 1e15])
@pytest.mark.parametrize(
    "constraint", [gs.Spanner(1.5), gs.SteinerTree(), gs.KConnected(2)], ids=repr
)
def test_the_optimum_does_not_depend_on_the_unit(constraint, unit, poor_start, monkeypatch):
    monkeypatch.setattr(SubsetParams, "max_steps", 0)
    graph, terminals = random_instance(4, 14, 30, 6)
    expected = gs.optimal_sketch(graph, terminals, constraint).cost
    for *_, data in graph.edges(data=True):
        data["weight"] *= unit
    best = gs.optimal_sketch(graph, terminals, constraint)
    assert best.optimal and best.verify()
    assert best.cost / unit == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("constraint", [gs.Spanner(1.5), gs.Spanner(4), gs.KConnected(2)], ids=repr)
def test_weights_of_all_sizes_in_one_graph(constraint, poor_start, monkeypatch):
    """A path's rounded length depends on the end that it is summed from."""
    monkeypatch.setattr(exact, "lower_bound", lambda *_: 0.0)
    for seed in range(25):
        (graph, terminals), rng = tiny(seed, 2), random.Random(seed)
        for *_, data in graph.edges(data=True):
            data["weight"] = rng.random() * 10.0 ** (rng.randint(-12, 15) * (seed % 2))
        best = gs.optimal_sketch(graph, terminals, constraint)
        optimum = brute_force.optimum(graph, terminals, constraint)
        assert best.verify() and best.optimal, seed
        assert best.cost == pytest.approx(optimum, rel=2e-10, abs=0), seed


def test_a_pair_is_not_implied_by_its_own_ends(poor_start, monkeypatch):
    monkeypatch.setattr(exact, "lower_bound", lambda *_: 0.0)
    for seed in range(20):
        graph, terminals = random_instance(seed, 30, 30, 2)
        for *_, data in graph.edges(data=True):
            data["weight"] /= 10
        best = gs.optimal_sketch(graph, list(terminals), gs.Spanner(1.1))
        assert best.cost == pytest.approx(nx.dijkstra_path_length(graph, *terminals))


@pytest.mark.parametrize("tree_size", [0, math.inf])
def test_adding_pairs_as_they_fail_finds_the_optimum_with_fewer(tree_size, poor_start, monkeypatch):
    monkeypatch.setattr(exact, "lower_bound", lambda *_: 0.0)
    monkeypatch.setattr(spanner_exact.MethodParams, "min_slots", math.inf)
    monkeypatch.setattr(spanner_exact.PairParams, "small_trees", tree_size)
    monkeypatch.setattr(spanner_exact.PairParams, "tree_size", tree_size)
    flows, add_flow = [], spanner_exact.SpannerFormulation.flow
    monkeypatch.setattr(
        spanner_exact.SpannerFormulation, "flow", lambda *args: flows.append(1) or add_flow(*args)
    )
    graph = road_network(300)
    job = graph, gs.pick_terminals(graph, 12), gs.Spanner(1.3)
    best, as_needed = gs.optimal_sketch(*job), len(flows)
    monkeypatch.setattr(spanner_exact, "_spanning", list)  # every pair from the start
    assert best.optimal and best.verify()
    assert best.cost == pytest.approx(gs.optimal_sketch(*job).cost)
    assert as_needed < len(flows) - as_needed


def test_a_start_that_is_dearer_by_many_orders(poor_start):
    graph = graph_of("a-b:1 a-x:1 x-b:1 a-y:1 y-b:1 a-z:1 z-b:1")
    tolls = {("a", "b"): 1e15, ("a", "x"): 3e-12, ("a", "y"): 1e-12, ("a", "z"): 2e-12}
    nx.set_edge_attributes(graph, dict.fromkeys(graph.edges, 0) | tolls, "toll")
    assert gs.optimal_sketch(graph, ["a", "b"], gs.Spanner(2), cost="toll").cost == 1e-12


def test_a_path_too_long_by_less_than_the_programs_tolerance():
    graph = nx.MultiGraph()
    for u, v in ("ab", "bc"):
        graph.add_edge(u, v, weight=1, toll=10)
        graph.add_edge(u, v, weight=2 + 1e-9, toll=1)
    graph.add_edge("b", "d", weight=1, toll=1)
    graph.add_edge("d", "c", weight=1 + 1e-9, toll=1)
    best = gs.optimal_sketch(graph, ["a", "c"], gs.Spanner(2), cost="toll")
    assert best.verify() and best.optimal and best.cost == 11


def test_two_chains_are_two_paths_but_two_parallel_edges_are_one():
    graph = nx.MultiGraph()
    graph.add_edge("a", "b", weight=1, toll=2)
    graph.add_edge("a", "b", weight=2, toll=1)
    for middle, toll in (("x", 5), ("y", 6)):
        nx.add_path(graph, ["a", middle, "b"], weight=1, toll=toll)
    costs = [
        gs.optimal_sketch(graph, ["a", "b"], gs.KConnected(k), cost="toll").cost for k in (2, 3)
    ]
    assert costs == [11, 23]


@pytest.mark.parametrize("index", range(0, 86, 6))
def test_known_spanner_optima(index, poor_start):
    known = json.loads(data_file("small/optima.jsonl").read_text().splitlines()[index])
    graph = nx.Graph((u, v, {"weight": weight}) for u, v, weight in known["edges"])
    best = gs.optimal_sketch(graph, dict(known["terminals"]), gs.Spanner(known["stretch"]))
    assert best.verify() and best.optimal and best.cost == known["optimum"]


@pytest.mark.parametrize("number", ["001", "007", "009", "011", "027", "053", "069", "081"])
def test_published_steiner_optima(number, poor_start):
    name = f"track1_{number}.gr.gz"
    published = {
        row[0]: row[-1]
        for row in csv.reader(data_file("pace/best_known.csv").read_text().splitlines())
    }
    best = gs.optimal_sketch(data_file(f"pace/{name}"), None, gs.SteinerTree())
    assert best.verify() and best.optimal and best.cost == int(published[name])
