"""Small worlds go to the device as they are, and other graphs as a hierarchy."""

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

import gpusketch as gs
from gpusketch.backends import choice, compute_closure
from gpusketch.backends.cpu.closure import paths
from gpusketch.backends.cuda.layout import for_sweeps
from gpusketch.generators import road_network
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.model.graph.canonical import canonical_form
from gpusketch.model.graph.csr import SmallWorldParams, as_matrix, build_csr
from gpusketch.model.job.distance_limit import DistanceLimit
from gpusketch.runtime.run import Run
from tests.backends.cuda.jobs import tangled_job
from tests.backends.cuda.stand_ins.machine import TIMINGS

QUICK = TIMINGS._replace(load_per_arc=1e-12, search_per_round=1e-9, search_per_arc=1e-9)


@pytest.fixture(autouse=True)
def tiny_small_worlds(monkeypatch):
    monkeypatch.setattr(SmallWorldParams, "min_vertices", 0)


def distances(given):
    return dijkstra(as_matrix(given.graph), indices=given.terminals)[:, given.terminals]


def test_only_a_small_world_on_a_quick_device_is_left_flat():
    roads = TerminalGraph(canonical_form(road_network(2000)).csr, np.arange(40, dtype=np.int32))
    slow = QUICK._replace(gpu_per_byte=1e-6, search_per_arc=1e-3)
    assert for_sweeps(tangled_job(), QUICK).flat.core_size == 150
    assert for_sweeps(tangled_job(), slow).flat is None
    assert for_sweeps(roads, QUICK).flat is None


@pytest.mark.parametrize("weights", [(0, 9), (1, 9), (1, 900), (1, 10**6), (1, 2**40)])
@pytest.mark.parametrize("directed", [False, True])
def test_one_flat_layout_gives_the_distances_and_the_paths(gpu, monkeypatch, weights, directed):
    gpu.timings, job = QUICK, tangled_job(weights, directed=directed)
    monkeypatch.setattr(paths, "upward_graph_for", lambda *_: pytest.fail("a second hierarchy"))
    closure, expected = compute_closure(job, Run("cuda")), distances(job)
    np.testing.assert_array_equal(closure.distances(), expected)
    pairs = closure.greedy(len(job.terminals), DistanceLimit(gs.Preserver()))
    kept = TerminalGraph.within(job.graph, closure.paths(pairs), job.terminals)
    np.testing.assert_array_equal(distances(kept), expected)
    assert gpu.calls["walk_back"] == 1


def test_paths_in_a_flat_layout_allow_for_rounding(gpu):
    gpu.timings, job = QUICK, tangled_job()
    job.graph = job.graph.with_lengths(np.random.default_rng(0).random(job.graph.edge_count))
    closure = compute_closure(job, Run("cuda"))
    pairs = closure.greedy(len(job.terminals), DistanceLimit(gs.Preserver()))
    kept = TerminalGraph.within(job.graph, closure.paths(pairs), job.terminals)
    np.testing.assert_allclose(distances(kept), distances(job), rtol=1e-12)
    assert gpu.calls["walk_back"] == 1


def test_a_flat_layout_allows_for_other_components_and_lone_vertices(gpu):
    gpu.timings, (graph, terminals) = QUICK, vars(tangled_job()).values()
    ends = np.append(graph.tail, [150, 151]), np.append(graph.head, [151, 152])
    apart = build_csr(155, *ends, np.append(graph.length, [200, 300]))
    job = TerminalGraph(apart, np.append(terminals, [150, 152, 154]).astype(np.int32))
    assert for_sweeps(job, QUICK).flat
    np.testing.assert_array_equal(compute_closure(job, Run("cuda")).distances(), distances(job))


def test_the_cpu_takes_a_flat_layouts_job_if_the_start_is_too_slow(gpu, monkeypatch):
    gpu.timings, job = QUICK._replace(start_up=100.0), tangled_job()
    monkeypatch.setattr(choice, "is_long", lambda seconds: True)
    closure = compute_closure(job, run := Run("auto"))
    np.testing.assert_array_equal(closure.distances(), distances(job))
    assert run.used == {"cpu"} and not gpu.operations
