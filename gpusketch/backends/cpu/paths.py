"""Lay pairs of terminals back on the network, without a table of predecessors.

Near pairs take a local search each. Where searches would cover much of the graph, as at a stretch
near 1, lanes give every vertex its distance from a batch of sources, and each path is read off
backwards along the arcs that are tight. A sample of the searches decides between the two.
"""

from functools import cached_property

import numpy as np

from gpusketch import memory
from gpusketch.backends.cpu.hierarchy import ladder_for
from gpusketch.backends.cpu.sweep import Ladder, sweep
from gpusketch.backends.cpu.targets import Requests, new_requests, serve
from gpusketch.backends.protocol import Pairs
from gpusketch.kernels.contraction import Contraction, contract_if_worthwhile
from gpusketch.kernels.jit import kernel
from gpusketch.kernels.lanes import ROW_BYTES, new_rows
from gpusketch.kernels.threads import ranges, spread
from gpusketch.network import Network
from gpusketch.run import Run
from gpusketch.tolerance import RELATIVE_TOLERANCE

_SAMPLE = 16  # sources
# In searches of the whole graph: preparing for lanes, and sweeping for one source.
_PREPARING, _SWEEPING = 60, 0.06
_TIGHT = 1 + RELATIVE_TOLERANCE / 10_000  # rounding in one arc, of which a path has many


class PathFinder:
    def __init__(self, network: Network, terminals: np.ndarray, run: Run) -> None:
        self._network, self._terminals, self._run = network, terminals, run

    @cached_property
    def contraction(self) -> Contraction:
        return contract_if_worthwhile(self._network, self._terminals)

    def paths(self, pairs: Pairs) -> np.ndarray:
        """Return the rising ids of the edges on one shortest path for each pair."""
        network, terminals, _ = self.contraction
        on_path = np.zeros(network.edge_count, np.bool_)
        if self._searches_are_long(pairs):
            pairs = self._trace(pairs, on_path)
        requests = new_requests(terminals, pairs, np.inf, on_path)
        serve(network, requests, lambda done, total: self._run.report("paths", done, total))
        return np.flatnonzero(self.contraction.expand(on_path)).astype(np.int32)

    def _searches_are_long(self, pairs: Pairs) -> bool:
        network, terminals, _ = self.contraction
        sources = np.flatnonzero(np.bincount(pairs.first))
        if len(sources) < 2 * _PREPARING:
            return False
        sample = sources[np.linspace(0, len(sources) - 1, _SAMPLE).astype(int)]
        unused = np.zeros(network.edge_count, np.bool_)
        requests = new_requests(
            terminals, pairs.select(np.isin(pairs.first, sample)), np.inf, unused
        )
        searching = serve(network, requests) * len(sources) / _SAMPLE
        return searching > len(network.arc_head) * (_PREPARING + _SWEEPING * len(sources))

    @cached_property
    def _ladder(self) -> Ladder:
        network, terminals, _ = self.contraction
        return ladder_for(network, np.arange(network.vertex_count, dtype=np.int32), len(terminals))

    def _trace(self, pairs: Pairs, on_path: np.ndarray) -> Pairs:
        """Mark the paths that lanes can find, and return the pairs that are left."""
        (network, terminals, _), ladder = self.contraction, self._ladder
        requests, size = new_requests(terminals, pairs, np.inf, on_path), network.vertex_count
        sources, kind = requests.source[requests.starts[:-1]], ladder.arc_length.dtype

        def work(piece: tuple[int, int], scratch: tuple[np.ndarray, np.ndarray]) -> int:
            (start, stop), (rows, marks) = piece, scratch
            if sweep(ladder, sources[start:stop], rows, np.empty((0, 0))):
                for group in range(start, stop):
                    _walk_back(
                        network, ladder.terminals, rows, group - start, requests, group, marks
                    )
            return stop

        for done in spread(
            work,
            ranges(len(sources), ROW_BYTES // kind.itemsize),
            lambda: (new_rows(size, kind), np.full((4, size), -1, np.int32)),
            memory.threads_that_fit((ROW_BYTES + 17) * size, f"a search over {size:,} vertices"),
        ):
            self._run.report("paths", done, len(sources))
        return pairs.select(~requests.reached)


@kernel
def _walk_back(
    network: Network,
    row_of: np.ndarray,
    rows: np.ndarray,
    lane: int,
    requests: Requests,
    group: int,
    marks: np.ndarray,
) -> None:
    """Follow tight arcs from each of one source's targets, until a vertex that has its path.

    The walk is depth first, since among weights of zero a tight arc may lead nowhere new.
    """
    joined, seen, vertices, edges = marks[0], marks[1], marks[2], marks[3]
    joined[requests.source[requests.starts[group]]] = group
    for index in range(requests.starts[group], requests.starts[group + 1]):
        vertices[0], depth = requests.target[index], 0
        while depth >= 0 and joined[vertices[depth]] != group:
            vertex = vertices[depth]
            seen[vertex] = index
            here, step = rows[row_of[vertex], lane] * _TIGHT, -1
            for arc in range(network.first_arc[vertex], network.first_arc[vertex + 1]):
                head = network.arc_head[arc]
                if (
                    rows[row_of[head], lane] + network.arc_length[arc] <= here
                    and seen[head] != index
                ):
                    edges[depth], vertices[depth + 1], step = network.arc_edge[arc], head, 1
                    break
            depth += step
        requests.reached[requests.position[index]] = depth >= 0
        for place in range(depth):
            joined[vertices[place]] = group
            requests.on_path[edges[place]] = True
