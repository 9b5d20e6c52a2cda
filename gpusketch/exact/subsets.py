"""Dreyfus and Wagner's dynamic program, with levels: the best tree for few terminals on any graph.

Hang the tree from a terminal of the top rank. An edge's rank is then the highest among the
terminals below it, so ``best[S, v]``, the least cost of joining the set `S` to vertex `v`, still
depends on nothing else. It takes ``3^t * n`` steps and ``2^t`` searches for `t` other terminals.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from gpusketch import memory
from gpusketch.bounds.instance import Instance
from gpusketch.exact.tree import nested_tree
from gpusketch.run import Run

_MOST_STEPS = 4e9
_STEPS_PER_ARC = 30  # a search's cost per arc, in additions


def is_affordable(instance: Instance) -> bool:
    others, network = len(instance.rank) - 1, instance.network
    if others > 20:
        return False
    sets = 2**others
    steps = 3**others * network.vertex_count + sets * _STEPS_PER_ARC * len(network.arc_head)
    return steps <= _MOST_STEPS and memory.fits(24 * sets * network.vertex_count)


def best_tree(instance: Instance, run: Run) -> tuple[np.ndarray | None, float]:
    """Return the best grade and its cost, or at the time limit None and a lower bound."""
    network, size = instance.network, instance.network.vertex_count
    # Bit `i` of a set stands for terminal `i + 1`; the lowest bit has the highest rank.
    everything = 2 ** (len(instance.rank) - 1) - 1
    best = np.zeros((everything + 1, size))
    parent = np.zeros((everything + 1, size), dtype=np.int32)
    prices = {rank: instance.price(rank)[network.arc_edge] for rank in instance.ranks}
    # A last vertex with an arc to every other starts each search with the costs of branching there.
    heads = np.append(network.arc_head, np.arange(size, dtype=np.int32))
    first_arc = np.append(network.first_arc, np.int32(len(heads)))
    matrix = csr_array((np.zeros(len(heads)), heads, first_arc), shape=(size + 1, size + 1))

    for members in range(1, everything + 1):
        if run.expired:
            return None, float(best[:, 0].max())
        first, parts = (members & -members).bit_length(), _parts(members)
        if len(parts):
            branching = (best[parts] + best[members - parts]).min(axis=0)
        else:
            branching = np.where(np.arange(size) == first, 0, np.inf)
        matrix.data[:] = np.append(prices[instance.rank[first]], branching)
        distance, before = dijkstra(matrix, indices=size, return_predecessors=True)
        best[members], parent[members] = distance[:size], before[:size]
        run.report("exact", members, everything)

    grade, stack = np.zeros(network.edge_count, dtype=np.int32), [(everything, 0)]
    while stack:
        members, vertex = stack.pop()
        rank, parts = instance.rank[(members & -members).bit_length()], _parts(members)
        while (previous := parent[members, vertex]) != size:
            edge = network.arc_edge[instance.least_arc(prices[rank], previous, vertex)]
            grade[edge], vertex = max(grade[edge], rank), previous
        if len(parts):
            part = int(parts[(best[parts, vertex] + best[members - parts, vertex]).argmin()])
            stack += [(part, vertex), (members - part, vertex)]
    return nested_tree(instance, grade), float(best[everything, 0])


def _parts(members: int) -> np.ndarray:
    """Return one side of each way to split a set in two: that without its lowest bit."""
    parts, rest = np.zeros(1, dtype=np.int64), members & (members - 1)
    while rest:
        parts, rest = np.concatenate([parts, parts + (rest & -rest)]), rest & (rest - 1)
    return parts[1:]
