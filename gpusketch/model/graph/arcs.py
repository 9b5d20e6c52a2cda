"""Which ways each input row can be travelled."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from gpusketch.model.graph.csr import ends_key, pair_key
from gpusketch.model.graph.edge_lengths import Weight
from gpusketch.model.graph.graph import Graph
from gpusketch.runtime.errors import InputError, warn

_ONE_WAY_NAMES = ("oneway", "one_way", "one-way", "directed")
_FORWARD, _BACKWARD, _BOTH = 1, -1, 0
_WORDS = {
    **dict.fromkeys(("true", "yes", "y", "t", "1", "1.0", "ft"), _FORWARD),
    **dict.fromkeys(("[false, true]", "[true, false]"), _FORWARD),  # as OSMnx merges ways
    **dict.fromkeys(("-1", "-1.0", "reverse", "tf"), _BACKWARD),
    **dict.fromkeys(("false", "no", "n", "f", "0", "0.0", "reversible", "alternating"), _BOTH),
}
_GEOFABRIK_WORDS = {"f": _FORWARD, "t": _BACKWARD, "b": _BOTH}


class InputEdges(NamedTuple):
    """The edges that a job may use, loops and parallel ones included. A row may be two arcs."""

    row: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    length: np.ndarray
    directed: bool

    def where(self, chosen: np.ndarray) -> "InputEdges":
        row, tail, head, length = (column[chosen] for column in self[:4])
        return InputEdges(row, tail, head, length, self.directed)

    def keys(self) -> np.ndarray:
        return ends_key(self.tail, self.head, self.directed)


def input_edges(graph: Graph, weight: Weight, directed: bool) -> InputEdges:
    """Return the open edges, which in a directed job are arcs."""
    length = weight.lengths(graph)
    rows = np.arange(len(length), dtype=np.int32)
    edges = InputEdges(rows, graph.source, graph.target, length, directed)
    if directed:
        edges = _as_arcs(graph, edges)
    return edges.where(edges.length != np.inf) if np.isinf(length).any() else edges


def has_direction(graph: Graph) -> bool:
    """Whether the input says that its edges have a direction."""
    return graph.directed or one_way_name(graph) is not None


def one_way_name(graph: Graph) -> Hashable:
    names = {str(name).strip().lower(): name for name in graph.edge_data}
    return next((names[usual] for usual in _ONE_WAY_NAMES if usual in names), None)


def _as_arcs(graph: Graph, edges: InputEdges) -> InputEdges:
    way = _ways(graph)
    forward, backward = way != _BACKWARD, way != _FORWARD
    if one_way_name(graph) is not None and not graph.rows_are_ways:
        # A two-way road that has a row for each direction, as from OSMnx, needs no more.
        keys, opposite = pair_key(edges.tail, edges.head), pair_key(edges.head, edges.tail)
        has_twin = (way == _BOTH) & np.isin(opposite, keys[way == _BOTH])
        backward &= ~has_twin
        if not graph.directed and has_twin.any():
            _doubt_twins(graph, edges.where(has_twin))
    there, back = edges.where(forward), edges.where(backward)
    ends = np.append(there.tail, back.head), np.append(there.head, back.tail)
    row = np.append(there.row, back.row)
    return InputEdges(row, *ends, edges.length[row], True)


def _doubt_twins(graph: Graph, twins: InputEdges) -> None:
    """Opposite two-way rows of unequal length may as well be two roads, such as a crescent."""
    ways = (pair_key(twins.tail, twins.head), pair_key(twins.head, twins.tail))
    there, back = (pd.Series(twins.length).groupby(way).min() for way in ways)
    if (unequal := ~np.isclose(there[ways[0]], back[ways[0]], rtol=1e-6, atol=0)).any():
        warn(
            f"{graph.name_edge(int(twins.row[unequal.argmax()]))} is two-way, but its way back has "
            "a row with another length; each row is taken for one direction. If they are two "
            "roads, list both directions of each"
        )


def _ways(graph: Graph) -> np.ndarray:
    if (name := one_way_name(graph)) is None:
        return np.full(len(graph.source), _FORWARD if graph.rows_are_arcs else _BOTH)
    column = graph.edge_data[name]
    codes, words = pd.factorize(np.where(pd.isna(column), "", column.astype(object)).astype(str))
    words = [word.strip().lower() for word in words]
    # GMNS leaves `directed` empty for a directed link.
    empty = _FORWARD if graph.directed or str(name).strip().lower() == "directed" else _BOTH
    known = {**(_GEOFABRIK_WORDS if "b" in words else _WORDS), "": empty}
    if unknown := [word for word in words if word not in known]:
        raise InputError(f"{name!r} has the value {unknown[0]!r}, which is neither true nor false")
    way = np.array([known[word] for word in words], dtype=np.int8)[codes]
    if way.any() and not graph.ends_in_order:
        raise InputError(
            f"some edges are {name!r}, but an undirected NetworkX graph does not keep which way "
            "they run; pass a DiGraph or a table"
        )
    return way
