"""The paper's experiments on Erdős–Rényi graphs, with the default method beside its variants.

Each measurement is appended to out/experiments.jsonl, so a run that is interrupted goes on
where it stopped; delete that file to measure afresh. A full run then redraws the pictures of
docs/experiments.md. A quick run writes to out/ only.
"""

import json
import math
import random
import resource
import time
from collections.abc import Hashable, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse.csgraph import dijkstra

import gpusketch as gs
from benchmarks.experiments_report import CLOSURE, ORACLE, draw, tables
from benchmarks.harness import ROOT
from gpusketch.model.graph.csr import as_matrix, build_csr
from gpusketch.runtime.tolerance import SOLVE_SLACK

STRETCHES = (1.2, 1.4, 2, 4)
ILP_SECONDS = 20  # for each method on each instance
METHODS = (*CLOSURE, *ORACLE, "default", "optimum")


class Case(NamedTuple):
    vertices: int
    levels: int
    stretch: float
    repeat: int

    @property
    def small(self) -> bool:
        """Whether integer programs are solved."""
        return self.vertices < 100


def cases(quick: bool) -> list[Case]:
    if quick:
        grids = [product((10, 15, 100), (2, 4), (1.2, 2), range(1))]
    else:
        grids = [
            product((10, 20, 30), range(1, 7), STRETCHES, range(3)),
            product((100, 200, 300), (2, 4, 6), STRETCHES, range(3)),
        ]
    return [Case(*values) for grid in grids for values in grid]


def run(quick: bool) -> None:
    out = ROOT / "out"
    out.mkdir(exist_ok=True)
    log = out / ("experiments-quick.jsonl" if quick else "experiments.jsonl")
    if quick:
        log.unlink(missing_ok=True)
    rows = pd.DataFrame(resume(log, cases(quick), METHODS))
    print(f"\n{tables(rows)}")
    draw(rows, out if quick else ROOT / "docs" / "images")


def resume(log: Path, wanted: list[Case], methods: Sequence[str]) -> list[dict[str, Any]]:
    """Measure what the log lacks, and return all its rows."""
    lines = log.read_text().split("\n")[:-1] if log.exists() else []  # less one that was cut off
    rows = [json.loads(line) for line in lines]
    done = {(Case(*(row[name] for name in Case._fields)), row["method"]) for row in rows}
    log.write_text("".join(f"{line}\n" for line in lines))
    for method in methods:
        measure(Case(20, 2, 2, 0), method)  # loads the kernels
    for case, method in product(wanted, methods):
        needs_program = method.startswith(("oracle", "optimum"))
        if (case, method) not in done and (case.small or not needs_program):
            rows.append(measure(case, method))
            with log.open("a") as file:
                print(json.dumps(rows[-1]), file=file)
    return rows


def erdos_renyi(size: int, rng: random.Random, connectivity: int = 1) -> nx.Graph:
    """Draw with ``p = 2 ln n / n`` until the graph is so connected; weights are 1 to 10."""
    while True:
        graph = nx.gnp_random_graph(size, 2 * math.log(size) / size, seed=rng)
        if (
            nx.is_connected(graph)
            if connectivity == 1
            else nx.node_connectivity(graph) >= connectivity
        ):
            nx.set_edge_attributes(graph, {e: rng.randint(1, 10) for e in graph.edges}, "weight")
            return graph


def nested_sample(graph: nx.Graph, levels: int, rng: random.Random) -> dict[Hashable, int]:
    """Draw terminal sets whose sizes fall linearly with the level."""
    order = rng.sample(list(graph), len(graph))
    return gs.nested(*(order[: len(graph) * i // (levels + 1)] for i in range(levels, 0, -1)))


def measure(case: Case, method: str) -> dict[str, Any]:
    """Run one method on one instance, and check its sketch."""
    rng = random.Random(str(case))
    graph = erdos_renyi(case.vertices, rng)
    job = graph, nested_sample(graph, case.levels, rng), gs.Spanner(case.stretch)
    solver = "exact" if method in ORACLE else "closure"
    clock, processor = time.perf_counter(), cpu_seconds()
    if method == "default":
        edges = gs.sketch(*job, backend="cpu").edges
    elif method == "optimum":
        edges = gs.optimal_sketch(*job, time_limit=ILP_SECONDS, backend="cpu").edges
    elif method.endswith("TD"):
        edges = pruned_top_down(*job, solver)
    else:
        rounding = "bottom-up" if method.endswith("BU") else "composite"
        edges = paper_edges(*job, solver, rounding, ILP_SECONDS)
    # The programs have no gap and no node limit, so only the clock can leave one unproven.
    seconds, finished = cpu_seconds() - processor, time.perf_counter() - clock < ILP_SECONDS
    if not (report := gs.verify(*job, edges)).ok:
        raise SystemExit(f"{method} on {case} is invalid: {report.violations[0]}")
    cost = float((edges["level"] * edges["weight"]).sum())
    facts = {"method": method, "cost": cost, "seconds": seconds, "finished": finished}
    return {**case._asdict(), "small": case.small, **facts}


def cpu_seconds() -> float:
    """Count child processes too: a long integer program is solved in one."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def paper_edges(
    graph: nx.Graph, terminals: Any, spanner: gs.Spanner, solver: str, rounding: str, seconds: float
) -> pd.DataFrame:
    return gs.sketch(
        graph, terminals, spanner,
        solver=solver, rounding=rounding, refine="none", time_limit=seconds, backend="cpu",
    ).edges  # fmt: skip


def pruned_top_down(
    graph: nx.Graph, terminals: dict[Hashable, int], spanner: gs.Spanner, solver: str
) -> pd.DataFrame:
    """Solve each level, and after merging it drop those of its new edges that it can spare."""
    table, deadline = nx.to_pandas_edgelist(graph), time.perf_counter() + ILP_SECONDS
    row_of = {frozenset(ends): row for row, ends in enumerate(graph.edges)}
    network = build_csr(len(graph), *table[["source", "target", "weight"]].to_numpy().T)
    matrix, level_of = as_matrix(network), np.zeros(len(table), dtype=int)
    exact = dijkstra(matrix)

    def distances(sources: np.ndarray) -> np.ndarray:
        matrix.data = np.where(level_of[network.arc_edge], network.arc_length, np.inf)
        return dijkstra(matrix, indices=sources)

    for level in sorted(set(terminals.values()), reverse=True):
        members = np.array([vertex for vertex in terminals if terminals[vertex] >= level])
        left = max(0, deadline - time.perf_counter())
        solved = paper_edges(graph, members, spanner, solver, "bottom-up", left)
        rows = [row_of[frozenset(ends)] for ends in solved[["source", "target"]].to_numpy()]
        new = sorted((row for row in rows if not level_of[row]), key=lambda r: -network.length[r])
        level_of[new] = level
        limit = spanner.stretch * SOLVE_SLACK * exact[np.ix_(members, members)]
        current = distances(members)
        for row in new:
            level_of[row] = 0
            # Only sources with a shortest path over the edge can lose; the nearest does most often.
            near, far = np.sort(current[:, [network.tail[row], network.head[row]]]).T
            users = np.flatnonzero((near + network.length[row] == far) & (far < np.inf))
            users = users[np.argsort(near[users], kind="stable")]
            for sources in (users[:2], users):
                without = distances(members[sources])
                if (without[:, members] > limit[sources]).any():
                    level_of[row] = level
                    break
            else:
                current[users] = without
    return table.assign(level=level_of)[level_of > 0]
