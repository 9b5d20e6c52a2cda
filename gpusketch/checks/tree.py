"""Check that each level is a tree through its terminals, one for each component of the graph."""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from gpusketch.checks.case import Case, Findings
from gpusketch.network import Network, as_matrix, components


def check_trees(case: Case, findings: Findings) -> None:
    for level in case.levels(between=True):
        _check_level(case, level, findings)


def _check_level(case: Case, level: int, findings: Findings) -> None:
    network = case.network_at(level)
    piece = components(network)
    for group in case.groups_at(level):
        others = group[np.sort(np.unique(piece[group], return_index=True)[1])[1:]]
        findings.add([case.apart(level, group[0], other) for other in others], len(others))

    pieces, first_edge, edge_count = np.unique(
        piece[network.tail], return_index=True, return_counts=True
    )
    stray = first_edge[~np.isin(pieces, piece[case.terminals_at(level)])]
    findings.add(
        (f"level {level}: {_name(case, network, edge)} is joined to no terminal" for edge in stray),
        len(stray),
    )
    cyclic = first_edge[edge_count >= np.bincount(piece)[pieces]]
    findings.add(
        (
            f"level {level}: {_name(case, network, _on_cycle(network, edge))} is on a cycle"
            for edge in cyclic
        ),
        len(cyclic),
    )


def _name(case: Case, network: Network, edge: int) -> str:
    return f"edge {case.name(network.tail[edge])} - {case.name(network.head[edge])}"


def _on_cycle(network: Network, start: int) -> int:
    """Return an edge that a spanning tree of the piece with the edge `start` leaves out."""
    tail, head = network.tail, network.head
    reached, parent = breadth_first_order(as_matrix(network), tail[start])
    spare = np.isin(tail, reached)
    child = np.where(parent[tail] == head, tail, np.where(parent[head] == tail, head, -1))
    children, tree_edges = np.unique(child, return_index=True)
    spare[tree_edges[children >= 0]] = False
    return int(spare.argmax())
