"""Time a job, weigh its memory, check its answer and print a table."""

import multiprocessing
import os
import platform
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import gpusketch as gs
from gpusketch.runtime.threads import thread_count

Answer = TypeVar("Answer")

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("GPUSKETCH_DATA", ROOT.parent / "shared" / "data"))


def data_file(name: str) -> Path:
    if not (DATA / name).exists():
        sys.exit(f"this benchmark needs the data set {name}; set GPUSKETCH_DATA to its folder")
    return DATA / name


def timed(job: Callable[[], Answer], repeats: int = 1) -> tuple[Answer, float]:
    """Return the job's answer and its least wall-clock seconds. Warm the kernels up first."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = job()
        seconds.append(time.perf_counter() - start)
    return answer, min(seconds)


def checked(result: gs.Sketch) -> gs.Sketch:
    """Return `result`, or stop the benchmark if it is not a valid sketch."""
    report = result.verify()
    if not report.ok:
        sys.exit(f"invalid sketch: {report.violations[0]}")
    return result


def peak_mib() -> float:
    """Return this process's peak resident memory so far."""
    status = Path("/proc/self/status")
    if status.exists():  # Linux's getrusage starts a child at its parent's peak
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def forget_peak() -> None:
    """On Linux, start the peak again from what is in use now, such as a job's input."""
    if (control := Path("/proc/self/clear_refs")).exists():
        control.write_text("5")


def isolated(job: Callable[..., Answer], *arguments: Any) -> Answer:
    """Run a module-level function in a fresh process, so that `peak_mib` there is its own."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    model = next((x.split(":")[1].strip() for x in lines if "model name" in x), platform.machine())
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "scipy", "networkx"))
    return f"{model}, {thread_count()} threads, Python {platform.python_version()}, {libraries}"


class Table:
    """Prints Markdown, a row at a time."""

    def __init__(self, title: str, *columns: str) -> None:
        print(f"\n### {title}\n")
        self.row(*columns)
        self.row(*["---"] * len(columns))

    def row(self, *cells: object) -> None:
        print("| " + " | ".join(map(_cell, cells)) + " |", flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)
