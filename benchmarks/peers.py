"""The metric closure by SciPy and NetworKit, timed on a sample of sources and scaled."""

import multiprocessing
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.harness import timed
from benchmarks.workloads import Workload
from gpusketch.network import Network, as_matrix
from gpusketch.terminals import resolve_terminals
from gpusketch.threads import thread_count
from gpusketch.weighted import weigh

_inherited: list[tuple[csr_array, np.ndarray]] = []


class PeerRun(NamedTuple):
    seconds: float  # for all terminals
    rows: np.ndarray  # the distances from the first few


def arrays(workload: Workload) -> tuple[Network, np.ndarray]:
    return weigh(workload.graph).network, resolve_terminals(
        workload.graph, workload.terminals
    ).vertex


def _scipy_rows(sources: np.ndarray) -> np.ndarray:
    matrix, terminals = _inherited[0]
    return dijkstra(matrix, directed=True, indices=sources)[:, terminals]


def scipy_closure(workload: Workload, sample: int) -> PeerRun:
    """Use a process per core, as SciPy has no threads. Starting them is not counted."""
    network, terminals = arrays(workload)
    _inherited[:] = [(as_matrix(network), terminals)]
    # The last terminal's distances follow from the others', for the peers as for us.
    sources = terminals[:-1][:sample]
    if len(sources) == 1:
        rows, seconds = timed(lambda: _scipy_rows(sources), 3)
    else:
        with multiprocessing.get_context("fork").Pool(thread_count()) as pool:
            shares = np.array_split(sources, min(thread_count(), len(sources)))
            rows, seconds = timed(lambda: np.vstack(pool.map(_scipy_rows, shares)), 2)
    return PeerRun(seconds * (len(terminals) - 1) / len(sources), rows)


def networkit_closure(workload: Workload, sample: int) -> PeerRun:
    """Use SPSP on all cores; it searches breadth first where there are no weights."""
    import networkit as nk

    network, terminals = arrays(workload)
    nk.setNumberOfThreads(thread_count())
    graph = nk.Graph(network.vertex_count, weighted=bool((network.length != 1).any()))
    for edge in zip(
        network.tail.tolist(), network.head.tolist(), network.length.tolist(), strict=True
    ):
        graph.addEdge(*edge)
    sources = terminals[:-1][:sample].tolist()
    search, seconds = timed(lambda: nk.distance.SPSP(graph, sources, terminals.tolist()).run(), 2)
    rows = np.array(search.getDistances())
    return PeerRun(seconds * (len(terminals) - 1) / len(sources), rows)
