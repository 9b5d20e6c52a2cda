"""Decide which stages of a job go to the GPU, and record why.

RAPIDS takes seconds to start, so "auto" gives it only stages that would cost the CPU more. The
rule reads sizes, never a clock, so that a job always takes the same route. Its figures mark
about five seconds of work for two cores; `benchmarks/gpu.py` tests them where there is a GPU.
"""

from collections.abc import Callable

import numpy as np

from gpusketch.backends import cpu
from gpusketch.backends.cuda import device
from gpusketch.errors import warn
from gpusketch.network import Network
from gpusketch.run import Run

# cuGraph takes one source a call and waits for the device in every round of a search, so each
# search has a fixed cost that only a large graph hides.
LEAST_EDGES = 5_000_000
LEAST_EDGE_VISITS = 5_000_000_000
LEAST_GREEDY_TERMINALS = 20_000

NOT_REPAID = "The CPU computed the closure: this one would not repay the GPU's start-up."
REPAID = "The GPU was chosen for the closure, which is large enough to repay its start-up."


def core_for_gpu(network: Network, terminals: np.ndarray, run: Run) -> Network | None:
    """Return the shrunk network if a GPU should search it, else None."""
    if run.backend == "cuda":
        return cpu.shrink(network, terminals)

    def repays(graph: Network) -> bool:
        edges = graph.edge_count
        return edges >= LEAST_EDGES and len(terminals) * edges >= LEAST_EDGE_VISITS

    # A road map shrinks to almost nothing, and the CPU then sweeps it many sources at a time.
    if repays(network) and repays(core := cpu.shrink(network, terminals)):
        return core
    run.note(NOT_REPAID)
    return None


def greedy_on_gpu(count: int, run: Run) -> bool:
    """Whether this machine's GPU should run the greedy pass over a closure on the host."""
    if run.backend == "auto" and count < LEAST_GREEDY_TERMINALS:
        return False
    if not passes(device.require_device, run):
        return False
    if run.backend == "auto":
        run.note(
            "The GPU was chosen for the greedy pass, which is large enough to repay its start-up."
        )
    return True


def passes(requirement: Callable[[], None], run: Run) -> bool:
    """Whether this machine's GPU meets `requirement`; if not, the run records the cause."""
    try:
        requirement()
    except device.DeviceError as error:
        if run.backend == "cuda" and run.client is None:
            raise
        where = "" if run.client is None else " on the client"
        run.note(f"The CPU was chosen{where}: {error.cause}.")
        return False
    return True


def report_failure(cause: str, run: Run) -> None:
    warn(f"{cause}; finishing on the CPU")
    run.note(f"The CPU took over: {cause}.")
