"""Which ways each input row can be travelled."""

import shlex
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from gpusketch.model.graph.csr import ends_key, pair_key
from gpusketch.model.graph.edge_lengths import Weight
from gpusketch.model.graph.graph import Graph
from gpusketch.runtime.errors import InputError, warn

_ONE_WAY_NAMES = ("oneway", "one_way", "one-way", "directed")
WAYS = {"forward": 1, "backward": -1, "both": 0, "closed": 2}
_FORWARD, _BACKWARD, _BOTH, _CLOSED = WAYS.values()
_WORDS = {
    **WAYS,
    **dict.fromkeys(("true", "yes", "y", "t", "1", "ft"), _FORWARD),
    **dict.fromkeys(("[false, true]", "[true, false]"), _FORWARD),  # as OSMnx merges ways
    **dict.fromkeys(("-1", "reverse", "tf"), _BACKWARD),
    **dict.fromkeys(("false", "no", "n", "f", "0", "alternating"), _BOTH),
    "reversible": _CLOSED,  # each way is shut for hours on end
}
_GEOFABRIK_WORDS = {"f": _FORWARD, "t": _BACKWARD, "b": _BOTH}
_ESRI_WORDS = {"ft": _FORWARD, "tf": _BACKWARD, "b": _BOTH, "n": _CLOSED}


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
    if graph.direction is not None:
        return graph.direction.column
    names = {str(name).strip().lower(): name for name in graph.edge_data}
    return next((names[usual] for usual in _ONE_WAY_NAMES if usual in names), None)


def _as_arcs(graph: Graph, edges: InputEdges) -> InputEdges:
    way = _ways(graph)
    forward, backward = (way == _FORWARD) | (way == _BOTH), (way == _BACKWARD) | (way == _BOTH)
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
    # GMNS leaves `directed` empty for a directed link.
    empty = _FORWARD if graph.directed or str(name).strip().lower() == "directed" else _BOTH
    given = graph.direction and graph.direction.codes
    known = {"": empty, **(given or _usual_codes(graph, name, {x.strip() for x in words}))}
    if unknown := [word for word in words if as_code(word) not in known]:
        fault = "none of the codes given" if given else "neither true nor false"
        raise InputError(
            f"{name!r} has the value {str(unknown[0])!r}, which is {fault}; give its codes for "
            f"forward, backward, both and closed, as in {_advice(name, '1,2,0,3')}"
        )
    way = np.array([known[as_code(word)] for word in words], dtype=np.int8)[codes]
    if way.any() and not graph.ends_in_order:
        raise InputError(
            f"some edges are {name!r}, but an undirected NetworkX graph does not keep which way "
            "they run; pass a DiGraph or a table"
        )
    return way


def as_code(value: object) -> str:
    """Return a direction's code as text. A column with gaps has 1.0 for 1."""
    return str(value).strip().lower().removesuffix(".0")


def _usual_codes(graph: Graph, name: Hashable, words: set[str]) -> dict[str, int]:
    """Return the convention that `words` are from. F, T and N each have two meanings."""
    codes = set(map(as_code, words)) - {""}
    if codes & {"ft", "tf"} and codes <= set(_ESRI_WORDS):
        if "n" in codes:
            warn(f"N in {name!r} is read as closed; for two-way, pass {_advice(name, 'FT,TF,N|B')}")
        return _ESRI_WORDS
    if "b" in codes:
        return _GEOFABRIK_WORDS
    if codes and words <= {"F", "T", ""}:
        if "fclass" in graph.edge_data:  # Geofabrik's own column
            return _GEOFABRIK_WORDS
        as_ends = f"if F is forward and T backward, pass {_advice(name, 'F,T,B')}"
        as_truths = f"if they are false and true, pass {_advice(name, 'T,,F')}"
        if codes == {"f"}:
            raise InputError(f"{name!r} has only the value 'F'; {as_ends}; {as_truths}")
        warn(f"T and F in {name!r} are read as true and false; {as_ends}")
    return _WORDS


def _advice(name: Hashable, codes: str) -> str:
    text = f"{name}:{codes}"
    return f'direction="{text}" (--direction {shlex.quote(text)})'
