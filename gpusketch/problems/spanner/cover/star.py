"""Shortest paths between the terminals and one hub, which serve most pairs of a small world."""

import numpy as np

from gpusketch.kernels.dijkstra import other_end
from gpusketch.kernels.narrowing.stepping import Forest, nearest_source
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.runtime.compiling import kernel, span
from gpusketch.runtime.threads import parallel_map


class StarParams:
    max_hubs = 64  # that are tried, by falling degree
    max_arcs = 2 * 10**7  # that trying them may read
    sample = 300  # terminals, by whose pairs a hub is judged


class Star:
    """Its hub is the one through which most pairs are within their `limits`."""

    def __init__(self, graph: CsrGraph, terminals: np.ndarray, limits: np.ndarray) -> None:
        params, ways = StarParams, [True, False][: 1 + graph.directed]
        self._graph, self._degree = graph, np.diff(graph.first_arc) + np.diff(graph.first_in)
        sample = slice(None, None, 1 + len(terminals) // params.sample)

        def forests(hub: int) -> list[Forest]:
            return [nearest_source(graph, np.array([hub]), backwards=way) for way in ways]

        def served(hub: int, _: None) -> int:
            distances = [forest.distance[terminals[sample]] for forest in forests(hub)]
            through = np.add.outer(distances[0], distances[-1])
            return int(np.count_nonzero(through <= limits[sample, sample]))

        count = min(params.max_hubs, params.max_arcs // len(graph.arc_head), graph.vertex_count)
        least = np.partition(self._degree, -max(count, 1))[-max(count, 1)]
        hubs = np.flatnonzero(self._degree >= least)
        hubs = hubs[np.argsort(-self._degree[hubs], kind="stable")].tolist()
        scores = list(parallel_map(served, hubs[:count], lambda: None)) if count > 1 else [0]
        self._forests = forests(hubs[int(np.argmax(scores))])

    def add(self, terminals: np.ndarray, is_kept: np.ndarray) -> None:
        graph = self._graph
        for first, forest in zip((graph.first_arc, graph.first_in), self._forests, strict=False):
            _follow(graph, first, forest, self._degree, terminals, is_kept)


@kernel
def _follow(
    graph: CsrGraph,
    first: np.ndarray,
    forest: Forest,
    degree: np.ndarray,
    terminals: np.ndarray,
    is_kept: np.ndarray,
) -> None:
    """Of the arcs on shortest paths, take one that is kept, or else that to the highest degree."""
    for vertex in terminals:
        while forest.via[vertex] >= 0:
            edge, best, here = forest.via[vertex], -1, forest.distance[vertex]
            for arc in span(first[vertex], first[vertex + 1]):
                head = graph.arc_head[arc]
                merit = degree[head] + is_kept[graph.arc_edge[arc]] * len(graph.arc_head)
                there = forest.distance[head]
                if merit > best and there < here and there + graph.arc_length[arc] == here:
                    edge, best = graph.arc_edge[arc], merit
            is_kept[edge] = True
            vertex = other_end(graph, edge, vertex)
