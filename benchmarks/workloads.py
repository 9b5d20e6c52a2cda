"""The graphs and terminals that the benchmarks share."""

from collections.abc import Callable, Iterator
from functools import partial
from json import loads
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

import gpusketch as gs
from benchmarks.harness import data_file
from gpusketch.generators import road_network
from gpusketch.model.graph.canonical import canonical_form


class Workload(NamedTuple):
    graph: gs.Graph
    terminals: dict[Any, int]


def at_random(graph: gs.Graph, count: int, levels: int = 1) -> Workload:
    """Draw terminals from the largest component; each level has half of the one below."""
    component = canonical_form(graph).component
    members = np.flatnonzero(component == np.bincount(component).argmax())
    drawn = graph.labels[np.random.default_rng(0).choice(members, count, replace=False)].tolist()
    return Workload(graph, in_halves(drawn, levels))


def in_halves(terminals: list[Any], levels: int) -> dict[Any, int]:
    """Give each level the first half of the terminals of the one below."""
    return gs.nested(*(terminals[: len(terminals) >> level] for level in range(levels)))


def from_files(graph_file: str, terminals_file: str | None = None) -> Workload:
    graph = gs.read_graph(data_file(graph_file))
    terminals = gs.read_terminals(data_file(terminals_file)) if terminals_file else graph.terminals
    return Workload(graph, dict(terminals or {}))


def from_networkx(graph: nx.Graph, most_weight: int) -> gs.Graph:
    source, target = np.array(nx.convert_node_labels_to_integers(graph).edges).T
    weight = np.random.default_rng(0).integers(1, most_weight + 1, len(source))
    return gs.Graph(source, target, edge_data={"weight": weight})


def as_table(graph: gs.Graph) -> pd.DataFrame:
    ends = {"source": graph.labels[graph.source], "target": graph.labels[graph.target]}
    return pd.DataFrame({**ends, **graph.edge_data})


def power_law(vertices: int, edges_each: int) -> gs.Graph:
    """Grow a graph by preferential attachment, a batch at a time, with weights from 1 to 10."""
    rng = np.random.default_rng(0)
    source = np.repeat(np.arange(1, vertices), edges_each)
    target, done = np.zeros_like(source), edges_each
    while done < len(source):
        stop = min(len(source), done + edges_each * (1 + done // (20 * edges_each)))
        earlier = rng.integers(done, size=stop - done)
        target[done:stop] = np.where(
            rng.random(stop - done) < 0.5, source[earlier], target[earlier]
        )
        done = stop
    return gs.Graph(source, target, edge_data={"weight": rng.integers(1, 11, len(source))})


def kronecker(scale: int) -> gs.Graph:
    """Draw Graph500's graph of ``2**scale`` vertices: 16 edges each, with weights in [0, 1)."""
    rng, count = np.random.default_rng(0), 16 << scale
    source, target = np.zeros((2, count), np.int64)
    for bit in range(scale):  # the quadrants have the chances 0.57, 0.19, 0.19 and 0.05
        is_lower = rng.random(count) > 0.76
        source |= is_lower.astype(np.int64) << bit
        target |= (rng.random(count) > np.where(is_lower, 19 / 24, 57 / 76)).astype(np.int64) << bit
    label = rng.permutation(1 << scale)
    return gs.Graph(label[source], label[target], edge_data={"weight": rng.random(count)})


def roads(vertices: int, terminals: int) -> Workload:
    return at_random(road_network(vertices), terminals, levels=4)


def pace(name: str) -> Workload:
    return from_files(f"pace/{name}.gr.gz")


def small_optima() -> Iterator[tuple[Workload, gs.Spanner, float]]:
    for line in data_file("small/optima.jsonl").read_text().splitlines():
        instance = loads(line)
        source, target, weight = np.array(instance["edges"]).T
        graph = gs.Graph(source, target, edge_data={"weight": weight})
        workload = Workload(graph, dict(instance["terminals"]))
        yield workload, gs.Spanner(instance["stretch"]), instance["optimum"]


NAMED: dict[str, Callable[[], Workload]] = {
    "Moscow": partial(from_files, "roads/moscow.gr.gz", "roads/moscow_terminals.csv"),
    "Moscow, 20,000": partial(from_files, "roads/moscow.gr.gz", "roads/moscow_terminals_20k.csv"),
    "Amsterdam": partial(from_files, "roads/amsterdam.tsv", "roads/amsterdam_terminals.csv"),
    "track3_137": partial(pace, "track3_137"),
    "track3_079": partial(pace, "track3_079"),
    "Barabási-Albert": lambda: at_random(
        from_networkx(nx.barabasi_albert_graph(50_000, 5, seed=0), 10), 512
    ),
    "wiki-Vote": lambda: at_random(gs.read_graph(data_file("formats/wiki-Vote.txt")), 1000),
}
