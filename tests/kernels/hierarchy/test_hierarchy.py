"""The CPU closure against SciPy, on each kind of graph that takes another route through it."""

from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

from gpusketch.backends.cpu import CpuClosure
from gpusketch.kernels.contraction import TerminalGraph, contract
from gpusketch.kernels.hierarchy import distances, elimination
from gpusketch.kernels.hierarchy.distances import Hierarchy, shrink
from gpusketch.kernels.hierarchy.listed_pairs import PairsBySource
from gpusketch.kernels.hierarchy.sweep import SweepParams
from gpusketch.model.graph.csr import as_matrix, build_csr
from gpusketch.runtime.run import Run

SHAPES = {
    "grid": lambda: nx.grid_2d_graph(30, 30),
    "power law": lambda: nx.barabasi_albert_graph(1500, 5, seed=1),
    "sparse, in pieces": lambda: nx.gnm_random_graph(900, 1000, seed=2),
    "path": lambda: nx.path_graph(900),
    "cycle": lambda: nx.cycle_graph(900),
    "star": lambda: nx.star_graph(900),
    "three hubs": lambda: nx.complete_bipartite_graph(3, 900),
    "complete": lambda: nx.complete_graph(150),
    "parallel edges": lambda: nx.MultiGraph(
        2 * list(nx.random_regular_graph(3, 600, seed=3).edges)
    ),
}
WEIGHTS = {
    "ones": lambda rng, count: np.ones(count),
    "with zeros": lambda rng, count: rng.integers(0, 3, count),
    "hundreds": lambda rng, count: rng.integers(1, 300, count),
    "millions": lambda rng, count: rng.integers(1, 10**6, count),
    "huge": lambda rng, count: rng.integers(1, 10**12, count),
    "a few huge": lambda rng, count: np.where(rng.random(count) < 0.02, 10**11, 1),
    "floats": lambda rng, count: rng.random(count),
}


def instance(shape, weights, terminal_count=140):
    rng = np.random.default_rng(0)
    graph = nx.convert_node_labels_to_integers(SHAPES[shape]())
    tail, head = np.array(list(graph.edges())).T
    network = build_csr(len(graph), tail, head, WEIGHTS[weights](rng, len(tail)))
    return network, rng.choice(len(graph), terminal_count, replace=False).astype(np.int32)


def by_scipy(network, terminals):
    return dijkstra(as_matrix(network), indices=terminals)[:, terminals]


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("shape", SHAPES)
def test_closure_equals_scipy(shape, weights):
    for count in (1, 2, 140):
        network, terminals = instance(shape, weights, count)
        found = CpuClosure(TerminalGraph(network, terminals), Run()).distances()
        tolerance = 1e-13 if weights == "floats" else 0
        np.testing.assert_allclose(found, by_scipy(network, terminals), rtol=tolerance)
        assert np.array_equal(found, found.T)


@pytest.mark.parametrize("shape", SHAPES)
def test_smaller_networks_keep_the_distances(shape):
    network, terminals = instance(shape, "a few huge")
    first = np.arange(len(terminals))
    for smaller in (shrink(TerminalGraph(network, terminals)), contract(network, terminals).graph):
        assert np.array_equal(by_scipy(smaller, first), by_scipy(network, terminals))


@pytest.mark.parametrize("longest", [254, 255, 256, 65_534, 65_535, 2**32 - 1, 2**32])
def test_distances_at_the_edge_of_each_lane_type(longest):
    lengths = np.append(np.ones(199), longest - 199)
    network = build_csr(201, np.arange(200), np.arange(1, 201), lengths)
    rows = Hierarchy.build(TerminalGraph(network, np.arange(201, dtype=np.int32))).rows(
        np.array([0, 200])
    )
    assert rows[0, 200] == rows[1, 0] == longest


def test_dijkstra_takes_over_where_lanes_do_badly(monkeypatch):
    network, terminals = instance("power law", "hundreds")
    searched = []
    search_rows = distances.search_rows
    monkeypatch.setattr(SweepParams, "passes_per_source", -1)
    monkeypatch.setattr(distances, "search_rows", lambda *a: searched.append(search_rows(*a)))
    found = CpuClosure(TerminalGraph(network, terminals), Run()).distances()
    assert searched
    assert np.array_equal(found, by_scipy(network, terminals))


def lattice(side, directed):
    """Edges of nearly equal length make for many shortcuts."""
    rng, grid = np.random.default_rng(0), nx.grid_2d_graph(side, side)
    tail, head = np.array(nx.convert_node_labels_to_integers(grid).edges).T
    if directed:
        tail, head = np.append(tail, head), np.append(head, tail)
    network = build_csr(side**2, tail, head, rng.integers(100, 110, len(tail)), directed)
    return network, rng.choice(side**2, 200, replace=False).astype(np.int32)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("memory_to_spare", [True, False])
def test_elimination_leaves_a_core_only_if_its_pool_cannot_grow(
    directed, memory_to_spare, monkeypatch
):
    network, terminals = lattice(100, directed)
    monkeypatch.setattr(elimination, "memory", SimpleNamespace(fits=lambda _: memory_to_spare))
    upward = distances.upward_graph_for(network, terminals, 10**6)
    assert (upward.core_size == 1) == memory_to_spare
    rows = Hierarchy(None, upward).rows(np.arange(len(terminals)))
    assert np.array_equal(rows, by_scipy(network, terminals))


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("depth", [1, 10**6], ids=["large core", "no core"])
def test_listed_pairs_are_exact_up_to_their_limits_and_over_them_beyond(directed, depth):
    network, terminals = lattice(40, directed)
    true, rng = by_scipy(network, terminals), np.random.default_rng(1)
    prepared = Hierarchy(None, distances.upward_graph_for(network, terminals, depth))
    first, second = rng.integers(len(terminals), size=(2, 5000), dtype=np.int32)
    distance = true[first, second]
    assert np.array_equal(prepared.between(PairsBySource(first, second)), distance)
    for most in (0, 220, 450):
        limits = np.minimum(distance, most)  # so the near pairs are just within theirs
        found = prepared.between(PairsBySource(first, second, limits))
        near = distance <= most
        assert np.array_equal(found[near], distance[near]) and np.all(found >= distance)
        assert depth == 1 or np.any(found > distance)
