"""Random jobs with direction, listed pairs, built edges or a stretch per level.

Validity and optima come from NetworkX and enumeration alone.
"""

import math
import random
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations, permutations

import networkx as nx

import gpusketch as gs
from tests.brute_force import disjoint_paths

# The constraint, then what is special about the job.
VARIANTS = [
    "spanner directed",
    "preserver directed",
    "additive directed",
    "spanner pairs",
    "preserver pairs",
    "additive pairs",
    "spanner directed pairs",
    "per-level",
    "per-level directed pairs",
    "per-level existing",
    "spanner existing",
    "spanner directed pairs existing",
    "tree pairs",
    "tree directed",
    "tree existing",
    "tree pairs existing",
    "tree directed existing",
    "two-connected existing",
]


@dataclass
class Variant:
    graph: nx.Graph
    terminals: object
    constraint: object
    commodities: list  # source, target, level
    built: dict = field(default_factory=dict)  # each existing edge's level

    @property
    def arguments(self):
        return self.graph, self.terminals, self.constraint

    @property
    def options(self):
        return {"directed": self.graph.is_directed(), "existing": "built" if self.built else None}

    def solved(self, solve=gs.sketch, **options):
        return solve(*self.arguments, **self.options, **options)

    def limit(self, distance, level):
        stretch = self.constraint.stretch
        if not isinstance(stretch, int | float):
            stretch = stretch[max(key for key in stretch if key <= level)]
        return stretch * distance + self.constraint.additive

    def serves(self, edges, level):
        """Whether these edges meet the commodities of `level` and above."""
        kept = self.graph.__class__((u, v, self.graph[u][v]) for u, v in edges)
        kept.add_nodes_from(self.graph)
        wanted = [(u, v) for u, v, own in self.commodities if own >= level]
        within = cache(lambda u: nx.single_source_dijkstra_path_length(kept, u))
        if not all(v in within(u) for u, v in wanted):
            return False
        if isinstance(self.constraint, gs.SteinerTree):
            return True
        if isinstance(self.constraint, gs.KConnected):
            return all(disjoint_paths(kept, u, v) >= 2 for u, v in wanted)
        exact = cache(lambda u: nx.single_source_dijkstra_path_length(self.graph, u))
        return all(within(u)[v] <= self.limit(exact(u)[v], level) + 1e-9 for u, v in wanted)

    def check(self, result):
        """Hold a result to the commodities, the built edges and its own cost."""
        ends = self._key
        rows = result.edges[["source", "target", "level"]].itertuples(index=False)
        level = {ends(u, v): own for u, v, own in rows}
        assert len(level) == len(result.edges)
        for own in range(1, max(row[2] for row in self.commodities) + 1):
            assert self.serves([edge for edge in level if level[edge] >= own], own), own
        assert all(level[edge] >= own for edge, own in self.built.items())
        added = (self._price(edge, own) for edge, own in level.items())
        assert result.cost == sum(added)
        if isinstance(self.constraint, gs.SteinerTree) and not self.graph.is_directed():
            assert _cycles(level) == _cycles(self.built)
        elif isinstance(self.constraint, gs.SteinerTree) and not self.built:
            assert nx.is_arborescence(nx.DiGraph(list(level)))
        assert result.verify()

    def optimum(self):
        """The least cost, for a graph of about ten edges. A tree's built edges are at the top."""
        edges = [self._key(*edge) for edge in self.graph.edges]
        subsets = range(2 ** len(edges))
        chosen = [[edge for i, edge in enumerate(edges) if subset >> i & 1] for subset in subsets]
        above = [0.0] * len(subsets)
        for level in range(max(row[2] for row in self.commodities), 0, -1):
            needed, best = {edge for edge, own in self.built.items() if own >= level}, []
            for subset in subsets:
                smaller = (best[subset ^ 1 << i] for i in range(len(edges)) if subset >> i & 1)
                least = min(smaller, default=math.inf)
                price = (self._price(x, level) - self._price(x, level - 1) for x in chosen[subset])
                cost = above[subset] + sum(price)
                if cost < least and needed <= set(chosen[subset]):
                    least = cost if self.serves(chosen[subset], level) else least
                best.append(least)
            above = best
        return above[-1]

    def _key(self, u, v):
        return (u, v) if self.graph.is_directed() else (min(u, v), max(u, v))

    def _price(self, edge, level):
        return max(level - self.built.get(edge, 0), 0) * self.graph.edges[edge]["weight"]


def _cycles(edges):
    return len(nx.cycle_basis(nx.Graph(list(edges))))


def random_variant(name, seed, size=20, extra_edges=20, count=7, levels=3, weights=(1, 10)):
    """The graph is a cycle with chords, so that every variant is feasible on it."""
    rng, words = random.Random(seed), name.split()
    graph = nx.DiGraph() if "directed" in words else nx.Graph()
    nx.add_cycle(graph, rng.sample(range(size), size))
    for _ in range(extra_edges):
        u, v = rng.sample(range(size), 2) if rng.random() < 0.6 else rng.choice(list(graph.edges))
        graph.add_edge(v, u)
    for *_, data in graph.edges(data=True):
        data["weight"] = rng.randint(*weights)
    order = [levels, levels, *(rng.randint(1, levels) for _ in range(count - 2))]
    terminals = dict(zip(rng.sample(range(size), count), order, strict=True))
    root = next(iter(terminals)) if words[:2] == ["tree", "directed"] else None
    constraint = {
        "spanner": gs.Spanner(rng.choice([1.2, 1.5, 3])),
        "preserver": gs.Preserver(),
        "additive": gs.Spanner(additive=4),
        "per-level": gs.Spanner(dict(zip([1, levels], rng.sample([1.1, 1.5, 3], 2), strict=True))),
        "tree": gs.SteinerTree(root=root),
        "two-connected": gs.KConnected(2),
    }[words[0]]
    ends = permutations(terminals, 2) if graph.is_directed() else combinations(terminals, 2)
    commodities = [(u, v, min(terminals[u], terminals[v])) for u, v in ends if root in (None, u)]
    if "pairs" in words:
        commodities = [(*rng.sample(range(size), 2), level) for level in order]
        terminals = gs.Pairs(commodities)
    variant = Variant(graph, terminals, constraint, commodities)
    if "existing" in words:
        nx.set_edge_attributes(graph, 0, "built")
        for u, v in rng.sample(list(graph.edges), len(graph.edges) // 4):
            level = levels if words[0] == "tree" and size < 10 else rng.randint(1, levels)
            variant.built[variant._key(u, v)] = graph[u][v]["built"] = level
    return variant
