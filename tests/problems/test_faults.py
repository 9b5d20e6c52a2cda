"""Inputs that once gave a wrong answer, and random ones of their kinds through every code path."""

import random
from functools import partial
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

import gpusketch as gs
from gpusketch.backends.cpu.closure.greedy import GreedyParams
from gpusketch.backends.cpu.closure.growing import GrowingParams
from gpusketch.backends.cpu.closure.neighbours import NeighbourParams
from gpusketch.backends.cpu.closure.paths import PathParams
from gpusketch.backends.cpu.separation.clusters import ClusterParams
from gpusketch.backends.cpu.separation.oracles import ClusteredPairs
from gpusketch.backends.protocol import Rounds
from gpusketch.backends.spanners import MatrixParams, ShortcutParams
from gpusketch.kernels.bit_search import BitSearchParams
from gpusketch.kernels.hierarchy.distances import HierarchyParams
from gpusketch.kernels.hierarchy.sweep import SweepParams
from gpusketch.model.graph.csr import SmallWorldParams
from gpusketch.problems.connectivity import disjoint_paths
from gpusketch.problems.kind import Kind
from gpusketch.problems.narrowing import NarrowingParams
from gpusketch.problems.spanner.free_edges import FreeEdgeParams
from gpusketch.problems.spanner.refine import RefineParams
from gpusketch.problems.spanner.regions.popmusic import RegionParams
from gpusketch.problems.steiner.solve import VoronoiSolver
from gpusketch.runtime import run as run_module
from gpusketch.verification.case import CheckParams
from tests.support import assert_spanner, graph_of, random_instance

WEIGHTS = {
    "vanishing": [1e-18, 1, 1, 1],
    "wide": [10.0**power for power in range(-12, 13, 3)],
    "ties and zeros": [0, 1, 1, 2],
    "equal": [3],
    "tenths": [0.1, 0.2, 0.3],
    "8-bit edge": [1, 63, 127, 128, 254, 255],
    "16-bit edge": [1, 16_383, 32_767, 65_534, 65_535],
    "32-bit edge": [1, 2**31 - 1, 2**31, 2**32 - 1],
}
ALWAYS_SWEEP = [(HierarchyParams, name, 0) for name in ("prepare_fixed", "prepare_per_arc")]
ALWAYS_LIST = [(MatrixParams, "cpu", 0), (NeighbourParams, "arcs_per_entry", np.inf)]
IN_CLUSTERS = [
    (MatrixParams, "cpu", 0),
    (MatrixParams, "without_slack", 0),
    (NeighbourParams, "arcs_per_entry", 0),
    (ClusterParams, "base_case", 0.1),
    (ClusterParams, "part", 0.2),
]
SHORT_LISTS = [
    (ClusteredPairs, "quota", 1),
    (ClusterParams, "min_quota", 1),
    (ClusterParams, "uneven", 1),
]
SMALL_WORLD = [
    (SmallWorldParams, "min_vertices", 0),
    (SmallWorldParams, "edges_per_vertex", 0),
    (RefineParams, "min_edges_to_restrict", 0),
    (RefineParams, "min_edges_to_cover", 0),
    (RefineParams, "min_terminals_to_cover", 0),
    (RefineParams, "ruins_by_hops", 3),
    (BitSearchParams, "min_edges", 0),
]
NARROWED = [
    *SMALL_WORLD,
    *((NarrowingParams, name, 0) for name in ("min_edges", "edges_per_terminal", "min_kept")),
    (NarrowingParams, "max_share", 1),
]
# Each route lowers the sizes at which some code for large graphs starts.
ROUTES = {
    "small": [],
    "listed pairs": [*ALWAYS_LIST, (NeighbourParams, "buffer", 3)],
    "clusters": IN_CLUSTERS,
    "clusters with short lists": [*IN_CLUSTERS, *SHORT_LISTS],
    "regions": [
        (RegionParams, "sizes", (6, 3)),
        (RegionParams, "max_cut", 1),
    ],
    "sweeps": [
        *ALWAYS_SWEEP,
        (PathParams, "preprocessing", 0),
        (PathParams, "sweep_per_source", 0),
    ],
    "sweeps that give up": [*ALWAYS_SWEEP, (SweepParams, "passes_per_source", -99)],
    "greedy by matrix": [(GreedyParams, "dense_edges_per_terminal", 0)],
    "stalled rounds": [(Rounds, "max_setbacks", 0), (Rounds, "max_batch_size", 5)],
    "no greedy pass": [
        (ShortcutParams, name, 0) for name in ("min_terminals", "pairs_per_edge", "min_share")
    ],
    "small world": SMALL_WORLD,
    "narrowed": NARROWED,
    "greedy round hubs": [
        *ALWAYS_LIST,
        (GrowingParams, "min_vertices", 0),
        (SmallWorldParams, "hub_degree", 0),
    ],
    "free edges merged": [(FreeEdgeParams, "min_count", 1), (FreeEdgeParams, "min_share", 0)],
    "verifier's sweeps": [(CheckParams, "plain_work", 0)],
    "verifier's pairs": [
        (CheckParams, "dense_terminals", 0),
        (CheckParams, "dense_pairs_per_edge", 0),
    ],
}


def reweighted(graph, weights, seed):
    rng = random.Random(seed)
    for *_, data in graph.edges(data=True):
        data["weight"] = rng.choice(weights)
    return graph


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("route", ROUTES)
def test_every_route_gives_valid_spanners(route, weights, monkeypatch):
    for setting in ROUTES[route]:
        monkeypatch.setattr(*setting)
    for seed, stretch in enumerate([1, 1.5, 1.5, 3]):
        graph, terminals = random_instance(seed, 50, [25, 25, 60, 5][seed], 35, levels=2)
        graph = reweighted(graph, WEIGHTS[weights], seed)
        refine = "none" if seed % 2 else "fast"
        result = gs.sketch(graph, terminals, gs.Spanner(stretch), refine=refine, backend="cpu")
        assert_spanner(graph, terminals, partial(np.multiply, stretch), result)
        assert result.verify()


@pytest.mark.parametrize("avoiding", [True, False])
def test_terminals_a_vanishing_distance_apart_do_not_excuse_each_other(avoiding, monkeypatch):
    graph = graph_of("0-5:1 1-4:1 2-4:1 2-5:1 3-4:1 3-5:1 4-5:1 0-1:1e-18 0-3:1e-18")
    graph = nx.relabel_nodes(graph, int)
    nx.add_path(graph, [0, *range(10, 3110)], weight=1)
    monkeypatch.setattr(NeighbourParams, "avoid_terminals", avoiding)
    result = gs.sketch(graph, [0, 1, 2, *range(10, 3110)], gs.Spanner(1.5), backend="cpu")
    assert nx.dijkstra_path_length(result.level(1), 0, 2) <= 3
    assert result.verify()


@pytest.mark.parametrize("avoiding", [True, False])
def test_a_grid_with_vanishing_weights(avoiding, monkeypatch):
    graph = reweighted(nx.grid_2d_graph(70, 70), WEIGHTS["vanishing"], 0)
    monkeypatch.setattr(NeighbourParams, "avoid_terminals", avoiding)
    terminals = random.Random(0).sample(list(graph), 3300)
    assert gs.sketch(graph, terminals, gs.Spanner(1.5), backend="cpu").verify()


@pytest.mark.parametrize(
    "constraint", [gs.SteinerTree(), gs.Spanner(2), gs.KConnected(2)], ids=repr
)
def test_a_solver_that_misses_a_terminal_is_stopped_before_refinement(constraint, monkeypatch):
    monkeypatch.setattr(Kind, "refined", lambda *_: pytest.fail("refinement began"))
    with pytest.raises(gs.SketchError, match="no path joins 0 and 4"):
        gs.sketch(nx.cycle_graph(8), [0, 1, 4], constraint, solver=lambda *_: [(0, 1)])


def test_our_own_solvers_are_checked_too(monkeypatch):
    monkeypatch.setattr(VoronoiSolver, "solve", lambda *_: np.array([0], np.int32))
    with pytest.raises(gs.SketchError, match="no path joins"):
        gs.sketch(nx.cycle_graph(8), [0, 1, 4], gs.SteinerTree())


@pytest.mark.parametrize("constraint", [gs.Spanner(1.5), gs.SteinerTree()], ids=repr)
def test_no_component_takes_the_time_of_the_others(constraint, monkeypatch):
    grid = reweighted(nx.grid_2d_graph(20, 20), range(1, 10), 0)
    graph = nx.union(reweighted(nx.cycle_graph(4), [1], 0), grid)
    terminals = [0, 1, 2, *random.Random(0).sample(list(grid), 40)]
    default = gs.sketch(graph, terminals, constraint, disconnected="separate")
    # A clock that ticks when it is read stands in for time, so the machine's speed is no matter.
    ticks = iter(range(10**9))
    clock = SimpleNamespace(perf_counter=lambda: next(ticks))
    monkeypatch.setattr(run_module, "time", clock)
    options = {"disconnected": "separate", "refine": "thorough", "time_limit": 700}
    assert gs.sketch(graph, terminals, constraint, **options).cost <= default.cost
    assert next(ticks) >= 700


@pytest.mark.parametrize("solve", [gs.sketch, gs.optimal_sketch])
@pytest.mark.parametrize("unit", [2**31, 2**48])
def test_whole_weights_are_compared_exactly(solve, unit, backend):
    graph = reweighted(nx.path_graph(12), [unit], 0)
    path = graph.copy()
    graph.add_edge(0, 11, weight=11 * unit - 1)
    assert solve(graph, None, gs.Preserver(), backend=backend).level(1).has_edge(0, 11)
    assert not gs.verify(graph, None, gs.Preserver(), path)


def test_a_limit_that_rounds_down_still_admits_its_whole_distance():
    graph = graph_of("a-b:100 a-c:57 c-b:58")
    assert 1.15 * 100 < 115 == gs.sketch(graph, None, gs.Spanner(1.15)).cost


@pytest.mark.parametrize("chords", [0, 3])
def test_a_star_with_every_leaf_a_terminal_needs_no_greedy_pass(chords):
    graph = nx.star_graph(400)
    graph.add_edges_from((leaf, leaf + 1) for leaf in range(1, 1 + chords))
    result = gs.sketch(graph, {leaf: 1 + (leaf > 390) for leaf in range(1, 401)}, gs.Spanner(1.5))
    assert result.verify() and result.cost <= 410 + chords
    assert set(result.level(2)) == {0, *range(391, 401)}


@pytest.mark.parametrize("k", [2, 3])
def test_stopping_early_at_a_hub_finds_paths_as_cheap(k):
    graph = reweighted(nx.wheel_graph(4 * disjoint_paths.HUB_DEGREE), [1], 0)
    terminals = list(range(1, len(graph), 2))
    result = gs.sketch(graph, terminals, gs.KConnected(k))
    assert result.verify()
    assert result.cost <= len(graph) + (k - 2) * len(terminals)
