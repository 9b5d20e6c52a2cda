"""A city's job against peers that find only its distances, in interleaved runs.

Our calls start from a table of edges, so they pay for building the graph; the peers' do not.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import gpusketch as gs
from benchmarks import peers
from benchmarks.harness import Table, checked, timed
from benchmarks.workloads import NAMED, as_table


def _seconds(job: Callable[[], Any]) -> float:
    return timed(job)[1]


def run(quick: bool) -> None:
    name, rounds = ("Amsterdam", 2) if quick else ("Moscow", 3)
    workload = NAMED[name]()
    given = as_table(workload.graph), workload.terminals
    sketch = partial(gs.sketch, *given, gs.Spanner(1.5), backend="cpu")
    checked(sketch())
    methods = {
        "distances, SciPy*": lambda: peers.scipy_closure(workload, 32).seconds,
        "distances, pandarm's contraction hierarchy*": lambda: (
            peers.pandarm_closure(workload, 32).seconds
        ),
        "distances, gpusketch": partial(
            _seconds, partial(gs.metric_closure, *given, backend="cpu")
        ),
        'sketch, refine="none"': partial(_seconds, partial(sketch, refine="none")),
        "sketch, default": partial(_seconds, sketch),
    }
    seconds = np.array([[method() for method in methods.values()] for _ in range(rounds)])
    title = f"{name}, {rounds} rounds (* timed on 32 sources and scaled)"
    table = Table(title, "job", "median s", "least", "most", "x SciPy's speed")
    for method, own in zip(methods, seconds.T, strict=True):
        median = np.median(own)
        table.row(method, median, own.min(), own.max(), np.median(seconds[:, 0]) / median)
