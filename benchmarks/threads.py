"""What a second thread gains, what this machine lets it gain, and the serial share of a job."""

import multiprocessing
import os
import time
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from functools import cache, partial
from types import SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np

import gpusketch as gs
from benchmarks.harness import Table, checked, timed
from benchmarks.workloads import NAMED, as_table


@cache
def _job(name: str) -> Callable[[], gs.Sketch]:
    graph, terminals = NAMED[name]()
    job = partial(gs.sketch, as_table(graph), terminals, gs.Spanner(1.5), backend="cpu")
    checked(job())  # loads the kernels
    return job


def _seconds(name: str, threads: int) -> float:
    job = _job(name)
    with mock.patch.dict(os.environ, NUMBA_NUM_THREADS=str(threads)):
        return timed(job)[1]


class _SerialClock:
    """A clock that runs as it would with countless threads, on which shared work takes no time.

    Work in the background counts where the caller would have to wait for its serial part.
    """

    def __init__(self) -> None:
        self._skipped = 0.0

    def now(self) -> float:
        return time.perf_counter() - self._skipped

    def task_for(self, task: Callable[[], Any], threads: int, is_short: bool = True) -> Any:
        """Stand in for `Task`, and do the task at once."""
        start, future = self.now(), Future[Any]()
        future.set_result(task())
        ready = self.now()
        self._skipped += ready - start

        def finish(while_waiting: object) -> Any:
            self._skipped -= max(0.0, ready - self.now())
            return future.result()

        return SimpleNamespace(future=future, finish=finish, withdraw=lambda: None)


def _serial_share(name: str) -> float:
    clock = _SerialClock()
    with mock.patch("gpusketch.runtime.threads.Task", clock.task_for):
        start, seconds = clock.now(), _seconds(name, 32)
        return (clock.now() - start) / seconds


def run(quick: bool) -> None:
    names, rounds = (["Amsterdam"], 1) if quick else (["Moscow", "Moscow, 20,000"], 7)
    table = Table(
        f"Threads: the median of {rounds} interleaved rounds, and the range",
        "job", "one thread s", "two threads s", "gain", "gain of two processes", "serial share",
    )  # fmt: skip
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn) as other:
        for name in names:
            other.submit(_seconds, name, 1).result()
            rows = []
            for _ in range(rounds):  # one thread runs before and after two, as the machine drifts
                before, two, after = (_seconds(name, threads) for threads in (1, 2, 1))
                # Two copies of the job share nothing, so threads cannot gain more than they do.
                beside = other.submit(_seconds, name, 1)
                both, one = (_seconds(name, 1) + beside.result()) / 2, (before + after) / 2
                rows.append((one, two, one / two, 2 * after / both))
            shares = np.array([_serial_share(name) for _ in range(1 + rounds // 3)])
            table.row(name, *map(_with_range, [*np.array(rows).T, shares]))


def _with_range(values: np.ndarray) -> str:
    return f"{np.median(values):.3g} ({values.min():.3g} to {values.max():.3g})"
