"""Construction and search give one valid sketch, however many threads share them."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpusketch as gs
from gpusketch.backends import spanners
from gpusketch.generators import road_network
from gpusketch.model.csr import build_csr
from gpusketch.problems.spanner import serving
from gpusketch.problems.spanner.partition import partition


def for_each_thread_count(monkeypatch, *job, **options):
    """Return the sketch, after checking that threads shared batches and changed nothing."""
    monkeypatch.setattr(serving.TeamParams, "arcs_per_thread", 1)
    teams, together, tables = [], serving.together, []

    def counted(tasks):
        teams.append(len(tasks))
        together(tasks)

    monkeypatch.setattr(serving, "together", counted)
    for threads in "124":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        result = gs.sketch(*job, backend="cpu", **options)
        tables.append(result.edges)
        pd.testing.assert_frame_equal(tables[0], result.edges)
    assert max(teams) == 4 and result.verify()
    return result


@pytest.mark.parametrize("directed", [False, True])
def test_batches_give_one_sketch(directed, monkeypatch):
    graph = road_network(3000)
    terminals = gs.pick_terminals(graph, [200, 60], "random")
    if directed:
        there, back = (graph.source, graph.target), (graph.target, graph.source)
        length = np.append(graph.edge_data["length"], graph.edge_data["length"][::-1])
        graph = gs.Graph(*np.hstack([there, back]), edge_data={"length": length})
    job = graph, terminals, gs.Spanner(1.4)
    result = for_each_thread_count(monkeypatch, *job, directed=directed)
    assert result.cost < gs.sketch(*job, directed=directed, refine="none").cost


@pytest.mark.parametrize("matrix_up_to", [0, 3000])
def test_levels_side_by_side_give_the_papers_sketch(matrix_up_to, monkeypatch):
    graph, begun, start = road_network(4000), [], spanners.in_background
    job = graph, gs.pick_terminals(graph, [500, 300, 220, 20], "random"), gs.Spanner(1.3, 50)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    monkeypatch.setattr(spanners.MatrixParams, "cpu", matrix_up_to)
    monkeypatch.setattr(spanners, "in_background", lambda task: begun.append(1) or start(task))
    found = gs.sketch(*job, refine="none", backend="cpu")
    monkeypatch.setattr(spanners.LevelParams, "at_once", 1)
    pd.testing.assert_frame_equal(found.edges, gs.sketch(*job, refine="none", backend="cpu").edges)
    assert len(begun) == 2


def test_a_batch_whose_paths_do_not_fit_is_routed_again(monkeypatch):
    # Each pair of a preserver keeps its path, and these are long.
    graph, grown, make_room = nx.ladder_graph(400), [], serving.make_room
    nx.set_edge_attributes(graph, {(u, v): 1 + u * v % 7 for u, v in graph.edges}, "weight")
    trips = gs.Pairs.between(range(30), range(770, 800))
    monkeypatch.setattr(serving, "make_room", lambda *x: grown.append(1) or make_room(*x))
    monkeypatch.setattr(
        "gpusketch.problems.spanner.witness._room", lambda graph, live: 2 * live + 20_000
    )
    result = for_each_thread_count(monkeypatch, graph, trips, gs.Preserver())
    assert grown and result.distance(0, 799) == nx.dijkstra_path_length(graph, 0, 799)


def test_regions_share_a_sketch_that_is_in_pieces():
    tail = np.arange(3999)
    graph, is_kept = build_csr(4000, tail, tail + 1, np.ones(3999)), tail % 100 != 99
    regions = partition(graph, is_kept, 8, seed=0)
    sizes = np.bincount(regions.of_edge[is_kept] + 1)
    assert sizes[0] <= 8 and len(sizes) == 9 and sizes[1:].max() < 2 * 4000 / 8
    for region in range(8):
        edges = regions.edges.of(region)
        assert set(graph.tail[edges]) | set(graph.head[edges]) == set(regions.vertices.of(region))
