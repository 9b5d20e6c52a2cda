"""A spanner stored as one witness path for each of some pairs of terminals.

An edge's level is the highest among the paths through it. Removing a path therefore frees or
demotes whatever only it needed, and no edge is ever kept without a reason.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.path_records import PathRecords, blank_records, compacted, link, new_records
from gpusketch.kernels.pricing import upgrade_cost
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.model.job.costs import Costs
from gpusketch.runtime.compiling import inlined, inner, int32, int64, kernel

SPARE_RECORDS = 2**14  # free before each move; one whose new paths need more is given up


class WitnessPairs(NamedTuple):
    source: np.ndarray
    target: np.ndarray
    level_index: np.ndarray
    limit: np.ndarray


class Commodity(NamedTuple):
    source: int
    target: int
    level_index: int
    limit: float


@inlined
def commodity_of(pairs: WitnessPairs, pair: int) -> Commodity:
    return Commodity(
        pairs.source[pair], pairs.target[pair], pairs.level_index[pair], pairs.limit[pair]
    )


class KeptEdges(NamedTuple):
    """The graph with each edge's level.

    Each vertex lists the arcs that were ever kept first, up to `kept_end`, so that a search within
    the sketch does not read all arcs of a hub.
    """

    graph: CsrGraph
    kept_end: np.ndarray
    kept_in_end: np.ndarray  # the same for the arcs into a vertex
    ever_kept: np.ndarray
    edge_level: np.ndarray
    users: np.ndarray  # the number of paths, by edge and level index


class WitnessPaths(NamedTuple):
    kept: KeptEdges
    costs: Costs
    pairs: WitnessPairs
    paths: PathRecords
    routed: np.ndarray  # one number: how many of the pairs have a path


def new_witness_paths(
    graph: CsrGraph, costs: Costs, pinned: np.ndarray, records: int = 0
) -> WitnessPaths:
    """No edge ever falls below its `pinned` level index. So many `records` fit for a start."""
    edges, nothing = graph.edge_count, np.zeros(0, np.int32)
    arcs = {name: getattr(graph, name).copy() for name in ("arc_head", "arc_length", "arc_edge")}
    kept_end = graph.first_arc[:-1].copy()
    kept = KeptEdges(
        graph._replace(**arcs),
        kept_end,
        kept_in_end=graph.first_in[:-1].copy() if graph.directed else kept_end,
        ever_kept=np.zeros(edges, np.bool_),
        edge_level=np.zeros(edges, np.int32),
        users=np.zeros((edges, len(costs.scale)), np.int32),
    )
    if pinned.any():
        _pin(kept, pinned)
    pairs = WitnessPairs(nothing, nothing, nothing, np.zeros(0))
    paths = new_records(edges, nothing, nothing, _room(graph, records))
    return WitnessPaths(kept, costs, pairs, paths, np.zeros(1, np.int64))


@kernel
def _pin(kept: KeptEdges, pinned: np.ndarray) -> None:
    for edge in range(len(pinned)):
        if pinned[edge]:
            kept.users[edge, pinned[edge]] = 1
            set_level(kept, int32(edge), pinned[edge])


def with_more_pairs(witness: WitnessPaths, count: int) -> WitnessPaths:
    """Make room for `count` pairs after those that have a path."""
    zeros, routed = np.zeros(count, np.int32), witness.routed[0]
    pairs = WitnessPairs(*(np.append(old[:routed], zeros) for old in witness.pairs))
    start, stop = (np.append(old[:routed], zeros) for old in witness.paths[:2])
    return witness._replace(pairs=pairs, paths=witness.paths._replace(start=start, stop=stop))


@inner
def add_pair(witness: WitnessPaths, commodity: Commodity, start: int, stop: int) -> None:
    """Give a new pair the path whose edges are in the records ``start:stop``."""
    pairs, pair = witness.pairs, witness.routed[0]
    pairs.source[pair], pairs.target[pair] = commodity.source, commodity.target
    pairs.level_index[pair], pairs.limit[pair] = commodity.level_index, commodity.limit
    count_path(
        witness.kept, witness.costs, witness.paths.edge[start:stop], commodity.level_index, int64(1)
    )
    link(witness.paths, pair, start, stop)
    witness.routed[0] += 1


def with_blank_paths(witness: WitnessPaths, sizes: np.ndarray) -> WitnessPaths:
    """Replace all paths by ones of `sizes`. The caller fills in their edges, and sets the levels.

    Pairs can be added to such paths, but a search needs them `recounted`.
    """
    room = _room(witness.kept.graph, int(sizes.sum()))
    return witness._replace(paths=blank_records(witness.kept.graph.edge_count, sizes, room))


@inlined
def set_level(kept: KeptEdges, edge: int, level_index: int) -> None:
    kept.edge_level[edge] = level_index
    if level_index and not kept.ever_kept[edge]:
        _list_first(kept, edge)


def recounted(witness: WitnessPaths, pinned: np.ndarray) -> WitnessPaths:
    witness = make_room(with_more_pairs(witness, 0))
    witness.kept.edge_level.fill(0)
    witness.kept.users.fill(0)
    _pin(witness.kept, pinned)
    _count_all(witness)
    return witness


@kernel
def _count_all(witness: WitnessPaths) -> None:
    paths = witness.paths
    for pair in range(len(paths.start)):
        edges = paths.edge[paths.start[pair] : paths.stop[pair]]
        count_path(witness.kept, witness.costs, edges, witness.pairs.level_index[pair], int64(1))


def make_room(witness: WitnessPaths, wanted: int = 0) -> WitnessPaths:
    """Drop the dead records, and leave at least `wanted` free ones."""
    live = int(np.sum(witness.paths.stop - witness.paths.start))
    room = wanted + _room(witness.kept.graph, live)
    return witness._replace(paths=compacted(witness.paths, room))


def _room(graph: CsrGraph, live: int) -> int:
    """As many free records as live ones, and room for the longest path."""
    return 2 * live + 2 * graph.vertex_count + 4 * SPARE_RECORDS


@inner
def count_path(
    kept: KeptEdges, costs: Costs, edges: np.ndarray, level_index: int, change: int
) -> float:
    """Add (`change` = 1) or remove (-1) a path on a level. Return the change in cost."""
    total = 0.0
    for edge in edges:
        kept.users[edge, level_index] += change
        old = new = kept.edge_level[edge]
        if level_index >= old:
            new = level_index
            while new and not kept.users[edge, new]:
                new = int32(new - 1)
        if new != old:
            total += upgrade_cost(costs, old, new, edge)
            kept.edge_level[edge] = new
            if not kept.ever_kept[edge]:
                _list_first(kept, edge)
    return total


@inlined
def _list_first(kept: KeptEdges, edge: int) -> None:
    graph = kept.graph
    edges, heads, lengths = graph.arc_edge, graph.arc_head, graph.arc_length
    kept.ever_kept[edge] = True
    for side in range(2):
        vertex = graph.head[edge] if side else graph.tail[edge]
        kept_end = kept.kept_in_end if side else kept.kept_end
        arc = front = kept_end[vertex]
        while edges[arc] != edge:
            arc += 1
        edges[arc], edges[front] = edges[front], edges[arc]
        heads[arc], heads[front] = heads[front], heads[arc]
        lengths[arc], lengths[front] = lengths[front], lengths[arc]
        kept_end[vertex] += 1
