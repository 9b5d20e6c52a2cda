"""Time `read_graph` against the parser that a user would otherwise reach for, and picking."""

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv
from scipy.sparse.csgraph import dijkstra

import gpusketch as gs
from benchmarks.harness import Table, data_file, isolated, peak_mib, timed
from benchmarks.workloads import power_law
from gpusketch.model.graph.canonical import canonical_form
from gpusketch.model.graph.csr import as_matrix


def run(quick: bool) -> None:
    table = Table(
        "Loading", "file", "rows", "read_graph, s", "peer", "peer, s", "ratio", "peak, MiB"
    )
    moscow = data_file("roads/moscow.gr.gz")
    arcs = partial(pd.read_csv, sep=" ", skiprows=2, header=None, usecols=[1, 2, 3])
    _compare(table, "Moscow, DIMACS, gzip", moscow, arcs, 3)
    tabs = partial(pd.read_csv, sep="\t")
    _compare(table, "Amsterdam, TSV", data_file("roads/amsterdam.tsv"), tabs, 3)
    _compare(table, "Andorra, GraphML", data_file("roads/andorra.graphml"), nx.read_graphml, 3)
    with tempfile.TemporaryDirectory() as folder:
        for labels in ("integer", "text"):
            path = Path(folder, "edges.csv")
            _write_random_edges(path, 200_000 if quick else 10_000_000, labels)
            _compare(table, f"random, CSV, {labels} labels", path, pd.read_csv, 1)

    table = Table('Picking by="spread"', "graph", "terminals", "s", "one SciPy search, s", "ratio")
    _pick(table, "Moscow", gs.read_graph(moscow))
    size = 20_000 if quick else 500_000
    _pick(table, f"power law, {size:,} vertices", power_law(size, 5))


def _compare(
    table: Table, name: str, path: Path, peer: Callable[[Path], Any], repeats: int
) -> None:
    """The peer only parses; `read_graph` also numbers the vertices."""
    found, seconds, peak = isolated(_load, path, repeats)
    parsed, peer_seconds = timed(partial(peer, path), repeats)
    library = "pandas" if isinstance(parsed, pd.DataFrame) else "NetworkX"
    if library == "pandas":
        lengths = parsed.iloc[:, 2].tolist()
    else:
        lengths = [float(length) for *_, length in parsed.edges(data="length")]
    if not np.allclose(found, (len(lengths), sum(lengths)), rtol=1e-9):
        sys.exit(f"{name}: read_graph and {library} disagree on the rows or their total weight")
    table.row(name, len(lengths), seconds, library, peer_seconds, seconds / peer_seconds, peak)


def _load(path: Path, repeats: int) -> tuple[tuple[int, float], float, float]:
    graph, seconds = timed(partial(gs.read_graph, path), repeats)
    peak = peak_mib()
    lengths = graph.edge_data["length" if "length" in graph.edge_data else "weight"]
    return (len(graph.source), lengths.astype(float).sum()), seconds, peak


def _write_random_edges(path: Path, count: int, labels: str) -> None:
    rng = np.random.default_rng(0)
    ends = [pa.array(rng.integers(count // 10, size=count)) for _ in range(2)]
    if labels == "text":
        ends = [pc.binary_join_element_wise("n", ids.cast(pa.string()), "") for ids in ends]
    edges = pa.table([*ends, rng.integers(1, 10**5, count) / 100], ["source", "target", "length"])
    csv.write_csv(edges, path, csv.WriteOptions(quoting_style="none"))


def _pick(table: Table, name: str, graph: gs.Graph) -> None:
    matrix = as_matrix(canonical_form(graph).csr)
    gs.pick_terminals(graph, 2)
    picked, seconds = timed(partial(gs.pick_terminals, graph, [2000, 200]))
    *earlier, last = graph.find(list(picked))
    _, search_seconds = timed(partial(dijkstra, matrix, indices=earlier[0]))
    nearest = dijkstra(matrix, indices=earlier, min_only=True)
    if nearest[last] < nearest[np.isfinite(nearest)].max():
        sys.exit(f"{name}: the last terminal is not the farthest from the others")
    table.row(name, len(picked), seconds, search_seconds, seconds / search_seconds)
