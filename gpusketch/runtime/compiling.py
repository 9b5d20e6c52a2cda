"""Compile kernels with Numba, cache them on disk, and say so when a compile starts."""

import hashlib
import inspect
import logging
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from gpusketch.runtime.numba.by_reference import pass_by_reference
from gpusketch.runtime.numba.lean_compiler import compiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts that give a function one signature, and so one compile, wherever it is called from.
int32 = cast(Callable[[Any], int], np.int32)
int64 = cast(Callable[[Any], int], np.int64)


_COMMON: dict[str, Any] = {
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
    "pipeline_class": compiler(),
}
_INNER: dict[str, Any] = {**_COMMON, "no_cpython_wrapper": True, "_nrt": False}

_log = logging.getLogger("gpusketch")
_fingerprints: dict[str, str] = {}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and that neither allocates nor returns arrays.

    It counts no references, and releases the GIL so that threads can share the work.
    """
    return _cached(function, _nrt=False)


def allocating_kernel(function: Function) -> Function:
    """Compile a `kernel` that makes arrays of its own."""
    return _cached(function)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing.

    It needs no Python wrapper and no reference counts, which are most of both the time to compile
    it and the time to call it with a tuple of arrays.
    """
    return cast(Function, numba.njit(function, **_INNER))


def inlined(function: Function) -> Function:
    """Compile an `inner` function into its callers, where passing the arrays would be slow."""
    return cast(Function, numba.njit(function, forceinline=True, **_INNER))


@inlined
def span(start: int, stop: int) -> range:
    """A range of unsigned positions, for which Numba adds no test for a negative index."""
    return range(np.uint64(start), np.uint64(stop))


def _cached(function: Function, **options: Any) -> Function:
    for annotation in function.__annotations__.values():
        pass_by_reference(annotation)
    # Numba notices edits to a kernel's own file only. Naming the cache entry after the modules
    # that it draws on as well keeps an upgrade from running stale machine code.
    function.__qualname__ += "_" + _fingerprint(function.__module__)
    try:
        return cast(Function, numba.njit(function, nogil=True, cache=True, **_COMMON, **options))
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        return cast(Function, numba.njit(function, nogil=True, **_COMMON, **options))


def _fingerprint(name: str) -> str:
    """Hash a module's source and that of every module of this package that it draws on."""
    if name not in _fingerprints:
        _fingerprints[name] = ""  # ends a cycle of imports
        module = sys.modules[name]
        homes = {getattr(inspect.getmodule(x), "__name__", "") for x in vars(module).values()}
        used = sorted(home for home in homes - {name} if _holds_kernel_parts(home))
        text = Path(module.__file__ or "").read_bytes() + "".join(map(_fingerprint, used)).encode()
        _fingerprints[name] = hashlib.sha256(text).hexdigest()[:10]
    return _fingerprints[name]


def _holds_kernel_parts(name: str) -> bool:
    if not name.startswith("gpusketch.") or name not in sys.modules:
        return False
    return any(
        getattr(value, "__module__", None) == name
        and (isinstance(value, numba.core.dispatcher.Dispatcher) or _is_layout(value))
        for value in vars(sys.modules[name]).values()
    )


def _is_layout(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, tuple | numba.types.Type)


class _Announcer(event.Listener):
    """Logs once per process, when a kernel of this package is not in the cache."""

    announced = False

    def on_start(self, started: Any) -> None:
        if not self.announced and started.data["dispatcher"].__module__.startswith("gpusketch."):
            self.announced = True
            _log.warning("gpusketch: compiling kernels for this machine; later runs reuse them")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
