"""Run tasks on a Dask cluster, whose workers may die meanwhile.

What the tasks share goes to the scheduler once, inside a task: scattered data would be gone with
the last worker that held it, but a task is simply run again.
"""

import pickle
import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from gpusketch import runtime
from gpusketch.runtime.errors import BackendError, InputError, SketchError

Answer = TypeVar("Answer")

CONNECT_SECONDS = 10.0
NO_WORKER_SECONDS = 120.0
_POLL_SECONDS = 1.0
_FETCH_SECONDS = 60.0


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """Yield a client of the Dask scheduler at `address`, and close it afterwards."""
    try:
        from distributed import Client
    except ImportError as error:
        raise BackendError("a scheduler needs Dask: pip install 'gpusketch[dask]'") from error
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


def require_client(client: Any) -> None:
    """Raise unless `client` is a blocking Dask client that is still open."""
    # A library that was never imported cannot have made the object.
    dask = sys.modules.get("distributed")
    if dask is None or not isinstance(client, dask.Client) or client.asynchronous:
        raise InputError(
            f"client must be a blocking dask.distributed.Client(address_or_cluster); got {client!r}"
        )
    if client.status in ("closing", "closed"):
        raise BackendError("the Dask client is closed; connect a new one")


def on_workers(
    client: Any, work: Callable[[Any, Any], Answer], shared: Any, tasks: Sequence[Any]
) -> Generator[Answer, None, None]:
    """Yield ``work(shared, task)`` as each is finished. Closing the generator cancels the rest."""
    pending: set[Any] = set()
    graph, payload = None, pickle.dumps(shared, pickle.HIGHEST_PROTOCOL)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            graph = client.submit(_unpack, payload, runtime.__version__, pure=False)
            # As bytes, since Dask would look inside a tuple for tasks.
            pending = {
                client.submit(_work_on, work, graph, pickle.dumps(task), pure=False)
                for task in tasks
            }
        while pending:
            for future in _finished(client, pending):
                try:
                    shard = future.result(_FETCH_SECONDS)
                except TimeoutError:
                    if future.status == "error":
                        raise
                    continue  # its worker has died since, and there may be no other
                yield shard
                pending.remove(future)
                future.release()
    except SketchError:
        raise
    except Exception as error:
        raise BackendError(
            f"the Dask cluster failed ({type(error).__name__}: {error}); check that its workers "
            "are alive, have enough memory and have gpusketch installed"
        ) from error
    finally:
        with suppress(Exception):  # the scheduler may be what has gone
            client.cancel([*pending, graph])


def worker_threads(client: Any) -> int:
    try:
        return sum(client.nthreads().values())
    except Exception:  # `on_workers` will say what is wrong with the cluster
        return 1


def _finished(client: Any, pending: set[Any]) -> list[Any]:
    """Wait for some of `pending`. Dask itself would wait for ever on a cluster without workers."""
    from distributed import wait

    last_worker_seen = time.monotonic()
    while time.monotonic() - last_worker_seen < NO_WORKER_SECONDS:
        with suppress(TimeoutError), client.as_current():
            return list(wait(pending, _POLL_SECONDS, "FIRST_COMPLETED").done)
        if client.nthreads():
            last_worker_seen = time.monotonic()
    raise BackendError(
        f"the Dask cluster has had no worker for {NO_WORKER_SECONDS:g} seconds; "
        "start some, or call client.wait_for_workers(1) first"
    )


def _unpack(payload: bytes, version: str) -> list[Any]:
    if version != runtime.__version__:
        raise BackendError(
            f"a Dask worker has gpusketch {runtime.__version__} and the client {version}; "
            "install the same version everywhere"
        )
    return [pickle.loads(payload)]


def _work_on(work: Callable[[Any, Any], Answer], shared: list[Any], task: bytes) -> Answer:
    return work(shared[0], pickle.loads(task))
