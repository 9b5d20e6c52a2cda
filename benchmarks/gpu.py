"""A report on this machine's GPU, to paste into an issue. Without one, what can be counted.

Every timed stage ends with the device synchronised, and includes its transfers.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import gpusketch as gs
from benchmarks.harness import DATA, Table, timed
from benchmarks.workloads import NAMED, Workload, at_random, power_law, roads
from gpusketch.backends import choice, compute_closure
from gpusketch.backends.cpu.separation.oracles import AllPairs
from gpusketch.backends.cuda import calibration, device
from gpusketch.backends.cuda.rows import closure_seconds
from gpusketch.backends.cuda.searches import Searches
from gpusketch.backends.cuda.timings import SweepCounts
from gpusketch.backends.protocol import CheckingClosure, Closure, PairList, Rounds
from gpusketch.cli.doctor import report
from gpusketch.io.terminals.resolve import resolve_terminals
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.hierarchy.distances import Hierarchy, shrink, upward_graph_for
from gpusketch.kernels.hierarchy.sweep import UpwardGraph
from gpusketch.model.graph.canonical import canonical_form
from gpusketch.model.job.distance_limit import DistanceLimit
from gpusketch.runtime.run import Run

LIMIT = DistanceLimit(gs.Spanner(1.5))
STAGES = ("closure", "greedy pass", "paths", "check of all pairs", "distances to the host")
SAMPLE = 20  # cuGraph's searches that are counted, and scaled to all terminals


def run(quick: bool) -> None:
    print("\n```")
    healthy = report(calibrate=True)
    print("```")
    if not healthy:
        raise SystemExit(1)
    if choice.passes(device.require_device, Run()):
        compare(quick)
        return
    print("\nThere is no usable GPU. Nothing below ran on one.")
    count_work(quick)
    count_operations(quick)
    count_registers()


def compare(quick: bool) -> None:
    table = Table("Seconds per stage", "Graph", "Terminals", "Stage", "CPU", "GPU", "CPU / GPU")
    for name, workload in workloads(quick):
        job, backends = as_job(workload), ("cpu", "cuda")
        for backend in backends:  # compiles the kernels
            stages(job.first(40), backend)
        answers, seconds = zip(*(stages(job, backend) for backend in backends), strict=True)
        for stage, ours, theirs in zip(STAGES[1:], *answers, strict=True):
            if not np.array_equal(ours, theirs):
                raise SystemExit(f"the GPU and the CPU differ in: {stage}")
        counts, timings = SweepCounts.of(hierarchy(job)), calibration.timings()
        model = timings.cpu_sweeps(counts, counts.terminals), closure_seconds(counts, timings)
        taken = "GPU" if choice.closure_on_gpu(counts, timings, Run()) else "CPU"
        rows = [*zip(STAGES, *seconds, strict=True), (f"model of the closure ({taken})", *model)]
        for stage, cpu, gpu in rows:
            table.row(name, len(job.terminals), stage, cpu, gpu, cpu / gpu)
    print("\nThe model leaves out the hierarchy, which both build, and names the faster side.")


def workloads(quick: bool) -> Iterator[tuple[str, Workload]]:
    """A graph that shrinks, many terminals, and a graph that does not shrink."""
    scale = 20 if quick else 1
    yield "roads", roads(1_000_000 // scale, 2000 // scale)
    yield "roads", roads(200_000 // scale, 8000 // scale)
    yield "power law", at_random(power_law(1_200_000 // scale, 5), 1000 // scale)


def as_job(workload: Workload) -> TerminalGraph:
    terminals = resolve_terminals(workload.graph, workload.terminals)
    return TerminalGraph(canonical_form(workload.graph).csr, terminals.vertex)


def hierarchy(job: TerminalGraph) -> UpwardGraph:
    return upward_graph_for(*job.for_search[:2], len(job.terminals))


def stages(job: TerminalGraph, backend: str) -> tuple[list[np.ndarray], list[float]]:
    """Return the answers of all stages but the first, and the seconds of each."""
    seconds, state = [], Run(backend)

    def stage(work: Callable[[], Any]) -> Any:
        answer, working = timed(work)
        seconds.append(working + (timed(device.synchronize)[1] if backend == "cuda" else 0))
        return answer

    closure = stage(lambda: compute_closure(job, state))
    pairs = stage(lambda: closure.greedy(len(job.terminals), LIMIT))
    edges = stage(lambda: closure.paths(pairs))
    failing = stage(lambda: check(job, closure, edges))
    distances = stage(closure.distances)
    if state.notes:  # such as that a stage did not fit the device, so its time is not the GPU's
        print("", *state.notes, sep="\n")
    length = job.graph.length[edges].sum()
    return [np.column_stack(pairs), length, np.column_stack(failing), distances], seconds


def check(job: TerminalGraph, closure: Closure, edges: np.ndarray) -> PairList:
    """Return the first batch of pairs that `edges` fail at a stretch of 1.2."""
    count, limit = len(job.terminals), DistanceLimit(gs.Spanner(1.2))
    if isinstance(closure, CheckingClosure):
        oracle = closure.oracle(count, limit)
    else:
        oracle = AllPairs(closure.distances(), count, limit, directed=False)
    rounds = Rounds(oracle, lambda: TerminalGraph.within(job.graph, edges, job.terminals))
    return next(iter(rounds), PairList.none())


def count_work(quick: bool) -> None:
    """Set the model's counts beside the CPU's measured time, of which a sample is scaled."""
    columns = "Edges", "Terminals", "Depth", "Passes", "GB swept", "Hierarchy, s", "Sweeps, s"
    table = Table("The closure: a model's counts, and seconds of one core", "Graph", *columns)
    Hierarchy(None, hierarchy(as_job(roads(2000, 50)))).rows(np.arange(2, dtype=np.int32))
    for name, workload in workloads(quick):
        job, started = as_job(workload), time.process_time()
        upward = hierarchy(job)
        building, counts = time.process_time() - started, SweepCounts.of(upward)
        sample = np.arange(min(256, count := counts.terminals), dtype=np.int32)
        Hierarchy(None, upward).rows(sample[:1])
        started = time.process_time()
        Hierarchy(None, upward).rows(sample)
        sweeping = (time.process_time() - started) * count / len(sample)
        sizes = job.graph.edge_count, count, counts.depth, counts.passes
        table.row(name, *sizes, counts.gpu_bytes(count) / 1e9, building, sweeping)


def count_operations(quick: bool) -> None:
    """Count over the tests' stand-ins, which see every call, CuPy's own operations included."""
    from tests.backends.cuda import host
    from tests.backends.cuda.stand_ins import emulated_gpu

    if host.MISSING:
        print(f"\nCounting launches {host.MISSING}.")
        return
    columns = "Launches", "Waits", "MB to the GPU", "MB to the host"
    table = Table("Device operations, emulated on the host", "Graph", "Stage", *columns)
    scale, has_moscow = 20 if quick else 1, (DATA / "roads/moscow.gr.gz").exists()
    road_map = (
        ("Moscow", NAMED["Moscow"]()) if has_moscow and not quick else ("roads", roads(20_000, 250))
    )
    for name, workload in (
        road_map,
        ("power law", at_random(power_law(50_000 // scale, 5), 1000 // scale)),
    ):
        with emulated_gpu() as gpu:
            count_stages(as_job(workload), gpu, partial(table.row, name))


def count_stages(job: TerminalGraph, gpu: Any, row: Callable[..., None]) -> None:
    import cupy

    def counted(stage: str, work: Callable[[], Any], scale: float = 1) -> Any:
        gpu.launches = gpu.waits = gpu.bytes_up = gpu.bytes_down = 0
        answer = work()
        calls = round(scale * gpu.launches), round(scale * gpu.waits)
        row(stage, *calls, gpu.bytes_up / 1e6, gpu.bytes_down / 1e6)
        return answer

    def search() -> None:
        searches = Searches(shrink(job), count)
        gpu.launches = gpu.waits = 0  # loading is not repeated
        list(searches.fill(np.arange(SAMPLE), cupy.empty((SAMPLE, count))))

    count, on_cpu = len(job.terminals), compute_closure(job, Run("cpu"))
    device.require_device()
    counted("closure by cuGraph", search, count / SAMPLE)
    closure = counted("closure by sweeps", lambda: compute_closure(job, Run("cuda")))
    pairs, exact = (on_cpu.greedy(count, x) for x in (LIMIT, DistanceLimit(gs.Preserver())))
    edges = on_cpu.paths(pairs)
    preserver = counted("paths at stretch 1", lambda: closure.paths(exact))
    failing = counted("check on the GPU", lambda: check(job, closure, edges))
    distances = counted("matrix for a check on the CPU", closure.distances)
    ours = preserver, failing, distances
    theirs = on_cpu.paths(exact), check(job, on_cpu, edges), on_cpu.distances()
    if len(pairs.first) < 3 * count:  # a dense spanner takes the emulation too long
        ours += (counted("greedy pass", lambda: closure.greedy(count, LIMIT)),)
    if not all(map(np.array_equal, ours, (*theirs, pairs))):
        raise SystemExit("the emulated GPU and the CPU differ")


def count_registers() -> None:
    from tests.backends.cuda import nvrtc

    try:
        found = [nvrtc.resources(device.source(), name) for name in nvrtc.ARCHITECTURES]
    except ImportError:
        print("\nCounting registers needs NVRTC, from the `test` extra.")
        return
    table = Table("Registers, from ptxas", "Kernel", *nvrtc.ARCHITECTURES, "Bytes spilled")
    for kernel in sorted(found[0]):
        registers, spilled = zip(*(each[kernel] for each in found), strict=True)
        table.row(kernel, *registers, max(spilled))
