"""Pools, copies to the device, and running out of its memory."""

import numpy as np
import pytest

import gpusketch as gs
from gpusketch.backends import compute_closure
from gpusketch.backends.cuda import allocation, device
from gpusketch.backends.cuda.searches import Searches
from gpusketch.backends.cuda.sweeps import Sweeps
from gpusketch.kernels.hierarchy.distances import shrink, upward_graph_for
from gpusketch.runtime.run import Run
from tests.backends.cuda.jobs import tangled_job
from tests.support import random_instance


@pytest.mark.parametrize("supported", [True, False])
def test_the_default_resource_gives_way_to_a_pool_and_is_put_back(gpu, supported):
    import rmm

    gpu.has_async_pools, before = supported, rmm.mr.get_current_device_resource()
    gs.sketch(*random_instance(0), gs.Spanner(1.5), backend="cuda")
    assert (gpu.unpooled == 0) == supported and gpu.resource is before
    gpu.fails_at = 0
    with pytest.raises(device.DeviceError):
        device.synchronize()
    assert gpu.resource is before


@pytest.mark.parametrize("kind", ["Pool", "Arena", "CudaAsync"])
@pytest.mark.parametrize("wrapped", [False, True])
def test_a_users_pool_is_used_and_counts_as_free_where_it_is(gpu, wrapped, kind):
    import cupy
    import rmm

    gpu.capacity = 10**6
    upstream = [rmm.mr.CudaMemoryResource()] * (kind != "CudaAsync")
    pool = getattr(rmm.mr, f"{kind}MemoryResource")(*upstream, gpu.capacity - 100)
    gpu.resource = theirs = rmm.mr.StatisticsResourceAdaptor(pool) if wrapped else pool
    with device.on_device("testing"):
        assert gpu.resource is theirs
    compute_closure(tangled_job(), run := Run("cuda"))
    assert run.notes == [] and device.fits(800_000)
    taken = cupy.empty(700_000, dtype=np.uint8)
    assert 220_000 < device.free_bytes(800_000) < gpu.capacity - len(taken)


def test_the_users_allocator_for_cupy_is_put_back(gpu, monkeypatch):
    import cupy

    monkeypatch.setattr(allocation, "import_module", lambda _: cupy.cuda.set_allocator("RMM's"))
    cupy.cuda.set_allocator("theirs")
    compute_closure(tangled_job(), Run("cuda"))
    assert cupy.cuda.get_allocator() == "theirs" and gpu.unpooled == 0


def test_a_batch_may_take_what_a_large_device_has_free(gpu, monkeypatch):
    import cupy

    job, asked = tangled_job(count=150), []
    sweeps = Sweeps(upward_graph_for(job.graph, job.terminals, 150))
    sweeps._schedule, gpu.capacity = sweeps._schedule._replace(row_count=10**8), 80 * 2**30
    monkeypatch.setattr(cupy, "empty", lambda size, dtype: asked.append(size) or 1 / 0)
    with pytest.raises(device.DeviceError):
        next(sweeps.batches(np.arange(150), lambda passes, size: True))
    assert asked[0] >= 150 * 10**8


def test_a_matrix_is_copied_in_blocks(gpu, monkeypatch):
    monkeypatch.setattr(device, "UPLOAD_BYTES", 4 * 8 * 10)
    corner = np.arange(400.0).reshape(20, 20)[:10, :10]
    assert (device.upload(corner).get() == corner).all() and gpu.calls["set"] == 3


def test_cugraph_running_out_of_memory_is_no_failure_of_the_device(gpu):
    core = shrink(tangled_job())
    gpu.capacity = 20 * len(core.arc_head)  # enough for the arrays, and not for cuGraph's copy
    with pytest.raises(device.DeviceFull, match="CUGRAPH_UNKNOWN_ERROR"):
        Searches(core, 40)
