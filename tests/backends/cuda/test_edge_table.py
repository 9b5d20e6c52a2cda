"""A table of edges that is numbered and narrowed on the device, against the host's answers."""

import gc
import inspect
import warnings

import numpy as np
import pandas as pd
import pytest

import gpusketch as gs
from gpusketch.backends.cuda import device, edge_table
from gpusketch.backends.cuda.edge_table import TableParams, device_graph
from gpusketch.io.adapters import as_pandas
from gpusketch.io.remote.table import CannotNarrow, GatherParams, Measure, block_of, on_host
from gpusketch.model.graph.canonical import canonical_form
from gpusketch.model.graph.csr import SmallWorldParams, edge_key
from gpusketch.problems.narrowing import NarrowingParams
from gpusketch.remote.narrowing import near_terminals, on_shortest_paths
from gpusketch.remote.passes import Arcs
from gpusketch.runtime.run import Run
from tests.backends.cuda.jobs import plant
from tests.backends.cuda.test_planted_faults import functions

SIZE, TREE, SPANNER = 600, gs.SteinerTree(), gs.Spanner(1.5)
LEVELS = {3 * vertex: 1 + (vertex % 200 == 0) for vertex in range(100, SIZE, 100)}


@pytest.fixture(autouse=True)
def small_counts_as_large(monkeypatch):
    monkeypatch.delenv("GPUSKETCH_BACKEND", raising=False)
    for name, value in {"min_edges": 1000, "min_kept": 100, "edges_per_terminal": 10}.items():
        monkeypatch.setattr(NarrowingParams, name, value)
    monkeypatch.setattr(SmallWorldParams, "min_vertices", 100)
    monkeypatch.setattr(TableParams, "max_arcs", 2500)
    monkeypatch.setattr(TableParams, "min_arcs", 500)


def edges(label=int):
    """Return a small world with loops, parallel rows, and gaps between its labels."""
    rng, source = np.random.default_rng(0), np.repeat(np.arange(1, SIZE), 6)
    target = (source * rng.random(len(source)) ** 2).astype(int)
    target[::97] = source[::97]
    ends = {"a": map(label, 3 * source), "b": map(label, 3 * target)}
    table = pd.DataFrame({name: list(column) for name, column in ends.items()})
    return table.assign(weight=rng.integers(1, 1000, len(source))).rename(index=lambda row: -row)


def on_gpu(table):
    import cudf

    return cudf.from_pandas(table)


def stayed(result):
    return any("The table stayed on the GPU" in note for note in result.notes)


def assert_passes_equal_numpys(table):
    """Run the same passes over the host's canonical form, which shares no code with the device."""
    csr, run = canonical_form(host := gs.read_graph(table)).csr, Run("cuda")
    graph, terminals = device_graph(on_gpu(table), run, 0), np.arange(100, SIZE, 100)
    assert graph.number(run).tolist() == host.labels.tolist()
    block = block_of(csr.arc_tail, csr.arc_head, [csr.arc_length])

    def answers(passes, xp):
        arcs = Arcs(passes, xp, csr.vertex_count, run)
        chosen = near_terminals(arcs, 0, terminals), on_shortest_paths(arcs, terminals, int)
        distance = on_host(arcs.search(0, xp.asarray(terminals)).distance)
        return arcs.edge_count, distance.tolist(), *map(sorted, chosen)

    with graph.table.blocks(graph, [Measure("weight")], run) as passes:
        ours = answers(passes, graph.table.xp)
    assert ours == answers(lambda work, *arguments: [work(block, *arguments)], np)
    rows = graph.table.rows_between(graph, keys := np.array(ours[2]), (), run)
    wanted = np.isin(edge_key(host.source, host.target), keys)
    assert rows.to_numpy().tolist() == table[wanted].to_numpy().tolist()


@pytest.mark.parametrize("label", [int, "é{}".format])
def test_numbers_passes_and_rows_equal_the_hosts(cuda, label):
    assert_passes_equal_numpys(edges(label))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (".sort_values(ignore_index=True)", ""),
        ("[source[there], target[back]]", "[source[there], source[back]]"),
        ("range(count)", "range(1, count)"),
        ("start + cupy", "cupy"),
        ("cupy.minimum(*ends)", "ends[0]"),
        ("device.upload(np.append(keys, np.iinfo(np.int64).max))", "device.upload(keys)"),
        ("device.upload(np.append(", "(np.append("),
        (".to_cupy(na_value=np.nan)", ".to_numpy()"),
    ],
)
def test_a_planted_fault_is_caught(gpu, monkeypatch, old, new):
    name = edge_table.__name__
    exec(plant(inspect.getsource(edge_table), old, new), faulty := {"__name__": name})
    for original, changed in functions(vars(edge_table), faulty, name):
        monkeypatch.setattr(original, "__code__", changed.__code__)
    with pytest.raises((AssertionError, CannotNarrow, gs.BackendError)):
        assert_passes_equal_numpys(edges())


@pytest.mark.parametrize("constraint", [TREE, SPANNER], ids=repr)
@pytest.mark.parametrize("kind", ["cudf", "cugraph", "pandas"])
def test_a_sketch_is_valid_in_the_whole_graph(cuda, kind, constraint):
    import cugraph

    given = table = edges() if kind == "pandas" else on_gpu(edges())
    if kind == "cugraph":
        (given := cugraph.Graph()).from_cudf_edgelist(table, "a", "b", "weight")
    result = gs.sketch(given, LEVELS, constraint, backend=cuda if kind == "pandas" else "auto")
    assert stayed(result) and result.backend == "cuda" and type(result.edges) is type(table)
    assert gs.verify(edges(), LEVELS, constraint, as_pandas(result.edges)).ok
    on_cpu = gs.sketch(edges(), LEVELS, constraint, backend="cpu")
    assert result.verify().ok and result.lower_bound <= result.cost <= 1.1 * on_cpu.cost
    assert result.graph.edge_count == on_cpu.graph.edge_count


@pytest.mark.parametrize("backend", ["cuda", "cugraph"])
def test_the_closure_equals_the_cpus(gpu, backend):
    table = gs.metric_closure(on_gpu(edges()), LEVELS, backend=backend).to_pandas()
    assert table.equals(gs.metric_closure(edges(), LEVELS, backend="cpu"))
    assert gpu.calls["at"] and (gpu.calls["sssp"] == len(LEVELS) or backend == "cuda")


def test_only_the_labels_and_the_narrowed_graph_cross_and_all_is_freed(gpu, monkeypatch):
    monkeypatch.setattr(edge_table.EndParams, "sample_rows", 5)
    monkeypatch.setattr(GatherParams, "sample_rows", 5)
    table = on_gpu(edges())
    gpu.bytes_up, before = 0, gpu.used
    result = gs.sketch(table, LEVELS, TREE, refine="none")
    gc.collect()
    assert stayed(result) and gpu.used == before
    assert gpu.bytes_up + gpu.bytes_down < edges().memory_usage().sum() / 4


@pytest.mark.parametrize("backend", ["auto", "cpu"])
def test_a_table_on_the_host_stays_there_unless_the_gpu_is_asked_for(gpu, backend):
    assert gs.sketch(edges(), LEVELS, TREE, backend=backend).backend == "cpu"
    assert gpu.operations == 0


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x.assign(weight=x["weight"].where(x.index != -3000, -1)),
        lambda x: x.assign(weight=x["weight"].where(x.index != -3000)),
        lambda x: x.assign(weight=x["weight"].where(x["a"] != x["b"])),
        lambda x: x.assign(weight=x["weight"].astype(str)),
        lambda x: x.assign(b=x["b"].astype("Int64").where(x.index != -3000)),
        lambda x: x.astype({"a": np.uint64}),
        lambda x: x.astype({"a": np.int16}),
        lambda x: x.astype({"a": "category"}),
        lambda x: x.assign(oneway=False),
        lambda x: x.set_index(["a", "b"]),
    ],
)
def test_an_odd_table_gets_the_hosts_answer_or_error(gpu, change):
    def outcome(backend):
        try:
            return gs.metric_closure(change(edges()), LEVELS, backend=backend).to_numpy().tolist()
        except gs.InputError as error:
            return str(error)

    assert outcome("cuda") == outcome("cpu")


def test_a_cugraph_graph_keeps_a_vertex_without_edges(cuda):
    import cudf
    import cugraph

    graph, named = cugraph.Graph(), cudf.Series(np.append(3 * np.arange(SIZE), 1))
    graph.from_cudf_edgelist(on_gpu(edges()), "a", "b", "weight", vertices=named)
    with pytest.raises(gs.InfeasibleError, match="different components"):
        gs.sketch(graph, [0, 1], TREE)


def test_an_error_of_the_users_progress_function_is_not_the_devices(gpu):
    with pytest.raises(ZeroDivisionError):
        gs.sketch(on_gpu(edges()), LEVELS, TREE, progress=lambda *_: 1 / 0)


@pytest.mark.filterwarnings("error")
def test_with_too_little_memory_blocks_shrink_or_the_host_takes_over(gpu):
    table, outcomes = on_gpu(edges()), []
    expected = gs.metric_closure(edges(), LEVELS, backend="cpu")
    for claimed_free in (None, 2**32):
        for spare in range(5000, 1_000_000, 110_000):
            gpu.capacity, gpu.claimed_free = gpu.used + spare, claimed_free
            result = gs.sketch(table, LEVELS, gs.Preserver(), refine="none")
            ends = expected["source"], expected["target"]
            assert result.distances(*ends).tolist() == expected["distance"].tolist()
            assert stayed(result) == (result.backend == "cuda")
            assert stayed(result) or "does not fit the GPU's free" in result.notes[0]
            outcomes.append(stayed(result))
            del result
            gc.collect()
    assert sum(outcomes[:10]) > sum(outcomes[10:]) > 0 and not outcomes[0]


@pytest.mark.parametrize("constraint", [TREE, gs.Spanner(1.5)])
def test_a_failure_at_any_call_is_survived_by_auto_and_raised_by_cuda(gpu, monkeypatch, constraint):
    """Under cudf.pandas too, the host still has the table. One block keeps the calls few."""
    monkeypatch.setattr(pd.DataFrame, "as_gpu_object", on_gpu, raising=False)
    monkeypatch.setattr(TableParams, "max_arcs", 10**4)
    table, options = edges(), {"terminals": [300, 600], "constraint": constraint, "refine": "none"}
    expected = gs.sketch(table, **options, backend="cpu").edges
    device.require_device()
    gpu.operations, gpu.first_calls = 0, {}
    assert stayed(gs.sketch(table, **options))
    places, gpu.first_calls = list(gpu.first_calls.values()), None
    assert len(places) > (80 if constraint is TREE else 60)
    for gpu.fails_at in places:
        gpu.operations = 0
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = gs.sketch(table, **options)
        assert len(caught) == 1 and "finishing on the CPU" in str(caught[0].message)
        assert result.backend == "cpu" and result.edges.equals(expected)
        gpu.operations = 0
        with pytest.raises(gs.BackendError, match="IllegalAddress"):
            gs.sketch(table, **options, backend="cuda")
