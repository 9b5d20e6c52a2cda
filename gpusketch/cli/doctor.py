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


@click.command()
def doctor() -> None:
    """Print versions, driver and devices, then test every usable back end.

    Paste the output into a bug report. The exit status is 1 if a back end fails its test.
    """
    from gpusketch.cli import self_test

    for name, value in _environment():
        click.echo(f"{name:<24}{value}")
    click.echo("\nSelf-test against the NetworkX reference")
    reference = self_test.answers("networkx")
    passed = True
    for backend in ("cpu", "cuda"):
        ok, verdict = _examine(backend, reference)
        click.echo(f"{backend:<24}{verdict}")
        passed &= ok
    if not passed:
        raise SystemExit(1)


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


def _examine(backend: str, reference: dict[str, Any]) -> tuple[bool, str]:
    """Return whether all is well, and the verdict. Having no GPU is not a fault."""
    from gpusketch.backends.cuda import device
    from gpusketch.cli import self_test

    try:
        if backend == "cuda":
            device.require_installed()
    except device.DeviceError as error:
        return True, f"not tested: {error.cause}; {error.cure}"
    try:
        answers = self_test.answers(backend)
    except Exception:
        return False, f"FAILED\n{traceback.format_exc()}"
    if wrong := [name for name in reference if answers[name] != reference[name]]:
        return False, f"FAILED: differs in {', '.join(wrong)}"
    return True, f"ok: same {', '.join(reference)}"
