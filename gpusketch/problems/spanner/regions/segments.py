"""Cut witness paths into the segments that lie in one region each, and join them again.

A segment is a pair of its own, whose limit is its length plus its share of the path's slack.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.dijkstra import other_end
from gpusketch.kernels.path_records import slices_of
from gpusketch.problems.spanner.regions.partition import Partition
from gpusketch.problems.spanner.search.witness import (
    Commodity,
    WitnessPairs,
    WitnessPaths,
    add_pair,
    commodity_of,
    with_blank_paths,
)
from gpusketch.runtime.compiling import kernel
from gpusketch.runtime.threads import parallel_map, ranges

_RECORDS_AT_ONCE = 50_000  # for one thread


class Segments(NamedTuple):
    """The segments of all paths, path by path, and in order along each."""

    pairs: WitnessPairs
    region: np.ndarray
    start: np.ndarray  # among the records
    size: np.ndarray
    per_path: np.ndarray  # the number of each path's segments


def cut(witness: WitnessPaths, of_edge: np.ndarray) -> Segments:
    """`of_edge` is each edge's region, or -1 between two."""
    paths, routed = witness.paths, int(witness.routed[0])

    def work(task: tuple[int, int], _: None) -> list[np.ndarray]:
        room = np.sum(paths.stop[slice(*task)] - paths.start[slice(*task)])
        source, target, level, start, size = np.empty((5, room), np.int32)
        pairs = WitnessPairs(source, target, level, np.empty(room))
        per_path = np.empty(task[1] - task[0], np.int64)
        out = Segments(pairs, np.empty(room, np.int16), start, size, per_path)
        total = _cut_paths(witness, task[0], of_edge, out)
        return [*(column[:total].copy() for column in (*pairs, *out[1:4])), per_path]

    step = 1 + _RECORDS_AT_ONCE * routed // (1 + int(paths.used[0]))
    found = parallel_map(work, ranges(routed, step) or [(0, 0)], lambda: None)
    columns = [np.concatenate(parts) for parts in zip(*found, strict=True)]
    return Segments(WitnessPairs(*columns[:4]), *columns[4:])


@kernel
def _cut_paths(witness: WitnessPaths, first_path: int, of_edge: np.ndarray, out: Segments) -> int:
    """Return the number of segments."""
    graph, paths, limit, segment = witness.kept.graph, witness.paths, out.pairs.limit, -1
    for path in range(first_path, first_path + len(out.per_path)):
        vertex, slack, free = witness.pairs.source[path], witness.pairs.limit[path], 0.0
        first = segment + 1
        for record in range(paths.start[path], paths.stop[path]):
            edge = paths.edge[record]
            if record == paths.start[path] or of_edge[edge] != out.region[segment]:
                segment += 1
                out.region[segment] = of_edge[edge]
                out.start[segment], out.size[segment] = record, 0
                out.pairs.source[segment], limit[segment] = vertex, 0.0
                out.pairs.level_index[segment] = witness.pairs.level_index[path]
            out.pairs.target[segment] = vertex = other_end(graph, edge, vertex)
            out.size[segment] += 1
            limit[segment] += graph.length[edge]
            slack -= graph.length[edge]
            free += graph.length[edge] if of_edge[edge] >= 0 else 0.0
        out.per_path[path - first_path] = segment + 1 - first
        for own in range(first, segment + 1):
            if slack > 0 and free > 0:
                limit[own] += slack * (limit[own] / free)
    return segment + 1


def add_segments(
    witness: WitnessPaths,
    segments: Segments,
    records: np.ndarray,
    regions: Partition,
    members: np.ndarray,
) -> np.ndarray:
    """Give a region's `witness` its segments. Return which of its pairs stands for each."""
    last = np.full(witness.kept.graph.vertex_count, -1, np.int32)
    links, local = np.empty((3, len(members)), np.int32), (regions.local_vertex, regions.local_edge)
    _add_segments(witness, segments, records, *local, members, last, links)
    return links[0]


@kernel
def _add_segments(
    witness: WitnessPaths,
    segments: Segments,
    records: np.ndarray,
    local_vertex: np.ndarray,
    local_edge: np.ndarray,
    members: np.ndarray,
    last: np.ndarray,
    links: np.ndarray,
) -> None:
    """Of segments with the same ends and level, the one with the least limit stands for all.

    The pairs from one source are chained, from its `last` one.
    """
    pairs, paths, count = segments.pairs, witness.paths, 0
    stands_for, chosen, earlier = links[0], links[1], links[2]
    for index in range(len(members)):
        own = commodity_of(pairs, members[index])
        pair = last[local_vertex[own.source]]
        while pair >= 0:
            other = commodity_of(pairs, chosen[pair])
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
    for segment in chosen[:count]:
        own, start = commodity_of(pairs, segment), paths.used[0]
        # A segment that comes back to where it began is a detour, and needs no edge.
        size = segments.size[segment] * (own.source != own.target)
        for step in range(size):
            paths.edge[start + step] = local_edge[records[segments.start[segment] + step]]
        paths.used[0] += size
        source, target = local_vertex[own.source], local_vertex[own.target]
        add_pair(
            witness, Commodity(source, target, own.level_index, own.limit), start, start + size
        )


def joined(
    witness: WitnessPaths,
    per_path: np.ndarray,
    edges: np.ndarray,
    start: np.ndarray,
    size: np.ndarray,
) -> WitnessPaths:
    """Replace the paths by ones whose segments are the slices of `edges` at `start`."""
    ends = np.append(0, size.cumsum())[np.append(0, per_path.cumsum())]
    witness = with_blank_paths(witness, np.diff(ends))
    witness.paths.edge[: ends[-1]] = slices_of(edges, start, size)
    return witness
