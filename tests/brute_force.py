"""Validity and optima on tiny graphs, by NetworkX and enumeration alone."""

import math
from itertools import combinations

import networkx as nx

import gpusketch as gs

SPANNERS = [
    gs.Preserver(),
    gs.Spanner(1.5),
    gs.Spanner(4),
    gs.Spanner(additive=3),
    gs.Spanner(3, diameter=15),
    gs.Spanner(distortion=lambda d: d + d * d / 8),
]


def disjoint_paths(graph, u, v):
    """Count paths that share no other vertex; parallel edges are one path."""
    simple = nx.Graph(graph)
    direct = simple.has_edge(u, v)
    simple.remove_edges_from([(u, v)])
    return direct + nx.node_connectivity(simple, u, v)


def limit_of(spanner, distance):
    stretched = spanner.stretch * distance + spanner.additive
    limit = spanner.distortion(distance) if spanner.distortion else stretched
    return limit if spanner.diameter is None else min(limit, spanner.diameter)


def serves(graph, subgraph, terminals, constraint):
    """Return whether `subgraph`, which holds `terminals`, meets the constraint over them."""
    if not set(terminals) <= nx.node_connected_component(subgraph, terminals[0]):
        return False
    if isinstance(constraint, gs.SteinerTree):
        return nx.is_tree(subgraph)
    if isinstance(constraint, gs.KConnected):
        return all(
            min(subgraph.degree(u), subgraph.degree(v)) >= constraint.k
            and disjoint_paths(subgraph, u, v) >= constraint.k
            for u, v in combinations(terminals, 2)
        )
    return all(
        nx.dijkstra_path_length(subgraph, u, v)
        <= limit_of(constraint, nx.dijkstra_path_length(graph, u, v)) * (1 + 1e-10)
        for u, v in combinations(terminals, 2)
    )


def optimum(graph, terminals, constraint, price=lambda data, level: level * data["weight"]):
    """Return the least cost of a sketch, or infinity. The graph may have about ten edges.

    `terminals` maps vertices to levels, and `price` gives an edge's cost at a level.
    """
    edges = list(graph.edges(data=True))
    subsets = range(2 ** len(edges))
    chosen = [[edge for i, edge in enumerate(edges) if subset >> i & 1] for subset in subsets]
    levels = sorted(set(terminals.values()))
    # The least that the levels above add, if they keep within a subset of the edges.
    above = [0.0] * len(subsets)
    for below, level in reversed(list(zip([0, *levels], levels, strict=False))):
        members = [v for v in terminals if terminals[v] >= level]
        best = []
        for subset in subsets:
            least = min(
                (best[subset ^ 1 << i] for i in range(len(edges)) if subset >> i & 1),
                default=math.inf,
            )
            cost = above[subset] + sum(
                price(data, level) - (price(data, below) if below else 0)
                for _, _, data in chosen[subset]
            )
            if cost < least:
                subgraph = nx.MultiGraph(chosen[subset])
                subgraph.add_nodes_from(members)
                least = cost if serves(graph, subgraph, members, constraint) else least
            best.append(least)
        above = best
    return above[-1]
