"""The job by which `doctor` compares a back end with the reference."""

from typing import Any

import numpy as np
import pandas as pd

import gpusketch as gs
from gpusketch.backends import compute_closure, requested_backend
from gpusketch.io.adapters import as_kind
from gpusketch.io.graphs import as_graph
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.model.graph.canonical import canonical_form
from gpusketch.model.job.distance_limit import DistanceLimit
from gpusketch.runtime.run import Run

# Two clusters of this many terminals: joining them is a change that takes the GPU many blocks.
_CLUSTER = 135


def answers(backend: str) -> dict[str, Any]:
    """Run one job with whole weights, on which all back ends must agree to the bit."""
    run = Run(requested_backend(backend))
    graph = as_graph(table := _clusters())
    terminals = np.flatnonzero(np.arange(graph.vertex_count) % 3).astype(np.int32)
    closure = compute_closure(TerminalGraph(canonical_form(graph).csr, terminals), run)
    names = np.array([f"v{vertex}" for vertex in terminals], dtype=object)
    distances = as_kind(closure.table(names), "pandas").to_dict("list")
    passes = (len(terminals), gs.Spanner(1.5)), (40, gs.Spanner(distortion=lambda d: d + 9))
    edges = [np.column_stack(closure.greedy(n, DistanceLimit(x))).tolist() for n, x in passes]
    levels = {vertex: 1 + vertex % 3 for vertex in range(0, graph.vertex_count, 13)}
    given = as_kind(table, "cudf" if backend == "cuda" else "pandas")
    result = gs.sketch(given, levels, gs.Spanner(1.5), refine="none", backend=backend)
    valid = result.verify().ok and result.backend == backend and type(result.edges) is type(given)
    return {"distances": distances, "greedy edges": edges, "validity": valid}


def _clusters() -> pd.DataFrame:
    """Return two cycles with short chords, and two long bridges between them."""
    size, rng = 3 * _CLUSTER // 2, np.random.default_rng(0)
    rows: list[Any] = [
        (first + vertex, first + (vertex + step) % size, rng.integers(20))
        for first in (0, size)
        for vertex in range(size)
        for step in (1, rng.integers(2, 9))
    ]
    rows += [(0, size, 5000), (size // 2, size + size // 2, 5000)]
    return pd.DataFrame(rows, columns=["source", "target", "weight"])
