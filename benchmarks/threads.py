"""What a second thread gains, what this machine lets it gain, and the serial share of a job."""

import multiprocessing
import os
import time
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from functools import cache, partial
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


class _TimingPool:
    """Stands in for the other threads: it does at once, and times, all that is offered to them."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future[Any]:
        before, start, future = self.seconds, time.perf_counter(), Future[Any]()
        future.set_result(task(*arguments))
        self.seconds = before + time.perf_counter() - start  # tasks inside it count only once
        return future


def _serial_share(name: str) -> float:
    pool = _TimingPool()
    with mock.patch("gpusketch.runtime.offers._pool", lambda _: pool):
        seconds = _seconds(name, 32)
    return 1 - pool.seconds / seconds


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
            for _ in range(rounds):
                one, two = _seconds(name, 1), _seconds(name, 2)
                # Two copies of the job share nothing, so threads cannot gain more than they do.
                beside = other.submit(_seconds, name, 1)
                both = _seconds(name, 1), beside.result()
                rows.append((one, two, one / two, 2 * one / np.mean(both)))
            table.row(name, *map(_with_range, np.array(rows).T), _serial_share(name))


def _with_range(values: np.ndarray) -> str:
    return f"{np.median(values):.3g} ({values.min():.3g} to {values.max():.3g})"
