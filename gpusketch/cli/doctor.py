"""`gpusketch doctor`: what is installed, and whether each back end agrees with the reference."""

import os
import platform
import re
import subprocess
import traceback
from typing import TYPE_CHECKING, Any

import click

import gpusketch as gs

if TYPE_CHECKING:
    import pandas as pd

_PACKAGES = re.compile(
    r"(numpy|scipy|pandas|pyarrow|networkx|numba|llvmlite|highspy|matplotlib|dask|distributed"
    r"|dask-cuda|cupy|cudf|cugraph|pylibcugraph|rmm|nvidia-cuda-nvrtc)(-cu(da)?\d+x?)?"
)
_SETTINGS = ("GPUSKETCH_BACKEND", "GPUSKETCH_MEMORY", "NUMBA_NUM_THREADS", "CUDA_VISIBLE_DEVICES")
# Two clusters of this many terminals: joining them is a change that takes the GPU many blocks.
_CLUSTER = 135


@click.command()
def doctor() -> None:
    """Print versions, driver and devices, then test every usable back end.

    Paste the output into a bug report. The exit status is 1 if a back end fails its test.
    """
    for name, value in _environment():
        click.echo(f"{name:<24}{value}")
    click.echo("\nSelf-test against the NetworkX reference")
    reference = _answers("networkx")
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

    from gpusketch import memory
    from gpusketch.backends.cuda import device
    from gpusketch.kernels import threads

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

    try:
        if backend == "cuda":
            device.require_installed()
    except device.DeviceError as error:
        return True, f"not tested: {error.cause}; {error.cure}"
    try:
        answers = _answers(backend)
    except Exception:
        return False, f"FAILED\n{traceback.format_exc()}"
    if wrong := [name for name in reference if answers[name] != reference[name]]:
        return False, f"FAILED: differs in {', '.join(wrong)}"
    return True, f"ok: same {', '.join(reference)}"


def _answers(backend: str) -> dict[str, Any]:
    """Run one job with whole weights, on which all back ends must agree to the bit."""
    import numpy as np

    from gpusketch.backends import compute_closure, requested_backend
    from gpusketch.io.frames import as_kind
    from gpusketch.run import Run
    from gpusketch.weighted import weigh

    run = Run(requested_backend(backend))
    graph = gs.Graph(
        *(table := _clusters()).T.to_numpy()[:2], edge_data={"weight": table["weight"]}
    )
    terminals = np.flatnonzero(np.arange(graph.vertex_count) % 3).astype(np.int32)
    closure = compute_closure(weigh(graph).network, terminals, run)
    names = np.array([f"v{vertex}" for vertex in terminals], dtype=object)
    distances = as_kind(closure.table(names), "pandas").to_dict("list")
    passes = (len(terminals), gs.Spanner(1.5)), (40, gs.Spanner(distortion=lambda d: d + 9))
    edges = [np.column_stack(closure.greedy(*job)).tolist() for job in passes]
    levels = {vertex: 1 + vertex % 3 for vertex in range(0, graph.vertex_count, 13)}
    given = as_kind(table, "cudf" if backend == "cuda" else "pandas")
    result = gs.sketch(given, levels, gs.Spanner(1.5), refine="none", backend=backend)
    valid = result.verify().ok and result.backend == backend and type(result.edges) is type(given)
    return {"distances": distances, "greedy edges": edges, "validity": valid}


def _clusters() -> "pd.DataFrame":
    """Return two rings with short chords, and two long bridges between them."""
    import numpy as np
    import pandas as pd

    size, rng = 3 * _CLUSTER // 2, np.random.default_rng(0)
    rows: list[Any] = [
        (ring + vertex, ring + (vertex + step) % size, rng.integers(20))
        for ring in (0, size)
        for vertex in range(size)
        for step in (1, rng.integers(2, 9))
    ]
    rows += [(0, size, 5000), (size // 2, size + size // 2, 5000)]
    return pd.DataFrame(rows, columns=["source", "target", "weight"])
