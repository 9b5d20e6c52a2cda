"""Proofs in bulk find exactly the pairs that SciPy's full matrices show to fail."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import dijkstra

import gpusketch as gs
from gpusketch.backends.cpu.separation.clusters import (
    END,
    ClusterParams,
    Question,
    answer,
    combined,
    prepare,
)
from gpusketch.backends.spanners import MatrixParams
from gpusketch.generators import road_network
from gpusketch.kernels.hierarchy.distances import upward_graph_for
from gpusketch.kernels.hierarchy.sweep import SweepParams
from gpusketch.model.graph.csr import as_matrix, build_csr
from gpusketch.model.job.distance_limit import DistanceLimit
from gpusketch.problems.spanner.regions.popmusic import RegionParams
from tests.problems.test_faults import IN_CLUSTERS, SHORT_LISTS

SPANNERS = [
    gs.Spanner(1.6),
    gs.Spanner(additive=25),
    gs.Spanner(3, diameter=170),
    gs.Spanner(1.3, additive=9),
]


def grid_and_subgraph(seed, directed, unit):
    """A grid with some zero lengths, and the same with holes that may cut pieces off."""
    rng, ids = np.random.default_rng(seed), np.arange(36 * 36).reshape(36, 36)
    tail, head = np.append(ids[:, :-1], ids[:-1]), np.append(ids[:, 1:], ids[1:])
    if directed:
        tail, head = np.append(tail, head), np.append(head, tail)
    length, kept = rng.integers(0, 10, len(tail)) * unit, rng.random(len(tail)) < 0.93
    graph = build_csr(ids.size, tail, head, length, directed)
    subgraph = build_csr(ids.size, tail[kept], head[kept], length[kept], directed)
    return graph, subgraph, rng.choice(ids.size, 700, replace=False).astype(np.int32)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("spanner", SPANNERS, ids=repr)
@pytest.mark.parametrize(
    ("unit", "depth", "passes"),
    [(1, 10**6, 4), (0.75, 10**6, 4), (1, 1, 4), (1, 1, -99)],
    ids=["whole", "floats", "large core", "sweeps that give up"],
)
def test_the_failing_pairs_are_those_of_the_matrices(
    spanner, directed, unit, depth, passes, monkeypatch
):
    monkeypatch.setattr(ClusterParams, "base_case", 0.2)
    monkeypatch.setattr(ClusterParams, "part", 1.5)
    monkeypatch.setattr(SweepParams, "passes_per_source", passes)
    *graphs, terminals = grid_and_subgraph(0, directed, unit)
    terminals = terminals[: 150 if passes < 0 else None]
    true, now = (dijkstra(as_matrix(x), indices=terminals)[:, terminals] for x in graphs)
    limit = DistanceLimit(spanner, True)
    fails = now > limit.for_solver(true)
    first, second = np.nonzero(fails if directed else np.triu(fails))
    expected = sorted(zip(true[first, second], first, second, strict=True))
    for quota in (700, 1):
        upward = [upward_graph_for(graph, terminals, depth) for graph in graphs]
        question, parts = prepare(Question(*upward, limit.terms, quota))
        pairs, cut = combined(answer(question, part) for part in parts)
        found = list(zip(pairs.distance, pairs.first, pairs.second, strict=True))
        assert found and found == (expected if cut == END else expected[: len(found)])
        assert cut == END or quota == 1


@pytest.mark.parametrize("spanner", [gs.Spanner(1.5), gs.Spanner(1.2, additive=300)], ids=repr)
def test_the_papers_sketch_is_the_same_without_a_matrix(spanner, monkeypatch):
    graph = road_network(4000)
    job = graph, gs.pick_terminals(graph, [200, 80], "random"), spanner
    expected = gs.sketch(*job, refine="none", backend="cpu")
    for setting in (*IN_CLUSTERS, *SHORT_LISTS):
        monkeypatch.setattr(*setting)
    monkeypatch.setattr("gpusketch.backends.cpu.host_matrix", lambda _: pytest.fail("a matrix"))
    found = gs.sketch(*job, refine="none", backend="cpu")
    pd.testing.assert_frame_equal(found.edges, expected.edges)
    refined = gs.sketch(*job, backend="cpu")
    assert refined.verify() and refined.cost < found.cost == expected.cost


def test_regions_give_one_sketch_for_any_number_of_threads(monkeypatch):
    graph, tables = road_network(15_000), []
    terminals = gs.pick_terminals(graph, [700, 200], "random")
    monkeypatch.setattr(MatrixParams, "cpu", 500)
    monkeypatch.setattr(RegionParams, "sizes", (200,))
    for threads in "15":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        result = gs.sketch(graph, terminals, gs.Spanner(1.5), backend="cpu")
        tables.append(result.edges)
    pd.testing.assert_frame_equal(*tables)
    assert result.verify()
