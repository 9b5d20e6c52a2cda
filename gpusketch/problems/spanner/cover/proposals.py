"""Search near each terminal for the paths that serve most of its failing pairs for their cost.

A search follows only each vertex's best few arcs: cheap ones that lead to high degrees. So it stays
small among hubs, and an edge down from a hub is found from its lower end. A pair that no such
search serves is offered a shortest path.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels import dijkstra
from gpusketch.kernels.dijkstra import Search, is_settled, new_search, next_key, other_end
from gpusketch.kernels.rng import new_rng_state, uniform
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.problems.spanner.cover.failures import FAR, Failures
from gpusketch.problems.spanner.cover.paths import MAX_EDGES, Paths
from gpusketch.runtime.compiling import inlined, inner, int64, kernel, span
from gpusketch.runtime.threads import parallel_map, ranges


class ProposalParams(NamedTuple):
    """Wider searches find better paths, with falling returns."""

    arcs_per_vertex: int = 24
    arcs_per_search: int = 1000
    voters: int = 64  # of a terminal's failing pairs, which judge a path
    paths: int = 8  # for a terminal: the best that serves each of so many voters
    length_multiplier: float = 2.0  # what a usual edge's length counts beside its cost
    hub_bonus: float = 0.1


class Ground(NamedTuple):
    """What the searches of one direction read."""

    graph: CsrGraph  # with its arcs reversed, for the searches from targets
    first_best: np.ndarray
    best_arc: np.ndarray
    cost: np.ndarray
    rate: float  # the usual cost of a unit of length
    standing: np.ndarray  # by vertex, from 0 to 1: the logarithm of its degree


class Sketched(NamedTuple):
    """The sketch so far."""

    is_kept: np.ndarray
    terminals: np.ndarray
    row_of: np.ndarray  # each vertex's row in the tables of distances, or -1
    scale: float


class Scratch(NamedTuple):
    search: Search  # by cost plus length
    back: Search
    length: np.ndarray  # by vertex: from the terminal, scaled
    spent: np.ndarray
    left_at: np.ndarray  # the vertex at which the path leaves the sketch
    voter: np.ndarray
    limit: np.ndarray
    score: np.ndarray  # of the best path for each of the first voters
    last: np.ndarray  # its last arc's tail, that arc, and its whole length


def new_scratch(size: int, params: ProposalParams) -> Scratch:
    by_vertex = np.empty(size, np.int32), np.empty(size), np.empty(size, np.int32)
    voter, limit = np.empty((2, params.voters), np.uint32)
    best = np.empty(params.paths), np.empty((params.paths, 3), np.int64)
    return Scratch(new_search(size), new_search(size), *by_vertex, voter, limit, *best)


def grounds_of(graph: CsrGraph, cost: np.ndarray, params: ProposalParams) -> list[Ground]:
    degree = np.diff(graph.first_arc) + graph.directed * np.diff(graph.first_in) + 1.0
    standing, weight = np.log(degree) / np.log(degree.max()), (degree**-0.25).astype(np.float32)
    rate, least = float(cost.sum() / (graph.length.sum() or 1.0)) or 1.0, cost.mean() / 1000 or 1.0

    def ground(way: CsrGraph) -> Ground:
        sizes = np.minimum(np.diff(way.first_arc), params.arcs_per_vertex)
        first = np.append(0, sizes).cumsum(dtype=np.int32)
        best = np.empty(first[-1], np.int32)

        def work(task: tuple[int, int], keys: np.ndarray) -> None:
            _keep_best(way, cost, least, weight, *task, first, best, keys)

        tasks = ranges(graph.vertex_count, 2**15)
        list(parallel_map(work, tasks, lambda: np.empty(params.arcs_per_vertex)))
        return Ground(way, first, best, cost, rate, standing)

    back = graph._replace(first_arc=graph.first_in, first_in=graph.first_arc)
    return [ground(way) for way in [graph, back][: 1 + graph.directed]]


@kernel
def _keep_best(
    graph: CsrGraph,
    cost: np.ndarray,
    least: float,
    weight: np.ndarray,
    start: int,
    stop: int,
    first: np.ndarray,
    best: np.ndarray,
    keys: np.ndarray,
) -> None:
    for vertex in range(start, stop):
        own, arcs = best[first[vertex] : first[vertex + 1]], graph.first_arc[vertex : vertex + 2]
        for arc in range(arcs[0], arcs[1]):
            place = min(arc - arcs[0], len(own))
            if arcs[1] - arcs[0] > len(own):
                key = (cost[graph.arc_edge[arc]] + least) * weight[graph.arc_head[arc]]
                while place and keys[place - 1] > key:
                    if place < len(own):
                        keys[place], own[place] = keys[place - 1], own[place - 1]
                    place -= 1
                keys[min(place, len(own) - 1)] = key if place < len(own) else keys[place - 1]
            if place < len(own):
                own[place] = arc


def propose(
    grounds: list[Ground],
    sketch: Sketched,
    failures: tuple[Failures, Failures],
    params: ProposalParams,
    must_serve: bool,
    spare: list[Scratch],
    seed: int,
) -> Paths:
    """Only paths that `must_serve` include shortest ones. `spare` keeps memory between calls."""

    def work(task: tuple[int, int, int], _: None) -> Paths:
        side, start, stop = task
        try:
            scratch = spare.pop()
        except IndexError:
            scratch = new_scratch(len(sketch.row_of), params)
        found, views = Paths.blank((stop - start) * params.paths), (failures[side], failures[~side])
        rng_state = new_rng_state(seed + start)
        count = _propose(
            grounds[side],
            sketch,
            *views,
            params,
            must_serve,
            scratch,
            rng_state,
            start,
            stop,
            found,
        )
        spare.append(scratch)
        found = found.select(slice(count))
        return found._replace(start=found.end, end=found.start) if side else found

    parts = ranges(len(sketch.terminals), 64)
    tasks = [(side, *part) for side in range(len(grounds)) for part in parts]
    return Paths.joined(list(parallel_map(work, tasks, lambda: None)))


@kernel
def _propose(
    ground: Ground,
    sketch: Sketched,
    near: Failures,
    far: Failures,
    params: ProposalParams,
    must_serve: bool,
    scratch: Scratch,
    rng_state: np.ndarray,
    start: int,
    stop: int,
    found: Paths,
) -> int:
    count, graph, search = int64(0), ground.graph, scratch.search
    for terminal in range(start, stop):
        first, source = near.first[terminal], sketch.terminals[terminal]
        failing = near.first[terminal + 1] - first
        # A pair is left to the end that fails far more, where one path may serve many.
        is_own = False
        for partner in near.partner[first : first + failing]:
            is_own |= far.first[partner + 1] - far.first[partner] <= 4 * failing
        if not is_own:
            continue
        voters, offset = min(failing, params.voters), int64(uniform(rng_state) * failing)
        for index in range(voters):
            entry = first + (offset + index * _STRIDE) % failing
            scratch.voter[index], scratch.limit[index] = near.partner[entry], near.limit[entry]
        _search(ground, sketch, near, far, params, scratch, rng_state, terminal, voters)
        wanted, before = min(voters, params.paths), count
        for index in range(wanted):
            is_new = scratch.score[index] > 0
            for earlier in range(index):
                is_new &= scratch.score[earlier] != scratch.score[index]
            if is_new:
                vertex, arc = scratch.last[index, 0], scratch.last[index, 1]
                left_at = int64(scratch.left_at[vertex])
                found.start[count], found.end[count] = left_at, graph.arc_head[arc]
                found.length[count], found.edges[count, 0] = 0, graph.arc_edge[arc]
                size = _walk(graph, sketch, search, vertex, left_at, found, count, int64(1))
                found.length[count] = scratch.last[index, 2] - scratch.length[left_at]
                count += _is_whole(found, count, size)
        if not must_serve or (count > before and failing > wanted):
            continue
        dijkstra.restart(search, source)
        for index in range(wanted):
            if scratch.score[index] == 0:
                target = int64(sketch.terminals[scratch.voter[index]])
                middle = dijkstra.bidirectional(graph, search, scratch.back, target, np.inf, wanted)
                found.start[count], found.end[count], found.length[count] = source, target, 0
                size = _walk(graph, sketch, search, middle, int64(source), found, count, int64(0))
                size = _walk(graph, sketch, scratch.back, middle, target, found, count, size)
                count += _is_whole(found, count, size)
    return count


_STRIDE = 1_000_003  # a prime, whose multiples visit the entries of any shorter list once each


@inlined
def _scaled(length: float, sketch: Sketched) -> int:
    return int64(min(np.ceil(length * sketch.scale), FAR))


@inlined
def _search(
    ground: Ground,
    sketch: Sketched,
    near: Failures,
    far: Failures,
    params: ProposalParams,
    scratch: Scratch,
    rng_state: np.ndarray,
    terminal: int,
    voters: int,
) -> None:
    graph, search, source = ground.graph, scratch.search, sketch.terminals[terminal]
    per_length, longest, work = params.length_multiplier * ground.rate / sketch.scale, 0, 0
    for index in range(voters):
        longest = max(longest, int64(scratch.limit[index]))
        scratch.score[index % params.paths] = 0
    dijkstra.restart(search, source)
    scratch.length[source], scratch.spent[source], scratch.left_at[source] = 0, 0.0, source
    while work < params.arcs_per_search and next_key(search) < np.inf:
        vertex = dijkstra.pop_nearest(search)
        first = graph.first_arc if vertex == source else ground.first_best
        work += 4 + min(first[vertex + 1] - first[vertex], params.arcs_per_vertex)
        for entry in range(first[vertex], first[vertex + 1]):
            arc = np.uint32(entry if vertex == source else ground.best_arc[entry])
            head, edge = graph.arc_head[arc], graph.arc_edge[arc]
            length = scratch.length[vertex] + _scaled(graph.arc_length[arc], sketch)
            if length >= longest:
                continue
            spent = scratch.spent[vertex] + (0.0 if sketch.is_kept[edge] else ground.cost[edge])
            left_at, row = scratch.left_at[vertex], sketch.row_of[head]
            known = int64(near.distance[row, terminal]) if row >= 0 else FAR
            if row >= 0 and length < known and not sketch.is_kept[edge]:
                liking = 1 + params.hub_bonus * (ground.standing[head] + uniform(rng_state) / 2)
                worth = liking / (spent + per_length * 1e-6)
                _vote(scratch, voters, far.distance[row], worth, int64(vertex), int64(arc), length)
            if known < longest and per_length * known <= spent + per_length * length:
                length, spent, left_at = known, 0.0, head
            key = spent + per_length * length
            if key < search.distance[head] and not is_settled(search, head):
                dijkstra.label(search, head, key, edge, key)
                scratch.length[head], scratch.spent[head] = length, spent
                scratch.left_at[head] = left_at


@inlined
def _vote(
    scratch: Scratch,
    voters: int,
    onwards: np.ndarray,
    worth: float,
    vertex: int,
    arc: int,
    length: int,
) -> None:
    """Let each of the first voters keep the path, if it serves them and beats their best."""
    wanted, most = min(voters, len(scratch.score)), np.inf
    for index in span(0, wanted):
        if onwards[scratch.voter[index]] + length < scratch.limit[index]:
            most = min(most, scratch.score[index])
    if voters * worth <= most:
        return
    votes = 0
    for index in span(0, voters):
        votes += onwards[scratch.voter[index]] + length < scratch.limit[index]
    for index in span(0, wanted):
        is_served = onwards[scratch.voter[index]] + length < scratch.limit[index]
        if is_served and votes * worth > scratch.score[index]:
            scratch.score[index] = votes * worth
            scratch.last[index, 0], scratch.last[index, 1] = vertex, arc
            scratch.last[index, 2] = length


@inner
def _walk(
    graph: CsrGraph,
    sketch: Sketched,
    search: Search,
    vertex: int,
    stop: int,
    found: Paths,
    path: int,
    size: int,
) -> int:
    """Add the way from `vertex` back to `stop` to a path. Return how many edges that now lacks."""
    while vertex != stop:
        edge = search.via[vertex]
        found.length[path] = min(found.length[path] + _scaled(graph.length[edge], sketch), FAR)
        if not sketch.is_kept[edge]:
            found.edges[path, min(size, MAX_EDGES - 1)] = edge
            size += 1
        vertex = int64(other_end(graph, edge, vertex))
    return size


@inner
def _is_whole(found: Paths, path: int, size: int) -> bool:
    for place in range(size, MAX_EDGES):
        found.edges[path, place] = -1
    return 0 < size <= MAX_EDGES
