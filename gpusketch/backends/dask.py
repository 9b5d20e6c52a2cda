"""Share the closure's sources among Dask workers, each of which uses its own GPU or its CPU.

Every worker holds the whole shrunk graph, so workers never talk during a search.
"""

import threading
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from gpusketch.backends import choice
from gpusketch.backends.cuda import device
from gpusketch.backends.cuda.searches import Searches
from gpusketch.backends.tables import host_matrix
from gpusketch.backends.workers import on_workers, worker_threads
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.hierarchy.distances import Hierarchy, symmetrize
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.runtime.errors import BackendError
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import ranges


class ShardParams:
    """Smaller shards even out the workers' speeds and lose less with a worker, but add overhead."""

    per_thread = 4
    min_sources = 32
    max_bytes = 2**25


def sharded_distances(given: TerminalGraph, run: Run) -> np.ndarray:
    """Return the matrix of distances between `terminals`, from `run.client`'s workers."""
    count = len(given.terminals)
    matrix = host_matrix(count)
    core = None if run.backend == "cpu" else choice.core_for_gpu(given, run)
    hierarchy = None if run.backend == "cuda" else Hierarchy.build(given, once=True)
    size = count // (ShardParams.per_thread * max(1, worker_threads(run.client)))
    size = max(ShardParams.min_sources, min(size, ShardParams.max_bytes // (8 * count)))
    graph = _WorkerGraph(count, core, hierarchy)
    done, failures, used = 0, set(), set()
    with closing(on_workers(run.client, _rows, graph, ranges(count, size))) as shards:
        for shard in shards:
            matrix[shard.start : shard.start + len(shard.rows)] = shard.rows
            done += len(shard.rows)
            used.add(shard.backend)
            if shard.no_gpu:
                run.note(f"Used the CPU on a Dask worker, because {shard.no_gpu}.")
            if shard.failure and shard.failure not in failures:
                failures.add(shard.failure)
                choice.report_failure(f"on a Dask worker, {shard.failure}", run)
            run.report("closure", done, count)
    kinds = " and ".join({"cpu": "CPUs", "cuda": "GPUs"}[name] for name in sorted(used))
    run.note(f"Dask workers shared the closure, on their {kinds}.")
    run.used.update(used)
    if not given.graph.directed:
        symmetrize(matrix)
    return matrix


class Shard(NamedTuple):
    """Consecutive rows of the closure, and which back end computed them."""

    start: int
    rows: np.ndarray
    backend: str
    no_gpu: str = ""  # why the worker had none to use
    failure: str = ""  # why it gave its GPU up


class _WorkerGraph:
    """The graph on one worker. Its copy on the worker's GPU is made once, when first needed."""

    def __init__(self, count: int, core: CsrGraph | None, hierarchy: Hierarchy | None) -> None:
        self._count, self._core, self._hierarchy = count, core, hierarchy
        self._lock = threading.Lock()  # a worker's threads share one device
        self._searches: Searches | None = None
        self._no_gpu = self._failure = ""

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave behind what belongs to this worker's device."""
        return _WorkerGraph, (self._count, self._core, self._hierarchy)

    def rows(self, start: int, stop: int) -> Shard:
        sources = np.arange(start, stop, dtype=np.int32)
        with self._lock:
            if self._core is not None and not (self._no_gpu or self._failure):
                started = False
                try:
                    device.require_device()
                    started = True
                    return Shard(start, self._device_rows(self._core, sources), "cuda")
                except device.DeviceError as error:
                    if self._hierarchy is None:
                        raise BackendError(f"on a Dask worker, {error}") from None
                    self._searches = None
                    self._failure = error.cause if started else ""
                    self._no_gpu = "" if started else error.cause
        assert self._hierarchy is not None
        return Shard(start, self._hierarchy.rows(sources), "cpu", self._no_gpu, self._failure)

    def _device_rows(self, core: CsrGraph, sources: np.ndarray) -> np.ndarray:
        self._searches = self._searches or Searches(core, self._count)
        rows = np.empty((len(sources), self._count))
        for _ in self._searches.to_host(sources, rows):
            pass
        return rows


def _rows(graph: _WorkerGraph, sources: tuple[int, int]) -> Shard:
    return graph.rows(*sources)
