"""The one canonical form of every input: without loops or needless parallel edges."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from gpusketch.model.graph.arcs import InputEdges, has_direction, input_edges, one_way_name
from gpusketch.model.graph.csr import CsrGraph, build_csr, components, edge_key, group_by, key_ends
from gpusketch.model.graph.edge_lengths import Weight
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import number_labels
from gpusketch.model.graph.weight_columns import read_column
from gpusketch.runtime import memory
from gpusketch.runtime.errors import InputError, warn
from gpusketch.runtime.threads import parallel_map
from gpusketch.runtime.tolerance import CHECK_SLACK

_ROWS_AT_ONCE = 2**16  # that one thread sorts, on average; hubs have far more


@dataclass(frozen=True, eq=False)
class CanonicalGraph:
    """A graph with its weight and costs chosen. Edges are sorted by their ends."""

    graph: Graph
    csr: CsrGraph
    rows: np.ndarray  # the input row of each edge
    weight: Weight
    cost_names: tuple[Hashable, ...]  # empty where the cost is the weight
    cost: np.ndarray  # a row for each cost name, or the one row of weights
    built: np.ndarray | None = None  # the level at which each edge exists already, or 0

    @property
    def weight_name(self) -> Hashable:
        return self.weight.name

    @cached_property
    def component(self) -> np.ndarray:
        return components(self.csr)

    def ends(self, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the ends of `edges`; arcs keep their direction, so that their keys find them."""
        if self.graph.directed and not self.csr.directed:
            return self.graph.source[self.rows[edges]], self.graph.target[self.rows[edges]]
        return self.csr.tail[edges], self.csr.head[edges]


def canonical_form(
    graph: Graph,
    weight: Weight | Hashable = "auto",
    cost_names: Sequence[Hashable] = (),
    directed: bool = False,
    built_levels: Callable[[InputEdges], np.ndarray] | None = None,
) -> CanonicalGraph:
    """Return the canonical form of `graph`. The last one made is cached on the graph.

    Of parallel edges the shortest stays, and with it any that is cheaper in some cost or is built.
    """
    if not isinstance(weight, Weight):
        weight = Weight.of(graph, weight, taken=cost_names)
    names = weight.strength or weight.name, *cost_names, one_way_name(graph)
    columns = [
        graph.edge_data[x] for x in names if isinstance(x, Hashable) and x in graph.edge_data
    ]
    # The entry holds the arrays themselves, so that no new one can take over an id.
    used = [graph.source, graph.target, *columns, *[weight.values] * (weight.strength is None)]
    key, last = (weight.name, directed, *cost_names, *map(id, used)), graph._canonical
    if last is None or last[0] != key or built_levels or last[2].built is not None:
        size = (70 + 16 * len(cost_names)) * len(graph.source) * (1 + directed)
        memory.require(size, f"indexing {len(graph.source):,} edges")
        edges = input_edges(graph, weight, directed)
        if not directed and (last is None or last[0][:2] != key[:2]):
            _warn_of_direction(graph, weight)
        built = built_levels(edges) if built_levels else None
        fresh = _build(graph, edges, weight, tuple(cost_names), built)
        # A cycle back to the graph would hold gigabytes until Python next collects garbage.
        last = graph._canonical = key, used, replace(fresh, graph=cast(Graph, None))
        for column in (graph.source, graph.target, *columns):
            column.flags.writeable = False  # a change would not reach the cached form
    return replace(last[2], graph=graph)


def _build(
    graph: Graph,
    edges: InputEdges,
    weight: Weight,
    cost_names: tuple[Hashable, ...],
    built: np.ndarray | None,
) -> CanonicalGraph:
    costs = [read_column(graph, name, "cost")[edges.row] for name in cost_names]
    ties = [edges.tail != graph.source[edges.row] if edges.directed else edges.tail > edges.head]
    if graph.keys is not None:
        ties.insert(0, number_labels(graph.keys)[1][0][edges.row])
    if built is None:
        kept, tail, head, length = _undominated(edges, graph.vertex_count, costs, ties)
    else:
        stay, pair = _built_edges(graph, edges, built), edges.keys()
        kept = _undominated(edges, graph.vertex_count, costs, [~stay, *ties])[0]
        kept = np.union1d(kept, np.flatnonzero(stay))
        kept = kept[np.lexsort([column[kept] for column in (*costs[::-1], edges.length, pair)])]
        (tail, head), length = key_ends(pair[kept]), edges.length[kept]
    rows = kept if len(edges.row) == len(graph.source) and not edges.directed else edges.row[kept]
    csr = build_csr(graph.vertex_count, tail, head, length, edges.directed)
    cost = np.array([column[kept] for column in costs]) if costs else csr.length[np.newaxis]
    built = None if built is None else built[kept]
    return CanonicalGraph(graph, csr, rows, weight, cost_names, cost, built)


def _built_edges(graph: Graph, edges: InputEdges, built: np.ndarray) -> np.ndarray:
    """Mark the edges that stay. Without direction, a road's two opposite arcs are one edge."""
    stay = (built > 0) & (edges.tail != edges.head)
    if has_direction(graph) and not edges.directed:
        order = np.flatnonzero(stay)
        pair, backwards = edges.keys()[order], (edges.tail > edges.head)[order]
        best = np.lexsort((backwards, -built[order], pair))
        starts, sizes = _groups(pair[best])
        stay[order[best]] = backwards[best] == np.repeat(backwards[best[starts]], sizes)
    return stay


def _groups(sorted_values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    starts = np.flatnonzero(np.diff(sorted_values, prepend=-1))
    return starts, np.diff(starts, append=len(sorted_values))


def _undominated(
    edges: InputEdges, vertex_count: int, costs: list[np.ndarray], ties: list[np.ndarray]
) -> tuple[np.ndarray, ...]:
    """Return the edges that no parallel one matches or beats in every measure, sorted by ends.

    They come as positions in `edges`, tails, heads and lengths. Loops are left out.
    """
    tail, head = edges.tail, edges.head
    if not edges.directed:
        tail, head = np.minimum(tail, head), np.maximum(tail, head)
    # Each thread takes the edges whose tails lie in one range. That is narrow enough for a tail, a
    # head and a position to fit one number, and sorting those is far faster than finding an order.
    head_bits, position_bits = vertex_count.bit_length(), len(tail).bit_length()
    width = vertex_count // (1 + len(tail) // _ROWS_AT_ONCE)
    tail_bits = min(width.bit_length(), 63 - head_bits - position_bits)
    order, starts = group_by(tail >> tail_bits, (vertex_count >> tail_bits) + 1)

    def work(number: int, _: None) -> tuple[np.ndarray, ...]:
        own, lowest = order[starts[number] : starts[number + 1]], number << tail_bits
        keys = (tail[own] - lowest).astype(np.int64) << head_bits | head[own]
        keys = np.sort(keys << position_bits | own)
        own, keys = keys & (1 << position_bits) - 1, keys >> position_bits
        ends = (keys >> head_bits) + lowest, keys & (1 << head_bits) - 1
        kept = _best(keys, own, [edges.length, *costs], ties)
        kept = kept[ends[0][kept] != ends[1][kept]]
        return own[kept], ends[0][kept], ends[1][kept], edges.length[own[kept]]

    columns, end = [np.empty(len(tail), kind) for kind in (*[np.int32] * 3, np.float64)], 0
    for found in parallel_map(work, np.flatnonzero(np.diff(starts)).tolist(), lambda: None):
        for column, values in zip(columns, found, strict=True):
            column[end : end + len(values)] = values
        end += len(found[0])
    return tuple(column[:end] for column in columns)


def _best(
    pair: np.ndarray, own: np.ndarray, measures: list[np.ndarray], ties: list[np.ndarray]
) -> np.ndarray:
    """Each round keeps each pair's best row, and drops those that are better in no measure.

    `own` has the place of each of the sorted rows in the columns of `measures` and `ties`.
    """
    repeats = np.diff(pair) == 0
    is_parallel = np.append(repeats, False) | np.append(False, repeats)
    rows, number, kept_in_round = np.flatnonzero(is_parallel), 0, np.zeros(len(pair), np.int32)
    while len(rows):
        (starts, sizes), is_best = _groups(pair[rows]), np.ones(len(rows), np.bool_)
        for column in (*measures, *ties, None):  # at last the earliest row wins
            if np.count_nonzero(is_best) > len(starts):
                values = np.where(is_best, rows if column is None else column[own[rows]], np.inf)
                is_best &= values == np.repeat(np.minimum.reduceat(values, starts), sizes)
        best = rows[is_best]
        kept_in_round[best] = number = number + 1
        if len(measures) == 1:
            break
        rival = np.repeat(best, sizes)
        rows = rows[np.any([x[own[rows]] < x[own[rival]] for x in measures[1:]], axis=0)]
    kept = np.flatnonzero(~is_parallel | (kept_in_round > 0))
    return kept[np.lexsort((kept_in_round[kept], pair[kept]))] if number > 1 else kept


def _warn_of_direction(graph: Graph, weight: Weight) -> None:
    if not has_direction(graph):
        return
    try:
        arcs = input_edges(graph, weight, directed=True)
    except InputError:  # a column that an undirected job does not use must not stop it
        warn("edges that are marked one-way are read as going both ways, so routes may be illegal")
        return
    arcs = arcs.where(np.flatnonzero(arcs.tail != arcs.head))
    arcs = arcs.where(np.argsort(edge_key(arcs.tail, arcs.head)))
    starts, backwards = _groups(edge_key(arcs.tail, arcs.head))[0], arcs.tail > arcs.head
    there = np.minimum.reduceat(np.where(backwards, np.inf, arcs.length), starts)
    back = np.minimum.reduceat(np.where(backwards, arcs.length, np.inf), starts)
    one_way = np.count_nonzero(np.isinf(there) | np.isinf(back))
    differ = np.maximum(there, back) > np.minimum(there, back) * CHECK_SLACK
    if differ.any():
        warn(
            f"the directed graph is read as undirected: {one_way:,} one-way arcs now go both ways, "
            f"and {differ.sum() - one_way:,} pairs of unequal arcs take the smaller weight. Routes "
            "in the sketch may be illegal; to follow the arcs, pass directed=True (--directed)"
        )
