"""Paths that are read off sweeps on the device."""

import numpy as np
import pytest

from gpusketch.backends.cpu.closure.paths import PathFinder
from gpusketch.backends.cuda import paths, sweeps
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
