"""Rows of distances on the device: by sweeps, or by cuGraph where that is expected to be faster."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from gpusketch.backends.cuda.device import DeviceError, on_device
from gpusketch.backends.cuda.searches import RowSource, Searches
from gpusketch.backends.cuda.sweeps import Batch, Sweeps
from gpusketch.backends.cuda.timings import SweepCounts, Timings
from gpusketch.backends.cuda.watchdog import Watchdog
from gpusketch.kernels.hierarchy.sweep import UpwardGraph
from gpusketch.runtime.tolerance import RELATIVE_TOLERANCE


class RowParams:
    checked_rows = 3  # that cuGraph computes again


class DeviceRows(RowSource):
    """A hierarchy on the device. With `checked`, cuGraph repeats a few of the first swept rows."""

    def __init__(
        self, upward: UpwardGraph, timings: Timings, watchdog: Watchdog, checked: bool = False
    ) -> None:
        self.counts = SweepCounts.of(upward)
        super().__init__(self.counts.terminals, len(upward.first_arc) - 1, self.counts.arcs)
        self._upward, self._timings, self._watchdog = upward, timings, watchdog
        self._check_count = RowParams.checked_rows * checked
        self._gave_up = False
        self.searched = 0  # the rows that cuGraph has delivered

    @cached_property
    def sweeps(self) -> Sweeps:
        return Sweeps(self._upward)

    @cached_property
    def searches(self) -> Searches:
        return Searches(self._upward, self.count)

    def fill(self, sources: np.ndarray, out: Any) -> Iterator[int]:
        swept = 0
        if self._sweeps_win(self.counts, len(sources), self._check_count):
            for batch in self.batches(sources):
                self.sweeps.gather(batch, out)
                yield (swept := batch.stop)
                del batch  # or cuGraph could not have its memory
        if swept and self._check_count:
            self._check(sources[:swept], out)
        if swept < len(sources):
            self.searched += len(sources) - swept
            for done in self.searches.fill(sources[swept:], out[swept:]):
                yield swept + done

    def batches(self, sources: np.ndarray) -> Iterator[Batch]:
        """Sweep, until a batch has needed so many passes that cuGraph would have been faster."""
        return iter(()) if self._gave_up else self.sweeps.batches(sources, self._go_on)

    def _go_on(self, passes: int, size: int) -> bool:
        self._watchdog.check()
        if passes > self.counts.passes:
            self._gave_up = not self._sweeps_win(self.counts._replace(passes=passes), size, 0)
        return not self._gave_up

    def _sweeps_win(self, counts: SweepCounts, size: int, checked: int) -> bool:
        timings = self._timings
        return timings.gpu_sweeps(counts, size) < timings.searches(counts, size - checked)

    def _check(self, sources: np.ndarray, out: Any) -> None:
        rows = np.unique(np.linspace(0, len(sources) - 1, self._check_count).astype(int))
        theirs = np.empty((len(rows), self.count))
        for _ in self.searches.to_host(sources[rows], theirs):
            self._watchdog.check()
        with on_device("copying distances to the host"):
            ours = [out[row].get() for row in rows.tolist()]
        # cuGraph adds floats in another order.
        tolerance = RELATIVE_TOLERANCE if self._upward.arc_length.dtype.kind == "f" else 0
        if not np.allclose(ours, theirs, rtol=tolerance, atol=0):
            raise DeviceError("gpusketch's kernels and cuGraph gave different distances on the GPU")
        self._check_count = 0


def closure_seconds(counts: SweepCounts, timings: Timings, searches_only: bool = False) -> float:
    """Estimate the GPU's time for the rows of all terminals, loading and the check included."""
    seconds = timings.searches(counts, counts.terminals)
    if not searches_only:
        check = timings.searches(counts, RowParams.checked_rows)
        seconds = min(seconds, timings.gpu_sweeps(counts, counts.terminals) + check)
    return counts.arcs * timings.load_per_arc + seconds
