"""Find each edge of a sketch among the rows of the graph."""

import numpy as np

from gpusketch.model.canonical import CanonicalGraph
from gpusketch.model.csr import edge_key
from gpusketch.model.graph import Graph
from gpusketch.model.labels import plain
from gpusketch.model.terminals import Terminals, are_levels
from gpusketch.model.weight_columns import as_floats
from gpusketch.runtime.errors import InputError
from gpusketch.runtime.tolerance import RELATIVE_TOLERANCE
from gpusketch.verification.case import Findings


def match_edges(
    canonical: CanonicalGraph, terminals: Terminals, sketch: Graph, findings: Findings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the rising input rows that the sketch keeps, their lengths and their levels.

    Of parallel rows, an edge is the shortest that agrees with its key and weight. An edge listed
    twice counts once, at its higher level.
    """
    graph = canonical.graph
    level = _levels(sketch, terminals)
    length = canonical.weight.lengths(graph)
    edge, row = _same_ends(graph, sketch)
    is_open = length[row] != np.inf
    edge, row = edge[is_open], row[is_open]

    keys = sketch.edge_data.get("key") if sketch.keys is None else sketch.keys
    if graph.keys is not None and keys is not None:
        # Keys that went through a text file are compared as text. NetworkX numbers the edges of a
        # new multigraph afresh, so there the weight has the first say.
        pairs = zip(graph.keys[row].tolist(), keys[edge].tolist(), strict=True)
        other_key = np.array([str(a) != str(b) for a, b in pairs], dtype=bool)
    else:
        other_key = np.zeros(len(row), dtype=bool)
    claimed = as_floats(sketch.edge_data.get("weight", np.full(len(level), np.nan)))
    false = _differ(claimed[edge], length[row])
    if "weight" in graph.edge_data and canonical.weight_name != "weight":
        # A subgraph that kept the graph's own attribute of that name makes no false claim.
        false &= claimed[edge] != as_floats(graph.edge_data["weight"][row])

    order = np.lexsort((row, length[row], other_key, false, edge))
    best = order[np.diff(edge[order], prepend=-1) > 0]
    best = best[level[edge[best]] > 0]
    absent = np.setdiff1d(np.flatnonzero(level), edge)
    findings.add(
        (f"level {level[e]}: {sketch.name_edge(e)} is not in the graph" for e in absent),
        len(absent),
    )
    untrue = best[false[best]]
    measure = "hop" if canonical.weight_name is None else f"as {canonical.weight_name!r}"
    findings.add(
        (
            f"level {level[e]}: {sketch.name_edge(e)} has the weight {claimed[e]:.12g} in the "
            f"sketch, but {length[r]:.12g} {measure} in the graph"
            for e, r in zip(edge[untrue], row[untrue], strict=True)
        ),
        len(untrue),
    )
    best = best[graph.source[row[best]] != graph.target[row[best]]]
    rows, position = np.unique(row[best], return_inverse=True)
    highest = np.zeros(len(rows), dtype=np.int64)
    np.maximum.at(highest, position, level[edge[best]])
    return rows, length[rows], highest


def _differ(claimed: np.ndarray, true: np.ndarray) -> np.ndarray:
    """A weight that is left out claims nothing."""
    return np.abs(claimed - true) > RELATIVE_TOLERANCE * true


def _levels(sketch: Graph, terminals: Terminals) -> np.ndarray:
    if "level" not in sketch.edge_data:
        if terminals.top > 1 and len(sketch.source):
            raise InputError(
                f"the terminals have {terminals.top} levels, so the sketch's edges need a 'level'"
            )
        return np.full(len(sketch.source), terminals.levels[-1])
    given = sketch.edge_data["level"]
    wrong = np.flatnonzero(~are_levels(given))
    if len(wrong):
        raise InputError(
            f"{sketch.name_edge(wrong[0])} of the sketch has the level "
            f"{plain(given[wrong[0]])!r}; a level is a whole number of at least 0"
        )
    return as_floats(given).astype(np.int64)


def _same_ends(graph: Graph, sketch: Graph) -> tuple[np.ndarray, np.ndarray]:
    """Return every pair of a sketch edge and an input row that join the same two vertices."""
    vertex = graph.find(sketch.labels)
    used = np.zeros(graph.vertex_count, dtype=bool)
    used[vertex[vertex >= 0]] = True
    rows = np.flatnonzero(used[graph.source] & used[graph.target])
    have = edge_key(graph.source[rows], graph.target[rows])
    order = np.argsort(have)
    # An unknown vertex, -1, gives a negative key, which no row has.
    wanted = edge_key(vertex[sketch.source], vertex[sketch.target])
    start, stop = (np.searchsorted(have[order], wanted, side) for side in ("left", "right"))
    edge = np.repeat(np.arange(len(wanted)), stop - start)
    offset = np.arange(len(edge)) - np.searchsorted(edge, edge)
    return edge, rows[order[start[edge] + offset]]
