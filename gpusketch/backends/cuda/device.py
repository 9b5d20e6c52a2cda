"""Find out whether a GPU is usable, launch kernels on it, and give its failures one type."""

import ctypes
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from typing import Any

import numpy as np

from gpusketch.backends.cuda import allocation
from gpusketch.runtime.errors import BackendError, SketchError
from gpusketch.runtime.threads import ranges

SOURCES = ("grid.cu", "closure.cu", "greedy.cu", "sweeps.cu", "paths.cu", "separation.cu")
THREADS = 256
# Enough to fill the largest device; the kernels loop over whatever is left.
MAX_BLOCKS = 1024
UPLOAD_BYTES = 2**26

_LIBRARIES = ("cupy", "pylibcugraph", "cudf", "rmm")
_OUT_OF_MEMORY = ("bad_alloc", "out_of_memory")
_INVESTIGATE = "run `gpusketch doctor` to test the driver and RAPIDS"
_launched: set[str] = set()


class DeviceError(BackendError):
    """The GPU is missing or has failed."""

    def __init__(self, cause: str, cure: str = _INVESTIGATE) -> None:
        super().__init__(cause, cure)
        self.cause, self.cure = cause, cure

    def __str__(self) -> str:
        return f'{self.cause}; {self.cure}, or use backend="cpu" (--backend cpu)'


class DeviceFull(DeviceError):
    """The GPU works, but has too little free memory."""

    def __init__(self, cause: str, cure: str = "free some of its memory") -> None:
        super().__init__(cause, cure)


def driver_version() -> int | None:
    """Return the CUDA version that the driver supports, 12090 for 12.9, or None without one."""
    try:
        driver = ctypes.CDLL("libcuda.so.1")
    except OSError:
        return None
    version = ctypes.c_int()
    driver.cuDriverGetVersion(ctypes.byref(version))
    return version.value


@cache
def identity() -> str:
    """Return the UUID of the first visible GPU, or "" if there is none. RAPIDS is not started."""
    driver, uuid = ctypes.CDLL("libcuda.so.1"), ctypes.create_string_buffer(16)
    handle = ctypes.c_int()
    if driver.cuInit(0) or driver.cuDeviceGet(ctypes.byref(handle), 0):
        return ""
    return "" if driver.cuDeviceGetUuid(uuid, handle) else uuid.raw.hex()


def require_installed() -> None:
    """Raise `DeviceError` without a driver or RAPIDS. This imports nothing and starts no device."""
    version = driver_version()
    if version is None:
        raise DeviceError(
            "no NVIDIA driver was found",
            "on Linux or WSL 2 with an NVIDIA GPU, install its driver (in Docker, pass --gpus all)",
        )
    if missing := [name for name in _LIBRARIES if find_spec(name) is None]:
        extra = "cu13" if version >= 13000 else "cu12"
        raise DeviceError(
            f"RAPIDS is not installed (no {', '.join(missing)})",
            f"install it with `pip install cudf-{extra} cugraph-{extra}`",
        )


def has_started() -> bool:
    """Whether this process has RAPIDS running on the GPU, by our doing or the user's."""
    return require_device.cache_info().currsize > 0 or ("cudf" in sys.modules and _has_context())


def _has_context() -> bool:
    try:
        driver, flags, active = ctypes.CDLL("libcuda.so.1"), ctypes.c_uint(), ctypes.c_int()
    except OSError:
        return False
    failed = driver.cuDevicePrimaryCtxGetState(0, ctypes.byref(flags), ctypes.byref(active))
    return not failed and bool(active.value)


@cache
def require_device() -> float:
    """Return the seconds that starting took, or raise `DeviceError` unless a kernel really runs.

    RAPIDS imports well without a GPU.
    """
    require_installed()
    started = time.perf_counter()
    with _translated("starting"):
        allocation.import_cudf()
    with on_device("starting"):
        import cupy
        import pylibcugraph  # noqa: F401

        if cupy.cuda.runtime.getDeviceCount() == 0:
            raise DeviceError("the driver shows no GPU", "check CUDA_VISIBLE_DEVICES")
        matrix = upload(np.array([[0.0, 7.0], [0.0, 0.0]]))
        launch("mirror", 1, 32, matrix, 2)
        if matrix.get()[1, 0] != 7:
            raise DeviceError("a test kernel gave a wrong answer on the GPU")
    return time.perf_counter() - started


@contextmanager
def on_device(doing: str) -> Iterator[None]:
    """Turn whatever RAPIDS raises into `DeviceError`. The user's callbacks belong outside."""
    with _translated(doing):
        import cupy

        # cuGraph works on a stream of its own, with which only the null stream keeps in order.
        with cupy.cuda.Stream.null, allocation.through_rmm():
            yield


@contextmanager
def _translated(doing: str) -> Iterator[None]:
    try:
        yield
    except SketchError:
        raise
    except Exception as error:
        # cuGraph's is a RuntimeError.
        if isinstance(error, MemoryError) or any(x in str(error) for x in _OUT_OF_MEMORY):
            raise DeviceFull(f"the GPU ran out of memory while {doing} ({error})") from error
        cause = f"the GPU failed while {doing} ({type(error).__name__}: {error})"
        raise DeviceError(cause) from error


@on_device("measuring its memory")
def free_bytes(wanted: int) -> int:
    """Return how many of the `wanted` bytes a job may plan on, leaving a tenth to the libraries."""
    return min(wanted, allocation.available(wanted * 10 // 9 + 2) * 9 // 10)


def fits(size: int) -> bool:
    return free_bytes(size) == size


def upload(array: np.ndarray) -> Any:
    """Return a contiguous copy on the device.

    `cupy.asarray` would stage all of it in pinned memory, which CuPy then keeps.
    """
    import cupy

    copy = cupy.empty(array.shape, dtype=array.dtype)
    for start, stop in ranges(len(array), max(1, UPLOAD_BYTES // max(1, array[:1].nbytes))):
        copy[start:stop].set(np.ascontiguousarray(array[start:stop]))
    return copy


@on_device("finishing its work")
def synchronize() -> None:
    import cupy

    cupy.cuda.runtime.deviceSynchronize()


def source() -> str:
    """Return the text of all kernels."""
    return "\n".join(files(__package__).joinpath(name).read_text("ascii") for name in SOURCES)


def kernels_not_launched() -> list[str]:
    """Return the kernels that this process has never launched."""
    names = re.findall(r"__global__ void(?: __launch_bounds__\(\d+\))?\s+(\w+)", source())
    return [name for name in names if name not in _launched]


def blocks_for(items: int) -> int:
    return min(MAX_BLOCKS, items // THREADS + 1)


def launch(name: str, blocks: int, threads: int, *arguments: Any) -> None:
    """Queue a kernel. Arrays must be contiguous; scalars are passed as `long long` or `double`."""
    _kernel(name)((blocks,), (threads,), tuple(map(_typed, arguments)))
    _launched.add(name)


def launch_over(name: str, items: int, *arguments: Any) -> None:
    """Queue a kernel whose threads share so many items."""
    launch(name, blocks_for(items), THREADS, *arguments)


def _typed(argument: Any) -> Any:
    if isinstance(argument, int | np.integer):
        return np.int64(argument)
    return np.float64(argument) if isinstance(argument, float) else argument


@cache
def _kernel(name: str) -> Any:
    import cupy

    # CuPy compiles the module once for each device, and keeps the binary on disk.
    return cupy.RawModule(code=source()).get_function(name)
