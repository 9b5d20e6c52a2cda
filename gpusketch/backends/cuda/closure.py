"""The metric closure on the device, and the stages that use it there."""

from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.backends import choice, cpu
from gpusketch.backends.cpu.closure.paths import PathFinder
from gpusketch.backends.cpu.separation.oracles import AllPairs
from gpusketch.backends.cuda import calibration, device, greedy
from gpusketch.backends.cuda.device import DeviceFull, on_device
from gpusketch.backends.cuda.fallback import Fallback
from gpusketch.backends.cuda.layout import Layout
from gpusketch.backends.cuda.paths import DevicePathFinder
from gpusketch.backends.cuda.rows import DeviceRows, closure_seconds
from gpusketch.backends.cuda.searches import RowSource
from gpusketch.backends.cuda.separation import DeviceOracle
from gpusketch.backends.cuda.timings import Timings
from gpusketch.backends.cuda.watchdog import Watchdog
from gpusketch.backends.protocol import Closure, PairList, SeparationOracle
from gpusketch.backends.tables import host_matrix
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.hierarchy.distances import symmetrize
from gpusketch.kernels.hierarchy.sweep import UpwardGraph
from gpusketch.model.job.distance_limit import DistanceLimit
from gpusketch.runtime.run import Run


class CudaClosure:
    """Computes the closure over a layout or, given one on the host, only the greedy pass.

    `timings`, by default the calibration's, choose between the device's routes.
    """

    def __init__(
        self,
        given: TerminalGraph,
        run: Run,
        source: Layout | Closure,
        timings: Timings | None = None,
    ) -> None:
        self._given_timings = timings
        self._job, self._run, self._count = (given, run), run, len(given.terminals)
        self._directed, self._fallback = given.graph.directed, Fallback(run)
        self._name = "cugraph" if run.backend == "cugraph" else "cuda"
        self._host: Closure | None = None
        self._device_matrix: Any = None
        self._layout: Layout | None = None  # if the closure is the device's to compute
        if isinstance(source, Layout):
            self._layout = source
            with self._fallback.attempt():
                device.require_device()
                self._compute(source.upward)
        else:
            self._host = source

    def distances(self) -> np.ndarray:
        return self._on_host().distances()

    def table(self, names: np.ndarray) -> Any:
        on_gpu = self._matrix is not None and not self._directed
        if on_gpu and self._count > 1 and _suits_cudf(names):
            with self._fallback.attempt("table of pairs"):
                return self._device_table(names)
        return self._on_host().table(names)

    def greedy(self, count: int, limit: DistanceLimit) -> PairList:
        if count < 2:
            return PairList.none()
        if self._directed:
            if self._layout:
                self._run.note(
                    "Used the CPU for the greedy pass, which on a GPU is undirected only."
                )
        elif not self._fallback.failed and (self._layout or choice.greedy_on_gpu(count, self._run)):
            with self._fallback.attempt("greedy pass"):
                return self._device_greedy(count, limit)
        return self._on_host().greedy(count, limit)

    def paths(self, pairs: PairList) -> np.ndarray:
        if self._may_sweep:
            with self._fallback.attempt("search for paths"):
                return self._device_paths.paths(pairs)
        return self._host_paths.paths(pairs)

    def oracle(self, count: int, limit: DistanceLimit) -> SeparationOracle:
        on_host = partial(self._host_oracle, count, limit)
        # A distortion is a Python function, which the device cannot call.
        possible = self._may_sweep and self._matrix is not None and not limit.spanner.distortion
        if not (possible and self._timings.checks_gain(count)):
            return on_host()
        where = self._matrix, self._timings, self._run, self._fallback
        return DeviceOracle(count, limit, self._directed, *where, on_host)

    @property
    def _matrix(self) -> Any:
        return None if self._fallback.failed else self._device_matrix

    @property
    def _may_sweep(self) -> bool:
        return bool(self._layout) and self._name == "cuda" and not self._fallback.failed

    @cached_property
    def _timings(self) -> Timings:
        return self._given_timings or calibration.timings()

    @cached_property
    def _device_paths(self) -> PathFinder:
        assert self._layout
        return DevicePathFinder(*self._job, self._timings, self._layout)

    @cached_property
    def _host_paths(self) -> Closure | PathFinder:
        return self._host or PathFinder(*self._job)

    def _host_oracle(self, count: int, limit: DistanceLimit) -> SeparationOracle:
        """An upper level takes only its corner of the matrix to the host."""
        if self._host is None and self._matrix is not None and count < self._count:
            corner = host_matrix(count)
            with self._fallback.attempt("copy of a level's distances"):
                with on_device("copying the closure to the host"):
                    self._matrix[:count, :count].get(out=corner)
                self._run.used.add(self._name)
                return AllPairs(corner, count, limit, self._directed)
        return AllPairs(self.distances(), count, limit, self._directed)

    def _on_host(self) -> Closure:
        """Return the host's copy of the closure, which is computed again if the device lost it."""
        if self._host is None and self._matrix is not None:
            matrix = host_matrix(self._count)
            with self._fallback.attempt():
                with on_device("copying the closure to the host"):
                    self._matrix.get(out=matrix)
                self._adopt(matrix)
        if self._host is None:
            with self._run.stage("closure"):
                self._host = cpu.CpuClosure(*self._job)
        return self._host

    def _adopt(self, matrix: np.ndarray) -> None:
        self._host = cpu.CpuClosure(*self._job, distances=matrix)
        self._run.used.add(self._name)

    def _compute(self, upward: UpwardGraph) -> None:
        timings, count, watchdog = self._timings, self._count, Watchdog("closure", self._run)
        rows, only_cugraph = DeviceRows(upward, timings, watchdog, True), self._name == "cugraph"
        expected = closure_seconds(rows.counts, timings, only_cugraph)
        with watchdog.watching(timings.cpu_sweeps(rows.counts, count), expected):
            source = rows.searches if only_cugraph else rows
            if device.fits(8 * count * count + source.workspace):
                self._fill_device_matrix(source, watchdog)
            else:
                self._fill_host_matrix(source, watchdog)
        if rows.searched:
            self._run.note(
                f"Used cuGraph for {rows.searched:,} of {count:,} terminals, "
                "because sweeps were expected to be slower or did not fit."
            )

    def _fill_device_matrix(self, source: RowSource, watchdog: Watchdog) -> None:
        import cupy

        count = self._count
        with on_device("allocating the closure"):
            matrix = cupy.empty((count, count), dtype=np.float64)
        for done in source.fill(np.arange(count), matrix):
            watchdog.report(done, count)
        if not self._directed:
            with on_device("finishing the closure"):
                blocks = min(count, device.MAX_BLOCKS)
                device.launch("mirror", blocks, device.THREADS, matrix, count)
        device.synchronize()  # the stage's time and its errors belong to this stage
        self._device_matrix = matrix

    def _fill_host_matrix(self, source: RowSource, watchdog: Watchdog) -> None:
        self._run.note("The closure does not fit the GPU, and went to the host in batches.")
        matrix = host_matrix(self._count)
        for done in source.to_host(np.arange(self._count), matrix):
            watchdog.report(done, self._count)
        if not self._directed:
            symmetrize(matrix)
        self._adopt(matrix)

    def _device_greedy(self, count: int, limit: DistanceLimit) -> PairList:
        matrix, timings, watchdog = self._matrix, self._timings, Watchdog("greedy", self._run)
        _require_room(count, greedy.greedy_bytes(count) + 8 * count * count * (matrix is None))
        with watchdog.watching(timings.cpu_greedy(count), timings.gpu_greedy(count)):
            if matrix is None:
                corner = self.distances()[:count, :count]
                with on_device("copying the closure from the host"):
                    matrix = device.upload(corner)
            pairs = greedy.greedy_pairs(matrix, count, limit, watchdog.report)
        self._run.used.add(self._name)
        return pairs

    @on_device("building the table of pairs")
    def _device_table(self, names: np.ndarray) -> Any:
        import cudf

        _require_room(self._count, 48 * greedy.pair_count(self._count))
        first, second, distance = greedy.list_pairs(self._matrix, self._count)
        labels = cudf.Series(names)
        # `take` keeps the index, by which the columns would then be aligned.
        source, target = (labels.take(ends).reset_index(drop=True) for ends in (first, second))
        columns = {"source": source, "target": target, "distance": cudf.Series(distance)}
        table = cudf.DataFrame(columns)
        self._run.used.add(self._name)
        return table


def _require_room(count: int, size: int) -> None:
    if greedy.pair_count(count) > greedy.MAX_PAIRS or not device.fits(size):
        raise DeviceFull(f"the pairs of {count:,} terminals do not fit the GPU")


def _suits_cudf(names: np.ndarray) -> bool:
    """Whether the labels would come back from cuDF as they went in; tuples and mixes would not."""
    return names.dtype != object or pd.api.types.infer_dtype(names, skipna=False) == "string"
