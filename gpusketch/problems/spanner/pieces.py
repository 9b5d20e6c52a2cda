"""Cut witness paths into the pieces that lie in one region each, and join them again.

A piece is a pair of its own, whose limit is its length plus its share of the path's slack.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.dijkstra import other_end
from gpusketch.problems.spanner.witness import WitnessPairs, WitnessPaths, with_blank_paths
from gpusketch.runtime.compiling import kernel
from gpusketch.runtime.threads import parallel_map, ranges

_RECORDS_AT_ONCE = 50_000  # for one thread


class Pieces(NamedTuple):
    """In the order of the paths, and along each."""

    pairs: WitnessPairs
    region: np.ndarray
    start: np.ndarray  # among the records
    size: np.ndarray
    per_path: np.ndarray  # the number of each path's pieces


def cut(witness: WitnessPaths, of_edge: np.ndarray) -> Pieces:
    """`of_edge` is each edge's region, or -1 between two."""
    paths, routed = witness.paths, int(witness.routed[0])

    def work(piece: tuple[int, int], _: None) -> list[np.ndarray]:
        room = np.sum(paths.stop[slice(*piece)] - paths.start[slice(*piece)])
        source, target, level, start, size = np.empty((5, room), np.int32)
        pairs = WitnessPairs(source, target, level, np.empty(room))
        per_path = np.empty(piece[1] - piece[0], np.int64)
        out = Pieces(pairs, np.empty(room, np.int16), start, size, per_path)
        total = _cut_paths(witness, piece[0], of_edge, out)
        return [*(column[:total].copy() for column in (*pairs, *out[1:4])), per_path]

    step = 1 + _RECORDS_AT_ONCE * routed // (1 + int(paths.used[0]))
    found = parallel_map(work, ranges(routed, step) or [(0, 0)], lambda: None)
    columns = [np.concatenate(parts) for parts in zip(*found, strict=True)]
    return Pieces(WitnessPairs(*columns[:4]), *columns[4:])


@kernel
def _cut_paths(witness: WitnessPaths, first_path: int, of_edge: np.ndarray, out: Pieces) -> int:
    """Return the number of pieces."""
    graph, paths, limit, piece = witness.kept.graph, witness.paths, out.pairs.limit, -1
    for path in range(first_path, first_path + len(out.per_path)):
        vertex, slack, free = witness.pairs.source[path], witness.pairs.limit[path], 0.0
        first = piece + 1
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
        out.per_path[path - first_path] = piece + 1 - first
        for own in range(first, piece + 1):
            if slack > 0 and free > 0:
                limit[own] += slack * (limit[own] / free)
    return piece + 1


def joined(
    witness: WitnessPaths,
    per_path: np.ndarray,
    edges: np.ndarray,
    start: np.ndarray,
    size: np.ndarray,
) -> WitnessPaths:
    """Replace the paths by ones whose pieces are the slices of `edges` at `start`."""
    ends = np.append(0, size.cumsum())[np.append(0, per_path.cumsum())]
    witness = with_blank_paths(witness, np.diff(ends))
    _copy_slices(edges, start, size, witness.paths.edge)
    return witness


@kernel
def _copy_slices(values: np.ndarray, start: np.ndarray, size: np.ndarray, out: np.ndarray) -> None:
    end = 0
    for index in range(len(start)):
        for step in range(size[index]):
            out[end + step] = values[start[index] + step]
        end += size[index]
