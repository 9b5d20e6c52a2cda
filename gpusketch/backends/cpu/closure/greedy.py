"""The greedy spanner (Althöfer et al. 1993) of a closure, equal to the one-pair-at-a-time original.

While the spanner is sparse, a short search in it decides each pair that a round finds unserved.
Where it grows dense, as at a stretch near 1, or the rounds stall, its distance matrix is kept
instead, and each new edge updates only the block that it can change.
"""

import numpy as np

from gpusketch.backends.cpu.closure.growing import (
    Growing,
    add_edge,
    is_within,
    keeps_hubs,
    new_growing,
)
from gpusketch.backends.cpu.separation.oracles import AllPairs, NearestFailures, NearPairs
from gpusketch.backends.protocol import PairList, Rounds, SeparationOracle
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.dijkstra import WORK, Search, new_search
from gpusketch.kernels.hierarchy.distances import Hierarchy
from gpusketch.model.graph.csr import build_csr
from gpusketch.runtime import memory
from gpusketch.runtime.compiling import kernel
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import ARCS_PER_CALL, ranges


class GreedyParams:
    """When to change from searches to a matrix, which takes memory but no longer slows down."""

    dense_edges_per_terminal = 6


def greedy_pairs(oracle: SeparationOracle, run: Run) -> PairList:
    """Return each pair that the pairs kept before it do not serve."""
    count, kept = oracle.count, PairList.none()
    terminals, searches = np.arange(count, dtype=np.int32), (new_search(count), new_search(count))
    matrix_fits = isinstance(oracle, AllPairs) and memory.fits(8 * count * count)
    max_edges = GreedyParams.dense_edges_per_terminal * count if matrix_fits else np.inf

    def spanner() -> TerminalGraph:
        return TerminalGraph(build_csr(count, *kept, oracle.directed), terminals)

    rounds = Rounds(oracle, spanner)
    if isinstance(oracle, NearPairs) and keeps_hubs(oracle.degrees()):
        rounds.batch_size = len(oracle.pairs.first)  # no check of a round would be as quick
    for pairs in rounds:
        both, done = PairList.joined([kept, pairs]), len(kept.first)
        keep, limits = np.arange(len(both.first)) < done, oracle.limits(both)
        graph = new_growing(build_csr(count, *both, oracle.directed), limits.max())
        work_budget, done = float(rounds.work_budget), 0
        while done < len(keep) and work_budget > 0 and np.count_nonzero(keep) <= max_edges:
            done, work_budget = _decide_by_search(
                graph, *searches, both, limits, keep, done, work_budget
            )
            run.report("greedy", done, len(keep))
        if done < len(keep):
            rounds.resume_at(both.distance[done])
        kept = both.select(keep)
        if not matrix_fits:
            rounds.setbacks = 0  # the pairs must stay in order
        elif (len(kept.first) > max_edges or rounds.stalled) and isinstance(oracle, AllPairs):
            current = Hierarchy.build(spanner()).rows(terminals)
            return PairList.joined([kept, *_finish_by_matrix(oracle, current, run)])
    return kept


def _finish_by_matrix(oracle: AllPairs, current: np.ndarray, run: Run) -> list[PairList]:
    count, min_distance, kept = oracle.count, 0.0, []
    sides, sources = np.empty((2, count), np.uint32), np.arange(count, dtype=np.int32)
    while min_distance < np.inf:
        nearest = NearestFailures(oracle, sources, max(count * count // 32, 4096))
        for start, stop in ranges(len(sources), 64):
            nearest.add(*nearest.failing(start, current[sources[start:stop]]))
        pairs, min_distance, sources = nearest.result()
        limits, keep, done = oracle.limits(pairs), np.zeros(len(pairs.first), np.bool_), 0
        while done < len(keep):
            done = _decide_by_matrix(current, oracle.directed, sides, pairs, limits, keep, done)
            run.report("greedy", done, len(keep))
        kept.append(pairs.select(keep))
    return kept


@kernel
def _decide_by_search(
    graph: Growing,
    forward: Search,
    backward: Search,
    pairs: PairList,
    limits: np.ndarray,
    keep: np.ndarray,
    edge: int,
    work_budget: float,
) -> tuple[int, float]:
    """Add each pair from `edge` on that is kept already, or not yet within its limit.

    Return the next edge, and the `work_budget` left. Only pairs that were served already use it up.
    """
    work = 0
    while edge < len(keep) and work < ARCS_PER_CALL and work_budget > 0:
        tail, head, arcs = pairs.first[edge], pairs.second[edge], 10
        if not keep[edge]:
            keep[edge] = not is_within(graph, forward, backward, tail, head, limits[edge])
            arcs += forward.counters[WORK] + backward.counters[WORK]
        if keep[edge]:
            add_edge(graph, tail, head, pairs.distance[edge])
        work += arcs
        work_budget -= 0 if keep[edge] else arcs
        edge += 1
    return edge, work_budget


@kernel
def _decide_by_matrix(
    current: np.ndarray,
    directed: bool,
    sides: np.ndarray,
    pairs: PairList,
    limits: np.ndarray,
    keep: np.ndarray,
    index: int,
) -> int:
    """Keep each pair from `index` on that `current` does not serve. Return the next."""
    work = 0
    while index < len(keep) and work < 10 * ARCS_PER_CALL:
        u, v, length = pairs.first[index], pairs.second[index], pairs.distance[index]
        if current[u, v] > limits[index]:
            keep[index] = True
            # A path that the edge shortens starts where it brings v nearer, and ends likewise.
            near_u = near_v = 0
            for other in range(len(current)):
                to_u = current[other, u] if directed else current[u, other]
                if to_u + length < (current[other, v] if directed else current[v, other]):
                    sides[0, near_u] = other
                    near_u += 1
                if current[v, other] + length < current[u, other]:
                    sides[1, near_v] = other
                    near_v += 1
            for row in range(near_u):
                i = sides[0, row]
                to_u = current[i, u] if directed else current[u, i]
                for column in range(near_v):
                    j = sides[1, column]
                    through = to_u + length + current[v, j]
                    if through < current[i, j]:
                        current[i, j] = through
                        if not directed:
                            current[j, i] = through
            work += len(current) + 4 * near_u * near_v
        index += 1
    return index
