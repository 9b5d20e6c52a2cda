"""Find the edges of a sketch, from any source, among the edges of its graph."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from gpusketch.model.graph.arcs import InputEdges
from gpusketch.model.graph.csr import ends_key
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import plain
from gpusketch.model.graph.weight_columns import as_floats, unchecked_costs
from gpusketch.model.job.terminals import are_levels
from gpusketch.runtime.errors import InputError
from gpusketch.runtime.tolerance import RELATIVE_TOLERANCE

COST_LEVEL = "cost_level"  # the column with the level that `cost` is for, if that is not `level`


class Matches(NamedTuple):
    """By edge of the sketch."""

    edge: np.ndarray  # its position among the input's edges, or -1
    claimed: np.ndarray  # the weight that the sketch gives it, or NaN
    is_false: np.ndarray  # whether that differs from the graph's


def match_edges(
    graph: Graph,
    edges: InputEdges,
    weight_name: Hashable,
    sketch: Graph,
    costs: Mapping[int, Hashable] | None = None,
) -> Matches:
    """Of parallel edges, take one that agrees with the sketch's weight, key and cost.

    Of several such, take the shortest, and then the cheapest. `costs` names the graph's columns of
    costs, each under the level at which it begins.
    """
    own, theirs = _same_ends(graph, edges, sketch)
    row, length, size = edges.row[theirs], edges.length[theirs], len(sketch.source)
    keys = sketch.edge_data.get("key") if sketch.keys is None else sketch.keys
    other_key = np.zeros(len(row), dtype=bool)
    if graph.keys is not None and keys is not None:
        # Keys that went through a text file are compared as text. NetworkX numbers the edges of a
        # new multigraph afresh, so there the weight has the first say.
        pairs = zip(graph.keys[row].tolist(), keys[own].tolist(), strict=True)
        other_key[:] = [str(a) != str(b) for a, b in pairs]
    claimed = as_floats(sketch.edge_data.get("weight", np.full(size, np.nan)))
    false = np.abs(claimed[own] - length) > RELATIVE_TOLERANCE * length  # NaN claims nothing
    if "weight" in graph.edge_data and weight_name != "weight":
        # A subgraph that kept the graph's own attribute of that name makes no false claim.
        false &= claimed[own] != as_floats(graph.edge_data["weight"][row])
    prices: list[np.ndarray] = []
    other_cost: list[np.ndarray] = []
    if costs and (np.diff(own) == 0).any():
        prices = [unchecked_costs(graph, name)[row] for name in costs.values()]
        other_cost = _other_cost(sketch, own, np.array(prices), list(costs))
    merits = [*prices[::-1], length, *other_cost, other_key, false, own]
    order = np.lexsort((row, *merits))
    best = np.flatnonzero(np.diff(own[order], prepend=-1))
    if "existing" in sketch.edge_data:  # built edges all stay in a sketch, even if they are alike
        best = _spread(best, theirs[order], [merit[order] for merit in merits])
    best = order[best]
    matches = Matches(np.full(size, -1), claimed, np.zeros(size, dtype=bool))
    matches.edge[own[best]], matches.is_false[own[best]] = theirs[best], false[best]
    return matches


def sketch_levels(sketch: Graph, name: str = "level") -> np.ndarray:
    """Return a column of levels, which must be whole numbers."""
    given = sketch.edge_data[name]
    wrong = np.flatnonzero(~are_levels(given))
    if len(wrong):
        raise InputError(
            f"{sketch.name_edge(wrong[0])} of the sketch has the level "
            f"{plain(given[wrong[0]])!r}; a level is a whole number of at least 0"
        )
    return as_floats(given).astype(np.int64)


def _spread(best: np.ndarray, edge: np.ndarray, merits: list[np.ndarray]) -> np.ndarray:
    """Where several took the same `edge`, move each on to the next that has the same `merits`."""
    turn = pd.Series(best).groupby(edge[best]).cumcount().to_numpy()
    other = np.minimum(best + turn, len(edge) - 1)
    return np.where(np.all([x[other] == x[best] for x in merits], axis=0), other, best)


def _other_cost(
    sketch: Graph, own: np.ndarray, prices: np.ndarray, levels: list[int]
) -> list[np.ndarray]:
    """Return whether the cost of each `own` edge is not the price at its level, and at none.

    The second helps where the sketch was made for other levels than these.
    """
    data, unknown = sketch.edge_data, np.full(len(sketch.source), np.nan)
    claimed = as_floats(data.get("cost", unknown))[own]
    level = as_floats(data.get(COST_LEVEL, data.get("level", unknown)))[own]
    agrees = np.isclose(prices, claimed, rtol=RELATIVE_TOLERANCE, atol=0)
    index = np.maximum(np.searchsorted(levels, level, "right") - 1, 0)
    return [~agrees[index, np.arange(len(own))], ~agrees.any(axis=0)]


def _same_ends(graph: Graph, edges: InputEdges, sketch: Graph) -> tuple[np.ndarray, np.ndarray]:
    """Return every pair of a sketch edge and an input edge that join the same two vertices."""
    vertex = graph.find(sketch.labels)
    used = np.zeros(graph.vertex_count, dtype=bool)
    used[vertex[vertex >= 0]] = True
    near = np.flatnonzero(used[edges.tail] & used[edges.head])
    have = edges.where(near).keys()
    order = np.argsort(have)
    # An unknown vertex, -1, gives a negative key, which no edge has.
    wanted = ends_key(vertex[sketch.source], vertex[sketch.target], edges.directed)
    start, stop = (np.searchsorted(have[order], wanted, side) for side in ("left", "right"))
    own = np.repeat(np.arange(len(wanted)), stop - start)
    offset = np.arange(len(own)) - np.searchsorted(own, own)
    return own, near[order[start[own] + offset]]
