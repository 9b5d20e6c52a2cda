"""The one canonical form of every input: undirected, without loops or needless parallel edges."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpusketch.model.csr import CsrGraph, build_csr, components, edge_key, key_ends
from gpusketch.model.graph import Graph
from gpusketch.model.labels import number_labels
from gpusketch.model.weight_columns import choose_weight, read_column
from gpusketch.runtime import memory
from gpusketch.runtime.errors import warn


@dataclass(frozen=True, eq=False)
class CanonicalGraph:
    """A graph with its weight and costs chosen. Edges are sorted by their ends, tail < head."""

    graph: Graph
    csr: CsrGraph
    rows: np.ndarray  # the input row of each edge
    weight_name: Hashable  # None for hops
    cost_names: tuple[Hashable, ...]  # empty where the cost is the weight
    cost: np.ndarray  # a row for each cost name, or the one row of weights

    @cached_property
    def component(self) -> np.ndarray:
        return components(self.csr)

    def ends(self, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the ends of `edges`; arcs keep their direction, so that their keys find them."""
        if self.graph.directed:
            return self.graph.source[self.rows[edges]], self.graph.target[self.rows[edges]]
        return self.csr.tail[edges], self.csr.head[edges]


def canonical_form(
    graph: Graph, weight: Hashable = "auto", cost_names: Sequence[Hashable] = ()
) -> CanonicalGraph:
    """Return the canonical form of `graph`. The last one made is cached on the graph.

    Of parallel edges the shortest stays, and with it any that is cheaper in some cost.
    """
    weight_name = choose_weight(graph, weight, cost_names)
    last: CanonicalGraph | None = graph._canonical
    same_weight = last is not None and last.weight_name == weight_name
    if last is None or not same_weight or last.cost_names != tuple(cost_names):
        last = graph._canonical = _build(graph, weight_name, tuple(cost_names), not same_weight)
    return last


def row_weights(graph: Graph, weight_name: Hashable) -> np.ndarray:
    """Return the weight of each input row."""
    if weight_name is None:
        return np.ones(len(graph.source))
    return read_column(graph, weight_name, "weight")


def _build(
    graph: Graph, weight_name: Hashable, cost_names: tuple[Hashable, ...], check_direction: bool
) -> CanonicalGraph:
    size = (110 + 16 * len(cost_names)) * len(graph.source)
    memory.require(size, f"indexing {len(graph.source):,} edges")
    length = row_weights(graph, weight_name)
    costs = [read_column(graph, name, "cost") for name in cost_names]
    pair, rows = edge_key(graph.source, graph.target), np.flatnonzero(graph.source != graph.target)
    rows = rows[np.argsort(pair[rows])]
    backwards = graph.source > graph.target
    if graph.directed and check_direction:
        _warn_of_direction(pair[rows], backwards[rows], length[rows])
    ties = [backwards] if graph.keys is None else [number_labels(graph.keys)[1][0], backwards]
    rows = _undominated(rows, pair, [length, *costs], ties)
    csr = build_csr(graph.vertex_count, *key_ends(pair[rows]), length[rows])
    cost = np.array([column[rows] for column in costs]) if costs else csr.length[np.newaxis]
    return CanonicalGraph(graph, csr, rows, weight_name, cost_names, cost)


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
    unequal = np.count_nonzero(there != back) - one_way
    if one_way or unequal:
        warn(
            f"the directed graph is read as undirected: {one_way:,} one-way arcs now go both ways, "
            f"and {unequal:,} pairs of unequal arcs take the smaller weight"
        )
