"""Run kernels on threads, in pieces short enough that Ctrl-C gets through."""

import math
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np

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
    threads = min(thread_count(), max_threads or sys.maxsize) if len(pieces) > 1 else 1
    own = threading.local()

    def run(piece: Piece) -> Answer:
        if not hasattr(own, "scratch"):
            own.scratch = new_scratch()
        return work(piece, own.scratch)

    if threads <= 1:
        yield from map(run, pieces)
        return
    pool, waiting = _pool(threads - 1), iter(pieces)
    pending: deque[_Task[Piece, Answer]] = deque()
    try:
        while True:
            for piece in islice(waiting, 4 * threads - len(pending)):
                pending.append(_Task(piece, pool.submit(run, piece)))
            if not pending:
                return
            # Rather than wait, the caller takes back a piece that no other thread has begun.
            if pending[0].future.done():
                yield pending.popleft().future.result()
            elif own_task := next((task for task in pending if task.future.cancel()), None):
                own_task.future = Future()
                own_task.future.set_result(run(own_task.piece))
            else:
                wait([pending[0].future])
    finally:
        for task in pending:
            task.future.cancel()


def together(tasks: Sequence[Callable[[], object]]) -> None:
    """Run two or more tasks that draw on one queue of work, until the first has emptied it."""
    pool = _pool(thread_count() - 1)
    others = [pool.submit(task) for task in tasks[1:]]
    tasks[0]()
    for other in others:
        if not other.cancel():
            other.result()


def in_background(task: Callable[[], Answer]) -> Callable[[], Answer]:
    """Start `task` on a spare thread. Return a function for its answer, to be called once."""
    if (threads := thread_count()) == 1:
        return task
    future = _pool(threads - 1).submit(task)
    return lambda: task() if future.cancel() else future.result()


def unshared(count: int, kind: type = np.int64) -> np.ndarray:
    """Return a few zeros on a cache line of their own, which no other thread's writes evict."""
    return np.zeros(count + 32, kind)[16 : 16 + count]


@dataclass
class _Task(Generic[Piece, Answer]):
    piece: Piece
    future: Future[Answer]


@cache
def _pool(size: int) -> ThreadPoolExecutor:
    """Threads are kept, since a new one shares its parent's core for the first milliseconds."""
    return ThreadPoolExecutor(size, thread_name_prefix="gpusketch")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def ranges(count: int, size: int) -> list[tuple[int, int]]:
    """Cut ``0:count`` into pieces of `size`."""
    return [(start, min(start + size, count)) for start in range(0, count, size)]
