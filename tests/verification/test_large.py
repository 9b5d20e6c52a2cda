"""The routes for large graphs, forced onto small ones and held to SciPy, with planted faults."""

import random

import networkx as nx
import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

import gpusketch as gs
from gpusketch.io.graphs import as_graph
from gpusketch.model.graph.canonical import canonical_form
from gpusketch.model.graph.csr import as_matrix, build_csr
from gpusketch.verification import hubs, neighbours, reduction, spanner, sweeps
from gpusketch.verification.case import BLOCK, CheckParams

SHAPES = {
    "path": lambda seed: nx.path_graph(150),
    "star": lambda seed: nx.star_graph(150),
    "grid": lambda seed: nx.convert_node_labels_to_integers(nx.grid_2d_graph(12, 13)),
    "power law": lambda seed: nx.barabasi_albert_graph(200, 4, seed),
    "dense": lambda seed: nx.gnp_random_graph(80, 0.25, seed),
    "scattered": lambda seed: nx.gnm_random_graph(200, 190, seed),
}
WEIGHTS = {
    "small": lambda rng: rng.randint(0, 20),
    "near 16 bits": lambda rng: rng.choice([1, 3000, 9000, 70000]),
    "any scale": lambda rng: rng.random() * 10.0 ** rng.randint(-12, 15),
}


def weighted_graph(shape, weights, seed=0):
    graph, rng = SHAPES[shape](seed), random.Random(seed)
    nx.set_edge_attributes(graph, {edge: WEIGHTS[weights](rng) for edge in graph.edges}, "weight")
    return graph


@pytest.mark.parametrize(("most_degree", "most_visits"), [(0, 999), (4, 999), (4, 0), (160, 999)])
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("shape", SHAPES)
def test_sweeps_give_scipys_distances(shape, weights, most_degree, most_visits, monkeypatch):
    monkeypatch.setattr(sweeps.SweepParams, "max_visits", most_visits)
    monkeypatch.setattr(reduction.ReductionParams, "max_degree", most_degree)
    monkeypatch.setattr(reduction.ReductionParams, "free_degree", most_degree)
    network = canonical_form(as_graph(weighted_graph(shape, weights))).csr
    terminals = np.random.default_rng(0).permutation(network.vertex_count)[:70]
    expected = dijkstra(as_matrix(network), indices=terminals)[:, terminals]
    hierarchy, everyone = sweeps.Hierarchy.of(network, terminals), np.arange(70)
    for start in range(0, 70, BLOCK):
        found = hierarchy.sweep(everyone[start : start + BLOCK]).to(everyone)
        np.testing.assert_allclose(found.T, expected[start : start + BLOCK], rtol=1e-13)


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("shape", SHAPES)
def test_all_routes_find_the_same_faults(shape, weights, monkeypatch):
    graph, rng = weighted_graph(shape, weights), random.Random(1)
    terminals = {vertex: rng.choice([0, 1, 1, 1, 4]) for vertex in graph}
    nx.set_edge_attributes(graph, 4, "level")
    faulty = graph.copy()
    for u, v in rng.sample(list(graph.edges), len(graph.edges) // 5):
        faulty[u][v]["level"] = rng.randint(0, 3)
    loaded = as_graph(graph)

    def reports():
        return [
            gs.verify(loaded, terminals, gs.Spanner(stretch), edges, disconnected="separate")
            for edges, stretch in [(graph, 1), (faulty, 1), (faulty, 4)]
        ]

    plain = reports()
    assert plain[0].ok and not plain[1].ok
    monkeypatch.setattr(CheckParams, "plain_work", 0)
    swept = reports()
    monkeypatch.setattr(CheckParams, "dense_terminals", 0)
    monkeypatch.setattr(CheckParams, "dense_pairs_per_edge", 0)
    monkeypatch.setattr(neighbours, "_ARCS_PER_CALL", 50)
    for expected, by_sweeps, by_neighbours in zip(plain, swept, reports(), strict=True):
        assert by_sweeps.violation_count == expected.violation_count
        assert by_neighbours.ok == expected.ok
        assert by_sweeps.worst_stretch == pytest.approx(expected.worst_stretch, rel=1e-12)
        assert by_neighbours.worst_stretch == pytest.approx(expected.worst_stretch, rel=1e-12)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("shape", ["power law", "dense", "scattered"])
def test_the_useful_edges_keep_all_distances(shape, weights, directed):
    network = canonical_form(as_graph(weighted_graph(shape, weights))).csr
    size, edges = network.vertex_count, (network.tail, network.head, network.length)
    if directed:
        back = network.head, network.tail, network.length[::-1]
        edges = [np.append(*ways) for ways in zip(edges, back, strict=True)]
    network = build_csr(size, *edges, directed)
    terminals = np.random.default_rng(0).permutation(size)[:12]
    useful = hubs.useful_edges(network, terminals)
    smaller = build_csr(size, *(column[useful] for column in edges), directed)
    found, true = (
        dijkstra(as_matrix(x), indices=terminals)[:, terminals] for x in (smaller, network)
    )
    np.testing.assert_allclose(found, true, rtol=1e-13)
    assert len(useful) < network.edge_count


def test_a_terminal_that_cannot_reach_the_hub_keeps_its_paths():
    tail, head = np.array([0, 0, 0, 1, 4]), np.array([1, 2, 3, 4, 5])
    network = build_csr(6, tail, head, np.ones(5), directed=True)
    assert {3, 4} <= set(hubs.useful_edges(network, np.array([1, 5])))


@pytest.mark.parametrize(
    ("length", "lane"), [(1, np.uint8), (5, np.int16), (600, np.int32), (4e7, float)]
)
def test_lanes_widen_when_a_distance_outgrows_them(length, lane, monkeypatch):
    monkeypatch.setattr(reduction.ReductionParams, "max_degree", 0)
    line = np.arange(50)
    hierarchy = sweeps.Hierarchy.of(build_csr(50, line[:-1], line[1:], np.full(49, length)), line)
    table = hierarchy.sweep(line[:1])
    assert table.cells.dtype == lane
    np.testing.assert_array_equal(table.to(line)[:, 0], length * line)


def test_every_vertex_a_terminal_needs_no_rows(monkeypatch):
    monkeypatch.delattr(spanner, "hierarchy_of")
    ring, line = as_graph(nx.cycle_graph(5000)), nx.path_graph(5000)
    assert gs.verify(ring, None, gs.Spanner(4999), line).worst_stretch == {1: 4999}
    assert gs.verify(ring, None, gs.Spanner(4998), line).violations == [
        "level 1: 0 and 4999 are 4999 apart in the sketch and 1 in the graph; the limit is 4998"
    ]


def test_an_additive_term_is_checked_over_all_pairs_however_dense(monkeypatch):
    monkeypatch.setattr(CheckParams, "dense_terminals", 0)
    monkeypatch.setattr(CheckParams, "dense_pairs_per_edge", 0)
    detours = nx.path_graph(5)
    graph = nx.Graph([*detours.edges, (0, 2), (2, 4)])
    assert gs.verify(graph, None, gs.Spanner(additive=1), detours).violation_count == 1


def test_too_little_memory_is_refused(monkeypatch):
    ring = np.arange(100_000)
    graph = gs.Graph(ring, np.roll(ring, 1))
    monkeypatch.setenv("GPUSKETCH_MEMORY", "1M")
    with pytest.raises(gs.InputError, match=r"verifying a spanner .* needs about"):
        gs.verify(graph, ring[:200], gs.Preserver(), nx.path_graph(200))
