"""k-connected sketches: cost against proven optima, and time against NetworkX's mere check."""

import random
import time
from collections.abc import Hashable
from itertools import combinations
from statistics import mean

import networkx as nx
import pandas as pd
from networkx.algorithms import connectivity, flow

import gpusketch as gs
from benchmarks.experiments import erdos_renyi, nested_sample
from benchmarks.harness import Table, checked, data_file, timed
from gpusketch.pipeline import EFFORTS

ILP_SECONDS = 20
NETWORKX_SECONDS = 2


def run(quick: bool) -> None:
    quality(quick)
    speed(quick)


def quality(quick: bool) -> None:
    columns = [f"{effort}: {what}" for effort in EFFORTS for what in ("mean", "worst")]
    table = Table("Cost over the optimum", "k", "instances", "not proven", *columns)
    for k in (2, 3):
        ratios: dict[str, list[float]] = {effort: [] for effort in EFFORTS}
        sizes = [(size, levels) for size in (12, 16, 20, 25, 30) for levels in (1, 2, 3, 4)]
        instances = sizes[:4] if quick else sizes * 2
        unproven = 0
        for seed, (size, levels) in enumerate(instances):
            rng = random.Random(seed)
            graph = erdos_renyi(size, rng, connectivity=k)
            job = graph, nested_sample(graph, levels, rng), gs.KConnected(k)
            best = checked(gs.optimal_sketch(*job, time_limit=ILP_SECONDS))
            unproven += not best.optimal
            for effort in EFFORTS:  # the lower bound is the optimum, where that is proven
                ratios[effort].append(
                    checked(gs.sketch(*job, refine=effort)).cost / best.lower_bound
                )
        cells = [f"{summary(ratios[effort]):.3f}" for effort in EFFORTS for summary in (mean, max)]
        table.row(k, len(instances), unproven, *cells)


def speed(quick: bool) -> None:
    table = Table(
        "Seconds for 200 terminals on three levels",
        "graph", "k", "flows only", "default", "cost saved", "NetworkX on the sketch",
        "NetworkX on the graph", "pairs timed",
    )  # fmt: skip
    gs.sketch(nx.cycle_graph(4), None, gs.KConnected(2))
    graphs = {"geometric": geometric(1_000 if quick else 10_000)}
    if not quick:
        graphs["OpenFlights"] = open_flights()
    for name, graph in graphs.items():
        # Vertices on the fringe have too few disjoint paths to be terminals.
        core = sorted(nx.k_core(graph, 6))
        drawn = random.Random(0).sample(core, 200)
        terminals = gs.nested(drawn, drawn[:100], drawn[:50])
        for k in (2,) if quick else (2, 3):
            table.row(f"{name}, {len(graph):,} vertices", k, *race(graph, terminals, k))


def race(graph: nx.Graph, terminals: dict[Hashable, int], k: int) -> list[object]:
    paper, paper_seconds = timed(
        lambda: gs.sketch(graph, terminals, gs.KConnected(k), refine="none")
    )
    result, seconds = timed(lambda: gs.sketch(graph, terminals, gs.KConnected(k)))
    saved = 1 - checked(result).cost / checked(paper).cost
    on_sketch, sketch_pairs = networkx_check(result.level(1), list(terminals), k)
    on_graph, graph_pairs = networkx_check(graph, list(terminals), k)
    pairs = f"{sketch_pairs:,} and {graph_pairs:,}"
    return [paper_seconds, seconds, f"{saved:.0%}", on_sketch, on_graph, pairs]


def networkx_check(graph: nx.Graph, terminals: list[Hashable], k: int) -> tuple[float, int]:
    """Return NetworkX's seconds for all pairs, scaled up from a random sample, and its size."""
    pairs = list(combinations(terminals, 2))
    random.Random(0).shuffle(pairs)
    auxiliary = connectivity.build_auxiliary_node_connectivity(graph)
    reused = {
        "auxiliary": auxiliary,
        "residual": flow.build_residual_network(auxiliary, "capacity"),
    }
    start, done = time.perf_counter(), 0
    while done < len(pairs) and time.perf_counter() < start + NETWORKX_SECONDS:
        if connectivity.local_node_connectivity(graph, *pairs[done], cutoff=k, **reused) < k:
            raise SystemExit(f"NetworkX finds fewer than {k} paths for {pairs[done]}")
        done += 1
    return (time.perf_counter() - start) * len(pairs) / done, done


def geometric(size: int) -> nx.Graph:
    """Points in a square, each joined to the 12 or so nearest, at their distance."""
    graph = nx.random_geometric_graph(size, (4 / size) ** 0.5, seed=0)
    place = {vertex: complex(*point) for vertex, point in graph.nodes(data="pos")}
    return nx.Graph((u, v, {"weight": abs(place[u] - place[v])}) for u, v in graph.edges)


def open_flights() -> nx.Graph:
    routes = pd.read_csv(data_file("formats/routes.dat"), header=None, keep_default_na=False)
    return nx.Graph((u, v) for u, v in zip(routes[2], routes[4], strict=True) if u != v)
