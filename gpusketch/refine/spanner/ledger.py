"""A sketch kept as one path for each watched pair of terminals.

An edge's grade is the highest rank of the paths through it, so lifting a path frees or demotes
whatever only it needed, and nothing is ever kept without a reason.
"""

from typing import NamedTuple

import numpy as np

from gpusketch import memory
from gpusketch.costs import Costs
from gpusketch.kernels.jit import inlined, inner, int64, kernel
from gpusketch.kernels.pricing import price
from gpusketch.network import Network

PAIRS, ENTRIES = range(2)


class Watched(NamedTuple):
    """The pairs that have a path: ``Entries.edge[start : start + size]``."""

    source: np.ndarray
    target: np.ndarray
    rank: np.ndarray
    limit: np.ndarray
    start: np.ndarray
    size: np.ndarray


class Entries(NamedTuple):
    """The steps of all paths, chained by edge. Those of replaced paths stay until `make_room`."""

    edge: np.ndarray
    pair: np.ndarray
    next: np.ndarray
    first: np.ndarray  # by edge


class Sketched(NamedTuple):
    """The network with each edge's grade.

    Each vertex lists the arcs that were ever kept first, up to `kept_end`, so that a search within
    the sketch does not read all arcs of a hub.
    """

    network: Network
    kept_end: np.ndarray
    ever_kept: np.ndarray
    grade: np.ndarray
    users: np.ndarray  # paths by edge and rank


class Ledger(NamedTuple):
    sketched: Sketched
    costs: Costs
    watched: Watched
    entries: Entries
    tally: np.ndarray  # PAIRS and ENTRIES in use


def new_ledger(network: Network, costs: Costs) -> Ledger:
    edges, nothing = network.edge_count, np.zeros(0, np.int32)
    own = network._replace(
        arc_head=network.arc_head.copy(),
        arc_length=network.arc_length.copy(),
        arc_edge=network.arc_edge.copy(),
    )
    sketched = Sketched(
        own,
        kept_end=network.first_arc[:-1].copy(),
        ever_kept=np.zeros(edges, np.bool_),
        grade=np.zeros(edges, np.int32),
        users=np.zeros((edges, len(costs.scale)), np.int32),
    )
    watched = Watched(nothing, nothing, nothing, np.zeros(0), nothing, nothing)
    entries = Entries(nothing, nothing, nothing, np.full(edges, -1, np.int32))
    return Ledger(sketched, costs, watched, entries, np.zeros(2, np.int64))


def with_pairs(
    ledger: Ledger, source: np.ndarray, target: np.ndarray, rank: int, limit: np.ndarray
) -> Ledger:
    """Append pairs that have no path yet; ``tally[PAIRS]`` still counts only those that do."""
    zeros = np.zeros(len(source), np.int32)
    added = Watched(source, target, zeros + rank, limit, zeros, zeros)
    columns = zip(ledger.watched, added, strict=True)
    count = ledger.tally[PAIRS]
    return ledger._replace(watched=Watched(*(np.append(old[:count], new) for old, new in columns)))


def make_room(ledger: Ledger) -> Ledger:
    """Return the ledger with as many free entries as live ones, and room for the longest path."""
    live = int(ledger.watched.size[: ledger.tally[PAIRS]].sum())
    room = 2 * live + 4 * ledger.sketched.network.vertex_count + 2**16
    memory.require(12 * room, "the paths of the watched pairs", "free some")
    ledger.entries.first.fill(-1)
    edge, pair, following = np.empty((3, room), np.int32)
    fresh = Entries(edge, pair, following, ledger.entries.first)
    ledger.tally[ENTRIES] = _move_paths(
        ledger.watched, ledger.tally[PAIRS], ledger.entries.edge, fresh
    )
    return ledger._replace(entries=fresh)


@kernel
def _move_paths(watched: Watched, count: int, old_edges: np.ndarray, entries: Entries) -> int:
    end = 0
    for pair in range(count):
        for step in range(watched.size[pair]):
            entries.edge[end + step] = old_edges[watched.start[pair] + step]
        enter(watched, entries, pair, end, int64(watched.size[pair]))
        end += watched.size[pair]
    return end


@inlined
def has_room(ledger: Ledger, end: int) -> bool:
    """Whether any path fits after the entry `end`; its two halves may each visit every vertex."""
    return end + 2 * len(ledger.sketched.kept_end) <= len(ledger.entries.edge)


@inner
def enter(watched: Watched, entries: Entries, pair: int, start: int, size: int) -> None:
    """Make the entries from `start` the path of `pair`."""
    watched.start[pair], watched.size[pair] = start, size
    for entry in range(start, start + size):
        entries.pair[entry], entries.next[entry] = pair, entries.first[entries.edge[entry]]
        entries.first[entries.edge[entry]] = entry


@inner
def count_path(
    sketched: Sketched,
    costs: Costs,
    edges: np.ndarray,
    start: int,
    size: int,
    rank: int,
    change: int,
) -> float:
    """Lay (`change` = 1) or lift (-1) a path at `rank`. Return the change in cost."""
    total = 0.0
    for entry in range(start, start + size):
        edge = edges[entry]
        sketched.users[edge, rank] += change
        old = new = int64(sketched.grade[edge])
        if rank >= old:
            new = int64(rank)
            while new and not sketched.users[edge, new]:
                new -= 1
        if new != old:
            total += price(costs, new, edge) - price(costs, old, edge)
            sketched.grade[edge] = new
            if not sketched.ever_kept[edge]:
                _list_first(sketched, edge)
    return total


@inlined
def _list_first(sketched: Sketched, edge: int) -> None:
    network = sketched.network
    sketched.ever_kept[edge] = True
    for vertex in (network.tail[edge], network.head[edge]):
        arc = front = sketched.kept_end[vertex]
        while network.arc_edge[arc] != edge:
            arc += 1
        network.arc_edge[arc], network.arc_edge[front] = network.arc_edge[front], edge
        network.arc_head[arc], network.arc_head[front] = (
            network.arc_head[front],
            network.arc_head[arc],
        )
        network.arc_length[arc], network.arc_length[front] = (
            network.arc_length[front],
            network.length[edge],
        )
        sketched.kept_end[vertex] += 1
