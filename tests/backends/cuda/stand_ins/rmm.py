"""RMM: a current resource, whose default has no pool, and pools that hide their free memory."""

from types import SimpleNamespace

from tests.backends.cuda.stand_ins.machine import gpu

__all__ = ["mr"]


class CudaMemoryResource:
    pass


class CudaAsyncMemoryResource:
    def __init__(self, initial_pool_size=None, release_threshold=None):
        gpu.pool_bytes = initial_pool_size or gpu.pool_bytes
        if not gpu.has_async_pools:
            raise RuntimeError(
                "cudaMallocAsync not supported with this CUDA driver/runtime version"
            )


class PoolMemoryResource:
    def __init__(self, upstream_mr, initial_pool_size=None):
        gpu.pool_bytes = initial_pool_size


class ArenaMemoryResource:
    def __init__(self, upstream_mr, arena_size=None):
        gpu.pool_bytes = arena_size


class StatisticsResourceAdaptor:
    def __init__(self, upstream_mr):
        self.upstream_mr = upstream_mr


def get_current_device_resource():
    gpu.resource = gpu.resource or CudaMemoryResource()
    return gpu.resource


def set_current_device_resource(mr):
    gpu.resource = mr


mr = SimpleNamespace(
    ArenaMemoryResource=ArenaMemoryResource,
    CudaAsyncMemoryResource=CudaAsyncMemoryResource,
    CudaMemoryResource=CudaMemoryResource,
    PoolMemoryResource=PoolMemoryResource,
    StatisticsResourceAdaptor=StatisticsResourceAdaptor,
    get_current_device_resource=get_current_device_resource,
    set_current_device_resource=set_current_device_resource,
)
