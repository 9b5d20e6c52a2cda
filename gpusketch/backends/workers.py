"""Connect to a Dask cluster, and run tasks that share one value on its workers."""

import pickle
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from gpusketch.runtime.cluster import results, sent
from gpusketch.runtime.errors import BackendError, InputError

Answer = TypeVar("Answer")

CONNECT_SECONDS = 10.0


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """Yield a client of the Dask scheduler at `address`, and close it afterwards."""
    try:
        from distributed import Client
    except ImportError as error:
        raise BackendError("a scheduler needs Dask: pip install 'dask[distributed]'") from error
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("the scheduler's address is empty; it looks like tcp://host:8786")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise BackendError(
            f"no Dask scheduler answers at {address!r} ({error}); "
            "start one with `dask scheduler`, and give its address as tcp://host:8786"
        ) from error
    try:
        yield client
    finally:
        client.close()


def on_workers(
    client: Any, work: Callable[[Any, Any], Answer], shared: Any, tasks: Sequence[Any]
) -> Generator[Answer, None, None]:
    """Yield ``work(shared, task)`` as each is finished. Closing the generator cancels the rest."""
    with sent(client, shared) as value:
        # As bytes, since Dask would look inside a tuple for tasks.
        packed = map(pickle.dumps, tasks)
        yield from results(
            client, (client.submit(_work_on, work, value, task, pure=False) for task in packed)
        )


def worker_threads(client: Any) -> int:
    try:
        return sum(client.nthreads().values())
    except Exception:  # `on_workers` will say what is wrong with the cluster
        return 1


def _work_on(work: Callable[[Any, Any], Answer], shared: Any, task: bytes) -> Answer:
    return work(shared.value, pickle.loads(task))
