"""`verify` on large sketches, against what SciPy needs for the graph's distances alone."""

import pickle
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import gpusketch as gs
from benchmarks.harness import Table, isolated, peak_mib, timed
from benchmarks.peers import scipy_closure
from benchmarks.workloads import NAMED, Workload, at_random, power_law, roads

_SAMPLE = 8


def _every_vertex(name: str) -> Workload:
    graph = NAMED[name]().graph
    return Workload(graph, dict.fromkeys(graph.labels.tolist(), 1))


def _verify(saved: Path) -> tuple[float, float]:
    job = partial(gs.verify, *pickle.loads(saved.read_bytes()), disconnected="separate")
    report, seconds = timed(job)
    if not report:
        sys.exit(f"invalid sketch: {report.violations[0]}")
    return seconds, peak_mib()


def run(quick: bool) -> None:
    city, scale = ("Amsterdam", 50) if quick else ("Moscow", 1)
    jobs: list[tuple[str, Callable[[], Workload], float]] = [
        (city, NAMED[city], 1.5),
        (city, partial(_every_vertex, city), 2),
        *([] if quick else [(city, NAMED["Moscow, 20,000"], 1.5)]),
        ("road-like", partial(roads, 4_000_000 // scale, 2000), 1.5),
        ("power law", lambda: at_random(power_law(2_000_000 // scale, 5), 1000), 3),
    ]
    table = Table(
        f"Verifying a spanner (SciPy on all cores, timed on {_SAMPLE} sources and scaled)",
        "graph", "edges", "terminals", "stretch", "verify s", "peak MiB", "SciPy s", "x SciPy",
    )  # fmt: skip
    for name, load, stretch in jobs:
        workload, spanner = load(), gs.Spanner(stretch)
        edges = gs.sketch(*workload, spanner, refine="none", disconnected="separate").edges
        with tempfile.TemporaryDirectory() as folder:
            saved = Path(folder) / "job.pickle"
            saved.write_bytes(pickle.dumps((*workload, spanner, edges)))
            seconds, peak = isolated(_verify, saved)
        peer = scipy_closure(workload, _SAMPLE).seconds
        sizes = workload.graph.edge_count, len(workload.terminals)
        table.row(name, *sizes, stretch, seconds, peak, peer, peer / seconds)
