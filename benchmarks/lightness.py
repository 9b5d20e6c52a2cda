"""How light the spanners are, against proven optima and against the paper's methods."""

from functools import partial

import numpy as np

import gpusketch as gs
from benchmarks.harness import Table, checked
from benchmarks.top_down import pruned_top_down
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

    table = Table("Amsterdam, against pruned top-down", "stretch", "pruned", "default", "ratio")
    for stretch in (2,) if quick else (1.5, 2):
        workload, spanner = NAMED["Amsterdam"](), gs.Spanner(stretch)
        pruned, light = pruned_top_down(workload, spanner), checked(gs.sketch(*workload, spanner))
        table.row(stretch, pruned, light.cost, f"{light.cost / pruned:.3f}")

    columns = "graph", "stretch", "composite", "default", "ratio"
    table = Table("Against composite rounding, which does not prune", *columns)
    jobs = [(city, stretch) for city in ("Amsterdam", "Moscow") for stretch in (1.1, 1.5, 4)]
    jobs += [("track3_137", 1.5), ("Barabási-Albert", 2), ("wiki-Vote", 2)]
    for name, stretch in jobs[1:2] if quick else jobs:
        job = partial(gs.sketch, *NAMED[name](), gs.Spanner(stretch))
        paper = checked(job(**PAPER)).cost
        light = checked(job()).cost
        table.row(name, stretch, paper, light, f"{light / paper:.3f}")
