"""Lagrangian branch and bound against brute force, and against HiGHS on the program of flows."""

import math
import random

import networkx as nx
import numpy as np
import pytest

import gpusketch as gs
from gpusketch.mip.program import Program
from gpusketch.problems import exact
from gpusketch.problems.kind import Kind
from gpusketch.problems.spanner.exact import branching
from gpusketch.problems.spanner.exact.branching import BranchAndBound, BranchParams
from gpusketch.problems.spanner.exact.cliques import CliqueParams
from gpusketch.problems.spanner.exact.pricing import PricingParams
from gpusketch.problems.spanner.exact.search import MethodParams, SpannerFormulation
from tests import brute_force
from tests.problems.test_exact import PRICINGS, tiny
from tests.support import data_file


@pytest.fixture(autouse=True)
def all_left_to_the_search(monkeypatch):
    monkeypatch.setattr(Kind, "refined", lambda kind, problem, edge_level, *rest: edge_level)
    monkeypatch.setattr(exact, "lower_bound", lambda *_: 0.0)
    monkeypatch.setattr(MethodParams, "min_slots", 1)


def by_branching(*job, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(MethodParams, "trial_nodes", math.inf)
        patch.setattr(BranchParams, "max_ties", math.inf)
        patch.setattr(Program, "relax", lambda *_: pytest.fail("HiGHS was needed"))
        return gs.optimal_sketch(*job, **options)


def by_program(*job, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(MethodParams, "min_slots", math.inf)
        return gs.optimal_sketch(*job, **options)


def hamper(monkeypatch):
    """Find solutions only at the leaves, so that pruning one wrongly loses it for good."""
    monkeypatch.setattr(branching, "completed", lambda _, usage: np.zeros(usage.shape[1], np.int32))
    monkeypatch.setattr(BranchParams, "root_rounds", 3)
    monkeypatch.setattr(BranchParams, "probe_gap", 1)


def grid(seed, side=5, count=7):
    """Return a grid with some free, zero-length and parallel edges, and terminals on 3 levels."""
    rng = random.Random(seed)
    graph = nx.MultiGraph(nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)))
    graph.add_edges_from(rng.sample(list(graph.edges()), 4))
    for *_, data in graph.edges(data=True):
        data["weight"] = rng.uniform(1, 3) * (rng.random() > 0.1)
        steps = np.cumsum([rng.uniform(1, 3) * (rng.random() > 0.1) for _ in range(3)])
        data.update(zip(["c1", "c2", "c3"], steps.tolist(), strict=True))
    return graph, {v: 1 + i % 3 for i, v in enumerate(rng.sample(list(graph), count))}


def trips(terminals):
    rng = random.Random(0)
    return gs.Pairs([(*rng.sample(list(terminals), 2), rng.randint(1, 2)) for _ in range(12)])


VARIANTS = {
    "one level": lambda graph, ends: ((graph, list(ends), gs.Spanner(1.5)), {}),
    "tolls": lambda graph, ends: ((graph, list(ends), gs.Spanner(2)), {"cost": "c1"}),
    "level costs": lambda *job: ((*job, gs.Spanner(1.5)), {"cost": ["c1", "c2", "c3"]}),
    "level stretches": lambda *job: ((*job, gs.Spanner({1: 1.2, 2: 2, 3: 1.5})), {}),
    "additive": lambda *job: ((*job, gs.Spanner(additive=2)), {"level_cost": "constant"}),
    "directed": lambda *job: ((*job, gs.Spanner(1.5)), {"directed": True}),
    "pairs": lambda graph, ends: ((graph, trips(ends), gs.Spanner(1.5)), {}),
    "one-way pairs": lambda graph, ends: ((graph, trips(ends), gs.Spanner(2)), {"directed": True}),
    "existing": lambda graph, ends: (
        (graph, ends, gs.Spanner(1.5)),
        {"existing": list(nx.Graph(graph).edges)[::5]},
    ),
}


@pytest.mark.parametrize("constraint", brute_force.SPANNERS, ids=repr)
def test_against_brute_force(constraint, monkeypatch):
    hamper(monkeypatch)
    for seed in range(12):
        (graph, terminals), (options, price) = tiny(seed, 0), PRICINGS[seed % 4]
        if (optimum := brute_force.optimum(graph, terminals, constraint, price)) < math.inf:
            best = by_branching(graph, terminals, constraint, **options)
            assert best.verify() and best.optimal and best.cost == optimum, seed


@pytest.mark.parametrize("variant", VARIANTS)
def test_both_methods_agree(variant, monkeypatch):
    for seed in range(6):
        if seed == 1:
            hamper(monkeypatch)
        job, options = VARIANTS[variant](*grid(seed))
        best = by_branching(*job, **options)
        assert best.verify() and best.optimal, seed
        assert best.cost == pytest.approx(by_program(*job, **options).cost, rel=1e-9), seed


@pytest.mark.parametrize("variant", ["one level", "tolls", "level costs", "pairs"])
def test_probing_never_fixes_an_edge_that_the_optimum_avoids(variant, monkeypatch):
    """Probing has the most to fix when the known cost is near the optimum."""
    hamper(monkeypatch)
    monkeypatch.setattr(BranchParams, "probe_usage", 0)
    build = BranchAndBound.__init__
    for seed in range(5):
        job, options = VARIANTS[variant](*grid(seed))
        optimum = by_program(*job, **options).cost

        def from_near(tree, pricing, check, cost, run, known=optimum * 1.001):
            build(tree, pricing, check, min(cost, known), run)

        monkeypatch.setattr(BranchAndBound, "__init__", from_near)
        assert by_branching(*job, **options).cost == pytest.approx(optimum, rel=1e-9), seed


@pytest.mark.parametrize(
    ("params", "name", "value"), [(BranchParams, "max_bytes", 0), (PricingParams, "labels", 4)]
)
def test_short_memory_still_gives_the_optimum(params, name, value, monkeypatch):
    monkeypatch.setattr(params, name, value)
    for seed in range(3):
        job, options = VARIANTS["tolls"](*grid(seed))
        best = gs.optimal_sketch(*job, **options)
        assert best.optimal and best.cost == pytest.approx(by_program(*job, **options).cost)


def test_triangles_narrow_the_gap_of_half_a_cycle(monkeypatch):
    """Half of each edge carries every pair's flow, but a spanner needs all edges but one."""
    graph = nx.cycle_graph(5)
    nx.set_edge_attributes(
        graph, {edge: math.sqrt(100 + edge[0]) for edge in graph.edges}, "weight"
    )
    roots, search = [], BranchAndBound.search

    def noting_the_root(tree, max_nodes):
        roots.append(search(tree, 1).lower_bound)
        return search(tree)

    monkeypatch.setattr(BranchAndBound, "search", noting_the_root)
    optimum = by_branching(graph, list(graph), gs.Spanner(10)).cost
    monkeypatch.setattr(CliqueParams, "per_account", 0)
    by_branching(graph, list(graph), gs.Spanner(10))
    assert roots[1] < 0.63 * optimum and 0.8 * optimum < roots[0] <= optimum


def test_a_path_too_long_by_less_than_the_tolerance_is_left_to_the_program():
    graph = nx.MultiGraph()
    for u, v in ("ab", "bc"):
        graph.add_edge(u, v, weight=1, toll=10)
        graph.add_edge(u, v, weight=2 + 1e-9, toll=1)
    best = gs.optimal_sketch(graph, ["a", "c"], gs.Spanner(2), cost="toll")
    assert best.verify() and best.optimal and best.cost == 11


@pytest.mark.parametrize(("trial_nodes", "max_ties"), [(10, math.inf), (math.inf, 0)])
def test_ties_are_left_to_the_program(trial_nodes, max_ties, monkeypatch):
    monkeypatch.setattr(MethodParams, "trial_nodes", trial_nodes)
    monkeypatch.setattr(BranchParams, "max_ties", max_ties)
    searches, search = [], SpannerFormulation.search
    monkeypatch.setattr(SpannerFormulation, "search", lambda *x: searches.append(1) or search(*x))
    graph = nx.grid_2d_graph(20, 20)
    for u, v, data in graph.edges(data=True):
        data["weight"] = 1 if u[0] == v[0] else math.sqrt(2)
    graph = nx.convert_node_labels_to_integers(graph)
    job = graph, gs.pick_terminals(graph, 10, "random", seed=5), gs.Spanner(1.2)
    best = gs.optimal_sketch(*job)
    assert best.optimal and searches
    assert best.cost == pytest.approx(by_program(*job).cost)


@pytest.mark.parametrize(
    ("costs", "unit"),
    [([0, 6, 9], 3), ([0.1 + 0.2, 0.1], 0.1), ([0.25, 0.35], 0.05), ([1, 1 + 1e-9], 0), ([0], 0)],
)
def test_the_common_unit_of_costs(costs, unit):
    assert branching._common_unit(np.array(costs, float)) == pytest.approx(unit)


def test_the_time_limit_leaves_a_true_bound(monkeypatch):
    monkeypatch.setattr(BranchParams, "root_rounds", 3)
    monkeypatch.setattr(BranchParams, "patience", 0)
    job, options = VARIANTS["tolls"](*grid(0, 7, 10))
    optimum = by_branching(*job, **options).cost
    with pytest.MonkeyPatch.context() as patch:
        expand = BranchAndBound._expand

        def out_of_time_after_the_root(tree, node):
            children = expand(tree, node)
            tree._run.time_limit = 0
            return children

        patch.setattr(BranchAndBound, "_expand", out_of_time_after_the_root)
        stopped = gs.optimal_sketch(*job, **options)
    assert stopped.verify() and not stopped.optimal
    assert 0.5 * optimum < stopped.lower_bound < optimum <= stopped.cost * (1 + 1e-12)


def test_the_program_repairs_a_solution_that_fails_pairs_at_the_time_limit(monkeypatch):
    job, options = VARIANTS["one level"](*grid(1, 7, 10))
    start, solve = gs.sketch(*job, refine="none").cost, Program.solve

    def out_of_time_after_one_search(program, *arguments):
        outcome = solve(program, *arguments)
        program._run.time_limit = 0
        return outcome

    monkeypatch.setattr(SpannerFormulation, "relaxations", lambda *_: ())  # so pairs are missing
    monkeypatch.setattr(Program, "solve", out_of_time_after_one_search)
    repaired = by_program(*job, **options)
    monkeypatch.setattr(SpannerFormulation, "repaired", lambda *_: None)
    assert repaired.verify() and repaired.cost < by_program(*job, **options).cost == start


@pytest.mark.filterwarnings("ignore:the directed graph is read as undirected")
def test_twelve_terminals_in_a_town_are_proven():
    graph = gs.read_graph(data_file("roads/monaco.graphml"))
    job = graph, gs.pick_terminals(graph, 12, "random", seed=1), gs.Spanner(1.3)
    best = by_branching(*job)
    assert best.verify() and best.optimal
