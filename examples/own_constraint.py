"""Plug in a constraint and a solver of your own. Run it: python examples/own_constraint.py"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import combinations, pairwise

import networkx as nx

import gpusketch as gs

Edge = tuple[Hashable, Hashable]


@dataclass(frozen=True)
class ShortHops:
    """Connect the terminals by links that are each within a radio's `reach`."""

    reach: float
    factor = 2.0  # growing a tree to the nearest terminal costs at most twice the best tree

    def solve(self, graph: nx.Graph, terminals: list[Hashable]) -> list[Edge]:
        usable = self._usable(graph)
        reached, edges = [terminals[0]], list[Edge]()
        while waiting := [vertex for vertex in terminals if vertex not in reached]:
            cost, path = nx.multi_source_dijkstra(usable, reached, weight="cost")
            nearest = min(waiting, key=lambda vertex: cost.get(vertex, float("inf")))
            if nearest not in cost:
                raise gs.InfeasibleError(f"no short hops join {terminals[0]!r} and {nearest!r}")
            reached += path[nearest][1:]
            edges += pairwise(path[nearest])
        return edges

    def check(
        self, graph: nx.Graph, subgraph: nx.Graph, terminals: list[Hashable]
    ) -> Iterator[str]:
        reached = nx.node_connected_component(self._usable(subgraph), terminals[0])
        for vertex in terminals:
            if vertex not in reached:
                yield f"no short hops join {terminals[0]!r} and {vertex!r}"

    def merge(
        self, graph: nx.Graph, upper: list[Edge], lower: list[Edge], terminals: list[Hashable]
    ) -> list[Edge]:
        """Leave out the new edges that close a cycle. Without this method, all would stay."""
        joined, edges = nx.utils.UnionFind(), list(upper)
        for u, v in upper:
            joined.union(u, v)
        for u, v in sorted(lower, key=lambda edge: graph.edges[edge]["cost"]):
            if joined[u] != joined[v]:
                joined.union(u, v)
                edges.append((u, v))
        return edges

    def _usable(self, graph: nx.Graph) -> nx.Graph:
        return nx.subgraph_view(graph, filter_edge=lambda u, v: graph[u][v]["weight"] <= self.reach)


def shortest_paths(
    graph: nx.Graph, terminals: list[Hashable], constraint: gs.Spanner
) -> Iterator[Edge]:
    """A solver for any `Spanner`: one shortest path for every pair."""
    for source, target in combinations(terminals, 2):
        yield from pairwise(nx.dijkstra_path(graph, source, target))


def main() -> None:
    masts = nx.random_geometric_graph(120, 0.3, seed=1)
    for u, v, link in masts.edges(data=True):
        (x, y), (other_x, other_y) = masts.nodes[u]["pos"], masts.nodes[v]["pos"]
        link["weight"] = abs(complex(x - other_x, y - other_y))
    terminals = gs.nested(range(60), range(12), range(3))

    radio = gs.sketch(masts, terminals, ShortHops(reach=0.2))
    print(radio.summary())
    print(f"valid: {radio.verify().ok}, within {radio.guarantee} times the optimum")

    direct = gs.sketch(masts, terminals, gs.Spanner(1.2), solver=shortest_paths, refine="none")
    default = gs.sketch(masts, terminals, gs.Spanner(1.2))
    print(f"a path for every pair costs {direct.cost:.1f}, the default sketch {default.cost:.1f}")


if __name__ == "__main__":
    main()
