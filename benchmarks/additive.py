"""The +2 spanner's size against its bound and against the closure solver, as graphs grow."""

import random
from collections.abc import Callable

import networkx as nx
import numpy as np

import gpusketch as gs
from benchmarks.harness import Table, checked
from gpusketch.problems.spanner.additive import size_bound


def dense_layers(size: int) -> np.ndarray:
    """Four layers, with 80% of the edges from each to the next: more than the bound allows."""
    layer = 4 * np.arange(size) // size
    drawn = np.random.default_rng(0).random((size, size)) < 0.8
    return np.argwhere(drawn & (layer[:, np.newaxis] + 1 == layer))


FAMILIES: dict[str, Callable[[int], np.ndarray]] = {
    "dense layers": dense_layers,
    "random": lambda n: np.array(nx.gnm_random_graph(n, round(n**1.5), seed=0).edges),
    "power law": lambda n: np.array(nx.barabasi_albert_graph(n, 10, seed=0).edges),
    "geometric": lambda n: np.array(nx.random_geometric_graph(n, (15 / n) ** 0.5, seed=0).edges),
}


def run(quick: bool) -> None:
    table = Table(
        "Edges of a +2 spanner over a tenth of the vertices, unrefined",
        "graph", "vertices", "edges", "bound", "additive", "closure",
    )  # fmt: skip
    for name, family in FAMILIES.items():
        for size in (40, 400) if quick else (300, 3_000):
            edges = family(size)
            terminals = random.Random(0).sample(range(size), size // 10)
            job = gs.Graph(*edges.T), terminals, gs.Spanner(additive=2)
            additive, closure = (
                len(checked(gs.sketch(*job, solver=solver, refine="none")).edges)
                for solver in ("additive", "closure")
            )
            bound = int(size_bound(size, len(terminals)))
            if additive > bound:
                raise SystemExit(f"{additive} edges are over the bound of {bound}")
            table.row(name, size, len(edges), bound, additive, closure)
