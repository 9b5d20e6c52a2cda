"""The back ends' interface to the solvers: choose one, and compute distances on it.

Each back end loads when it is first used, since NetworkX, RAPIDS and Dask are slow to import.
"""

import os
from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.backends import choice
from gpusketch.backends.cpu import CpuClosure, NeighbourClosure
from gpusketch.backends.cpu.demands import AllPairs
from gpusketch.backends.cpu.neighbours import neighbour_pairs
from gpusketch.backends.cuda import device
from gpusketch.backends.protocol import Closure, Demands, Rounds
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.model.aliases import DaskClient
from gpusketch.model.csr import CsrGraph, as_matrix, distinct
from gpusketch.model.distance_limit import DistanceLimit
from gpusketch.runtime.errors import InputError, require_choice
from gpusketch.runtime.run import Run

BACKENDS = ("auto", "cuda", "cpu", "networkx")


class MatrixParams:
    """Past so many terminals, a list of neighbouring pairs is tried in place of a matrix."""

    cpu = auto = 3000
    cuda = 32_000
    networkx = np.inf


class ShortcutParams:
    """When the greedy pass is skipped, since it would keep far more pairs than there are edges."""

    pairs_per_edge = 20
    min_share = 0.25  # of all pairs
    min_terminals = 300
    sample = 128  # pairs


def requested_backend(backend: str, client: DaskClient = None) -> str:
    """Return the back end that the caller asks for, or raise if it cannot run.

    GPUSKETCH_BACKEND stands in for "auto". With a Dask `client`, the GPUs are the workers'.
    """
    require_choice("backend", backend, BACKENDS)
    if backend == "auto":
        backend = os.environ.get("GPUSKETCH_BACKEND") or backend
        require_choice("GPUSKETCH_BACKEND", backend, BACKENDS)
    if client is not None:
        from gpusketch.backends.dask import require_client

        require_client(client)
        if backend == "networkx":
            raise InputError('the "networkx" back end runs in one process, and takes no client')
    elif backend == "cuda":
        device.require_device()
    return backend


def compute_closure(given: TerminalGraph, run: Run) -> Closure:
    """Return the distances between all terminals, from the back end that suits the run."""
    with run.stage("closure"):
        if run.backend == "networkx":
            from gpusketch.backends.reference import ReferenceClosure

            return ReferenceClosure(given, run)
        if run.backend == "cpu" or not choice.passes(device.require_installed, run):
            return _host_closure(given, run)
        from gpusketch.backends.cuda.closure import CudaClosure

        core = choice.core_for_gpu(given, run) if run.client is None else None
        if core is None:
            return CudaClosure(given, run, _host_closure(given, run))
        if not choice.passes(device.require_device, run):
            return _host_closure(given, run)
        if run.backend == "auto":
            run.note(choice.LARGE_ENOUGH)
        return CudaClosure(given, run, core=core)


def _host_closure(given: TerminalGraph, run: Run) -> Closure:
    if run.client is None:
        return CpuClosure(given, run)
    from gpusketch.backends.dask import sharded_distances

    return CpuClosure(given, run, sharded_distances(given, run))


class SpannerBackend:
    """Serves spanners over the first `count` terminals, for any count, from one closure.

    Ask for large counts first, since their closure covers the smaller ones. `check` is shown each
    matrix that is computed.
    """

    def __init__(self, given: TerminalGraph, run: Run, check: Callable[[Closure], None]) -> None:
        self._given, self._run, self._check = given, run, check
        self.followed_paper = True
        self._matrix: tuple[int, Closure] | None = None
        self._lists: dict[int, NeighbourClosure | None] = {}

    def greedy_edges(self, count: int, limit: DistanceLimit) -> np.ndarray:
        """Return the edges on the shortest paths of the closure's greedy spanner."""
        source = self._listed(count, limit, self._run.backend) or self._closure(count)
        if not isinstance(source, NeighbourClosure) and self._keeps_most_pairs(
            source, count, limit
        ):
            with self._run.stage("paths"):
                return self._paths_until_served(source, count, limit)
        with self._run.stage("greedy"):
            pairs = source.greedy(count, limit)
        with self._run.stage("paths"):
            return source.paths(pairs)

    def demands(self, count: int, limit: DistanceLimit) -> Demands:
        # The CPU's rule on every back end, so that all refine to the same sketch.
        if listed := self._listed(count, limit, "cpu"):
            return listed.demands(count, limit)
        return AllPairs(self._closure(count).distances(), count, limit)

    def _keeps_most_pairs(self, closure: Closure, count: int, limit: DistanceLimit) -> bool:
        """A pair is always kept if no detour by a third terminal is within its limit."""
        params, pair_count = ShortcutParams, count * (count - 1) / 2
        if count < params.min_terminals:
            return False
        too_many = params.pairs_per_edge * self._given.for_search.graph.edge_count
        if pair_count < too_many:
            return False
        distances, kept = closure.distances()[:count, :count], 0
        for u, v in np.random.default_rng(0).integers(count, size=(params.sample, 2)):
            detours = np.delete(distances[u] + distances[v], [u, v])
            kept += detours.min() > limit.for_solver(distances[u, v, np.newaxis])[0]
        return kept / params.sample >= max(params.min_share, too_many / pair_count)

    def _paths_until_served(self, closure: Closure, count: int, limit: DistanceLimit) -> np.ndarray:
        """Add shortest paths for the nearest pairs that the edges so far fail, in batches."""
        self._run.note("Skipped the greedy pass, because it would keep most pairs of terminals.")
        self.followed_paper, given, edges = False, self._given, np.zeros(0, np.int32)

        def so_far() -> TerminalGraph:
            return TerminalGraph.within(given.graph, edges, given.terminals[:count])

        for pairs in Rounds(AllPairs(closure.distances(), count, limit), so_far):
            edges = distinct(edges, closure.paths(pairs))
        return edges

    def _closure(self, count: int) -> Closure:
        if self._matrix is None or self._matrix[0] < count:
            self._matrix = count, compute_closure(self._given.first(count), self._run)
            self._check(self._matrix[1])
        return self._matrix[1]

    def _listed(self, count: int, limit: DistanceLimit, backend: str) -> NeighbourClosure | None:
        if not limit.spanner.multiplicative or count <= getattr(MatrixParams, backend):
            return None
        if count not in self._lists:
            with self._run.stage("closure"):
                graph, terminals, _ = self._given.for_search
                pairs = neighbour_pairs(graph, terminals[:count], self._run)
            self._lists[count] = pairs and NeighbourClosure(pairs, self._given, self._run)
        return self._lists[count]


def nearest_terminals(
    graph: CsrGraph, terminals: np.ndarray, run: Run
) -> tuple[np.ndarray, np.ndarray]:
    """Return each vertex's distance to the nearest terminal, and the vertex before it or itself."""
    run.used.add("networkx" if run.backend == "networkx" else "cpu")
    if run.backend == "networkx":
        from gpusketch.backends import reference

        return reference.nearest_terminals(graph, terminals)
    matrix = as_matrix(graph)
    distance, parent, _ = dijkstra(
        matrix, indices=terminals, return_predecessors=True, min_only=True
    )
    parent[terminals] = terminals
    return distance, parent
