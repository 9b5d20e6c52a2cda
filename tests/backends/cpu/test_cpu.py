"""The CPU greedy pass and paths against the NetworkX reference."""

import networkx as nx
import numpy as np
import pytest

from gpusketch import Preserver, Spanner
from gpusketch.backends.cpu import CpuClosure
from gpusketch.backends.cpu.closure import greedy, paths, targets
from gpusketch.backends.cpu.closure import neighbours as neighbours_module
from gpusketch.backends.cpu.closure.greedy import greedy_pairs
from gpusketch.backends.cpu.closure.neighbours import NeighbourParams
from gpusketch.backends.cpu.separation.oracles import AllPairs, NearestFailures, NearPairs
from gpusketch.backends.reference import ReferenceClosure, simple_graph
from gpusketch.io.graphs import as_graph
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.model.graph.canonical import canonical_form
from gpusketch.model.graph.csr import build_csr
from gpusketch.model.job.distance_limit import DistanceLimit
from gpusketch.runtime.run import Run
from tests.support import random_instance

SPANNERS = [
    Preserver(),
    Spanner(1.05),
    Spanner(1.72),
    Spanner(4),
    Spanner(additive=3),
    Spanner(1.2, additive=2),
    Spanner(distortion=lambda d: d + d**0.5),
]


def instance(seed, weights, size=300, terminal_count=70):
    graph, terminals = random_instance(seed, size, size // 2, terminal_count, weights=weights)
    return canonical_form(as_graph(graph)).csr, np.array(list(terminals), dtype=np.int32)


def as_lists(pairs):
    return [column.tolist() for column in pairs]


@pytest.mark.parametrize("spanner", SPANNERS, ids=repr)
@pytest.mark.parametrize("weights", [(1, 1), (0, 3), (1, 1000)])
def test_greedy_pairs_equal_the_reference(spanner, weights):
    network, terminals = instance(1, weights)
    reference, fast = (
        kind(TerminalGraph(network, terminals), Run()) for kind in (ReferenceClosure, CpuClosure)
    )
    for count in (70, 31, 2):
        assert as_lists(fast.greedy(count, DistanceLimit(spanner))) == as_lists(
            reference.greedy(count, DistanceLimit(spanner))
        )


def test_a_dense_spanner_finishes_by_matrix_with_the_same_pairs(monkeypatch):
    monkeypatch.setattr(greedy.GreedyParams, "dense_edges_per_terminal", 0)
    network, terminals = instance(2, (1, 20), terminal_count=120)
    for spanner in (Spanner(1.1), Spanner(2, additive=1)):
        expected = ReferenceClosure(TerminalGraph(network, terminals), Run()).greedy(
            120, DistanceLimit(spanner)
        )
        assert as_lists(
            CpuClosure(TerminalGraph(network, terminals), Run()).greedy(120, DistanceLimit(spanner))
        ) == as_lists(expected)


@pytest.mark.parametrize("stretch", [1, 1.3, 3])
@pytest.mark.parametrize(
    ("weights", "count"), [((1, 1), 60), ((0, 2), 60), ((1, 99), 90), ((1, 9), 100)]
)
def test_neighbouring_pairs_give_the_spanner_of_the_whole_closure(
    monkeypatch, stretch, weights, count
):
    monkeypatch.setattr(NeighbourParams, "arcs_per_entry", np.inf)
    network, terminals = instance(3, weights, size=100, terminal_count=count)
    pairs = neighbours_module.neighbour_pairs(network, terminals, Run())
    assert len(pairs.first) < count * (count - 1) / (2 if 0 in weights else 4)
    found = greedy_pairs(NearPairs(pairs, count, DistanceLimit(Spanner(stretch)), False), Run())
    expected = ReferenceClosure(TerminalGraph(network, terminals), Run()).greedy(
        count, DistanceLimit(Spanner(stretch))
    )
    assert as_lists(found) == as_lists(expected)


def test_paths_and_limits_where_the_search_from_both_ends_takes_over():
    graph = nx.barabasi_albert_graph(6000, 6, seed=0)
    rng = np.random.default_rng(0)
    tail, head = np.array(graph.edges).T
    network = build_csr(6000, tail, head, rng.integers(1, 10**9, len(tail)))
    terminals = rng.choice(6000, 12, replace=False).astype(np.int32)
    closure = CpuClosure(TerminalGraph(network, terminals), Run())
    pairs = closure.greedy(12, DistanceLimit(Spanner(1.5)))
    lengths = simple_graph(network, network.length)
    expected = {
        lengths.edges[step]["id"]
        for u, v in zip(terminals[pairs.first], terminals[pairs.second], strict=True)
        for step in nx.utils.pairwise(nx.bidirectional_dijkstra(lengths, u, v)[1])
    }
    assert set(closure.paths(pairs).tolist()) == expected
    assert targets.within(TerminalGraph(network, terminals), pairs, pairs.distance)[0].all()
    assert not targets.within(TerminalGraph(network, terminals), pairs, pairs.distance - 1)[0].any()


@pytest.mark.parametrize("weights", [(1, 1), (0, 2), (1, 10**9), None])
def test_paths_read_off_the_lanes_are_shortest(monkeypatch, weights):
    network, terminals = instance(4, weights or (1, 1), size=400, terminal_count=150)
    if weights is None:
        network = network.with_lengths(np.random.default_rng(0).random(network.edge_count))
    closure = CpuClosure(TerminalGraph(network, terminals), Run())
    pairs = closure.greedy(150, DistanceLimit(Preserver()))
    monkeypatch.setattr(paths.PathFinder, "_searches_are_long", lambda *_: False)
    searched = closure.paths(pairs)
    monkeypatch.setattr(paths.PathFinder, "_searches_are_long", lambda *_: True)
    monkeypatch.setattr(paths, "serve", lambda *_: 0)
    traced = closure.paths(pairs)
    kept = build_csr(400, network.tail[traced], network.head[traced], network.length[traced])
    within = ReferenceClosure(TerminalGraph(kept, terminals), Run()).distances()
    np.testing.assert_allclose(within, closure.distances(), rtol=1e-13)
    if weights not in [(1, 1), (0, 2)]:  # no ties
        assert traced.tolist() == searched.tolist()


@pytest.mark.parametrize("most", [1, 50, 779, 780, 5000])
def test_the_nearest_failures_do_not_depend_on_which_rows_are_checked_first(most):
    count, rng = 40, np.random.default_rng(most)
    distances = rng.integers(1, 4, (count, count)).astype(float)
    oracle = AllPairs(distances, count, DistanceLimit(Spanner(2), True), directed=False)
    nearest = NearestFailures(oracle, np.arange(count, dtype=np.int32), most)
    unreached = np.full((4, count), np.inf)
    found = {start: nearest.failing(start, unreached) for start in rng.permutation(10) * 4}
    for start in sorted(found):
        nearest.add(*found[start])
    pairs, left_out, _ = nearest.result()
    every = sorted((distances[u, v], u, v) for u in range(count) for v in range(u + 1, count))
    assert list(zip(pairs.distance, pairs.first, pairs.second, strict=True)) == every[:most]
    assert left_out == (every[most - 1][0] if most < len(every) else np.inf)
