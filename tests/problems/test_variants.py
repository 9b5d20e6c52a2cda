"""Direction, listed pairs, built edges and a stretch per level, against independent answers."""

import random
from itertools import permutations

import networkx as nx
import pandas as pd
import pytest

import gpusketch as gs
from tests.problems.test_faults import ROUTES
from tests.support import graph_of
from tests.variants import VARIANTS, random_variant

SPANNERS = [name for name in VARIANTS if not name.startswith(("tree", "two"))]


@pytest.mark.parametrize("name", VARIANTS)
def test_sketches_are_valid(name):
    for seed in range(8):
        weights = (0, 3) if seed % 4 == 3 else (1, 10)
        variant = random_variant(name, seed, 30, [6, 30][seed % 2], 9, weights=weights)
        plain, refined = (variant.solved(refine=x, backend="cpu") for x in ("none", "fast"))
        variant.check(plain)
        variant.check(refined)
        assert refined.lower_bound <= refined.cost <= plain.cost


@pytest.mark.parametrize("name", VARIANTS)
def test_the_exact_solver_the_bound_and_the_guarantee_agree_with_enumeration(name):
    for seed in range(3):
        variant = random_variant(name, seed, 6, 4, 3, levels=2)
        best, exact = variant.optimum(), variant.solved(gs.optimal_sketch)
        variant.check(exact)
        assert (exact.cost, exact.optimal) == (best, True)
        for options in ({"refine": "none"}, {"refine": "none", "solver": "exact"}):
            plain = variant.solved(**options)
            variant.check(plain)
            assert plain.lower_bound <= best + 1e-9 and best <= plain.cost
            assert plain.guarantee is None or plain.cost <= plain.guarantee * best + 1e-9


@pytest.mark.parametrize("name", VARIANTS)
def test_the_default_is_near_the_proven_optimum(name):
    ratios = []
    for seed in range(4):
        variant = random_variant(name, seed, 14, 14, 5)
        default, best = variant.solved(), variant.solved(gs.optimal_sketch)
        assert (
            best.optimal and default.lower_bound <= best.cost + 1e-9 and best.cost <= default.cost
        )
        ratios.append(default.cost / best.cost if best.cost else 1 + default.cost)
    assert sum(ratios) / len(ratios) <= 1.02


@pytest.mark.parametrize("name", SPANNERS)
def test_back_ends_agree(name, backend):
    variant = random_variant(name, 1, 25, 30, 8, weights=(1, 10**6))
    result = variant.solved(refine="none", backend=backend)
    variant.check(result)
    pd.testing.assert_frame_equal(result.edges, variant.solved(refine="none", backend="cpu").edges)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    "name", ["spanner directed", "spanner pairs", "per-level directed pairs", "per-level existing"]
)
def test_the_code_for_large_graphs(name, route, monkeypatch):
    for setting in ROUTES[route]:
        monkeypatch.setattr(*setting)
    for seed in range(3):
        variant = random_variant(name, seed, 60, [15, 40, 90][seed], 30, weights=(seed % 2, 9))
        variant.check(variant.solved(backend="cpu"))


@pytest.mark.parametrize("name", VARIANTS)
def test_the_order_of_rows_does_not_matter(name):
    variant = random_variant(name, 5)
    table = nx.to_pandas_edgelist(variant.graph)
    rows = random.Random(0).sample(variant.commodities, len(variant.commodities))
    terminals = gs.Pairs(rows) if "pairs" in name else variant.terminals
    mixed = table.sample(frac=1, random_state=0)
    other = gs.sketch(mixed, terminals, variant.constraint, **variant.options)
    pd.testing.assert_frame_equal(other.edges, variant.solved().edges)


@pytest.mark.parametrize("route", ["small", "sweeps", "sweeps that give up"])
def test_the_directed_closure_has_a_row_each_way(route, backend, monkeypatch):
    for setting in ROUTES[route]:
        monkeypatch.setattr(*setting)
    graph, terminals, _ = random_variant("spanner directed", 2, 60, 30, 12).arguments
    table = gs.metric_closure(graph, terminals, directed=True, backend=backend)
    exact = dict(nx.all_pairs_dijkstra_path_length(graph))
    expected = [(u, v, exact[u][v]) for u, v in permutations(sorted(terminals), 2)]
    assert sorted(table.itertuples(index=False, name=None)) == expected


@pytest.mark.parametrize("name", ["spanner pairs", "spanner directed pairs"])
def test_the_closure_of_listed_pairs_keeps_their_order(name, backend):
    variant = random_variant(name, 3, 40, 30, 25)
    directed = variant.graph.is_directed()
    table = gs.metric_closure(variant.graph, variant.terminals, directed=directed, backend=backend)
    rows = [(u, v, nx.dijkstra_path_length(variant.graph, u, v)) for u, v, _ in variant.commodities]
    assert list(table.itertuples(index=False, name=None)) == rows


def test_pairs_between_origins_and_destinations():
    result = gs.sketch(nx.cycle_graph(10), gs.Pairs.between([0, 1], [3]), gs.Preserver())
    assert set(result.level(1)) == {0, 1, 2, 3}


def test_pairs_without_a_path_are_refused_or_left_out_by_name():
    graph, pairs = graph_of("a-b:1 b-c:1", nx.DiGraph), gs.Pairs([("a", "b"), ("c", "a")])
    with pytest.raises(gs.InfeasibleError, match="no path leads from terminal 'c' to 'a'"):
        gs.sketch(graph, pairs, gs.Preserver(), directed=True)
    result = gs.sketch(graph, pairs, gs.Preserver(), directed=True, disconnected="separate")
    assert result.cost == 1 and result.verify()
    assert any("('c', 'a')" in note for note in result.notes)


def test_a_oneway_column_makes_the_other_rows_two_way():
    rows = [("a", "b", 1, True), ("b", "c", 2, False), ("c", "a", 7, False)]
    table = pd.DataFrame(rows, columns=["source", "target", "km", "oneway"])
    result = gs.sketch(table, ["a", "b"], gs.Preserver(), directed=True)
    assert (result.route("b", "a"), result.distance("b", "a")) == (["b", "c", "a"], 9)
    assert result.cost == 10 and result.verify()


def test_opposite_two_way_rows_of_unequal_length_are_questioned():
    table = pd.DataFrame({"u": ["a", "b"], "v": ["b", "a"], "length": [5, 9], "oneway": False})
    with pytest.warns(gs.SketchWarning, match="each row is taken for one direction"):
        assert gs.metric_closure(table, None, directed=True)["distance"].tolist() == [5, 9]


def test_reading_arcs_as_edges_warns_of_illegal_routes():
    with pytest.warns(gs.SketchWarning, match="illegal.*directed=True|directed=True.*illegal"):
        gs.sketch(graph_of("a-b:1 b-c:1 c-a:1", nx.DiGraph), None, gs.Preserver())


def test_picking_can_keep_to_the_largest_strongly_connected_component():
    graph = nx.DiGraph([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (5, 0)])
    assert set(gs.pick_terminals(graph, [3], directed=True)) == {0, 1, 2}


@pytest.mark.parametrize(
    ("terminals", "constraint", "directed"),
    [
        ([0, 2], gs.KConnected(2), True),
        (gs.Pairs([(0, 2)]), gs.KConnected(2), False),
        (gs.Pairs([(0, 2)]), gs.SteinerTree(root=0), False),
        (gs.Pairs([(0, 2)]), gs.SteinerTree(), True),
    ],
)
def test_what_is_not_supported_says_so(terminals, constraint, directed):
    with pytest.raises(gs.InputError, match="not supported"):
        gs.sketch(nx.complete_graph(4), terminals, constraint, directed=directed)


@pytest.mark.parametrize(
    "constraint", [gs.Spanner(1.5), gs.SteinerTree(), gs.KConnected(2)], ids=repr
)
def test_a_sketch_grows_without_losing_an_edge(constraint, tmp_path):
    graph, terminals, _ = random_variant("spanner", 4, 60, 50, 14).arguments
    old = gs.sketch(graph, dict(list(terminals.items())[:9]), constraint)
    old.write(tmp_path / "old.csv")
    for existing in (old, old.edges, tmp_path / "old.csv"):
        new = gs.sketch(graph, terminals, constraint, existing=existing)
        both = old.edges.merge(new.edges, on=["source", "target"])
        assert len(both) == len(old.edges) == new.edges["existing"].sum()
        assert (both["level_y"] >= both["level_x"]).all() and new.verify()
        assert new.cost == new.edges["level"] @ new.edges["weight"] - old.cost
    assert gs.sketch(graph, terminals, constraint, existing=new).cost == 0


def test_a_constraint_of_ones_own_keeps_built_edges():
    class Connected(gs.Constraint):
        def check(self, graph, subgraph, terminals):
            return nx.has_path(subgraph, *terminals)

        def solve(self, graph, terminals):
            return nx.utils.pairwise(nx.dijkstra_path(graph, *terminals, weight="cost"))

    graph = graph_of("a-b:1 b-c:5 c-d:1 d-a:2 d-e:3")
    built = pd.DataFrame({"source": ["b", "d"], "target": ["c", "e"]})
    result = gs.sketch(graph, ["a", "c"], Connected(), existing=built)
    assert (result.cost, len(result.edges)) == (1, 3) and result.verify()


def test_a_built_edge_that_the_graph_lacks_is_named():
    built = pd.DataFrame({"source": ["a"], "target": ["c"]})
    with pytest.raises(gs.InputError, match="'a' - 'c'"):
        gs.sketch(graph_of("a-b:1 b-c:1"), None, gs.SteinerTree(), existing=built)
