"""Searches and selections as passes over blocks of arcs, in calls common to NumPy and CuPy.

Ties go by vertex number, so no answer depends on how the arcs are split, or on where they are.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gpusketch.io.remote.table import Array, Block, Passes, array_module
from gpusketch.model.graph.csr import SmallWorldParams
from gpusketch.runtime.compiling import kernel
from gpusketch.runtime.run import Run

_NO_TIE = np.iinfo(np.int64).max


class PassParams:
    """A search in a small world takes about ten rounds, and on a road map thousands."""

    max_rounds = 50
    sample = 2048  # edges below a threshold, from which it is estimated


class Search(NamedTuple):
    """Shortest paths from the nearest source, by vertex."""

    distance: Array  # infinity where none was found
    parent: Array  # a source is its own
    radius: float  # up to which all were found; finite if the rounds ran out


class Arcs:
    """The arcs of a graph, wherever they are. Edges come back as their `edge_key`."""

    def __init__(self, passes: Passes, xp: Any, vertex_count: int, run: Run) -> None:
        self._passes, self.xp, self.vertex_count, self._run = passes, xp, vertex_count, run
        self.pass_count = 1
        arcs, closed, squares, length, hub = zip(*passes(_totals), strict=True)
        self.edge_count, self.closed_count = sum(arcs) // 2, sum(closed) // 2
        self.has_hubs = sum(squares) > SmallWorldParams.hub_degree * sum(arcs)
        self.length = math.fsum(length) / 2
        self.hub, self._block_count = -max(hub)[1], len(arcs)

    def search(
        self, measure: int, sources: Array, delay: Any = 0.0, limit: float = np.inf
    ) -> Search:
        """Search from `sources`, each of which starts at its `delay`, by Bellman-Ford's rounds."""
        distance = self.xp.full(self.vertex_count, np.inf)
        parent = self.xp.arange(self.vertex_count, dtype=np.int32)
        distance[sources] = delay
        for _ in range(PassParams.max_rounds):
            radius = np.inf
            for vertex, nearer, through in self._each(_relaxed, measure, distance, limit):
                if len(vertex):
                    distance[vertex], parent[vertex] = nearer, through
                    radius = min(radius, float(nearer.min()))
            if radius == np.inf:
                break
        distance[distance > radius] = np.inf
        return Search(distance, parent, radius)

    def threshold(self, measure: int, distance: Array, count: int) -> float:
        """Return a limit on the way that up to about `count` edges meet. Ties stay together."""
        step = 1 + count // PassParams.sample
        rank = count // step
        ways = self.xp.sort(self.xp.concatenate(self._each(_sample, measure, distance, step, rank)))
        return float(np.nextafter(float(ways[rank]) if rank < len(ways) else np.inf, -np.inf))

    def count_within(self, measure: int, distance: Array, most: float) -> int:
        return sum(self._each(_count_within, measure, distance, most))

    def within(self, measure: int, distance: Array, most: float) -> Array:
        """Return the edges whose way, ``distance + length + distance``, is at most `most`."""
        return self.xp.concatenate(self._each(_within, measure, distance, most))

    def links(self, measure: int, distance: Array, region: Array, count: int, most: float) -> Array:
        """Return for each of `count` regions the edge to another with the shortest way."""
        found = self._each(_links, measure, distance, region, count, most)
        own, way, key = map(self.xp.concatenate, zip(*found, strict=True))
        return _least(own, count, way, key)[2]

    def _each(self, work: Callable[..., Any], *arguments: Any) -> list[Any]:
        self.pass_count += 1
        answers = []
        for answer in self._passes(work, *arguments):
            answers.append(answer)
            self._run.report(f"pass {self.pass_count}", len(answers), self._block_count)
        return answers


def _least(group: Array, count: int, value: Array, tie: Array) -> tuple[Array, Array, Array]:
    """Return the groups that occur, the least `value` of each, and the least `tie` that has it."""
    xp = array_module(group)
    least, first = xp.full(count, np.inf), xp.full(count, _NO_TIE)
    xp.minimum.at(least, group, value)
    best = xp.flatnonzero(value == least[group])
    # CuPy has no atomic minimum for signed 64-bit numbers.
    xp.minimum.at(first.view(np.uint64), group[best], tie[best].astype(np.uint64))
    found = xp.flatnonzero(least < np.inf)
    return found, least[found], first[found]


def _totals(block: Block) -> tuple[int, int, float, float, tuple[int, int]]:
    """Return the arcs, the closed ones, the squared degrees, the length, and the best hub."""
    if not len(block.own):
        return 0, 0, 0.0, 0.0, (0, 0)
    degree, length = array_module(block.slot).bincount(block.slot), block.length[0]
    length, hub = length[length < np.inf].astype(np.float64), int(degree.argmax())
    squares = float((degree.astype(np.float64) ** 2).sum())
    best = int(degree[hub]), -int(block.own[hub])
    return len(block.tail), len(block.tail) - len(length), squares, float(length.sum()), best


def _relaxed(block: Block, measure: int, distance: Array, limit: float) -> tuple[Array, ...]:
    """Return the vertices to which an arc gives a shorter way, that way, and the arc's tail."""
    xp = array_module(distance)
    known = xp.minimum(distance.take(block.own), np.nextafter(limit, np.inf))
    if xp is np:  # a Dask worker gets each large temporary array from the system, which is slow
        parent = np.full(len(known), -1, np.int32)
        _relax(block.tail, block.slot, block.length[measure], distance, known, parent)
        slot = np.flatnonzero(parent >= 0)
        return block.own[slot], known[slot], parent[slot]
    way = distance.take(block.tail)
    way += block.length[measure]
    better = xp.flatnonzero(way < known.take(block.slot))
    slot, nearer, parent = _least(block.slot[better], len(known), way[better], block.tail[better])
    return block.own[slot], nearer, parent.astype(np.int32)


@kernel
def _relax(
    tail: np.ndarray,
    slot: np.ndarray,
    length: np.ndarray,
    distance: np.ndarray,
    known: np.ndarray,
    parent: np.ndarray,
) -> None:
    for arc in range(len(tail)):  # the tails rise, so the least wins a tie
        way, head = distance[np.uint32(tail[arc])] + length[arc], np.uint32(slot[arc])
        if way < known[head]:
            known[head], parent[head] = way, tail[arc]


def _ways(block: Block, measure: int, distance: Array) -> Array:
    """The distances are added first, so that an edge's two arcs round alike."""
    way = distance.take(block.tail)
    way += distance.take(block.own).take(block.slot)
    way += block.length[measure]
    return way


def _keys(block: Block, arcs: Array) -> Array:
    xp, tail, head = array_module(arcs), block.tail[arcs], block.own[block.slot[arcs]]
    return xp.minimum(tail, head).astype(np.int64) << 32 | xp.maximum(tail, head)


def _sample(block: Block, measure: int, distance: Array, step: int, rank: int) -> Array:
    xp, head = array_module(distance), block.own.take(block.slot)
    arcs = xp.flatnonzero(block.tail < head)
    mixed = _keys(block, arcs) * 0x2545F4914F6CDD1D  # overflows on purpose, as hashes do
    arcs = arcs[((mixed ^ mixed >> 29) * 0x2545F4914F6CDD1D >> 32) % step == 0]
    way = distance[block.tail[arcs]] + distance[head[arcs]] + block.length[measure][arcs]
    return xp.sort(way)[: rank + 1].copy()


def _within(block: Block, measure: int, distance: Array, most: float) -> Array:
    arcs = array_module(distance).flatnonzero(_ways(block, measure, distance) <= most)
    return _keys(block, arcs[block.tail[arcs] < block.own[block.slot[arcs]]])


def _count_within(block: Block, measure: int, distance: Array, most: float) -> int:
    return len(_within(block, measure, distance, most))


def _links(
    block: Block, measure: int, distance: Array, region: Array, count: int, most: float
) -> tuple[Array, ...]:
    way, own = _ways(block, measure, distance), region.take(block.own).take(block.slot)
    arcs = array_module(way).flatnonzero((own != region.take(block.tail)) & (way <= most))
    return _least(own[arcs], count, way[arcs], _keys(block, arcs))
