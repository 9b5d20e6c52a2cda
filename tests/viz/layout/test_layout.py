from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy.spatial import procrustes
from scipy.spatial.distance import pdist

from gpusketch.generators import road_network
from gpusketch.viz.layout import compute_layout
from gpusketch.viz.layout.stress import StressParams


def laid_out(graph):
    tail, head = np.array(graph.edges, dtype=int).reshape(-1, 2).T
    return compute_layout(len(graph), tail, head, np.ones(len(tail)))


def crossings(graph, xy):
    """Count them by solving for the point where each two edges' lines meet."""
    pairs = [(*one, *other) for one, other in combinations(graph.edges, 2)]
    a, b, c, d = xy[np.array([ends for ends in pairs if len(set(ends)) == 4]).T]
    matrices = np.stack([b - a, c - d], axis=2)
    slanted = np.abs(np.linalg.det(matrices)) > 1e-12
    shares = np.linalg.solve(matrices[slanted], (c - a)[slanted, :, np.newaxis])
    return ((shares > 0) & (shares < 1)).all(axis=1).sum()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("hubs", [False, True])
def test_small_tree_has_no_crossings_and_no_crowding(hubs, seed):
    tree = nx.barabasi_albert_graph(80, 1, seed) if hubs else nx.random_labeled_tree(80, seed=seed)
    xy = laid_out(tree)
    assert crossings(tree, xy) == 0
    assert pdist(xy).min() > 0.2 * np.median([np.hypot(*(xy[u] - xy[v])) for u, v in tree.edges])


@pytest.mark.parametrize("seed", range(4))
def test_tree_too_large_for_stress_has_no_crossings_either(seed, monkeypatch):
    monkeypatch.setattr(StressParams, "vertices", 0)
    tree = nx.random_labeled_tree(150, seed=seed)
    assert crossings(tree, laid_out(tree)) == 0


def test_grid_is_untangled():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 7))
    assert crossings(grid, laid_out(grid)) == 0


def test_order_of_the_edges_changes_nothing():
    rng = np.random.default_rng(0)
    rows = np.column_stack([rng.integers(30, size=(60, 2)), rng.integers(1, 9, size=60)])
    assert np.array_equal(*(compute_layout(30, *some.T) for some in (rows, rows[::-1])))


def test_layout_recovers_the_shape_of_a_road_network():
    roads = road_network(2000)
    true = np.column_stack([roads.node_data["x"], roads.node_data["y"]])
    xy = compute_layout(len(true), roads.source, roads.target, roads.edge_data["length"])
    assert procrustes(true, xy)[2] < 0.1  # a random layout gives 1


@pytest.mark.parametrize(
    "graph",
    [
        nx.empty_graph(1),
        nx.path_graph(2),
        nx.path_graph(9),
        nx.star_graph(30),
        nx.complete_graph(6),
    ],
    ids=["point", "edge", "path", "star", "clique"],
)
def test_layout_gives_each_vertex_its_own_place(graph):
    xy = laid_out(graph)
    assert np.isfinite(xy).all() and len(np.unique(xy.round(2), axis=0)) == len(graph)


def test_layout_keeps_components_apart():
    graph = nx.disjoint_union_all([nx.cycle_graph(size) for size in (40, 12, 5, 5, 3, 1, 1)])
    xy = laid_out(graph)
    parts = [xy[sorted(part)] for part in nx.connected_components(graph)]
    for index, one in enumerate(parts):
        for other in parts[:index]:
            assert (one.min(0) > other.max(0)).any() or (one.max(0) < other.min(0)).any()
