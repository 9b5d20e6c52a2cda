"""Check the smallest clusters pair by pair, with landmarks (Goldberg and Harrelson 2005).

The centres of all the base cases of one cluster serve as landmarks, which bound each pair more
tightly than one centre does. The few targets that are left get a row for each member, in the graph
and in the subgraph, from sweeps that stay near the base case. It is all one kernel call, so that
threads seldom need Python's lock.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gpusketch.backends.protocol import PairList
from gpusketch.kernels.hierarchy.distances import Hierarchy
from gpusketch.kernels.hierarchy.lanes import least_sum, load, widest_gap
from gpusketch.kernels.hierarchy.partial_sweep import (
    PartialSweep,
    clear_rows,
    new_partial_sweep,
    sweep_marked,
    unmark,
)
from gpusketch.kernels.hierarchy.selection import mark_above, selected
from gpusketch.kernels.hierarchy.sweep import UpwardGraph
from gpusketch.model.job.distance_limit import LimitTerms, limit_for
from gpusketch.runtime.compiling import inlined, inner, kernel
from gpusketch.runtime.threads import ARCS_PER_CALL

ROUNDING = 1 + 1e-12  # what a proof in bulk allows for rounded sums
_PART, _MEMBER = range(2)
_limit_for = inlined(limit_for)


class Centres(NamedTuple):
    """Distances by vertex and centre. Part `i` has the centre `i`."""

    true: np.ndarray  # from the centre, in the graph
    now: np.ndarray  # likewise in the subgraph
    home: np.ndarray  # to the centre, in the subgraph
    horizon: float  # `true` is exact up to here; negative if none of these are known
    error: float  # that rounding may have put into a difference of `true`


class Parts(NamedTuple):
    """A cluster's parts, by positions among its targets. Each has a centre, and may be empty."""

    members: np.ndarray
    starts: np.ndarray  # of each part's members
    unproven: np.ndarray  # by part and target: whether it needs a check, as the members always do
    spread: np.ndarray  # the longest way from the centre to a member, plus the longest back
    reach: np.ndarray  # no shortest path from a member to a target goes further from the centre
    centres: Centres

    def targets(self, part: int) -> tuple[np.ndarray, int]:
        """Return the members and then the unproven targets, and the number of members."""
        members = self.members[self.starts[part] : self.starts[part + 1]]
        others = np.flatnonzero(self.unproven[part]).astype(np.int32)
        return np.append(members, others), len(members)


class _Scratch(NamedTuple):
    targets: np.ndarray  # of the current base case
    sources: np.ndarray  # the vertices of the current batch
    cursor: np.ndarray  # the next PART, and its next MEMBER
    found: PairList


def failing_in_base_cases(
    graph: UpwardGraph,
    kept: UpwardGraph,
    parts: Parts,
    is_base_case: np.ndarray,
    limit: LimitTerms,
    below: Callable[[], float],
) -> Iterator[PairList]:
    """Yield the pairs up to ``below()`` that start in a base case and fail in `kept`, unsorted."""
    sweeps, size = (new_partial_sweep(graph), new_partial_sweep(kept)), len(graph.terminals)
    found = PairList.blank(2 * (width := sweeps[0].rows.shape[1]) * size)
    cursor = np.zeros(2, np.int64)
    scratch = _Scratch(np.empty(size, np.int32), np.empty(width, np.int32), cursor, found)
    while cursor[_PART] < len(is_base_case):
        count, gave_up = _check(*sweeps, parts, is_base_case, limit, below(), scratch)
        if count:
            yield PairList(*(column[:count].copy() for column in found))
        if gave_up:
            yield _by_search(
                graph, kept, parts, int(cursor[_PART]), int(cursor[_MEMBER]), limit, below()
            )
            cursor[:] = cursor[_PART] + 1, 0


def _by_search(
    graph: UpwardGraph,
    kept: UpwardGraph,
    parts: Parts,
    part: int,
    start: int,
    limit: LimitTerms,
    below: float,
) -> PairList:
    """Finish a base case from its member `start` on, with Dijkstra's search."""
    targets, size = parts.targets(part)
    sources, (true, now) = np.arange(start, size), np.empty((2, size - start, len(targets)))
    Hierarchy(None, selected(graph, targets)).search(sources, true)
    Hierarchy(None, selected(kept, targets)).search(sources, now)
    with np.errstate(over="ignore"):
        fails = (now > limit_for(true, limit)) & (true <= below)
    row, column = np.nonzero(fails if graph.directed else np.triu(fails, start + 1))
    return PairList(targets[start + row], targets[column], true[row, column])


@kernel
def _check(
    true: PartialSweep,
    now: PartialSweep,
    parts: Parts,
    is_base_case: np.ndarray,
    limit: LimitTerms,
    below: float,
    scratch: _Scratch,
) -> tuple[int, bool]:
    """Go on from the cursor. Return the number of pairs found, and whether a sweep gave up."""
    cursor, width, count, work = scratch.cursor, len(scratch.sources), 0, 0
    centres = parts.centres
    while cursor[_PART] < len(is_base_case):
        part = cursor[_PART]
        size = parts.starts[part + 1] - parts.starts[part]
        if size and is_base_case[part]:
            listed = _list_targets(true, now, parts, part, limit, below, scratch.targets)
            targets, crossed = scratch.targets[:listed], True
            radius, kept_radius = _radii(true, now, parts, part, limit, targets)
            in_graph = mark_above(true.upward, targets, centres.true[:, part], radius, true.marks)
            in_kept = mark_above(now.upward, targets, centres.now[:, part], kept_radius, now.marks)
            while crossed and cursor[_MEMBER] < size and work < ARCS_PER_CALL:
                if count + width * len(targets) > len(scratch.found.first):
                    break
                start, stop = cursor[_MEMBER], min(cursor[_MEMBER] + width, size)
                crossed = _sweep_from(true, in_graph, targets[start:stop], scratch.sources)
                if crossed and _sweep_from(now, in_kept, targets[start:stop], scratch.sources):
                    count = _compare(true, now, targets, start, stop, limit, below, scratch, count)
                    cursor[_MEMBER] = stop
                else:
                    crossed = False
                clear_rows(true, in_graph)
                clear_rows(now, in_kept)
                work += 20 * (in_graph + in_kept)
            unmark(true, in_graph)
            unmark(now, in_kept)
            if cursor[_MEMBER] < size:
                return count, not crossed
        cursor[_PART], cursor[_MEMBER] = part + 1, 0
    return count, False


@inner
def _list_targets(
    true: PartialSweep,
    now: PartialSweep,
    parts: Parts,
    part: int,
    limit: LimitTerms,
    below: float,
    out: np.ndarray,
) -> int:
    """List the members, then each target that the landmarks do not prove for all of them."""
    members, centres = parts.members[parts.starts[part] : parts.starts[part + 1]], parts.centres
    in_graph, in_kept, end = true.upward.terminals, now.upward.terminals, len(members)
    for index in range(len(members)):
        out[index] = members[index]
    for target in range(len(out)):
        if not parts.unproven[part, target]:
            continue
        is_open = centres.horizon < 0
        for member in members[: 0 if is_open else len(members)]:
            far, near = load(centres.true, in_graph[target]), load(centres.true, in_graph[member])
            least = widest_gap(far, near, true.upward.directed) - centres.error
            most = least_sum(
                load(centres.home, in_kept[member]), load(centres.now, in_kept[target])
            )
            allowed = _limit_for(least, limit)
            if not (least > below or (most * ROUNDING <= allowed and most != now.unreached)):
                is_open = True
                break
        if is_open:
            out[end] = target
            end += 1
    return end


@inner
def _radii(
    true: PartialSweep,
    now: PartialSweep,
    parts: Parts,
    part: int,
    limit: LimitTerms,
    targets: np.ndarray,
) -> tuple[float, float]:
    """Return how far from the centre a part's shortest paths go, and paths within the limits."""
    centres, size = parts.centres, parts.starts[part + 1] - parts.starts[part]
    if centres.horizon < 0 or parts.reach[part] == np.inf:
        return np.inf, np.inf
    farthest = to_member = 0.0
    for target in targets:
        farthest = max(farthest, centres.true[true.upward.terminals[target], part])
    for member in targets[:size]:
        to_member = max(to_member, centres.now[now.upward.terminals[member], part])
    reach = parts.spread[part] + farthest
    detour = to_member + _limit_for(reach, limit)
    return reach * ROUNDING if reach <= centres.horizon else np.inf, detour * ROUNDING


@inner
def _sweep_from(own: PartialSweep, count: int, positions: np.ndarray, sources: np.ndarray) -> bool:
    for lane in range(len(positions)):
        sources[lane] = own.upward.terminals[positions[lane]]
    return sweep_marked(own, count, sources[: len(positions)])


@inner
def _compare(
    true: PartialSweep,
    now: PartialSweep,
    targets: np.ndarray,
    start: int,
    stop: int,
    limit: LimitTerms,
    below: float,
    scratch: _Scratch,
    count: int,
) -> int:
    """Append each failing pair from the members ``start:stop``, and return the new count."""
    found, unreached, directed = scratch.found, now.unreached, true.upward.directed
    for index in range(0 if directed else start, len(targets)):
        one = true.rows[true.upward.terminals[targets[index]]]
        other, fails = now.rows[now.upward.terminals[targets[index]]], False
        for lane in range(stop - start):  # without a branch, so that it is vectorized
            fails |= _too_long(one[lane], other[lane], limit, unreached, below)
        for source in range(start, (stop if directed else min(stop, index)) if fails else start):
            if _too_long(one[source - start], other[source - start], limit, unreached, below):
                found.first[count], found.second[count] = targets[source], targets[index]
                found.distance[count] = one[source - start]
                count += 1
    return count


@inlined
def _too_long(true: float, now: float, limit: LimitTerms, unreached: float, below: float) -> bool:
    return ((now > _limit_for(true, limit)) | (now == unreached)) & (true <= below)
