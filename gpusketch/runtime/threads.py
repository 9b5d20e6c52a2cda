"""Run kernels on threads, in tasks short enough that Ctrl-C gets through."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from functools import cache, cached_property, partial
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from gpusketch.runtime.errors import InputError
from gpusketch.runtime.tasks import Task, stop_if_abandoned

ARCS_PER_CALL = 10_000_000  # arcs in one kernel call: short enough for Ctrl-C and `time_limit`

Item = TypeVar("Item")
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
    return min(cores, _cores_in_quota() or cores)


@cache
def _cores_in_quota() -> int | None:
    """Return the container's share of the processor, if it has one."""
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return math.ceil(int(quota) / int(period))
    except (OSError, ValueError):
        return None


def parallel_map(
    work: Callable[[Item, Scratch], Answer],
    items: Sequence[Item],
    new_scratch: Callable[[], Scratch],
    max_threads: int | None = None,
) -> Iterator[Answer]:
    """Yield ``work(item, scratch)`` for each item, in order. No two at once share a scratch."""
    threads, spare = thread_count() if len(items) > 1 and max_threads != 1 else 1, list[Scratch]()

    def run(item: Item) -> Answer:
        stop_if_abandoned()
        try:
            scratch = spare.pop()
        except IndexError:
            scratch = new_scratch()
        answer = work(item, scratch)
        spare.append(scratch)
        return answer

    if threads == 1:
        yield from map(run, items)
        return
    waiting = iter(items)
    pending: deque[Task[Answer]] = deque()
    window = max_threads if max_threads and max_threads < threads else 4 * threads
    try:
        while True:
            for item in islice(waiting, window - len(pending)):
                pending.append(Task(partial(run, item), threads))
            if not pending:
                return
            # Rather than wait, the caller takes back a item that no other thread has begun.
            if pending[0].future.done() or not any(task.run() for task in pending):
                yield pending.popleft().future.result()
    finally:
        for task in pending:
            task.withdraw()


def together(tasks: Sequence[Callable[[], object]]) -> None:
    """Run two or more tasks that draw on one queue of work, until the first has emptied it."""
    threads = thread_count()
    others = [Task(task, threads) for task in tasks[1:]]
    tasks[0]()
    for other in others:
        if not other.withdraw():
            other.future.result()


def in_background(
    task: Callable[[], Answer], while_waiting: Callable[[], None] = lambda: None
) -> Callable[[], Answer]:
    """Start `task` on a spare thread. Return a function for its answer, to be called once."""
    threads = thread_count()
    return (
        task if threads == 1 else partial(Task(task, threads, is_short=False).finish, while_waiting)
    )


def ahead(tasks: Iterable[Callable[[], Answer]], count: int) -> Iterator[Callable[[], Answer]]:
    """Yield a function for each task's answer, with the next `count` tasks in the background."""
    pending: deque[Callable[[], Answer]] = deque()
    for task in tasks:
        pending.append(in_background(task) if pending else task)
        if len(pending) > count:
            yield pending.popleft()
    while pending:
        yield pending.popleft()


def unshared(count: int, kind: type = np.int64) -> np.ndarray:
    """Return a few zeros on a cache line of their own, which no other thread's writes evict."""
    return np.zeros(count + 32, kind)[16 : 16 + count]


class unlocked_property(cached_property[Answer]):
    """A `cached_property` without Python 3.11's lock, which all objects of a class share."""

    def __init__(self, function: Callable[[Any], Answer]) -> None:
        super().__init__(function)
        self.lock = nullcontext()


def ranges(count: int, size: int) -> list[tuple[int, int]]:
    """Cut ``0:count`` into ranges of `size`."""
    return [(start, min(start + size, count)) for start in range(0, count, size)]
