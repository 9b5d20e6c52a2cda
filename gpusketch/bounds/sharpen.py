"""What spanners and `k`-connected sketches must pay beyond a tree."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from gpusketch.bounds.corridors import corridors
from gpusketch.bounds.instance import Instance
from gpusketch.constraints import Spanner

_CORRIDOR_ARCS = 3e7  # pairs times arcs
_ARCS_PER_PAIR = 5000  # NumPy's overhead for a pair, in arcs


def forced_ranks(instance: Instance, spanner: Spanner) -> np.ndarray:
    """Return a rank that each edge has in every spanner, from as many pairs as are cheap.

    A path crosses every distance between its source and its target. If only one arc of the pair's
    corridor crosses some distance, the path takes that arc.
    """
    network = instance.network
    forced = np.zeros(network.edge_count, dtype=np.int32)
    count = int((2 * _CORRIDOR_ARCS / (len(network.arc_head) + _ARCS_PER_PAIR)) ** 0.5)
    for pair in corridors(instance, spanner, np.arange(min(count, len(instance.rank)))):
        low = pair.start[instance.arc_tail[pair.arcs]]
        high = np.minimum(pair.start[network.arc_head[pair.arcs]], pair.start[pair.target])
        arcs, low, high = pair.arcs[low < high], low[low < high], high[low < high]
        marks = np.unique(np.append(low, high))
        first, last = np.searchsorted(marks, low), np.searchsorted(marks, high)
        crossing = np.cumsum(np.bincount(first, minlength=len(marks)) - np.bincount(last))
        alone = np.append(0, np.cumsum(crossing == 1))
        edges = network.arc_edge[arcs[alone[last] > alone[first]]]
        forced[edges] = np.maximum(forced[edges], instance.rank[pair.target])
    return forced


def nearest_edges(
    instance: Instance, count: int, cost: np.ndarray, k: int
) -> tuple[float, np.ndarray]:
    """Return what the terminals pay for having `k` edges each, and the costs that this leaves."""
    network = instance.network
    arcs = slice(network.first_arc[count])
    edges, tail = network.arc_edge[arcs], instance.arc_tail[arcs]
    share = cost[edges] / np.where(network.arc_head[arcs] < count, 2, 1)
    rising = share[np.lexsort((share, tail))]
    cheapest = rising[network.first_arc[:count, np.newaxis] + np.arange(k)]
    spent = np.bincount(edges, np.minimum(share, cheapest[tail, -1]), len(cost))
    return float(cheapest.sum()), np.maximum(cost - spent, 0)


def moats(instance: Instance, count: int, cost: np.ndarray) -> float:
    """Return the total width of disjoint moats, each of which has terminals on both sides.

    Grown evenly around all terminals, two groups merge at half their distance, so the widths are
    half of a spanning tree of the closure and half of its longest edge.
    """
    network = instance.network
    distance, _, owner = dijkstra(
        instance.matrix(cost[network.arc_edge]),
        indices=np.arange(count),
        min_only=True,
        return_predecessors=True,
    )
    owner[:count] = np.arange(count)
    span = distance[network.tail] + cost + distance[network.head]
    order = np.argsort(span)
    low, high = np.sort([owner[network.tail[order]], owner[network.head[order]]], axis=0)
    first = np.unique(low.astype(np.int64) * count + high, return_index=True)[1]
    # Places in the order stand for the spans, since SciPy takes a zero for no edge.
    places = csr_array((first + 1.0, (low[first], high[first])), shape=(count, count))
    tree = span[order[minimum_spanning_tree(places).data.astype(int) - 1]]
    return float(tree.sum() + tree.max()) / 2
