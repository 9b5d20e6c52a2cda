"""Run kernels on threads, in pieces short enough that Ctrl-C gets through."""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from gpusketch.runtime.errors import InputError

ARCS_PER_CALL = 10_000_000  # arcs in one kernel call: short enough for Ctrl-C and `time_limit`

Piece = TypeVar("Piece")
Scratch = TypeVar("Scratch")
Answer = TypeVar("Answer")


def thread_count() -> int:
    """Return NUMBA_NUM_THREADS if it is set, else the cores that this process may use."""
    if setting := os.environ.get("NUMBA_NUM_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise InputError(f"NUMBA_NUM_THREADS must be at least 1; got {setting!r}")
        return int(setting)
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        cores = min(cores, math.ceil(int(quota) / int(period)))
    return cores


def parallel_map(
    work: Callable[[Piece, Scratch], Answer],
    pieces: Sequence[Piece],
    new_scratch: Callable[[], Scratch],
    max_threads: int | None = None,
) -> Iterator[Answer]:
    """Yield ``work(piece, scratch)`` for each piece, in order. Each thread has its own scratch."""
    threads = min(thread_count(), len(pieces), max_threads or len(pieces)) if len(pieces) > 1 else 1
    own = threading.local()

    def run(piece: Piece) -> Answer:
        if not hasattr(own, "scratch"):
            own.scratch = new_scratch()
        return work(piece, own.scratch)

    if threads <= 1:
        yield from map(run, pieces)
        return
    pool = ThreadPoolExecutor(threads, thread_name_prefix="gpusketch")
    pending: deque[Future[Answer]] = deque()
    try:
        for piece in pieces:
            pending.append(pool.submit(run, piece))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def team(size: int) -> Iterator[Callable[[Sequence[Callable[[], object]]], None]]:
    """Yield a function that runs up to `size` tasks at once, and waits for them all.

    It is for many short rounds: the threads start once, when first needed, and the caller's is one.
    """
    with ThreadPoolExecutor(max(1, size - 1), thread_name_prefix="gpusketch") as pool:

        def together(tasks: Sequence[Callable[[], object]]) -> None:
            others = [pool.submit(task) for task in tasks[1:]]
            tasks[0]()
            for other in others:
                other.result()

        yield together


def ranges(count: int, size: int) -> list[tuple[int, int]]:
    """Cut ``0:count`` into pieces of `size`."""
    return [(start, min(start + size, count)) for start in range(0, count, size)]
