"""CuPy: arrays that never mix with the host's, and kernels whose arguments are checked."""

from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np

from tests.backends.cuda import host
from tests.backends.cuda.stand_ins.machine import DEFAULT_ALLOCATOR, gpu

__all__ = [
    "RawKernel", "RawModule", "arange", "argsort", "asarray", "bincount", "concatenate", "cuda",
    "empty", "fill_diagonal", "flatnonzero", "full", "get_default_memory_pool", "maximum",
    "minimum", "ndarray", "searchsorted", "sort", "unique", "zeros",
]  # fmt: skip
_LANE_TYPES = {1: np.uint8, 2: np.uint16, 4: np.uint32, 8: np.float64}
_ATOMIC_TYPES = (np.int32, np.uint32, np.uint64, np.float32, np.float64)


class ufunc:
    """Runs on the device, and takes only its arrays and scalars."""

    def __init__(self, function):
        self._function, self.nin = function, function.nin

    def __call__(self, *inputs, out=None):
        with np.errstate(all="ignore"):
            found = self._function(
                *map(_operand, inputs), out=None if out is None else memory_of(out)
            )
        if out is None:
            return result(self._function.__name__, found)
        gpu.operate(self._function.__name__)
        return out

    def at(self, a, indices, b=None):
        if memory_of(a).dtype not in _ATOMIC_TYPES:
            raise TypeError(f"`at` does not support {a.dtype}")
        gpu.operate("at")
        self._function.at(memory_of(a), _index(indices, len(a)), _operand(b))


minimum, maximum = ufunc(np.minimum), ufunc(np.maximum)


def _operator(function, reflected=False):
    return lambda *operands: ufunc(function)(*operands[:: -1 if reflected else 1])


class ndarray:
    __add__, __radd__ = _operator(np.add), _operator(np.add, True)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, True)
    __mod__, __pow__ = _operator(np.mod), _operator(np.power)
    __rtruediv__ = _operator(np.divide, True)
    __and__, __or__, __xor__ = map(_operator, (np.bitwise_and, np.bitwise_or, np.bitwise_xor))
    __lshift__, __rshift__, __invert__ = map(_operator, (np.left_shift, np.right_shift, np.invert))
    __lt__, __le__, __eq__ = map(_operator, (np.less, np.less_equal, np.equal))
    __gt__, __ge__, __ne__ = map(_operator, (np.greater, np.greater_equal, np.not_equal))

    def __init__(self, memory):
        self._memory = memory

    @property
    def shape(self):
        return self._memory.shape

    @property
    def dtype(self):
        return self._memory.dtype

    def __len__(self):
        return len(self._memory)

    def __array__(self, dtype=None, copy=None):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __array_ufunc__(self, function, method, *inputs):
        """As in CuPy, NumPy's function runs on the device, and refuses the host's arrays."""
        return ufunc(function)(*inputs) if method == "__call__" else NotImplemented

    def __iter__(self):
        raise TypeError("this would wait for the device at every item")

    def __bool__(self):
        return bool(self._item())

    def __int__(self):
        return int(self._item())

    def __float__(self):
        return float(self._item())

    def _item(self):
        if self.shape:
            raise TypeError("only an array without dimensions is a number")
        return self.get()[()]

    def __getitem__(self, key):
        if all(type(x) in (slice, int) for x in (key if isinstance(key, tuple) else [key])):
            return ndarray(self._memory[np.index_exp[key] + (...,)])
        is_mask = memory_of(key).dtype == bool
        return result("take", self._memory[_index(key, len(self))], waits=int(is_mask))

    def __setitem__(self, key, value):
        gpu.operate("put")
        self._memory[_index(key, len(self))] = _operand(value)

    def __iadd__(self, other):
        return ufunc(np.add)(self, other, out=self)

    def take(self, indices):
        return self[indices]

    def astype(self, dtype):
        with np.errstate(all="ignore"):
            return result("astype", self._memory.astype(dtype))

    def view(self, dtype=None):
        return ndarray(self._memory.view(dtype))

    def copy(self):
        return result("copy", self._memory.copy())

    def all(self):
        return result("all", self._memory.all())

    def any(self):
        return result("any", self._memory.any())

    def argmax(self):
        return result("argmax", self._memory.argmax())

    def max(self):
        return result("max", self._memory.max())

    def min(self):
        return result("min", self._memory.min())

    def sum(self):
        return result("sum", self._memory.sum())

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
    return value if isinstance(value, int | float | np.number) else memory_of(value)


def _index(key, size):
    """CuPy would wrap an index around, and so hide the fault."""
    index = memory_of(key)
    if index.dtype != bool and index.size and not 0 <= index.min() <= index.max() < size:
        raise IndexError("an index is out of bounds")
    return index


def result(name, memory, launches=1, waits=0):
    """Return `memory` as a new allocation on the device."""
    gpu.operate(name, launches, waits)
    gpu.allocate(memory := np.asarray(memory), memory.nbytes)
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


def arange(start, *, dtype=None):
    return result("arange", np.arange(start, dtype=dtype))


def asarray(a):
    if isinstance(a, ndarray):
        return a
    gpu.bytes_up += np.asarray(a).nbytes
    return result("asarray", np.array(a), launches=0)


def bincount(x):
    if not len(x):
        raise ValueError("zero-size array to reduction operation cupy_max which has no identity")
    return result("bincount", np.bincount(memory_of(x)), waits=2)


def searchsorted(a, v):
    return result("searchsorted", np.searchsorted(memory_of(a), memory_of(v)))


def sort(a):
    gpu.reserve(2 * memory_of(a).nbytes)
    return result("sort", np.sort(a._memory), waits=1)


def unique(ar, *, return_inverse=False):
    gpu.reserve(40 * len(ar))  # a sort, the sorted copy, flags and their sums
    if not return_inverse:
        return result("unique", np.unique(memory_of(ar)), waits=1)
    values, inverse = np.unique(memory_of(ar), return_inverse=True)
    return result("unique", values, waits=1), result("cumsum", inverse.copy())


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
