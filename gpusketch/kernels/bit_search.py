"""Distances and paths where all edges are equally long: multi-source BFS (Then et al. 2014).

Each vertex has a bit for each source, set once that source has reached it. A step ORs together the
rows of a vertex's neighbours, so one pass over the arcs moves hundreds of searches a hop further.
That pays only where few hops lead everywhere, so a search that needs many gives up.
"""

import math
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from gpusketch.kernels.narrowing.stepping import nearest_source
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.runtime import memory
from gpusketch.runtime.compiling import kernel, span
from gpusketch.runtime.threads import parallel_map, ranges, thread_count

Answer = TypeVar("Answer")


class BitSearchParams:
    min_edges, min_sources = 20_000, 8  # below these, other searches end before this has loaded
    max_hops = 24
    max_words = 8  # in a row: one cache line
    vertices_per_call = 2**17


def suits_bit_search(graph: CsrGraph, source_count: int) -> bool:
    params = BitSearchParams
    if graph.edge_count < params.min_edges or source_count < params.min_sources:
        return False
    return graph.has_equal_lengths and bool(graph.length[0] > 0) and graph.is_small_world


def fill_distances(graph: CsrGraph, terminals: np.ndarray, out: np.ndarray) -> Iterator[bool]:
    """Fill in the distances between `terminals`. Yield for each batch whether that worked."""
    everywhere = [np.arange(graph.vertex_count)] * BitSearchParams.max_hops

    def batch(start: int, stop: int) -> bool:
        hops = np.zeros((len(terminals), stop - start), np.uint8)
        for rows in _steps(graph, terminals[start:stop], terminals, everywhere, keep=False):
            unreached = np.unpackbits(~rows[terminals].view(np.uint8), 1, stop - start, "little")
            hops += unreached
        out[start:stop] = np.where(unreached, np.inf, hops * graph.length[0]).T
        return hops.max() <= BitSearchParams.max_hops

    return _in_batches(graph, len(terminals), 2, batch)


def mark_paths(
    graph: CsrGraph, source: np.ndarray, target: np.ndarray, depth: int, on_path: np.ndarray
) -> np.ndarray:
    """Mark the edges of a shortest path for each pair within `depth` hops. Return which are."""
    sources, lane = np.unique(source, return_inverse=True)
    reached, targets = np.zeros(len(source), np.bool_), np.flatnonzero(np.bincount(target))
    to_targets = nearest_source(graph, targets, backwards=True).distance / graph.length[0]
    # A vertex matters in a step only if the steps that are left can take it to a target.
    useful = [np.flatnonzero(to_targets < left + 0.5) for left in reversed(range(depth))]

    def batch(start: int, stop: int) -> None:
        own = np.flatnonzero((lane >= start) & (lane < stop))
        steps = list(_steps(graph, sources[start:stop], targets, useful, keep=True))
        word, bit = _word_and_bit(lane[own] - start)
        bit &= steps[-1][target[own], word]
        reached[own] = bit > 0
        wanted, has_any = np.zeros_like(steps[0]), np.zeros(graph.vertex_count, np.bool_)
        np.bitwise_or.at(wanted, (target[own], word), bit)
        has_any[targets] = True
        for rows in reversed(steps[:-1]):
            _step_back(graph, rows, wanted, has_any, on_path, np.empty_like(rows[0]))

    list(_in_batches(graph, len(sources), depth + 2, batch))
    return reached


def _in_batches(
    graph: CsrGraph, count: int, tables: int, batch: Callable[[int, int], Answer]
) -> Iterator[Answer]:
    """A wide row is read as fast as a narrow one, so they are as wide as lets the `tables` fit."""
    words = min(BitSearchParams.max_words, math.ceil(count / 64))
    size = 8 * tables * graph.vertex_count
    while words > 1 and not memory.fits(2 * thread_count() * words * size):
        words //= 2
    threads = memory.threads_that_fit(words * size, f"a search of {graph.vertex_count:,} vertices")
    return parallel_map(lambda x, _: batch(*x), ranges(count, 64 * words), lambda: None, threads)


def _word_and_bit(lane: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return lane // 64, np.uint64(1) << (lane % 64).astype(np.uint64)


def _steps(
    graph: CsrGraph, sources: np.ndarray, targets: np.ndarray, useful: list[np.ndarray], keep: bool
) -> Iterator[np.ndarray]:
    """Yield which sources are within 0, 1, 2, ... hops of each vertex, until all reach `targets`.

    Each step fills in only its `useful` vertices, and the last only the targets. Unless asked to
    `keep` the tables, two take turns.
    """
    size, (word, bit) = graph.vertex_count, _word_and_bit(np.arange(len(sources)))
    rows, spare = np.zeros((size, word[-1] + 1), np.uint64), None
    rows[sources, word] = bit
    everyone = np.bitwise_or.reduce(rows[sources])
    changed, changes = np.zeros((2, size), np.bool_)
    changed[sources] = True
    yield rows
    for vertices in useful:
        after = np.empty_like(rows) if spare is None else spare
        _step(graph, targets.astype(np.int64), rows, changed, everyone, after, changes)
        if is_done := (after[targets] == everyone).all():
            changes.fill(False)
        for start, stop in ranges(
            0 if is_done else len(vertices), BitSearchParams.vertices_per_call
        ):
            _step(graph, vertices[start:stop], rows, changed, everyone, after, changes)
        yield after
        if not changes.any():
            return
        rows, spare, changed, changes = after, None if keep else rows, changes, changed


@kernel
def _step(
    graph: CsrGraph,
    vertices: np.ndarray,
    rows: np.ndarray,
    changed: np.ndarray,
    everyone: np.ndarray,
    after: np.ndarray,
    changes: np.ndarray,
) -> None:
    words = len(everyone)
    for vertex in vertices:
        own, is_open = after[vertex], False
        for word in span(0, words):
            own[word] = rows[vertex, word]
            is_open |= own[word] != everyone[word]
        for arc in span(graph.first_in[vertex], graph.first_in[vertex + is_open]):
            other = np.uint32(graph.arc_head[arc])
            if changed[other]:
                for word in span(0, words):
                    own[word] |= rows[other, word]
        has_more = False
        for word in span(0, words):
            has_more |= own[word] != rows[vertex, word]
        changes[vertex] = has_more


@kernel
def _step_back(
    graph: CsrGraph,
    rows: np.ndarray,
    wanted: np.ndarray,
    has_any: np.ndarray,
    on_path: np.ndarray,
    left: np.ndarray,
) -> None:
    """Hand each `wanted` source that is one hop beyond `rows` to the first neighbour within."""
    for vertex in range(len(rows)):
        if not has_any[vertex]:
            continue
        arc, is_open = graph.first_in[vertex], False
        for word in span(0, len(left)):
            left[word] = wanted[vertex, word] & ~rows[vertex, word]
            wanted[vertex, word] ^= left[word]
            is_open |= left[word] != 0
        while is_open:
            other, is_open = graph.arc_head[arc], False
            for word in span(0, len(left)):
                found = left[word] & rows[other, word]
                if found:
                    wanted[other, word] |= found
                    left[word] ^= found
                    has_any[other] = on_path[graph.arc_edge[arc]] = True
                is_open |= left[word] != 0
            arc += 1
