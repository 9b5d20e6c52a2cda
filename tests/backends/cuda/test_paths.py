"""Paths that are read off sweeps on the device."""

import numpy as np
import pytest

import gpusketch as gs
from gpusketch.backends import compute_closure
from gpusketch.backends.cpu.closure.paths import PathFinder, PathParams
from gpusketch.backends.cuda import paths, sweeps
from gpusketch.model.job.distance_limit import DistanceLimit
from gpusketch.runtime.run import Run
from tests.backends.cuda.jobs import assert_same_paths, tangled_job


@pytest.mark.parametrize("weights", [(0, 0), (0, 9), (1, 1), (1, 900), (1, 10**6), (1, 2**40)])
@pytest.mark.parametrize("directed", [False, True])
def test_paths_equal_the_cpus(cuda, monkeypatch, weights, directed):
    monkeypatch.setattr(sweeps.BatchParams, "max_sources", 17)
    monkeypatch.setattr(paths.WalkParams, "max_pairs", 50)
    assert_same_paths(tangled_job(weights, directed=directed))


def test_without_lengths_of_zero_the_host_walks_no_path(gpu, monkeypatch):
    job, walked, trace = tangled_job(), [], PathFinder._trace
    job.graph = job.graph.with_lengths(np.random.default_rng(0).random(job.graph.edge_count))

    def counted(finder, *arguments):
        walked.append(type(finder))
        return trace(finder, *arguments)

    monkeypatch.setattr(PathFinder, "_trace", counted)
    assert_same_paths(job)
    assert walked == [PathFinder] and gpu.calls["walk_back"] == 1


@pytest.mark.filterwarnings("ignore:the closure stage")
def test_the_timings_decide_whether_the_device_finds_paths(gpu, monkeypatch):
    job = tangled_job(count=150)
    monkeypatch.setattr(PathParams, "preprocessing", 0)
    monkeypatch.setattr(PathParams, "sweep_per_source", 100)  # so the CPU would search
    for load_per_arc, walks in ((1.0, 0), (1e-15, 1)):
        gpu.timings = gpu.timings._replace(load_per_arc=load_per_arc, cpu_per_byte=1e-6)
        closure = compute_closure(job, Run("cuda"))
        closure.paths(compute_closure(job, Run("cpu")).greedy(150, DistanceLimit(gs.Spanner(2))))
        assert gpu.calls["walk_back"] == walks
