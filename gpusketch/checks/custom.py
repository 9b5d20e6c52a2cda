"""Ask the user's own constraint about each level, in the graphs that its solver sees."""

from collections.abc import Iterable

import networkx as nx
import numpy as np

from gpusketch.checks.case import Case, Findings
from gpusketch.constraints import Constraint
from gpusketch.errors import InputError
from gpusketch.io.views import networkx_view
from gpusketch.network import build_network
from gpusketch.weighted import Weighted, row_weights
from gpusketch.weights import read_column


def check_custom(case: Case, constraint: Constraint, findings: Findings) -> None:
    weighted = _with_kept_rows(case)
    network, component = weighted.network, case.weighted.component
    level_of = np.zeros(network.edge_count, dtype=np.int64)
    level_of[np.searchsorted(weighted.rows, case.rows)] = case.level
    graphs: dict[tuple[int, int], nx.Graph] = {}

    def view(edges: np.ndarray, vertices: np.ndarray, row: int) -> nx.Graph:
        extra = {"weight": network.length[edges], "cost": weighted.cost[row, edges]}
        return nx.freeze(networkx_view(weighted, edges, vertices, extra))

    for level in case.levels(between=True):
        row = min(int(np.searchsorted(case.terminals.levels, level)), len(weighted.cost)) - 1
        for group in case.groups_at(level):
            if len(group) < 2:  # no solver is asked about a lone terminal either
                continue
            home = component[group[0]]
            edges = np.flatnonzero(component[network.tail] == home)
            if (home, row) not in graphs:
                graphs[home, row] = view(edges, group, row)
            labels = weighted.graph.labels[group].tolist()
            subgraph = view(edges[level_of[edges] >= level], group, row)
            faults = _faults(constraint.check(graphs[home, row], subgraph, labels))
            findings.add([f"level {level}: {fault}" for fault in faults], len(faults))


def _with_kept_rows(case: Case) -> Weighted:
    """Return the graph with the longer parallel edges that the sketch keeps put back."""
    graph, name = case.weighted.graph, case.weighted.weight_name
    rows = np.union1d(case.weighted.rows, case.rows)
    low, high = np.sort([graph.source[rows], graph.target[rows]], axis=0)
    network = build_network(graph.vertex_count, low, high, row_weights(graph, name)[rows])
    cost_names = case.weighted.cost_names
    cost = [read_column(graph, column, "cost")[rows] for column in cost_names] or [network.length]
    return Weighted(graph, network, rows, name, cost_names, np.array(cost))


def _faults(answer: object) -> list[object]:
    if isinstance(answer, bool | np.bool_):
        return [] if answer else ["the constraint's check fails"]
    if not isinstance(answer, Iterable):
        raise InputError(f"check must return True, False or sentences; got {answer!r}")
    return [answer] if isinstance(answer, str) and answer else list(answer)
