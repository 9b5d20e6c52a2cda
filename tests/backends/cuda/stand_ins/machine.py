"""The state of the emulated GPU: its memory, its counters and the failure that a test plants."""

import inspect
import math
import weakref
from collections import Counter

from gpusketch.backends.cuda.timings import Timings

# Made up, and no GPU's: launches are all but free, so that small test graphs take the sweeps.
TIMINGS = Timings(
    start_up=2.0, load_per_arc=1e-8, launch=1e-12, gpu_per_byte=1e-12, cpu_per_byte=1e-10,
    search_per_round=1e-4, search_per_arc=1e-9, gpu_greedy_per_terminal=1e-9,
    cpu_greedy_per_pair=1e-8,
)  # fmt: skip
DEFAULT_ALLOCATOR = object()


def _calling_line():
    frame = inspect.currentframe()
    while not frame.f_globals["__name__"].startswith("gpusketch."):
        frame = frame.f_back
    return frame.f_code, frame.f_lineno


class Machine:
    def __init__(self):
        self.reset()

    def reset(self):
        self.devices = 1
        self.capacity = 2**32
        self.claimed_free = None  # what it reports, where another process is about to take it
        self.fails_at = math.inf
        self.operations = self.launches = self.waits = self.peak = 0
        self.bytes_up = self.bytes_down = 0  # to the device, and to the host
        self.search_rounds = 0
        self.calls = Counter()
        self.resource, self.has_async_pools = None, True
        self.allocator, self.thread_allocator = DEFAULT_ALLOCATOR, None  # CuPy's
        self.pool_bytes = 0  # what a user's pool has taken from the driver
        self.unpooled = 0  # allocations from RMM's default resource, or past RMM
        self.timings = TIMINGS  # what calibration has stored, if anything
        self.seconds, self.seconds_per_call = 0.0, 0.0
        self.recording = None  # a list that takes every kernel launch
        self.first_calls = None  # a dictionary of when each line of the package first made a call
        self.null_stream_depth = 0
        self._held = Counter()

    @property
    def used(self):
        return self._held["bytes"]

    def operate(self, name, launches=1, waits=0):
        """Count a call. As on a device, once one has failed all later ones do."""
        if self.first_calls is not None:
            self.first_calls.setdefault(_calling_line(), self.operations)
        self.operations += 1
        if self.operations > self.fails_at:
            raise RuntimeError("cudaErrorIllegalAddress: an illegal memory access was encountered")
        self.calls[name] += 1
        self.launches += launches
        self.waits += waits
        self.seconds += self.seconds_per_call

    def clock(self):
        """Stand in for the real clock, so that no test depends on this machine's speed."""
        self.seconds += 1e-6
        return self.seconds

    def reserve(self, size):
        """Raise unless `size` more bytes fit, if only for a moment."""
        if self.used + size > self.capacity:
            raise MemoryError(f"std::bad_alloc: out_of_memory: failed to allocate {size} bytes")
        self.peak = max(self.peak, self.used + size)

    def allocate(self, owner, size):
        self.reserve(size)
        is_plain = type(self.resource).__name__ in ("NoneType", "CudaMemoryResource")
        self.unpooled += is_plain or self.thread_allocator is None
        self._held["bytes"] += size
        weakref.finalize(owner, self._held.subtract, {"bytes": size})


gpu = Machine()
