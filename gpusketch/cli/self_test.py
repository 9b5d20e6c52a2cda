"""The jobs by which `doctor` compares a back end with the reference. They reach every kernel."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import dijkstra

import gpusketch as gs
from gpusketch.backends import compute_closure, requested_backend
from gpusketch.backends.cpu.separation.oracles import AllPairs
from gpusketch.backends.cuda.closure import CudaClosure
from gpusketch.backends.cuda.edge_table import device_graph
from gpusketch.backends.cuda.layout import Layout
from gpusketch.backends.cuda.timings import Timings
from gpusketch.backends.protocol import CheckingClosure, Closure, PairList, Rounds
from gpusketch.io.adapters import as_kind
from gpusketch.io.graphs import as_graph
from gpusketch.io.remote.table import Measure, Passes, block_of
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.hierarchy.distances import upward_graph_for
from gpusketch.model.graph.canonical import canonical_form
from gpusketch.model.graph.csr import as_matrix
from gpusketch.model.job.distance_limit import DistanceLimit
from gpusketch.remote.narrowing import near_terminals
from gpusketch.remote.passes import Arcs
from gpusketch.runtime.run import Run

# Two clusters of this many terminals: joining them is a change that takes the GPU many blocks.
_CLUSTER = 135
# By a device's own timings, so small a job would pass its kernels by. These make them look free.
_FAVOURING_KERNELS = Timings(*[1e-12] * len(Timings._fields))._replace(
    cpu_per_byte=1.0, search_per_round=1.0, cpu_greedy_per_pair=1.0
)


def answers(backend: str) -> dict[str, Any]:
    """Run one job with whole weights, on which all back ends must agree to the bit."""
    run = Run(requested_backend(backend))
    graph = as_graph(table := _clusters())
    terminals = np.flatnonzero(np.arange(graph.vertex_count) % 3).astype(np.int32)
    job = TerminalGraph(canonical_form(graph).csr, terminals)
    if backend == "cuda":
        upward = upward_graph_for(*job.for_search[:2], len(terminals))
        closure: Closure = CudaClosure(job, run, Layout(upward), _FAVOURING_KERNELS)
    else:
        closure = compute_closure(job, run)
    names = np.array([f"v{vertex}" for vertex in terminals], dtype=object)
    distances = as_kind(closure.table(names), "pandas").to_dict("list")
    passes = (len(terminals), gs.Spanner(1.5)), (40, gs.Spanner(distortion=lambda d: d + 9))
    edges = [np.column_stack(closure.greedy(n, DistanceLimit(x))).tolist() for n, x in passes]
    levels = {vertex: 1 + vertex % 3 for vertex in range(0, graph.vertex_count, 13)}
    given = as_kind(table, "cudf" if backend == "cuda" else "pandas")
    results = [
        gs.sketch(given, levels, constraint, cost="cost", refine="none", backend=backend)
        for constraint in (gs.Spanner(1.5), gs.SteinerTree())
    ]
    valid = [(x.verify().ok, x.backend == backend, type(x.edges) is type(given)) for x in results]
    return {
        "distances": distances,
        "greedy edges": edges,
        "paths": _path_lengths(job, closure),
        "failing pairs": _failing_pairs(job, closure),
        "narrowed edges": _narrowed(given, job, run),
        "tree": results[1].cost,
        "validity": valid,
    }


def _narrowed(table: Any, job: TerminalGraph, run: Run) -> list[int]:
    """Return the edges that passes keep for a tree: over the GPU's table, or else with NumPy."""

    def kept(passes: Passes, xp: Any) -> np.ndarray:
        return near_terminals(Arcs(passes, xp, job.graph.vertex_count, run), 0, job.terminals[::9])

    if (graph := device_graph(table, run, min_rows=0)) is None:
        block = block_of(job.graph.arc_tail, job.graph.arc_head, [job.graph.arc_length])
        return kept(lambda work, *arguments: [work(block, *arguments)], np).tolist()
    with graph.table.blocks(graph, [Measure("weight")], run) as passes:
        keys = kept(passes, graph.table.xp)
    rows = graph.excerpt(graph.table.rows_between(graph, keys, (), run))
    return rows.joined_pairs().tolist()


def _path_lengths(job: TerminalGraph, closure: Closure) -> list[float]:
    """Join the clusters' terminals in pairs, and measure each pair along the chosen edges."""
    first = np.arange(len(job.terminals) // 2, dtype=np.int32)
    second = first + len(first)
    edges = closure.paths(PairList(first, second, closure.distances()[first, second]))
    kept = TerminalGraph.within(job.graph, edges, job.terminals)
    rows = dijkstra(as_matrix(kept.graph), indices=kept.terminals[first])
    return rows[first, kept.terminals[second]].tolist()


def _failing_pairs(job: TerminalGraph, closure: Closure) -> list[Any]:
    """Return the first batch that most of the graph fails, and the one of a stalled search."""
    limit, count, batches = DistanceLimit(gs.Spanner(1.2)), 40, []
    if isinstance(closure, CheckingClosure):
        oracle = closure.oracle(count, limit)
    else:
        oracle = AllPairs(closure.distances(), count, limit, directed=False)
    edges = np.flatnonzero(np.arange(job.graph.edge_count) % 5)
    for setbacks in (0, Rounds.max_setbacks):
        rounds = Rounds(
            oracle, lambda: TerminalGraph.within(job.graph, edges, job.terminals[:count])
        )
        rounds.setbacks = setbacks
        batches.append(np.column_stack(next(iter(rounds), PairList.none())).tolist())
    return batches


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
    table = pd.DataFrame(rows, columns=["source", "target", "weight"])
    return table.assign(cost=table["weight"] + 1)
