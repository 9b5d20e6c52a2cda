"""Time the GPU and the CPU on small jobs, once for each device, and keep the result on disk."""

import hashlib
import json
import logging
import math
import os
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from gpusketch import runtime
from gpusketch.backends.cpu import CpuClosure
from gpusketch.backends.cuda import device, greedy, watchdog
from gpusketch.backends.cuda.device import DeviceFull, on_device
from gpusketch.backends.cuda.searches import Searches
from gpusketch.backends.cuda.sweeps import Sweeps
from gpusketch.backends.cuda.timings import SweepCounts, Timings
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.hierarchy.distances import Hierarchy, upward_graph_for
from gpusketch.kernels.hierarchy.lanes import ROW_BYTES
from gpusketch.kernels.hierarchy.sweep import UpwardGraph
from gpusketch.model.graph.csr import CsrGraph, build_csr
from gpusketch.model.job.constraints import Spanner
from gpusketch.model.job.distance_limit import DistanceLimit
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import thread_count

_log = logging.getLogger("gpusketch")
_measured: dict[Path, Timings] = {}  # serves where the cache cannot be written


class CalibrationParams:
    """Larger jobs would give steadier figures, and delay the first run."""

    random_vertices, random_edges, sources = 100_000, 500_000, 2048  # these time the bandwidth
    path_vertices = 200  # a round of cuGraph's search for each
    grid_side = 45  # all its vertices are terminals, for launches and the greedy pass


def timings() -> Timings:
    """Return this device's timings, which are measured if there are none yet."""
    return cached() or calibrate()


def cached() -> Timings | None:
    """Return the stored timings, without starting RAPIDS. A damaged file counts as none."""
    path = cache_file()
    with suppress(OSError, ValueError, TypeError):
        stored = Timings(**json.loads(path.read_text("ascii")))
        if all(0 < seconds < math.inf for seconds in stored):
            return _measured.get(path, stored)
    return _measured.get(path)


def calibrate() -> Timings:
    """Measure anew, and store the result."""
    start_up = device.require_device()
    _log.warning("gpusketch: timing this GPU against the CPU; later runs reuse the result")
    path = cache_file()
    _measured[path] = found = _measure(start_up)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(found._asdict(), indent=1), "ascii")
    return found


def cache_file() -> Path:
    """Return a file of its own for each device, driver, thread count and release."""
    setting = device.identity(), device.driver_version(), thread_count(), runtime.__version__
    folder = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    name = hashlib.sha256(repr(setting).encode()).hexdigest()[:16]
    return Path(folder, "gpusketch", f"timings-{name}.json")


def _measure(start_up: float) -> Timings:
    params, grid = CalibrationParams, _grid(CalibrationParams.grid_side)
    deep = upward_graph_for(grid.graph, grid.terminals, len(grid.terminals))
    launch = _sweep_seconds(deep, 1) / SweepCounts.of(deep).launches
    ends = np.arange(params.path_vertices)
    per_round = _search_seconds(_weighted(len(ends), ends[:-1], ends[1:]), 1) / len(ends)

    tail, head = np.random.default_rng(0).integers(
        params.random_vertices, size=(2, params.random_edges)
    )
    graph = _weighted(params.random_vertices, tail[tail != head], head[tail != head])
    wide = upward_graph_for(graph, np.arange(params.sources, dtype=np.int32), params.sources)
    counts = SweepCounts.of(wide)
    sweeping = _less(_sweep_seconds(wide, params.sources), counts.launches * launch)
    searching = _less(_search_seconds(wide, params.sources), counts.search_rounds * per_round)
    # One batch for each thread.
    sample = np.arange(min(params.sources, thread_count() * ROW_BYTES // counts.lane_bytes))
    on_cpu = _seconds(lambda: Hierarchy(None, wide).rows(sample.astype(np.int32)))
    loading = _gpu_seconds(lambda: (Sweeps(wide), Searches(wide, params.sources)))
    per_terminal, per_pair = _greedy_seconds(grid)
    return Timings(
        start_up=start_up,
        load_per_arc=loading / counts.arcs,
        launch=launch,
        gpu_per_byte=sweeping / counts.gpu_bytes(params.sources),
        cpu_per_byte=on_cpu / counts.cpu_bytes(len(sample)),
        search_per_round=per_round,
        search_per_arc=searching / counts.arcs,
        gpu_greedy_per_terminal=per_terminal,
        cpu_greedy_per_pair=per_pair,
    )


def _seconds(work: Callable[[], Any]) -> float:
    """Return the time of a second call, since the first may compile."""
    for _ in range(2):
        start = watchdog.clock()
        work()
    return watchdog.clock() - start


def _gpu_seconds(work: Callable[[], Any]) -> float:
    return _seconds(lambda: (work(), device.synchronize()))


def _less(seconds: float, overhead: float) -> float:
    """Take off what other timings explain, but not so much that noise could leave nothing."""
    return max(seconds - overhead, seconds / 10)


def _sweep_seconds(upward: UpwardGraph, size: int) -> float:
    sweeps, out = Sweeps(upward), _matrix(size, len(upward.terminals))

    def work() -> None:
        done = 0
        for batch in sweeps.batches(np.arange(size), lambda passes, size: True):
            sweeps.gather(batch, out)
            done = batch.stop
        if done < size:
            raise DeviceFull("the GPU has too little free memory to be timed")

    return _gpu_seconds(work)


def _search_seconds(graph: CsrGraph | UpwardGraph, count: int) -> float:
    searches, out = Searches(graph, count), _matrix(1, count)
    return _gpu_seconds(lambda: deque(searches.fill(np.zeros(1, np.int32), out)))


def _greedy_seconds(job: TerminalGraph) -> tuple[float, float]:
    """Return the GPU's seconds for each terminal, and the CPU's for each pair."""
    closure, count = CpuClosure(job, Run("cpu")), len(job.terminals)
    limit = DistanceLimit(Spanner(1.5))
    with on_device("copying the closure from the host"):
        matrix = device.upload(closure.distances())
    on_gpu = _gpu_seconds(lambda: greedy.greedy_pairs(matrix, count, limit, lambda *_: None))
    return on_gpu / count, _seconds(lambda: closure.greedy(count, limit)) / (count * count / 2)


@on_device("allocating a block of rows")
def _matrix(rows: int, columns: int) -> Any:
    import cupy

    return cupy.empty((rows, columns), dtype=np.float64)


def _grid(side: int) -> TerminalGraph:
    cell = np.arange(side * side, dtype=np.int32).reshape(side, side)
    tail, head = np.append(cell[:-1], cell[:, :-1]), np.append(cell[1:], cell[:, 1:])
    return TerminalGraph(_weighted(cell.size, tail, head), cell.ravel())


def _weighted(size: int, tail: np.ndarray, head: np.ndarray) -> CsrGraph:
    return build_csr(size, tail, head, np.random.default_rng(1).integers(1, 11, len(tail)))
