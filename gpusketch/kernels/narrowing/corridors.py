"""Choose edges by ``before[tail] + length + after[head]``, the shortest way that uses them.

With the distances from and to the nearest terminal, that finds the edges near the terminals.

It also finds every shortest path between them. None is longer than the way through a hub `c`, so
an edge from `x` to `y` matters only if some terminals `s` and `t` have

    (d(s, x) - d(s, c)) + length + (d(y, t) - d(c, t)) <= 0,

and one search from all terminals, each with a head start, finds the least of either bracket.
"""

import numpy as np

from gpusketch.kernels.narrowing.stepping import nearest_source
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.runtime.compiling import kernel
from gpusketch.runtime.threads import ARCS_PER_CALL, parallel_map, ranges
from gpusketch.runtime.tolerance import CHECK_SLACK

_SAMPLE = 2**16  # edges, from which a threshold is estimated


def on_shortest_paths(graph: CsrGraph, terminals: np.ndarray) -> np.ndarray:
    """Mark edges that include every shortest path between `terminals`."""
    hub, ways = (
        np.diff(graph.first_arc).argmax(0, keepdims=True),
        [True, False][: 1 + graph.directed],
    )

    def to_hub(backwards: bool, _: None) -> np.ndarray:
        return nearest_source(graph, hub, backwards=backwards).distance[terminals]

    by_hub = dict(zip(ways, parallel_map(to_hub, ways, lambda: None), strict=True))
    if (lead := max(distance.max() for distance in by_hub.values())) == np.inf:
        return np.ones(graph.edge_count, np.bool_)
    most = 2 * lead * CHECK_SLACK

    def earliest(way: bool, _: None) -> np.ndarray:
        return nearest_source(graph, terminals, lead - by_hub[way], not way, most).distance

    brackets = list(parallel_map(earliest, ways, lambda: None))
    return within(graph, brackets[0], brackets[-1], most)


def shortest_ways(graph: CsrGraph, before: np.ndarray, after: np.ndarray, count: int) -> np.ndarray:
    """Mark up to about `count` edges, those with the shortest ways. Ties stay together."""
    sample = slice(None, None, 1 + graph.edge_count // _SAMPLE)
    way = np.sort(before[graph.tail[sample]] + graph.length[sample] + after[graph.head[sample]])
    too_long = np.append(way, np.inf)[min(len(way) * count // graph.edge_count, len(way))]
    return within(graph, before, after, np.nextafter(too_long, -np.inf))


def within(graph: CsrGraph, before: np.ndarray, after: np.ndarray, most: float) -> np.ndarray:
    """Mark the edges whose way is no longer than `most`."""
    marked = np.empty(graph.edge_count, np.bool_)

    def work(task: tuple[int, int], _: None) -> None:
        own = slice(*task)
        _mark(graph.tail[own], graph.head[own], graph.length[own], before, after, most, marked[own])

    list(parallel_map(work, ranges(graph.edge_count, ARCS_PER_CALL // 4), lambda: None))
    return marked


@kernel
def _mark(
    tail: np.ndarray,
    head: np.ndarray,
    length: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    most: float,
    marked: np.ndarray,
) -> None:
    for edge in range(len(marked)):
        way = before[np.uint32(tail[edge])] + length[edge] + after[np.uint32(head[edge])]
        marked[edge] = way <= most
