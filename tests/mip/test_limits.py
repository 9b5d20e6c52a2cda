"""Time limits, refusals, Ctrl-C and repeatability of the exact solvers."""

import signal
import subprocess
import sys

import networkx as nx
import pytest

import gpusketch as gs
from gpusketch.generators import road_network
from gpusketch.mip import highs
from gpusketch.problems import exact
from tests.support import random_instance


def hard():
    """Return an instance that takes many minutes to prove as a spanner or as a tree."""
    graph = nx.convert_node_labels_to_integers(nx.hypercube_graph(7))
    return graph, [v for v in graph if v.bit_count() % 2]


@pytest.mark.parametrize("limit", [0, 1])
def test_no_claim_of_optimality_at_the_time_limit(limit):
    best = gs.optimal_sketch(*hard(), gs.SteinerTree(), time_limit=limit)
    assert best.verify() and not best.optimal
    assert 0 < best.lower_bound < best.cost and best.guarantee != 1
    assert any("time limit" in note for note in best.notes)


def test_the_oracle_reports_only_the_factor_it_proved():
    found = gs.sketch(*hard(), gs.SteinerTree(), solver="exact", refine="none", time_limit=1)
    assert found.verify() and not found.optimal
    assert found.guarantee is None or found.guarantee >= found.cost / found.lower_bound > 1


def test_a_proven_oracle_has_the_papers_guarantee():
    graph, terminals = random_instance(2, terminal_count=10)
    found = gs.sketch(graph, terminals, gs.Spanner(2), solver="exact", refine="none")
    assert found.guarantee == pytest.approx(1.5)
    singles = [
        gs.optimal_sketch(graph, [v for v in terminals if terminals[v] >= level], gs.Spanner(2))
        for level in (1, 2, 3)
    ]
    assert found.lower_bound == sum(single.cost for single in singles)


@pytest.mark.parametrize(
    "constraint", [gs.Spanner(1.5), gs.SteinerTree(), gs.KConnected(2)], ids=repr
)
def test_a_city_is_refused_with_the_way_out(constraint):
    city = road_network(50_000)
    terminals = city.labels[::50]
    message = r"1,000 terminals .* needs about [\d,]+ variables.*refine=\"thorough\""
    with pytest.raises(gs.InputError, match=message):
        gs.optimal_sketch(city, terminals, constraint)
    with pytest.raises(gs.InputError, match=message):
        gs.sketch(city, terminals, constraint, solver="exact")


def test_a_few_terminals_in_a_city_are_solved():
    city = road_network(50_000)
    best = gs.optimal_sketch(city, city.labels[::10_000], gs.SteinerTree())
    assert best.optimal and best.verify()


def test_the_order_of_rows_does_not_matter():
    graph, terminals = random_instance(5, 16, 24, 7, weights=(1, 2))
    edges = nx.to_pandas_edgelist(graph)
    first, second = (
        gs.optimal_sketch(rows, terminals, gs.Spanner(2)).edges for rows in (edges, edges[::-1])
    )
    assert first.equals(second)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_the_program():
    script = """
import gpusketch as gs, signal
from tests.mip.test_limits import hard
signal.signal(signal.SIGINT, signal.default_int_handler)
def progress(stage, done, total):
    if stage == "exact":
        print("solving", flush=True)
try:
    gs.optimal_sketch(*hard(), gs.SteinerTree(), progress=progress)
except KeyboardInterrupt:
    print("stopped")
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as job:
        try:
            assert job.stdout.readline() == "solving\n"
            job.send_signal(signal.SIGINT)
            assert job.communicate(timeout=60)[0].endswith("stopped\n")
            assert job.returncode == 0
        finally:
            job.kill()


@pytest.fixture
def no_bound(monkeypatch):
    """On a small graph, the lower bound may leave HiGHS nothing to prove."""
    monkeypatch.setattr(exact, "lower_bound", lambda *_: 0.0)


def test_a_child_process_gives_the_same_sketch(no_bound, monkeypatch):
    given = *random_instance(3, 16, 24, 7), gs.Spanner(2)
    expected = gs.optimal_sketch(*given)
    monkeypatch.setattr(highs, "_BRIEF_ENTRIES", 0)
    found = gs.optimal_sketch(*given)
    assert found.optimal and found.edges.equals(expected.edges)


def test_a_child_process_that_dies_is_reported(no_bound, monkeypatch, tmp_path):
    monkeypatch.setattr(highs, "_BRIEF_ENTRIES", 0)
    monkeypatch.setattr(highs, "__file__", str(tmp_path / "ends_at_once.py"))
    (tmp_path / "ends_at_once.py").touch()
    with pytest.raises(gs.SketchError, match="its process died"):
        gs.optimal_sketch(*random_instance(3), gs.Spanner(2))
