"""A model of what a GPU takes off the CPU in a large job, and of the bytes that cross. No GPU runs.

The job runs on the CPU back end, and then on the CUDA one over the tests' stand-ins for RAPIDS. The
seconds that the second run spends outside the stand-ins are what any GPU would leave to the host.
"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial, wraps
from inspect import isclass, isfunction
from typing import Any
from unittest import mock

import numba
import numpy as np
import pandas as pd

import gpusketch as gs
from benchmarks.harness import Table, isolated, timed
from benchmarks.workloads import as_table, in_halves, power_law
from gpusketch.remote.passes import Arcs
from tests.backends.cuda import host
from tests.backends.cuda.stand_ins import MODULES, emulated_gpu

CONSTRAINTS = {"Steiner tree": gs.SteinerTree(), "Spanner, 1.5": gs.Spanner(1.5)}
DEVICE_BYTES = 15 * 10**9  # as a T4 has
COLUMNS = (
    "CPU back end, s", "Left to the host, s", "The device's share", "MB to the host",
    "MB to the GPU", "Peak GB on the GPU", "Launches", "Waits", "Cost / the CPU's",
)  # fmt: skip


def run(quick: bool) -> None:
    vertices = 500_000 if quick else 10_000_000
    table = Table(f"A power law of {10 * vertices:,} edges, on an emulated GPU", "Job", *COLUMNS)
    for name, constraint in CONSTRAINTS.items():
        table.row(name, *isolated(measure, vertices, constraint))


def workload(vertices: int) -> tuple[pd.DataFrame, dict[Any, int]]:
    drawn = np.random.default_rng(1).choice(vertices, 1000, replace=False).tolist()
    return as_table(power_law(vertices, 10)), in_halves(drawn, 4)


def measure(vertices: int, constraint: Any) -> tuple[Any, ...]:
    gs.sketch(*workload(100_000), constraint, backend="cpu")  # loads the kernels
    edges, terminals = workload(vertices)
    job = partial(gs.sketch, terminals=terminals, constraint=constraint)
    cost, on_cpu = timed(lambda: job(edges, backend="cpu").cost)
    with emulated_gpu() as gpu, quick_emulation(), Stopwatch() as stand_ins:
        import cudf

        gpu.capacity, edges = DEVICE_BYTES, cudf.from_pandas(edges)
        gpu.bytes_up, stand_ins.seconds = 0, 0.0
        result, seconds = timed(partial(job, edges, backend="cuda"))
        left = seconds - stand_ins.seconds
        counts = gpu.bytes_down / 1e6, gpu.bytes_up / 1e6, gpu.peak / 1e9, gpu.launches, gpu.waits
    if result.backend != "cuda":
        raise SystemExit(" ".join(result.notes))
    return on_cpu, left, f"{1 - left / on_cpu:.1%}", *counts, f"{result.cost / cost:.4f}"


@contextmanager
def quick_emulation() -> Iterator[None]:
    """Thread by thread, the sweeps would take half an hour. Here they go row by row."""
    emulate = host.launch

    def launch(source: str, name: str, blocks: int, threads: int, arguments: list[Any]) -> None:
        if name == "pull_rows" and arguments[0].dtype == np.uint8:
            _pull_rows(*arguments)
        else:
            emulate(source, name, blocks, threads, arguments)

    with mock.patch.object(host, "launch", launch):
        yield


@numba.njit
def _pull_rows(
    lanes: np.ndarray, lane_bytes: int, packs: int, task_row: np.ndarray, first_arc: np.ndarray,
    last_arc: np.ndarray, arc_row: np.ndarray, arc_length: np.ndarray, start: int, stop: int,
    stamp: int, last_change: np.ndarray,
) -> None:  # fmt: skip
    width = packs * 16 // lane_bytes
    rows = lanes[: len(lanes) // width * width].reshape(-1, width)
    for task in range(start, stop):
        own = rows[task_row[task]]
        before = own.sum()
        for arc in range(first_arc[task], last_arc[task]):
            other, length = rows[arc_row[arc]], np.uint16(arc_length[arc])
            for lane in range(width):
                own[lane] = min(np.uint16(own[lane]), np.uint16(other[lane] + length))
        if stamp and own.sum() < before:
            last_change[0] = stamp


class Stopwatch(ExitStack):
    """Adds up the seconds inside the stand-ins, and in passes, which call nothing else."""

    def __init__(self) -> None:
        super().__init__()
        self.seconds, self._running = 0.0, False

    def __enter__(self) -> "Stopwatch":
        modules = [sys.modules[name] for name in MODULES]
        classes = {x for module in MODULES.values() for x in vars(module).values() if isclass(x)}
        owners = [*modules, *(x for x in classes if x.__module__.startswith((*MODULES, "tests.")))]
        members = [(x, name) for x in owners for name, own in vars(x).items() if isfunction(own)]
        for owner, name in [*members, (Arcs, "_each")]:
            self.enter_context(mock.patch.object(owner, name, self._timed(vars(owner)[name])))
        return self

    def _timed(self, function: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def timed_function(*arguments: Any, **options: Any) -> Any:
            if self._running:
                return function(*arguments, **options)
            self._running, start = True, time.perf_counter()
            try:
                return function(*arguments, **options)
            finally:
                self._running = False
                self.seconds += time.perf_counter() - start

        return timed_function
