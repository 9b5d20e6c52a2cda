"""The priority queue that all searches share: a 4-ary heap with decrease-key (Johnson 1975)."""

from typing import NamedTuple

import numpy as np

from gpusketch.runtime.compiling import inlined, int64


class Heap(NamedTuple):
    """Pass the size in and take the new size back, so that it stays in a register."""

    key: np.ndarray  # by slot
    item: np.ndarray  # by slot
    slot: np.ndarray  # by item; -1 while it is not in the heap


def new_heap(capacity: int) -> Heap:
    """Return an empty heap for the items ``0:capacity``."""
    return Heap(np.empty(capacity), np.empty(capacity, np.int32), np.full(capacity, -1, np.int32))


@inlined
def push(heap: Heap, size: int, item: int, key: float) -> int:
    """Insert `item`, or lower its key. Return the new size."""
    slot = int64(heap.slot[item])
    if slot < 0:
        slot = size
        size += 1
    while slot > 0:
        parent = (slot - 1) >> 2
        if heap.key[parent] <= key:
            break
        heap.key[slot] = heap.key[parent]
        heap.item[slot] = heap.item[parent]
        heap.slot[heap.item[slot]] = slot
        slot = parent
    heap.key[slot] = key
    heap.item[slot] = item
    heap.slot[item] = slot
    return size


@inlined
def pop(heap: Heap, size: int) -> tuple[int, int]:
    """Remove the item of least key, ``heap.key[0]``. Return it and the new size."""
    least = heap.item[0]
    size -= 1
    key, item, slot = heap.key[size], heap.item[size], 0
    while 4 * slot + 1 < size:
        child = 4 * slot + 1
        child_key = heap.key[child]
        for sibling in range(child + 1, min(child + 4, size)):
            if heap.key[sibling] < child_key:
                child, child_key = sibling, heap.key[sibling]
        if child_key >= key:
            break
        heap.key[slot] = child_key
        heap.item[slot] = heap.item[child]
        heap.slot[heap.item[slot]] = slot
        slot = child
    heap.key[slot] = key
    heap.item[slot] = item
    heap.slot[item] = slot
    heap.slot[least] = -1
    return least, size


@inlined
def clear(heap: Heap, size: int) -> None:
    """Empty a heap that a search left early."""
    for slot in range(size):
        heap.slot[heap.item[slot]] = -1
