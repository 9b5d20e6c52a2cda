"""A model of what a GPU takes off the CPU in a large job, and of the bytes that cross. No GPU runs.

The CPU back end runs the whole job, and then the same job on the table that narrowing left. The
second, less its sweeps and greedy pass, is what a GPU would leave to the host. Launches, memory and
transfers are counted over the tests' stand-ins, on a tenth of the edges.
"""

from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import gpusketch as gs
from benchmarks.harness import Table, timed
from benchmarks.workloads import as_table, power_law
from gpusketch.backends.cpu.closure.paths import PathFinder
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.hierarchy.distances import Hierarchy
from gpusketch.model.job.job import Request
from gpusketch.pipeline import OverlapParams
from gpusketch.remote.jobs import narrowed_job
from gpusketch.runtime.run import Run
from tests.backends.cuda.stand_ins import emulated_gpu

CONSTRAINTS = {"Steiner tree": gs.SteinerTree(), "Spanner, 1.5": gs.Spanner(1.5)}
DEVICE_BYTES = 15 * 10**9  # as a T4 has


def run(quick: bool) -> None:
    vertices = 500_000 if quick else 10_000_000
    edges, terminals = workload(vertices // 10)
    columns = "Rows kept", "MB to the host", "MB to the GPU", "Peak GB", "Launches", "Waits"
    table = Table(f"Narrowing {len(edges):,} edges, counted in emulation", "Job", *columns)
    for name, constraint in CONSTRAINTS.items():
        table.row(name, *counted(edges, terminals, constraint))
        gs.sketch(edges, terminals, constraint, backend="cpu", refine="none")  # compiles
    shares(vertices)


def shares(vertices: int) -> None:
    edges, terminals = workload(vertices)
    columns = "Edges kept", "Whole job", "Left to the host", "of it refinement"
    columns += "Device's share", "without refinement"
    table = Table(f"Seconds of the CPU back end on {len(edges):,} edges", "Job", *columns)
    for name, constraint in CONSTRAINTS.items():
        job = partial(gs.sketch, terminals=terminals, constraint=constraint, backend="cpu")
        result, whole = timed(partial(job, edges))
        problem, refining = result._parts[0].problem, result.timings["refine"]
        kept = edges.iloc[problem.origin.canonical.rows[problem.origin.edges]]
        del result, problem
        left = left_to_host(partial(job, kept, refine="none")) + refining
        share = f"{1 - left / whole:.0%}", f"{(whole - left) / (whole - refining):.0%}"
        table.row(name, len(kept), whole, left, refining, *share)


def workload(vertices: int) -> tuple[pd.DataFrame, dict[Any, int]]:
    drawn = np.random.default_rng(1).choice(vertices, 1000, replace=False).tolist()
    terminals = gs.nested(*(drawn[: 1000 >> level] for level in range(4)))
    return as_table(power_law(vertices, 10)), terminals


def counted(edges: pd.DataFrame, terminals: Any, constraint: Any) -> tuple[float, ...]:
    with emulated_gpu() as gpu:
        import cudf

        gpu.capacity = DEVICE_BYTES
        request = Request(cudf.from_pandas(edges), terminals, constraint)
        gpu.bytes_up, run = 0, Run("cuda")
        excerpt = narrowed_job(request, run).graph
        if "cuda" not in run.used:
            raise SystemExit(" ".join(run.notes))
        sizes = gpu.bytes_down / 1e6, gpu.bytes_up / 1e6, gpu.peak / 1e9
        return len(excerpt.source), *sizes, gpu.launches, gpu.waits


def left_to_host(job: Callable[[], gs.Sketch]) -> float:
    """The host still builds the hierarchies for the closure and for paths, and searches locally."""
    trace, traced = PathFinder._trace, [0.0]

    def timed_trace(finder: PathFinder, *arguments: Any) -> Any:
        _ = finder._upward
        left, seconds = timed(partial(trace, finder, *arguments))
        traced.append(seconds)
        return left

    # With one level at a time, the stages' seconds add up.
    with (
        mock.patch.object(PathFinder, "_trace", timed_trace),
        mock.patch.object(OverlapParams, "levels_at_once", 0),
    ):
        result, seconds = timed(job)
    if "closure" not in result.timings:
        return seconds
    building = timed(partial(Hierarchy.build, TerminalGraph.of(result._parts[0].problem)))[1]
    sweeping = max(0, result.timings["closure"] - building) + sum(traced)
    return seconds - sweeping - result.timings["greedy"]
