"""The state of the emulated GPU: its memory, its counters and the failure that a test plants."""

import math
import weakref
from collections import Counter


class Machine:
    def __init__(self):
        self.reset()

    def reset(self):
        self.devices = 1
        self.capacity = 2**32
        self.claimed_free = None  # what it reports, where another process is about to take it
        self.fails_at = math.inf
        self.operations = self.launches = self.waits = self.peak = 0
        self.calls = Counter()
        self.recording = None  # a list that takes every kernel launch
        self.null_stream_depth = 0
        self._held = Counter()

    @property
    def used(self):
        return self._held["bytes"]

    def operate(self, name, launches=1, waits=0):
        """Count a call. As on a device, once one has failed all later ones do."""
        self.operations += 1
        if self.operations > self.fails_at:
            raise RuntimeError("cudaErrorIllegalAddress: an illegal memory access was encountered")
        self.calls[name] += 1
        self.launches += launches
        self.waits += waits

    def reserve(self, size):
        """Raise unless `size` more bytes fit, if only for a moment."""
        if self.used + size > self.capacity:
            raise MemoryError(f"std::bad_alloc: out_of_memory: failed to allocate {size} bytes")
        self.peak = max(self.peak, self.used + size)

    def allocate(self, owner, size):
        self.reserve(size)
        self._held["bytes"] += size
        weakref.finalize(owner, self._held.subtract, {"bytes": size})


gpu = Machine()
