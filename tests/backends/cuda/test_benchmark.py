"""The benchmark's GPU column is never reached without a GPU, so it is run here."""

from benchmarks import gpu as benchmark
from benchmarks.workloads import roads


def test_the_benchmark_compares_every_stage(cuda, monkeypatch, capsys):
    monkeypatch.setattr(benchmark, "workloads", lambda quick: [("roads", roads(2000, 50))])
    benchmark.compare(quick=True)
    rows = [line.split(" | ") for line in capsys.readouterr().out.splitlines() if "roads" in line]
    assert tuple(row[2] for row in rows[:-1]) == benchmark.STAGES and "model" in rows[-1][2]
    assert all(float(row[4]) > 0 for row in rows)
