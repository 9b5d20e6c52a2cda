"""The CUDA back end's answers, against the NetworkX and CPU back ends."""

import numpy as np
import pandas as pd
import pytest

import gpusketch as gs
from gpusketch.backends import compute_closure
from gpusketch.backends.cuda import device, greedy
from gpusketch.backends.reference import ReferenceClosure
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.model.graph.csr import build_csr
from gpusketch.model.graph.labels import label_array
from gpusketch.model.job.distance_limit import DistanceLimit
from gpusketch.runtime.run import Run
from tests.backends.cuda.jobs import (
    SPANNERS,
    assert_matches_reference,
    assert_same_pairs,
    random_job,
)
from tests.support import random_instance


@pytest.mark.parametrize("weights", [(0, 0), (1, 1), (0, 9), (2**40, 2**40 + 9)])
def test_distances_and_edges_equal_the_reference(cuda, weights):
    spanners = [spanner for spanner in SPANNERS if spanner.diameter is None or weights[0] < 2]
    assert_matches_reference(random_job(0, weights=weights, isolated=2), 24, spanners)


@pytest.mark.parametrize("seed", range(4))
def test_edges_do_not_depend_on_how_the_work_is_cut(cuda, seed, monkeypatch):
    monkeypatch.setattr(greedy, "MAX_BATCH", [1, 7, 50, 10**6][seed])
    monkeypatch.setattr(greedy, "MAX_CELLS", [0, 5, 10**6, 20][seed])
    monkeypatch.setattr(greedy, "MAX_STEPS", [100, 1, 3, 100][seed])
    monkeypatch.setattr(device, "MAX_BLOCKS", 2)
    assert_matches_reference(random_job(seed, count=18), 18)


def test_hundreds_of_terminals_with_float_weights_get_the_edges_of_the_cpu(cuda):
    job = random_job(5, size=700, count=350)
    job.graph = job.graph.with_lengths(np.random.default_rng(5).random(job.graph.edge_count))
    ours, theirs = (compute_closure(job, Run(name)) for name in (cuda, "cpu"))
    np.testing.assert_allclose(ours.distances(), theirs.distances(), rtol=1e-13)
    np.testing.assert_array_equal(ours.distances(), ours.distances().T)
    assert_same_pairs(
        *(closure.greedy(350, DistanceLimit(gs.Spanner(1.3)))[:2] for closure in (ours, theirs))
    )


@pytest.mark.parametrize("count", [1, 3, 20])
def test_terminals_without_any_edge(cuda, count):
    nothing = np.empty(0)
    job = TerminalGraph(build_csr(21, nothing, nothing, nothing), np.arange(count, dtype=np.int32))
    assert_matches_reference(job, 1)


@pytest.mark.parametrize("names", [[7, 2**62, -1], ["007", "NA", "é"]])
@pytest.mark.parametrize("name", ["cuda", "cugraph"])
def test_the_closure_is_a_cudf_table_made_on_the_device(cuda, name, names):
    import cudf

    job, names = random_job(0, count=3), label_array(names)
    table = compute_closure(job, Run(name)).table(names)
    assert isinstance(table, cudf.DataFrame)
    pd.testing.assert_frame_equal(table.to_pandas(), ReferenceClosure(job, Run()).table(names))


@pytest.mark.filterwarnings("ignore:1 label occurs both")
def test_labels_that_cudf_cannot_hold_come_back_as_given(cuda):
    graph = pd.DataFrame({"source": [(0, "a"), 7], "target": [7, "7"]})
    table = gs.metric_closure(graph, None, backend=cuda)
    assert table.equals(gs.metric_closure(graph, None, backend="networkx"))


def test_distances_stay_on_the_device(gpu):
    closure = compute_closure(random_job(0), Run("cuda"))
    gpu.calls.clear()
    closure.table(np.arange(24))
    assert gpu.calls["get"] == gpu.calls["to_pandas"] == gpu.calls["sssp"] == 0


def test_launches_and_waits_do_not_grow_with_the_pairs(gpu):
    counts = {}
    for count in (40, 320):
        closure = compute_closure(random_job(0, 400, count, weights=(1, 9)), Run("cuda"))
        gpu.launches = gpu.waits = 0
        closure.greedy(count, DistanceLimit(gs.Spanner(1.5)))
        counts[count] = np.array([gpu.launches, gpu.waits])
    # 65 times the pairs, in about twice the batches.
    assert (counts[320] <= 3 * counts[40]).all()


@pytest.mark.parametrize("stage", ["closure", "greedy", "distortion"])
def test_the_users_own_errors_are_not_blamed_on_the_device(cuda, stage):
    def fail_in(name, *_):
        if name == stage:
            raise KeyError("mine")

    spanner = gs.Spanner(distortion=lambda d: fail_in("distortion") or 2 * d)
    with pytest.raises(KeyError, match="mine"):
        gs.sketch(*random_instance(0), spanner, backend=cuda, progress=fail_in)
