"""Memory limits are found, and a job that would pass them is refused."""

import sys
from types import SimpleNamespace

import psutil
import pytest

import gpusketch as gs
from gpusketch.generators import road_network
from gpusketch.runtime import memory


def test_a_matrix_past_the_memory_budget_is_refused_with_the_figure(monkeypatch):
    graph = road_network(20_000)
    monkeypatch.setattr(memory, "available", lambda: 2**27)
    with pytest.raises(gs.InputError, match=r"needs about 2\.\d GiB.*128 MiB is available"):
        gs.sketch(graph, graph.labels[:19_000], gs.Spanner(distortion=abs), backend="cpu")
    for count, spanner in (19_000, gs.Spanner(2)), (4500, gs.Spanner(additive=500)):
        assert gs.sketch(graph, graph.labels[:count], spanner, refine="none", backend="cpu").cost


def test_the_tightest_of_all_memory_limits_counts(tmp_path, monkeypatch):
    (tmp_path / "pod" / "job").mkdir(parents=True)
    for name, text in {
        "pod/memory.max": "3000",
        "pod/memory.current": "2500",
        "pod/memory.stat": "inactive_file 200",
        "pod/job/memory.max": "max",
        "pod/job/memory.current": "100",
    }.items():
        (tmp_path / name).write_text(text)
    read = memory._read
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(
        memory, "_read", lambda path: "0::/pod/job" if path.name == "cgroup" else read(path)
    )
    assert memory.available() == 700
    monkeypatch.setenv("GPUSKETCH_MEMORY", "1k")
    assert memory.available() <= 1024
    monkeypatch.setenv("GPUSKETCH_MEMORY", "lots")
    with pytest.raises(gs.InputError, match="GPUSKETCH_MEMORY"):
        memory.available()


def test_without_proc_and_ulimits_the_free_memory_and_the_setting_count(monkeypatch):
    """As on Windows and macOS."""
    process = SimpleNamespace(memory_info=lambda: SimpleNamespace(rss=2**28, vms=2**40))
    machine = SimpleNamespace(total=2**34, available=2**30)
    monkeypatch.setattr(psutil, "Process", lambda: process)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: machine)
    monkeypatch.setattr(memory, "_read", lambda path: "")
    with pytest.raises(memory.TooLargeError, match=r"1\.0 GiB is available"):
        memory.require(2**31, "a job")
    monkeypatch.setenv("GPUSKETCH_MEMORY", "512M")
    assert memory.available() == 2**28


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("name", "field"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_a_ulimit_counts(name, field):
    process, kind = psutil.Process(), getattr(psutil, name)
    soft, hard = process.rlimit(kind)
    process.rlimit(kind, (getattr(process.memory_info(), field) + 2**27, hard))
    try:
        room = memory.available()
    finally:
        process.rlimit(kind, (soft, hard))
    assert room == pytest.approx(2**27, rel=0.1)
