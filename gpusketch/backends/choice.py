"""Decide which stages of a job go to the GPU, and record why.

RAPIDS takes seconds to start, so "auto" gives it only stages that would take the CPU longer. The
rule reads sizes, never a clock, so that a job always takes the same route.
"""

from collections.abc import Callable

from gpusketch.backends.cuda import device
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.hierarchy import shrink
from gpusketch.model.csr import CsrGraph
from gpusketch.runtime.errors import warn
from gpusketch.runtime.run import Run

TOO_SMALL = "Used the CPU for the distances, because this job is too small to gain from a GPU."
LARGE_ENOUGH = "Used the GPU for the distances, because this job is large enough to gain from it."


class GpuParams:
    """Sizes that take two cores about five seconds. `benchmarks/gpu.py` tests them on a GPU."""

    # cuGraph waits for the device in every round of a search, which only a large graph hides.
    min_edges = 5_000_000
    min_edge_visits = 5_000_000_000  # edges times terminals
    min_greedy_terminals = 20_000


def core_for_gpu(given: TerminalGraph, run: Run) -> CsrGraph | None:
    """Return the shrunk graph if a GPU should search it, else None."""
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


def greedy_on_gpu(count: int, run: Run) -> bool:
    """Whether this machine's GPU should run the greedy pass over a closure on the host."""
    if run.backend == "auto" and count < GpuParams.min_greedy_terminals:
        return False
    if not passes(device.require_device, run):
        return False
    if run.backend == "auto":
        run.note("Used the GPU for the greedy pass, because there are many terminals.")
    return True


def passes(requirement: Callable[[], None], run: Run) -> bool:
    """Whether this machine's GPU meets `requirement`; if not, the run records the cause."""
    try:
        requirement()
    except device.DeviceError as error:
        if run.backend == "cuda" and run.client is None:
            raise
        where = "" if run.client is None else " on the client"
        run.note(f"Used the CPU{where}, because {error.cause}.")
        return False
    return True


def report_failure(cause: str, run: Run) -> None:
    warn(f"{cause}; finishing on the CPU")
    run.note(f"The CPU took over: {cause}.")
