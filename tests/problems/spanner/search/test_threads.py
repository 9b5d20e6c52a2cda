"""Construction and search give one valid sketch, however many threads share them."""

import threading
import time
from concurrent.futures import CancelledError
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpusketch as gs
from gpusketch import pipeline
from gpusketch.backends import spanners
from gpusketch.generators import road_network
from gpusketch.kernels.rng import new_rng_state
from gpusketch.model.graph.csr import build_csr
from gpusketch.model.job.costs import Costs
from gpusketch.problems.spanner.regions.partition import partition
from gpusketch.problems.spanner.regions.popmusic import RegionalSearch, RegionParams
from gpusketch.problems.spanner.regions.region_search import Whole, _blank, _copy_in
from gpusketch.problems.spanner.search import parallel_insertion, refine


def for_each_thread_count(monkeypatch, *job, **options):
    """Return the sketch, after checking that threads shared batches and changed nothing."""
    monkeypatch.setattr(parallel_insertion.TeamParams, "arcs_per_thread", 1)
    teams, together, tables = [], parallel_insertion.together, []

    def counted(tasks):
        teams.append(len(tasks))
        together(tasks)

    monkeypatch.setattr(parallel_insertion, "together", counted)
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
    graph, begun, start = road_network(4000), [], pipeline.in_background
    job = graph, gs.pick_terminals(graph, [500, 300, 220, 20], "random"), gs.Spanner(1.3, 50)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    monkeypatch.setattr(spanners.MatrixParams, "cpu", matrix_up_to)
    monkeypatch.setattr(pipeline, "in_background", lambda *x: begun.append(1) or start(*x))
    found = gs.sketch(*job, refine="none", backend="cpu")
    monkeypatch.setattr(pipeline.OverlapParams, "levels_at_once", 0)
    pd.testing.assert_frame_equal(found.edges, gs.sketch(*job, refine="none", backend="cpu").edges)
    assert len(begun) == 2


@pytest.fixture(scope="module")
def town():
    graph = road_network(12_000)
    return graph, gs.pick_terminals(graph, [500, 250, 20], "random"), gs.Spanner(1.5)


def stages_of(job, **options):
    """Return the sketch, and the stages that reported, all of them on the caller's thread."""
    stages, threads = [], set()

    def progress(stage, done, total):
        stages.append(stage)
        threads.add(threading.get_ident())

    result = gs.sketch(*job, backend="cpu", progress=progress, **options)
    assert threads == {threading.get_ident()}
    return result, stages


def test_refining_beside_the_papers_method_changes_only_the_order(town, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    beside, stages = stages_of(town)
    assert stages.index("refine") < stages.index("levels") and beside.verify()
    assert {"greedy", "paths"} <= set(stages[: stages.index("levels")])
    monkeypatch.setattr(pipeline.OverlapParams, "bytes_per_edge", 2**60)
    after, stages = stages_of(town)
    assert stages.index("refine") > stages.index("levels")
    pd.testing.assert_frame_equal(beside.edges, after.edges)
    assert (beside.guarantee, beside.notes) == (after.guarantee, after.notes)
    assert beside.timings.keys() == after.timings.keys()


@pytest.mark.parametrize("cost", ["length", "free"])
def test_the_papers_sketch_stands_if_refinement_beside_it_gives_up(town, cost, monkeypatch):
    graph, *job = town
    columns = {"length": graph.edge_data["length"], "free": np.zeros(len(graph.source))}
    job = gs.Graph(graph.source, graph.target, edge_data=columns), *job
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    monkeypatch.setattr("gpusketch.problems.spanner.search.refine.construct", lambda *_: False)
    result, paper = (gs.sketch(*job, cost=cost, refine=x, backend="cpu") for x in ("fast", "none"))
    pd.testing.assert_frame_equal(result.edges, paper.edges)
    assert "not refined" in result.notes[-1]


def test_a_level_that_rounding_skips_does_not_change_the_papers_sketch(monkeypatch):
    """Refinement needs that level's matrix, whose graph breaks ties in another way."""
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(60, 60))
    graph.remove_edges_from([edge for edge in list(graph.edges) if hash(edge) % 4 == 0])
    graph = graph.subgraph(max(nx.connected_components(graph), key=len))
    job = graph, gs.pick_terminals(graph, [900, 400, 40], "random"), gs.Spanner(1.5)
    monkeypatch.setattr(spanners.MatrixParams, "cpu", 500)
    monkeypatch.setattr(
        "gpusketch.backends.cpu.closure.neighbours.NeighbourParams.arcs_per_entry", 1e9
    )
    monkeypatch.setattr("gpusketch.problems.spanner.search.refine.construct", lambda *_: False)
    tables = []
    for threads in "12":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        tables.append(gs.sketch(*job, weight=None, rounding=[1, 3], backend="cpu").edges)
    pd.testing.assert_frame_equal(*tables)


def test_refinement_that_does_not_fit_beside_the_solver_follows_it(town, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    expected, faults, place = gs.sketch(*town, backend="cpu"), [MemoryError], refine.place_landmarks

    def failing_once(*arguments):
        if faults:
            raise faults.pop()
        return place(*arguments)

    monkeypatch.setattr(refine, "place_landmarks", failing_once)
    found = gs.sketch(*town, backend="cpu")
    pd.testing.assert_frame_equal(found.edges, expected.edges)
    assert not faults and found.notes == expected.notes


@pytest.mark.parametrize("listed", [False, True])
def test_a_users_function_is_called_only_by_the_caller(listed, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    graph, threads, rng = road_network(40_000), set(), np.random.default_rng(0)
    source, target = rng.choice(graph.vertex_count, (2, 320), replace=False)
    table = pd.DataFrame({"source": source, "target": target, "level": 1 + np.arange(320) % 3})

    def distortion(distance):
        threads.add(threading.get_ident())
        return 1.5 * distance

    terminals = gs.Pairs(table[:60]) if listed else dict(zip(source, table["level"], strict=True))
    gs.sketch(graph, terminals, gs.Spanner(distortion=distortion), backend="cpu")
    assert threads == {threading.get_ident()}


def test_ctrl_c_also_stops_the_levels_in_the_background(town, monkeypatch):
    begun, stopped = threading.Event(), threading.Event()

    def endless_greedy(oracle, run):
        begun.set()
        try:
            for _ in range(60_000):
                run.report("greedy", 0, 1)
                time.sleep(0.001)
        except CancelledError:
            stopped.set()
            raise

    def interrupt(stage, done, total):
        if stage == "joint construction" and begun.wait(60):
            raise KeyboardInterrupt

    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    monkeypatch.setattr("gpusketch.backends.cpu.greedy_pairs", endless_greedy)
    with pytest.raises(KeyboardInterrupt):
        gs.sketch(*town, backend="cpu", progress=interrupt)
    assert stopped.wait(30)


def test_regions_leave_the_levels_that_their_paths_need(town, monkeypatch):
    """Every other step searches the whole graph, which needs the paths counted again."""
    step, turns = RegionalSearch.step, []

    def every_other(self, witness, *options):
        turns.append(len(turns) % 2)
        if turns[-1] or not (found := step(self, witness, *options)):
            return None
        needed, paths = np.zeros_like(found.kept.edge_level), found.paths
        for start, stop, level in zip(*paths[:2], found.pairs.level_index, strict=False):
            np.maximum.at(needed, paths.edge[start:stop], level)
        np.testing.assert_array_equal(found.kept.edge_level, needed)
        turns[-1] = "regions"
        return found

    monkeypatch.setattr(RegionParams, "sizes", (200,))
    monkeypatch.setattr("gpusketch.problems.spanner.regions.segments._RECORDS_AT_ONCE", 500)
    regional = gs.sketch(*town, backend="cpu")
    monkeypatch.setattr(RegionalSearch, "step", every_other)
    mixed = gs.sketch(*town, backend="cpu")
    assert turns.count("regions") > 2 and mixed.verify() and mixed.cost < 1.02 * regional.cost


def test_a_batch_whose_paths_do_not_fit_is_routed_again(monkeypatch):
    # Each pair of a preserver keeps its path, and these are long.
    graph, grown, make_room = nx.ladder_graph(400), [], parallel_insertion.make_room
    nx.set_edge_attributes(graph, {(u, v): 1 + u * v % 7 for u, v in graph.edges}, "weight")
    trips = gs.Pairs.between(range(30), range(770, 800))
    monkeypatch.setattr(
        parallel_insertion, "make_room", lambda *x: grown.append(1) or make_room(*x)
    )
    monkeypatch.setattr(
        "gpusketch.problems.spanner.search.witness._room", lambda graph, live: 2 * live + 20_000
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


@pytest.mark.parametrize("directed", [False, True])
def test_a_region_is_the_subgraph_of_its_edges_with_the_least_tried_first(directed):
    rng, size, count = np.random.default_rng(0), 60, 400
    tail = rng.integers(size, size=count, dtype=np.int32)
    head = (tail + rng.integers(1, size, size=count, dtype=np.int32)) % size
    costs = Costs(np.ones(3), np.arange(3, dtype=np.int32) % 2, rng.random((2, count)))
    pinned, turn = rng.integers(3, size=count, dtype=np.int32), rng.integers(5, 9, count, np.uint16)
    whole = Whole(tail, head, rng.random(count), costs, pinned, turn, rng.random((size, 16)))
    vertices, local = np.arange(20, size, dtype=np.int32), np.arange(size, dtype=np.int32) - 20
    edges = np.flatnonzero(np.minimum(tail, head) >= 20).astype(np.int32)
    own = _blank(SimpleNamespace(whole=whole, directed=directed), len(vertices), len(edges))
    _copy_in(whole, vertices, edges, local, new_rng_state(0), np.empty_like(edges), own)
    graph = build_csr(40, tail[edges] - 20, head[edges] - 20, whole.length[edges], directed)
    expected = graph, costs.of_edges(edges), pinned[edges], whole.landmarks[20:]
    np.testing.assert_equal(own[:4], expected)
    assert sorted(own.order) == list(range(len(edges)))
    assert turn[edges[own.order]].tolist() == sorted(turn[edges])
