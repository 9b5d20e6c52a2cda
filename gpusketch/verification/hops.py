"""Distances between terminals where all edges are equally long, with one bit for each source.

This is breadth-first search from many sources at once (Then et al. 2014). Each round reads every
edge, so it is for small worlds, and gives up where many rounds would be needed.
"""

import numpy as np

from gpusketch.model.graph.csr import CsrGraph
from gpusketch.runtime import memory
from gpusketch.runtime.compiling import kernel, span
from gpusketch.runtime.threads import parallel_map, ranges

_MAX_ROUNDS, _SOURCES, _VERTICES_PER_CALL = 40, 512, 2**16


class HopTable:
    """Answers as `Searches` does, if `is_complete`."""

    def __init__(self, csr: CsrGraph, terminals: np.ndarray) -> None:
        self._csr, self._terminals = csr, terminals
        self._hops = np.zeros((len(terminals), len(terminals)), np.uint8)
        threads = memory.threads_that_fit(_SOURCES // 4 * csr.vertex_count, "checking the sketch")
        blocks = ranges(len(terminals), _SOURCES)
        self.is_complete = all(list(parallel_map(self._fill, blocks, lambda: None, threads)))

    def table(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        hops = self._hops[np.ix_(targets, sources)]
        return np.where(hops > _MAX_ROUNDS, np.inf, hops * self._csr.length.max(initial=0))

    def _fill(self, block: tuple[int, int], _: None) -> bool:
        csr, own = self._csr, slice(*block)
        lanes, hops = np.arange(block[1] - block[0]), self._hops[:, own]
        seen, after = np.zeros((2, csr.vertex_count, _SOURCES // 64), np.uint64)
        seen.view(np.uint8)[self._terminals[own], lanes // 8] = 1 << lanes % 8
        is_fresh = np.isin(np.arange(csr.vertex_count), self._terminals[own])
        for _round in range(_MAX_ROUNDS):
            unseen = np.unpackbits(~seen[self._terminals].view(np.uint8), 1, len(lanes), "little")
            hops += unseen
            if not (unseen.any() and is_fresh.any()):
                hops[unseen > 0] = _MAX_ROUNDS + 1
                return True
            was_fresh, is_fresh = is_fresh, np.empty_like(is_fresh)
            for start, stop in ranges(csr.vertex_count, _VERTICES_PER_CALL):
                _spread(csr, seen, was_fresh, start, stop, after, is_fresh)
            seen, after = after, seen
        return False


@kernel
def _spread(
    csr: CsrGraph,
    seen: np.ndarray,
    was_fresh: np.ndarray,
    start: int,
    stop: int,
    after: np.ndarray,
    is_fresh: np.ndarray,
) -> None:
    for vertex in span(start, stop):
        for word in range(_SOURCES // 64):
            after[vertex, word] = seen[vertex, word]
        for arc in span(csr.first_in[vertex], csr.first_in[vertex + np.uint64(1)]):
            other = np.uint32(csr.arc_head[arc])
            if was_fresh[other]:
                for word in range(_SOURCES // 64):
                    after[vertex, word] |= seen[other, word]
        is_fresh[vertex] = False
        for word in range(_SOURCES // 64):
            is_fresh[vertex] |= after[vertex, word] != seen[vertex, word]
