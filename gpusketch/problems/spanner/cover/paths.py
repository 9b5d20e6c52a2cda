"""Paths that could join a sketch, and the failing pairs that each would serve."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpusketch.kernels.contraction import Contraction
from gpusketch.model.graph.csr import CsrGraph, pair_key
from gpusketch.problems.spanner.cover.failures import Failures
from gpusketch.runtime.compiling import kernel, span
from gpusketch.runtime.threads import parallel_map, ranges

MAX_EDGES = 16  # that one path may add


class Paths(NamedTuple):
    """Each starts and ends at a vertex of the sketch."""

    start: np.ndarray
    end: np.ndarray
    length: np.ndarray  # scaled
    edges: np.ndarray  # a row of those that the sketch lacks, filled up with -1

    @classmethod
    def blank(cls, size: int) -> "Paths":
        start, end, length = np.zeros((3, size), np.int32)
        return cls(start, end, length, np.full((size, MAX_EDGES), -1, np.int32))

    @classmethod
    def joined(cls, batches: Sequence["Paths"]) -> "Paths":
        return cls(*map(np.concatenate, zip(*batches, strict=True)))

    def select(self, which: np.ndarray | slice) -> "Paths":
        return Paths(*(column[which] for column in self))

    @property
    def all_edges(self) -> np.ndarray:
        return self.edges[self.edges >= 0]


def key_paths(graph: CsrGraph, kept: np.ndarray, chains: Contraction, chosen: np.ndarray) -> Paths:
    """Return the `chosen` ones of the `chains` into which the `kept` edges contract."""
    own = np.flatnonzero(chains.expand(chosen))
    own = own[np.argsort(chains.chain[own], kind="stable")]
    chain, first, row = np.unique(chains.chain[own], return_index=True, return_inverse=True)
    paths = Paths.blank(len(chain))
    paths.edges[row, np.arange(len(own)) - first[row]] = edges = kept[own]
    paths.length[:] = np.minimum(chains.graph.length[chain], np.iinfo(np.uint16).max)
    # A chain's two ends are the vertices that only one of its edges meets. Tails come first.
    met = np.append(graph.tail[edges], graph.head[edges])
    _, place, times = np.unique(
        pair_key(np.tile(row, 2), met), return_index=True, return_counts=True
    )
    paths.start[:], paths.end[:] = met[np.sort(place[times == 1].reshape(-1, 2))].T
    return paths


def served_pairs(
    paths: Paths, row_of: np.ndarray, by_source: Failures, by_target: Failures
) -> tuple[np.ndarray, np.ndarray]:
    """Return where each path's pairs start in one list of them all, and that list."""
    ends = row_of[paths.start], row_of[paths.end], paths.length
    sizes = np.zeros(len(paths.length) + 1, np.int64)

    def work(task: tuple[int, int], buffer: np.ndarray) -> list[np.ndarray]:
        (done, stop), found = task, []
        while done < stop:
            done, size = _list(*ends, by_source, by_target, done, stop, sizes[1:], buffer)
            found.append(buffer[:size].copy())
        return found

    tasks, room = ranges(len(paths.length), 512), 2**18 + len(by_source.pair)
    lists = parallel_map(work, tasks, lambda: np.empty(room, np.int32))
    pairs = np.concatenate([np.zeros(0, np.int32), *(x for found in lists for x in found)])
    return sizes.cumsum(), pairs


@kernel
def _list(
    start: np.ndarray,
    end: np.ndarray,
    length: np.ndarray,
    by_source: Failures,
    by_target: Failures,
    path: int,
    stop: int,
    sizes: np.ndarray,
    out: np.ndarray,
) -> tuple[int, int]:
    """Only terminals that a path brings nearer to its other end gain. Read the side with fewer."""
    size, count = 0, len(by_source.first) - 1
    while path < stop and size + len(by_source.pair) < len(out):
        one, other, across = start[path], end[path], length[path]
        balance = 0
        for terminal in span(0, count):
            balance += (
                by_source.distance[one, terminal] + across < by_source.distance[other, terminal]
            )
            balance -= (
                by_target.distance[other, terminal] + across < by_target.distance[one, terminal]
            )
        near, far = (by_source, by_target) if balance <= 0 else (by_target, by_source)
        one, other = (one, other) if balance <= 0 else (other, one)
        before, onwards = size, far.distance[other]
        for terminal in range(count):
            there = near.distance[one, terminal] + across
            if there < near.distance[other, terminal]:
                for entry in span(near.first[terminal], near.first[terminal + 1]):
                    out[np.uint64(size)] = near.pair[entry]
                    size += there + onwards[np.uint32(near.partner[entry])] < near.limit[entry]
        sizes[path] = size - before
        path += 1
    return path, size
