"""Share pieces of work among this machine's threads, or among the workers of a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import parallel_map

Shared = TypeVar("Shared")
Piece = TypeVar("Piece")
Answer = TypeVar("Answer")


def shared_map(
    work: Callable[[Shared, Piece], Answer], shared: Shared, pieces: Sequence[Piece], run: Run
) -> Iterator[Answer]:
    """Yield ``work(shared, piece)`` for each piece, in any order. All of it can be pickled."""
    if run.client is None or len(pieces) < 2:
        return parallel_map(lambda piece, _: work(shared, piece), pieces, lambda: None)
    from gpusketch.backends.workers import on_workers

    run.note("Dask workers shared the checks and the search, on their CPUs.")
    return on_workers(run.client, work, shared, pieces)
