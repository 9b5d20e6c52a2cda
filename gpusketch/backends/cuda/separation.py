"""The host's side of separation.cu: refinement's check of all pairs, with the CPU's batches.

The subgraph's rows are computed and held against the closure on the device. Only the nearest
failing pairs, and one flag for each source, reach the host.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpusketch.backends.cuda import device
from gpusketch.backends.cuda.device import DeviceFull, on_device
from gpusketch.backends.cuda.fallback import Fallback
from gpusketch.backends.cuda.rows import DeviceRows
from gpusketch.backends.cuda.timings import Timings
from gpusketch.backends.cuda.watchdog import Watchdog
from gpusketch.backends.protocol import PairList, Rounds, SeparationOracle
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.hierarchy.distances import upward_graph_for
from gpusketch.model.job.distance_limit import DistanceLimit
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import ranges


class CheckParams:
    bytes_per_pair = 96  # where all fail: the distance, the flag, their list and its sort


class DeviceOracle(SeparationOracle):
    """Every pair of the first `count` terminals of a device `matrix`, with no distortion.

    `on_host` makes the same oracle for the CPU, should it have to take over.
    """

    def __init__(
        self,
        count: int,
        limit: DistanceLimit,
        directed: bool,
        matrix: Any,
        timings: Timings,
        run: Run,
        fallback: Fallback,
        on_host: Callable[[], SeparationOracle],
    ) -> None:
        super().__init__(count, limit, directed)
        self.matrix, self._timings, self._run = matrix, timings, run
        self._fallback, self._on_host, self._watchdog = fallback, on_host, Watchdog("refine", run)
        self._host: SeparationOracle | None = None

    def unserved(self, subgraph: TerminalGraph, rounds: Rounds) -> PairList:
        if self._host is None and not self._fallback.failed:
            with self._fallback.attempt("check of all pairs"):
                return self._unserved_on_device(subgraph, rounds)
        self._host = self._host or self._on_host()
        return self._host.unserved(subgraph, rounds)

    def _unserved_on_device(self, subgraph: TerminalGraph, rounds: Rounds) -> PairList:
        graph, terminals, _ = subgraph.for_search
        upward, sources = upward_graph_for(graph, terminals, len(terminals)), rounds.suspects
        rows = DeviceRows(upward, self._timings, self._watchdog)
        with self._watchdog.watching(self._timings.cpu_sweeps(rows.counts, len(sources))):
            nearest = _NearestFailures(self, rounds.batch_size, rounds.stalled)
            fails = np.zeros(len(sources), np.bool_)
            for start, stop in ranges(len(sources), self._block_size(len(sources), rows)):
                fails[start:stop] = nearest.add(sources[start:stop], rows)
            pairs, rounds.min_distance = nearest.result()
        rounds.suspects = sources[fails]
        rounds.work += self.work_of_rows(subgraph, sources)
        rounds.work_budget = self.work_of_rows(subgraph, rounds.suspects)
        self._run.used.add("cuda")
        return pairs

    def _block_size(self, sources: int, rows: DeviceRows) -> int:
        each = CheckParams.bytes_per_pair * self.count
        size = (device.free_bytes(2 * sources * each + rows.workspace) - rows.workspace) // each
        if size < 1:
            raise DeviceFull(f"a row of {self.count:,} distances does not fit the GPU")
        return (size + 1) // 2  # the other half is for the sweeps


class _NearestFailures:
    """Keeps the `most` nearest failing pairs on the device, or with `one_each` of each row's."""

    @on_device("checking pairs")
    def __init__(self, oracle: DeviceOracle, most: int, one_each: bool) -> None:
        import cupy

        self._oracle, self._most, self._one_each = oracle, most, one_each
        self._closure = oracle.matrix, oracle.matrix.shape[1]
        self._position = cupy.empty(0, dtype=np.int64)
        self._distance = cupy.empty(0, dtype=np.float64)
        self._below = np.inf

    def add(self, sources: np.ndarray, rows: DeviceRows) -> np.ndarray:
        """Check sources that come after all earlier ones, and return which have a failing pair."""
        import cupy

        with on_device("allocating a block of rows"):
            found = cupy.empty((len(sources), self._oracle.count), dtype=np.float64)
        for _ in rows.fill(sources, found):
            pass
        return self._filter(sources, found)

    @on_device("copying failing pairs to the host")
    def result(self) -> tuple[PairList, float]:
        """Return the pairs, and the least distance of any left out."""
        if len(self._position) == 0:
            return PairList.none(), np.inf
        first, second = np.divmod(self._position.get(), self._closure[1])
        pairs = PairList(first.astype(np.int32), second.astype(np.int32), self._distance.get())
        return pairs, 0.0 if self._one_each else self._below

    @on_device("checking pairs")
    def _filter(self, sources: np.ndarray, found: Any) -> np.ndarray:
        import cupy

        oracle, source, size = self._oracle, device.upload(sources), len(sources)
        layout = oracle.count, *self._closure
        failing = cupy.empty(size * oracle.count, dtype=np.bool_)
        fails = cupy.zeros(size, dtype=np.int32)
        device.launch(
            "mark_failures", min(size, device.MAX_BLOCKS), device.THREADS,
            found, source, size, *layout, int(oracle.directed), *oracle.limit.terms, self._below,
            failing, fails,
        )  # fmt: skip
        if self._one_each:
            device.launch_over("keep_nearest", size, source, size, *layout, failing)
        position = cupy.flatnonzero(failing)
        if size := len(position):
            distance = cupy.empty(size, dtype=np.float64)
            device.launch_over("list_failures", size, source, size, *layout, position, distance)
            self._merge(position, distance)
        return fails.get() > 0

    def _merge(self, position: Any, distance: Any) -> None:
        import cupy

        position = cupy.concatenate([self._position, position])
        distance = cupy.concatenate([self._distance, distance])
        # The sort is stable, so ties go to earlier rows, and later ones must be strictly nearer.
        nearest = cupy.argsort(distance)[: self._most]
        self._position, self._distance = position[nearest], distance[nearest]
        if len(distance) > self._most:
            self._below = float(self._distance[-1:].get()[0])
