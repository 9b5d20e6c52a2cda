"""Plain ways to serve the levels from the top down, as baselines."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import gpusketch as gs
from benchmarks.workloads import Workload
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.hierarchy.distances import Hierarchy
from gpusketch.model.graph.canonical import canonical_form
from gpusketch.model.job.distance_limit import DistanceLimit

Pairs = list[tuple[Any, Any, int]]


class _Roads:
    """The graph of a result, with a level for each edge that a baseline has kept."""

    def __init__(self, result: gs.Sketch, pairs: Pairs) -> None:
        self.directed, size = result.directed, result.graph.vertex_count
        csr = canonical_form(result.graph, directed=self.directed).csr
        self.tail, self.head, self.length = csr.tail, csr.head, csr.length
        self.level = np.zeros(csr.edge_count, int)
        ends, number = np.stack([csr.tail, csr.head]), np.arange(csr.edge_count)
        if not self.directed:
            ends, number = np.hstack([ends, ends[::-1]]), np.tile(number, 2)
        self.edge = csr_array((number + 1, tuple(ends)), shape=(size, size))
        source, target, level = zip(*pairs, strict=True)
        self.pairs = np.stack([result.graph.find(source), result.graph.find(target), level], 1)

    def search(self, weight: np.ndarray, source: int, limit: float = np.inf) -> Any:
        edge = self.edge
        matrix = csr_array((weight[edge.data - 1], edge.indices, edge.indptr), shape=edge.shape)
        return dijkstra(matrix, indices=source, return_predecessors=True, limit=limit)

    def path(self, before: np.ndarray, target: int) -> np.ndarray:
        vertices = [target]
        while before[vertices[-1]] >= 0:
            vertices.append(before[vertices[-1]])
        return self.edge[vertices[1:], vertices[:-1]] - 1 if len(vertices) > 1 else np.arange(0)

    def keep(self, path: np.ndarray, level: int) -> None:
        self.level[path] = np.maximum(self.level[path], level)

    def shortest_paths(self) -> list[np.ndarray]:
        paths = [np.arange(0)] * len(self.pairs)
        for source in np.unique(self.pairs[:, 0]):
            before = self.search(self.length, source)[1]
            for row in np.flatnonzero(self.pairs[:, 0] == source):
                paths[row] = self.path(before, self.pairs[row, 1])
        return paths


def union_of_shortest_paths(result: gs.Sketch, pairs: Pairs) -> float:
    roads = _Roads(result, pairs)
    for path, level in zip(roads.shortest_paths(), roads.pairs[:, 2], strict=True):
        roads.keep(path, level)
    return float(roads.level @ roads.length)


def joint_construction(result: gs.Sketch, pairs: Pairs, stretch: float) -> float:
    """From the top level down and nearest first, route each failing pair over what is kept.

    Kept edges are discounted as deeply as still gives a path within the pair's limit.
    """
    roads = _Roads(result, pairs)
    shortest = roads.shortest_paths()
    distance = np.array([roads.length[path].sum() for path in shortest])
    for row in np.lexsort((distance, -roads.pairs[:, 2])):
        (source, target, level), limit = roads.pairs[row], stretch * distance[row]
        kept = roads.level >= level
        if roads.search(np.where(kept, roads.length, np.inf), source, limit)[0][target] <= limit:
            continue
        for share in (0.1, 0.25, 0.5, 1):
            weight = roads.length * np.where(kept, share, 1)
            path = roads.path(roads.search(weight, source)[1], target)
            if roads.length[path].sum() <= limit:
                break
        roads.keep(path, level)
    return float(roads.level @ roads.length)


def pruned_top_down(workload: Workload, spanner: gs.Spanner) -> float:
    """The paper's top-down method, less each new road that its level can spare, longest first."""
    graph, terminals = workload
    csr = canonical_form(graph).csr
    ends = {"source": graph.labels[csr.tail], "target": graph.labels[csr.head]}
    table = pd.DataFrame({**ends, "weight": csr.length, "level": 0})
    level_of = np.zeros(csr.edge_count, int)
    for level in sorted(set(terminals.values()), reverse=True):
        members = [vertex for vertex in terminals if terminals[vertex] >= level]
        solved = gs.sketch(graph, members, spanner, refine="none").edges.drop(columns="level")
        rows = table.reset_index().merge(solved)["index"].to_numpy()
        level_of[rows[level_of[rows] == 0]] = level
        vertices, sources = graph.find(members), np.arange(len(members), dtype=np.int32)
        true = Hierarchy.build(TerminalGraph(csr, vertices)).rows(sources)
        limit = DistanceLimit(spanner, csr.has_exact_sums).for_solver(true)
        kept = np.flatnonzero(level_of)
        roads, places, chain = TerminalGraph.within(csr, kept, vertices).contracted
        is_new = level_of[kept] == level
        new_length = np.bincount(chain + 1, csr.length[kept] * is_new, roads.edge_count + 1)[1:]
        is_open = np.ones(roads.edge_count, bool)
        for road in np.argsort(-new_length)[: np.count_nonzero(new_length)]:
            is_open[road] = False
            rest = Hierarchy.build(TerminalGraph.within(roads, np.flatnonzero(is_open), places))
            is_open[road] = (rest.rows(sources) > limit).any()
        level_of[kept[is_new & ~np.append(is_open, False)[chain]]] = 0
    if not gs.verify(graph, terminals, spanner, table.assign(level=level_of)[level_of > 0]):
        raise AssertionError("the pruned sketch is not valid")
    return float(level_of @ csr.length)
