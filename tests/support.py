"""Graphs and independent checks that the tests share."""

import os
import random
from itertools import combinations
from pathlib import Path

import networkx as nx
import pytest

DATA = Path(os.environ.get("GPUSKETCH_DATA", Path(__file__).resolve().parents[2] / "shared/data"))


def data_file(name):
    """Return a real data set's path, or skip the test."""
    if not (DATA / name).exists():
        pytest.skip(f"needs the third-party data set {name}; set GPUSKETCH_DATA to its folder")
    return DATA / name


def graph_of(text, kind=nx.Graph):
    """Build a graph from edges written `u-v:weight`."""
    graph = kind()
    for edge in text.split():
        ends, weight = edge.split(":")
        graph.add_edge(*ends.split("-"), weight=float(weight))
    return graph


def square():
    return graph_of("a-b:1 b-c:1 c-d:1 a-d:9")


def random_instance(seed, size=20, extra_edges=20, terminal_count=8, levels=3, weights=(1, 10)):
    """Return a connected graph with whole weights, and a mapping of terminals."""
    rng = random.Random(seed)
    graph = nx.Graph((vertex, rng.randrange(vertex)) for vertex in range(1, size))
    graph.add_edges_from(rng.sample(range(size), 2) for _ in range(extra_edges))
    for _, _, data in graph.edges(data=True):
        data["weight"] = rng.randint(*weights)
    return graph, {v: rng.randint(1, levels) for v in rng.sample(range(size), terminal_count)}


def assert_spanner(graph, terminals, limit, result):
    """Hold each level's distances to `limit(d)`, by NetworkX alone."""
    exact = {v: nx.single_source_dijkstra_path_length(graph, v) for v in terminals}
    for level in set(terminals.values()):
        members = [v for v in terminals if terminals[v] >= level]
        subgraph = result.level(level)
        within = {v: nx.single_source_dijkstra_path_length(subgraph, v) for v in members}
        for u, v in combinations(members, 2):
            assert within[u][v] <= limit(exact[u][v]) * (1 + 1e-9), (level, u, v)


def edge_levels(result):
    """Return each kept edge's level, by its ends."""
    table = result.edges
    return dict(
        zip(zip(table["source"], table["target"], strict=True), table["level"], strict=True)
    )
