"""Distances between terminals, by whichever of lanes and Dijkstra suits the graph."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from gpusketch import memory
from gpusketch.backends.cpu.elimination import eliminate
from gpusketch.backends.cpu.sweep import Ladder, build_ladder, sweep
from gpusketch.kernels.contraction import Contraction, contract_if_worthwhile
from gpusketch.kernels.dijkstra import Search, frontier, new_search, restart, settle
from gpusketch.kernels.jit import kernel
from gpusketch.kernels.lanes import ROW_BYTES, new_rows
from gpusketch.kernels.threads import ranges, spread
from gpusketch.network import Network, build_network

Answer = TypeVar("Answer")

# Rough nanoseconds, which decide whether preparing the graph repays itself.
_SEARCH_PER_ARC, _SEARCH_PER_VERTEX = 2, 60
_PREPARE_PER_ARC, _PREPARE_PER_VERTEX, _PREPARE_FIXED = 30, 100, 1_000_000


class Hierarchy:
    """A network prepared for many searches between its terminals."""

    def __init__(self, plain: tuple[Network, np.ndarray] | None, ladder: Ladder | None) -> None:
        self._plain, self._ladder = plain, ladder

    @classmethod
    def build(
        cls,
        network: Network,
        terminals: np.ndarray,
        contracted: Callable[[], Contraction] | None = None,
    ) -> "Hierarchy":
        """`contracted` supplies the network's contraction, where the caller keeps one."""
        arcs, size = len(network.arc_head), network.vertex_count
        searching = (len(terminals) - 1) * (_SEARCH_PER_ARC * arcs + _SEARCH_PER_VERTEX * size)
        contracted = contracted or partial(contract_if_worthwhile, network, terminals)
        if searching > _PREPARE_PER_ARC * arcs + _PREPARE_PER_VERTEX * size + _PREPARE_FIXED:
            network, terminals, _ = contracted()
            return cls(None, ladder_for(network, terminals, len(terminals)))
        if size > 10_000 and arcs < 2.05 * size:  # nearly all chains, which are quicker to walk
            network, terminals, _ = contracted()
        return cls((network, terminals), None)

    @property
    def terminal_count(self) -> int:
        return len(self._ladder.terminals if self._ladder else self._searched[1])

    def rows(self, sources: np.ndarray) -> np.ndarray:
        """Return the distances to all terminals from those at the positions `sources`."""
        out = np.empty((len(sources), self.terminal_count))
        for _ in self.blocks(sources, lambda start, block: None, out):
            pass
        return out

    def blocks(
        self,
        sources: np.ndarray,
        use: Callable[[int, np.ndarray], Answer],
        out: np.ndarray | None = None,
    ) -> Iterator[Answer]:
        """Yield ``use(start, rows)`` for consecutive blocks of `sources`, computed on threads.

        The rows are a view of `out`, or without it a buffer that the next block overwrites.
        """
        ladder = self._ladder
        if ladder is None:
            size = self._searched[0].vertex_count
            width = max(1, min(64, 200_000 // (1 + len(self._searched[0].arc_head))))
            scratch_bytes = 40 * size
        else:
            size = len(ladder.first_arc) - 1
            width, scratch_bytes = ROW_BYTES // ladder.arc_length.itemsize, (ROW_BYTES + 1) * size
        scratch_bytes += 8 * width * self.terminal_count

        def new_scratch() -> tuple[np.ndarray | None, np.ndarray]:
            lanes = new_rows(size, ladder.arc_length.dtype) if ladder else None
            return lanes, np.empty((width if out is None else 0, self.terminal_count))

        def work(piece: tuple[int, int], scratch: tuple[np.ndarray | None, np.ndarray]) -> Answer:
            (start, stop), (lanes, buffer) = piece, scratch
            block = buffer[: stop - start] if out is None else out[start:stop]
            swept = (
                ladder and lanes is not None and sweep(ladder, sources[start:stop], lanes, block)
            )
            if not swept:
                self._search(sources[start:stop], block)
            return use(start, block)

        threads = memory.threads_that_fit(scratch_bytes, f"a search over {size:,} vertices")
        return spread(work, ranges(len(sources), width), new_scratch, threads)

    @cached_property
    def _searched(self) -> tuple[Network, np.ndarray]:
        """The network that Dijkstra runs on, and the terminals in it."""
        if self._plain:
            return self._plain
        assert self._ladder
        return _as_network(self._ladder), np.arange(len(self._ladder.terminals), dtype=np.int32)

    def _search(self, sources: np.ndarray, block: np.ndarray) -> None:
        network, terminals = self._searched
        search = new_search(network.vertex_count)
        is_terminal = np.zeros(network.vertex_count, np.bool_)
        is_terminal[terminals] = True
        search_rows(network, search, terminals[sources], terminals, is_terminal, block)


def shrink(network: Network, terminals: np.ndarray) -> Network:
    """Return a smaller simple network with the same distances; terminal `i` is its vertex `i`."""
    network, terminals, _ = contract_if_worthwhile(network, terminals)
    # Whoever searches it takes one source at a time, and so needs far more batches than lanes do.
    return _as_network(ladder_for(network, terminals, 16 * len(terminals)))


def ladder_for(network: Network, targets: np.ndarray, source_count: int) -> Ladder:
    """Eliminate as far as so many sources repay, and keep what lies above `targets`."""
    memory.require(
        30 * len(network.arc_head) + 200 * network.vertex_count,
        f"preparing a graph of {network.edge_count:,} edges",
        "use a machine with more",
    )
    # Eliminating a vertex costs its degree squared, once. Leaving it costs its degree in each pass
    # of each batch, and passes grow with the width of the graph.
    most_degree = 5 + int(source_count * math.sqrt(network.vertex_count) / 10_000)
    return build_ladder(*eliminate(network, min(most_degree, 400)), targets)


def _as_network(ladder: Ladder) -> Network:
    size = len(ladder.first_arc) - 1
    tail = np.repeat(np.arange(size, dtype=np.int32), np.diff(ladder.first_arc))
    once = ladder.arc_head < tail
    new_id = np.full(size, -1, np.int32)
    new_id[ladder.terminals] = np.arange(len(ladder.terminals))
    new_id[new_id < 0] = np.arange(len(ladder.terminals), size)
    # A length that was cut to the lane type's maximum is still too long for any shortest path.
    return build_network(
        size, new_id[tail[once]], new_id[ladder.arc_head[once]], ladder.arc_length[once]
    )


@kernel
def search_rows(
    network: Network,
    search: Search,
    sources: np.ndarray,
    terminals: np.ndarray,
    is_terminal: np.ndarray,
    out: np.ndarray,
) -> None:
    for row in range(len(sources)):
        restart(search, sources[row])
        missing = len(terminals)
        while missing and frontier(search) < np.inf:
            missing -= is_terminal[settle(network, search)]
        for column in range(len(terminals)):
            out[row, column] = search.distance[terminals[column]]


@kernel
def symmetrize(matrix: np.ndarray) -> None:
    """Copy the upper triangle over the lower: float sums may differ a little by direction."""
    for top in range(0, len(matrix), 32):
        for left in range(0, top + 1, 32):
            for row in range(top, min(top + 32, len(matrix))):
                for column in range(left, min(left + 32, row)):
                    matrix[row, column] = matrix[column, row]
