"""The verifier accepts what is valid and names what is not, by the standard of NetworkX."""

import math
import random
import re
from itertools import combinations, pairwise

import networkx as nx
import pandas as pd
import pytest

import gpusketch as gs
from tests.brute_force import SPANNERS, disjoint_paths, serves
from tests.support import graph_of, random_instance, square


def table(*rows, extra=()):
    return pd.DataFrame(rows, columns=["source", "target", "level", *extra])


def path(text, level=1):
    return [(u, v, level) for u, v in pairwise(text)]


def test_a_report_reads_well():
    good = gs.verify(square(), ["a", "d"], gs.Preserver(), table(*path("abcd")))
    assert good and good.ok and good.violations == []
    assert repr(good) == "<gpusketch.Report: valid, worst stretch 1>"
    bad = gs.verify(square(), ["a", "d"], gs.Spanner(2), table(*path("ad")))
    assert not bad and bad.worst_stretch == {1: 3}
    assert bad.violations == [
        "level 1: 'a' and 'd' are 9 apart in the sketch and 3 in the graph; the limit is 6"
    ]


def test_sentences_are_capped_and_the_count_is_not():
    report = gs.verify(nx.path_graph(70), None, gs.Preserver(), table())
    assert (len(report.violations), report.violation_count) == (100, 70 * 69 // 2)
    assert report.worst_stretch == {1: math.inf}
    assert "and 2,410 more" in repr(report)


@pytest.mark.parametrize("form", ["sketch", "table", "networkx", "csv", "parquet", "renamed"])
def test_every_form_of_a_sketch(form, tmp_path):
    graph, terminals = random_instance(1)
    edges = result = gs.sketch(graph, terminals, gs.Spanner(3), backend="networkx", refine="none")
    if form in ("csv", "parquet"):
        result.write(edges := tmp_path / f"sketch.{form}")
    elif form == "renamed":
        edges = result.edges.set_axis(["u", "v", "Level", "Weight"], axis=1)
    elif form != "sketch":
        edges = result.edges if form == "table" else result.to_networkx()
    assert gs.verify(graph, terminals, gs.Spanner(3), edges)
    assert not gs.verify(graph, terminals, gs.Preserver(), edges)


def test_lengths_come_from_the_graph():
    report = gs.verify(
        square(), ["a", "d"], gs.Preserver(), table(("a", "d", 1, 3), extra=["weight"])
    )
    assert "has the weight 3 in the sketch, but 9" in report.violations[0]
    assert "are 9 apart" in report.violations[1]


@pytest.mark.parametrize("edge", ["ac", "az", "yz", "aa"])
def test_an_invented_edge(edge):
    report = gs.verify(square(), ["a", "d"], gs.SteinerTree(), table(*path("abcd"), *path(edge)))
    assert report.violations == [f"level 1: edge {edge[0]!r} - {edge[1]!r} is not in the graph"]


def test_a_subgraph_may_keep_an_unrelated_weight_attribute():
    assert gs.verify(square(), ["a", "d"], gs.Preserver(), square(), weight=None)


@pytest.mark.parametrize(
    ("extra", "value", "stretch"),
    [([], [], 1), (["weight"], [5], 5), (["key"], [0], 5), (["key"], ["0"], 5), (["key"], [1], 1)],
)
def test_parallel_edges_are_told_apart(extra, value, stretch):
    graph = graph_of("a-b:5 a-b:1", nx.MultiGraph)
    report = gs.verify(graph, None, gs.Spanner(9), table(("b", "a", 1, *value), extra=extra))
    assert report.ok and report.worst_stretch == {1: stretch}


def test_keys_may_be_any_hashable():
    graph = nx.MultiGraph([(0, 1, ("bus", 7), {"weight": 4}), (0, 1, "tram", {"weight": 1})])
    report = gs.verify(graph, None, gs.Spanner(9), nx.MultiGraph([(0, 1, ("bus", 7), {})]))
    assert report.worst_stretch == {1: 4}


def test_parallel_edges_are_a_cycle_but_one_path():
    graph = graph_of("a-b:1 a-b:1", nx.MultiGraph)
    assert "is on a cycle" in gs.verify(graph, None, gs.SteinerTree(), graph).violations[0]
    report = gs.verify(graph, None, gs.KConnected(2), graph)
    assert "removing the edge between them" in report.violations[0]


def test_an_edge_listed_twice_counts_once_at_its_higher_level():
    edges = table(("a", "b", 1), ("b", "a", 2), ("b", "c", 0))
    assert gs.verify(square(), {"a": 2, "b": 2}, gs.SteinerTree(), edges)


def test_levels_with_gaps():
    terminals = {"a": 10**6, "b": 10**6, "c": 5}
    edges = table(("a", "b", 10**7), ("b", "c", 7))
    assert gs.verify(square(), terminals, gs.Preserver(), edges).worst_stretch == {5: 1, 10**6: 1}
    edges = table(("a", "b", 10**6 - 1), ("b", "c", 7))
    report = gs.verify(square(), terminals, gs.Preserver(), edges)
    assert report.violations == ["level 1000000: no path joins 'a' and 'b'"]


def test_a_level_that_only_edges_have_must_be_a_tree_too():
    edges = table(("a", "b", 3), ("b", "c", 1), ("c", "d", 2))
    report = gs.verify(square(), {"a": 3, "b": 3, "d": 1}, gs.SteinerTree(), edges)
    assert report.violations == ["level 2: edge 'c' - 'd' is joined to no terminal"]


def test_the_named_edge_is_on_the_cycle():
    graph = graph_of("a-b:1 b-c:1 c-d:0 d-e:0 c-e:0 e-f:1")
    (sentence,) = gs.verify(graph, ["a", "f"], gs.SteinerTree(), graph).violations
    assert set(re.findall("'(.)'", sentence)) < set("cde")


@pytest.mark.parametrize("constraint", [gs.Preserver(), gs.SteinerTree(), gs.KConnected(1)])
def test_separate_components(constraint):
    graph = graph_of("a-b:1 x-y:1 p-q:1")
    with pytest.raises(gs.InfeasibleError, match="different components"):
        gs.verify(graph, list("abxy"), constraint, graph)
    edges = table(*path("ab"), *path("xy"))
    assert gs.verify(graph, list("abxyp"), constraint, edges, disconnected="separate")
    report = gs.verify(graph, list("abxy"), constraint, edges[:1], disconnected="separate")
    assert report.violations == ["level 1: no path joins 'x' and 'y'"]


def test_zero_distances():
    graph, detour = graph_of("a-b:0 a-c:0 c-b:1e-300"), table(*path("acb"))
    assert gs.verify(graph, ["a", "b"], gs.Preserver(), graph).worst_stretch == {1: 1}
    assert not gs.verify(graph, ["a", "b"], gs.Spanner(1000), detour)
    assert gs.verify(graph, ["a", "b"], gs.Spanner(additive=1), detour)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e15])
@pytest.mark.parametrize(("direct", "valid"), [(0.3, True), (0.3 * (1 - 1e-9), False)])
def test_the_tolerance_is_relative(unit, direct, valid):
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, 0.1 * unit), (1, 2, 0.2 * unit), (0, 2, direct * unit)])
    assert gs.verify(graph, [0, 2], gs.Preserver(), nx.path_graph(3)).ok == valid


def test_a_distortion_that_jumps_where_rounding_decides():
    graph = graph_of("a-b:0.1 b-c:0.2 c-d:0.3 a-d:1")  # 0.6 one way, a little more the other
    edges = table(*path("ad"))
    for jump in (lambda d: d if d > 0.6 else 2 * d, lambda d: 2 * d if d > 0.6 else d):
        assert gs.verify(graph, ["a", "d"], gs.Spanner(distortion=jump), edges)
    whole = gs.Spanner(distortion=lambda d: 9 * d if d > 3 else d)
    assert not gs.verify(square(), ["a", "d"], whole, edges)


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        (table(("a", "b", 1.5)), "'a' - 'b' of the sketch has the level 1.5"),
        (table(("a", "b", -1)), "has the level -1"),
        (table(("a", "b", None)), "has the level"),
        (square(), "need a 'level'"),
        (pd.DataFrame({"source": ["a"], "level": [1]}), "columns source, target and level"),
        (7, "got int"),
    ],
)
def test_unreadable_sketches(edges, message):
    with pytest.raises(gs.InputError, match=message):
        gs.verify(square(), {"a": 2, "b": 1}, gs.Preserver(), edges)


class Judged:
    def __init__(self, check):
        self.solve, self.check = print, check


def test_a_users_check_sees_each_level():
    seen = []

    def check(graph, subgraph, terminals):
        seen.append((len(graph.edges), subgraph.size("weight"), terminals))
        return ["too heavy"] * (subgraph.size("weight") > 5)

    edges = table(("a", "b", 2), ("a", "d", 1))
    report = gs.verify(square(), {"a": 2, "b": 2, "d": 1}, Judged(check), edges)
    assert seen == [(4, 10, ["a", "b", "d"]), (4, 1, ["a", "b"])]
    assert report.violations == ["level 1: too heavy"]


def test_what_a_users_check_may_return():
    def report(answer):
        return gs.verify(square(), None, Judged(lambda *given: answer), square())

    assert report(True) and report([]) and not report(False)
    assert report("wrong").violations == ["level 1: wrong"]
    with pytest.raises(gs.InputError, match="got None"):
        report(None)


@pytest.mark.parametrize(
    "constraint",
    [*SPANNERS, gs.SteinerTree(), gs.KConnected(2)],
    ids=repr,
)
def test_verdicts_on_random_subgraphs(constraint):
    verdicts = set()
    for seed in range(60):
        graph, terminals = random_instance(seed, 8, 12, 4, levels=1, weights=(0, 9))
        rng, subgraph = random.Random(seed), graph.copy()
        if isinstance(constraint, gs.SteinerTree):
            subgraph = nx.minimum_spanning_tree(graph)
            subgraph.add_edges_from(rng.sample(list(graph.edges), 1))
        subgraph.remove_edges_from(rng.sample(list(subgraph.edges), rng.randrange(3)))
        subgraph.remove_nodes_from(set(nx.isolates(subgraph)) - set(terminals))
        expected = serves(graph, subgraph, list(terminals), constraint)
        assert gs.verify(graph, terminals, constraint, subgraph).ok == expected, seed
        verdicts.add(expected)
    assert verdicts == {True, False}


@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_connectivity_agrees_with_all_pairs_and_its_cuts_separate(k):
    verdicts = set()
    for seed in range(60):
        graph, terminals = random_instance(seed, 14, 6 * k * k // 2 + 6, 2 + seed % 6, levels=1)
        subgraph = graph.copy()
        subgraph.remove_edges_from(random.Random(seed).sample(list(graph.edges), 3))
        report = gs.verify(graph, terminals, gs.KConnected(k), subgraph)
        least = min(disjoint_paths(subgraph, *pair) for pair in combinations(terminals, 2))
        assert report.ok == (least >= k), seed
        verdicts.add(report.ok)
        for sentence in report.violations:
            u, v, *cut = map(int, re.findall(r"\d+", re.sub(r"level 1|than \d", "", sentence)))
            direct = [(u, v)] * ("the edge between" in sentence)
            assert len(cut) + len(direct) < k and {u, v} <= set(terminals) - set(cut)
            assert not nx.has_path(nx.restricted_view(subgraph, cut, direct), u, v)
    assert verdicts == {True, False}
