"""The one canonical form of every input: undirected, without loops or needless parallel edges."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpusketch.model.csr import CsrGraph, build_csr, components, edge_key, key_ends
from gpusketch.model.edge_lengths import Weight
from gpusketch.model.graph import Graph
from gpusketch.model.labels import number_labels
from gpusketch.model.weight_columns import read_column
from gpusketch.runtime import memory
from gpusketch.runtime.errors import warn
from gpusketch.runtime.tolerance import CHECK_SLACK


@dataclass(frozen=True, eq=False)
class CanonicalGraph:
    """A graph with its weight and costs chosen. Edges are sorted by their ends, tail < head."""

    graph: Graph
    csr: CsrGraph
    rows: np.ndarray  # the input row of each edge
    weight: Weight
    cost_names: tuple[Hashable, ...]  # empty where the cost is the weight
    cost: np.ndarray  # a row for each cost name, or the one row of weights

    @property
    def weight_name(self) -> Hashable:
        return self.weight.name

    @cached_property
    def component(self) -> np.ndarray:
        return components(self.csr)

    def ends(self, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the ends of `edges`; arcs keep their direction, so that their keys find them."""
        if self.graph.directed:
            return self.graph.source[self.rows[edges]], self.graph.target[self.rows[edges]]
        return self.csr.tail[edges], self.csr.head[edges]


def canonical_form(
    graph: Graph, weight: Weight | Hashable = "auto", cost_names: Sequence[Hashable] = ()
) -> CanonicalGraph:
    """Return the canonical form of `graph`. The last one made is cached on the graph.

    Of parallel edges the shortest stays, and with it any that is cheaper in some cost.
    """
    if not isinstance(weight, Weight):
        weight = Weight.of(graph, weight, taken=cost_names)
    names = weight.strength or weight.name, *cost_names
    columns = [
        graph.edge_data[x] for x in names if isinstance(x, Hashable) and x in graph.edge_data
    ]
    # The entry holds the arrays themselves, so that no new one can take over an id.
    used = [graph.source, graph.target, *columns, *[weight.values] * (weight.strength is None)]
    key, last = (weight.name, *cost_names, *map(id, used)), graph._canonical
    if last is None or last[0] != key:
        warned = last is not None and last[0][0] == weight.name
        last = graph._canonical = key, used, _build(graph, weight, tuple(cost_names), not warned)
        for column in (graph.source, graph.target, *columns):
            column.flags.writeable = False  # a change would not reach the cached form
    return last[2]


def _build(
    graph: Graph, weight: Weight, cost_names: tuple[Hashable, ...], check_direction: bool
) -> CanonicalGraph:
    size = (110 + 16 * len(cost_names)) * len(graph.source)
    memory.require(size, f"indexing {len(graph.source):,} edges")
    length = weight.lengths(graph)
    costs = [read_column(graph, name, "cost") for name in cost_names]
    pair = edge_key(graph.source, graph.target)
    rows = np.flatnonzero((graph.source != graph.target) & (length < np.inf))
    rows = rows[np.argsort(pair[rows])]
    backwards = graph.source > graph.target
    if graph.directed and check_direction:
        _warn_of_direction(pair[rows], backwards[rows], length[rows])
    ties = [backwards] if graph.keys is None else [number_labels(graph.keys)[1][0], backwards]
    rows = _undominated(rows, pair, [length, *costs], ties)
    csr = build_csr(graph.vertex_count, *key_ends(pair[rows]), length[rows])
    cost = np.array([column[rows] for column in costs]) if costs else csr.length[np.newaxis]
    return CanonicalGraph(graph, csr, rows, weight, cost_names, cost)


def _groups(sorted_values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    starts = np.flatnonzero(np.diff(sorted_values, prepend=-1))
    return starts, np.diff(starts, append=len(sorted_values))


def _undominated(
    rows: np.ndarray, pair: np.ndarray, measures: list[np.ndarray], ties: list[np.ndarray]
) -> np.ndarray:
    """Keep the rows that no parallel row matches or beats in every measure."""
    rounds = []
    while len(rows):
        best = rows
        for column in (*measures, *ties):
            starts, sizes = _groups(pair[best])
            if len(starts) < len(best):
                values = column[best]
                best = best[values == np.repeat(np.minimum.reduceat(values, starts), sizes)]
        best = best[_groups(pair[best])[0]]
        rounds.append(best)
        if len(measures) == 1:
            break
        rival = np.repeat(best, _groups(pair[rows])[1])
        rows = rows[np.any([column[rows] < column[rival] for column in measures[1:]], axis=0)]
    if len(rounds) <= 1:
        return rounds[0] if rounds else rows
    kept = np.concatenate(rounds)
    return kept[np.argsort(pair[kept], kind="stable")]


def _warn_of_direction(pair: np.ndarray, backwards: np.ndarray, length: np.ndarray) -> None:
    starts, _ = _groups(pair)
    there = np.minimum.reduceat(np.where(backwards, np.inf, length), starts)
    back = np.minimum.reduceat(np.where(backwards, length, np.inf), starts)
    one_way = np.count_nonzero(np.isinf(there) | np.isinf(back))
    unequal = (
        np.count_nonzero(np.maximum(there, back) > np.minimum(there, back) * CHECK_SLACK) - one_way
    )
    if one_way or unequal:
        warn(
            f"the directed graph is read as undirected: {one_way:,} one-way arcs now go both ways, "
            f"and {unequal:,} pairs of unequal arcs take the smaller weight"
        )


def row_weights(graph: Graph, weight_name: Hashable) -> np.ndarray:
    """Return the weight of each input row."""
    return Weight(weight_name).lengths(graph)
