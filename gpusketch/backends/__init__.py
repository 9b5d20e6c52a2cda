"""The back ends' interface to the solvers: choose one, and compute distances on it.

Each back end loads when it is first used, since NetworkX, RAPIDS and Dask are slow to import.
"""

import os

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.backends import choice
from gpusketch.backends.cpu import CpuClosure, CpuListedClosure
from gpusketch.backends.cpu.growth import grow_tree
from gpusketch.backends.cuda import calibration, device
from gpusketch.backends.cuda.layout import Layout, for_sweeps
from gpusketch.backends.cuda.timings import SweepCounts
from gpusketch.backends.protocol import Closure, ListedClosure
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.hierarchy.distances import Hierarchy, for_single_searches
from gpusketch.model.aliases import DaskClient
from gpusketch.model.graph.csr import CsrGraph, as_matrix
from gpusketch.runtime.errors import InputError, require_choice
from gpusketch.runtime.run import Run

BACKENDS = ("auto", "cuda", "cugraph", "cpu", "networkx")


def requested_backend(backend: str, client: DaskClient = None) -> str:
    """Return the back end that the caller asks for, or raise if it cannot run.

    GPUSKETCH_BACKEND stands in for "auto". With a Dask `client`, the GPUs are the workers'.
    """
    require_choice("backend", backend, BACKENDS)
    if backend == "auto":
        backend = os.environ.get("GPUSKETCH_BACKEND") or backend
        require_choice("GPUSKETCH_BACKEND", backend, BACKENDS)
    if client is not None:
        from gpusketch.runtime.cluster import require_client

        require_client(client)
        if backend == "networkx":
            raise InputError('the "networkx" back end runs in one process, and takes no client')
        if backend == "cugraph":
            raise InputError(
                'the "cugraph" back end takes no client; "cuda" uses the workers\' GPUs'
            )
    elif backend in choice.GPU_BACKENDS:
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
        source = _layout_or_closure(given, run)
        # An idle GPU must cost nothing, and only a closure on the host is shared among threads.
        if not (isinstance(source, Layout) or choice.greedy_may_gain(len(given.terminals), run)):
            return source
        from gpusketch.backends.cuda.closure import CudaClosure

        return CudaClosure(given, run, source)


def _layout_or_closure(given: TerminalGraph, run: Run) -> Layout | Closure:
    """Return a layout if this machine's GPU should compute the closure, else the closure."""
    if run.client is not None:
        return _host_closure(given, run)
    if run.backend == "cugraph":
        return Layout(for_single_searches(given))
    if run.backend == "cuda":
        return for_sweeps(given, calibration.timings())
    if (timings := choice.timings_for_closure(given, run)) is None:
        return CpuClosure(given, run)
    layout = for_sweeps(given, timings)
    if choice.closure_on_gpu(SweepCounts.of(layout.upward), timings, run):
        return layout
    # On roads the hierarchy is most of the work, so the CPU must not build it again.
    return CpuClosure(given, run, hierarchy=None if layout.flat else Hierarchy(None, layout.upward))


def _host_closure(given: TerminalGraph, run: Run) -> Closure:
    if run.client is None:
        return CpuClosure(given, run)
    from gpusketch.backends.dask import sharded_distances

    return CpuClosure(given, run, sharded_distances(given, run))


def listed_closure(given: TerminalGraph, run: Run) -> ListedClosure:
    """Return what serves listed pairs. GPUs and Dask workers have no part in that."""
    if run.backend == "networkx":
        from gpusketch.backends.reference import ReferenceListedClosure

        return ReferenceListedClosure(given, run)
    if run.client is not None:
        run.note("Listed pairs are served on this machine, without the Dask workers.")
    return CpuListedClosure(given, run)


def nearest_first_tree(graph: CsrGraph, terminals: np.ndarray, run: Run) -> np.ndarray:
    """Return the edges of a tree of arcs out of the first terminal, which reaches the others."""
    run.used.add("networkx" if run.backend == "networkx" else "cpu")
    if run.backend == "networkx":
        from gpusketch.backends import reference

        return reference.nearest_first_tree(graph, terminals)
    return grow_tree(graph, terminals)


def nearest_terminals(
    graph: CsrGraph, terminals: np.ndarray, run: Run
) -> tuple[np.ndarray, np.ndarray]:
    """Return each vertex's distance to the nearest terminal, and the vertex before it or itself.

    The vertex before may be left out where it is strictly nearer, since the distances then tell it.
    """
    if run.backend in choice.GPU_BACKENDS and run.client is None:
        from gpusketch.backends.cuda.nearest import nearest_distances

        if (distance := nearest_distances(graph, terminals, run)) is not None:
            return distance, np.arange(graph.vertex_count)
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
