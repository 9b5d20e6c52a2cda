"""Send values to a Dask cluster and wait for its results, while workers may die.

What tasks share goes to the scheduler once, inside a task: scattered data would be gone with the
last worker that held it, but a task is simply run again.
"""

import pickle
import sys
import time
import warnings
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from types import SimpleNamespace
from typing import Any

from gpusketch import runtime
from gpusketch.runtime.errors import BackendError, InputError, SketchError

NO_WORKER_SECONDS = 120.0
_POLL_SECONDS = 1.0
_FETCH_SECONDS = 60.0


def require_client(client: Any) -> None:
    """Raise unless `client` is a blocking Dask client that is still open."""
    # A library that was never imported cannot have made the object.
    dask = sys.modules.get("distributed")
    if dask is None or not isinstance(client, dask.Client) or client.asynchronous:
        raise InputError(
            f"client must be a blocking dask.distributed.Client(address_or_cluster); got {client!r}"
        )
    if is_closed(client):
        raise BackendError("the Dask client is closed; connect a new one")


def is_closed(client: Any) -> bool:
    return client.status in ("closing", "closed")


@contextmanager
def sent(client: Any, value: Any) -> Iterator[Any]:
    """Yield a future that tasks get as an object with that `value`. Other errors become ours.

    Dask cannot see the size of that object, so it brings it to the tasks' data, not the reverse.
    """
    futures = []
    try:
        payload = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            futures.append(client.submit(_unpack, payload, runtime.__version__, pure=False))
        del payload
        yield futures[0]
    except SketchError:
        raise
    except Exception as error:
        raise BackendError(
            f"the Dask cluster failed ({type(error).__name__}: {error}); check that its workers "
            "are alive, have enough memory and have gpusketch installed"
        ) from error
    finally:
        release(futures)


def results(client: Any, futures: Iterable[Any]) -> Generator[Any, None, None]:
    """Yield each future's result as it is finished. Closing the generator drops the rest."""
    pending = set(futures)
    try:
        while pending:
            for future in _finished(client, pending):
                try:
                    result = future.result(_FETCH_SECONDS)
                except TimeoutError:
                    if future.status == "error":
                        raise
                    continue  # its worker has died since, and there may be no other
                yield result
                pending.remove(future)
                future.release()
    finally:
        release(pending)


def release(futures: Iterable[Any]) -> None:
    """Free their results, and stop the tasks that nothing else needs."""
    with suppress(Exception):  # the scheduler may be what has gone
        for future in futures:
            future.release()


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


def _unpack(payload: bytes, version: str) -> SimpleNamespace:
    if version != runtime.__version__:
        raise BackendError(
            f"a Dask worker has gpusketch {runtime.__version__} and the client {version}; "
            "install the same version everywhere"
        )
    return SimpleNamespace(value=pickle.loads(payload))
