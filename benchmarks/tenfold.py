"""How much longer a job takes with ten times the vertices and ten times the terminals."""

from collections.abc import Callable
from functools import partial

import numpy as np

import gpusketch as gs
from benchmarks.harness import Table, checked, timed
from benchmarks.workloads import as_table, roads


def _job(vertices: int) -> Callable[[], gs.Sketch]:
    graph, terminals = roads(vertices, vertices // 50)
    return partial(gs.sketch, as_table(graph), terminals, gs.Spanner(1.5), backend="cpu")


def run(quick: bool) -> None:
    vertices, rounds = (2000, 1) if quick else (200_000, 3)
    small, large = _job(vertices), _job(10 * vertices)
    checked(small())  # loads the kernels
    table = Table(f"From {vertices:,} vertices to ten times as many", "small s", "large s", "ratio")
    for _ in range(rounds):  # the small job runs before and after, as the machine drifts
        before, (result, seconds), after = timed(small)[1], timed(large), timed(small)[1]
        table.row(usual := np.mean([before, after]), seconds, seconds / usual)
    checked(result)
