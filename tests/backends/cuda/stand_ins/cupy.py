"""CuPy: arrays that never mix with the host's, and kernels whose arguments are checked."""

from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np

from tests.backends.cuda import host
from tests.backends.cuda.stand_ins.machine import DEFAULT_ALLOCATOR, gpu

__all__ = [
    "RawKernel", "RawModule", "argsort", "concatenate", "cuda", "empty", "fill_diagonal",
    "flatnonzero", "full", "get_default_memory_pool", "minimum", "ndarray", "zeros",
]  # fmt: skip
_LANE_TYPES = {1: np.uint8, 2: np.uint16, 4: np.uint32, 8: np.float64}


class ndarray:
    def __init__(self, memory):
        self._memory = memory

    @property
    def shape(self):
        return self._memory.shape

    def __len__(self):
        return len(self._memory)

    def __array__(self, dtype=None, copy=None):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __array_ufunc__(self, ufunc, method, *inputs):
        """As in CuPy, NumPy's function runs on the device, and refuses the host's arrays."""
        return minimum(*inputs) if (ufunc, method) == (np.minimum, "__call__") else NotImplemented

    def __bool__(self):
        raise TypeError("this would wait for the device without saying so")

    __iter__ = __bool__

    def __getitem__(self, key):
        sliced = all(isinstance(x, slice) for x in (key if isinstance(key, tuple) else [key]))
        if sliced or (type(key) is int and self._memory.ndim == 2):
            return ndarray(self._memory[key])
        if memory_of(key).dtype.kind != "i":
            raise TypeError("a mask would wait for the device without saying so")
        return result("take", self._memory[key._memory])

    def __mul__(self, value):
        return result("multiply", self._memory * _operand(value))

    __rmul__ = __mul__

    def __add__(self, value):
        return result("add", self._memory + _operand(value))

    def get(self, *, out=None):
        gpu.operate("get", launches=0, waits=1)
        gpu.bytes_down += self._memory.nbytes
        if out is None:
            return self._memory.copy()
        if (out.shape, out.dtype, out.flags.c_contiguous) != (self.shape, self._memory.dtype, True):
            raise ValueError("`out` must be contiguous, and match in shape and type")
        out[...] = self._memory
        return out

    def set(self, arr):
        gpu.operate("set", launches=0, waits=1)
        gpu.bytes_up += arr.nbytes
        if (arr.shape, arr.dtype) != (self.shape, self._memory.dtype):
            raise ValueError("the host array must match in shape and type")
        if not self._memory.flags.c_contiguous:
            raise RuntimeError("Cannot set to non-contiguous array")
        self._memory[...] = arr


def memory_of(array):
    if not isinstance(array, ndarray):
        raise TypeError(f"Unsupported type {type(array)}")
    return array._memory


def _operand(value):
    return value if isinstance(value, int | float) else memory_of(value)


def result(name, memory, launches=1, waits=0):
    """Return `memory` as a new allocation on the device."""
    gpu.operate(name, launches, waits)
    gpu.allocate(memory, memory.nbytes)
    return ndarray(memory)


def empty(shape, dtype=float):
    # Fresh memory holds whatever was there before.
    rubbish = {"b": True, "i": 2**30, "u": 1, "f": -1.5}[np.dtype(dtype).kind]
    return result("empty", np.full(shape, rubbish, dtype), launches=0)


def zeros(shape, dtype=float):
    return result("zeros", np.zeros(shape, dtype))


def full(shape, fill_value, dtype=None):
    return result("full", np.full(shape, fill_value, dtype))


def fill_diagonal(a, val):
    gpu.operate("fill_diagonal")
    np.fill_diagonal(memory_of(a), val)


def minimum(x1, x2, /):
    return result("minimum", np.minimum(memory_of(x1), _operand(x2)))


def argsort(a):
    gpu.reserve(4 * memory_of(a).nbytes)  # the keys, the indices, and Thrust's copy of each
    return result("argsort", np.argsort(a._memory, kind="stable"), waits=1)


def flatnonzero(a):
    return result("flatnonzero", np.flatnonzero(memory_of(a)).copy(), waits=1)


def concatenate(tup):
    return result("concatenate", np.concatenate([memory_of(part) for part in tup]))


class RawModule:
    def __init__(self, code=None):
        self._code = code

    def get_function(self, name):
        gpu.operate("compile", launches=0)
        return RawKernel(self._code, name)


class RawKernel:
    """The real one checks nothing: it passes a Python int as 64 bits, and ignores strides."""

    def __init__(self, code, name):
        self._code, self._name = code, name

    def __call__(self, grid, block, args):
        (blocks,), (threads,) = grid, block
        if not (0 < blocks < 2**31 and 0 < threads <= 1024):
            raise RuntimeError("CUDA_ERROR_INVALID_VALUE: invalid argument")
        parameters = host.signatures(self._code)[self._name].parameters
        if not isinstance(args, tuple) or len(args) != len(parameters):
            raise TypeError(f"{self._name} takes a tuple of {len(parameters)} arguments")
        # Untyped pointers are read as lanes, whose size is the second argument.
        parameters = [(_LANE_TYPES[args[1]] if x.kind == "V" else x, y) for x, y in parameters]
        values = [self._checked(*pair) for pair in zip(args, parameters, strict=True)]
        gpu.operate(self._name)
        if gpu.recording is not None:
            gpu.recording.append(host.record(self._name, blocks, threads, values))
        host.launch(self._code, self._name, blocks, threads, values)

    def _checked(self, argument, parameter):
        dtype, is_pointer = parameter
        value = memory_of(argument) if is_pointer else np.asarray(argument)[()]
        if value.dtype != dtype or (value.ndim > 0) != is_pointer:
            raise TypeError(f"{self._name} got {value.dtype} where it reads {dtype}")
        if not value.flags.c_contiguous:
            raise TypeError(f"{self._name} got an array with strides")
        return value


class _NullStream:
    def __enter__(self):
        gpu.null_stream_depth += 1

    def __exit__(self, *error):
        gpu.null_stream_depth -= 1


def _device_count():
    if not gpu.devices:
        raise RuntimeError("cudaErrorNoDevice: no CUDA-capable device is detected")
    return gpu.devices


def _memory_info():
    gpu.operate("memGetInfo", launches=0)
    return gpu.claimed_free or gpu.capacity - max(gpu.used, gpu.pool_bytes), gpu.capacity


def get_default_memory_pool():
    return SimpleNamespace(malloc=DEFAULT_ALLOCATOR)


def _set_allocator(allocator=None):
    if gpu.thread_allocator is not None:
        raise ValueError("Can't change the global allocator inside `using_allocator`")
    gpu.allocator = allocator


@contextmanager
def _using_allocator(allocator=None):
    before, gpu.thread_allocator = gpu.thread_allocator, allocator
    try:
        yield
    finally:
        gpu.thread_allocator = before


cuda = SimpleNamespace(
    get_allocator=lambda: gpu.thread_allocator or gpu.allocator,
    set_allocator=_set_allocator,
    using_allocator=_using_allocator,
    Stream=SimpleNamespace(null=_NullStream()),
    runtime=SimpleNamespace(
        deviceSynchronize=lambda: gpu.operate("deviceSynchronize", launches=0, waits=1),
        getDevice=lambda: 0,
        getDeviceCount=_device_count,
        memGetInfo=_memory_info,
    ),
)
