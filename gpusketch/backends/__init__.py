"""Choose a back end, and compute the metric closure on it."""

import os
from typing import Any

import numpy as np

from gpusketch.backends.cuda import device
from gpusketch.backends.protocol import Closure
from gpusketch.errors import InputError, require_choice
from gpusketch.network import Network
from gpusketch.run import Run

BACKENDS = ("auto", "cuda", "cpu", "networkx")


def requested_backend(backend: str, client: Any = None) -> str:
    """Return the back end that the caller asks for, or raise if it cannot run.

    GPUSKETCH_BACKEND stands in for "auto". With a Dask `client`, the GPUs are the workers'.
    """
    require_choice("backend", backend, BACKENDS)
    if backend == "auto":
        backend = os.environ.get("GPUSKETCH_BACKEND") or backend
        require_choice("GPUSKETCH_BACKEND", backend, BACKENDS)
    if client is not None:
        from gpusketch.backends.distributed import require_client

        require_client(client)
        if backend == "networkx":
            raise InputError('the "networkx" back end runs in one process, and takes no client')
    elif backend == "cuda":
        device.require_device()
    return backend


def compute_closure(network: Network, terminals: np.ndarray, run: Run) -> Closure:
    """Return the closure of `network` over the distinct `terminals`."""
    with run.stage("closure"):
        if run.backend == "networkx":
            from gpusketch.backends.reference import ReferenceClosure

            return ReferenceClosure(network, terminals, run)
        from gpusketch.backends import choice

        if run.backend == "cpu" or not choice.passes(device.require_installed, run):
            return _host_closure(network, terminals, run)
        from gpusketch.backends.cuda.closure import CudaClosure

        core = choice.core_for_gpu(network, terminals, run) if run.client is None else None
        if core is None:
            return CudaClosure(network, terminals, run, _host_closure(network, terminals, run))
        if not choice.passes(device.require_device, run):
            return _host_closure(network, terminals, run)
        if run.backend == "auto":
            run.note(choice.REPAID)
        return CudaClosure(network, terminals, run, core=core)


def _host_closure(network: Network, terminals: np.ndarray, run: Run) -> Closure:
    from gpusketch.backends.cpu import CpuClosure

    if run.client is None:
        return CpuClosure(network, terminals, run)
    from gpusketch.backends.distributed import sharded_distances

    return CpuClosure(network, terminals, run, sharded_distances(network, terminals, run))
