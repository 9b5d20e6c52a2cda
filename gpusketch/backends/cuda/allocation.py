"""Allocate through RMM, and leave the user's own choices for CuPy and RMM as they were."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any


class AllocationParams:
    kept_bytes = 2**29  # what our pool holds on to between uses; the rest goes back to the driver
    probes = 5  # of a user's resource; each halves the doubt about what it has free


def import_cudf() -> None:
    """Import cuDF, which replaces CuPy's allocator, and put back one that the user gave CuPy."""
    import cupy

    before = cupy.cuda.get_allocator()
    try:
        import_module("cudf")
    finally:
        if before != cupy.get_default_memory_pool().malloc:
            cupy.cuda.set_allocator(before)


@contextmanager
def through_rmm() -> Iterator[None]:
    """Let this thread's CuPy allocate from RMM: from the user's resource, or else from a pool.

    RMM's default waits for the device whenever an array is freed.
    """
    import cupy
    import rmm
    from rmm.allocators.cupy import rmm_cupy_allocator

    before = rmm.mr.get_current_device_resource()
    if is_default := type(before) is rmm.mr.CudaMemoryResource:
        rmm.mr.set_current_device_resource(_own_pool(cupy.cuda.runtime.getDevice()) or before)
    try:
        with cupy.cuda.using_allocator(rmm_cupy_allocator):
            yield
    finally:
        if is_default:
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
    unclaimed, total = cupy.cuda.runtime.memGetInfo()
    resource = rmm.mr.get_current_device_resource()
    is_plain = type(resource) is rmm.mr.CudaMemoryResource
    if wanted <= unclaimed or is_plain or resource is _own_pool(cupy.cuda.runtime.getDevice()):
        return min(wanted, unclaimed)
    # A pool, an arena or an asynchronous resource holds memory, and does not say how much of it is
    # free. Asking it for more than the driver has left finds that out.
    least, most = unclaimed, min(wanted, total)
    for probe in range(AllocationParams.probes):
        size = (least + most + 1) // 2 if probe else most
        if not _can_allocate(size):
            most = size
        elif (least := size) == most:
            break
    return least


def _can_allocate(size: int) -> bool:
    import cupy

    try:
        cupy.empty(size, dtype="uint8")
    except MemoryError:
        return False
    return True
