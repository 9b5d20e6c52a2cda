"""`metric_closure` from a loaded graph, elimination included, against SciPy and NetworKit."""

from collections.abc import Callable
from functools import partial

import networkx as nx
import numpy as np

import gpusketch as gs
from benchmarks.harness import Table, timed
from benchmarks.peers import networkit_closure, scipy_closure
from benchmarks.workloads import NAMED, Workload, at_random, from_networkx


def _shape(build: Callable[[], nx.Graph], terminals: int) -> Workload:
    return at_random(from_networkx(build(), 1000), terminals)


_PATH, _STAR = partial(nx.path_graph, 500_000), partial(nx.star_graph, 200_000)
_DENSE = partial(nx.complete_graph, 1200)
WORKLOADS = {name: load for name, load in NAMED.items() if "20,000" not in name} | {
    "Moscow, two terminals": lambda: at_random(NAMED["Moscow"]().graph, 2),
    "path": partial(_shape, _PATH, 100),
    "path, its two ends": lambda: Workload(from_networkx(_PATH(), 1000), {0: 1, 499_999: 1}),
    "star": partial(_shape, _STAR, 500),
    "star, two terminals": partial(_shape, _STAR, 2),
    "complete graph": partial(_shape, _DENSE, 200),
    "complete graph, ten terminals": partial(_shape, _DENSE, 10),
    "complete graph, two terminals": partial(_shape, _DENSE, 2),
}


def run(quick: bool) -> None:
    sample = 16 if quick else 128
    table = Table(
        f"Metric closure (peers on all cores, timed on up to {sample} sources and scaled)",
        "graph", "edges", "terminals", "gpusketch s", "SciPy s", "NetworKit s", "x faster peer",
    )  # fmt: skip
    for name, load in WORKLOADS.items():
        workload = load()
        ours, seconds = timed(partial(gs.metric_closure, *workload, backend="cpu"), 5)
        peers = [peer(workload, sample) for peer in (scipy_closure, networkit_closure)]
        for peer in peers:
            expected = np.concatenate([row[index + 1 :] for index, row in enumerate(peer.rows)])
            np.testing.assert_allclose(ours["distance"][: len(expected)], expected, rtol=1e-12)
        times = [peer.seconds for peer in peers]
        sizes = workload.graph.edge_count, len(workload.terminals)
        table.row(name, *sizes, seconds, *times, min(times) / seconds)
