"""Time and peak memory as the graph and its terminals grow. Each job has a process of its own."""

from collections.abc import Callable
from functools import partial

import gpusketch as gs
from benchmarks.harness import Table, checked, isolated, peak_mib, timed
from benchmarks.peers import scipy_closure
from benchmarks.workloads import NAMED, Workload, as_table, roads

Load = Callable[[], Workload]


JOBS: dict[str, Load] = {
    "roads, 200,000 vertices, 4,000 terminals": partial(roads, 200_000, 4000),
    "Moscow, 20,000 terminals": NAMED["Moscow, 20,000"],
    "roads, 2 million, 40,000": partial(roads, 2_000_000, 40_000),
    "roads, 4 million, 100,000": partial(roads, 4_000_000, 100_000),
    "roads, 20 million, 2,000": partial(roads, 20_000_000, 2000),
}


def _measure(load: Load) -> tuple[float, ...]:
    checked(gs.sketch(*roads(20_000, 3500), gs.Spanner(1.5), backend="cpu"))  # loads the kernels
    workload = load()
    table = as_table(workload.graph)
    result, seconds = timed(
        partial(gs.sketch, table, workload.terminals, gs.Spanner(1.5), backend="cpu")
    )
    mib, verifying, cost = peak_mib(), timed(partial(checked, result))[1], result.cost
    del result, table
    return seconds, scipy_closure(workload, 2).seconds / seconds, mib, cost, verifying


def run(quick: bool) -> None:
    columns = "job", "seconds", "x SciPy's speed*", "MiB", "cost", "verify s"
    table = Table("Growth (* for the distances alone, timed on 2 sources and scaled)", *columns)
    for name, job in list(JOBS.items())[: 1 if quick else None]:
        table.row(name, *isolated(_measure, job))
