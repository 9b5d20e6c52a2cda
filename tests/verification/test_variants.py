"""The verifier agrees with NetworkX on damaged sketches of every variant."""

import random

import networkx as nx
import pandas as pd
import pytest

import gpusketch as gs
from gpusketch.verification.case import CheckParams
from tests.support import graph_of
from tests.variants import VARIANTS, random_variant


@pytest.mark.parametrize("plain_work", [0, 2**40], ids=["sweeps", "searches"])
@pytest.mark.parametrize("name", VARIANTS)
def test_the_verdict_is_that_of_networkx(name, plain_work, monkeypatch):
    monkeypatch.setattr(CheckParams, "plain_work", plain_work)
    rng, verdicts = random.Random(0), []
    for seed in range(3):
        variant = random_variant(name, seed)
        edges = variant.solved(refine="none").edges.drop(columns="existing", errors="ignore")
        for row in [None, *rng.sample(range(len(edges)), 4)]:
            damaged = edges.assign(level=edges["level"] - (edges.index == row)).query("level > 0")
            level = {(u, v): own for u, v, own, _ in damaged.itertuples(index=False)}
            valid = all(level.get(edge, 0) >= own for edge, own in variant.built.items()) and all(
                variant.serves([edge for edge in level if level[edge] >= own], own)
                for own in (1, 2, 3)
            )
            report = gs.verify(*variant.arguments, damaged, **variant.options)
            # A tree that loses an edge may still serve everyone, and yet be in two pieces.
            assert report.ok == valid or (valid and name.startswith("tree")), report
            verdicts.append(report.ok)
    assert set(verdicts) == {True, False}


def table(text, **columns):
    return nx.to_pandas_edgelist(graph_of(text, nx.DiGraph)).assign(**columns)


def test_an_arc_against_its_direction_is_a_violation():
    graph = graph_of("a-b:1 b-c:1 c-a:1", nx.DiGraph)
    report = gs.verify(graph, ["a", "b"], gs.Spanner(9), table("a-b:1 b-a:1"), directed=True)
    assert "'b' - 'a' is not in the graph in that direction" in report.violations[0]


def test_a_directed_tree_has_one_way_in():
    graph, tree = graph_of("r-a:1 r-b:1 a-b:1", nx.DiGraph), gs.SteinerTree(root="r")
    assert gs.verify(graph, ["a", "b"], tree, table("r-a:1 r-b:1"), directed=True)
    assert not gs.verify(graph, ["a", "b"], tree, table("r-a:1 r-b:1 a-b:1"), directed=True)
    assert not gs.verify(graph, ["a", "b"], tree, table("a-b:1"), directed=True)


def test_only_built_edges_may_close_a_cycle():
    graph, edges = graph_of("a-b:1 b-c:1 c-a:1"), table("a-b:1 b-c:1 c-a:1")
    assert gs.verify(graph, None, gs.SteinerTree(), edges, existing=edges)
    assert not gs.verify(graph, None, gs.SteinerTree(), edges, existing=edges[:2])
    assert not gs.verify(graph, gs.Pairs([("a", "b")]), gs.SteinerTree(), edges)


def test_a_forest_may_be_in_pieces():
    pairs, edges = gs.Pairs([(0, 1), (3, 4)]), pd.DataFrame({"source": [0, 3], "target": [1, 4]})
    assert gs.verify(nx.path_graph(5), pairs, gs.SteinerTree(), edges)
    assert not gs.verify(nx.path_graph(5), [0, 1, 3, 4], gs.SteinerTree(), edges)
