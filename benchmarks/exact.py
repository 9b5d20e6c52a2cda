"""The exact solvers against known optima, and how near the lower bound comes to them."""

import csv
import sys
from functools import partial
from itertools import islice
from statistics import mean

import gpusketch as gs
from benchmarks.harness import Table, checked, data_file, timed
from benchmarks.workloads import NAMED, Workload, pace, small_optima

_Constraint = gs.Spanner | gs.SteinerTree


def _seconds_to_prove(workload: Workload, constraint: _Constraint, known: float) -> float:
    best, seconds = timed(partial(gs.optimal_sketch, *workload, constraint, backend="cpu"))
    if not checked(best).optimal or best.cost != known:
        sys.exit(f"the known optimum is {known}, but the exact solver gave {best}")
    return seconds


def _bound(workload: Workload, constraint: _Constraint, known: float) -> float:
    """Return the lower bound as a share of a cost that some sketch is known to reach."""
    bound = gs.sketch(*workload, constraint, refine="none", backend="cpu").lower_bound
    if bound > known * (1 + 1e-10):
        sys.exit(f"the lower bound {bound} is over the known cost {known}")
    return bound / known


def run(quick: bool) -> None:
    known_optima(quick)
    cities(quick)
    monaco(quick)


def known_optima(quick: bool) -> None:
    step = 8 if quick else 1
    with data_file("pace/best_known.csv").open() as file:
        known = {
            row["file"].split(".")[0]: float(row["best_known"]) for row in csv.DictReader(file)
        }
    trees = {name: (pace(name), gs.SteinerTree(), cost) for name, cost in known.items()}
    spanners = list(islice(small_optima(), 0, None, step))
    groups: dict[str, list[tuple[Workload, _Constraint, float]]] = {
        f"small, stretch {stretch}": [job for job in spanners if job[1].stretch == stretch]
        for stretch in sorted({job[1].stretch for job in spanners})
    }
    groups["PACE track 1"] = [job for name, job in trees.items() if "track1" in name][::step]
    table = Table(
        "Known optima, each reproduced and proven",
        "instances", "count", "total s", "slowest s", "mean bound / optimum",
    )  # fmt: skip
    for name, jobs in groups.items():
        _seconds_to_prove(*jobs[0])  # loads the kernels
        times = [_seconds_to_prove(*job) for job in jobs]
        table.row(name, len(jobs), sum(times), max(times), mean(_bound(*job) for job in jobs))

    table = Table("Lower bounds on large trees", "instances", "bound / best known")
    shares = [_bound(*job) for name, job in list(trees.items())[::step] if "track3" in name]
    table.row("PACE track 3, mean", mean(shares))
    table.row("PACE track 3, least", min(shares))


def cities(quick: bool) -> None:
    table = Table(
        "Lower bounds on cities", "city", "levels", "constraint", "bound / default's cost", "s"
    )
    jobs: list[tuple[str, int, _Constraint]] = [
        ("Amsterdam", 1, gs.Spanner(1.1)),
        ("Amsterdam", 1, gs.Spanner(1.5)),
        ("Amsterdam", 4, gs.Spanner(1.5)),
        ("Moscow", 4, gs.Spanner(1.5)),
        ("Moscow", 4, gs.SteinerTree()),
    ]
    gs.sketch(*next(small_optima())[0], gs.Spanner(2), refine="none").prove_bound()  # loads kernels
    for city, levels, constraint in jobs[: 2 if quick else None]:
        graph, terminals = NAMED[city]()
        terminals = {vertex: min(level, levels) for vertex, level in terminals.items()}
        result = checked(gs.sketch(graph, terminals, constraint, backend="cpu"))
        bound, seconds = timed(result.prove_bound)
        table.row(city, levels, repr(constraint), bound / result.cost, seconds)


def monaco(quick: bool) -> None:
    table = Table("12 terminals on Monaco, stretch 1.3", "terminals", "bound / cost", "proven", "s")
    graph = gs.read_graph(data_file("roads/monaco.graphml"))
    picks = [("random", 0), ("random", 1), ("random", 2), ("spread", 0)]
    for by, seed in picks[: 1 if quick else None]:
        job = graph, gs.pick_terminals(graph, 12, by, seed=seed), gs.Spanner(1.3)
        best, seconds = timed(partial(gs.optimal_sketch, *job, backend="cpu", time_limit=40))
        name = f"{by}, seed {seed}" if by == "random" else by
        table.row(name, checked(best).lower_bound / best.cost, str(best.optimal), seconds)
