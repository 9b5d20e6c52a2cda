"""The lower bound against optima that are known by reasoning, enumeration or proof."""

import json
import math
import random

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

import gpusketch as gs
from gpusketch.cli.build import build
from gpusketch.cli.summary import excess_in_words
from gpusketch.generators import road_network
from gpusketch.mip.contracted import ContractedProblem
from gpusketch.problems import exact
from gpusketch.problems.bounds import BoundParams
from gpusketch.problems.spanner.bounds import key_commodities, packed_corridors
from gpusketch.problems.spanner.bounds.key_commodities import CommodityParams
from gpusketch.problems.spanner.bounds.lagrangian import LagrangianParams, lagrangian_bound
from gpusketch.runtime.run import Run
from tests import brute_force
from tests.problems.test_exact import PRICINGS, tiny
from tests.support import data_file, random_instance
from tests.variants import VARIANTS, random_variant

SPANNER_VARIANTS = ["spanner", *(x for x in VARIANTS if not x.startswith(("tree", "two")))]


@pytest.mark.parametrize(
    ("graph", "terminals", "constraint", "optimum"),
    [
        (nx.star_graph(5), [1, 2, 3], gs.SteinerTree(), 3),
        (nx.path_graph(9), {0: 7, 4: 7, 8: 2}, gs.Spanner(2), 36),
        (nx.complete_graph(6), None, gs.Preserver(), 15),
        (nx.cycle_graph(12), [0, 4, 8], gs.KConnected(2), 12),
        (nx.petersen_graph(), None, gs.KConnected(3), 15),
    ],
)
def test_tight_cases(graph, terminals, constraint, optimum):
    assert gs.sketch(graph, terminals, constraint, refine="none").lower_bound == optimum


def test_a_spanning_tree_is_bounded_exactly():
    graph, _ = random_instance(0, 300, 600, weights=(0, 50))
    optimum = nx.minimum_spanning_tree(graph).size("weight")
    assert gs.sketch(graph, None, gs.Spanner(1e6, 1e6), refine="none").lower_bound == optimum


def test_many_levels():
    terminals = {vertex: 200 - vertex for vertex in range(200)}
    found = gs.sketch(
        nx.path_graph(200), terminals, gs.SteinerTree(), rounding="top-down", refine="none"
    )
    assert 0.9 * found.cost < found.lower_bound <= found.cost == 199 * 100


def test_a_spent_budget_gives_a_weaker_bound(monkeypatch):
    given = *random_instance(0, 300, 600, 30), gs.SteinerTree()
    full = gs.sketch(*given, refine="none").lower_bound
    monkeypatch.setattr(BoundParams, "arc_budget", 300)
    assert 0 < gs.sketch(*given, refine="none").lower_bound < full


def test_a_users_constraint_need_not_join_its_terminals():
    class Touching:
        def solve(self, graph, terminals):
            return list(graph.edges)

        def check(self, graph, subgraph, terminals):
            return all(subgraph.degree(vertex) for vertex in terminals)

    assert gs.sketch(nx.path_graph(9), [0, 8], Touching()).lower_bound <= 2


def test_near_a_published_optimum():
    found = gs.sketch(data_file("pace/track1_007.gr.gz"), None, gs.SteinerTree(), refine="none")
    assert 0.97 * 1239 < found.lower_bound <= 1239


def lagrangian(result, effort=1.0):
    """The Lagrangian bound alone: neither the other bound nor the sketch's cost can hide it."""
    instances = (ContractedProblem(part.problem) for part in result._parts)
    return sum(lagrangian_bound(instance, 0.0, effort, Run()) for instance in instances)


@pytest.mark.parametrize("name", SPANNER_VARIANTS)
def test_the_lagrangian_bound_is_just_under_enumerated_optima(name):
    shares = []
    for seed in range(5):
        job = random_variant(name, seed, size=6, extra_edges=3, count=4, weights=(0, 9))
        bound, optimum = lagrangian(job.solved(refine="none")), job.optimum()
        assert bound <= optimum, seed
        shares.append(bound / optimum if optimum else 1)
    assert np.mean(shares) > 0.9


@pytest.mark.parametrize("name", SPANNER_VARIANTS)
def test_the_lagrangian_bound_holds_when_every_limit_cuts_in(name, monkeypatch):
    job = random_variant(name, 1, size=16, extra_edges=16, count=6, levels=4)
    with monkeypatch.context() as without_bounds:
        without_bounds.setattr(exact, "lower_bound", lambda *_: 0.0)
        best = job.solved(gs.optimal_sketch)
    assert 0.8 * best.cost < lagrangian(best) <= best.cost
    monkeypatch.setattr(LagrangianParams, "labels_per_edge", 0)
    monkeypatch.setattr(LagrangianParams, "max_levels", 2)
    monkeypatch.setattr(CommodityParams, "neighbours", 1)
    assert 0 < lagrangian(best) <= best.cost
    monkeypatch.setattr(key_commodities, "ARCS_PER_CALL", 1)
    assert all(0 <= lagrangian(best, effort) <= best.cost for effort in (1e-12, 1e-6, 1e-5))


@pytest.mark.parametrize("constraint", brute_force.SPANNERS, ids=repr)
def test_the_lagrangian_bound_with_weights_and_costs_of_all_sizes(constraint):
    for seed in range(8):
        (graph, terminals), rng = tiny(seed, 0), random.Random(seed)
        options, price = PRICINGS[seed % 4]
        for *_, data in graph.edges(data=True):
            data["weight"] *= rng.random() * 10.0 ** (rng.randint(-60, 0) * (seed > 3))
        if (optimum := brute_force.optimum(graph, terminals, constraint, price)) < math.inf:
            found = gs.sketch(graph, terminals, constraint, refine="none", **options)
            assert 0.6 * optimum <= lagrangian(found) <= optimum, seed


@pytest.mark.parametrize("directed", [False, True])
def test_one_pair_is_bounded_by_its_cheapest_short_enough_path(directed):
    for seed in range(15):
        rng = random.Random(seed)
        graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 4))
        graph = graph.to_directed() if directed else graph
        for *_, data in graph.edges(data=True):
            length = rng.uniform(1, 9)
            data.update(weight=length, toll=10 - length)
        limit = 1.3 * nx.dijkstra_path_length(graph, 0, 15)
        cheapest = min(
            nx.path_weight(graph, path, "toll")
            for path in nx.all_simple_paths(graph, 0, 15)
            if nx.path_weight(graph, path, "weight") <= limit
        )
        job = graph, gs.Pairs([(0, 15)]), gs.Spanner(1.3)
        found = gs.sketch(*job, cost="toll", directed=directed, refine="none")
        assert cheapest * (1 - 1e-9) <= lagrangian(found) <= cheapest


def test_a_path_exactly_at_its_limit_counts():
    graph = nx.Graph([(0, 70, {"weight": 3.5, "toll": 1000})])
    nx.add_path(graph, range(71), weight=0.1, toll=1)
    nx.add_path(graph, range(0, 71, 2), weight=0.2, toll=50)
    assert lagrangian(gs.sketch(graph, [0, 70], gs.Spanner(2), cost="toll")) <= 70


def test_distant_clusters_are_joined(monkeypatch):
    monkeypatch.setattr(CommodityParams, "neighbours", 3)
    graph = nx.barbell_graph(6, 100)
    found = gs.sketch(graph, [*range(6), *range(106, 112)], gs.Spanner(1.5), refine="none")
    assert 101 < lagrangian(found) <= found.cost


@pytest.fixture
def town():
    graph = road_network(4000)
    return gs.sketch(graph, gs.pick_terminals(graph, [80, 20]), gs.Spanner(1.5))


def test_more_effort_gives_a_higher_bound_which_is_kept(town):
    quick = town.prove_bound(0.1)
    assert quick == town.lower_bound < town.prove_bound(2) == town.prove_bound(0.1)
    assert 0 < town.gap < 0.1


def test_the_bound_is_the_same_on_any_number_of_threads(town, monkeypatch):
    monkeypatch.setattr(key_commodities, "ARCS_PER_CALL", 50_000)
    monkeypatch.setattr(packed_corridors, "_EDGES_PER_BLOCK", 500)
    bounds = set()
    for threads in "1", "3":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        bounds.add(lagrangian(town, 0.2))
    assert len(bounds) == 1


@pytest.mark.parametrize("effort", [0, -1, math.inf, math.nan, "much", True])
def test_effort_is_a_positive_number(effort):
    with pytest.raises(gs.InputError, match="effort must be"):
        gs.sketch(nx.path_graph(3), None, gs.Spanner(2)).prove_bound(effort)


@pytest.mark.parametrize(
    ("cost", "bound", "words"),
    [
        (108.1, 100, ": this sketch is at most 9% above the best possible"),
        (100.01, 100, ": this sketch is at most 0.1% above the best possible"),
        (100, 100, ": this sketch is the best possible"),
        (5, 0, ""),
    ],
)
def test_the_summary_never_understates_the_excess(cost, bound, words):
    assert excess_in_words(cost, bound) == words


def test_the_command_passes_on_the_effort():
    job = [str(data_file("roads/monaco.graphml")), "--pick", "30", "--stretch", "1.5", "--directed"]
    quick, usual = (
        json.loads(CliRunner().invoke(build, [*job, "--json", *flags]).stdout)["lower_bound"]
        for flags in (["--gap-effort", "0.05"], ["--gap"])
    )
    assert quick < usual
    assert "% above the best possible" in CliRunner().invoke(build, [*job, "--gap"]).stdout
