"""The state of one call: its options, clock, progress reports and notes for the user."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from threading import get_ident
from typing import Any

from gpusketch.runtime.tasks import stop_if_abandoned

Progress = Callable[[str, float, float], None]
ProgressChoice = Progress | bool | None


@dataclass
class Run:
    backend: str = "auto"  # as asked for
    client: Any = None
    seed: int = 0
    time_limit: float | None = None
    progress: Progress | None = None
    parts: int = 1  # the components that are sketched one by one
    timings: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)  # the back ends whose work is in the result
    started: float = field(default_factory=lambda: time.perf_counter())
    _thread: int = field(default_factory=get_ident, init=False)  # the caller's
    _reports: dict[str, tuple[float, float]] = field(default_factory=dict, init=False)

    @property
    def seconds_left(self) -> float:
        if self.time_limit is None:
            return math.inf
        return max(0.0, self.started + self.time_limit - time.perf_counter())

    @property
    def expired(self) -> bool:
        return self.seconds_left == 0

    @contextmanager
    def share_of_time(self, share: float) -> Iterator[None]:
        """Limit the block to a share of the time that is left."""
        whole = self.time_limit
        if whole is not None:
            self.time_limit = whole - (1 - share) * self.seconds_left
        try:
            yield
        finally:
            self.time_limit = whole

    def note(self, sentence: str) -> None:
        """Record a decision that the result should tell the user about."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def report(self, stage: str, done: float, total: float) -> None:
        """Tell the caller how far a stage has come."""
        stop_if_abandoned()
        if self.progress is not None:
            self._reports[stage] = done, total
            self.pass_on_reports()

    def pass_on_reports(self) -> None:
        """Only the caller's thread calls `progress`, so reports from the background wait for it."""
        if self.progress is not None and get_ident() == self._thread:
            for stage in list(self._reports):
                self.progress(stage, *self._reports.pop(stage))

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Add the block's seconds to `name`, less those of the stages inside it.

        A stage that runs in the background takes none of the caller's time.
        """
        start, counted = time.perf_counter(), sum(self.timings.values())
        try:
            yield
        finally:
            own = time.perf_counter() - start - (sum(self.timings.values()) - counted)
            self.timings.setdefault(name, 0.0)
            if get_ident() == self._thread:
                self.timings[name] += own
