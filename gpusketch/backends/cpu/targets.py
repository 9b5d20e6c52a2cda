"""Reach listed targets from each of many sources: for their paths, or to check their distances.

One tree from the source serves many targets at once, and is best on roads. A search from both ends
serves one, and on small-world graphs reads a tiny part of what the tree does. The two take turns,
so that together they do about twice the work of the better.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpusketch import memory
from gpusketch.backends.protocol import Pairs
from gpusketch.contraction import Contraction, contract_if_worthwhile
from gpusketch.dijkstra import WORK, Search, frontier, meet, new_search, other_end, restart, settle
from gpusketch.jit import inner, lean_kernel
from gpusketch.network import Network
from gpusketch.run import Run
from gpusketch.threads import ranges, spread

_HEAD_START = 4000  # arcs that the tree may read for each target before the other search begins
_STRIDE = 20_000_000  # arcs that one call may read before it lets an interrupt through


class _Requests(NamedTuple):
    """Sorted by source, then distance."""

    source: np.ndarray
    target: np.ndarray
    limit: np.ndarray  # any path within it will do; infinity asks for a shortest path, marked
    reached: np.ndarray
    on_path: np.ndarray  # by edge


class _Searches(NamedTuple):
    tree: Search
    forward: Search
    backward: Search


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
        limits = np.full(len(pairs.first), np.inf)
        requests, _ = _serve(
            network, terminals, pairs, limits, lambda *step: self._run.report("paths", *step)
        )
        return np.flatnonzero(self.contraction.expand(requests.on_path)).astype(np.int32)


def within(network: Network, terminals: np.ndarray, pairs: Pairs, limits: np.ndarray) -> np.ndarray:
    """Return whether each pair has a path in `network` no longer than its finite limit."""
    requests, order = _serve(network, terminals, pairs, limits, lambda done, total: None)
    reached = np.empty(len(order), np.bool_)
    reached[order] = requests.reached
    return reached


def _serve(
    network: Network,
    terminals: np.ndarray,
    pairs: Pairs,
    limits: np.ndarray,
    report: Callable[[int, int], None],
) -> tuple[_Requests, np.ndarray]:
    order = np.argsort(pairs.first, kind="stable")
    ends = terminals[pairs.first[order]], terminals[pairs.second[order]]
    # Threads only ever set entries of `on_path` to True, so they can share it.
    flags = np.zeros(len(order), np.bool_), np.zeros(network.edge_count, np.bool_)
    requests = _Requests(*ends, limits[order], *flags)
    starts = np.append(np.flatnonzero(np.diff(requests.source, prepend=-1)), len(order))
    size = network.vertex_count

    def work(piece: tuple[int, int], searches: _Searches) -> int:
        group, stop = piece
        while group < stop:
            group = _serve_groups(network, searches, requests, starts, group, stop)
        return stop

    sources = len(starts) - 1
    done: Iterator[int] = spread(
        work,
        ranges(sources, max(sources // 256, 1 + 1_000_000 // (1000 + size))),
        lambda: _Searches(new_search(size), new_search(size), new_search(size)),
        memory.threads_that_fit(100 * size, f"a search over {size:,} vertices"),
    )
    for stop in done:
        report(stop, sources)
    return requests, order


@lean_kernel
def _serve_groups(
    network: Network,
    searches: _Searches,
    requests: _Requests,
    starts: np.ndarray,
    group: int,
    stop: int,
) -> int:
    """Serve the requests of one source after another. Return the group to go on with."""
    tree, work = searches.tree, 0
    while group < stop and work < _STRIDE:
        source = requests.source[starts[group]]
        restart(tree, source)
        allowance = _HEAD_START * (starts[group + 1] - starts[group])
        for index in range(starts[group], starts[group + 1]):
            target, limit = requests.target[index], requests.limit[index]
            enough = limit if limit < np.inf else 0.0
            while tree.distance[target] > max(frontier(tree), enough) and frontier(tree) <= limit:
                if tree.tally[WORK] > allowance:
                    break
                settle(network, tree)
            if tree.distance[target] <= max(frontier(tree), enough) or frontier(tree) > limit:
                requests.reached[index] = tree.distance[target] <= limit
                if limit == np.inf:
                    _mark(network, tree, target, requests.on_path)
                continue
            middle = meet(network, searches.forward, searches.backward, source, target, limit)
            allowance += searches.forward.tally[WORK] + searches.backward.tally[WORK]
            requests.reached[index] = middle >= 0
            if limit == np.inf:
                _mark(network, searches.forward, np.int32(middle), requests.on_path)
                _mark(network, searches.backward, np.int32(middle), requests.on_path)
        work += allowance
        group += 1
    return group


@inner
def _mark(network: Network, search: Search, vertex: int, on_path: np.ndarray) -> None:
    while search.via[vertex] >= 0:
        on_path[search.via[vertex]] = True
        vertex = other_end(network, search.via[vertex], vertex)
