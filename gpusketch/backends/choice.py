"""Decide which stages of a job go to the GPU, and record why.

RAPIDS takes seconds to start, so "auto" gives it only stages that save more than that. The rule
reads sizes and the device's stored timings, so a job takes the same route until those are renewed.
"""

from collections.abc import Callable

from gpusketch.backends.cuda import calibration, device
from gpusketch.backends.cuda.rows import closure_seconds
from gpusketch.backends.cuda.timings import SweepCounts, Timings
from gpusketch.kernels.bit_search import suits_bit_search
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.hierarchy.distances import shrink
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.runtime.errors import warn
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import thread_count

GPU_BACKENDS = ("cuda", "cugraph")
TOO_SMALL = "Used the CPU for the distances, because this job is too small to gain from a GPU."
LARGE_ENOUGH = "Used the GPU for the distances, because this job is large enough to gain from it."


class GpuParams:
    """Which jobs are worth a look at the timings. Seconds are rough, and for one core."""

    seconds_per_arc = 2e-9  # for each terminal
    seconds_per_pair = 5e-8  # in the greedy pass
    min_seconds = 0.5  # for all cores: a shorter stage does not even ask which device there is
    min_seconds_to_calibrate = 5.0

    # The client has no timings of Dask workers, which search with cuGraph. That waits for the
    # device in every round, which only a large graph hides.
    min_edges = 5_000_000
    min_edge_visits = 5_000_000_000  # edges times terminals


def timings_for_closure(given: TerminalGraph, run: Run) -> Timings | None:
    """Return the timings if the closure might gain from the GPU; else the run records why not."""
    count = len(given.terminals)
    if suits_bit_search(given.graph, count):
        run.note(
            "Used the CPU for the distances, because it counts hops with a bit for each source."
        )
        return None
    seconds = GpuParams.seconds_per_arc * count * (2 * given.for_search.graph.edge_count + count)
    if is_long(seconds):
        return calibration.timings() if passes(calibration.timings, run) else None
    run.note(TOO_SMALL)
    return None


def closure_on_gpu(counts: SweepCounts, timings: Timings, run: Run) -> bool:
    """Whether "auto" gives the closure to the GPU, which is then started."""
    on_gpu = start_up_left(timings) + closure_seconds(counts, timings)
    if on_gpu >= timings.cpu_sweeps(counts, counts.terminals):
        run.note(TOO_SMALL)
        return False
    if started := passes(device.require_device, run):
        run.note(LARGE_ENOUGH)
    return started


def greedy_on_gpu(count: int, run: Run) -> bool:
    """Whether this machine's GPU should run the greedy pass over a closure on the host."""
    if run.backend != "auto":
        return passes(device.require_device, run)
    if not (greedy_may_gain(count, run) and passes(calibration.timings, run)):
        return False
    # The timings may have been measured only now.
    if started := greedy_may_gain(count, run) and passes(device.require_device, run):
        run.note("Used the GPU for the greedy pass, because there are many terminals.")
    return started


def greedy_may_gain(count: int, run: Run) -> bool:
    """Whether the greedy pass could go to the GPU, by what is known without starting it."""
    if run.backend != "auto":
        return True
    if not is_long(GpuParams.seconds_per_pair * count * count / 2):
        return False
    known = calibration.cached()
    return not known or start_up_left(known) + known.gpu_greedy(count) < known.cpu_greedy(count)


def start_up_left(timings: Timings) -> float:
    """A process pays for the start once, whether in an earlier stage or in the user's own code."""
    return 0.0 if device.has_started() else timings.start_up


def is_long(core_seconds: float) -> bool:
    """Whether a stage might outlast the GPU's start, or without timings a calibration too."""
    seconds = core_seconds / thread_count()
    if seconds < GpuParams.min_seconds:
        return False
    known = calibration.cached()
    return seconds >= (start_up_left(known) if known else GpuParams.min_seconds_to_calibrate)


def core_for_gpu(given: TerminalGraph, run: Run) -> CsrGraph | None:
    """Return the shrunk graph if the GPUs of Dask workers should search it, else None."""
    if run.backend == "cuda":
        return shrink(given)

    def is_large(edges: int) -> bool:
        visits = len(given.terminals) * edges
        return edges >= GpuParams.min_edges and visits >= GpuParams.min_edge_visits

    # A road map shrinks to almost nothing, and the CPU then sweeps it many sources at a time.
    if is_large(given.graph.edge_count) and is_large((core := shrink(given)).edge_count):
        return core
    run.note(TOO_SMALL)
    return None


def passes(requirement: Callable[[], object], run: Run) -> bool:
    """Whether this machine's GPU meets `requirement`; if not, the run records the cause."""
    try:
        requirement()
    except device.DeviceError as error:
        if run.backend in GPU_BACKENDS and run.client is None:
            raise
        where = "" if run.client is None else " on the client"
        run.note(f"Used the CPU{where}, because {error.cause}.")
        return False
    return True


def report_failure(cause: str, run: Run) -> None:
    warn(f"{cause}; finishing on the CPU")
    run.note(f"The CPU took over: {cause}.")
