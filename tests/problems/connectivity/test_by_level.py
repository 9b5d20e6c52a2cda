"""A `k` for each level, and paths that share no edge, against NetworkX and enumeration."""

import json
import math
from functools import cache
from itertools import combinations, product

import networkx as nx
import pandas as pd
import pytest
from click.testing import CliRunner
from pyarrow import parquet

import gpusketch as gs
from gpusketch.cli import cli
from tests.brute_force import disjoint_paths
from tests.support import graph_of, random_instance

KS = [2, 3, {1: 1, 2: 2}, [2, 1], {1: 1, 2: 3, 3: 2}]
BOW_TIE = "a-b:1 b-m:1 a-m:1 m-c:1 c-d:1 m-d:1 a-d:9"


def serves(subgraph, members, constraint, level):
    if len(members) < 2:
        return True
    count = nx.edge_connectivity if constraint.disjoint == "edges" else disjoint_paths
    return set(members) <= set(subgraph) and all(
        count(subgraph, u, v) >= constraint.k_at(level) for u, v in combinations(members, 2)
    )


def is_valid(rows, terminals, constraint):
    return all(
        serves(
            nx.Graph((u, v) for u, v, own in rows if own >= level),
            [v for v, own in terminals.items() if own >= level],
            constraint,
            level,
        )
        for level in range(1, max(terminals.values()) + 1)
    )


def rows_of(result):
    return result.edges[["source", "target", "level"]].to_numpy().tolist()


@pytest.mark.parametrize("disjoint", ["vertices", "edges"])
@pytest.mark.parametrize(("seed", "k"), list(enumerate(KS * 2)))
def test_networkx_the_verifier_and_the_exact_solver_agree(seed, k, disjoint):
    graph, terminals = random_instance(seed, 11, 30, 5, 3, (seed % 2, 9))
    if seed >= len(KS):  # a level without terminals of its own
        terminals = {v: 1 if level == 2 else level for v, level in terminals.items()}
    constraint = gs.KConnected(k, disjoint)
    if not is_valid([(u, v, 3) for u, v in graph.edges], terminals, constraint):
        with pytest.raises(gs.InfeasibleError, match="disjoint paths"):
            gs.sketch(graph, terminals, constraint)
        return
    paper, found = (gs.sketch(graph, terminals, constraint, refine=x) for x in ("none", "fast"))
    best = gs.optimal_sketch(graph, terminals, constraint)
    for result in (paper, found, best):
        assert result.verify().ok and is_valid(rows_of(result), terminals, constraint)
    assert best.optimal and found.lower_bound <= best.cost <= found.cost <= 1.15 * best.cost
    assert paper.cost <= (paper.guarantee or math.inf) * best.cost
    for row in range(0, len(paper.edges), 3):
        fewer = paper.edges.assign(level=paper.edges["level"] - (paper.edges.index == row))
        rows = fewer[["source", "target", "level"]].to_numpy().tolist()
        valid = is_valid(rows, terminals, constraint)
        assert gs.verify(graph, terminals, constraint, fewer).ok == valid


@pytest.mark.parametrize("disjoint", ["vertices", "edges"])
@pytest.mark.parametrize("k", [2, [1, 2], [2, 1]])
def test_the_optimum_is_that_of_enumeration(k, disjoint):
    graph, terminals = graph_of(BOW_TIE), {"a": 2, "c": 2, "b": 1}
    constraint, edges = gs.KConnected(k, disjoint), list(graph.edges(data="weight"))

    @cache
    def works(kept, level):
        members = [v for v in terminals if terminals[v] >= level]
        return serves(nx.Graph(edges[i][:2] for i in kept), members, constraint, level)

    least = min(
        sum(level * edge[2] for level, edge in zip(levels, edges, strict=True))
        for levels in product(range(3), repeat=len(edges))
        if all(works(tuple(i for i, x in enumerate(levels) if x >= low), low) for low in (1, 2))
    )
    assert gs.optimal_sketch(graph, terminals, constraint).cost == least
    assert gs.sketch(graph, terminals, constraint).cost == least


def test_a_cut_of_edges_is_named_and_parallel_edges_count_as_one():
    constraint, graph = gs.KConnected(2, "edges"), graph_of("a-b:1 b-c:1 c-a:1 c-d:1")
    assert "removing 'c' - 'd' sep" in gs.verify(graph, [*"da"], constraint, graph).violations[
        0
    ].replace("'d' - 'c'", "'c' - 'd'")
    with pytest.raises(gs.InfeasibleError, match="fewer than 2 edge-disjoint paths"):
        gs.sketch(graph, [*"ad"], constraint)
    rows = [
        ("a", "b", 1, 2),
        ("a", "b", 2, 1),
        ("b", "c", 1, 1),
        ("a", "c", 1, 9),
        ("b", "d", 1, 1),
        ("c", "d", 1, 1),
    ]
    table = pd.DataFrame(rows, columns=["source", "target", "weight", "price"])
    assert gs.optimal_sketch(table, [*"ac"], constraint, cost="price").cost == 11


@pytest.mark.parametrize("given", [({1: 0},), ({0: 2},), ([1, 1.5],), ({},), (2, "nodes")])
def test_a_bad_constraint_is_refused(given):
    with pytest.raises(gs.InputError, match=r"^(k|disjoint) "):
        gs.KConnected(*given)


def test_the_command_saves_a_ring_with_spurs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nx.write_graphml(graph := graph_of(BOW_TIE + " d-e:1"), "g.graphml")
    (tmp_path / "t.csv").write_text("vertex,level\na,2\nc,2\ne,1\n")
    build = "build g.graphml -t t.csv --connectivity 1,2 --disjoint edges -o s.parquet"
    for line in build, "verify g.graphml s.parquet":
        outcome = CliRunner().invoke(cli, line.split(), catch_exceptions=False)
        assert outcome.exit_code == 0 and "2-edge-connected from level 2" in outcome.output
    again = gs.load("s.parquet", graph)
    assert (again.cost, again.constraint) == (13, gs.KConnected([1, 2], disjoint="edges"))
    assert json.loads(parquet.read_schema("s.parquet").metadata[b"gpusketch"])["version"] == 3
    assert not gs.verify(graph, again.terminals, gs.KConnected([1, 2]), again).ok
