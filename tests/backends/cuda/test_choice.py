"""Which processor a job gets, and what happens when the GPU is absent, full or failing."""

import subprocess
import sys
import warnings

import pytest

import gpusketch as gs
from gpusketch.backends import choice, compute_closure
from gpusketch.backends.cpu import CpuClosure
from gpusketch.backends.cuda import device, greedy, searches
from gpusketch.model.job.distance_limit import DistanceLimit
from gpusketch.runtime.run import Run
from tests.backends.cuda.jobs import assert_matches_reference, random_job, tangled_job
from tests.support import random_instance

SPANNER = gs.Spanner(1.5)


def sketch(backend, refine="none"):
    instance = random_instance(3, terminal_count=6, levels=2, weights=(1, 10**6))
    return gs.sketch(*instance, SPANNER, refine=refine, backend=backend)


def noted(result, words):
    return any(words in note for note in result.notes)


@pytest.fixture(autouse=True)
def no_default(monkeypatch):
    monkeypatch.delenv("GPUSKETCH_BACKEND", raising=False)


@pytest.fixture
def everything_is_long(monkeypatch):
    monkeypatch.setattr(choice.GpuParams, "seconds_per_arc", 1e6)
    monkeypatch.setattr(choice.GpuParams, "seconds_per_pair", 1e6)


@pytest.fixture
def everything_repays(gpu, everything_is_long):
    gpu.timings = gpu.timings._replace(cpu_per_byte=1.0)


def test_auto_leaves_the_gpu_unstarted_for_a_small_job(gpu):
    result = sketch("auto")
    assert (result.backend, gpu.operations) == ("cpu", 0)
    assert noted(result, "too small")


def test_auto_takes_the_gpu_for_a_large_job(gpu, everything_repays):
    result = sketch("auto")
    assert (result.backend, gpu.calls["gather_terminals"]) == ("cuda", 1)
    assert result.notes == [choice.LARGE_ENOUGH]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, "cuda"),
        ({"start_up": 1e3}, "cpu"),
        ({"load_per_arc": 1.0}, "cpu"),
        ({"cpu_per_byte": 1e-9}, "cpu"),
        ({"gpu_per_byte": 1.0}, "cuda"),  # by cuGraph
        ({"gpu_per_byte": 1.0, "search_per_arc": 1.0}, "cpu"),
        ({"launch": 100.0, "search_per_round": 100.0}, "cpu"),
    ],
)
@pytest.mark.parametrize("directed", [False, True])
def test_auto_follows_the_timings(gpu, everything_is_long, change, expected, directed):
    gpu.timings = gpu.timings._replace(cpu_per_byte=1e-5)._replace(**change)
    job = tangled_job(directed=directed)
    distances = compute_closure(job, run := Run()).distances()
    assert (distances == compute_closure(job, Run("cpu")).distances()).all()
    assert run.used == {expected} and (gpu.operations > 0) == (expected == "cuda")
    assert run.notes[0] == (choice.LARGE_ENOUGH if expected == "cuda" else choice.TOO_SMALL)


@pytest.mark.parametrize(("start_up", "passes"), [(2.0, 2), (1e3, 0)])
def test_auto_can_give_the_gpu_the_greedy_pass_alone(gpu, everything_is_long, start_up, passes):
    # The CPU would take 2.9 s for 24 terminals, and 0.8 s for 13, which no longer pays the start.
    gpu.timings = gpu.timings._replace(cpu_greedy_per_pair=0.01, start_up=start_up)
    assert_matches_reference(random_job(0, count=30), 24, [SPANNER], run := Run())
    assert (gpu.calls["pull_rows"], gpu.calls["argsort"]) == (0, passes)
    assert ("cuda" in run.used) == noted(run, "for the greedy pass") == bool(passes)


@pytest.mark.parametrize("started_by", ["an earlier job", "the user"])
def test_a_start_that_has_been_paid_for_is_not_charged(
    gpu, everything_is_long, monkeypatch, started_by
):
    gpu.timings = gpu.timings._replace(cpu_per_byte=1e-5, start_up=1e3)
    assert sketch("auto").backend == "cpu"
    if started_by == "the user":
        monkeypatch.setattr(device, "_has_context", lambda: True)
    else:
        sketch("cuda")
    assert sketch("auto").backend == "cuda"


def test_an_idle_gpu_leaves_the_closure_to_the_cpus_threads(gpu, everything_is_long):
    gpu.timings = gpu.timings._replace(start_up=1e3)
    assert type(compute_closure(tangled_job(), Run())) is CpuClosure


@pytest.mark.parametrize("weights", [(1, 3), (1, 10**6), (0, 2)])
@pytest.mark.parametrize("backend", choice.GPU_BACKENDS)
def test_a_steiner_tree_takes_one_search_a_level_and_equals_the_cpus(gpu, backend, weights):
    instance = random_instance(3, size=60, terminal_count=12, levels=2, weights=weights)
    ours, theirs = (gs.sketch(*instance, gs.SteinerTree(), backend=x) for x in (backend, "cpu"))
    expected = (backend, 2) if weights[0] else ("cpu", 0)
    assert ours.edges.equals(theirs.edges) and (ours.backend, gpu.calls["sssp"]) == expected


def test_a_tree_that_does_not_fit_goes_to_the_cpu_and_a_failure_is_raised(gpu):
    job = *random_instance(3, levels=1, weights=(1, 9)), gs.SteinerTree()
    device.require_device()
    gpu.operations = 0
    expected = gs.sketch(*job, backend="cuda", refine="none").edges
    peak, operations = gpu.peak, gpu.operations
    for gpu.capacity in range(0, peak, 100):
        result = gs.sketch(*job, backend="cuda", refine="none")
        assert result.edges.equals(expected) and result.backend == "cpu"
    gpu.capacity = 2**32
    for gpu.fails_at in range(operations - 1):
        gpu.operations = 0
        with pytest.raises(gs.BackendError, match="IllegalAddress"):
            gs.sketch(*job, backend="cuda")


def test_cugraph_searches_from_every_terminal_and_is_reported(gpu):
    result = sketch("cugraph", "fast")
    assert (result.backend, gpu.calls["sssp"], gpu.calls["pull_rows"]) == ("cugraph", 6, 0)
    assert result.edges.equals(sketch("cpu", "fast").edges) and result.notes == []


def test_cugraph_takes_no_client(monkeypatch):
    monkeypatch.setattr("gpusketch.runtime.cluster.require_client", lambda client: None)
    with pytest.raises(gs.InputError, match='"cugraph" back end takes no client'):
        gs.metric_closure(*random_instance(0), backend="cugraph", client=object())


def test_a_route_that_is_expected_to_be_slow_says_so_before_it_starts(gpu):
    gpu.timings = gpu.timings._replace(search_per_round=10.0)
    with warnings.catch_warnings(action="error"), pytest.raises(gs.SketchWarning) as caught:
        sketch("cugraph")
    assert caught.match(r"closure stage is expected to take \d+ s on the GPU.*--backend cpu")
    assert gpu.calls["sssp"] == 0


def test_each_stage_that_turns_out_slow_says_so_once(gpu):
    gpu.seconds_per_call = 1.0
    with pytest.warns(gs.SketchWarning, match="has taken") as caught:
        result = sketch("cuda", "fast")
    stages = [str(warning.message).split()[1] for warning in caught]
    assert stages == ["closure", "greedy", "refine"] and noted(result, "s on the CPU")


@pytest.mark.filterwarnings("error")
def test_a_long_stage_is_no_cause_for_a_warning_if_the_cpu_would_be_slower(gpu):
    gpu.seconds_per_call, gpu.timings = 1.0, gpu.timings._replace(cpu_per_byte=1.0)
    compute_closure(tangled_job(), run := Run("cuda"))
    assert gpu.seconds > 30 and run.notes == []


@pytest.mark.parametrize(
    ("fault", "cause", "cure"),
    [
        ("driver", "no NVIDIA driver", "--gpus all"),
        ("library", "RAPIDS is not installed", "pip install cudf-cu13 cugraph-cu13"),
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
        for backend in choice.GPU_BACKENDS:
            with pytest.raises(gs.BackendError, match=f"{cause}.*{cure}.*--backend cpu"):
                sketch(backend)


def test_without_a_driver_rapids_is_never_imported():
    script = """
import sys, pandas, gpusketch
from gpusketch.backends.cuda import device
device.driver_version = lambda: None
gpusketch.metric_closure(pandas.DataFrame({"source": [0], "target": [1]}), None)
print(sorted({"cupy", "cudf", "cugraph", "pylibcugraph", "rmm", "distributed"} & set(sys.modules)))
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
    gpu.capacity, gpu.claimed_free = 20 * 100**2, claimed_free
    assert_matches_reference(random_job(0, 110, 100), 100, [SPANNER], run := Run("cuda"))
    assert noted(run, "greedy pass does not fit") and noted(run, "table of pairs does not fit")
    assert "cuda" in run.used and gpu.calls["mirror"] == 2


@pytest.mark.parametrize(("rows", "blocks"), [(1, 100), (60, 4)])
def test_a_closure_that_does_not_fit_goes_in_blocks_sized_from_free_memory(
    gpu, monkeypatch, rows, blocks
):
    monkeypatch.setattr(searches.SearchParams, "bytes_per_arc", 0)
    monkeypatch.setattr(searches.SearchParams, "bytes_per_vertex", 0)
    gpu.claimed_free, reported = 8 * 100 * rows * 10 // 9 + 9, []
    run = Run("cuda", progress=lambda stage, done, _: stage == "closure" and reported.append(done))
    assert_matches_reference(random_job(0, 110, 100), 100, [SPANNER], run)
    assert (len(reported), reported[-1]) == (blocks, 100)
    assert "cuda" in run.used and noted(run, "in batches")


def test_the_estimate_for_the_greedy_pass_covers_its_peak(gpu, monkeypatch):
    monkeypatch.setattr(greedy, "MAX_BATCH", 300)
    closure = compute_closure(random_job(0, 160, 150), Run("cuda"))
    before = gpu.peak = gpu.used
    closure.greedy(150, DistanceLimit(SPANNER))
    assert 0.8 * greedy.greedy_bytes(150) < gpu.peak - before <= greedy.greedy_bytes(150)
    assert gpu.used == before
