"""Local search in many regions at once (POPMUSIC, Taillard and Voss 2002).

The graph is cut into regions, and each witness path into the pieces that lie in one. A piece is a
pair of its own, whose limit is its length plus its share of the path's slack. So regions do not
depend on each other, and the result is the same however many threads or workers take them. Edges
between regions stay as they are, until the next cut falls elsewhere.
"""

import threading
from typing import NamedTuple

import numpy as np

from gpusketch.backends.sharing import shared_map
from gpusketch.kernels.dijkstra import other_end
from gpusketch.kernels.path_records import slices_of
from gpusketch.model.costs import Costs
from gpusketch.model.csr import CsrGraph, build_csr, pair_key
from gpusketch.problems.spanner.moves import CURSOR, SWEEP, new_move_state, search_for
from gpusketch.problems.spanner.routing import Router, new_router
from gpusketch.problems.spanner.witness import (
    WitnessPairs,
    WitnessPaths,
    new_witness_paths,
    with_paths,
)
from gpusketch.runtime.compiling import kernel
from gpusketch.runtime.run import Run

# Threads that run short NumPy calls side by side spend longer waking each other than working.
_SETTING_UP = threading.Lock()


class RegionParams:
    """Small regions make moves cheap where paths are long; large ones let paths move further."""

    sizes = (1200, 500)  # in kept edges, taken in turn
    fewest, most = 4, 2**14  # with fewer regions, the graph is searched whole
    max_cut = 0.1  # likewise if this share of the kept edges runs between regions


class _Groups(NamedTuple):
    """Ids by region. Those in none come first."""

    ids: np.ndarray
    starts: np.ndarray

    @classmethod
    def by(cls, region: np.ndarray, count: int) -> "_Groups":
        sizes = np.bincount(region + 1, minlength=count + 1)
        return cls(np.argsort(region, kind="stable").astype(np.int32), sizes.cumsum())

    def of(self, region: int) -> np.ndarray:
        return self.ids[self.starts[region] : self.starts[region + 1]]


class _Pieces(NamedTuple):
    pairs: WitnessPairs
    region: np.ndarray
    start: np.ndarray  # among the records
    size: np.ndarray
    first: np.ndarray  # by path, and one more: its first piece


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
    pieces: _Pieces
    groups: tuple[_Groups, _Groups, _Groups]  # of vertices, edges and pieces
    temperature: float
    run: Run


class _Found(NamedTuple):
    region: int
    edges: np.ndarray
    start: np.ndarray  # by piece, among `edges`
    size: np.ndarray
    tried: np.ndarray


class RegionalSearch:
    """Remembers which edges have been tried, so that all get their turn across cuts."""

    def __init__(self, graph: CsrGraph, pinned: np.ndarray, router: Router, run: Run) -> None:
        self._graph, self._pinned, self._router, self._run = graph, pinned, router, run
        self._rng = np.random.default_rng(run.seed)
        self._turn = self._rng.random(graph.edge_count, np.float32)  # the lowest goes first

    def step(
        self, witness: WitnessPaths, count: int, work: int, temperature: float
    ) -> WitnessPaths | None:
        """Share `work` among `count` regions, and return the paths that they end with.

        Return None where too many kept edges run between regions, as in a small world.
        """
        graph, router, run = self._graph, self._router, self._run
        kept = np.flatnonzero(witness.kept.edge_level)
        of_vertex, of_edge = _partition(graph, graph.tail[self._rng.choice(kept, count)])
        if np.mean(of_edge[kept] < 0) > RegionParams.max_cut:
            return None
        pieces = _cut(witness, of_edge)
        groups = [_Groups.by(region, count) for region in (of_vertex, of_edge, pieces.region)]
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
            (groups[0], groups[1], groups[2]),
            temperature,
            Run(time_limit=None if run.time_limit is None else run.seconds_left),
        )
        share = np.bincount(of_edge[kept] + 1, minlength=count + 1)[1:]
        seeds, budgets = self._rng.integers(2**31, size=count), work * share // max(share.sum(), 1)
        tasks = [(x, budgets[x], seeds[x]) for x in np.argsort(-share) if budgets[x]]
        pool, start, size = [records], pieces.start.astype(np.int64), pieces.size.copy()
        end, tried = len(records), []
        for found in shared_map(_search, step, tasks, run):
            members = groups[2].of(found.region)
            start[members], size[members] = end + found.start, found.size
            pool.append(found.edges)
            tried.append(found.tried)
            end += len(found.edges)
        for edges in tried:
            self._turn[edges] += 1
        sizes = np.diff(np.append(0, size.cumsum())[pieces.first])
        return with_paths(
            witness, self._pinned, slices_of(np.concatenate(pool), start, size), sizes
        )


def _search(step: _Step, task: tuple[int, int, int]) -> _Found:
    region, work, seed = map(int, task)
    with _SETTING_UP:
        witness, router, stands_for = _extract(step, region)
        edges = step.groups[1].of(region)
        state = new_move_state(step.turn[edges].argsort(), seed)
    records = search_for(work, witness, router, state, step.temperature, step.run).paths
    with _SETTING_UP:
        sizes, tried = records.stop - records.start, state.tried >= 0
        tried[state.order[: None if state.counters[SWEEP] else state.counters[CURSOR]]] = True
        found, start = edges[slices_of(records.edge, records.start, sizes)], sizes.cumsum() - sizes
        return _Found(region, found, start[stands_for], sizes[stands_for], edges[tried])


def _extract(step: _Step, region: int) -> tuple[WitnessPaths, Router, np.ndarray]:
    """Return the region as a job of its own, and which of its pairs stands for each piece."""
    vertices, edges, members = (groups.of(region) for groups in step.groups)
    local_vertex, local_edge = (np.empty(len(groups.ids), np.int32) for groups in step.groups[:2])
    local_vertex[vertices], local_edge[edges] = np.arange(len(vertices)), np.arange(len(edges))
    tail, head, length = (column[edges] for column in step.edges)
    graph = build_csr(len(vertices), local_vertex[tail], local_vertex[head], length, step.directed)
    chosen, stands_for = _tightest(WitnessPairs(*(x[members] for x in step.pieces.pairs)))
    source, target, level, limit = (column[members[chosen]] for column in step.pieces.pairs)
    # A piece that comes back to where it began is a detour, and needs no edge.
    start, sizes = step.pieces.start[members[chosen]], step.pieces.size[members[chosen]]
    sizes[source == target] = 0
    pinned = step.pinned[edges] if len(step.pinned) else step.pinned
    witness = new_witness_paths(graph, step.costs.of_edges(edges), pinned)
    pairs = WitnessPairs(local_vertex[source], local_vertex[target], level, limit)
    paths = local_edge[slices_of(step.records, start, sizes)]
    witness = with_paths(witness._replace(pairs=pairs), pinned, paths, sizes)
    landmarks = step.landmarks[vertices] if len(step.landmarks) else step.landmarks
    return witness, new_router(graph, landmarks, step.rate), stands_for


def _tightest(pairs: WitnessPairs) -> tuple[np.ndarray, np.ndarray]:
    """Of pieces with the same ends and level, the one with the least limit can stand for all."""
    ends = pair_key(pairs.source, pairs.target)
    order = np.lexsort((pairs.limit, pairs.level_index, ends))
    is_first = (np.diff(ends[order], prepend=-1) > 0) | (
        np.diff(pairs.level_index[order], prepend=0) > 0
    )
    stands_for = np.empty(len(order), np.int64)
    stands_for[order] = is_first.cumsum() - 1
    return order[is_first], stands_for


def _partition(graph: CsrGraph, seeds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each vertex's region, that of the seed fewest edges away, and each edge's or -1."""
    region = np.full(graph.vertex_count, -1, np.int16)
    _grow(graph, seeds, region, np.empty(graph.vertex_count, np.int32))
    of_tail = region[graph.tail]
    return region, np.where(of_tail == region[graph.head], of_tail, np.int16(-1))


@kernel
def _grow(graph: CsrGraph, seeds: np.ndarray, region: np.ndarray, queue: np.ndarray) -> None:
    front = back = 0
    for number in range(len(seeds)):
        if region[seeds[number]] < 0:
            region[seeds[number]], queue[back] = number, seeds[number]
            back += 1
    while front < back:
        vertex = queue[front]
        front += 1
        for inwards in range(1 + graph.directed):
            first_arc = graph.first_in if inwards else graph.first_arc
            for arc in range(first_arc[vertex], first_arc[vertex + 1]):
                if region[graph.arc_head[arc]] < 0:
                    region[graph.arc_head[arc]], queue[back] = region[vertex], graph.arc_head[arc]
                    back += 1


def _cut(witness: WitnessPaths, of_edge: np.ndarray) -> _Pieces:
    room = witness.paths.used[0]
    source, target, level, start, size = np.empty((5, room), np.int32)
    pairs, first = (
        WitnessPairs(source, target, level, np.empty(room)),
        np.zeros(witness.routed[0] + 1, np.int64),
    )
    pieces = _Pieces(pairs, np.empty(room, np.int16), start, size, first)
    _cut_paths(witness, of_edge, pieces)
    pairs = WitnessPairs(*(column[: first[-1]] for column in pairs))
    region, start, size = (column[: first[-1]] for column in pieces[1:4])
    return _Pieces(pairs, region, start, size, first)


@kernel
def _cut_paths(witness: WitnessPaths, of_edge: np.ndarray, out: _Pieces) -> None:
    graph, paths, limit, piece = witness.kept.graph, witness.paths, out.pairs.limit, -1
    for path in range(len(out.first) - 1):
        vertex, slack, free = witness.pairs.source[path], witness.pairs.limit[path], 0.0
        for record in range(paths.start[path], paths.stop[path]):
            edge = paths.edge[record]
            if record == paths.start[path] or of_edge[edge] != out.region[piece]:
                piece += 1
                out.region[piece], out.start[piece], out.size[piece] = of_edge[edge], record, 0
                out.pairs.source[piece], limit[piece] = vertex, 0.0
                out.pairs.level_index[piece] = witness.pairs.level_index[path]
            out.pairs.target[piece] = vertex = other_end(graph, edge, vertex)
            out.size[piece] += 1
            limit[piece] += graph.length[edge]
            slack -= graph.length[edge]
            free += graph.length[edge] if of_edge[edge] >= 0 else 0.0
        out.first[path + 1] = piece + 1
        for own in range(out.first[path], piece + 1):
            if slack > 0 and free > 0:
                limit[own] += slack * (limit[own] / free)
