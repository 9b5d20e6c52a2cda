"""Ask the user's own constraint about each level, in the graphs that its solver sees."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from gpusketch.model.graph.canonical import CanonicalGraph
from gpusketch.model.graph.csr import build_csr
from gpusketch.model.graph.networkx_view import networkx_view
from gpusketch.model.graph.weight_columns import read_column
from gpusketch.model.job.constraints import Constraint
from gpusketch.runtime.errors import InputError
from gpusketch.verification.case import Case, Findings


def check_custom(case: Case, constraint: Constraint, findings: Findings) -> None:
    canonical = _with_kept_rows(case)
    csr, component = canonical.csr, case.canonical.component
    level_of = np.zeros(csr.edge_count, dtype=np.int64)
    level_of[np.searchsorted(canonical.rows, case.edges.row)] = case.level
    graphs: dict[tuple[int, int], Any] = {}

    def view(edges: np.ndarray, vertices: np.ndarray, row: int) -> Any:
        extra = {"weight": csr.length[edges], "cost": canonical.cost[row, edges]}
        return networkx_view(canonical, edges, vertices, extra, frozen=True)

    for level in case.levels(between=True):
        row = min(int(np.searchsorted(case.terminals.levels, level)), len(canonical.cost)) - 1
        for group in case.groups_at(level):
            if len(group) < 2:  # no solver is asked about a lone terminal either
                continue
            home = component[group[0]]
            edges = np.flatnonzero(component[csr.tail] == home)
            if (home, row) not in graphs:
                graphs[home, row] = view(edges, group, row)
            labels = canonical.graph.labels[group].tolist()
            subgraph = view(edges[level_of[edges] >= level], group, row)
            faults = _faults(constraint.check(graphs[home, row], subgraph, labels))
            findings.add([f"level {level}: {fault}" for fault in faults], len(faults))


def _with_kept_rows(case: Case) -> CanonicalGraph:
    """Return the graph with the longer parallel edges that the sketch keeps put back."""
    graph, weight = case.canonical.graph, case.canonical.weight
    rows = np.union1d(case.canonical.rows, case.edges.row)
    low, high = np.sort([graph.source[rows], graph.target[rows]], axis=0)
    csr = build_csr(graph.vertex_count, low, high, weight.lengths(graph)[rows])
    cost_names = case.canonical.cost_names
    cost = [read_column(graph, column, "cost")[rows] for column in cost_names] or [csr.length]
    return CanonicalGraph(graph, csr, rows, weight, cost_names, np.array(cost))


def _faults(answer: object) -> list[object]:
    if isinstance(answer, bool | np.bool_):
        return [] if answer else ["the constraint's check fails"]
    if not isinstance(answer, Iterable):
        raise InputError(f"check must return True, False or sentences; got {answer!r}")
    return [answer] if isinstance(answer, str) and answer else list(answer)
