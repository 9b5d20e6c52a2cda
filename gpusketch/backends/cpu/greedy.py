"""The greedy spanner of Althöfer et al. over a closure, equal to the one-pair-at-a-time original.

While the spanner is sparse, a short search in it decides each pair that survives a round's filter.
A stretch near 1 makes it dense and searches slow; its distance matrix is then kept instead, and
each new edge updates only the block that it can change.
"""

import numpy as np

from gpusketch import memory
from gpusketch.backends.cpu.demands import AllPairs, Demands, Nearest, Rounds
from gpusketch.backends.cpu.hierarchy import Hierarchy
from gpusketch.backends.protocol import Pairs
from gpusketch.kernels.dijkstra import WORK, Search, meet, new_search, restart
from gpusketch.kernels.jit import int64, kernel
from gpusketch.kernels.threads import STRIDE, ranges
from gpusketch.network import Network, build_network
from gpusketch.run import Run

_DENSE = 6  # edges per terminal


def greedy_pairs(demands: Demands, run: Run) -> Pairs:
    """Return each pair that the pairs kept before it do not serve."""
    count, kept = demands.count, Pairs.none()
    terminals, searches = np.arange(count, dtype=np.int32), (new_search(count), new_search(count))
    most_edges = np.iinfo(np.int64).max
    if isinstance(demands, AllPairs) and memory.fits(8 * count * count):
        most_edges = _DENSE * count

    def spanner() -> tuple[Network, np.ndarray]:
        return build_network(count, *kept), terminals

    rounds = Rounds(demands, spanner)
    for pairs in rounds:
        both, done = Pairs.joined([kept, pairs]), len(kept.first)
        # The new pairs are in the network from the start, and closed by an infinite length.
        network = build_network(count, *both)
        arcs_of = np.empty((network.edge_count, 2), np.int32)
        side = network.arc_head == network.tail[network.arc_edge]
        arcs_of[network.arc_edge, side.view(np.int8)] = np.arange(len(side))
        network.arc_length[arcs_of[done:]] = np.inf
        keep, limits = np.arange(len(both.first)) < done, demands.limits(both)
        patience = rounds.patience
        while done < len(keep) and patience > 0 and np.count_nonzero(keep) <= most_edges:
            done, patience = _decide_by_search(
                network, *searches, arcs_of, limits, keep, done, patience
            )
            run.report("greedy", done, len(keep))
        if done < len(keep):
            rounds.resume_at(both.distance[done])
        kept = both.select(keep)
        if len(kept.first) > most_edges and isinstance(demands, AllPairs):
            current = Hierarchy.build(*spanner()).rows(terminals)
            return Pairs.joined([kept, *_finish_by_matrix(demands, current, run)])
    return kept


def _finish_by_matrix(demands: AllPairs, current: np.ndarray, run: Run) -> list[Pairs]:
    count, floor, kept = demands.count, 0.0, []
    sides, suspects = np.empty((2, count), np.uint32), np.arange(count, dtype=np.int32)
    while floor < np.inf:
        nearest = Nearest(demands, suspects, max(count * count // 32, 4096))
        for start, stop in ranges(len(suspects), 64):
            nearest.add(nearest.failing(start, current[suspects[start:stop]]))
        pairs, floor, suspects = nearest.result()
        limits, keep, done = demands.limits(pairs), np.zeros(len(pairs.first), np.bool_), 0
        while done < len(keep):
            done = _decide_by_matrix(current, sides, pairs, limits, keep, done)
            run.report("greedy", done, len(keep))
        kept.append(pairs.select(keep))
    return kept


@kernel
def _decide_by_search(
    network: Network,
    forward: Search,
    backward: Search,
    arcs_of: np.ndarray,
    limits: np.ndarray,
    keep: np.ndarray,
    edge: int,
    patience: float,
) -> tuple[int, float]:
    """Open each edge from `edge` on whose ends are not yet within its limit.

    Return the next, and what is left of the `patience` for pairs that prove to be served.
    """
    work = 0
    while edge < len(keep) and work < STRIDE and patience > 0:
        tail, head = network.tail[edge], network.head[edge]
        restart(forward, tail)
        if meet(network, forward, backward, head, limits[edge], int64(1)) < 0:
            keep[edge] = True
            for side in range(2):
                network.arc_length[arcs_of[edge, side]] = network.length[edge]
        arcs = 10 + forward.tally[WORK] + backward.tally[WORK]
        work += arcs
        patience -= 0 if keep[edge] else arcs
        edge += 1
    return edge, patience


@kernel
def _decide_by_matrix(
    current: np.ndarray,
    sides: np.ndarray,
    pairs: Pairs,
    limits: np.ndarray,
    keep: np.ndarray,
    index: int,
) -> int:
    """Keep each pair from `index` on that `current` does not serve. Return the next."""
    work = 0
    while index < len(keep) and work < 10 * STRIDE:
        u, v, length = pairs.first[index], pairs.second[index], pairs.distance[index]
        if current[u, v] > limits[index]:
            keep[index] = True
            # A path that the edge shortens starts where it brings v nearer, and ends likewise.
            near_u = near_v = 0
            for other in range(len(current)):
                if current[u, other] + length < current[v, other]:
                    sides[0, near_u] = other
                    near_u += 1
                elif current[v, other] + length < current[u, other]:
                    sides[1, near_v] = other
                    near_v += 1
            for row in range(near_u):
                i = sides[0, row]
                for column in range(near_v):
                    j = sides[1, column]
                    through = current[u, i] + length + current[v, j]
                    if through < current[i, j]:
                        current[i, j] = current[j, i] = through
            work += len(current) + 4 * near_u * near_v
        index += 1
    return index
