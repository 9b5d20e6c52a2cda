"""Refinement's check of all pairs on the device, round by round against the CPU's."""

import numpy as np
import pytest

import gpusketch as gs
from gpusketch.backends import choice, compute_closure
from gpusketch.backends.cuda.separation import CheckParams, DeviceOracle
from gpusketch.backends.protocol import Rounds
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.model.job.distance_limit import DistanceLimit
from gpusketch.runtime.run import Run
from tests.backends.cuda.jobs import SPANNERS, assert_same_rounds, tangled_job
from tests.support import random_instance

SPANNER = gs.Spanner(1.2)


@pytest.mark.parametrize("spanner", SPANNERS, ids=repr)
@pytest.mark.parametrize("directed", [False, True])
def test_rounds_equal_the_cpus(cuda, spanner, directed):
    oracle = assert_same_rounds(tangled_job((0, 4), directed=directed), 30, spanner)
    assert isinstance(oracle, DeviceOracle) == (spanner.distortion is None)


@pytest.mark.parametrize("stalled", [False, True])
@pytest.mark.parametrize("rows", [7, 40])
def test_rounds_do_not_depend_on_the_blocks(cuda, monkeypatch, stalled, rows):
    monkeypatch.setattr(DeviceOracle, "_block_size", lambda *_: rows)
    assert_same_rounds(tangled_job(count=25), 25, SPANNER, stalled)


def test_refinement_gives_the_cpus_sketch(gpu):
    instance = *random_instance(1, size=60, terminal_count=20), SPANNER
    ours, theirs = (gs.sketch(*instance, backend=name) for name in ("cuda", "cpu"))
    assert ours.edges.equals(theirs.edges) and gpu.calls["mark_failures"] > 0


def test_only_a_batch_of_failing_pairs_reaches_the_host(gpu):
    job = tangled_job(count=150)
    oracle = compute_closure(job, Run("cuda")).oracle(150, DistanceLimit(SPANNER))
    empty = TerminalGraph.within(job.graph, np.zeros(0, np.int32), job.terminals)
    gpu.bytes_down, gpu.peak = 0, (before := gpu.used)
    pairs = next(iter(Rounds(oracle, lambda: empty)))
    # Each pair's position and distance, a flag for each source, and the next distance.
    assert (len(pairs.first), gpu.bytes_down) == (600, 600 * 16 + 149 * 4 + 8)
    assert gpu.peak - before < 150 * 150 * CheckParams.bytes_per_pair


def test_a_level_too_small_to_gain_takes_only_its_corner_to_the_host(gpu):
    closure = compute_closure(tangled_job(), Run("cuda"))
    gpu.timings, gpu.bytes_down = gpu.timings._replace(launch=1.0), 0
    del closure._timings
    assert not isinstance(closure.oracle(10, DistanceLimit(SPANNER)), DeviceOracle)
    assert gpu.bytes_down == 8 * 10 * 10


@pytest.mark.parametrize("mishap", ["failure", "no room"])
def test_the_cpu_takes_over_between_rounds(gpu, monkeypatch, recwarn, mishap):
    monkeypatch.setattr(choice.GpuParams, "seconds_per_arc", 1e6)
    gpu.timings, unserved = gpu.timings._replace(cpu_per_byte=1.0), DeviceOracle.unserved

    def once(*arguments):
        pairs = unserved(*arguments)
        setattr(gpu, "fails_at" if mishap == "failure" else "claimed_free", 1)
        return pairs

    monkeypatch.setattr(DeviceOracle, "unserved", once)
    assert_same_rounds(tangled_job(), 30, SPANNER, run=(run := Run()))
    assert gpu.calls["mark_failures"] == 1 and "CPU took over" in run.notes[-1]
    assert len(recwarn) == (mishap == "failure")
