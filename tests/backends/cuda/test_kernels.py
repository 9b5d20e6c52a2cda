"""The .cu source under NVIDIA's compiler, and on the host under the sanitizers."""

import re
import subprocess
import sys
from contextlib import suppress

import pytest

import gpusketch as gs
from gpusketch.backends import compute_closure
from gpusketch.backends.cuda import device, greedy, schedule, sweeps
from gpusketch.runtime.run import Run
from tests.backends.cuda import host
from tests.backends.cuda.jobs import (
    assert_matches_reference,
    assert_same_paths,
    assert_same_rounds,
    plant,
    random_job,
    tangled_job,
)
from tests.backends.cuda.nvrtc import ARCHITECTURES, compile_with_nvrtc, resources
from tests.backends.cuda.stand_ins import emulated_gpu

SOURCE = device.source()
BARRIERS = re.findall(r"__syncthreads\(\);.*", SOURCE)
needs_nvrtc = pytest.mark.skipif(sys.platform != "linux", reason="NVRTC is installed on Linux only")


@needs_nvrtc
@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_nvrtc_compiles_every_kernel_without_a_warning_or_a_spill(architecture):
    found = resources(SOURCE, architecture)
    assert set(found) == set(host.signatures(SOURCE))
    for name, (registers, spilled) in found.items():
        threads = 1024 if name == "commit_pairs" else device.THREADS
        assert spilled == 0 and registers * threads <= 2**16, name


@needs_nvrtc
def test_a_planted_spill_is_found():
    assert resources(SOURCE, "sm_80", b"--maxrregcount=24")["pull_rows"][1] > 0


@needs_nvrtc
def test_nvrtc_rejects_what_only_a_host_compiler_takes():
    binary, log = compile_with_nvrtc(plant(SOURCE, "atomicMin(", "std::min("), "sm_80")
    assert binary is None and "error" in log


@pytest.fixture(scope="module")
def launches():
    """Launches of every kernel, with so few threads that each loops and every branch is taken."""
    if host.MISSING:
        pytest.skip(host.MISSING)
    with emulated_gpu() as gpu, pytest.MonkeyPatch.context() as patch:
        patch.setattr(device, "THREADS", 4)
        patch.setattr(device, "MAX_BLOCKS", 3)
        patch.setattr(greedy, "MAX_CELLS", 60)
        patch.setattr(greedy, "MAX_STEPS", 16)
        gpu.recording = []
        assert_matches_reference(random_job(1, count=40, isolated=1), 40, [gs.Spanner(1.3)])
        patch.setattr(schedule.ScheduleParams, "max_arcs", 4)
        for weight in (9, 900, 10**6, 2**40):
            assert_same_paths(tangled_job((1, weight), count=9, size=24))
        assert_same_rounds(tangled_job(count=6, size=16), 6, gs.Spanner(1.5), stalled=True)
        assert set(host.signatures(SOURCE)) <= set(gpu.calls)
        return gpu.recording


def of_kernel(name, launches):
    return [launch for launch in launches if launch.startswith(name.encode())]


def replay(source, sanitizer, launches, folder):
    binary = host.build(source, "threads.cpp", folder, "-g", "-pthread", f"-fsanitize={sanitizer}")
    # A fault may well make the kernel hang, so stop at the first.
    options = {"TSAN_OPTIONS": "halt_on_error=1", "UBSAN_OPTIONS": "halt_on_error=1"}
    options["ASAN_OPTIONS"] = "detect_leaks=0"
    # The sanitizers of older compilers cannot start under a new kernel's address randomisation.
    fixed = ["setarch", "-R"] if subprocess.getstatusoutput("setarch -R true")[0] == 0 else []
    done = subprocess.run(
        [*fixed, binary], input=b"".join(launches), capture_output=True, env=options, timeout=60
    )
    return done.stdout.decode(), done.stderr.decode()


@pytest.mark.parametrize("sanitizer", ["thread", "address,undefined"])
def test_the_sanitizers_find_nothing(sanitizer, launches, tmp_path):
    assert replay(SOURCE, sanitizer, launches, tmp_path) == (f"{len(launches)}\n", "")


RACES = {
    **{f"barrier {k}": ("commit_pairs", barrier, "") for k, barrier in enumerate(BARRIERS)},
    "atomic": ("commit_pairs", "atomicAdd(&row_count, 1)", "row_count++"),
    "every block takes every row": (
        "mirror",
        "double* matrix, long long count) {\n  for (long long i = blockIdx.x;",
        "double* matrix, long long count) {\n  for (long long i = 0;",
    ),
    "plain stamp": ("pull_rows", "atomicMax(last_change, (int)stamp)", "*last_change = stamp"),
    "plain mark": (
        "walk_back",
        "atomicMax(on_path + arc_edge[arc], 1)",
        "on_path[arc_edge[arc]] = 1",
    ),
}
OVERRUNS = {
    "store_row": ("vertex[k] >= count", "vertex[k] > count"),
    "commit_pairs": ("k < size && ", ""),
    "gather_terminals": ("if (source < sources) ", ""),
    "place_sources": ("lane < sources;", "lane <= sources;"),
}


@pytest.mark.parametrize("name", RACES)
def test_thread_sanitizer_finds_a_planted_race(name, launches, tmp_path):
    kernel, old, new = RACES[name]
    report = replay(plant(SOURCE, old, new), "thread", of_kernel(kernel, launches), tmp_path)[1]
    assert "data race" in report


def test_thread_sanitizer_finds_two_steps_in_one_launch(gpu, monkeypatch, tmp_path):
    def merged(upward):
        right = schedule.build_schedule(upward)
        return right._replace(downward=[(right.downward[0][0], right.downward[-1][1])])

    monkeypatch.setattr(device, "THREADS", 4)
    monkeypatch.setattr(sweeps, "build_schedule", merged)
    gpu.recording = []
    with suppress(gs.BackendError):  # cuGraph's check may well notice too
        compute_closure(random_job(0), Run("cuda"))
    assert "data race" in replay(SOURCE, "thread", gpu.recording, tmp_path)[1]


@pytest.mark.parametrize("kernel", OVERRUNS)
def test_address_sanitizer_finds_a_planted_overrun(kernel, launches, tmp_path):
    faulty = plant(SOURCE, *OVERRUNS[kernel])
    report = replay(faulty, "address", of_kernel(kernel, launches), tmp_path)[1]
    assert "heap-buffer-overflow" in report
