"""The search for branching vertices, on dense and cover-like graphs."""

import random
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import gpusketch as gs
from gpusketch.kernels.rng import new_rng_state
from gpusketch.kernels.trees import Rooted
from gpusketch.model.graph.csr import build_csr
from gpusketch.model.job.costs import Costs
from gpusketch.problems.steiner import refine
from gpusketch.problems.steiner.branching import BranchingParams, SuitabilityParams
from gpusketch.problems.steiner.induced import new_induced_tree, sorted_arcs
from gpusketch.problems.steiner.vertex_moves import CoolingStep, Demand, move_vertices
from tests.support import data_file, edge_levels, random_instance


@pytest.fixture
def short_search(monkeypatch):
    monkeypatch.setattr(BranchingParams, "small_job", 2 * 10**7)


def incidence(seed, size=120, edges=1500, terminal_count=30, levels=1):
    """Return a random graph whose edges cost about 100, and 100 more for each terminal end."""
    rng, graph = random.Random(seed), nx.gnm_random_graph(size, edges, seed=seed)
    for u, v, data in graph.edges(data=True):
        data["weight"] = rng.randint(90, 110) + 100 * sum(end < terminal_count for end in (u, v))
        data["middle"] = data["weight"] + rng.randint(0, 60)
        data["top"] = data["middle"] + rng.randint(0, 60)
    return graph, {v: 1 + v % levels for v in range(terminal_count)}


@pytest.mark.parametrize("levels", [1, 3])
def test_after_any_moves_each_level_hangs_by_a_minimum_spanning_forest(levels):
    size, rng = 14, np.random.default_rng(levels)
    ends = np.array(list(combinations(range(size), 2)))
    base = rng.integers(0, 30, (levels, len(ends))).cumsum(axis=0).astype(float)
    index = np.arange(levels + 1, dtype=np.int32)
    costs = Costs(np.sign(index).astype(float), np.maximum(index - 1, 0), base)
    arcs = sorted_arcs(build_csr(size, *ends.T, base[0]), costs)
    required = np.zeros(size, np.int32)
    alone = Rooted(np.arange(size, dtype=np.int32), np.full(size, -1, np.int32))
    tree = new_induced_tree(alone, required, 0, costs)
    tree.penalty[:] = 10**6
    demand = Demand(required, required, np.zeros((levels + 1, len(required))))
    step = CoolingStep(np.full(levels + 1, 15.0), *np.zeros((2, levels + 1)))
    rng_state, vertex, choices = new_rng_state(0), 0, set()
    for stop_work in range(3000, 120_000, 3000):
        vertex = move_vertices(arcs, tree, demand, step, rng_state, vertex, stop_work)
        expected = 0
        for level in range(1, levels + 1):
            name = np.where(tree.level > level, 0, np.arange(size))  # higher levels are one vertex
            within = tree.level[ends].min(axis=1) == level
            forest = nx.MultiGraph()
            forest.add_weighted_edges_from(np.c_[name[ends], base[level - 1]][within].tolist())
            expected += nx.minimum_spanning_tree(forest).size("weight")
        assert tree.cost[0] == expected
        choices.add(tree.level.tobytes())
    assert len(choices) > 30


def test_it_finds_a_planted_cover(short_search):
    # No set joins more than 7 of the 121 terminals, so a tree needs 20 sets and 140 edges.
    rng = random.Random(0)
    sets = [range(first, first + 7) for first in range(0, 120, 6)]
    sets += [rng.sample(range(121), 5) for _ in range(300)]
    graph = nx.Graph((200 + number, v) for number, members in enumerate(sets) for v in members)
    assert gs.sketch(graph, range(121), gs.SteinerTree()).cost == 140


@pytest.mark.parametrize(("name", "best_known"), [("045", 16228), ("083", 24526), ("094", 30242)])
def test_hard_pace_instances_come_near_the_best_known(short_search, name, best_known):
    result = gs.sketch(data_file(f"pace/track3_{name}.gr.gz"), None, gs.SteinerTree())
    assert result.verify().ok
    assert result.cost <= 1.03 * best_known


@pytest.mark.parametrize(
    "options",
    [{}, {"level_cost": "constant"}, {"cost": ["weight", "middle", "top"]}, {"existing": "built"}],
    ids=str,
)
def test_several_levels_are_lighter_than_by_path_moves(short_search, monkeypatch, options):
    graph, terminals = incidence(1, levels=3)
    nx.set_edge_attributes(graph, 0, "built")
    nx.set_edge_attributes(graph, dict.fromkeys(list(graph.edges)[::250], 2), "built")
    result = gs.sketch(graph, terminals, gs.SteinerTree(), **options)
    assert result.verify().ok
    monkeypatch.setattr(SuitabilityParams, "min_edges", np.inf)
    assert result.cost < 0.99 * gs.sketch(graph, terminals, gs.SteinerTree(), **options).cost


@pytest.mark.parametrize("weights", [(1, 10), (0, 1)])
@pytest.mark.parametrize("top_terminals", [0, 1])
def test_branches_left_loose_are_joined(short_search, monkeypatch, weights, top_terminals):
    for name in "first_penalty", "last_penalty", "penalty_rise":
        monkeypatch.setattr(BranchingParams, name, 1e-9)
    monkeypatch.setattr(
        refine,
        "_search",
        lambda problem, start, _, run: refine.choose_vertices(problem, start, "trial", run),
    )
    graph, terminals = random_instance(3, 150, 200, terminal_count=40, weights=weights)
    terminals |= dict.fromkeys(range(top_terminals), 4)
    result = gs.sketch(graph, terminals, gs.SteinerTree())
    for level in 1, 2, 3:
        members, tree = {v for v in terminals if terminals[v] >= level}, result.level(level)
        assert nx.is_tree(tree)
        assert {v for v in tree if tree.degree(v) == 1} <= members <= set(tree)


def test_a_seed_fixes_the_tree_and_a_thorough_search_is_no_heavier(monkeypatch):
    monkeypatch.setattr(BranchingParams, "small_job", 10**6)
    first, again, thorough = (
        gs.sketch(*incidence(2, levels=2), gs.SteinerTree(), refine=effort, seed=5)
        for effort in ("fast", "fast", "thorough")
    )
    assert edge_levels(first) == edge_levels(again)
    assert thorough.verify().ok
    assert thorough.cost <= first.cost


@pytest.mark.parametrize(
    ("graph", "every"),
    [(nx.grid_2d_graph(20, 20), 3), (nx.complete_graph(12), 3), (nx.hypercube_graph(6), 1)],
    ids=["sparse", "small", "all terminals"],
)
def test_other_jobs_do_not_run_or_compile_it(monkeypatch, graph, every):
    calls = []
    monkeypatch.setattr(refine, "choose_vertices", lambda *arguments: calls.append(arguments))
    graph = nx.convert_node_labels_to_integers(graph)
    gs.sketch(graph, list(graph)[::every], gs.SteinerTree())
    assert not calls
