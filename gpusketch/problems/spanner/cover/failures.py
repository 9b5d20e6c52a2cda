"""The distances between a sketch's vertices and its terminals, and the pairs that it fails.

Lengths are rounded up to 16-bit whole numbers and limits down, so that a vector register holds many
distances, and a pair that passes here also passes exactly.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.hierarchy.lanes import ROW_BYTES, improves, load, new_rows, relaxed, store
from gpusketch.model.graph.csr import CsrGraph, group_by
from gpusketch.runtime.compiling import kernel, span
from gpusketch.runtime.threads import parallel_map

FAR = 20_000  # stands for any distance that no limit allows; three still fit in 16 bits
_LANES = ROW_BYTES // 2


class Failures(NamedTuple):
    """The failing pairs, listed under their sources or under their targets."""

    distance: np.ndarray  # by the sketch's vertex, then terminal: from sources, or to targets
    first: np.ndarray  # where each terminal's entries start
    partner: np.ndarray
    limit: np.ndarray  # which a path must be shorter than
    pair: np.ndarray  # a number, which is the same under both ends


def whole_limits(limits: np.ndarray, has_exact_sums: bool) -> tuple[np.ndarray, float]:
    """Return the limits as `Failures` has them, and the factor by which lengths are scaled."""
    longest = float(limits.max())
    scale = 1.0 if longest == 0 or (has_exact_sums and longest < FAR) else (FAR - 1) / longest
    return (limits * scale).astype(np.uint16) + np.uint16(1), scale


def whole_lengths(length: np.ndarray, scale: float) -> np.ndarray:
    with np.errstate(over="ignore"):
        return np.minimum(np.ceil(length * scale), FAR)


def find_failures(
    sketch: CsrGraph, terminals: np.ndarray, limits: np.ndarray, most: int, rng: np.random.Generator
) -> tuple[Failures, Failures]:
    """Return the failures by source and by target: all of them, or a sample of `most`."""
    count, to_targets = len(terminals), _distances(sketch, terminals, backwards=True)
    failing = np.flatnonzero(to_targets[terminals, :count] >= limits)
    source, target = np.divmod(failing, count)
    if not sketch.directed:
        source, target = source[source < target], target[source < target]
    if len(source) > most:
        sampled = rng.random(len(source)) < most / len(source)
        source, target = source[sampled], target[sampled]
    limit, size = limits[source, target], len(source)

    def listed(distance: np.ndarray, own: np.ndarray, partner: np.ndarray) -> Failures:
        order, first = group_by(own, count)
        pair = np.where(order < size, order, order - size)
        return Failures(distance, first, partner[order].astype(np.int32), limit[pair], pair)

    if sketch.directed:
        from_sources = _distances(sketch, terminals, backwards=False)
        return listed(from_sources, source, target), listed(to_targets, target, source)
    both = listed(to_targets, np.append(source, target), np.append(target, source))
    return both, both


def _distances(sketch: CsrGraph, terminals: np.ndarray, backwards: bool) -> np.ndarray:
    size, blocks = sketch.vertex_count, -(-len(terminals) // _LANES)
    table = new_rows(size * blocks, np.dtype(np.uint16))
    first_in, first_out = (sketch.first_in, sketch.first_arc)[:: -1 if backwards else 1]
    arcs = first_in, first_out, sketch.arc_head, sketch.arc_length.astype(np.uint16)
    order = np.argsort(np.diff(sketch.first_arc), kind="stable").astype(np.uint32)

    def fill(block: int, rows: np.ndarray) -> None:
        own = terminals[block * _LANES :][:_LANES]
        rows.fill(FAR)
        rows[own, np.arange(len(own))] = 0
        _bellman_ford(*arcs, order, np.ones(size, np.bool_), rows, table[block:], blocks)

    list(parallel_map(fill, range(blocks), lambda: new_rows(size, table.dtype)))
    return table.reshape(size, -1)


@kernel
def _bellman_ford(
    first_in: np.ndarray,
    first_out: np.ndarray,
    head: np.ndarray,
    length: np.ndarray,
    order: np.ndarray,
    is_due: np.ndarray,
    rows: np.ndarray,
    out: np.ndarray,
    stride: int,
) -> None:
    """Passes go up to the hubs and down again in turn, as shortest paths tend to."""
    changed, upwards = True, True
    while changed:
        changed = False
        for index in range(len(order)):
            vertex = order[index if upwards else len(order) - 1 - index]
            if not is_due[vertex]:
                continue
            is_due[vertex] = False
            old = new = load(rows, vertex)
            for arc in span(first_in[vertex], first_in[vertex + 1]):
                new = relaxed(new, load(rows, head[arc]), length[arc])
            if improves(new, old):
                store(rows, vertex, new)
                changed = True
                for arc in span(first_out[vertex], first_out[vertex + 1]):
                    is_due[np.uint32(head[arc])] = True
        upwards = not upwards
    for row in range(len(rows)):
        store(out, row * stride, load(rows, row))
