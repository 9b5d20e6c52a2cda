"""The .cu source under NVIDIA's compiler, and on the host under the sanitizers."""

import re
import subprocess
import sys

import pytest

import gpusketch as gs
from gpusketch.backends.cuda import device, greedy
from tests.backends.cuda import host
from tests.backends.cuda.jobs import assert_matches_reference, plant, random_job
from tests.backends.cuda.stand_ins import emulated_gpu

SOURCE = device.source()
BARRIERS = re.findall(r"__syncthreads\(\);.*", SOURCE)
needs_nvrtc = pytest.mark.skipif(sys.platform != "linux", reason="NVRTC is installed on Linux only")


def compile_with_nvrtc(source, architecture):
    """Return the binary, or None, and the log. The options are those that CuPy passes."""
    from cuda.bindings import nvrtc

    _, program = nvrtc.nvrtcCreateProgram(source.encode(), b"kernels.cu", 0, [], [])
    options = [f"-arch={architecture}".encode(), b"--std=c++17", b"-ftz=true"]
    (status,) = nvrtc.nvrtcCompileProgram(program, len(options), options)
    nvrtc.nvrtcGetProgramLog(program, log := bytearray(nvrtc.nvrtcGetProgramLogSize(program)[1]))
    binary = None
    if status == nvrtc.nvrtcResult.NVRTC_SUCCESS:
        nvrtc.nvrtcGetCUBIN(program, binary := bytearray(nvrtc.nvrtcGetCUBINSize(program)[1]))
    nvrtc.nvrtcDestroyProgram(program)
    return binary, log.rstrip(b"\0").decode()


@needs_nvrtc
@pytest.mark.parametrize("architecture", ["sm_75", "sm_80", "sm_90", "sm_120"])
def test_nvrtc_compiles_every_kernel_without_a_warning(architecture):
    binary, log = compile_with_nvrtc(SOURCE, architecture)
    assert log == ""
    compiled = {name.decode() for name in re.findall(rb"\.text\.(\w+)", binary)}
    assert compiled == set(host.signatures(SOURCE))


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
        assert set(host.signatures(SOURCE)) <= set(gpu.calls)
        return gpu.recording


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


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((barrier, "") for barrier in BARRIERS),
        ("atomicAdd(&row_count, 1)", "row_count++"),
        # Every block then takes every row.
        ("double* matrix, long long count) {\n  for (long long i = blockIdx.x;",
         "double* matrix, long long count) {\n  for (long long i = 0;"),
    ],
    ids=[*(f"barrier {number}" for number in range(len(BARRIERS))), "atomic", "between blocks"],
)  # fmt: skip
def test_thread_sanitizer_finds_a_planted_race(old, new, launches, tmp_path):
    assert "data race" in replay(plant(SOURCE, old, new), "thread", launches, tmp_path)[1]


@pytest.mark.parametrize(
    ("old", "new"), [("vertex[k] >= count", "vertex[k] > count"), ("k < size && ", "")]
)
def test_address_sanitizer_finds_a_planted_overrun(old, new, launches, tmp_path):
    report = replay(plant(SOURCE, old, new), "address", launches, tmp_path)[1]
    assert "heap-buffer-overflow" in report
