"""Tasks for the spare threads. Each is done by whichever thread comes to it first."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache, partial
from threading import Event
from typing import Any, Generic, TypeVar
from weakref import ref

Answer = TypeVar("Answer")

_abandoned: ContextVar[Event | None] = ContextVar("abandoned", default=None)
_short_tasks: dict["Task[Any]", None] = {}  # those still open, oldest first


class Task(Generic[Answer]):
    """Spare threads take tasks in order. A thread that has to wait takes those that are short."""

    def __init__(self, task: Callable[[], Answer], threads: int, is_short: bool = True) -> None:
        self.future: Future[Answer] = Future()
        self._job = _abandoned.get()
        self._task = [partial(copy_context().run, task)]  # only one thread can pop it
        if is_short:
            _short_tasks[self] = None
        _pool(threads - 1).submit(_run_if_wanted, ref(self))

    def withdraw(self) -> Callable[[], Answer] | None:
        """Return the task, unless it has been taken."""
        _short_tasks.pop(self, None)
        try:
            return self._task.pop()
        except IndexError:
            return None

    def run(self) -> bool:
        """Do the task on this thread, or return False if it has been taken."""
        if not (task := self.withdraw()):
            return False
        try:
            self.future.set_result(task())
        except BaseException as error:
            self.future.set_exception(error)
            if not isinstance(error, Exception):  # Ctrl-C is for this thread, whoever's task it is
                raise
        return True

    def finish(self, while_waiting: Callable[[], None]) -> Answer:
        """Return the answer. While another thread works on it, help with the job's short tasks."""
        self.run()
        while not self.future.done():
            while_waiting()
            if not any(task.run() for task in list(_short_tasks) if task._job is self._job):
                wait([self.future], timeout=0.001)
        return self.future.result()


def _run_if_wanted(task: "ref[Task[Any]]") -> None:
    """The pool's queue may be long, so it must not keep tasks and their answers alive."""
    if wanted := task():
        wanted.run()


@contextmanager
def abandoning_tasks() -> Iterator[None]:
    """Stop the work that the block leaves in the background, as after an error or Ctrl-C."""
    token = _abandoned.set(event := Event())
    try:
        yield
    finally:
        event.set()
        _abandoned.reset(token)


def stop_if_abandoned() -> None:
    if (event := _abandoned.get()) and event.is_set():
        raise CancelledError


@cache
def _pool(size: int) -> ThreadPoolExecutor:
    """Threads are kept, since a new one shares its parent's core for the first milliseconds."""
    return ThreadPoolExecutor(size, thread_name_prefix="gpusketch")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
    os.register_at_fork(after_in_child=_short_tasks.clear)
