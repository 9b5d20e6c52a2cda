"""Strict stand-ins for RAPIDS, over which the real CUDA back end runs on a machine without a GPU.

Each offers only what gpusketch uses, under the real names, and has the real library's awkward
habits. test_real_wheels.py holds them against the real signatures.
"""

import sys
from contextlib import contextmanager
from importlib.machinery import ModuleSpec
from types import ModuleType
from unittest import mock

from gpusketch.backends.cuda import allocation, calibration, device, watchdog
from tests.backends.cuda.stand_ins import allocators, cudf, cugraph, cupy, pylibcugraph, rmm, sparse
from tests.backends.cuda.stand_ins.machine import gpu

MODULES = {
    "cudf": cudf,
    "cugraph": cugraph,
    "cupy": cupy,
    "cupyx.scipy.sparse": sparse,
    "pylibcugraph": pylibcugraph,
    "rmm": rmm,
    "rmm.allocators.cupy": allocators,
}


def _public_part(name, stand_in):
    module = ModuleType(name)
    module.__spec__ = ModuleSpec(name, None)
    for member in stand_in.__all__:
        setattr(module, member, value := getattr(stand_in, member))
        if isinstance(value, type):
            value.__module__ = name  # by which the adapters know a GPU object
    return module


_PUBLIC = {name: _public_part(name, stand_in) for name, stand_in in MODULES.items()}


def _forget_device():
    device.require_device.cache_clear()
    device._kernel.cache_clear()
    device._launched.clear()
    allocation._own_pool.cache_clear()


@contextmanager
def emulated_gpu():
    """Stand in for RAPIDS, the driver, the clock and the timings; yield the device's state."""
    real = {name: sys.modules[name] for name in _PUBLIC if name in sys.modules}
    stored = calibration.cached
    sys.modules.update(_PUBLIC)
    gpu.reset()
    _forget_device()
    try:
        with (
            mock.patch.object(device, "driver_version", return_value=12090),
            mock.patch.object(device, "identity", return_value="emulated"),
            mock.patch.object(watchdog, "clock", gpu.clock),
            mock.patch.object(calibration, "cached", lambda: gpu.timings or stored()),
        ):
            yield gpu
    finally:
        for name in _PUBLIC:
            del sys.modules[name]
        sys.modules.update(real)
        _forget_device()
