"""Compile kernels with Numba, and cache them on disk."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np

from gpusketch.runtime.numba import jit
from gpusketch.runtime.numba.fingerprints import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts that give a function one signature, and so one compile, wherever it is called from.
int32 = cast(Callable[[Any], int], np.int32)
int64 = cast(Callable[[Any], int], np.int64)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and that neither allocates nor returns arrays.

    It counts no references, and releases the GIL so that threads can share the work.
    """
    return _cached(function, allocates=False)


def allocating_kernel(function: Function) -> Function:
    """Compile a `kernel` that makes arrays of its own."""
    return _cached(function, allocates=True)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing.

    It needs no Python wrapper and no reference counts, which are most of both the time to compile
    it and the time to call it with a tuple of arrays.
    """
    return cast(Function, jit(function, is_inner=True, allocates=False))


def inlined(function: Function) -> Function:
    """Compile an `inner` function into its callers, where passing the arrays would be slow."""
    return cast(Function, jit(function, is_inner=True, allocates=False, forceinline=True))


@inlined
def span(start: int, stop: int) -> range:
    """A range of unsigned positions, for which Numba adds no test for a negative index."""
    return range(np.uint64(start), np.uint64(stop))


def _cached(function: Function, allocates: bool) -> Function:
    # Naming the cache entry after all that it draws on keeps an upgrade from running stale code.
    function.__qualname__ += "_" + fingerprint(function.__module__)
    compiled = partial(jit, function, is_inner=False, allocates=allocates, nogil=True)
    try:
        return cast(Function, compiled(cache=True))
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        return cast(Function, compiled())
