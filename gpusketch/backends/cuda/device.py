"""Find out whether a GPU is usable, launch kernels on it, and give its failures one type."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from typing import Any

import numpy as np

from gpusketch.runtime.errors import BackendError, SketchError

SOURCES = ("closure.cu", "greedy.cu")
THREADS = 256
# Enough to fill the largest device; the kernels loop over whatever is left.
MAX_BLOCKS = 1024

_LIBRARIES = ("cupy", "pylibcugraph", "cudf")
_INVESTIGATE = "run `gpusketch doctor` to test the driver and RAPIDS"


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
            f"install it with `pip install 'gpusketch[{extra}]'`",
        )


@cache
def require_device() -> None:
    """Raise `DeviceError` unless a kernel really runs: RAPIDS imports well without a GPU."""
    require_installed()
    with on_device("starting"):
        # cuDF replaces CuPy's allocator, so it is loaded before anything is allocated.
        import cudf  # noqa: F401
        import cupy
        import pylibcugraph  # noqa: F401

        if cupy.cuda.runtime.getDeviceCount() == 0:
            raise DeviceError("the driver shows no GPU", "check CUDA_VISIBLE_DEVICES")
        matrix = cupy.asarray(np.array([[0.0, 7.0], [0.0, 0.0]]))
        launch("mirror", 1, 32, matrix, 2)
        if matrix.get()[1, 0] != 7:
            raise DeviceError("a test kernel gave a wrong answer on the GPU")


@contextmanager
def on_device(doing: str) -> Iterator[None]:
    """Turn whatever RAPIDS raises into `DeviceError`. The user's callbacks belong outside."""
    try:
        import cupy

        # cuGraph works on a stream of its own, with which only the null stream keeps in order.
        with cupy.cuda.Stream.null:
            yield
    except SketchError:
        raise
    except MemoryError as error:
        raise DeviceFull(f"the GPU ran out of memory while {doing} ({error})") from error
    except Exception as error:
        cause = f"the GPU failed while {doing} ({type(error).__name__}: {error})"
        raise DeviceError(cause) from error


@on_device("measuring its memory")
def free_bytes() -> int:
    """Return the device memory that a job may plan on, which leaves a tenth for the libraries."""
    import cupy

    cupy.get_default_memory_pool().free_all_blocks()
    return cupy.cuda.runtime.memGetInfo()[0] * 9 // 10


def source() -> str:
    """Return the text of all kernels."""
    return "\n".join(files(__package__).joinpath(name).read_text("ascii") for name in SOURCES)


def blocks_for(items: int) -> int:
    return min(MAX_BLOCKS, items // THREADS + 1)


def launch(name: str, blocks: int, threads: int, *arguments: Any) -> None:
    """Queue a kernel. Arrays must be contiguous; scalars are passed as `long long`."""
    typed = tuple(np.int64(x) if isinstance(x, int | np.integer) else x for x in arguments)
    _kernel(name)((blocks,), (threads,), typed)


@cache
def _kernel(name: str) -> Any:
    import cupy

    # CuPy compiles the module once for each device, and keeps the binary on disk.
    return cupy.RawModule(code=source()).get_function(name)
