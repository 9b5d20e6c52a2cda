"""The result object, repeatability, and the limits on time and memory."""

import os
import random
import subprocess
import sys

import networkx as nx
import pandas as pd
import pytest

import gpusketch as gs
from gpusketch.backends.cpu.closure.neighbours import NeighbourParams
from gpusketch.backends.spanners import MatrixParams
from gpusketch.problems.spanner.refine import RefineParams
from gpusketch.runtime import memory
from tests.support import assert_spanner, data_file, edge_levels, random_instance, square


def test_the_views_of_one_sketch_agree(backend):
    graph = square()
    graph.nodes["b"]["town"] = "Bergen"
    graph.edges["a", "b"]["road"] = "E39"
    result = gs.sketch(graph, {"a": 2, "b": 2, "d": 1}, gs.Spanner(1.5), backend=backend)
    assert result.edges.to_numpy().tolist() == [
        ["a", "b", 2, 1],
        ["b", "c", 1, 1],
        ["c", "d", 1, 1],
    ]
    assert result.summary().to_numpy().tolist() == [
        [1, 3, 4, 3, 3, 3 / 12],
        [2, 2, 2, 1, 1, 1 / 12],
    ]
    top = result.level(2)
    assert dict(top.nodes.items()) == {"a": {"level": 2}, "b": {"town": "Bergen", "level": 2}}
    assert top.edges["a", "b"] == {"weight": 1, "road": "E39", "level": 2}
    whole = nx.to_numpy_array(result.to_networkx(), result.graph.labels.tolist())
    assert (result.to_scipy(1).toarray() == whole).all()
    assert result.to_scipy(2).nnz == 2
    assert {"closure", "greedy", "paths", "refine"} <= set(result.timings)


def test_the_environment_names_the_default_back_end(monkeypatch):
    monkeypatch.setenv("GPUSKETCH_BACKEND", "networkx")
    assert gs.sketch(square(), None, gs.Preserver()).backend == "networkx"
    assert gs.sketch(square(), None, gs.Preserver(), backend="cpu").backend == "cpu"


def test_progress_reports_each_stage_to_its_end():
    last = {}
    gs.sketch(
        *random_instance(0), gs.Spanner(2), progress=lambda stage, *step: last.update({stage: step})
    )
    assert {"closure", "levels", "refine"} <= set(last)
    assert all(done == total for done, total in last.values())


@pytest.mark.parametrize("constraint", [gs.Spanner(1.3), gs.SteinerTree()], ids=repr)
def test_neither_row_order_nor_threads_change_the_sketch(constraint, monkeypatch):
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30))  # full of ties
    rng = random.Random(0)
    terminals = {vertex: rng.randint(1, 3) for vertex in rng.sample(range(900), 150)}
    found = []
    for threads in ("1", "3"):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        rows = [rng.sample(edge, 2) for edge in rng.sample(list(grid.edges), grid.size())]
        shuffled = dict(rng.sample(list(terminals.items()), len(terminals)))
        found.append(
            [
                gs.sketch(pd.DataFrame(rows), shuffled, constraint, refine=r).edges
                for r in ("none", "fast")
            ]
        )
    assert all(one.equals(other) for one, other in zip(*found, strict=True))


def python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_hash_seed_does_not_change_the_sketch():
    code = """
import networkx as nx, gpusketch as gs
graph = nx.Graph(list({(f"{u}", f"{v}") for u, v in nx.grid_2d_graph(6, 6).edges}))
terminals = {name for name in graph if "3" in name}
result = gs.sketch(graph, terminals, gs.Spanner(1.5), refine="none", backend="networkx")
print(result.edges.to_csv())
"""
    assert python(code, PYTHONHASHSEED="1") == python(code, PYTHONHASHSEED="2")


def test_importing_the_package_loads_no_heavy_library():
    loaded = python("import sys, gpusketch; print(*sys.modules)").split()
    assert not {"numpy", "pandas", "scipy", "numba", "networkx"} & set(loaded)


@pytest.mark.parametrize("constraint", [gs.Spanner(1.5), gs.SteinerTree()], ids=repr)
def test_searching_on_never_costs_more_and_a_time_limit_keeps_it_valid(constraint):
    graph, terminals = random_instance(1, 60, 50, terminal_count=16)
    fast, thorough = (
        gs.sketch(graph, terminals, constraint, refine=r) for r in ("fast", "thorough")
    )
    assert thorough.cost <= fast.cost
    for seconds in (0, 0.01, 0.2):
        assert (
            gs.sketch(graph, terminals, constraint, refine="thorough", time_limit=seconds)
            .verify()
            .ok
        )


@pytest.mark.parametrize("share", [1, 0.4])
def test_dense_terminals_need_no_matrix_and_give_the_same_sketch(share, monkeypatch):
    graph, terminals = random_instance(2, 300, 60, int(300 * share), levels=2, weights=(1, 10**9))
    with_matrix = gs.sketch(graph, terminals, gs.Spanner(2), refine="none", backend="cpu")
    monkeypatch.setattr(MatrixParams, "cpu", 0)
    monkeypatch.setattr("gpusketch.backends.compute_closure", None)
    monkeypatch.setattr(NeighbourParams, "arcs_per_entry", float("inf"))
    paper, light = (
        gs.sketch(graph, terminals, gs.Spanner(2), refine=r, backend="cpu")
        for r in ("none", "fast")
    )
    assert edge_levels(paper) == edge_levels(with_matrix)
    assert light.cost < paper.cost
    assert_spanner(graph, terminals, lambda d: 2 * d, light)


def test_amsterdam_matches_an_independent_implementation_and_refines_well_below_it():
    graph, terminals = (
        gs.read_graph(data_file("roads/amsterdam.tsv")),
        data_file("roads/amsterdam_terminals.csv"),
    )
    paper = gs.sketch(graph, terminals, gs.Spanner(1.5), rounding="composite", refine="none")
    assert paper.cost == pytest.approx(3_557_120, rel=1e-3)  # ties move it a little
    light = gs.sketch(graph, terminals, gs.Spanner(1.5))
    assert light.cost <= 0.69 * paper.cost
    assert paper.verify().ok
    assert light.verify().ok


@pytest.mark.parametrize("constraint", [gs.Spanner(1.5), gs.SteinerTree()], ids=repr)
def test_without_memory_to_refine_the_papers_sketch_is_not_lost(constraint, monkeypatch):
    graph, terminals = random_instance(1, 60, 50, terminal_count=16)
    paper = gs.sketch(graph, terminals, constraint, refine="none")
    require = memory.require
    monkeypatch.setattr(
        memory,
        "require",
        lambda size, what, *way: require(size + 1e18 * (what == "the search"), what, *way),
    )
    result = gs.sketch(graph, terminals, constraint)
    assert edge_levels(result) == edge_levels(paper)
    assert any("lack of memory" in note for note in result.notes)


def test_a_large_small_world_graph_is_refined_within_the_papers_edges(monkeypatch):
    monkeypatch.setattr(RefineParams, "min_edges_to_restrict", 0)
    monkeypatch.setattr(RefineParams, "min_terminals_to_cover", 100)
    graph = nx.barabasi_albert_graph(2500, 4, seed=0)
    terminals = {vertex: 1 + vertex % 3 for vertex in range(2470, 2500)}
    paper, light = (gs.sketch(graph, terminals, gs.Spanner(2), refine=r) for r in ("none", "fast"))
    assert set(edge_levels(light)) < set(edge_levels(paper))
    assert_spanner(graph, terminals, lambda d: 2 * d, light)
