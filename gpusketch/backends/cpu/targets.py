"""Reach listed targets from each of many sources: for their paths, or to check their distances.

Each source grows one tree, which serves all its targets. A target that the tree has not reached
searches back until it meets the tree, and the tree grows by as much as those searches read. On
roads the tree does nearly all the work; on small-world graphs it stays small and holds the hubs,
which the searches back then need not read.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpusketch import memory
from gpusketch.backends.protocol import Pairs
from gpusketch.kernels.contraction import Contraction, contract_if_worthwhile
from gpusketch.kernels.dijkstra import WORK, Search, meet, new_search, other_end, restart
from gpusketch.kernels.jit import inner, int64, kernel
from gpusketch.kernels.threads import STRIDE, ranges, spread
from gpusketch.network import Network
from gpusketch.run import Run


class _Requests(NamedTuple):
    """Sorted by source, then distance."""

    source: np.ndarray
    target: np.ndarray
    limit: np.ndarray  # any path within it will do; infinity asks for a shortest path, marked
    starts: np.ndarray  # of each source's requests
    reached: np.ndarray
    on_path: np.ndarray  # by edge


class PathFinder:
    """Lays pairs of terminals back on the network, without a table of predecessors."""

    def __init__(self, network: Network, terminals: np.ndarray, run: Run) -> None:
        self._network, self._terminals, self._run = network, terminals, run

    @cached_property
    def contraction(self) -> Contraction:
        return contract_if_worthwhile(self._network, self._terminals)

    def paths(self, pairs: Pairs) -> np.ndarray:
        """Return the rising ids of the edges on one shortest path for each pair."""
        network, terminals, _ = self.contraction
        requests, _ = _requests(network, terminals, pairs, np.full(len(pairs.first), np.inf))
        _serve(network, requests, lambda done, total: self._run.report("paths", done, total))
        return np.flatnonzero(self.contraction.expand(requests.on_path)).astype(np.int32)


def within(
    network: Network, terminals: np.ndarray, pairs: Pairs, limits: np.ndarray
) -> tuple[np.ndarray, int]:
    """Return whether each pair has a path no longer than its finite limit, and the arcs read."""
    requests, order = _requests(network, terminals, pairs, limits)
    work = _serve(network, requests, lambda done, total: None)
    reached = np.empty(len(order), np.bool_)
    reached[order] = requests.reached
    return reached, work


def _requests(
    network: Network, terminals: np.ndarray, pairs: Pairs, limits: np.ndarray
) -> tuple[_Requests, np.ndarray]:
    order = np.argsort(pairs.first, kind="stable")
    source, target = terminals[pairs.first[order]], terminals[pairs.second[order]]
    starts = np.append(np.flatnonzero(np.diff(source, prepend=-1)), len(order))
    # Threads only ever set entries of `on_path` to True, so they can share it.
    flags = np.zeros(len(order), np.bool_), np.zeros(network.edge_count, np.bool_)
    return _Requests(source, target, limits[order], starts, *flags), order


def _serve(network: Network, requests: _Requests, report: Callable[[int, int], None]) -> int:
    size, sources, total = network.vertex_count, len(requests.starts) - 1, 0

    def work(piece: tuple[int, int], searches: tuple[Search, Search]) -> tuple[int, int]:
        (group, stop), arcs = piece, 0
        while group < stop:
            group, read = _serve_groups(network, *searches, requests, group, stop)
            arcs += read
        return stop, arcs

    for done, arcs in spread(
        work,
        ranges(sources, max(sources // 256, 1 + 1_000_000 // (1000 + size))),
        lambda: (new_search(size), new_search(size)),
        memory.threads_that_fit(64 * size, f"a search over {size:,} vertices"),
    ):
        report(done, sources)
        total += arcs
    return total


@kernel
def _serve_groups(
    network: Network, tree: Search, back: Search, requests: _Requests, group: int, stop: int
) -> tuple[int, int]:
    """Serve one source after another. Return the next to serve, and the arcs read."""
    work = 0
    while group < stop and work < STRIDE:
        first, last = requests.starts[group], requests.starts[group + 1]
        restart(tree, requests.source[first])
        for index in range(first, last):
            limit = requests.limit[index]
            # The tree's work is shared by the targets that are left.
            middle = meet(network, tree, back, requests.target[index], limit, last - index)
            requests.reached[index] = middle >= 0
            if limit == np.inf:
                _mark(network, tree, middle, requests.on_path)
                _mark(network, back, middle, requests.on_path)
            work += 10 + back.tally[WORK]
        work += tree.tally[WORK]
        group += 1
    return group, work


@inner
def _mark(network: Network, search: Search, vertex: int, on_path: np.ndarray) -> None:
    while search.via[vertex] >= 0:
        on_path[search.via[vertex]] = True
        vertex = int64(other_end(network, search.via[vertex], vertex))
