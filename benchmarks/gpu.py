"""The GPU beside the CPU, stage by stage, and what the greedy pass costs in launches and waits.

Every stage starts and ends on the host, with the device synchronised, so transfers are included.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import gpusketch as gs
from benchmarks.harness import Table, timed
from benchmarks.workloads import Workload, at_random, power_law, roads
from gpusketch.backends import choice, compute_closure
from gpusketch.backends.cuda import device, greedy
from gpusketch.cli.doctor import devices
from gpusketch.io.terminals import resolve_terminals
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.model.canonical import canonical_form
from gpusketch.model.distance_limit import DistanceLimit
from gpusketch.runtime.run import Run

SPANNER = gs.Spanner(1.5)
STAGES = ("closure", "greedy pass", "paths", "distances to the host")


def run(quick: bool) -> None:
    try:
        _, start_up = timed(device.require_device)
    except device.DeviceError as error:
        print(f"\nThere is no usable GPU ({error.cause}). Nothing below was timed on one.")
        backends = ["cpu"]
    else:
        print("", *devices(), f"Starting RAPIDS took {start_up:.1f} s, once.", sep="\n")
        backends = ["cpu", "cuda"]
    compare(backends, quick)
    count_launches(quick)


def compare(backends: list[str], quick: bool) -> None:
    table = Table(
        "Seconds per stage", "Graph", "Terminals", "Stage", "CPU", "GPU", "CPU / GPU", "auto"
    )
    for name, workload in workloads(quick):
        job = as_job(workload)
        count = len(job.terminals)
        for backend in backends:  # compiles the kernels
            stages(job.first(40), backend)
        answers, seconds = zip(*(stages(job, backend) for backend in backends), strict=True)
        for stage, ours, theirs in zip(STAGES[1:], answers[0], answers[-1], strict=True):
            if not np.allclose(ours, theirs, rtol=1e-12, atol=0):
                raise SystemExit(f"the GPU and the CPU differ in: {stage}")
        searches = choice.core_for_gpu(job, Run()) is not None
        chosen = (
            searches,
            searches or count >= choice.GpuParams.min_greedy_terminals,
            False,
            searches,
        )
        for stage, on_gpu, (cpu, *gpu) in zip(
            STAGES, chosen, zip(*seconds, strict=True), strict=True
        ):
            beside = (gpu[0], cpu / gpu[0]) if gpu else ("no GPU", "-")
            table.row(name, count, stage, cpu, *beside, "GPU" if on_gpu else "CPU")


def workloads(quick: bool) -> Iterator[tuple[str, Workload]]:
    """A graph that shrinks, many terminals, and a graph that does not shrink."""
    scale = 20 if quick else 1
    yield "roads", roads(1_000_000 // scale, 2000 // scale)
    yield "roads", roads(200_000 // scale, 8000 // scale)
    yield "power law", at_random(power_law(1_200_000 // scale, 5), 1000 // scale)


def as_job(workload: Workload) -> TerminalGraph:
    terminals = resolve_terminals(workload.graph, workload.terminals)
    return TerminalGraph(canonical_form(workload.graph).csr, terminals.vertex)


def stages(job: TerminalGraph, backend: str) -> tuple[list[np.ndarray], list[float]]:
    """Return the answers of all stages but the first, and the seconds of each."""
    seconds, state = [], Run(backend)

    def stage(work: Callable[[], Any]) -> Any:
        answer, working = timed(work)
        seconds.append(working + (timed(synchronise)[1] if backend == "cuda" else 0))
        return answer

    closure = stage(lambda: compute_closure(job, state))
    pairs = stage(lambda: closure.greedy(len(job.terminals), DistanceLimit(SPANNER)))
    edges = stage(lambda: closure.paths(pairs))
    distances = stage(closure.distances)
    if state.notes:  # a stage did not fit the device, so its time is not the GPU's
        print("", *state.notes, sep="\n")
    return [np.column_stack(pairs), job.graph.length[edges].sum(), distances], seconds


def synchronise() -> None:
    import cupy

    cupy.cuda.runtime.deviceSynchronize()


def count_launches(quick: bool) -> None:
    """Count over the tests' stand-ins, which see every call, CuPy's own operations included."""
    from tests.backends.cuda import host
    from tests.backends.cuda.stand_ins import emulated_gpu

    if host.MISSING:
        print(f"\nCounting launches {host.MISSING}.")
        return
    title = "The greedy pass at stretch 1.5 on roads, emulated on the host"
    table = Table(title, "Terminals", "Pairs", "Kept", "Batches", "Launches", "Host waits")
    for count in (125, 250) if quick else (250, 500, 1000, 2000):
        job = as_job(roads(20_000, count))
        with emulated_gpu() as gpu:
            closure = compute_closure(job, Run("cuda"))
            gpu.launches = gpu.waits = 0
            pairs = closure.greedy(count, DistanceLimit(SPANNER))
            counts = gpu.calls["filter_pairs"], gpu.launches, gpu.waits
        expected = compute_closure(job, Run("cpu")).greedy(count, DistanceLimit(SPANNER))
        if not np.array_equal(pairs[:2], expected[:2]):
            raise SystemExit("the emulated greedy pass and the CPU's differ")
        table.row(count, greedy.pair_count(count), len(pairs.first), *counts)
