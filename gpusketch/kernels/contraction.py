"""Drop dead ends and replace each chain of degree-2 vertices by one edge.

No path between terminals enters a dead end, and one that enters a chain runs through it, so
distances and optima are unchanged. A road network shrinks about fivefold, in linear time.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpusketch.model.graph.csr import CsrGraph, build_csr, edge_key, pair_key, subgraph_of
from gpusketch.model.job.costs import Costs
from gpusketch.model.job.problem import Problem
from gpusketch.runtime.compiling import kernel
from gpusketch.runtime.threads import unlocked_property


class Contraction(NamedTuple):
    """A smaller graph, and how the old one maps onto it."""

    graph: CsrGraph
    terminals: np.ndarray  # their new ids
    chain: np.ndarray  # the new edge that each old edge is part of, or -1

    def costs(self, costs: Costs) -> Costs:
        """Return the costs of the new edges."""
        size = self.graph.edge_count + 1
        rows = [np.bincount(self.chain + 1, weights=row, minlength=size)[1:] for row in costs.base]
        return costs._replace(base=np.array(rows, dtype=np.float64))

    def expand(self, values: np.ndarray) -> np.ndarray:
        """Give each old edge the value of its chain, and 0 if it was dropped."""
        return np.append(values, np.zeros(1, values.dtype))[self.chain]

    def restrict(self, edge_level: np.ndarray) -> np.ndarray:
        """Give each chain the lowest level among its edges."""
        lowest = np.full(self.graph.edge_count + 1, np.iinfo(np.int32).max, dtype=np.int32)
        np.minimum.at(lowest, self.chain, edge_level)
        return lowest[:-1]


def contract(graph: CsrGraph, terminals: np.ndarray) -> Contraction:
    """Return what lies between the distinct `terminals`, which become the vertices 0, 1, 2, ...

    Parallel chains stay; loops go.
    """
    return _contract_arcs(graph, terminals) if graph.directed else _contract(graph, terminals)[0]


def _contract_arcs(graph: CsrGraph, terminals: np.ndarray) -> Contraction:
    """Contract the streets, each an arc and any opposite one, and keep each chain's open ways."""
    order = np.argsort(pair_key(graph.tail, graph.head), kind="stable")
    keys, copy = pair_key(graph.tail, graph.head)[order], np.empty(graph.edge_count, np.int64)
    copy[order] = np.arange(len(keys)) - np.searchsorted(keys, keys)  # among parallel arcs
    pair = np.unique(edge_key(graph.tail, graph.head), return_inverse=True)[1]
    _, first, street = np.unique(pair_key(pair, copy), return_index=True, return_inverse=True)
    ones = np.ones(len(first))  # so that a chain's length counts its streets
    streets = build_csr(graph.vertex_count, graph.tail[first], graph.head[first], ones)
    (chains, new_terminals, chain), entered_at = _contract(streets, terminals)
    way = np.where(chain[street] < 0, -1, 2 * chain[street] + (graph.tail != entered_at[street]))
    size = 2 * chains.edge_count + 1
    is_open = np.bincount(way + 1, minlength=size)[1:] == np.repeat(chains.length, 2)
    length = np.bincount(way + 1, graph.length, size)[1:]
    ends = np.column_stack([chains.tail, chains.head])
    tail, head = ends.ravel()[is_open], ends[:, ::-1].ravel()[is_open]
    smaller = build_csr(chains.vertex_count, tail, head, length[is_open], directed=True)
    new_id = np.append(np.where(is_open, is_open.cumsum() - 1, -1), -1).astype(np.int32)
    return Contraction(smaller, new_terminals, new_id[way])


def _contract(graph: CsrGraph, terminals: np.ndarray) -> tuple[Contraction, np.ndarray]:
    """Also return the end at which each old edge is entered, going from its chain's tail."""
    size, edges = graph.vertex_count, graph.edge_count
    new_id = np.full(size, -1, dtype=np.int32)
    new_id[terminals] = np.arange(len(terminals))
    degree = np.diff(graph.first_arc)
    _peel(graph, new_id, degree)
    tail, head, entered_at = np.empty((3, edges), np.int32)
    chains = _Chains(np.full(edges, -1, np.int32), entered_at, tail, head, np.empty(edges))
    queue, seen = np.empty(size, np.int32), np.zeros(size, np.bool_)
    vertex_count, count = _walk(graph, terminals, new_id, degree, queue, seen, chains)
    chains.of_edge[chains.of_edge == _LOOP] = -1
    ends = chains.tail[:count].copy(), chains.head[:count].copy()
    smaller = build_csr(vertex_count, *ends, chains.length[:count].copy())
    new_terminals = np.arange(len(terminals), dtype=np.int32)
    return Contraction(smaller, new_terminals, chains.of_edge), entered_at


@dataclass(eq=False)
class TerminalGraph:
    """A graph and its distinct terminals. It is contracted once, for all stages of a job."""

    graph: CsrGraph
    terminals: np.ndarray

    @classmethod
    def of(cls, problem: Problem) -> "TerminalGraph":
        return problem.shared(cls, problem.graph, problem.terminals.vertex)

    @classmethod
    def within(cls, graph: CsrGraph, edges: np.ndarray, terminals: np.ndarray) -> "TerminalGraph":
        """Return the subgraph of `edges`, whose edge `i` is ``edges[i]``."""
        smaller, vertices = subgraph_of(graph, edges, terminals)
        return cls(smaller, np.searchsorted(vertices, terminals).astype(np.int32))

    @unlocked_property
    def contracted(self) -> Contraction:
        return contract(self.graph, self.terminals)

    @unlocked_property
    def for_search(self) -> Contraction:
        """The contraction, or the graph itself if too few edges would go to be worth a copy."""
        thin = np.diff(self.graph.first_arc) <= 2
        thin[self.terminals] = False
        if 20 * np.count_nonzero(thin) > self.graph.first_arc[-1] // 2:
            return self.contracted
        every_edge = np.arange(self.graph.edge_count, dtype=np.int32)
        return Contraction(self.graph, self.terminals, every_edge)

    def first(self, count: int) -> "TerminalGraph":
        """Return the same graph with only the first `count` terminals."""
        whole = count == len(self.terminals)
        return self if whole else TerminalGraph(self.graph, self.terminals[:count])


class _Chains(NamedTuple):
    of_edge: np.ndarray
    entered_at: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    length: np.ndarray


_LOOP = -2


@kernel
def _peel(graph: CsrGraph, new_id: np.ndarray, degree: np.ndarray) -> None:
    """Set the degree of every vertex on a dead end to 0, and lower that of its neighbours."""
    for start in range(len(degree)):
        leaf = start
        while degree[leaf] == 1 and new_id[leaf] < 0:
            degree[leaf] = 0
            arc = graph.first_arc[leaf]
            while degree[graph.arc_head[arc]] == 0:
                arc += 1
            leaf = graph.arc_head[arc]
            degree[leaf] -= 1


@kernel
def _walk(
    graph: CsrGraph,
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
            for first in range(graph.first_arc[junction], graph.first_arc[junction + 1]):
                walked = chains.of_edge[graph.arc_edge[first]] != -1
                if walked or degree[graph.arc_head[first]] == 0:
                    continue
                # The first walk labels the chain. A loop is known only at its end, and is walked
                # again to take the label back.
                label, end, length = count, junction, 0.0
                while True:
                    arc, end, length = first, junction, 0.0
                    while True:
                        edge = graph.arc_edge[arc]
                        chains.of_edge[edge], chains.entered_at[edge] = label, end
                        end = graph.arc_head[arc]
                        length += graph.arc_length[arc]
                        if degree[end] != 2 or new_id[end] >= 0:
                            break
                        arc = graph.first_arc[end]
                        while graph.arc_edge[arc] == edge or degree[graph.arc_head[arc]] == 0:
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
