"""Remove vertices of low degree and join their neighbours, which keeps all other distances.

Each round removes many vertices, no two of them adjacent, in a few array operations.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpusketch.model.csr import CsrGraph, edge_key, key_ends


class ReductionParams:
    """Removing more vertices takes longer and adds shortcuts, but leaves a smaller core."""

    max_degree = 160
    spare_shortcuts = 4_000_000  # bounds a round's memory
    max_growth = 1.25  # of the estimated search time, over the least so far
    min_share = 0.1  # of the vertices; a round that finds fewer admits higher degrees


class Edges(NamedTuple):
    """`length` has one column, or with direction a second, for the way back, and maybe infinity."""

    tail: np.ndarray
    head: np.ndarray
    length: np.ndarray

    @classmethod
    def of(cls, csr: CsrGraph) -> "Edges":
        closed = [np.full(csr.edge_count, np.inf)] * csr.directed
        return _shortest(cls(csr.tail, csr.head, np.column_stack([csr.length, *closed])))

    def where(self, chosen: np.ndarray) -> "Edges":
        return Edges(*(column[chosen] for column in self))

    def reversed(self) -> "Edges":
        return Edges(self.head, self.tail, self.length[:, ::-1])


class Round(NamedTuple):
    exits: Edges  # from each removed vertex to its neighbours, sorted by the former
    left: Edges
    easiest: bool  # no graph so far was quicker to search than what is left


def joined(*parts: Edges) -> Edges:
    return Edges(*map(np.concatenate, zip(*parts, strict=True)))


def rounds(edges: Edges, removable: np.ndarray) -> Iterator[Round]:
    """Remove `removable` vertices until none has edges, or the graph fills in."""
    rng = np.random.default_rng(0)
    name: np.ndarray = np.arange(len(removable), dtype=np.int32)
    cap, effort = 2, _effort(edges, len(name))
    least = effort
    while cap <= ReductionParams.max_degree and effort <= ReductionParams.max_growth * least:
        degree = np.bincount(np.append(edges.tail, edges.head), minlength=len(name))
        if 2 * np.count_nonzero(degree) < len(name):  # numbers are reused, so rounds get cheaper
            new_id = np.cumsum(degree > 0, dtype=np.int32) - 1
            edges = Edges(new_id[edges.tail], new_id[edges.head], edges.length)
            name, removable, degree = name[degree > 0], removable[degree > 0], degree[degree > 0]
        waiting = removable & (degree > 0)
        if not waiting.any():
            return
        chosen = waiting & (degree <= cap)
        if np.count_nonzero(chosen) < ReductionParams.min_share * np.count_nonzero(waiting):
            cap += 1 + cap // 8
            continue
        rivals = edges.where(chosen[edges.tail] & chosen[edges.head])
        turn = degree + rng.random(len(name))
        chosen[np.where(turn[rivals.tail] > turn[rivals.head], rivals.tail, rivals.head)] = False
        chosen &= np.cumsum(chosen * degree**2) <= len(edges.tail) + ReductionParams.spare_shortcuts
        from_tail, from_head = chosen[edges.tail], chosen[edges.head]
        exits = joined(edges.where(from_tail), edges.where(from_head).reversed())
        exits = exits.where(np.argsort(exits.tail))
        edges = _shortest(joined(edges.where(~(from_tail | from_head)), _shortcuts(exits)))
        effort = _effort(edges, int(np.count_nonzero(degree) - np.count_nonzero(chosen)))
        least = min(least, effort)
        named_exits, left = (Edges(name[e.tail], name[e.head], e.length) for e in (exits, edges))
        yield Round(named_exits, left, effort == least)


def _effort(edges: Edges, vertex_count: int) -> float:
    """On a map, Bellman-Ford takes about a pass for each vertex on the way across."""
    return len(edges.tail) * vertex_count**0.5


def _shortcuts(exits: Edges) -> Edges:
    """Join every two neighbours of each removed vertex."""
    position = np.arange(len(exits.tail))
    later = np.searchsorted(exits.tail, exits.tail, "right") - position - 1
    first = np.repeat(position, later)
    second = np.arange(len(first)) - np.repeat(np.cumsum(later) - later - position - 1, later)
    length = exits.length[first, ::-1] + exits.length[second]
    shortcuts = Edges(exits.head[first], exits.head[second], length)
    return shortcuts if length.shape[1] == 1 else shortcuts.where(length.min(axis=1) < np.inf)


def _shortest(edges: Edges) -> Edges:
    """Keep the shortest of parallel edges, sorted by their ends, the lower end first."""
    pair, length = edge_key(edges.tail, edges.head), edges.length
    if length.shape[1] > 1:
        length = np.where((edges.tail > edges.head)[:, np.newaxis], length[:, ::-1], length)
    order = np.argsort(pair, kind="stable")  # fast, as most are in order already
    starts = np.flatnonzero(np.diff(pair[order], prepend=-1))
    pair, length = pair[order[starts]], np.minimum.reduceat(length[order], starts)
    return Edges(*key_ends(pair), length)
