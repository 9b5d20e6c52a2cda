"""Jobs on a real cluster of processes, on loopback."""

import os
import signal
import socket
import sys
import time
from contextlib import ExitStack, contextmanager
from unittest import mock

import numpy as np
import pytest

import gpusketch as gs
from gpusketch.backends import choice, compute_closure
from gpusketch.backends import dask as distributed
from gpusketch.backends import workers as dask_workers
from gpusketch.backends.cuda import device
from gpusketch.generators import road_network
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.model.graph.csr import build_csr
from gpusketch.problems.spanner.regions.popmusic import RegionParams
from gpusketch.runtime import cluster as waiting
from gpusketch.runtime.run import Run
from tests.backends.cuda import host
from tests.backends.cuda.jobs import random_job
from tests.backends.cuda.stand_ins import emulated_gpu, gpu
from tests.problems.test_faults import IN_CLUSTERS
from tests.support import random_instance

dask = pytest.importorskip("distributed")

JOB = random_job(0, size=400, count=260, isolated=2)
_worker_patches = ExitStack()


@contextmanager
def local_client(workers, processes=True):
    options = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    cluster = dask.LocalCluster(
        n_workers=workers, threads_per_worker=2, processes=processes, host="127.0.0.1",
        protocol="tcp", dashboard_address=None, scheduler_kwargs=options, silence_logs=50,
    )  # fmt: skip
    with cluster, dask.Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def cluster():
    # The kernels are then in the cache, and the workers need not compile them.
    compute_closure(JOB, Run("cpu"))
    with local_client(2) as client:
        # Dask may take the graph from a worker that is idle for a moment, and hand it over again.
        client.amm.stop()
        yield client


@pytest.fixture
def client(cluster, monkeypatch):
    monkeypatch.delenv("GPUSKETCH_BACKEND", raising=False)
    yield cluster
    cluster.run(restore_worker)


def restore_worker():
    _worker_patches.close()


def slow_down():
    """Make shards last, so that both workers get some, and some are running at any time."""
    rows = distributed._WorkerGraph.rows

    def slowly(*arguments):
        time.sleep(0.3)
        return rows(*arguments)

    _worker_patches.enter_context(mock.patch.object(distributed._WorkerGraph, "rows", slowly))


def fit_gpu(fails_at):
    _worker_patches.enter_context(emulated_gpu()).fails_at = fails_at


def remove_driver():
    device.require_device.cache_clear()
    _worker_patches.enter_context(mock.patch.object(device, "driver_version", return_value=None))


def change_version():
    _worker_patches.enter_context(mock.patch("gpusketch.runtime.__version__", "0.0"))


def gpu_calls():
    return gpu.calls["SGGraph"], gpu.calls["sssp"]


def equip(client, monkeypatch, *failures):
    """Give each worker an emulated GPU that fails after so many calls, or for None no GPU."""
    if host.MISSING:
        pytest.skip(host.MISSING)
    monkeypatch.setattr(choice.GpuParams, "min_edges", 0)
    monkeypatch.setattr(choice.GpuParams, "min_edge_visits", 0)
    client.run(slow_down)
    for worker, fails_at in zip(client.nthreads(), failures, strict=True):
        task = (remove_driver,) if fails_at is None else (fit_gpu, fails_at)
        client.run(*task, workers=[worker])


def assert_same_as_one_process(run, job=JOB):
    ours, theirs = (compute_closure(job, each).distances() for each in (run, Run("cpu")))
    np.testing.assert_array_equal(ours, theirs)


def test_a_sketch_equals_that_of_one_process(client):
    instance = *random_instance(1, size=150, terminal_count=70), gs.Spanner(1.3)
    shared, alone = (gs.sketch(*instance, refine="none", client=c) for c in (client, None))
    assert shared.edges.equals(alone.edges) and shared.backend == "cpu"
    assert "Dask workers shared the closure, on their CPUs." in shared.notes


@pytest.mark.parametrize("count", [1, 100])
def test_float_distances_equal_those_of_one_process_to_the_bit(client, count):
    network, terminals = JOB.graph, JOB.terminals
    length = np.random.default_rng(0).random(network.edge_count)
    job = TerminalGraph(build_csr(402, network.tail, network.head, length), terminals[:count])
    assert_same_as_one_process(Run("cpu", client), job)


def test_the_graph_is_sent_once_and_nothing_stays_on_the_cluster(client):
    client.run(slow_down)
    with mock.patch.object(client, "submit", wraps=client.submit) as submit:
        assert_same_as_one_process(Run("cpu", client))
    sizes = [sum(map(sys.getsizeof, call.args)) for call in submit.call_args_list]
    assert len(sizes) > 4 and sum(size > 1000 for size in sizes) == 1
    submit.reset_mock()
    deadline = time.monotonic() + 30
    while client.who_has() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not client.who_has()


def test_workers_may_be_killed_midway():
    def kill(stage, done, total):
        while doomed:
            assert done < total / 2
            os.kill(doomed.pop(), signal.SIGKILL)
            if replace:
                client.cluster.scale(len(client.cluster.workers) + 1)

    # First one of two; then the other, which by then holds the only copy of the graph.
    with local_client(2) as client:
        for nanny in client.cluster.workers.values():
            nanny.process.on_exit = None  # or it would start another
        client.run(slow_down)
        processes = client.run(os.getpid)
        for replace, (worker, process) in enumerate(processes.items()):  # noqa: B007
            doomed = [process]
            assert_same_as_one_process(Run("cpu", client, progress=kill))
            assert not doomed and worker not in client.nthreads()


def test_a_large_job_is_shared_and_survives_a_killed_worker(monkeypatch):
    graph = road_network(5000)
    job = graph, gs.pick_terminals(graph, [300, 100], "random"), gs.Spanner(1.5)
    for setting in (*IN_CLUSTERS[:3], (RegionParams, "sizes", (150,))):
        monkeypatch.setattr(*setting)
    alone, on_workers, shared = gs.sketch(*job, backend="cpu"), dask_workers.on_workers, set()

    def killing(client, work, *arguments):
        for answer in on_workers(client, work, *arguments):
            shared.add(work.__module__.rpartition(".")[2])
            if "region_search" in shared and doomed:
                os.kill(doomed.pop(), signal.SIGKILL)
            yield answer

    monkeypatch.setattr(dask_workers, "on_workers", killing)
    monkeypatch.setattr("gpusketch.backends.cpu.host_matrix", lambda _: pytest.fail("a matrix"))
    with local_client(2) as client:
        for nanny in client.cluster.workers.values():
            nanny.process.on_exit = None
        doomed = list(client.run(os.getpid).values())[:1]
        result = gs.sketch(*job, backend="cpu", client=client)
    assert result.edges.equals(alone.edges) and not doomed
    assert shared == {"clusters", "region_search"}


def test_each_worker_loads_its_gpu_once(client, monkeypatch):
    equip(client, monkeypatch, np.inf, np.inf)
    assert_same_as_one_process(run := Run("cuda", client))
    loads, searches = zip(*client.run(gpu_calls).values(), strict=True)
    assert (loads, sum(searches), run.used) == ((1, 1), len(JOB.terminals), {"cuda"})


@pytest.mark.filterwarnings("error::gpusketch.SketchWarning")
def test_a_cluster_may_mix_gpus_and_cpus(client, monkeypatch):
    equip(client, monkeypatch, np.inf, None)
    assert_same_as_one_process(run := Run("auto", client))
    assert run.used == {"cpu", "cuda"}
    with pytest.raises(gs.BackendError, match="on a Dask worker, no NVIDIA driver"):
        compute_closure(JOB, Run("cuda", client))


def test_a_worker_whose_gpu_fails_finishes_on_its_cpu(client, monkeypatch):
    equip(client, monkeypatch, 40, 40)  # either may get all the tasks
    with pytest.warns(gs.SketchWarning, match="on a Dask worker.*IllegalAddress"):
        assert_same_as_one_process(run := Run("auto", client))
    assert run.used == {"cpu"}


def test_workers_of_another_version_are_refused(client):
    client.run(change_version)
    with pytest.raises(gs.BackendError, match="same version"):
        compute_closure(JOB, Run("cpu", client))


def test_connect_yields_a_working_client_and_closes_it(client):
    with dask_workers.connect(client.scheduler.address) as second:
        assert_same_as_one_process(Run("cpu", second))
    with pytest.raises(gs.BackendError, match="is closed"):
        gs.metric_closure(*random_instance(0), client=second)


def test_a_cluster_that_loses_its_last_worker_is_not_waited_for_for_ever(monkeypatch):
    finished = waiting._finished

    def then_lose_the_results(client, pending):
        done = finished(client, pending)
        for worker in client.cluster.workers.values():
            client.sync(worker.close)
        return done

    with local_client(1, processes=False) as client:
        compute_closure(JOB, Run("cpu", client))
        monkeypatch.setattr(waiting, "_finished", then_lose_the_results)
        for name in ("NO_WORKER_SECONDS", "_POLL_SECONDS", "_FETCH_SECONDS"):
            monkeypatch.setattr(waiting, name, 0.2)
        with pytest.raises(gs.BackendError, match="no worker"):
            compute_closure(JOB, Run("cpu", client))


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(dask_workers, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        port = deaf.getsockname()[1]
        for scheme in ("tcp", "nonsense"):
            with pytest.raises(gs.BackendError, match="no Dask scheduler answers"):
                dask_workers.connect(f"{scheme}://127.0.0.1:{port}").__enter__()


def test_without_dask_the_error_names_the_package(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(gs.BackendError, match=r"dask\[distributed\]"):
        dask_workers.connect("").__enter__()


def test_what_is_no_client_is_refused(client):
    for options in (
        {"client": client.scheduler.address},
        {"client": client, "backend": "networkx"},
    ):
        with pytest.raises(gs.InputError, match="client"):
            gs.metric_closure(*random_instance(0), **options)
