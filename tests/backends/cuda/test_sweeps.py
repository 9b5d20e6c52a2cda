"""Rows of distances on the device: sweeps against SciPy, and when cuGraph takes their place."""

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

import gpusketch as gs
from gpusketch.backends import choice, compute_closure
from gpusketch.backends.cpu import CpuClosure
from gpusketch.backends.cuda import device, schedule, searches, sweeps, timings
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.hierarchy.distances import Hierarchy, upward_graph_for
from gpusketch.model.graph.csr import as_matrix, build_csr
from gpusketch.runtime.run import Run
from tests.backends.cuda.jobs import plant, random_job, tangled_job


def assert_right(job, backend="cuda"):
    found = compute_closure(job, run := Run(backend)).distances()
    expected = dijkstra(as_matrix(job.graph), indices=job.terminals)[:, job.terminals]
    np.testing.assert_array_equal(found, expected)
    return run


def hierarchy(job):
    return upward_graph_for(*job.for_search[:2], len(job.terminals))


@pytest.mark.parametrize(
    ("weights", "directed", "kind"),
    [
        ((0, 9), False, "uint8"),
        ((1, 900), False, "uint16"),
        ((1, 10**8), False, "uint32"),
        ((1, 2**40), False, "float64"),
        ((0, 0), True, "uint8"),
        ((0, 9), True, "uint16"),
        ((1, 10**6), True, "uint32"),
        ((1, 2**40), True, "float64"),
    ],
)
@pytest.mark.parametrize("max_arcs", [2, 128])
def test_sweeps_are_exact_in_each_type(cuda, monkeypatch, weights, directed, kind, max_arcs):
    monkeypatch.setattr(schedule.ScheduleParams, "max_arcs", max_arcs)
    upward = hierarchy(job := tangled_job(weights, directed=directed))
    assert upward.arc_length.dtype == kind and 1 < upward.core_size < len(upward.first_arc) - 1
    tasks = schedule.build_schedule(upward).tasks
    assert (tasks.last_arc - tasks.first_arc).max() <= max_arcs
    assert assert_right(job).notes == []


@pytest.mark.parametrize("weight", [10**4, 10**7])
@pytest.mark.parametrize("directed", [False, True])
def test_terminals_without_a_path_stay_at_infinity(cuda, weight, directed):
    job = random_job(0, weights=(1, weight), isolated=2)
    graph = job.graph
    job.graph = build_csr(graph.vertex_count, graph.tail, graph.head, graph.length, directed)
    assert assert_right(job).notes == []


def test_float_distances_equal_those_of_the_cpus_sweeps_to_the_bit(cuda):
    job = tangled_job(count=150)
    job.graph = job.graph.with_lengths(np.random.default_rng(0).random(job.graph.edge_count))
    theirs = CpuClosure(job, Run("cpu"), hierarchy=Hierarchy(None, hierarchy(job)))
    np.testing.assert_array_equal(compute_closure(job, Run(cuda)).distances(), theirs.distances())


@pytest.mark.parametrize("width", [7, 16, 130])
def test_distances_do_not_depend_on_the_batches(cuda, monkeypatch, width):
    monkeypatch.setattr(sweeps.BatchParams, "max_sources", width)
    assert assert_right(tangled_job(count=150)).notes == []


def test_launches_and_waits_grow_with_the_batches_and_not_with_the_sources(gpu, monkeypatch):
    upward = hierarchy(tangled_job(count=150))
    on_device = sweeps.Sweeps(upward)

    def cost(repeats):
        gpu.launches = gpu.waits = 0
        for _ in on_device.batches(np.tile(np.arange(20), repeats), lambda passes, size: True):
            pass
        return gpu.launches, gpu.waits

    assert cost(1) == cost(100)
    launches = gpu.launches
    monkeypatch.setattr(sweeps.BatchParams, "max_sources", 20)
    assert cost(3)[0] == 3 * launches


def test_cugraph_serves_few_terminals(gpu):
    run = assert_right(tangled_job(count=3))
    assert (gpu.calls["sssp"], gpu.calls["pull_rows"]) == (3, 0) and "cuGraph for 3" in run.notes[0]


def test_cugraph_takes_over_from_sweeps_that_converge_badly(gpu, monkeypatch):
    # A pass costs more than a round of each search, and no pass at all is foreseen.
    monkeypatch.setattr(timings.ModelParams, "passes_per_hop", 0)
    counts = timings.SweepCounts.of(hierarchy(job := tangled_job()))
    per_arc = (counts.launches + 4) / 37 / counts.arcs / 1e4
    gpu.timings = gpu.timings._replace(launch=1e-4, search_per_round=1e-12, search_per_arc=per_arc)
    assert "cuGraph for 40 of 40" in assert_right(job).notes[0]
    assert gpu.calls["pull_rows"] > gpu.calls["gather_terminals"] == 0


def test_cugraph_checks_a_few_rows_and_a_difference_is_a_failure(gpu, monkeypatch):
    assert_right(job := tangled_job())
    assert gpu.calls["sssp"] == 3
    faulty = plant(device.source(), "size + lane] = 0;", "size + lane] = lane == 39;")
    monkeypatch.setattr(device, "source", lambda: faulty)
    device._kernel.cache_clear()
    with pytest.raises(gs.BackendError, match=r"cuGraph gave different.*gpusketch doctor"):
        assert_right(job)
    monkeypatch.setattr(choice.GpuParams, "seconds_per_arc", 1e6)
    gpu.timings = gpu.timings._replace(cpu_per_byte=1.0)
    with pytest.warns(gs.SketchWarning, match="cuGraph gave different.*finishing on the CPU"):
        assert assert_right(job, "auto").used == {"cpu"}


def test_cugraph_does_not_crawl_along_one_long_edge(gpu, monkeypatch):
    graph, terminals = (job := tangled_job(count=5)).graph, np.append(job.terminals, 150)
    ends = np.append(graph.tail, 150), np.append(graph.head, 0)
    job = TerminalGraph(build_csr(151, *ends, np.append(graph.length, 1e9)), terminals.astype("i4"))
    assert_right(job, "cugraph")
    guarded, gpu.search_rounds = gpu.search_rounds, 0
    monkeypatch.setattr(searches, "_loop_length", lambda length, vertices: 0.0)
    assert_right(job, "cugraph")
    assert guarded < 6 * 20 and gpu.search_rounds > 4 * guarded
