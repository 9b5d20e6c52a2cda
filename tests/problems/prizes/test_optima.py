"""Prizes and budgets against enumeration, published optima and NetworkX."""

import csv
import math
import random
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import gpusketch as gs
from gpusketch.problems.narrowing import NarrowingParams
from tests.support import data_file, random_instance


def instance(seed, levels):
    """Return a tiny job, with some of: a root, required terminals, costs, built edges, islands."""
    graph, terminals = random_instance(seed, 7, 3, 5, levels, (seed % 5 > 0, 9))
    rng = random.Random(seed)
    for _, _, data in graph.edges(data=True):
        data.update(a=data["weight"], built=rng.choice([0, 0, 0, 1, levels]) * (seed % 4 == 1))
        data.update(b=data["a"] + rng.randrange(6), c=data["a"] + 5 + rng.randrange(4))
    prize = {v: rng.randrange(14 * levels) for v in list(terminals)[seed % 3 :]}
    if seed % 6 == 0:
        graph.add_edge(10, 11, weight=3, a=3, b=4, c=9, built=0)
        terminals, prize = terminals | {10: levels, 11: 1}, prize | {10: 9 * levels, 11: 15}
    root = next(iter(terminals)) if seed % 7 in (1, 2) else None
    options = {"existing": "built"} if seed % 4 == 1 else {}
    options |= {"cost": ["a", "b", "c"]} if seed % 8 in (1, 2) else {}
    return graph, terminals, root, prize, options


def outcomes(graph, terminals, root, prize, options):
    """Yield the cost and the lost prize of every tree, for every choice of whom it serves."""

    def price(data, level):
        return level and (data["abc"[level - 1]] if "cost" in options else level * data["weight"])

    if root is not None:
        terminals = terminals | {root: max(terminals.values())}
    built = [(u, v) for u, v, level in graph.edges(data="built") if level]
    subsets = (x for size in range(1, len(graph)) for x in combinations(graph.edges, size))
    trees = [*filter(nx.is_tree, map(nx.Graph, subsets)), *(nx.empty_graph([v]) for v in terminals)]
    for tree in trees:
        leaves = {v for v, degree in tree.degree if degree <= 1}
        cycles = (len(nx.cycle_basis(nx.Graph([*built, *x]))) for x in (tree.edges, ()))
        if not leaves <= terminals.keys() or len(set(cycles)) > 1:
            continue
        inner = [v for v in tree if v in terminals and v not in leaves]
        for more in (x for size in range(len(inner) + 1) for x in combinations(inner, size)):
            served, level = leaves | set(more), dict.fromkeys(map(frozenset, tree.edges), 0)
            for u, v in combinations(served, 2):
                for edge in map(frozenset, nx.utils.pairwise(nx.shortest_path(tree, u, v))):
                    level[edge] = max(level[edge], min(terminals[u], terminals[v]))
            data = [(graph.edges[tuple(edge)], own) for edge, own in level.items()]
            cost = sum(max(price(x, own) - price(x, x["built"]), 0) for x, own in data)
            left = terminals.keys() - served
            yield cost, sum(math.inf if v == root else prize.get(v, math.inf) for v in left)


def assert_consistent(result, prize):
    """Each level joins the terminals that are said to be served, and their prizes add up."""
    assert result.verify().ok, result.verify()
    for level in result.levels:
        served = {v for v, own in result.terminals.items() if own >= level} - {*result.left_out}
        assert any(
            served <= part for part in [*nx.connected_components(result.level(level)), set()]
        )
    assert result.objective == pytest.approx(result.cost + sum(prize[v] for v in result.left_out))


@pytest.mark.parametrize("levels", [1, 3])
@pytest.mark.parametrize("seed", range(14))
def test_small_jobs_have_the_optima_that_enumeration_finds(seed, levels):
    graph, terminals, root, prize, options = job = instance(seed, levels)
    possible = [(cost, lost) for cost, lost in outcomes(*job) if lost < math.inf]
    budget = min(cost for cost, _ in possible) + seed % 9 * 2 * levels
    aims = {
        None: min(map(sum, possible)),
        budget: min(lost for cost, lost in possible if cost <= budget),
    }
    for limit, least in aims.items():
        given = (graph, terminals, gs.SteinerTree(root))
        settings = {"prize": prize, "budget": limit, **options}
        found = gs.sketch(*given, **settings)
        best = gs.optimal_sketch(*given, **settings)
        assert best.optimal
        for result in (found, best):
            assert_consistent(result, prize)
            assert (result.objective if limit is None else result.lost) == least
            assert limit is None or result.cost <= limit
        assert found.lower_bound <= least


@pytest.mark.parametrize("seed", range(12))
def test_the_exact_search_and_the_bound_do_not_lean_on_a_good_start(seed, monkeypatch):
    """The start is the tree of everybody, or under a budget that of the required alone."""
    graph, terminals, root, prize, options = job = instance(seed, 2)
    possible = [(cost, lost) for cost, lost in outcomes(*job) if lost < math.inf]
    budget = min(cost for cost, _ in possible) + 12 if seed % 2 else None

    def poor_start(problem, _, thorough, run):
        value = np.where(problem.prizes.required, np.inf, 0.0 if budget else 1e6)
        free = problem.with_prizes(problem.prizes._replace(value=value, budget=None))
        return gs.problems.prizes.first_tree(free, run)

    monkeypatch.setattr(gs.problems.kind.Kind, "refined", lambda _, *given: poor_start(*given))
    given, settings = (graph, terminals, gs.SteinerTree(root)), {"prize": prize, **options}
    best = gs.optimal_sketch(*given, **settings, budget=budget)
    assert_consistent(best, prize)
    if budget is None:
        assert best.objective == min(map(sum, possible))
    else:
        assert best.lost == min(lost for cost, lost in possible if cost <= budget)


@pytest.mark.parametrize("name", ["C03-A", "K400.4", "hc6u", "i102M2", "metabol_expr_mice_2"])
def test_published_instances_are_solved_and_bounded_closely(name):
    with data_file("prizes/best_known.csv").open() as file:
        known = {row["name"]: float(row["best_known"]) for row in csv.DictReader(file)}[name]
    graph = gs.read_graph(data_file(f"prizes/{name}.stp.gz"))
    result = gs.sketch(graph, None, gs.SteinerTree())
    assert result.verify().ok
    assert 0.9 * known < result.lower_bound < known + 1e-5 < result.objective + 2e-5 < 1.01 * known
    within = gs.sketch(graph, None, gs.SteinerTree(), budget=result.cost)
    assert within.cost <= result.cost and within.collected >= result.collected * (1 - 1e-9)


@pytest.mark.parametrize("refine", ["none", "fast", "thorough"])
@pytest.mark.parametrize("share", [0, 0.3, 1.5])
def test_a_budget_is_kept_and_used_on_several_levels(share, refine):
    graph, terminals = random_instance(3, 150, 60, 50)
    tree = gs.SteinerTree(next(iter(terminals)))
    budget = share * gs.sketch(graph, terminals, tree).cost
    result = gs.sketch(graph, terminals, tree, budget=budget, refine=refine)
    assert_consistent(result, dict.fromkeys(terminals, 1))
    assert result.cost <= budget and nx.is_tree(result.to_networkx())
    assert len(result.left_out) in {0: [49], 0.3: range(10, 30), 1.5: [0]}[share]


def test_prizes_survive_narrowing(monkeypatch):
    graph, terminals = random_instance(0, 2500, 10_000, 30, 2)
    prize = {v: 1000 * (index % 2) + 0.5 for index, v in enumerate(terminals)}
    whole = gs.sketch(graph, terminals, gs.SteinerTree(), prize=prize)
    for name, value in {"min_edges": 0, "min_kept": 3000, "edges_per_terminal": 1}.items():
        monkeypatch.setattr(NarrowingParams, name, value)
    narrow = gs.sketch(graph, terminals, gs.SteinerTree(), prize=prize)
    assert narrow._parts[0].problem.graph.edge_count < 5000
    assert_consistent(narrow, prize)
    assert {prize[v] for v in narrow.left_out} == {0.5}
    assert narrow.lower_bound <= whole.objective and narrow.objective < 1.1 * whole.objective
