"""Steiner trees on the PACE 2018 track 3 instances against two peers, and on generated graphs."""

import csv
from collections.abc import Callable
from functools import partial
from typing import Any

import networkx as nx
import numpy as np

import gpusketch as gs
from benchmarks.harness import Table, checked, data_file, timed
from benchmarks.peers import networkx_tree, rustworkx_tree
from benchmarks.workloads import Workload, pace


def _ours(workload: Workload, repeats: int = 2, **options: Any) -> tuple[float, float]:
    result, seconds = timed(partial(gs.sketch, *workload, gs.SteinerTree(), **options), repeats)
    return checked(result).cost, seconds


def incidence(vertices: int, edges: int, terminals: int) -> Workload:
    """A random graph whose edges cost about 100, and 100 more for each terminal end."""
    ends = np.array(nx.gnm_random_graph(vertices, edges, seed=0).edges)
    weight = np.random.default_rng(0).normal(100 + 100 * (ends < terminals).sum(axis=1), 5).round()
    graph = gs.Graph(*ends.T, edge_data={"weight": weight})
    return Workload(graph, dict.fromkeys(range(terminals), 1))


def _cover(ends: np.ndarray) -> Workload:
    """A bipartite graph whose edges cost 100 to 110, with their first ends as the terminals."""
    weight = np.random.default_rng(0).integers(100, 111, len(ends))
    graph = gs.Graph(*ends.T, edge_data={"weight": weight})
    return Workload(graph, dict.fromkeys(ends[:, 0].tolist(), 1))


def hypercube(dimensions: int) -> Workload:
    even = [vertex for vertex in range(2**dimensions) if vertex.bit_count() % 2 == 0]
    return _cover(np.array([(v, v ^ (1 << bit)) for v in even for bit in range(dimensions)]))


def set_cover(terminals: int, sets: int, size: int) -> Workload:
    rng = np.random.default_rng(0)
    members = np.array([rng.choice(terminals, size, replace=False) for _ in range(sets)])
    return _cover(np.column_stack([members.ravel(), terminals + np.arange(sets).repeat(size)]))


def run(quick: bool) -> None:
    _pace_table(quick)
    _generated_table()


def _generated_table() -> None:
    table = Table("Generated graphs", "graph", "levels", 'refine="none"', "default", "seconds")
    for name, (graph, terminals) in {
        "Incidence: 1,000 vertices, 30,000 edges, 200 terminals": incidence(1000, 30_000, 200),
        "Hypercube: 1,024 vertices, 512 terminals": hypercube(10),
        "Set cover: 2,000 sets of 5, 400 terminals": set_cover(400, 2000, 5),
    }.items():
        drawn = np.random.default_rng(0).permutation(list(terminals)).tolist()
        for levels in 1, 3:
            nested = gs.nested(*(drawn[: len(drawn) >> level] for level in range(levels)))
            workload = Workload(graph, nested)
            first, (cost, seconds) = _ours(workload, refine="none")[0], _ours(workload, repeats=1)
            table.row(name, levels, f"{first:,.0f}", f"{cost:,.0f}", seconds)


def _pace_table(quick: bool) -> None:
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
