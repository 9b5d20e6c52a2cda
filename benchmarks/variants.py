"""Direction, listed pairs, built edges and a stretch per level: how light, how fast, how large."""

from collections.abc import Iterator
from functools import partial
from itertools import permutations
from typing import Any

import numpy as np

import gpusketch as gs
from benchmarks.harness import Table, checked, data_file, isolated, peak_mib, timed
from benchmarks.top_down import joint_construction, union_of_shortest_paths
from benchmarks.workloads import at_random
from tests.variants import VARIANTS, random_variant

STRETCH = 1.5


def trips(graph: gs.Graph, count: int) -> list[tuple[Any, Any, int]]:
    """Draw pairs from the largest component, on three levels; each has half of the one below."""
    rng = np.random.default_rng(0)
    places = np.array(list(at_random(graph, min(2 * count, graph.vertex_count // 2)).terminals))
    source, target = rng.choice(places, (2, count)).tolist()
    level = 1 + (np.arange(count) < count // 2).astype(int) + (np.arange(count) < count // 4)
    return list(zip(source, target, level.tolist(), strict=True))


def _roads(quick: bool) -> Iterator[tuple[str, gs.Graph, Any, list[tuple[Any, Any, int]], bool]]:
    for name, size in (("seattle_directed.gr.gz", 120), ("andorra.graphml", 60)):
        graph, size = gs.read_graph(data_file(f"roads/{name}")), size // (1 + 3 * quick)
        sizes = [size, size // 2, size // 4]
        levels = gs.pick_terminals(graph, sizes, "random", directed=True)
        pairs = [(u, v, min(levels[u], levels[v])) for u, v in permutations(levels, 2)]
        yield f"{name.split('.')[0]}, {size} terminals", graph, levels, pairs, True
    graph = gs.read_graph(data_file("roads/amsterdam.tsv"))
    for count in (40,) if quick else (200, 2000):
        pairs = trips(graph, count)
        yield f"Amsterdam, {count:,} trips", graph, gs.Pairs(pairs), pairs, False


def _many_trips(count: int) -> tuple[float, float, float, float, float]:
    graph = gs.read_graph(data_file("roads/moscow.gr.gz"))
    job = partial(gs.sketch, graph, gs.Pairs(trips(graph, count)), gs.Spanner(STRETCH))
    result, seconds = timed(job)
    peak = peak_mib()
    return seconds, peak, result.cost, job(refine="none").cost, timed(partial(checked, result))[1]


def run(quick: bool) -> None:
    for section in (_against_optima, _on_roads, _direction, _trips_on_moscow):
        section(quick)


def _against_optima(quick: bool) -> None:
    table = Table("Cost over the proven optimum", "variant", "instances", "mean", "worst")
    for name in VARIANTS:
        ratios = []
        for seed in range(100, 103 if quick else 110):
            variant = random_variant(name, seed, 20, 20, 6)
            default, best = checked(variant.solved()), checked(variant.solved(gs.optimal_sketch))
            ratios += [default.cost / best.cost] if best.cost else [1.0 + default.cost]
        table.row(name, len(ratios), f"{np.mean(ratios):.4f}", f"{max(ratios):.3f}")


def _on_roads(quick: bool) -> None:
    peers = "shortest paths", 'refine="none"', "joint construction"
    table = Table("Real roads", "job", "cost", *(f"x {peer}" for peer in peers), "gap")
    for name, graph, terminals, pairs, directed in _roads(quick):
        job = partial(gs.sketch, graph, terminals, gs.Spanner(STRETCH), directed=directed)
        result = checked(job())
        others = [
            union_of_shortest_paths(result, pairs),
            checked(job(refine="none")).cost,
            joint_construction(result, pairs, STRETCH),
        ]
        table.row(name, result.cost, *(result.cost / cost for cost in others), f"{result.gap:.1%}")


def _direction(quick: bool) -> None:
    table = Table("The price of direction", "job", "directed s", "undirected s", "ratio")
    for name, size in (("seattle_directed.gr.gz", 1000), ("andorra.graphml", 400)):
        graph, size = gs.read_graph(data_file(f"roads/{name}")), size // (1 + 9 * quick)
        levels = gs.pick_terminals(graph, [size >> i for i in range(4)], "random", directed=True)
        job = partial(gs.sketch, graph, levels, gs.Spanner(STRETCH))
        (result, directed), (_, plain) = (timed(partial(job, directed=x), 3) for x in (True, False))
        checked(result)
        table.row(f"{name.split('.')[0]}, {size:,} terminals", directed, plain, directed / plain)


def _trips_on_moscow(quick: bool) -> None:
    table = Table("Trips on Moscow", "trips", "seconds", "MiB", "cost", "unrefined", "verify s")
    for count in (1000,) if quick else (100_000,):
        table.row(count, *isolated(_many_trips, count))
