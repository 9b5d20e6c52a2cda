"""Share tasks among this machine's threads, or among the workers of a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import parallel_map

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Answer = TypeVar("Answer")


def shared_map(
    work: Callable[[Shared, Item], Answer], shared: Shared, tasks: Sequence[Item], run: Run
) -> Iterator[Answer]:
    """Yield ``work(shared, task)`` for each task, in any order. All of it can be pickled."""
    if run.client is None or len(tasks) < 2:
        return parallel_map(lambda task, _: work(shared, task), tasks, lambda: None)
    from gpusketch.backends.workers import on_workers

    run.note("Dask workers shared the checks and the search, on their CPUs.")
    return on_workers(run.client, work, shared, tasks)
