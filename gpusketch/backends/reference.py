"""The NetworkX back end: the paper's closure algorithm, short enough to check by eye."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd

from gpusketch.backends.protocol import PairList
from gpusketch.backends.tables import pair_table
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.model.job.distance_limit import DistanceLimit
from gpusketch.model.job.terminals import every_pair
from gpusketch.runtime import memory
from gpusketch.runtime.run import Run


def simple_graph(csr: CsrGraph, weights: np.ndarray) -> nx.Graph:
    """Return `csr` in NetworkX with the lightest of parallel edges; each has its `id`."""
    graph = nx.empty_graph(csr.vertex_count, nx.DiGraph if csr.directed else nx.Graph)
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


def nearest_first_tree(csr: CsrGraph, terminals: np.ndarray) -> np.ndarray:
    """Grow a tree from the first terminal, by a shortest path to the nearest other at a time."""
    graph, edges, inside = simple_graph(csr, csr.length), [], {int(terminals[0])}
    while waiting := set(terminals.tolist()) - inside:
        distance, paths = nx.multi_source_dijkstra(graph, inside)
        path = paths[min(sorted(waiting), key=distance.get)]
        edges += [graph.edges[step]["id"] for step in pairwise(path)]
        inside.update(path)
    return np.array(sorted(edges), dtype=np.int32)


class ReferenceListedClosure:
    """One Dijkstra search from each terminal that is first in a pair."""

    def __init__(self, given: TerminalGraph, run: Run) -> None:
        memory.require(600 * given.graph.edge_count, "the NetworkX back end", 'use backend="cpu"')
        self._graph = simple_graph(given.graph, given.graph.length)
        self._terminals, self._run = given.terminals.tolist(), run
        run.used.add("networkx")

    def distances(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        found, source, reached = np.empty(len(first)), -1, {}
        for done, pair in enumerate(np.argsort(first, kind="stable"), start=1):
            if first[pair] != source:
                source = first[pair]
                start = self._terminals[source]
                reached = nx.single_source_dijkstra_path_length(self._graph, start)
                self._run.report("closure", done, len(first))
            found[pair] = reached.get(self._terminals[second[pair]], np.inf)
        self._run.report("closure", len(first), len(first))
        return found

    def greedy(self, pairs: PairList, count: int, limit: DistanceLimit) -> PairList:
        chosen, keep = nx.empty_graph(count, type(self._graph)), []
        # The chosen graph only grows, so a distance once seen in it stays an upper bound.
        seen: list[dict[int, float]] = [{} for _ in range(count)]
        columns = (column.tolist() for column in (*pairs, limit.for_solver(pairs.distance)))
        for done, (u, v, distance, most) in enumerate(zip(*columns, strict=True)):
            if seen[u].get(v, np.inf) > most:
                seen[u] = nx.single_source_dijkstra_path_length(chosen, u)
                self._run.report("greedy", done, len(pairs.first))
            keep.append(seen[u].get(v, np.inf) > most)
            if keep[-1]:
                chosen.add_edge(u, v, weight=distance)
        return pairs.select(np.array(keep, dtype=bool))

    def paths(self, pairs: PairList) -> np.ndarray:
        edges: set[int] = set()
        for done, (u, v) in enumerate(zip(pairs.first, pairs.second, strict=True), start=1):
            _, path = nx.bidirectional_dijkstra(self._graph, self._terminals[u], self._terminals[v])
            edges.update(self._graph.edges[step]["id"] for step in pairwise(path))
            self._run.report("paths", done, len(pairs.first))
        return np.array(sorted(edges), dtype=np.int32)


class ReferenceClosure:
    """The same, with every pair listed."""

    def __init__(self, given: TerminalGraph, run: Run) -> None:
        count, self._directed = len(given.terminals), given.graph.directed
        what = f"the NetworkX back end with {count:,} terminals"
        memory.require(160 * count * count, what, 'use backend="cpu"')
        self._listed, self._distances = ReferenceListedClosure(given, run), np.zeros((count, count))
        self._distances[self._pairs(count)] = self._listed.distances(*self._pairs(count))
        if not self._directed:  # float sums may differ by direction, so one way stands for both
            self._distances += self._distances.T

    def distances(self) -> np.ndarray:
        return self._distances

    def table(self, names: np.ndarray) -> pd.DataFrame:
        return pair_table(self._distances, names, self._directed)

    def greedy(self, count: int, limit: DistanceLimit) -> PairList:
        first, second = self._pairs(count)
        pairs = PairList(first, second, self._distances[first, second]).sorted()
        return self._listed.greedy(pairs, count, limit)

    def paths(self, pairs: PairList) -> np.ndarray:
        return self._listed.paths(pairs)

    def _pairs(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        return every_pair(count, self._directed)
