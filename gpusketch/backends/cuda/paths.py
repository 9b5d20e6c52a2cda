"""The host's side of paths.cu: where the CPU would sweep and walk back, the device does."""

from typing import Any

import numpy as np

from gpusketch.backends.cpu.closure.paths import PathFinder, PathParams
from gpusketch.backends.cuda import device
from gpusketch.backends.cuda.device import on_device
from gpusketch.backends.cuda.layout import Layout
from gpusketch.backends.cuda.rows import DeviceRows
from gpusketch.backends.cuda.sweeps import Batch
from gpusketch.backends.cuda.timings import SweepCounts, Timings
from gpusketch.backends.cuda.watchdog import Watchdog
from gpusketch.backends.protocol import PairList
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import ranges


class WalkParams:
    max_pairs = 2**18  # in one launch, which must end before a display's watchdog steps in


class DevicePathFinder(PathFinder):
    """Sweeps on the device, if by the timings that beats both the CPU's sweeps and its searches.

    The closure's `layout` serves again if it is flat, and else stands in for the paths' own
    hierarchy in the estimates.
    """

    def __init__(self, given: TerminalGraph, run: Run, timings: Timings, layout: Layout) -> None:
        super().__init__(given, run, layout.flat)
        self._timings, self._watchdog = timings, Watchdog("paths", run)
        self._counts = SweepCounts.of(layout.upward)

    def _sweeping(self, sources: int) -> float:
        return PathParams.sweep_per_source * sources * min(1.0, self._share_of_cpu_time(sources))

    def _share_of_cpu_time(self, sources: int) -> float:
        timings, counts = self._timings, self._counts
        on_gpu = counts.arcs * timings.load_per_arc + timings.gpu_sweeps(counts, sources)
        return on_gpu / timings.cpu_sweeps(counts, sources)

    def _trace(self, pairs: PairList, on_path: np.ndarray) -> PairList:
        import cupy

        if self._share_of_cpu_time(len(np.unique(pairs.first))) >= 1:
            return super()._trace(pairs, on_path)
        graph, terminals, _ = self._given.for_search
        by_source = pairs.select(np.argsort(pairs.first, kind="stable"))
        firsts, starts, group = np.unique(by_source.first, return_index=True, return_inverse=True)
        starts, stuck = np.append(starts, len(group)), np.ones(len(group), np.bool_)
        rows = DeviceRows(self._upward, self._timings, self._watchdog)
        slack = self._slack
        with self._watchdog.watching(self._timings.cpu_sweeps(rows.counts, len(firsts))):
            with on_device("loading the graph"):
                arcs = graph.first_in, graph.arc_head, graph.arc_length, graph.arc_edge
                arrays = [rows.sweeps.terminal_row, *map(device.upload, arcs)]
                marks = cupy.zeros(graph.edge_count, dtype=np.int32)
            for batch in rows.batches(terminals[firsts]):
                own = np.arange(starts[batch.start], starts[batch.stop])
                for part in (own[slice(*ends)] for ends in ranges(len(own), WalkParams.max_pairs)):
                    ends = terminals[by_source.first[part]], terminals[by_source.second[part]]
                    walks = *ends, group[part] - batch.start
                    stuck[part] = _walk_back(batch, arrays, walks, slack, marks)
                self._watchdog.report(batch.stop, len(firsts))
            with on_device("copying paths to the host"):
                on_path |= marks.get() > 0
        # Among arcs of length zero, a path depends on those that its source had before.
        left = pairs.select(np.isin(pairs.first, by_source.first[stuck]))
        return super()._trace(left, on_path) if len(left.first) else left


@on_device("walking back along paths")
def _walk_back(
    batch: Batch, graph: list[Any], walks: tuple[np.ndarray, ...], slack: float, marks: Any
) -> np.ndarray:
    """Mark the paths of `walks`, given as sources, targets and lanes. Return which got stuck."""
    import cupy

    size, columns = len(walks[0]), [device.upload(column.astype(np.int32)) for column in walks]
    stuck = cupy.empty(size, dtype=np.bool_)
    device.launch_over("walk_back", size, *batch.lanes, *graph, *columns, size, slack, marks, stuck)
    return stuck.get()
