"""The pairs of terminals with no other terminal on the shortest path between them.

Under a multiplicative stretch, serving the two parts of a path serves the whole, so only these
pairs matter. Where terminals are dense each has few such neighbours, found by a short search, and
no matrix is needed. With every vertex a terminal they are simply the edges.

A search normally stops where all its shortest paths have passed a terminal. That cannot be told
where weights vanish in a sum. It then avoids terminals altogether, which lists more pairs: every
shortest path falls into segments that avoid them, and each segment is served.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.backends.protocol import PairList
from gpusketch.kernels import dijkstra
from gpusketch.kernels.dijkstra import WORK, Search, new_search, next_key, other_end
from gpusketch.model.graph.csr import CsrGraph, ends_key, key_ends
from gpusketch.model.job.distance_limit import splits_path
from gpusketch.runtime import memory
from gpusketch.runtime.compiling import inlined, kernel
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import parallel_map, ranges

_splits_path = inlined(splits_path)


class NeighbourParams:
    """How a sample of searches chooses between a list of pairs and a matrix."""

    sample = 48  # more sources judge better, and waste more if the matrix wins
    avoid_terminals = True  # where weights vanish in a sum; else such terminals block no path
    buffer = 2**16  # pairs that one call of the kernel may find
    arcs_per_entry = 0.75  # the search that takes as long as one entry of the matrix
    entries_in_bulk = 4000  # what proofs in bulk take for each terminal, over a whole job
    rounds = 20  # of sweeps, where neither those nor a matrix can be had


class _Scratch(NamedTuple):
    search: Search
    implied: np.ndarray  # whether the path to a vertex passes through another terminal
    found: PairList
    longest: float  # no shortest path is longer


def neighbour_pairs(
    graph: CsrGraph, terminals: np.ndarray, run: Run, in_bulk: bool = False
) -> PairList | None:
    """Return the neighbouring pairs, or None where a sample shows that sweeps serve better.

    `in_bulk` says that sweeps would prove most pairs without reading them.
    """
    count, size, params = len(terminals), graph.vertex_count, NeighbourParams
    position = np.full(size, -1, np.int32)
    position[terminals] = np.arange(count)
    if count == size:
        ends = position[graph.tail], position[graph.head]
        return PairList(*key_ends(ends_key(*ends, graph.directed)), graph.length).sorted()

    longest, avoiding = graph.length.sum(), False

    def new_scratch() -> _Scratch:
        found = PairList.blank(params.buffer + count)
        return _Scratch(new_search(size), np.empty(size, np.bool_), found, longest)

    def work(task: tuple[int, int], scratch: _Scratch) -> tuple[PairList, int]:
        (start, stop), batches, arcs = task, [], 0
        while start < stop:
            start, found, read = _search(graph, terminals, position, scratch, start, stop, avoiding)
            batches.append(scratch.found.select(np.arange(found)))
            arcs += read
        return PairList.joined(batches), arcs

    def beats_matrix() -> bool:
        entries = min(count, params.entries_in_bulk) if in_bulk else count
        rounds = 1 if in_bulk or memory.fits(8 * count**2) else params.rounds
        affordable = params.arcs_per_entry * entries * rounds * params.sample
        scratch, pair_count = new_scratch(), 0
        for source in np.linspace(0, count - 1, params.sample).astype(int).tolist():
            pairs, arcs = work((source, source + 1), scratch)
            affordable -= arcs
            pair_count += len(pairs.first) * count // params.sample
            if affordable < 0 or not memory.fits(100 * pair_count):
                return False
        return True

    shortest = graph.length.min(initial=np.inf, where=graph.length > 0)
    vanishing = not graph.has_exact_sums and not splits_path(shortest, longest + shortest)
    avoiding = vanishing and params.avoid_terminals
    if not beats_matrix():
        was_avoiding, avoiding = avoiding, False
        if not (was_avoiding and beats_matrix()):
            return None
    tasks, batches = ranges(count, 1 + count // 512), []
    for pairs, _ in parallel_map(work, tasks, new_scratch):
        batches.append(pairs)
        run.report("closure", len(batches), len(tasks))
    return PairList.joined(batches).sorted()


@kernel
def _search(
    graph: CsrGraph,
    terminals: np.ndarray,
    position: np.ndarray,
    scratch: _Scratch,
    first: int,
    stop: int,
    avoiding: bool,
) -> tuple[int, int, int]:
    """Search from terminals until the buffer fills. Return the next, the pairs and the work."""
    search, implied, found = scratch.search, scratch.implied, scratch.found
    longest = scratch.longest
    count = work = 0
    while first < stop and count + len(terminals) <= len(found.first):
        dijkstra.restart(search, terminals[first])
        horizon = 0.0  # beyond it, the path to every queued vertex passes a terminal
        while next_key(search) <= horizon:
            if avoiding and 0 <= position[search.heap.item[0]] != first:
                vertex = dijkstra.pop_nearest(search)
            else:
                vertex = dijkstra.settle(graph, search)
            here, edge = search.distance[vertex], search.via[vertex]
            implied[vertex] = False
            if edge >= 0 and not avoiding:
                parent = other_end(graph, edge, vertex)
                blocks = position[parent] >= 0 and _blocks(search.distance[parent], here, longest)
                implied[vertex] = implied[parent] or blocks
            if implied[vertex]:
                continue
            if position[vertex] > (-1 if graph.directed else first) and position[vertex] != first:
                found.first[count], found.second[count] = first, position[vertex]
                found.distance[count] = here
                count += 1
            for arc in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
                head = graph.arc_head[arc]
                there = search.distance[head]
                blocks = not avoiding and position[vertex] >= 0 and _blocks(here, there, longest)
                if there < np.inf and search.via[head] == graph.arc_edge[arc] and not blocks:
                    horizon = max(horizon, there)
        work += search.counters[WORK]
        first += 1
    return first, count, work


@inlined
def _blocks(terminal: float, beyond: float, longest: float) -> bool:
    """Whether a terminal at this distance splits every path that goes on to `beyond` or further."""
    return _splits_path(terminal, beyond) and _splits_path(terminal, max(longest, beyond))
