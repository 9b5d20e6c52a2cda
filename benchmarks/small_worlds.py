"""Graphs with hubs: time in searches of the whole graph, other libraries, and cost by hops."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

import gpusketch as gs
from benchmarks import peers
from benchmarks.harness import Table, checked, forget_peak, isolated, peak_mib, timed
from benchmarks.workloads import as_table, at_random, from_files, in_halves, kronecker, power_law

CONSTRAINTS = {"spanner": gs.Spanner(1.5), "tree": gs.SteinerTree(), "all": gs.Spanner(3)}


class Job(NamedTuple):
    kind: str  # a key of CONSTRAINTS, or "closure"
    weights: str = "whole"  # or "hops" or "floats"
    directed: bool = False


def run(quick: bool) -> None:
    vertices, scale = (20_000, 12) if quick else (1_000_000, 17)
    speed(vertices, scale)
    beside_peers(vertices // 10 + 10_000 * quick, scale - 2)
    lightness(scale)
    growth(vertices)


def speed(vertices: int, scale: int) -> None:
    table = Table("Speed", "job", "weights", "seconds", "searches", "cost", "verify s")
    variants = [("whole", False), ("floats", False), ("hops", False), ("whole", True)]
    for kind in ("spanner", "tree", "closure"):
        for weights, directed in variants:
            seconds, search, cost, check, _ = _measured(Job(kind, weights, directed), vertices)
            name = f"power law, {kind}" + ", directed" * directed
            table.row(name, weights, seconds, seconds / search, cost, check)
    for weights in ("floats", "hops"):
        seconds, search, cost, check, _ = _measured(Job("all", weights), scale)
        table.row("Kronecker, every vertex", weights, seconds, seconds / search, cost, check)


def growth(vertices: int) -> None:
    table = Table("Growth", "job", "weights", "edges", "seconds", "x a tenth", "MiB", "verify s")
    for kind in ("spanner", "tree"):
        for weights, most in (("hops", vertices), ("whole", 10 * vertices)):
            tenth, whole = (isolated(_measured, Job(kind, weights), x) for x in (most // 10, most))
            seconds, _, _, check, mib = whole
            table.row(kind, weights, 10 * most, seconds, seconds / tenth[0], mib, check)


def _measured(job: Job, size: int) -> tuple[float, float, Any, Any, float]:
    """Return the seconds of the job and of one search, the cost, the check's seconds, and MiB."""
    to_load_kernels = min(size, 16 if job.kind == "all" else 60_000)
    for own in (to_load_kernels, size):
        edges = _edges(job, own)
        if len(edges) < 2e7:
            members, search = _component_and_search(edges, job.directed)
        else:  # the graph is connected, and SciPy's matrix would take gigabytes
            members, search = np.arange(own), np.nan
        drawn = np.random.default_rng(0).choice(members, 1000, replace=False).tolist()
        terminals = in_halves(drawn, 4)
        forget_peak()
        result, seconds = timed(partial(_solve, job, edges, terminals))
        mib = peak_mib()
        is_sketch = isinstance(result, gs.Sketch)
        check = timed(partial(checked, result))[1] if is_sketch else ""
    return seconds, search, result.cost if is_sketch else "", check, mib


def _edges(job: Job, size: int) -> pd.DataFrame:
    edges = as_table(kronecker(size) if job.kind == "all" else power_law(size, 10))
    rng = np.random.default_rng(1)
    if job.directed:
        ends, is_turned = edges[["source", "target"]].to_numpy(), rng.random(len(edges)) < 0.5
        edges[["source", "target"]] = np.where(is_turned[:, np.newaxis], ends[:, ::-1], ends)
    if job.weights == "floats" and job.kind != "all":
        edges["weight"] = rng.random(len(edges))
    return edges.drop(columns="weight") if job.weights == "hops" else edges


def _component_and_search(edges: pd.DataFrame, directed: bool) -> tuple[np.ndarray, float]:
    """Return the largest component, and the seconds of SciPy's search from a vertex in it."""
    ends = [edges[end].to_numpy(np.int32) for end in ("source", "target")]
    weight = edges["weight"].to_numpy(float) if "weight" in edges else np.ones(len(edges))
    matrix = csr_array((weight, ends), shape=(1 + max(map(np.max, ends)),) * 2)
    matrix = matrix if directed else matrix + matrix.T  # parallel edges add up
    part = connected_components(matrix, connection="strong")[1]
    members = np.flatnonzero(part == np.bincount(part).argmax())
    return members, timed(lambda: dijkstra(matrix, indices=members[len(members) // 2]), 2)[1]


def _solve(job: Job, edges: pd.DataFrame, terminals: dict[int, int]) -> Any:
    if job.kind == "closure":
        return gs.metric_closure(edges, list(terminals), directed=job.directed)
    if job.kind == "all":
        return gs.sketch(edges, None, CONSTRAINTS["all"], disconnected="separate")
    is_rooted = job.kind == "tree" and job.directed
    root = max(terminals, key=terminals.__getitem__)
    constraint = gs.SteinerTree(root=root) if is_rooted else CONSTRAINTS[job.kind]
    return gs.sketch(edges, terminals, constraint, directed=job.directed)


def beside_peers(vertices: int, scale: int) -> None:
    table = Table("Beside other libraries", "job", "library", "seconds", "x ours", "cost", "x ours")
    workload = at_random(power_law(vertices, 10), 1000)
    ours, seconds = timed(lambda: gs.metric_closure(workload.graph, list(workload.terminals)), 2)
    table.row("distances", "gpusketch", seconds, 1, "", "")
    for name in ("SciPy", "NetworKit", "igraph"):
        peer = getattr(peers, f"{name.lower()}_closure")(workload, 16)
        np.testing.assert_allclose(peer.rows[0, 1:], ours["distance"][:999])
        table.row("", f"{name}*", peer.seconds, peer.seconds / seconds, "", "")

    def compare(job: str, solve: Any, others: dict[str, Any]) -> None:
        result, seconds = timed(solve, 2)
        table.row(job, "gpusketch", seconds, 1, checked(result).cost, 1)
        for name, other in others.items():
            cost, theirs = other()
            table.row("", name, theirs, theirs / seconds, cost, cost / result.cost)

    trees = {"rustworkx": peers.rustworkx_tree, "NetworkX": peers.networkx_tree}
    others = {name: partial(tree, workload) for name, tree in trees.items()}
    compare("Steiner tree", lambda: gs.sketch(*workload, gs.SteinerTree()), others)
    graph, *_ = every = at_random(kronecker(scale), 1)
    others = {"NetworkX": partial(peers.networkx_spanner, peers.arrays(every)[0], 3)}
    solve = partial(gs.sketch, graph, None, gs.Spanner(3), disconnected="separate")
    compare("spanner of every vertex", solve, others)


def lightness(scale: int) -> None:
    table = Table("Cost by hops", "graph", "stretch", 'refine="none"', "default", "thorough")
    graphs = {
        "Kronecker": (at_random(kronecker(scale), 1000, levels=4), [1.5]),
        "wiki-Vote": (
            from_files("formats/wiki-Vote.txt", "social/wiki-Vote_terminals.csv"),
            [2, 1.5],
        ),
        "astro-ph": (
            from_files("social/astro-ph.graph.gz", "social/astro-ph_terminals.csv"),
            [2, 1.5],
        ),
    }
    for name, (workload, stretches) in graphs.items():
        for stretch in stretches:
            solve = partial(gs.sketch, *workload, gs.Spanner(stretch), weight=None)
            costs = (checked(solve(refine=effort)).cost for effort in ("none", "fast", "thorough"))
            table.row(name, stretch, *costs)
