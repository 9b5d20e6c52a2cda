"""Check that each level is a tree through its terminals, one for each component of the graph."""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from gpusketch.model.constraints import SteinerTree
from gpusketch.model.csr import CsrGraph, as_matrix, components
from gpusketch.verification.case import Case, Findings


def check_trees(case: Case, constraint: SteinerTree, findings: Findings) -> None:
    for level in case.levels(between=True):
        _check_level(case, level, findings)


def _check_level(case: Case, level: int, findings: Findings) -> None:
    csr = case.edges_at(level)
    piece = components(csr)
    for group in case.groups_at(level):
        others = group[np.sort(np.unique(piece[group], return_index=True)[1])[1:]]
        findings.add([case.apart(level, group[0], other) for other in others], len(others))

    pieces, first_edge, edge_count = np.unique(
        piece[csr.tail], return_index=True, return_counts=True
    )
    stray = first_edge[~np.isin(pieces, piece[case.terminals.at_level(level)])]
    strays = (f"{_name(case, level, csr, edge)} is joined to no terminal" for edge in stray)
    findings.add(strays, len(stray))
    cyclic = first_edge[edge_count >= np.bincount(piece)[pieces]]
    cycles = (f"{_name(case, level, csr, _on_cycle(csr, edge))} is on a cycle" for edge in cyclic)
    findings.add(cycles, len(cyclic))


def _name(case: Case, level: int, csr: CsrGraph, edge: int) -> str:
    return f"level {level}: edge {case.name(csr.tail[edge])} - {case.name(csr.head[edge])}"


def _on_cycle(csr: CsrGraph, start: int) -> int:
    """Return an edge that a spanning tree of the piece with the edge `start` leaves out."""
    tail, head = csr.tail, csr.head
    reached, parent = breadth_first_order(as_matrix(csr), tail[start])
    spare = np.isin(tail, reached)
    child = np.where(parent[tail] == head, tail, np.where(parent[head] == tail, head, -1))
    children, tree_edges = np.unique(child, return_index=True)
    spare[tree_edges[children >= 0]] = False
    return int(spare.argmax())
