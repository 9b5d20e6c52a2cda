"""Local search in many regions at once (POPMUSIC, Taillard and Voss 2002).

The graph is cut into regions, and each witness path into the pieces that lie in one. So regions do
not depend on each other, and the result is the same however many threads or workers take them.
Edges between regions stay as they are, until the next cut falls elsewhere.
"""

from collections.abc import Callable
from itertools import cycle
from typing import NamedTuple

import numpy as np

from gpusketch.backends.sharing import shared_map
from gpusketch.kernels.path_records import slices_of
from gpusketch.model.costs import Costs
from gpusketch.model.csr import CsrGraph, build_csr
from gpusketch.problems.spanner.moves import CURSOR, SWEEP, new_move_state, search_for
from gpusketch.problems.spanner.partition import Groups, Partition, partition
from gpusketch.problems.spanner.pieces import Pieces, cut, joined
from gpusketch.problems.spanner.routing import Router, new_router
from gpusketch.problems.spanner.witness import (
    Demand,
    WitnessPaths,
    add_pair,
    demand_of,
    new_witness_paths,
    set_levels,
    with_more_pairs,
)
from gpusketch.runtime.compiling import kernel
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import in_background


class RegionParams:
    """Small regions make moves cheap where paths are long; large ones let paths move further."""

    sizes = (1400, 900)  # in kept edges, taken in turn
    most = 2**14
    max_cut = 0.1  # the graph is searched whole if this share of the kept edges is between regions


class _Step(NamedTuple):
    """All that a region's search reads."""

    edges: tuple[np.ndarray, np.ndarray, np.ndarray]  # tail, head and length
    directed: bool
    costs: Costs
    pinned: np.ndarray
    landmarks: np.ndarray
    rate: np.ndarray
    turn: np.ndarray
    records: np.ndarray
    pieces: Pieces
    members: Groups  # the pieces of each region
    regions: Partition
    temperature: float
    run: Run


class _Found(NamedTuple):
    region: int
    edges: np.ndarray
    start: np.ndarray  # by piece, among `edges`
    size: np.ndarray
    edge_level: np.ndarray  # of the region's edges
    tried: np.ndarray


class RegionalSearch:
    """Remembers which edges have been tried, so that all get their turn across cuts.

    `graph` is read on another thread, so it must not be a witness's copy, whose arcs move.
    """

    def __init__(self, graph: CsrGraph, pinned: np.ndarray, router: Router, run: Run) -> None:
        self._graph, self._pinned, self._router, self._run = graph, pinned, router, run
        self._rng = np.random.default_rng(run.seed)
        self._sizes = cycle(RegionParams.sizes)
        self._next: Callable[[], Partition | None] | None = None
        self._turn = np.zeros(graph.edge_count, np.uint16)  # times tried; the lowest go first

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
        pieces = cut(witness, regions.of_edge)
        members = Groups.by(pieces.region, regions.region_count)
        records = witness.paths.edge[: witness.paths.used[0]]
        step = _Step(
            (graph.tail, graph.head, graph.length),
            graph.directed,
            witness.costs,
            self._pinned,
            router.landmarks,
            router.rate,
            self._turn,
            records,
            pieces,
            members,
            regions,
            temperature,
            Run(time_limit=None if run.time_limit is None else run.seconds_left),
        )
        share = share[1:]
        seeds = self._rng.integers(2**31, size=len(share))
        budgets = work * share // max(share.sum(), 1)
        tasks = [(x, budgets[x], seeds[x]) for x in np.argsort(-share, kind="stable") if budgets[x]]
        pool, start, size = [records], pieces.start.astype(np.int64), pieces.size.copy()
        end, tried = len(records), []
        for found in shared_map(_search, step, tasks, run):
            own = members.of(found.region)
            start[own], size[own] = end + found.start, found.size
            pool.append(found.edges)
            tried.append(found.tried)
            set_levels(witness.kept, regions.edges.of(found.region), found.edge_level)
            end += len(found.edges)
        # The next cut is made while the caller checks this step.
        self._next = in_background(self._planned(is_kept))
        for edges in tried:
            self._turn[edges] += 1
        return joined(witness, pieces.per_path, np.concatenate(pool), start, size)

    def _planned(self, is_kept: np.ndarray) -> Callable[[], Partition | None]:
        # An even number, since a few regions are likely to be shared by an even number of threads.
        count = 2 * round(np.count_nonzero(is_kept) / next(self._sizes) / 2)
        count, seed = min(count, RegionParams.most), int(self._rng.integers(2**31))
        return lambda: partition(self._graph, is_kept, count, seed) if count else None


def _search(step: _Step, task: tuple[int, int, int]) -> _Found:
    region, work, seed = map(int, task)
    witness, router, stands_for = _extract(step, region)
    edges = step.regions.edges.of(region)
    shuffled = np.random.default_rng(seed).permutation(len(edges))
    state = new_move_state(shuffled[step.turn[edges[shuffled]].argsort(kind="stable")], seed)
    records = search_for(work, witness, router, state, step.temperature, step.run).paths
    sizes, tried = records.stop - records.start, state.tried >= 0
    tried[state.order[: None if state.counters[SWEEP] else state.counters[CURSOR]]] = True
    found, start = edges[slices_of(records.edge, records.start, sizes)], sizes.cumsum() - sizes
    levels = witness.kept.edge_level
    return _Found(region, found, start[stands_for], sizes[stands_for], levels, edges[tried])


def _extract(step: _Step, region: int) -> tuple[WitnessPaths, Router, np.ndarray]:
    """Return the region as a job of its own, and which of its pairs stands for each piece."""
    vertices, edges, members = (groups.of(region) for groups in (*step.regions[2:4], step.members))
    tail, head, length = (column[edges] for column in step.edges)
    local = step.regions.local_vertex
    graph = build_csr(len(vertices), local[tail], local[head], length, step.directed)
    pinned = step.pinned[edges] if len(step.pinned) else step.pinned
    records = int(step.pieces.size[members].sum())
    witness = new_witness_paths(graph, step.costs.of_edges(edges), pinned, records)
    witness, last = with_more_pairs(witness, len(members)), np.full(len(vertices), -1, np.int32)
    links = np.empty((3, len(members)), np.int32)
    _add_pieces(
        witness, step.pieces, step.records, local, step.regions.local_edge, members, last, links
    )
    landmarks = step.landmarks.take(vertices, axis=0) if len(step.landmarks) else step.landmarks
    return witness, new_router(graph, landmarks, step.rate), links[0]


@kernel
def _add_pieces(
    witness: WitnessPaths,
    pieces: Pieces,
    records: np.ndarray,
    local_vertex: np.ndarray,
    local_edge: np.ndarray,
    members: np.ndarray,
    last: np.ndarray,
    links: np.ndarray,
) -> None:
    """Of pieces with the same ends and level, the one with the least limit stands for all.

    The pairs from one source are chained, from its `last` one.
    """
    pairs, paths, stands_for, chosen, earlier = (
        pieces.pairs,
        witness.paths,
        links[0],
        links[1],
        links[2],
    )
    count = 0
    for index in range(len(members)):
        own = demand_of(pairs, members[index])
        pair = last[local_vertex[own.source]]
        while pair >= 0:
            other = demand_of(pairs, chosen[pair])
            if other.target == own.target and other.level_index == own.level_index:
                break
            pair = earlier[pair]
        if pair < 0:
            pair, count = count, count + 1
            chosen[pair], earlier[pair] = members[index], last[local_vertex[own.source]]
            last[local_vertex[own.source]] = pair
        elif own.limit < pairs.limit[chosen[pair]]:
            chosen[pair] = members[index]
        stands_for[index] = pair
    for piece in chosen[:count]:
        own, start = demand_of(pairs, piece), paths.used[0]
        # A piece that comes back to where it began is a detour, and needs no edge.
        size = pieces.size[piece] * (own.source != own.target)
        for step in range(size):
            paths.edge[start + step] = local_edge[records[pieces.start[piece] + step]]
        paths.used[0] += size
        source, target = local_vertex[own.source], local_vertex[own.target]
        add_pair(witness, Demand(source, target, own.level_index, own.limit), start, start + size)
