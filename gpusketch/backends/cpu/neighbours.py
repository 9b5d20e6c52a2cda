"""The pairs of terminals with no other terminal on the shortest path between them.

Under a multiplicative stretch, serving the two parts of a path serves the whole, so only these
pairs matter. Where terminals are dense each has few such neighbours, found by a short search, and
no matrix is needed. With every vertex a terminal they are simply the edges.
"""

from typing import NamedTuple

import numpy as np

from gpusketch import memory
from gpusketch.backends.protocol import Pairs
from gpusketch.kernels.dijkstra import (
    WORK,
    Search,
    frontier,
    new_search,
    other_end,
    restart,
    settle,
)
from gpusketch.kernels.jit import kernel
from gpusketch.kernels.threads import ranges, spread
from gpusketch.network import Network
from gpusketch.run import Run

_SAMPLE = 48
_BUFFER = 2**16
# A matrix costs about as much, for each of its entries, as this many arcs of search.
_ARCS_PER_ENTRY = 0.75


class _Scratch(NamedTuple):
    search: Search
    shadowed: np.ndarray  # whether the path to a vertex passes through another terminal
    found: Pairs


def neighbour_pairs(network: Network, terminals: np.ndarray, run: Run) -> Pairs | None:
    """Return the neighbouring pairs, or None where a sample shows that a matrix serves better."""
    count, size = len(terminals), network.vertex_count
    position = np.full(size, -1, np.int32)
    position[terminals] = np.arange(count)
    if count == size:
        ends = position[network.tail], position[network.head]
        return Pairs(np.minimum(*ends), np.maximum(*ends), network.length).sorted()

    def new_scratch() -> _Scratch:
        room = _BUFFER + count
        found = Pairs(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room))
        return _Scratch(new_search(size), np.empty(size, np.bool_), found)

    def work(piece: tuple[int, int], scratch: _Scratch) -> tuple[Pairs, int]:
        (start, stop), batches, arcs = piece, [], 0
        while start < stop:
            start, found, read = _search(network, terminals, position, scratch, start, stop)
            batches.append(scratch.found.select(np.arange(found)))
            arcs += read
        return Pairs.joined(batches), arcs

    scratch, sampled = new_scratch(), np.linspace(0, count - 1, _SAMPLE).astype(int).tolist()
    affordable = _ARCS_PER_ENTRY * count * _SAMPLE if memory.fits(8 * count**2) else np.inf
    pair_count = 0
    for source in sampled:
        pairs, arcs = work((source, source + 1), scratch)
        affordable -= arcs
        pair_count += len(pairs.first) * count // _SAMPLE
        if affordable < 0 or not memory.fits(100 * pair_count):
            return None
    pieces, batches = ranges(count, 1 + count // 512), []
    for pairs, _ in spread(work, pieces, new_scratch):
        batches.append(pairs)
        run.report("closure", len(batches), len(pieces))
    return Pairs.joined(batches).sorted()


@kernel
def _search(
    network: Network,
    terminals: np.ndarray,
    position: np.ndarray,
    scratch: _Scratch,
    first: int,
    stop: int,
) -> tuple[int, int, int]:
    """Search from terminals until the buffer fills. Return the next, the pairs and the work."""
    search, shadowed, found = scratch
    count = work = 0
    while first < stop and count < _BUFFER:
        restart(search, terminals[first])
        horizon = 0.0  # beyond it, everything that is queued lies in a shadow
        while frontier(search) <= horizon:
            vertex = settle(network, search)
            here, edge = search.distance[vertex], search.via[vertex]
            shadowed[vertex] = False
            if edge >= 0:
                parent = other_end(network, edge, vertex)
                # Both parts must be strictly shorter, or zero weights would excuse each other.
                blocks = position[parent] >= 0 and 0 < search.distance[parent] < here
                shadowed[vertex] = shadowed[parent] or blocks
            if shadowed[vertex]:
                continue
            if position[vertex] > first:
                found.first[count], found.second[count] = first, position[vertex]
                found.distance[count] = here
                count += 1
            for arc in range(network.first_arc[vertex], network.first_arc[vertex + 1]):
                head = network.arc_head[arc]
                there = search.distance[head]
                if search.via[head] == network.arc_edge[arc] and not (
                    position[vertex] >= 0 and 0 < here < there
                ):
                    horizon = max(horizon, there)
        work += search.tally[WORK]
        first += 1
    return first, count, work
