"""The distances of listed pairs, by RPHAST sweeps over what lies above a batch of their ends."""

import numpy as np

from gpusketch.kernels.hierarchy.partial_sweep import (
    PartialSweep,
    clear_rows,
    new_partial_sweep,
    sweep_marked,
    unmark,
)
from gpusketch.kernels.hierarchy.sweep import UpwardGraph
from gpusketch.model.graph.csr import group_by
from gpusketch.runtime.compiling import inner, kernel, span
from gpusketch.runtime.tolerance import CHECK_SLACK


class PairsBySource:
    """Pairs of positions, grouped once for any number of graphs.

    A distance over the pair's limit is not needed exactly, and may be given as any larger number.
    """

    def __init__(
        self, first: np.ndarray, second: np.ndarray, limits: np.ndarray | None = None
    ) -> None:
        self.order, starts = group_by(first, int(first.max(initial=0)) + 1)
        self.sources = np.flatnonzero(sizes := np.diff(starts)).astype(np.int32)
        self.starts, self.sizes = starts[self.sources], sizes[self.sources]
        self.second, self.radius = second[self.order], np.full(len(self.sources), np.inf)
        if limits is not None:
            self.radius = np.maximum.reduceat(limits[self.order], self.starts) * CHECK_SLACK


def sweep_to(
    upward: UpwardGraph,
    sources: np.ndarray,
    radius: np.ndarray,
    targets: np.ndarray,
    starts: np.ndarray,
) -> np.ndarray:
    """Return the distances, exact up to each source's `radius`, with NaN where a sweep gave up.

    Each source's targets are together, from its entry of `starts` on.
    """
    own, found = new_partial_sweep(upward), np.empty(len(targets))
    ends, height = upward.terminals, np.full(len(own.rows), np.inf)
    _sweep_to(own, ends[sources], radius, ends[targets], starts, height, found)
    return found


@kernel
def _sweep_to(
    own: PartialSweep,
    sources: np.ndarray,
    radius: np.ndarray,
    targets: np.ndarray,
    starts: np.ndarray,
    height: np.ndarray,
    found: np.ndarray,
) -> None:
    width = own.rows.shape[1]
    for first in range(0, len(sources), width):
        last, farthest = min(first + width, len(sources)), 0.0
        for source in range(first, last):
            height[sources[source]], farthest = 0.0, max(farthest, radius[source])
        for pair in span(starts[first], starts[last]):
            height[targets[pair]] = 0.0
        count = _mark_within(own, height, farthest)
        crossed = sweep_marked(own, count, sources[first:last])
        for source in range(first, last):
            for pair in span(starts[source], starts[source + 1]):
                value = own.rows[targets[pair], source - first]
                found[pair] = (np.inf if value == own.unreached else value) if crossed else np.nan
        clear_rows(own, count)
        unmark(own, count)


@inner
def _mark_within(own: PartialSweep, height: np.ndarray, radius: float) -> int:
    """Mark the core, and what lies at most `radius` above a vertex whose `height` is 0.

    Near pairs then keep out of the dense top of a large hierarchy. `height` is left infinite.
    `mark_above` would need a distance for each vertex, and a batch of pairs has no one centre.
    """
    upward, count = own.upward, 0
    for vertex in range(len(height) - 1, -1, -1):
        here, height[vertex] = height[vertex], np.inf
        if vertex >= upward.core_size:
            if here == np.inf or here > radius:
                continue
            for arc in span(upward.first_arc[vertex], upward.first_arc[vertex + 1]):
                head = np.uint32(upward.arc_head[arc])
                step = min(upward.arc_length[arc], upward.arc_back[arc])
                height[head] = min(height[head], here + step)
        own.marks.inside[vertex], own.marks.marked[count] = True, vertex
        count += 1
    return count
