"""rmm.allocators.cupy: what makes CuPy allocate from RMM's current resource."""

__all__ = ["rmm_cupy_allocator"]


def rmm_cupy_allocator(nbytes):
    """The stand-ins only look at which allocator is set."""
