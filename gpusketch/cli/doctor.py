"""`gpusketch doctor`: what is installed, and whether each back end agrees with the reference."""

import os
import platform
import re
import subprocess
import traceback
from typing import Any

import click

import gpusketch as gs

_PACKAGES = re.compile(
    r"(numpy|scipy|pandas|pyarrow|networkx|numba|llvmlite|highspy|matplotlib|dask|distributed"
    r"|dask-cuda|cupy|cudf|cugraph|pylibcugraph|rmm|nvidia-cuda-nvrtc)(-cu(da)?\d+x?)?"
)
_SETTINGS = ("GPUSKETCH_BACKEND", "GPUSKETCH_MEMORY", "NUMBA_NUM_THREADS", "CUDA_VISIBLE_DEVICES")
_TIMINGS = {
    "start_up": "to start RAPIDS",
    "load_per_arc": "to load an arc",
    "launch": "for a launch",
    "gpu_per_byte": "for a byte of a sweep on the GPU",
    "cpu_per_byte": "for a byte of a sweep on the CPU",
    "search_per_round": "for a round of cuGraph's search",
    "search_per_arc": "for an arc in cuGraph's search",
    "gpu_greedy_per_terminal": "for a terminal in the GPU's greedy pass",
    "cpu_greedy_per_pair": "for a pair in the CPU's greedy pass",
}


@click.command()
@click.option("--calibrate", is_flag=True, help="Time the GPU against the CPU again.")
def doctor(calibrate: bool) -> None:
    """Print versions, driver and devices, test every usable back end, and show the GPU's timings.

    Paste the output into a bug report. The exit status is 1 if a back end fails its test.
    """
    if not report(calibrate):
        raise SystemExit(1)


def report(calibrate: bool) -> bool:
    """Print all that `doctor` does, and return whether all is well."""
    from gpusketch.cli import self_test

    for name, value in _environment():
        click.echo(f"{name:<24}{value}")
    passed = _show_timings(calibrate)
    click.echo("\nSelf-test against the NetworkX reference")
    reference = self_test.answers("networkx")
    for backend in ("cpu", "cuda", "cugraph"):
        ok, verdict = _examine(backend, reference)
        click.echo(f"{backend:<24}{verdict}")
        passed &= ok
    return passed


def devices() -> list[str]:
    """Return a line for each GPU. The driver's own tool answers even where RAPIDS is broken."""
    query = "--query-gpu=name,memory.total,memory.free,compute_cap,driver_version"
    try:
        answer = subprocess.run(
            ["nvidia-smi", query, "--format=csv,noheader"],
            capture_output=True, text=True, timeout=30, check=True,
        )  # fmt: skip
    except (OSError, subprocess.SubprocessError):
        return []
    rows = [line.split(", ") for line in answer.stdout.splitlines()]
    layout = "{}, {} ({} free), compute capability {}, driver {}"
    return [layout.format(*row) for row in rows if len(row) == 5]


def _environment() -> list[tuple[str, str]]:
    from importlib.metadata import distributions

    from gpusketch.backends.cuda import device
    from gpusketch.runtime import memory, threads

    installed = {(str(x.name).lower().replace("_", "-"), x.version) for x in distributions()}
    cuda = device.driver_version()
    return [
        ("gpusketch", gs.__version__),
        ("Python", f"{platform.python_version()} on {platform.platform()}"),
        ("CPU", f"{threads.thread_count()} threads, {memory.format_size(memory.available())} free"),
        *sorted(entry for entry in installed if _PACKAGES.fullmatch(entry[0])),
        *((name, repr(os.environ[name])) for name in _SETTINGS if name in os.environ),
        ("NVIDIA driver", "none" if cuda is None else f"CUDA {cuda // 1000}.{cuda % 1000 // 10}"),
        *(("GPU", line) for line in devices() or ["none listed by nvidia-smi"]),
    ]


def _show_timings(calibrate: bool) -> bool:
    """Print the timings by which work is given to the GPU. Return False if measuring them fails."""
    from gpusketch.backends.cuda import calibration, device

    installed = False
    try:
        device.require_installed()
        installed = True
        timings = calibration.calibrate() if calibrate else calibration.timings()
    except device.DeviceError as error:
        click.echo(f"{'Timings':<24}{'FAILED' if installed else 'none'}: {error.cause}")
        return not installed
    click.echo(f"\nTimings, kept in {calibration.cache_file()}; --calibrate renews them")
    for name, seconds in timings._asdict().items():
        click.echo(f"{f'{seconds:.3g} s':<24}{_TIMINGS[name]}")
    return True


def _examine(backend: str, reference: dict[str, Any]) -> tuple[bool, str]:
    """Return whether all is well, and the verdict. Having no GPU is not a fault."""
    from gpusketch.backends.cuda import device
    from gpusketch.cli import self_test

    try:
        if backend != "cpu":
            device.require_installed()
    except device.DeviceError as error:
        return True, f"not tested: {error.cause}; {error.cure}"
    try:
        answers = self_test.answers(backend)
    except Exception:
        return False, f"FAILED\n{traceback.format_exc()}"
    if wrong := [name for name in reference if answers[name] != reference[name]]:
        return False, f"FAILED: differs in {', '.join(wrong)}"
    if backend == "cuda" and (unused := device.kernels_not_launched()):
        return False, f"FAILED: the test did not reach the kernels {', '.join(unused)}"
    return True, f"ok: same {', '.join(reference)}"
