"""The host's side of the greedy pass in greedy.cu: sort, then filter and commit batch by batch.

A batch costs a fixed number of launches and waits. Beyond that, a round of two launches goes to a
kept edge that changes many cells, or to a long run of others. The host waits once in 64 rounds.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpusketch.backends.cuda import device
from gpusketch.backends.cuda.device import on_device
from gpusketch.backends.protocol import PairList
from gpusketch.model.job.distance_limit import DistanceLimit

# cuDF and the kernels' cursor count in 32 bits.
MAX_PAIRS = 2**31 - 1
MAX_BATCH = 2**22
# One launch of `commit_pairs` stays far below the seconds that a display's watchdog allows.
MAX_STEPS = 2048
# Up to here, one block makes a change sooner than the host could launch many.
MAX_CELLS = 16384
_MAX_ROUNDS = 64


def pair_count(count: int) -> int:
    return count * (count - 1) // 2


def greedy_bytes(count: int) -> int:
    """Return the peak beyond the closure: the pairs and their sort, later the spanner's matrix."""
    return 48 * pair_count(count) + 80 * min(pair_count(count), MAX_BATCH)


def list_pairs(matrix: Any, count: int) -> tuple[Any, Any, Any]:
    """Return first, second and distance on the device, for ``i < j < count`` row by row."""
    import cupy

    kinds = np.int32, np.int32, np.float64
    first, second, distance = (cupy.empty(pair_count(count), dtype=kind) for kind in kinds)
    device.launch(
        "list_pairs", min(count, device.MAX_BLOCKS), device.THREADS,
        matrix, matrix.shape[1], count, first, second, distance,
    )  # fmt: skip
    return first, second, distance


def greedy_pairs(
    matrix: Any, count: int, limit: DistanceLimit, report: Callable[[int, int], None]
) -> PairList:
    """Return the greedy spanner of the first `count` terminals, at least 2, of `matrix`."""
    import cupy

    with on_device("sorting the pairs"):
        first, second, distance = list_pairs(matrix, count)
        # CuPy's sort is stable, so ties stay in the order of first, then second.
        order = cupy.argsort(distance)
        growing = _GrowingSpanner(count)
    kept, start, total = [], 0, pair_count(count)
    while start < total:
        # Short pairs are kept most often, so batches start small, and then double.
        stop = min(total, start + min(max(start, 4 * count), MAX_BATCH))
        with on_device("gathering a batch of pairs"):
            batch = order[start:stop]
            lengths = distance[batch]
        limits = _limits(lengths, limit)
        with on_device("running the greedy pass"):
            kept.append(batch[growing.offer(first[batch], second[batch], lengths, limits)])
        report(stop, total)
        start = stop
    with on_device("copying the spanner to the host"):
        chosen = cupy.concatenate(kept)
        return PairList(first[chosen].get(), second[chosen].get(), distance[chosen].get())


def _limits(lengths: Any, limit: DistanceLimit) -> Any:
    if limit.spanner.distortion is not None:
        with on_device("copying distances to the host"):
            lengths = lengths.get()
        basis = limit.basis(lengths)
        with on_device("copying limits from the host"):
            lengths = device.upload(basis)
    with on_device("computing the limits"):
        # CuPy runs each operation apart, so no fused multiply-add rounds otherwise than the CPU.
        return limit.of_basis(lengths)


class _GrowingSpanner:
    """The distances through the pairs kept so far, and the kernels' scratch space."""

    def __init__(self, count: int) -> None:
        import cupy

        self._count = count
        self._matrix = cupy.full((count, count), np.inf, dtype=np.float64)
        cupy.fill_diagonal(self._matrix, 0.0)
        self._member = cupy.empty(count, dtype=np.int32)
        self._reach = cupy.empty(count, dtype=np.float64)

    def offer(self, first: Any, second: Any, distance: Any, limit: Any) -> Any:
        """Take a sorted batch, and return the positions of the pairs that are kept."""
        import cupy

        unserved = cupy.empty(len(first), dtype=np.bool_)
        device.launch_over(
            "filter_pairs", len(first),
            self._matrix, self._count, first, second, limit, len(first), unserved,
        )  # fmt: skip
        survivors = cupy.flatnonzero(unserved)
        if len(survivors) == 0:
            return survivors
        kept = self._commit([column[survivors] for column in (first, second, distance, limit)])
        return survivors[cupy.flatnonzero(kept)]

    def _commit(self, columns: list[Any]) -> Any:
        import cupy

        count, size = self._count, len(columns[0])
        kept, state = cupy.zeros(size, dtype=np.bool_), cupy.zeros(3, dtype=np.int32)
        scratch = self._member, self._reach, state
        threads = min(1024, 32 * (count // 128 + 1))
        blocks = device.blocks_for(count * count // 16)
        rounds, cursor = 1, 0
        while cursor < size:
            # Rounds past the end do nothing, which costs less than asking after each.
            for _ in range(rounds):
                device.launch(
                    "commit_pairs", 1, threads,
                    self._matrix, count, *columns, size, kept, *scratch, MAX_STEPS, MAX_CELLS,
                )  # fmt: skip
                device.launch("update_block", blocks, device.THREADS, self._matrix, count, *scratch)
            rounds, cursor = min(2 * rounds, _MAX_ROUNDS), int(state.get()[0])
        return kept
