"""Warn when the GPU is much slower than the CPU would be, as soon as that is expected or seen."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from gpusketch.runtime.errors import warn
from gpusketch.runtime.run import Run


class WatchdogParams:
    """The GPU is much slower once it is over both."""

    times_the_cpu = 3
    seconds = 3.0


def clock() -> float:
    return time.perf_counter()


class Watchdog:
    """The GPU's seconds in one stage of a run, beside an estimate of the CPU's."""

    def __init__(self, stage: str, run: Run) -> None:
        self._stage, self._run = stage, run
        self._cpu_seconds = self._spent = self._since = 0.0

    @contextmanager
    def watching(self, cpu_seconds: float, gpu_seconds: float = 0.0) -> Iterator[None]:
        """Time some work, given the estimates for it."""
        self._cpu_seconds += cpu_seconds
        self._judge(self._spent + gpu_seconds, "is expected to take")
        self._since = clock()
        yield
        self.check()

    def check(self) -> None:
        """Look at the clock. Call this outside `on_device`, since a warning may be raised."""
        now = clock()
        self._spent, self._since = self._spent + now - self._since, now
        self._judge(self._spent, "has taken")

    def report(self, done: float, total: float) -> None:
        self._run.report(self._stage, done, total)
        self.check()

    def _judge(self, seconds: float, verb: str) -> None:
        allowed = max(WatchdogParams.seconds, WatchdogParams.times_the_cpu * self._cpu_seconds)
        subject, seconds_said = f"The {self._stage} stage ", f"{verb} {seconds:,.0f} s on the GPU"
        if seconds > allowed and not any(note.startswith(subject) for note in self._run.notes):
            finding = f"{seconds_said}, against an estimated {self._cpu_seconds:,.1f} s on the CPU"
            self._run.note(f"{subject}{finding}.")
            warn(f'{subject.lower()}{finding}; try backend="cpu" (--backend cpu)')
