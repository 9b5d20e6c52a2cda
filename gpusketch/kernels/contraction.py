"""Drop dead ends and replace each chain of degree-2 vertices by one edge.

No path between terminals enters a dead end, and one that enters a chain runs through it, so
distances and optima are unchanged. A road network shrinks about fivefold, in linear time.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.costs import Costs
from gpusketch.kernels.jit import kernel
from gpusketch.network import Network, build_network


class Contraction(NamedTuple):
    """A smaller network, and how the old one maps onto it."""

    network: Network
    terminals: np.ndarray  # their new ids
    chain: np.ndarray  # the new edge that each old edge is part of, or -1

    def costs(self, costs: Costs) -> Costs:
        """Return the costs of the new edges."""
        size = self.network.edge_count + 1
        rows = [np.bincount(self.chain + 1, weights=row, minlength=size)[1:] for row in costs.base]
        return costs._replace(base=np.array(rows, dtype=np.float64))

    def expand(self, values: np.ndarray) -> np.ndarray:
        """Give each old edge the value of its chain, and 0 if it was dropped."""
        return np.append(values, np.zeros(1, values.dtype))[self.chain]

    def restrict(self, grade: np.ndarray) -> np.ndarray:
        """Give each chain the lowest grade along it."""
        lowest = np.full(self.network.edge_count + 1, np.iinfo(np.int32).max, dtype=np.int32)
        np.minimum.at(lowest, self.chain, grade)
        return lowest[:-1]


def contract(network: Network, terminals: np.ndarray) -> Contraction:
    """Return what lies between the distinct `terminals`, which become the vertices 0, 1, 2, ...

    Parallel chains stay; loops go.
    """
    size, edges = network.vertex_count, network.edge_count
    new_id = np.full(size, -1, dtype=np.int32)
    new_id[terminals] = np.arange(len(terminals))
    degree = np.diff(network.first_arc)
    _peel(network, new_id, degree)
    chains = _Chains(
        np.full(edges, -1, np.int32),
        np.empty(edges, np.int32),
        np.empty(edges, np.int32),
        np.empty(edges),
    )
    queue, seen = np.empty(size, np.int32), np.zeros(size, np.bool_)
    vertex_count, count = _walk(network, terminals, new_id, degree, queue, seen, chains)
    chains.of_edge[chains.of_edge == _LOOP] = -1
    ends = chains.tail[:count].copy(), chains.head[:count].copy()
    smaller = build_network(vertex_count, *ends, chains.length[:count].copy())
    return Contraction(smaller, np.arange(len(terminals), dtype=np.int32), chains.of_edge)


def contract_if_worthwhile(network: Network, terminals: np.ndarray) -> Contraction:
    """Contract, unless too few edges would go to repay a copy of the network."""
    thin = np.diff(network.first_arc) <= 2
    thin[terminals] = False
    if 20 * np.count_nonzero(thin) > network.edge_count:
        return contract(network, terminals)
    return Contraction(network, terminals, np.arange(network.edge_count, dtype=np.int32))


class _Chains(NamedTuple):
    of_edge: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    length: np.ndarray


_LOOP = -2


@kernel
def _peel(network: Network, new_id: np.ndarray, degree: np.ndarray) -> None:
    """Set the degree of every vertex on a dead end to 0, and lower that of its neighbours."""
    for start in range(len(degree)):
        leaf = start
        while degree[leaf] == 1 and new_id[leaf] < 0:
            degree[leaf] = 0
            arc = network.first_arc[leaf]
            while degree[network.arc_head[arc]] == 0:
                arc += 1
            leaf = network.arc_head[arc]
            degree[leaf] -= 1


@kernel
def _walk(
    network: Network,
    terminals: np.ndarray,
    new_id: np.ndarray,
    degree: np.ndarray,
    queue: np.ndarray,
    seen: np.ndarray,
    chains: _Chains,
) -> tuple[int, int]:
    """Follow chains breadth first, so that vertices near each other get ids near each other."""
    vertex_count, count, front, back = len(terminals), 0, 0, 0
    for root in terminals:
        if not seen[root]:
            seen[root] = True
            queue[back] = root
            back += 1
        while front < back:
            junction = queue[front]
            front += 1
            for first in range(network.first_arc[junction], network.first_arc[junction + 1]):
                if (
                    degree[network.arc_head[first]] == 0
                    or chains.of_edge[network.arc_edge[first]] != -1
                ):
                    continue
                # The first walk labels the chain. A loop is known only at its end, and is walked
                # again to take the label back.
                label, end, length = count, junction, 0.0
                while True:
                    arc, length = first, 0.0
                    while True:
                        edge, end = network.arc_edge[arc], network.arc_head[arc]
                        chains.of_edge[edge] = label
                        length += network.arc_length[arc]
                        if degree[end] != 2 or new_id[end] >= 0:
                            break
                        arc = network.first_arc[end]
                        while network.arc_edge[arc] == edge or degree[network.arc_head[arc]] == 0:
                            arc += 1
                    if end != junction or label == _LOOP:
                        break
                    label = _LOOP
                if end == junction:
                    continue
                if new_id[end] < 0:
                    new_id[end] = vertex_count
                    vertex_count += 1
                if not seen[end]:
                    seen[end] = True
                    queue[back] = end
                    back += 1
                chains.tail[count], chains.head[count] = new_id[junction], new_id[end]
                chains.length[count] = length
                count += 1
    return vertex_count, count
