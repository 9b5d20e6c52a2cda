"""Check that each level is a tree through its terminals, or a forest or directed tree for pairs."""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from gpusketch.model.graph.csr import CsrGraph, as_matrix, build_csr, components, have_path
from gpusketch.model.job.constraints import SteinerTree
from gpusketch.verification.case import Case, Findings
from gpusketch.verification.prizes import check_budget, groups_to_join


def check_trees(case: Case, constraint: SteinerTree, findings: Findings) -> None:
    for level in case.levels(between=True):
        _check_level(case, level, findings)
    check_budget(case, findings)


def _check_level(case: Case, level: int, findings: Findings) -> None:
    csr, existing = case.edges_at(level), case.existing[case.level >= level]
    component = components(csr)
    if case.terminals.pairs is None:
        for group in groups_to_join(case, level) if case.job.prizes else case.groups_at(level):
            others = group[np.sort(np.unique(component[group], return_index=True)[1])[1:]]
            findings.add([case.apart(level, group[0], other) for other in others], len(others))
    else:
        source, target = case.pairs_at(level)
        apart = np.flatnonzero(~have_path(csr, source, target))
        findings.add((case.apart(level, source[i], target[i]) for i in apart), len(apart))

    _check_places(case, level, csr, findings)
    new = np.flatnonzero(~existing)
    stray = new[np.unique(component[csr.tail[new]], return_index=True)[1]]
    stray = stray[~np.isin(component[csr.tail[stray]], component[case.terminals.at_level(level)])]
    strays = (f"{_name(case, level, csr, edge)} is joined to no terminal" for edge in stray)
    findings.add(strays, len(stray))
    tail, head, length = (column[existing] for column in (csr.tail, csr.head, csr.length))
    old = build_csr(csr.vertex_count, tail, head, length, csr.directed)
    if csr.directed:
        extra = _second_ways_in(case, csr, old, new)
        fault = "is a second way into its target"
    else:
        # With each existing component as one vertex, the new edges must be a forest.
        merged, fault = components(old), "is on a cycle"
        rest = build_csr(len(merged), merged[csr.tail[new]], merged[csr.head[new]], csr.length[new])
        part = components(rest)
        parts, first, edge_count = np.unique(part[rest.tail], return_index=True, return_counts=True)
        cyclic = first[edge_count >= np.bincount(part)[parts]]
        extra = new[[_on_cycle(rest, edge) for edge in cyclic]]
    findings.add((f"{_name(case, level, csr, edge)} {fault}" for edge in extra), len(extra))


def _check_places(case: Case, level: int, csr: CsrGraph, findings: Findings) -> None:
    """A place, which has no edges but connectors, may have only one neighbour."""
    if not (graph := case.job.graph).has_connectors:
        return
    on_lines = np.array([graph.source, graph.target])[:, ~graph.edge_data["connector"]]
    ends = np.unique(np.sort([csr.tail, csr.head], axis=0), axis=1)
    passed = np.setdiff1d(np.flatnonzero(np.bincount(ends.ravel()) > 1), on_lines)
    faults = (f"level {level}: a route passes through the place {case.name(x)}" for x in passed)
    findings.add(faults, len(passed))


def _second_ways_in(case: Case, csr: CsrGraph, old: CsrGraph, new: np.ndarray) -> np.ndarray:
    """Return new arcs into the root, into what old arcs reach from it, or after another new one."""
    is_extra = np.ones(len(new), dtype=bool)
    is_extra[np.unique(csr.head[new], return_index=True)[1]] = False
    return new[is_extra | have_path(old, np.full(len(new), case.job.root), csr.head[new])]


def _name(case: Case, level: int, csr: CsrGraph, edge: int) -> str:
    return f"level {level}: edge {case.name(csr.tail[edge])} - {case.name(csr.head[edge])}"


def _on_cycle(csr: CsrGraph, start: int) -> int:
    """Return an edge that a spanning tree of the component with the edge `start` leaves out."""
    tail, head = csr.tail, csr.head
    reached, parent = breadth_first_order(as_matrix(csr), tail[start])
    spare = np.isin(tail, reached)
    child = np.where(parent[tail] == head, tail, np.where(parent[head] == tail, head, -1))
    children, tree_edges = np.unique(child, return_index=True)
    spare[tree_edges[children >= 0]] = False
    return int(spare.argmax())
