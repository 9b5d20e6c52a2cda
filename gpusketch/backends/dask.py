"""Share work among Dask workers. For the closure, each uses its own GPU or its CPU.

Every worker holds the whole shrunk graph, so workers never talk during a search. The graph goes
to the scheduler once, inside a task: scattered data would be gone with the last worker that held
it, but a task is simply run again.
"""

import pickle
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gpusketch import runtime
from gpusketch.backends import choice
from gpusketch.backends.cuda import device
from gpusketch.backends.cuda.searches import Searches
from gpusketch.backends.tables import host_matrix
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.hierarchy import Hierarchy, symmetrize
from gpusketch.model.csr import CsrGraph
from gpusketch.runtime.errors import BackendError, InputError, SketchError
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import ranges

Answer = TypeVar("Answer")

CONNECT_SECONDS = 10.0
NO_WORKER_SECONDS = 120.0
_POLL_SECONDS = 1.0
_FETCH_SECONDS = 60.0


class ShardParams:
    """Smaller shards even out the workers' speeds and lose less with a worker, but add overhead."""

    per_thread = 4
    min_sources = 32
    max_bytes = 2**25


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


def sharded_distances(given: TerminalGraph, run: Run) -> np.ndarray:
    """Return the matrix of distances between `terminals`, from `run.client`'s workers."""
    count = len(given.terminals)
    matrix = host_matrix(count)
    core = None if run.backend == "cpu" else choice.core_for_gpu(given, run)
    hierarchy = None if run.backend == "cuda" else Hierarchy.build(given, once=True)
    size = count // (ShardParams.per_thread * max(1, _thread_count(run.client)))
    size = max(ShardParams.min_sources, min(size, ShardParams.max_bytes // (8 * count)))
    graph = _WorkerGraph(count, core, hierarchy)
    done, failures, used = 0, set(), set()
    with closing(on_workers(run.client, _rows, graph, ranges(count, size))) as shards:
        for shard in shards:
            matrix[shard.start : shard.start + len(shard.rows)] = shard.rows
            done += len(shard.rows)
            used.add(shard.backend)
            if shard.no_gpu:
                run.note(f"Used the CPU on a Dask worker, because {shard.no_gpu}.")
            if shard.failure and shard.failure not in failures:
                failures.add(shard.failure)
                choice.report_failure(f"on a Dask worker, {shard.failure}", run)
            run.report("closure", done, count)
    kinds = " and ".join({"cpu": "CPUs", "cuda": "GPUs"}[name] for name in sorted(used))
    run.note(f"Dask workers shared the closure, on their {kinds}.")
    run.used.update(used)
    if not given.graph.directed:
        symmetrize(matrix)
    return matrix


class Shard(NamedTuple):
    """Consecutive rows of the closure, and which back end computed them."""

    start: int
    rows: np.ndarray
    backend: str
    no_gpu: str = ""  # why the worker had none to use
    failure: str = ""  # why it gave its GPU up


def on_workers(
    client: Any, work: Callable[[Any, Any], Answer], shared: Any, pieces: Sequence[Any]
) -> Generator[Answer, None, None]:
    """Yield ``work(shared, piece)`` as each is finished. Closing the generator cancels the rest."""
    pending: set[Any] = set()
    graph, payload = None, pickle.dumps(shared, pickle.HIGHEST_PROTOCOL)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            graph = client.submit(_unpack, payload, runtime.__version__, pure=False)
            # As bytes, since Dask would look inside a tuple for tasks.
            pending = {
                client.submit(_work_on, work, graph, pickle.dumps(piece), pure=False)
                for piece in pieces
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


def _thread_count(client: Any) -> int:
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


class _WorkerGraph:
    """The graph on one worker. Its copy on the worker's GPU is made once, when first needed."""

    def __init__(self, count: int, core: CsrGraph | None, hierarchy: Hierarchy | None) -> None:
        self._count, self._core, self._hierarchy = count, core, hierarchy
        self._lock = threading.Lock()  # a worker's threads share one device
        self._searches: Searches | None = None
        self._no_gpu = self._failure = ""

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave behind what belongs to this worker's device."""
        return _WorkerGraph, (self._count, self._core, self._hierarchy)

    def rows(self, start: int, stop: int) -> Shard:
        sources = np.arange(start, stop, dtype=np.int32)
        with self._lock:
            if self._core is not None and not (self._no_gpu or self._failure):
                started = False
                try:
                    device.require_device()
                    started = True
                    return Shard(start, self._device_rows(self._core, sources), "cuda")
                except device.DeviceError as error:
                    if self._hierarchy is None:
                        raise BackendError(f"on a Dask worker, {error}") from None
                    self._searches = None
                    self._failure = error.cause if started else ""
                    self._no_gpu = "" if started else error.cause
        assert self._hierarchy is not None
        return Shard(start, self._hierarchy.rows(sources), "cpu", self._no_gpu, self._failure)

    def _device_rows(self, core: CsrGraph, sources: np.ndarray) -> np.ndarray:
        self._searches = self._searches or Searches(core, self._count)
        rows = np.empty((len(sources), self._count))
        for _ in self._searches.to_host(sources, rows):
            pass
        return rows


def _unpack(payload: bytes, version: str) -> list[Any]:
    if version != runtime.__version__:
        raise BackendError(
            f"a Dask worker has gpusketch {runtime.__version__} and the client {version}; "
            "install the same version everywhere"
        )
    return [pickle.loads(payload)]


def _work_on(work: Callable[[Any, Any], Answer], shared: list[Any], piece: bytes) -> Answer:
    return work(shared[0], pickle.loads(piece))


def _rows(graph: _WorkerGraph, sources: tuple[int, int]) -> Shard:
    return graph.rows(*sources)
