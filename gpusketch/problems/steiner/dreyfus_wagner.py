"""The optimal tree for few terminals, by dynamic programming (Dreyfus and Wagner 1971).

Root the tree at a terminal of the top level. An edge's level is then the highest among the
terminals below it, so ``best[S, v]``, the least cost of joining the set `S` to vertex `v`, still
depends on nothing else. It takes ``3^t * n`` steps and ``2^t`` searches for `t` other terminals.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from gpusketch.mip.contracted import ContractedProblem
from gpusketch.runtime import memory
from gpusketch.runtime.run import Run


class SubsetParams:
    """When the dynamic program, whose time is predictable, is preferred to the integer program."""

    max_steps = 4e9
    steps_per_arc = 30  # a search's cost per arc, in additions


def is_affordable(instance: ContractedProblem) -> bool:
    others, graph = len(instance.level_index) - 1, instance.graph
    if others > 20:
        return False
    sets = 2**others
    searches = sets * SubsetParams.steps_per_arc * len(graph.arc_head)
    steps = 3**others * graph.vertex_count + searches
    return steps <= SubsetParams.max_steps and memory.fits(24 * sets * graph.vertex_count)


def best_tree(instance: ContractedProblem, run: Run) -> tuple[np.ndarray | None, float]:
    """Return the best edge levels and its cost, or at the time limit None and a lower bound."""
    graph, size = instance.graph, instance.graph.vertex_count
    # Bit `i` of a set stands for terminal `i + 1`; the lowest bit has the highest level.
    everything = 2 ** (len(instance.level_index) - 1) - 1
    best = np.zeros((everything + 1, size))
    parent = np.zeros((everything + 1, size), dtype=np.int32)
    prices = {
        level_index: instance.price(level_index)[graph.arc_edge]
        for level_index in instance.level_indices
    }
    # A last vertex with an arc to every other starts each search with the costs of branching there.
    heads = np.append(graph.arc_head, np.arange(size, dtype=np.int32))
    first_arc = np.append(graph.first_arc, np.int32(len(heads)))
    matrix = csr_array((np.zeros(len(heads)), heads, first_arc), shape=(size + 1, size + 1))

    for members in range(1, everything + 1):
        if run.expired:
            return None, float(best[:, 0].max())
        first, parts = (members & -members).bit_length(), _parts(members)
        if len(parts):
            branching = (best[parts] + best[members - parts]).min(axis=0)
        else:
            branching = np.where(np.arange(size) == first, 0, np.inf)
        matrix.data[:] = np.append(prices[instance.level_index[first]], branching)
        distance, before = dijkstra(matrix, indices=size, return_predecessors=True)
        best[members], parent[members] = distance[:size], before[:size]
        run.report("exact", members, everything)

    edge_level, stack = np.zeros(graph.edge_count, dtype=np.int32), [(everything, 0)]
    while stack:
        members, vertex = stack.pop()
        level_index = instance.level_index[(members & -members).bit_length()]
        parts = _parts(members)
        while (previous := parent[members, vertex]) != size:
            edge = graph.arc_edge[instance.least_arc(prices[level_index], previous, vertex)]
            edge_level[edge], vertex = max(edge_level[edge], level_index), previous
        if len(parts):
            part = int(parts[(best[parts, vertex] + best[members - parts, vertex]).argmin()])
            stack += [(part, vertex), (members - part, vertex)]
    return edge_level, float(best[everything, 0])


def _parts(members: int) -> np.ndarray:
    """Return one side of each way to split a set in two: that without its lowest bit."""
    parts, rest = np.zeros(1, dtype=np.int64), members & (members - 1)
    while rest:
        parts, rest = np.concatenate([parts, parts + (rest & -rest)]), rest & (rest - 1)
    return parts[1:]
