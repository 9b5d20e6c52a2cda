"""The metric closure on the device, with the CPU as a fallback.

What does not fit the device goes to the CPU, with a note. So does all that is left after a
failure under ``backend="auto"``, with a warning; under ``backend="cuda"`` a failure is raised.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.backends import choice, cpu
from gpusketch.backends.cpu.paths import PathFinder
from gpusketch.backends.cuda import device, greedy
from gpusketch.backends.cuda.device import DeviceError, DeviceFull, on_device
from gpusketch.backends.cuda.searches import Searches
from gpusketch.backends.protocol import Closure, PairList
from gpusketch.backends.tables import host_matrix
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.hierarchy import shrink, symmetrize
from gpusketch.model.csr import CsrGraph
from gpusketch.model.distance_limit import DistanceLimit
from gpusketch.runtime.run import Run


class CudaClosure:
    """Computes the closure on the device or, given one on the `host`, only the greedy pass.

    `core` is the shrunk graph, where the caller has it already.
    """

    def __init__(
        self,
        given: TerminalGraph,
        run: Run,
        host: Closure | None = None,
        core: CsrGraph | None = None,
    ) -> None:
        self._job, self._run, self._count = (given, run), run, len(given.terminals)
        self._host, self._searched_here = host, host is None
        self._matrix: Any = None  # on the device
        self._failed, self._directed = False, given.graph.directed
        if host is None:
            with self._falling_back():
                device.require_device()
                self._search(shrink(given) if core is None else core)

    def distances(self) -> np.ndarray:
        return self._on_host().distances()

    def table(self, names: np.ndarray) -> Any:
        on_gpu = self._matrix is not None and not self._directed
        if on_gpu and self._count > 1 and _suits_cudf(names):
            with self._falling_back(), self._if_it_fits("table of pairs"):
                return self._device_table(names)
        return self._on_host().table(names)

    def greedy(self, count: int, limit: DistanceLimit) -> PairList:
        if count < 2:
            return PairList.none()
        if self._directed:
            self._run.note("Used the CPU for the greedy pass, which on a GPU is undirected only.")
        elif not self._failed and (self._searched_here or choice.greedy_on_gpu(count, self._run)):
            with self._falling_back(), self._if_it_fits("greedy pass"):
                return self._device_greedy(count, limit)
        return self._on_host().greedy(count, limit)

    def paths(self, pairs: PairList) -> np.ndarray:
        return self._path_finder.paths(pairs)

    @cached_property
    def _path_finder(self) -> Closure | PathFinder:
        return self._host or PathFinder(*self._job)

    def _on_host(self) -> Closure:
        """Return the host's copy of the closure, which is computed again if the device lost it."""
        if self._host is None and self._matrix is not None:
            matrix = host_matrix(self._count)
            with self._falling_back():
                with on_device("copying the closure to the host"):
                    self._matrix.get(out=matrix)
                self._adopt(matrix)
        if self._host is None:
            with self._run.stage("closure"):
                self._host = cpu.CpuClosure(*self._job)
        return self._host

    def _adopt(self, matrix: np.ndarray) -> None:
        self._host = cpu.CpuClosure(*self._job, distances=matrix)
        self._run.used.add("cuda")

    def _search(self, core: CsrGraph) -> None:
        import cupy

        count, searches = self._count, Searches(core, self._count)
        if 8 * count * count + searches.workspace > device.free_bytes():
            self._run.note("The closure does not fit the GPU, and went to the host in batches.")
            matrix = host_matrix(count)
            for done in searches.to_host(np.arange(count), matrix):
                self._run.report("closure", done, count)
            if not self._directed:
                symmetrize(matrix)
            self._adopt(matrix)
            return
        with on_device("allocating the closure"):
            matrix = cupy.empty((count, count), dtype=np.float64)
        for source in range(count):
            searches.search(source, matrix, source)
            self._run.report("closure", source + 1, count)
        with on_device("finishing the closure"):
            if not self._directed:
                blocks = min(count, device.MAX_BLOCKS)
                device.launch("mirror", blocks, device.THREADS, matrix, count)
            # The stage's time and its errors belong to this stage.
            cupy.cuda.runtime.deviceSynchronize()
        self._matrix = matrix

    def _device_greedy(self, count: int, limit: DistanceLimit) -> PairList:
        import cupy

        matrix = self._matrix
        _require_room(count, greedy.greedy_bytes(count) + 8 * count * count * (matrix is None))
        if matrix is None:
            corner = self.distances()[:count, :count]
            with on_device("copying the closure from the host"):
                matrix = cupy.asarray(corner, order="C")
        pairs = greedy.greedy_pairs(matrix, count, limit, self._run)
        self._run.used.add("cuda")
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
        self._run.used.add("cuda")
        return table

    @contextmanager
    def _if_it_fits(self, stage: str) -> Iterator[None]:
        try:
            yield
        except DeviceFull:
            self._run.note(f"The {stage} does not fit the GPU's free memory, so the CPU took over.")

    @contextmanager
    def _falling_back(self) -> Iterator[None]:
        try:
            yield
        except DeviceError as error:
            if self._run.backend == "cuda":
                raise
            # An error can spoil the whole context, so nothing on the device is read again.
            self._failed, self._matrix = True, None
            choice.report_failure(error.cause, self._run)


def _require_room(count: int, size: int) -> None:
    if greedy.pair_count(count) > greedy.MAX_PAIRS or size > device.free_bytes():
        raise DeviceFull(f"the pairs of {count:,} terminals do not fit the GPU")


def _suits_cudf(names: np.ndarray) -> bool:
    """Whether the labels would come back from cuDF as they went in; tuples and mixes would not."""
    return names.dtype != object or pd.api.types.infer_dtype(names, skipna=False) == "string"
