"""Each vertex's distance to the nearest of many sources, by ρ-stepping (Dong et al. 2021).

A round relaxes the arcs of about the nearest tenth of the waiting vertices, with no priority queue.
Some vertices are read twice, but on a small world that is several times faster than Dijkstra.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.model.graph.csr import CsrGraph
from gpusketch.runtime.compiling import kernel, span
from gpusketch.runtime.threads import ARCS_PER_CALL


class Forest(NamedTuple):
    """Shortest paths from the nearest source, by vertex."""

    distance: np.ndarray  # infinity where no path leads
    via: np.ndarray  # the last edge of the path, or -1


def nearest_source(
    graph: CsrGraph,
    sources: np.ndarray,
    delay: np.ndarray | float = 0.0,
    backwards: bool = False,
    limit: float = np.inf,
) -> Forest:
    """Search from distinct `sources`, each of which starts at its `delay`, as far as `limit`."""
    size = graph.vertex_count
    forest = Forest(np.full(size, np.inf), np.full(size, -1, np.int32))
    waiting, taken, is_waiting = *np.empty((2, size), np.int32), np.zeros(size, np.bool_)
    count = len(sources)
    forest.distance[sources], waiting[:count], is_waiting[sources] = delay, sources, True
    first = graph.first_in if backwards else graph.first_arc
    while count:
        count = _rounds(graph, first, forest, float(limit), waiting, count, is_waiting, taken)
    return forest


@kernel
def _rounds(
    graph: CsrGraph,
    first: np.ndarray,
    forest: Forest,
    limit: float,
    waiting: np.ndarray,
    count: int,
    is_waiting: np.ndarray,
    taken: np.ndarray,
) -> int:
    distance, work = forest.distance, 0
    while count and work < ARCS_PER_CALL:
        threshold, size, left = np.inf, 0, 0
        for index in range(0, count, 1 + count // 9):
            threshold = min(threshold, distance[waiting[index]])
        for vertex in waiting[:count]:
            is_near = distance[np.uint32(vertex)] <= threshold
            taken[size] = waiting[left] = vertex
            size, left = size + is_near, left + (not is_near)
        work, count = work + count, left
        for vertex in taken[:size]:
            is_waiting[vertex], here = False, distance[vertex]
            work += first[vertex + 1] - first[vertex]
            for arc in span(first[vertex], first[vertex + 1]):
                head, there = np.uint32(graph.arc_head[arc]), here + graph.arc_length[arc]
                if there < distance[head] and there <= limit:
                    distance[head], forest.via[head] = there, graph.arc_edge[arc]
                    if not is_waiting[head]:
                        is_waiting[head], waiting[count] = True, head
                        count += 1
    return count
