"""Local search in many regions at once (POPMUSIC, Taillard and Voss 2002).

The graph is cut into regions, and each witness path into the segments that lie in one. So regions
do not depend on each other, and the result is the same however many threads or workers take them.
Edges between regions stay as they are, until the next cut falls elsewhere.
"""

from collections.abc import Callable
from itertools import cycle

import numpy as np

from gpusketch.backends.sharing import shared_map
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.problems.spanner.regions.partition import Groups, Partition, partition
from gpusketch.problems.spanner.regions.region_search import Found, Step, Whole, search_region
from gpusketch.problems.spanner.regions.segments import cut, joined
from gpusketch.problems.spanner.search.routing import Router
from gpusketch.problems.spanner.search.witness import KeptEdges, WitnessPaths, set_level
from gpusketch.runtime.compiling import kernel
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import in_background


class RegionParams:
    """Small regions make moves cheap where paths are long; large ones let paths move further."""

    sizes = (1400, 900)  # in kept edges, taken in turn
    most = 2**14
    max_cut = 0.1  # the graph is searched whole if this share of the kept edges is between regions


class RegionalSearch:
    """Remembers which edges have been tried, so that all get their turn across cuts.

    `graph` is read on another thread, so it must not be a witness's copy, whose arcs move.
    """

    def __init__(self, graph: CsrGraph, pinned: np.ndarray, router: Router, run: Run) -> None:
        self._graph, self._pinned, self._router, self._run = graph, pinned, router, run
        self._rng = np.random.default_rng(run.seed)
        self._sizes = cycle(RegionParams.sizes)
        self._next: Callable[[], Partition | None] | None = None
        self._turn = np.zeros(graph.edge_count, np.uint16)

    def step(self, witness: WitnessPaths, work: int, temperature: float) -> WitnessPaths | None:
        """Share `work` among regions, and return the paths that they end with.

        Return None where the sketch is small, or where too many of its edges run between regions,
        as in a small world.
        """
        graph, router, run = self._graph, self._router, self._run
        is_kept = witness.kept.edge_level > 0
        regions, self._next = (self._next or self._planned(is_kept))(), None
        if regions is None:
            return None
        share = np.bincount(regions.of_edge[is_kept] + 1, minlength=regions.region_count + 1)
        if share[0] > RegionParams.max_cut * share.sum():
            return None
        segments = cut(witness, regions.of_edge)
        members = Groups.by(segments.region, regions.region_count)
        records = witness.paths.edge[: witness.paths.used[0]]
        edges = graph.tail, graph.head, graph.length
        whole = Whole(*edges, witness.costs, self._pinned, self._turn, router.landmarks)
        clock = Run(time_limit=None if run.time_limit is None else run.seconds_left)
        paths = records, segments, members
        step = Step(whole, graph.directed, router.rate, *paths, regions, temperature, clock)
        share = share[1:]
        seeds = self._rng.integers(2**31, size=len(share))
        budgets = work * share // max(share.sum(), 1)
        tasks = [(x, budgets[x], seeds[x]) for x in np.argsort(-share, kind="stable") if budgets[x]]
        pool, start, size = [records], segments.start.astype(np.int64), segments.size.copy()
        end = len(records)
        for found in shared_map(search_region, step, tasks, run):
            own = regions.edges.of(found.region), members.of(found.region)
            _take(found, *own, end, witness.kept, self._turn, start, size)
            pool.append(found.records)
            end += len(found.records)
        # The next cut is made while the caller checks this step.
        self._next = in_background(self._planned(is_kept))
        return joined(witness, segments.per_path, np.concatenate(pool), start, size)

    def _planned(self, is_kept: np.ndarray) -> Callable[[], Partition | None]:
        # An even number, since a few regions are likely to be shared by an even number of threads.
        count = 2 * round(np.count_nonzero(is_kept) / next(self._sizes) / 2)
        count, seed = min(count, RegionParams.most), int(self._rng.integers(2**31))
        return lambda: partition(self._graph, is_kept, count, seed) if count else None


@kernel
def _take(
    found: Found,
    edges: np.ndarray,
    members: np.ndarray,
    offset: int,
    kept: KeptEdges,
    turn: np.ndarray,
    start: np.ndarray,
    size: np.ndarray,
) -> None:
    """Bring a region's `edges` and segments up to date. Its records will follow `offset` others."""
    for index in range(len(edges)):
        set_level(kept, edges[index], found.edge_level[index])
        turn[edges[index]] += found.tried[index]
    for index in range(len(members)):
        start[members[index]], size[members[index]] = offset + found.start[index], found.size[index]
