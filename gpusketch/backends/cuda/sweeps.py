"""The host's side of sweeps.cu: up the hierarchy, across its core until nothing falls, and down.

A batch takes a launch for each step of the schedule and a wait for each pass over the core,
however many sources it has.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from gpusketch.backends.cuda import device
from gpusketch.backends.cuda.device import on_device
from gpusketch.backends.cuda.schedule import Steps, build_schedule
from gpusketch.kernels.hierarchy.sweep import UpwardGraph
from gpusketch.runtime.threads import ranges

_PACK_BYTES = 16
_LINE_PACKS = 8  # to a cache line


class BatchParams:
    """A wider batch saves launches, but takes more memory and reports its progress less often."""

    max_sources = 8192


class Batch(NamedTuple):
    """The distances from ``sources[start:stop]``, which the next batch overwrites."""

    start: int
    stop: int
    lanes: tuple[Any, int, int]  # the kernels' first arguments: rows, lane_bytes and packs


class Sweeps:
    """A hierarchy on the device."""

    def __init__(self, upward: UpwardGraph) -> None:
        self._schedule = schedule = build_schedule(upward)
        self._terminals, self._kind = upward.terminals, upward.arc_length.dtype
        with on_device("loading the graph"):
            arrays = *schedule.tasks, schedule.arc_row, schedule.arc_length
            self._arrays = [device.upload(array) for array in arrays]
            self.terminal_row = device.upload(upward.terminals)

    def batches(self, sources: np.ndarray, go_on: Callable[[int, int], bool]) -> Iterator[Batch]:
        """Sweep from the terminals at the positions `sources`, as many at a time as fit.

        This ends early if none fit, or when ``go_on(passes, batch size)`` says no after a pass.
        """
        import cupy

        pack_bytes, lanes = _PACK_BYTES * self._schedule.row_count, self._lanes_per_pack
        wanted = self._packs(min(len(sources), BatchParams.max_sources)) * pack_bytes
        packs = device.free_bytes(wanted) // pack_bytes
        packs -= packs % _LINE_PACKS if packs > _LINE_PACKS else 0
        if packs == 0:
            return
        with on_device("allocating a batch of sweeps"):
            rows = cupy.empty(packs * lanes * self._schedule.row_count, dtype=self._kind)
        for start, stop in ranges(len(sources), min(packs * lanes, BatchParams.max_sources)):
            batch = Batch(start, stop, (rows, self._kind.itemsize, self._packs(stop - start)))
            last_change, passes = self._sweep_up(batch, sources[start:stop]), 1
            while self._pass_over_core(batch, passes, last_change):
                if not go_on(passes, stop - start):
                    return
                passes += 1
            with on_device("sweeping down"):
                self._pull(batch, self._schedule.downward, 0, last_change)
            yield batch

    @on_device("gathering distances")
    def gather(self, batch: Batch, out: Any) -> None:
        """Write the batch's distances to all terminals into its rows of a device matrix."""
        count, size = len(self._terminals), batch.stop - batch.start
        device.launch_over(
            "gather_terminals", batch.lanes[2] * count,
            *batch.lanes, self.terminal_row, count, size, out[batch.start : batch.stop],
        )  # fmt: skip

    @property
    def _lanes_per_pack(self) -> int:
        return _PACK_BYTES // self._kind.itemsize

    def _packs(self, sources: int) -> int:
        """Return the packs in a row. Rows of more than a cache line start on one."""
        packs = -(-sources // self._lanes_per_pack)
        return packs + (-packs % _LINE_PACKS if packs > _LINE_PACKS else 0)

    @on_device("sweeping up")
    def _sweep_up(self, batch: Batch, sources: np.ndarray) -> Any:
        """Return the cell in which passes over the core leave their number if they change it."""
        import cupy

        row_count, source_row = self._schedule.row_count, device.upload(self._terminals[sources])
        device.launch_over("clear_rows", row_count * batch.lanes[2], *batch.lanes, row_count)
        device.launch_over("place_sources", len(sources), *batch.lanes, source_row, len(sources))
        last_change = cupy.zeros(1, dtype=np.int32)
        self._pull(batch, self._schedule.upward, 0, last_change)
        return last_change

    @on_device("sweeping the core")
    def _pass_over_core(self, batch: Batch, number: int, last_change: Any) -> bool:
        """Return whether a vertex's distance fell. The first step writes only segments' rows."""
        steps = self._schedule.core_pass
        self._pull(batch, steps[:1], 0, last_change)
        self._pull(batch, steps[1:], number, last_change)
        return bool(steps) and last_change.get()[0] == number

    def _pull(self, batch: Batch, steps: Steps, stamp: int, last_change: Any) -> None:
        for start, stop in steps:
            device.launch_over(
                "pull_rows", (stop - start) * batch.lanes[2],
                *batch.lanes, *self._arrays, start, stop, stamp, last_change,
            )  # fmt: skip
