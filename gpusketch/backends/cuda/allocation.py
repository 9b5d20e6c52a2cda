"""Allocate through RMM, which is CuPy's allocator as well once cuDF is loaded."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


class AllocationParams:
    kept_bytes = 2**29  # what our pool holds on to between uses; the rest goes back to the driver
    pool_probes = 4  # each asks a user's pool for half as much as the one before


@contextmanager
def pooled() -> Iterator[None]:
    """Allocate from a pool inside the block, unless the user has chosen a resource.

    RMM's default waits for the device whenever an array is freed.
    """
    import cupy
    import rmm

    before = rmm.mr.get_current_device_resource()
    if type(before) is not rmm.mr.CudaMemoryResource:
        yield
        return
    rmm.mr.set_current_device_resource(_own_pool(cupy.cuda.runtime.getDevice()) or before)
    try:
        yield
    finally:
        rmm.mr.set_current_device_resource(before)


@cache
def _own_pool(device: int) -> Any:
    """Return a pool that outlives all that is taken from it, or None if the driver has none."""
    import rmm

    try:
        return rmm.mr.CudaAsyncMemoryResource(release_threshold=AllocationParams.kept_bytes)
    except RuntimeError:
        return None


def available(wanted: int) -> int:
    """Return how many of the `wanted` bytes one array could have, from the driver or a pool."""
    import cupy
    import rmm

    cupy.cuda.runtime.deviceSynchronize()  # which is when our own pool gives memory back
    unclaimed = cupy.cuda.runtime.memGetInfo()[0]
    resource = rmm.mr.get_current_device_resource()
    while not hasattr(resource, "pool_size") and hasattr(resource, "upstream_mr"):
        resource = resource.upstream_mr
    # A pool does not say how much of it is free. Asking it for more than the driver has left
    # finds that out, and cannot make it grow.
    most = min(wanted, resource.pool_size()) if hasattr(resource, "pool_size") else 0
    for size in (most >> halved for halved in range(AllocationParams.pool_probes)):
        if size > unclaimed and _can_allocate(size):
            return size
    return min(wanted, unclaimed)


def _can_allocate(size: int) -> bool:
    import cupy

    try:
        cupy.empty(size, dtype="uint8")
    except MemoryError:
        return False
    return True
