"""Steiner trees on the PACE 2018 track 3 instances, against NetworkX and rustworkx."""

import csv
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import gpusketch as gs
from benchmarks.harness import Table, checked, data_file, timed
from benchmarks.peers import networkx_tree, rustworkx_tree
from benchmarks.workloads import Workload, pace


def _ours(workload: Workload, repeats: int = 2, **options: Any) -> tuple[float, float]:
    result, seconds = timed(partial(gs.sketch, *workload, gs.SteinerTree(), **options), repeats)
    return checked(result).cost, seconds


def run(quick: bool) -> None:
    limit = 1 if quick else 30
    methods: dict[str, Callable[[Workload], tuple[float, float]]] = {
        "NetworkX (Mehlhorn)": networkx_tree,
        "rustworkx": rustworkx_tree,
        'refine="none"': partial(_ours, refine="none"),
        "default": _ours,
        f"thorough, {limit} s each": partial(_ours, repeats=1, refine="thorough", time_limit=limit),
    }
    with data_file("pace/best_known.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["file"].startswith("track3")]
    instances = [(pace(row["file"].split(".")[0]), float(row["best_known"])) for row in rows]
    table = Table(
        f"Cost over the best known, {len(instances)} instances",
        "method",
        "mean",
        "worst",
        "total seconds",
    )
    for name, method in methods.items():
        costs, seconds = np.array([method(workload) for workload, _ in instances]).T
        ratios = costs / [best for _, best in instances]
        table.row(name, f"{ratios.mean():.4f}", f"{ratios.max():.3f}", seconds.sum())
