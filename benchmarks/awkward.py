"""Ordinary inputs that invite quadratic time, each at two sizes to show how the time grows."""

from collections.abc import Callable
from functools import partial
from typing import Any

import networkx as nx
import numpy as np

import gpusketch as gs
from benchmarks.harness import Table, checked, timed
from benchmarks.workloads import Workload, at_random, from_networkx


def _star(leaves: int, chords: int) -> Workload:
    graph = nx.star_graph(leaves)
    graph.add_edges_from((leaf, leaf + 1) for leaf in range(1, 1 + chords))
    return Workload(from_networkx(graph, 1), dict.fromkeys(range(1, leaves + 1), 1))


def _wide_lattice(size: int) -> Workload:
    source = np.tile(np.arange(size), 2)
    target = (source + np.repeat([1, 2], size)) % size
    weight = 10 ** np.random.default_rng(0).uniform(-12, 12, 2 * size)
    return at_random(gs.Graph(source, target, edge_data={"weight": weight}), size * 9 // 16)


def _wheel(spokes: int, step: int) -> Workload:
    terminals = dict.fromkeys(range(step - 1, spokes + 1, step), 1)
    return Workload(from_networkx(nx.wheel_graph(spokes + 1), 1), terminals)


def _components(count: int) -> Workload:
    graph = from_networkx(nx.disjoint_union_all([nx.wheel_graph(6)] * count), 9)
    return Workload(graph, {v: 1 for v in range(6 * count) if v % 6 in (1, 2, 4)})


CASES: list[tuple[str, Callable[[int], Workload], int, Any]] = [
    ("star, leaves", partial(_star, chords=0), 3000, gs.Spanner(1.5)),
    ("star with two chords, leaves", partial(_star, chords=2), 3000, gs.Spanner(1.5)),
    ("lattice, weights 1e-12 to 1e12, vertices", _wide_lattice, 16_000, gs.Spanner(3)),
    ("wheel, half terminals, spokes", partial(_wheel, step=2), 32_000, gs.KConnected(3)),
    ("wheel of terminals, spokes", partial(_wheel, step=1), 100_000, gs.Spanner(2)),
    ("six-vertex components", _components, 1000, gs.Spanner(1.5)),
    ("six-vertex components", _components, 1000, gs.KConnected(2)),
]


def run(quick: bool) -> None:
    columns = "input", "size", "constraint", "sketch s", "x half the size", "verify s", "x half"
    table = Table("Awkward inputs", *columns)
    for name, make, size, constraint in CASES:
        seconds, size = [], size // 10 if quick else size
        for workload in (make(size // 2), make(size)):
            job = partial(gs.sketch, *workload, constraint, disconnected="separate")
            result, solving = timed(job, 2)
            seconds.append((solving, timed(partial(checked, result), 2)[1]))
        (half, half_check), (whole, check) = seconds
        table.row(name, size, constraint, whole, whole / half, check, check / half_check)
