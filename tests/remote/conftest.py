import pytest

from gpusketch.model.graph.csr import SmallWorldParams
from gpusketch.problems.narrowing import NarrowingParams


@pytest.fixture(autouse=True)
def small_graphs_are_narrowed(monkeypatch):
    monkeypatch.setattr(SmallWorldParams, "min_vertices", 0)
    for name, value in {"min_edges": 500, "min_kept": 20, "edges_per_terminal": 3}.items():
        monkeypatch.setattr(NarrowingParams, name, value)
