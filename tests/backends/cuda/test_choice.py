"""Which processor a job gets, and what happens when the GPU is absent, full or failing."""

import subprocess
import sys

import pytest

import gpusketch as gs
from gpusketch.backends import choice, compute_closure
from gpusketch.backends.cuda import device, greedy, searches
from gpusketch.model.distance_limit import DistanceLimit
from gpusketch.runtime.run import Run
from tests.backends.cuda.jobs import assert_matches_reference, random_job
from tests.support import random_instance

SPANNER = gs.Spanner(1.5)


def sketch(backend):
    instance = random_instance(3, terminal_count=6, levels=2, weights=(1, 10**6))
    return gs.sketch(*instance, SPANNER, refine="none", backend=backend)


def noted(result, words):
    return any(words in note for note in result.notes)


@pytest.fixture(autouse=True)
def no_default(monkeypatch):
    monkeypatch.delenv("GPUSKETCH_BACKEND", raising=False)


@pytest.fixture
def everything_repays(monkeypatch):
    for name in ("min_edges", "min_edge_visits", "min_greedy_terminals"):
        monkeypatch.setattr(choice.GpuParams, name, 0)


def test_auto_leaves_the_gpu_unstarted_for_a_small_job(gpu):
    result = sketch("auto")
    assert (result.backend, gpu.operations) == ("cpu", 0)
    assert noted(result, "too small")


def test_auto_takes_the_gpu_for_a_large_job(gpu, everything_repays):
    result = sketch("auto")
    assert (result.backend, gpu.calls["sssp"]) == ("cuda", 6)
    assert result.notes == [choice.LARGE_ENOUGH]


def test_auto_judges_the_graph_as_it_is_after_shrinking(gpu, everything_repays, monkeypatch):
    job = random_job(0, size=500, count=4)
    monkeypatch.setattr(choice.GpuParams, "min_edges", job.graph.edge_count)
    compute_closure(job, run := Run())
    assert (run.notes, gpu.operations) == ([choice.TOO_SMALL], 0)


def test_auto_can_give_the_gpu_the_greedy_pass_alone(gpu, monkeypatch):
    monkeypatch.setattr(choice.GpuParams, "min_greedy_terminals", 13)
    assert_matches_reference(random_job(0, count=30), 24, [SPANNER], run := Run())
    assert (gpu.calls["sssp"], gpu.calls["argsort"]) == (0, 2)
    assert "cuda" in run.used and noted(run, "for the greedy pass")


@pytest.mark.parametrize(
    ("fault", "cause", "cure"),
    [
        ("driver", "no NVIDIA driver", "--gpus all"),
        ("library", "RAPIDS is not installed", r"gpusketch\[cu13\]"),
        ("device", "no CUDA-capable device", "gpusketch doctor"),
        ("kernel", "wrong answer", "gpusketch doctor"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_an_unusable_gpu(gpu, everything_repays, monkeypatch, fault, cause, cure):
    with monkeypatch.context() as patch:
        patch.setattr(device, "driver_version", lambda: None if fault == "driver" else 13010)
        if fault == "library":
            patch.setitem(sys.modules, "cudf", None)
        if fault == "kernel":
            patch.setattr(device, "launch", lambda *arguments: None)
        gpu.devices = int(fault != "device")
        result = sketch("auto")
        assert result.backend == "cpu" and noted(result, cause)
        with pytest.raises(gs.BackendError, match=f"{cause}.*{cure}.*--backend cpu"):
            sketch("cuda")


def test_without_a_driver_rapids_is_never_imported():
    script = """
import sys, pandas, gpusketch
from gpusketch.backends.cuda import device
device.driver_version = lambda: None
gpusketch.metric_closure(pandas.DataFrame({"source": [0], "target": [1]}), None)
print(sorted({"cupy", "cudf", "cugraph", "pylibcugraph", "distributed"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


def test_a_failure_at_any_call_is_survived_by_auto_and_raised_by_cuda(gpu, everything_repays):
    expected = sketch("cpu").edges
    device.require_device()
    sketch("auto")
    gpu.operations = 0
    sketch("auto")
    reported = []
    for gpu.fails_at in range(gpu.operations):  # noqa: B020
        gpu.operations = 0
        with pytest.warns(gs.SketchWarning, match="IllegalAddress.*finishing on the CPU") as caught:
            result = sketch("auto")
        assert len(caught) == 1 and noted(result, "The CPU took over")
        assert result.edges.equals(expected)
        reported.append(result.backend)
        gpu.operations = 0
        with pytest.raises(gs.BackendError, match=r"IllegalAddress.*gpusketch doctor"):
            sketch("cuda")
    # The GPU is credited only once it has delivered a level.
    assert reported == sorted(reported) and set(reported) == {"cpu", "cuda"}


@pytest.mark.parametrize("method", ["distances", "table"])
def test_a_closure_that_is_lost_with_the_device_is_computed_again(gpu, everything_repays, method):
    job = random_job(0)
    arguments = [job.terminals] * (method == "table")
    closure = compute_closure(job, run := Run())
    gpu.fails_at = 0
    with pytest.warns(gs.SketchWarning, match="finishing on the CPU"):
        answer = getattr(closure, method)(*arguments)
    assert (answer == getattr(compute_closure(job, Run("cpu")), method)(*arguments)).all(axis=None)
    assert run.used == {"cpu"}


@pytest.mark.parametrize("claimed_free", [None, 2**32], ids=["foreseen", "unforeseen"])
@pytest.mark.filterwarnings("error")
def test_the_cpu_takes_over_a_greedy_pass_that_does_not_fit(gpu, claimed_free):
    gpu.capacity, gpu.claimed_free = 16 * 100**2, claimed_free
    assert_matches_reference(random_job(0, 110, 100), 100, [SPANNER], run := Run("cuda"))
    assert noted(run, "greedy pass does not fit") and noted(run, "table of pairs does not fit")
    assert "cuda" in run.used and gpu.calls["sssp"] == 100


@pytest.mark.parametrize("rows", [1, 30])
def test_a_closure_that_does_not_fit_goes_in_batches_sized_from_free_memory(gpu, monkeypatch, rows):
    monkeypatch.setattr(searches, "_BYTES_PER_ARC", 0)
    monkeypatch.setattr(searches, "_BYTES_PER_VERTEX", 0)
    device.require_device()
    gpu.claimed_free, gpu.calls["get"] = 8 * 100 * rows * 10 // 9 + 9, 0
    assert_matches_reference(random_job(0, 110, 100), 100, [SPANNER], run := Run("cuda"))
    assert gpu.calls["get"] == -(-100 // rows)
    assert "cuda" in run.used and noted(run, "in batches")


def test_the_estimate_for_the_greedy_pass_covers_its_peak(gpu, monkeypatch):
    monkeypatch.setattr(greedy, "MAX_BATCH", 300)
    closure = compute_closure(random_job(0, 160, 150), Run("cuda"))
    before = gpu.peak = gpu.used
    closure.greedy(150, DistanceLimit(SPANNER))
    assert 0.8 * greedy.greedy_bytes(150) < gpu.peak - before <= greedy.greedy_bytes(150)
    assert gpu.used == before
