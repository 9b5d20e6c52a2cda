"""Other libraries on the same jobs, each from its own graph type, loaded beforehand.

Closures are timed on a sample of sources and scaled.
"""

import multiprocessing
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.harness import timed
from benchmarks.workloads import Workload
from gpusketch.backends.reference import simple_graph
from gpusketch.io.terminals.resolve import resolve_terminals
from gpusketch.model.graph.canonical import canonical_form
from gpusketch.model.graph.csr import CsrGraph, as_matrix
from gpusketch.runtime.threads import thread_count

_inherited: list[tuple[csr_array, np.ndarray]] = []


class PeerRun(NamedTuple):
    seconds: float  # for all terminals
    rows: np.ndarray  # the distances from the first few


def arrays(workload: Workload) -> tuple[CsrGraph, np.ndarray]:
    return canonical_form(workload.graph).csr, resolve_terminals(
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
    for edge in _edges(network):
        graph.addEdge(*edge)
    sources = terminals[:-1][:sample].tolist()
    search, seconds = timed(lambda: nk.distance.SPSP(graph, sources, terminals.tolist()).run(), 2)
    rows = np.array(search.getDistances())
    return PeerRun(seconds * (len(terminals) - 1) / len(sources), rows)


def igraph_closure(workload: Workload, sample: int) -> PeerRun:
    """It has no threads, so its time is divided by the number of ours."""
    import igraph

    network, terminals = arrays(workload)
    graph = igraph.Graph(network.vertex_count, np.column_stack([network.tail, network.head]))
    sources, weights = terminals[:-1][:sample], network.length.tolist()
    rows, seconds = timed(lambda: graph.distances(sources.tolist(), terminals.tolist(), weights))
    return PeerRun(seconds * (len(terminals) - 1) / len(sources) / thread_count(), np.array(rows))


def networkx_spanner(graph: CsrGraph, stretch: int) -> tuple[float, float]:
    """Return the weight and the seconds of NetworkX's spanner of all vertices."""
    whole = simple_graph(graph, graph.length)
    found, seconds = timed(lambda: nx.spanner(whole, stretch, "weight", seed=0))
    return found.size("weight"), seconds


def pandarm_closure(workload: Workload, sample: int) -> PeerRun:
    """Build a contraction hierarchy, which is timed whole, and ask it for each pair."""
    import pandarm

    network, terminals = arrays(workload)
    places, sources = pd.Series(np.zeros(network.vertex_count)), terminals[:sample]
    edges = pd.Series(network.tail), pd.Series(network.head), pd.DataFrame({"d": network.length})
    hierarchy, building = timed(lambda: pandarm.Network(places, places, *edges))
    ends = np.repeat(sources, len(terminals)), np.tile(terminals, len(sources))
    found, asking = timed(lambda: hierarchy.shortest_path_lengths(*ends))
    rows = np.reshape(found, (len(sources), -1))
    # It rounds each length to a thousandth.
    np.testing.assert_allclose(
        rows[0], dijkstra(as_matrix(network), indices=sources[0])[terminals], rtol=1e-3
    )
    return PeerRun(building + asking * (len(terminals) - 1) / 2 / len(sources), rows)


def networkx_tree(workload: Workload) -> tuple[float, float]:
    """Return the weight and the seconds of NetworkX's Steiner tree."""
    network, terminals = arrays(workload)
    graph = simple_graph(network, network.length)
    tree, seconds = timed(
        lambda: nx.approximation.steiner_tree(graph, terminals.tolist(), method="mehlhorn")
    )
    return _tree_weight(tree, terminals), seconds


def rustworkx_tree(workload: Workload) -> tuple[float, float]:
    """Return the weight and the seconds of rustworkx's Steiner tree."""
    import rustworkx as rx

    network, terminals = arrays(workload)
    graph = rx.PyGraph()
    graph.add_nodes_from(range(network.vertex_count))
    graph.add_edges_from(_edges(network))
    found, seconds = timed(lambda: rx.steiner_tree(graph, terminals.tolist(), float), 2)
    tree = nx.Graph()
    tree.add_weighted_edges_from(found.weighted_edge_list())
    return _tree_weight(tree, terminals), seconds


def _tree_weight(tree: nx.Graph, terminals: np.ndarray) -> float:
    if not set(terminals.tolist()) <= nx.node_connected_component(tree, int(terminals[0])):
        raise AssertionError("a peer's tree does not join the terminals")
    return tree.size("weight")


def _edges(network: CsrGraph) -> list[tuple[int, int, float]]:
    return list(
        zip(network.tail.tolist(), network.head.tolist(), network.length.tolist(), strict=True)
    )
