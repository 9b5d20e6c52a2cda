"""How light the spanners are, against proven optima and against the paper's best method."""

from functools import partial

import numpy as np

import gpusketch as gs
from benchmarks.harness import Table, checked, timed
from benchmarks.workloads import NAMED, small_optima

PAPER = {"rounding": "composite", "refine": "none"}
METHODS = {"the paper's composite": PAPER, "default": {}, "thorough": {"refine": "thorough"}}


def run(quick: bool) -> None:
    instances = list(small_optima())[:: 10 if quick else 1]
    table = Table(
        f"Cost over the optimum, {len(instances)} small instances",
        "method",
        "mean",
        "worst",
        "optimal",
    )
    for name, options in METHODS.items():
        ratios = np.array(
            [
                checked(gs.sketch(*job, spanner, **options)).cost / best
                for job, spanner, best in instances
            ]
        )
        table.row(name, f"{ratios.mean():.4f}", f"{ratios.max():.3f}", int(np.sum(ratios == 1)))

    table = Table(
        "Cost against the paper's composite",
        "graph",
        "stretch",
        "paper",
        "default",
        "ratio",
        "seconds",
    )
    jobs = [(city, stretch) for city in ("Amsterdam", "Moscow") for stretch in (1.1, 1.5, 2, 4)]
    jobs += [("track3_137", 1.5), ("track3_079", 1.5), ("Barabási-Albert", 2), ("wiki-Vote", 2)]
    for name, stretch in jobs[1:2] if quick else jobs:
        job = partial(gs.sketch, *NAMED[name](), gs.Spanner(stretch))
        paper = checked(job(**PAPER)).cost
        light, seconds = timed(job, 2)
        table.row(name, stretch, paper, checked(light).cost, f"{light.cost / paper:.3f}", seconds)
