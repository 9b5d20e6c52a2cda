"""The NetworkX back end: the paper's closure algorithm, short enough to check by eye."""

from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pandas as pd

from gpusketch.backends.protocol import Pairs
from gpusketch.backends.tables import pair_table
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.model.csr import CsrGraph
from gpusketch.model.distance_limit import DistanceLimit
from gpusketch.runtime import memory
from gpusketch.runtime.run import Run


def simple_graph(csr: CsrGraph, weights: np.ndarray) -> nx.Graph:
    """Return `csr` in NetworkX with the lightest of parallel edges; each has its `id`."""
    graph = nx.empty_graph(csr.vertex_count)
    rows = zip(csr.tail.tolist(), csr.head.tolist(), weights.tolist(), strict=True)
    for edge, (u, v, weight) in enumerate(rows):
        if not graph.has_edge(u, v) or weight < graph[u][v]["weight"]:
            graph.add_edge(u, v, weight=weight, id=edge)
    return graph


def nearest_terminals(csr: CsrGraph, terminals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each vertex's distance to the nearest terminal, and the vertex before it or itself."""
    distance, paths = nx.multi_source_dijkstra(simple_graph(csr, csr.length), terminals.tolist())
    vertices = range(csr.vertex_count)
    before = np.array([paths[vertex][-2:][0] for vertex in vertices], dtype=np.int32)
    return np.array([distance[vertex] for vertex in vertices], dtype=float), before


class ReferenceClosure:
    """One Dijkstra search from each terminal."""

    def __init__(self, given: TerminalGraph, run: Run) -> None:
        csr, terminals = given.graph, given.terminals
        count = len(terminals)
        memory.require(
            80 * count * count + 600 * csr.edge_count,
            f"the NetworkX back end with {count:,} terminals",
            'use backend="cpu"',
        )
        self._graph = simple_graph(csr, csr.length)
        self._terminals = terminals.tolist()
        self._run = run
        rows = np.empty((count, count))
        for row, source in enumerate(self._terminals):
            reached = nx.single_source_dijkstra_path_length(self._graph, source)
            rows[row] = [reached.get(target, np.inf) for target in self._terminals]
            run.report("closure", row + 1, count)
        # Float sums may differ by direction, so one triangle stands for both.
        self._distances = np.triu(rows) + np.triu(rows).T
        run.used.add("networkx")

    def distances(self) -> np.ndarray:
        return self._distances

    def table(self, names: np.ndarray) -> pd.DataFrame:
        return pair_table(self._distances, names)

    def greedy(self, count: int, limit: DistanceLimit) -> Pairs:
        distance = self._distances[:count, :count]
        most = limit.for_solver(distance)
        pairs = sorted(combinations(range(count), 2), key=lambda pair: distance[pair])
        chosen, kept = nx.empty_graph(count), []
        # The chosen graph only grows, so a distance once seen in it stays an upper bound.
        seen = np.full((count, count), np.inf)
        for done, (u, v) in enumerate(pairs):
            if seen[u, v] > most[u, v]:
                for other, length in nx.single_source_dijkstra_path_length(chosen, u).items():
                    seen[u, other] = seen[other, u] = length
                self._run.report("greedy", done, len(pairs))
            if seen[u, v] > most[u, v]:
                chosen.add_edge(u, v, weight=distance[u, v])
                kept.append((u, v))
        first, second = np.array(kept, dtype=np.int32).reshape(-1, 2).T.copy()
        return Pairs(first, second, distance[first, second])

    def paths(self, pairs: Pairs) -> np.ndarray:
        edges: set[int] = set()
        for done, (u, v) in enumerate(zip(pairs.first, pairs.second, strict=True), start=1):
            _, path = nx.bidirectional_dijkstra(self._graph, self._terminals[u], self._terminals[v])
            edges.update(self._graph.edges[step]["id"] for step in pairwise(path))
            self._run.report("paths", done, len(pairs.first))
        return np.array(sorted(edges), dtype=np.int32)
