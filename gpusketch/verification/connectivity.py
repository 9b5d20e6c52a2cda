"""Check `k` disjoint paths between all terminals, with about one search per terminal.

By Even (1975), it is enough that the first `k` terminals are joined pair by pair, and that each
later one has a fan, `k` disjoint paths to distinct earlier ones. Fewer than `k` cuts spare one path
of the fan, and one of the paths onwards from its end. In shuffled order an earlier terminal is
usually near, so the searches stay local. If paths may share vertices, each terminal needs only `k`
of them to the set of earlier ones.
"""

from collections import deque
from collections.abc import Container, Iterator
from itertools import chain, pairwise
from typing import Any

import numpy as np

from gpusketch.model.job.constraints import KConnected
from gpusketch.verification.case import Case, Findings

_IN, _OUT = 0, 1
_State = tuple[int, int]  # a vertex, and its entrance or exit


def check_connectivity(case: Case, constraint: KConnected, findings: Findings) -> None:
    weak_pairs = _weak_by_edges if constraint.disjoint == "edges" else _weak_pairs
    for level in case.levels():
        k, csr = constraint.k_at(level), case.edges_at(level)
        heads = csr.arc_head.tolist()
        neighbours = [heads[start:stop] for start, stop in pairwise(csr.first_arc.tolist())]
        for group in case.groups_at(level):
            order = np.random.default_rng(0).permutation(group).tolist()
            for first, second, cut in weak_pairs(neighbours, order, k):
                parts = [" - ".join(map(case.name, np.ravel(x).tolist())) for x in sorted(cut)]
                if constraint.disjoint == "vertices" and second in neighbours[first]:
                    parts.append("the edge between them")
                pair = min(first, second), max(first, second)
                sentence = (
                    f"level {level}: {case.name(pair[0])} and {case.name(pair[1])} have fewer than "
                    f"{k} disjoint paths; removing {' and '.join(parts)} separates them"
                )
                findings.add([sentence if parts else case.apart(level, *pair)])


def _weak_by_edges(
    neighbours: list[list[int]], terminals: list[int], k: int
) -> Iterator[tuple[int, int, set[Any]]]:
    """As `_weak_pairs`, with a cut of edges."""
    earlier = set(terminals[:1])
    for terminal in terminals[1:]:
        used: set[tuple[int, int]] = set()
        for _ in range(k):
            came = {terminal: terminal}
            if (vertex := _nearest_end(neighbours, earlier, used, came)) is None:
                yield (
                    terminal,
                    terminals[0],
                    {(u, v) for u, v in used if u in came and v not in came},
                )
                break
            while vertex != terminal:
                step, vertex = (came[vertex], vertex), came[vertex]
                used ^= {step[::-1] if step[::-1] in used else step}
        earlier.add(terminal)


def _nearest_end(
    neighbours: list[list[int]],
    ends: Container[int],
    used: set[tuple[int, int]],
    came: dict[int, int],
) -> int | None:
    queue = deque(came)
    while queue:
        for other in neighbours[vertex := queue.popleft()]:
            if other not in came and (vertex, other) not in used:
                came[other] = vertex
                if other in ends:
                    return other
                queue.append(other)
    return None


def _weak_pairs(
    neighbours: list[list[int]], terminals: list[int], k: int
) -> Iterator[tuple[int, int, set[Any]]]:
    """Yield a pair and its cut for each terminal that is too weakly joined to the earlier ones."""
    earlier: set[int] = set()
    for index, terminal in enumerate(terminals):
        if index >= k:
            cut = _fan_cut(neighbours, terminal, earlier, k)
            if cut is not None:
                yield terminal, next(other for other in terminals if other not in cut), cut
        for other in terminals[:index] if index < k else ():
            around = set(neighbours[other])
            cut = _fan_cut(neighbours, terminal, around, k - (terminal in around), avoid=other)
            if cut is not None:
                yield terminal, other, cut
                break
        earlier.add(terminal)


def _fan_cut(
    neighbours: list[list[int]], source: int, ends: Container[int], count: int, avoid: int = -1
) -> set[int] | None:
    """Return fewer than `count` vertices that part `source` from `ends`, or None if there are none.

    This is Ford and Fulkerson's method, with an entrance and an exit for each vertex.
    """
    before: dict[int, int] = {}  # the vertex before each one that a path uses
    for _ in range(count):
        start = (source, _OUT)
        came = {start: start, (source, _IN): start, (avoid, _IN): start}
        state = _free_end(neighbours, ends, before, came, start)
        if state is None:
            return {v for v, side in came if side == _IN and (v, _OUT) not in came} - {avoid}
        while state != start:
            (vertex, side), state = state, came[state]
            if side == _IN and state[0] == vertex:
                del before[vertex]
            elif side == _IN:
                before[vertex] = state[0]
    return None


def _free_end(
    neighbours: list[list[int]],
    ends: Container[int],
    before: dict[int, int],
    came: dict[_State, _State],
    start: _State,
) -> _State | None:
    """Search breadth first, and stop at the first sight of one, which spares most of a hub."""
    queue = deque([start])
    while queue:
        here = vertex, side = queue.popleft()
        onward = (
            chain(neighbours[vertex], [vertex]) if side == _OUT else [before.get(vertex, vertex)]
        )
        for other in onward:
            if (state := (other, 1 - side)) not in came:
                came[state] = here
                if side == _OUT and other in ends and other not in before:
                    return state
                queue.append(state)
    return None
