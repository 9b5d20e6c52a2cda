"""What a NetworkX user gains: by the back end's keyword, and by queries inside a sketch."""

from functools import partial
from typing import Any

import networkx as nx
import numpy as np

import gpusketch as gs
from benchmarks.harness import Table, timed
from benchmarks.workloads import NAMED, Workload, as_table, from_files

SOCIAL = partial(from_files, "social/astro-ph.graph.gz", "social/astro-ph_terminals.csv")
GRAPHS = {"Amsterdam": NAMED["Amsterdam"], "astro-ph": SOCIAL}


def run(quick: bool) -> None:
    nx.config.warnings_to_ignore.add("cache")
    loaded = {name: as_networkx(load()) for name, load in GRAPHS.items()}
    columns = "NetworkX, µs", "`distance`, µs", "`distances`, µs", "NetworkX / `distances`"
    table = Table("A distance between two terminals", "Graph", *columns)
    for name, (workload, graph, weight) in loaded.items():
        table.row(name, *queries(workload, graph, weight, 10_000 if quick else 100_000))
    columns = "NetworkX, s", "gpusketch, s", "NetworkX's weight", "gpusketch's weight"
    table = Table('With backend="gpusketch"', "Graph", "Function", *columns)
    for name, (workload, graph, weight) in loaded.items():
        terminals = list(workload.terminals)
        tree = partial(nx.approximation.steiner_tree, graph, terminals, weight)
        for call in (tree, partial(nx.spanner, graph, 3, weight, seed=0)):
            call(backend="gpusketch")  # compiles
            found, seconds = zip(
                timed(call), timed(partial(call, backend="gpusketch")), strict=True
            )
            table.row(name, call.func.__name__, *seconds, *(x.size(weight) for x in found))


def as_networkx(workload: Workload) -> tuple[Workload, nx.Graph, Any]:
    """NetworkX's tree needs a connected graph."""
    weight = next(iter(workload.graph.edge_data), None)
    edges = as_table(workload.graph)
    edges = edges.sort_values(weight, ascending=False) if weight else edges  # the last row counts
    graph = nx.from_pandas_edgelist(edges, edge_attr=weight)
    return workload, graph.subgraph(max(nx.connected_components(graph), key=len)).copy(), weight


def queries(workload: Workload, graph: nx.Graph, weight: Any, count: int) -> list[float]:
    """The batch's time includes preparing the level. NetworkX searches the whole graph."""
    sources, targets = (
        np.random.default_rng(0).choice(list(workload.terminals), (2, count)).tolist()
    )
    result = gs.sketch(*workload, gs.Spanner(1.5))
    result.distances(sources, targets, level=2), result.distance(sources[0], targets[0], level=2)
    found, batch = timed(partial(result.distances, sources, targets))
    sample = sources[: 50 if weight else 2000], targets
    ours, single = timed(lambda: list(map(result.distance, *sample)))
    search = partial(nx.shortest_path_length, graph, weight=weight)
    true, theirs = timed(lambda: np.array(list(map(search, *sample))))
    if not (np.allclose(ours, found[: len(true)]) and (ours <= 1.5 * true + 1e-6).all()):
        raise SystemExit("the distances are wrong")
    each = np.array([theirs / len(true), single / len(true), batch / count]) * 1e6
    return [*each, each[0] / each[2]]
