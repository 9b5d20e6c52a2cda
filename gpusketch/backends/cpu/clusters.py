"""Find the pairs of terminals that a subgraph fails, without looking at each pair.

Far pairs have slack. Let a cluster of terminals have the centre `c`, in the graph `G` and the
subgraph `H`. For a member `u`, H(u, v) <= H(u, c) + H(c, v) and G(u, v) >= G(c, v) - G(c, u),
so the centre's two rows prove that most `v` are served for the whole cluster. The cluster is split,
its parts go on with the `v` that are left, and the smallest get rows of their own. That is a
one-sided well-separated pair decomposition (Callahan and Kosaraju 1995), decided by measurement.
Where there is no slack, every row is swept in turn and none is kept.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpusketch.backends.protocol import PairList
from gpusketch.kernels.hierarchy import Hierarchy
from gpusketch.kernels.lanes import ROW_BYTES, infinity, new_rows
from gpusketch.kernels.selection import local_order, selected
from gpusketch.kernels.sweep import UpwardGraph, sweep
from gpusketch.model.csr import pair_key
from gpusketch.model.distance_limit import LimitTerms
from gpusketch.runtime.compiling import inlined, kernel
from gpusketch.runtime.threads import ranges

Cut = tuple[float, int]  # a place in the order of `PairList`: a distance and a `pair_key`
_LAST_KEY = 2**62
END = np.inf, _LAST_KEY
_ROUNDING = 1 + 1e-12  # what a proof in bulk allows for rounded sums


class ClusterParams:
    """Sizes are in batches of SIMD lanes. They change the time, and never what is found."""

    leaf = 3.0  # a cluster up to this size gets a row for each member
    part = 0.9  # the size that a split aims for, if the lanes allow
    uneven = 8  # a cluster may report this many times its share of the pairs,
    min_quota = 4096  # or this many


class Question(NamedTuple):
    """Which pairs within `below` does `kept` fail? Both graphs have the same terminals."""

    graph: UpwardGraph
    kept: UpwardGraph
    limit: LimitTerms
    quota: int  # the pairs that are wanted for each terminal
    below: float = np.inf


class Cluster(NamedTuple):
    targets: np.ndarray  # positions of the members, then of the terminals not yet proven for them
    size: int


class Answer(NamedTuple):
    pairs: PairList
    cut: Cut  # no failing pair up to here is left out


class _View(NamedTuple):
    """A cluster with both graphs cut down to its targets."""

    cluster: Cluster
    graph: UpwardGraph
    kept: UpwardGraph
    horizon: float  # paths from a member up to this length are whole in `graph`


def prepare(question: Question) -> tuple[Question, list[Cluster]]:
    """Return the question, and clusters that can answer it apart, the largest first.

    `below` is lowered to where a sample of rows reaches the quota.
    """
    order = np.argsort(local_order(question.graph)).astype(np.int32)
    kind = np.result_type(np.uint32, *(upward.arc_length for upward in question[:2]))
    graph, kept = (_widened(upward, kind) for upward in question[:2])
    root = _View(
        Cluster(order, len(order)), _reordered(graph, order), _reordered(kept, order), np.inf
    )
    sample = _spread(len(order), ROW_BYTES // kind.itemsize)
    true, now = _rows(root.graph, sample)[0], _rows(root.kept, sample)[0]
    limit, below = question.limit, np.inf
    failing = true[now > np.minimum(limit.scale * true + limit.shift, limit.cap)]
    if len(failing) > (wanted := question.quota * len(sample) * (2 - graph.directed)):
        below = float(np.partition(failing, wanted)[wanted])
    parts = [part for part, *_ in _split(root, limit, _Nearest(below, 0))]
    parts.sort(key=lambda part: -part.size * len(part.targets))
    clusters = [Cluster(order[part.targets], part.size) for part in parts]
    return Question(graph, kept, limit, question.quota, below), clusters


def answer(question: Question, cluster: Cluster) -> Answer:
    """Return the nearest failing pairs that start in `cluster`."""
    share = ClusterParams.uneven * question.quota * cluster.size
    found = _Nearest(question.below, max(share, ClusterParams.min_quota))
    graph, kept = (selected(upward, cluster.targets) for upward in question[:2])
    _descend(_View(cluster, graph, kept, np.inf), question.limit, found)
    return found.result()


def combined(answers: Iterator[Answer]) -> Answer:
    """Return the failing pairs, sorted, as far as all answers are complete."""
    batches, cut = [], END
    for pairs, own in answers:
        cut = min(cut, own)
        batches.append(pairs.select(_up_to(pairs, cut)))
    pairs = PairList.joined(batches)
    return Answer(pairs.select(_up_to(pairs, cut)).sorted(), cut)


def _up_to(pairs: PairList, cut: Cut) -> np.ndarray:
    inside, ties = pairs.distance < cut[0], np.flatnonzero(pairs.distance == cut[0])
    inside[ties] = pair_key(pairs.first[ties], pairs.second[ties]) <= cut[1]
    return inside


class _Nearest:
    """Gathers the first `most` pairs."""

    def __init__(self, below: float, most: int) -> None:
        self.cut, self._most = (below, _LAST_KEY), most
        self._batches, self._size = [PairList.none()], 0

    def add(self, pairs: PairList) -> None:
        self._batches.append(pairs)
        self._size += len(pairs.first)
        if self._size > 2 * self._most:
            self.result()

    def result(self) -> Answer:
        pairs = PairList.joined(self._batches)
        if len(pairs.first) > self._most:
            last = float(np.partition(pairs.distance, self._most - 1)[self._most - 1])
            ties = np.sort(pair_key(*pairs.select(pairs.distance == last)[:2]))
            self.cut = last, int(ties[self._most - 1 - np.count_nonzero(pairs.distance < last)])
            pairs = pairs.select(_up_to(pairs, self.cut))
        self._batches, self._size = [pairs], len(pairs.first)
        return Answer(pairs, self.cut)


def _descend(view: _View, limit: LimitTerms, found: _Nearest) -> None:
    (targets, size), width = view.cluster, _width(view)
    if size > ClusterParams.leaf * width:
        for part, distance, spread, reach in _split(view, limit, found):
            radius, horizon = np.inf, view.horizon
            if reach <= horizon:  # with room to spare, so that the part's parts can narrow it again
                radius = min(reach + 2 * spread, horizon)
                horizon = radius - spread
            graph = selected(view.graph, part.targets, distance, radius * _ROUNDING)
            cluster = Cluster(targets[part.targets], part.size)
            _descend(
                _View(cluster, graph, selected(view.kept, part.targets), horizon), limit, found
            )
        return
    directed, out = view.graph.directed, np.empty((3, width * len(targets)))
    for start, stop in ranges(size, width):
        sources = np.resize(np.arange(start, stop, dtype=np.int32), width)
        true, now = _lanes(view.graph, sources), _lanes(view.kept, sources)
        ends, unreached = (view.graph.terminals, view.kept.terminals), infinity(now.dtype)
        count = _failing(
            true, now, *ends, limit, unreached, start, stop, directed, found.cut[0], out
        )
        if count:
            first, second = targets[out[:2, :count].astype(np.int32)]
            if not directed:
                first, second = np.minimum(first, second), np.maximum(first, second)
            found.add(PairList(first, second, out[2, :count].copy()))


def _split(
    view: _View, limit: LimitTerms, found: _Nearest
) -> Iterator[tuple[Cluster, np.ndarray | None, float, float]]:
    """Yield each part, by positions in the view, with what bounds the paths that it needs.

    That is each vertex's distance from its centre, the longest round trip from there to a member,
    and the distance from there beyond which no shortest path from a member to a target goes.
    """
    (targets, size), width, directed = view.cluster, _width(view), view.graph.directed
    centres = _spread(size, max(2, min(width, int(size / (ClusterParams.part * width)))))
    (true, lanes), now = _rows(view.graph, centres), _rows(view.kept, centres)[0]
    true_back, now_back = true, now
    if directed:
        true_back, now_back = (_rows(_reversed(x, size), centres)[0] for x in view[1:3])
    loss = now_back[:, :size] + limit.scale * true[:, :size]
    nearest = np.where(
        loss.min(axis=0) < np.inf, loss.argmin(axis=0), true[:, :size].argmin(axis=0)
    )
    if 4 * np.bincount(nearest).max() > 3 * size:  # as around a hub, where all are equally far
        nearest = np.arange(size) * len(centres) // size
    worst = np.full(len(centres), -1.0)
    np.maximum.at(worst, nearest, loss[nearest, np.arange(size)])
    # Without direction a pair is for the earlier of its two parts, so the tight ones go first.
    lanes_in_turn = np.argsort(worst, kind="stable")
    part, out = np.full((2, len(targets)), len(centres), np.int32)
    part[:size] = np.argsort(lanes_in_turn)[nearest]
    for turn, lane in enumerate(lanes_in_turn.tolist()):
        if not len(members := np.flatnonzero(nearest == lane)):
            continue
        away, home = true[lane, members], now_back[lane, members]
        terms = worst[lane], home.max(), away.max()
        out[: len(members)] = members
        first = 0 if directed else turn
        end, farthest = _unproven(
            true[lane], now[lane], limit, *terms, found.cut[0], part, turn, first, out, len(members)
        )
        spread = float(terms[2] + true_back[lane, members].max())
        distance = None if lanes is None else lanes[:, lane]
        yield Cluster(out[:end].copy(), len(members)), distance, spread, spread + farthest


def _width(view: _View) -> int:
    return ROW_BYTES // view.graph.arc_length.itemsize


def _spread(size: int, count: int) -> np.ndarray:
    return ((np.arange(min(count, size)) + 0.5) * size / min(count, size)).astype(np.int32)


def _widened(upward: UpwardGraph, kind: np.dtype) -> UpwardGraph:
    if upward.arc_length.dtype == kind:
        return upward
    there, back = (
        np.where(way == infinity(way.dtype), infinity(kind), way.astype(kind))
        for way in (upward.arc_length, upward.arc_back)
    )
    return upward._replace(arc_length=there, arc_back=back if upward.directed else there)


def _reordered(upward: UpwardGraph, order: np.ndarray) -> UpwardGraph:
    return upward._replace(terminals=upward.terminals[order])


def _reversed(upward: UpwardGraph, count: int) -> UpwardGraph:
    """Return the graph with its arcs turned round, and only its first `count` terminals."""
    there, back = upward.arc_length, upward.arc_back
    return upward._replace(arc_length=back, arc_back=there, terminals=upward.terminals[:count])


def _rows(upward: UpwardGraph, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the distances to the terminals and, if a sweep found them, to every vertex."""
    lanes = new_rows(len(upward.first_arc) - 1, upward.arc_length.dtype)
    out = np.empty((len(sources), len(upward.terminals)))
    if sweep(upward, sources, lanes, out):
        return out, lanes
    Hierarchy(None, upward).search(sources, out)
    return out, None


def _lanes(upward: UpwardGraph, sources: np.ndarray) -> np.ndarray:
    """Return the distances by vertex and source, of which at least the terminals' are filled in."""
    lanes = new_rows(len(upward.first_arc) - 1, upward.arc_length.dtype)
    if not sweep(upward, sources, lanes, np.empty((0, 0))):
        Hierarchy(None, upward).search(
            sources, out := np.empty((len(sources), len(upward.terminals)))
        )
        lanes[upward.terminals] = np.minimum(out.T, infinity(lanes.dtype))
    return lanes


@kernel
def _unproven(
    true: np.ndarray,
    now: np.ndarray,
    limit: LimitTerms,
    loss: float,
    way_home: float,
    radius: float,
    below: float,
    part: np.ndarray,
    own: int,
    first_part: int,
    out: np.ndarray,
    end: int,
) -> tuple[int, float]:
    """Append the targets that a member may fail within `below`. Also return the farthest."""
    farthest = radius
    for target in range(len(true)):
        if part[target] == own or part[target] < first_part:
            continue
        within = (now[target] + loss) * _ROUNDING <= limit.scale * true[target] + limit.shift
        within &= (now[target] + way_home) * _ROUNDING <= limit.cap
        if not within and true[target] <= (below + radius) * _ROUNDING:
            out[end] = target
            end += 1
            farthest = max(farthest, true[target])
    return end, farthest


@kernel
def _failing(
    true: np.ndarray,
    now: np.ndarray,
    true_row: np.ndarray,
    now_row: np.ndarray,
    limit: LimitTerms,
    unreached: float,
    start: int,
    stop: int,
    directed: bool,
    below: float,
    out: np.ndarray,
) -> int:
    """Write source, target and distance of each failing pair from the members ``start:stop``."""
    count = 0
    for target in range(len(true_row)):
        one, other, fails = true[true_row[target]], now[now_row[target]], False
        for lane in range(len(one)):  # without a branch, so that it is vectorized
            fails |= _fails(one[lane], other[lane], limit, unreached, below)
        for source in range(start, (stop if directed else min(stop, target)) if fails else start):
            if _fails(one[source - start], other[source - start], limit, unreached, below):
                out[0, count], out[1, count], out[2, count] = source, target, one[source - start]
                count += 1
    return count


@inlined
def _fails(true: float, now: float, limit: LimitTerms, unreached: float, below: float) -> bool:
    too_long = (now > limit.scale * true + limit.shift) | (now > limit.cap) | (now == unreached)
    return too_long & (true <= below)
