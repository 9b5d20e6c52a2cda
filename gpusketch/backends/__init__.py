"""Choose a back end, and compute the metric closure on it."""

import os

import numpy as np

from gpusketch.backends.protocol import Closure
from gpusketch.errors import require_choice
from gpusketch.network import Network
from gpusketch.run import Run

BACKENDS = ("auto", "cuda", "cpu", "networkx")


def requested_backend(backend: str) -> str:
    """Return the back end that the caller asks for; GPUSKETCH_BACKEND stands in for "auto"."""
    require_choice("backend", backend, BACKENDS)
    if backend == "auto":
        backend = os.environ.get("GPUSKETCH_BACKEND") or backend
        require_choice("GPUSKETCH_BACKEND", backend, BACKENDS)
    return backend


def compute_closure(network: Network, terminals: np.ndarray, run: Run) -> Closure:
    """Return the closure of `network` over the distinct `terminals`."""
    with run.stage("closure"):
        if run.backend == "networkx":
            from gpusketch.backends.reference import ReferenceClosure

            return ReferenceClosure(network, terminals, run)
        from gpusketch.backends.cpu import CpuClosure

        return CpuClosure(network, terminals, run)
