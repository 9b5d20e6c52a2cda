"""The lower bound where the optimum is known by reasoning."""

import networkx as nx
import pytest

import gpusketch as gs
from gpusketch.problems.bounds import BoundParams
from tests.support import data_file, random_instance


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
