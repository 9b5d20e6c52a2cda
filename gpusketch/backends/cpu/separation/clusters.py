"""Find the pairs of terminals that a subgraph fails, without looking at each pair.

Far pairs have slack. Let a cluster of terminals have the centre `c`, in the graph `G` and the
subgraph `H`. For a member `u`, H(u, v) <= H(u, c) + H(c, v) and G(u, v) >= G(c, v) - G(c, u), so
the centre's two rows prove that most `v` are served for the whole cluster. The cluster is split,
its parts go on with the `v` that are left, and the smallest clusters, the base cases, are checked
pair by pair. That is a one-sided well-separated pair decomposition (Callahan and Kosaraju 1995),
decided by measurement. Where there is no slack, every row is swept in turn and none is kept.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gpusketch.backends.cpu.separation.base_cases import (
    ROUNDING,
    Centres,
    Parts,
    failing_in_base_cases,
)
from gpusketch.backends.cpu.separation.nearest import END, Cut, Nearest, up_to
from gpusketch.backends.protocol import PairList
from gpusketch.kernels.hierarchy.distances import Hierarchy
from gpusketch.kernels.hierarchy.lanes import ROW_BYTES, infinity, new_rows
from gpusketch.kernels.hierarchy.selection import local_order, selected
from gpusketch.kernels.hierarchy.sweep import UpwardGraph
from gpusketch.model.graph.csr import ends_key, group_by, key_ends, pair_key
from gpusketch.model.job.distance_limit import LimitTerms, limit_for
from gpusketch.runtime.compiling import kernel, span
from gpusketch.runtime.threads import parallel_map

# The most, over a part's members: what a proof loses, the way home to the centre in the subgraph,
# and the ways from and to the centre in the graph.
_LOSS, _HOME, _AWAY, _BACK = range(4)


class ClusterParams:
    """Sizes are in batches of SIMD lanes. They change the time, and never what is found."""

    base_case = 9.0  # a cluster up to this size gets a row for each member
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
    (true, _), (now, _) = parallel_map(
        lambda upward, _: _rows(upward, sample, len(sample)), root[1:3], lambda: None
    )
    limit, below = question.limit, np.inf
    failing = true[now > limit_for(true, limit)]
    if len(failing) > (wanted := question.quota * len(sample) * (2 - graph.directed)):
        below = float(np.partition(failing, wanted)[wanted])
    parts = _split(root, limit, below, max_threads=None)
    listed = map(parts.targets, np.flatnonzero(np.diff(parts.starts)).tolist())
    clusters = [Cluster(order[targets], size) for targets, size in listed]
    clusters.sort(key=lambda cluster: -cluster.size * len(cluster.targets))
    return Question(graph, kept, limit, question.quota, below), clusters


def answer(question: Question, cluster: Cluster) -> Answer:
    """Return the nearest failing pairs that start in `cluster`."""
    share = ClusterParams.uneven * question.quota * cluster.size
    found = Nearest(max(share, ClusterParams.min_quota), question.below)
    graph, kept = (selected(upward, cluster.targets) for upward in question[:2])
    _descend(_View(cluster, graph, kept, np.inf), question.limit, found)
    distance, keys = found.gathered()
    return Answer(PairList(*key_ends(keys), distance), found.cut)


def combined(answers: Iterator[Answer]) -> Answer:
    """Return the failing pairs, sorted, as far as all answers are complete."""
    batches, cut = [], END
    for pairs, own in answers:
        cut = min(cut, own)
        batches.append(_up_to(pairs, cut))
    return Answer(_up_to(PairList.joined(batches), cut).sorted(), cut)


def _up_to(pairs: PairList, cut: Cut) -> PairList:
    return pairs.select(up_to(cut, pairs.distance, pair_key(pairs.first, pairs.second)))


def _descend(view: _View, limit: LimitTerms, found: Nearest) -> None:
    targets, most = view.cluster.targets, max(1, ClusterParams.base_case * _width(view))
    parts = _split(view, limit, found.cut[0])
    is_base_case = np.diff(parts.starts) <= most
    if is_base_case.any():
        for first, second, distance in failing_in_base_cases(
            view.graph, view.kept, parts, is_base_case, limit, lambda: found.cut[0]
        ):
            found.add(distance, ends_key(targets[first], targets[second], view.graph.directed))
    for number in np.flatnonzero(~is_base_case).tolist():
        own, count = parts.targets(number)
        reach, spread = parts.reach[number], parts.spread[number]
        graph, horizon = None, view.horizon
        if reach <= parts.centres.horizon and reach < np.inf:
            # With room to spare, so that the part's parts can narrow it again.
            radius = min(reach + 2 * spread, horizon)
            graph = selected(view.graph, own, parts.centres.true[:, number], radius * ROUNDING)
            horizon = radius - spread
        graphs = graph or selected(view.graph, own), selected(view.kept, own)
        _descend(_View(Cluster(targets[own], count), *graphs, horizon), limit, found)


def _split(view: _View, limit: LimitTerms, below: float, max_threads: int | None = 1) -> Parts:
    """Give each member to a centre, and see what the centres prove of the pairs within `below`."""
    size, width, directed = view.cluster.size, _width(view), view.graph.directed
    count = min(size, max(2, min(width, int(size / (ClusterParams.part * width)))))
    # Lanes that no part needs still help to bound the base cases' pairs.
    sources = np.resize(np.append(_spread(size, count), _spread(size, width - count)), width)
    graphs = [*view[1:3], *(_reversed(x, size) for x in view[1:3] if directed)]
    rows = parallel_map(lambda x, _: _rows(x, sources, count), graphs, lambda: None, max_threads)
    (true, now, true_back, now_back), lanes = zip(*[*rows] * (2 - directed), strict=True)
    nearest, bounds = np.empty(size, np.int32), np.full((count, 4), -1.0)
    _assign(true, true_back, now_back, limit.scale, nearest, bounds)
    # Without direction a pair is for the earlier of its two parts, so the tight ones go first.
    turn = np.argsort(np.argsort(bounds[:, _LOSS], kind="stable")).astype(np.int32)
    unproven, farthest = np.empty(true.shape, np.bool_), np.empty(count)
    _unproven(true, now, limit, bounds, below, nearest, turn * (not directed), unproven, farthest)
    if any(own is None for own in lanes):
        unknown = new_rows(1, view.graph.arc_length.dtype)
        centres = Centres(unknown, unknown, unknown, -1.0, np.inf)
    else:
        rounded = lanes[0].dtype.kind == "f"
        longest = true[0].max() + true_back[0, :size].max()  # from any member to any target
        error = (ROUNDING - 1) * longest if rounded else 0.0
        centres = Centres(lanes[0], lanes[1], lanes[3], view.horizon, error)
    spread = bounds[:, _AWAY] + bounds[:, _BACK]
    return Parts(*group_by(nearest, count), unproven, spread, spread + farthest, centres)


def _width(view: _View) -> int:
    return ROW_BYTES // view.graph.arc_length.itemsize


def _spread(size: int, count: int) -> np.ndarray:
    return ((np.arange(min(count, size)) + 0.5) * size / max(1, min(count, size))).astype(np.int32)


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


def _rows(upward: UpwardGraph, sources: np.ndarray, count: int) -> tuple[np.ndarray, Any]:
    """Return the distances from the first `count` sources to the terminals.

    Also return the lanes of every vertex, or None if the sweep gave up.
    """
    lanes = new_rows(len(upward.first_arc) - 1, upward.arc_length.dtype)
    out = np.empty((count, len(upward.terminals)))
    return out, lanes if Hierarchy(None, upward).fill(sources, lanes, out) else None


@kernel
def _assign(
    true: np.ndarray,
    true_back: np.ndarray,
    now_back: np.ndarray,
    scale: float,
    nearest: np.ndarray,
    bounds: np.ndarray,
) -> None:
    """Give each member the centre by which a proof loses least, and bound each centre's members."""
    size, lanes = len(nearest), len(true)
    for member in range(size):
        least, best, near = np.inf, 0, 0
        for lane in range(lanes):
            loss = now_back[lane, member] + scale * true[lane, member]
            if loss < least:
                least, best = loss, lane
            if true[lane, member] < true[near, member]:
                near = lane
        nearest[member] = best if least < np.inf else near
    crowded = False  # as around a hub, where all are equally far
    for lane in range(lanes):
        count = 0
        for member in range(size):
            count += nearest[member] == lane
        crowded |= 4 * count > 3 * size
    for member in range(size):
        if crowded:
            nearest[member] = member * lanes // size
        own, lane = bounds[nearest[member]], nearest[member]
        away, home = true[lane, member], now_back[lane, member]
        own[_LOSS], own[_HOME] = max(own[_LOSS], home + scale * away), max(own[_HOME], home)
        own[_AWAY], own[_BACK] = max(own[_AWAY], away), max(own[_BACK], true_back[lane, member])


@kernel
def _unproven(
    true: np.ndarray,
    now: np.ndarray,
    limit: LimitTerms,
    bounds: np.ndarray,
    below: float,
    nearest: np.ndarray,
    turn: np.ndarray,
    out: np.ndarray,
    farthest: np.ndarray,
) -> None:
    """Mark the targets that a part's members may fail within `below`, and find the farthest.

    Its own members are left out, and so are those of parts whose `turn` is earlier. The proof takes
    the limit's terms one by one, since only the stretch multiplies what `loss` allows for.
    """
    for lane in range(len(true)):
        loss, home, away = bounds[lane, _LOSS], bounds[lane, _HOME], bounds[lane, _AWAY]
        farthest[lane] = away
        for target in span(0, true.shape[1]):
            distance, kept = true[lane, target], now[lane, target]
            within = (kept + loss) * ROUNDING <= limit.scale * distance + limit.shift
            within &= (kept + home) * ROUNDING <= limit.cap
            is_open = (not within) & (distance <= (below + away) * ROUNDING)
            if is_open and target < len(nearest):
                is_open = nearest[target] != lane and turn[nearest[target]] >= turn[lane]
            out[lane, target] = is_open
            if is_open:
                farthest[lane] = max(farthest[lane], distance)
