"""Memory, passes and bytes for a Steiner tree of a Parquet folder that stays on two Dask workers.

The larger graph needs about 15 GiB of temporary disk, and its workers spill.
"""

import pickle
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import gpusketch as gs
from benchmarks.harness import Table, checked, isolated, peak_mib
from benchmarks.workloads import in_halves
from gpusketch.io.remote import partitioned

EDGES_EACH, FILE_ROWS, WORKER_MEMORY = 10, 2_000_000, "2.5 GiB"
MOST_IN_MEMORY = 40_000_000  # edges


def write_power_law(folder: Path, edges: int) -> dict[int, int]:
    """Join each vertex to ten ends of earlier edges. Return 1,000 terminals on four levels."""
    rng, target, done = np.random.default_rng(0), np.zeros(edges, np.int32), EDGES_EACH
    while done < edges:
        stop = min(edges, done + EDGES_EACH * (1 + done // (20 * EDGES_EACH)))
        earlier = rng.integers(done, size=stop - done)
        at_source = rng.random(stop - done) < 0.5
        target[done:stop] = np.where(at_source, 1 + earlier // EDGES_EACH, target[earlier])
        done = stop
    folder.mkdir()
    for start in range(0, edges, FILE_ROWS):
        rows = np.arange(start, min(edges, start + FILE_ROWS))
        ends = {"source": 1 + rows // EDGES_EACH, "target": target[rows].astype(np.int64)}
        table = pd.DataFrame({**ends, "weight": rng.integers(1, 11, len(rows))})
        table.to_parquet(folder / f"{start // FILE_ROWS:04}.parquet")
    chosen = rng.choice(edges // EDGES_EACH, 1000, replace=False).tolist()
    return in_halves(chosen, 4)


def _in_memory(folder: Path, terminals: dict[int, int]) -> dict[str, float]:
    result = gs.sketch(folder, terminals, gs.SteinerTree(), backend="cpu")
    return {"In memory: peak MiB": peak_mib(), "In memory: cost": checked(result).cost}


def _on_cluster(folder: Path, terminals: dict[int, int]) -> dict[str, Any]:
    """The scheduler runs in the client's process, so the client's peak includes it."""
    from distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, memory_limit=WORKER_MEMORY, host="127.0.0.1",
        dashboard_address=None, local_directory=folder.parent, silence_logs=40,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )  # fmt: skip
    size, stages = Counter[str](), set()
    send, receive = partitioned.sent, partitioned.results

    def sent(client: Any, value: Any) -> Any:
        size["out"] += len(pickle.dumps(value, pickle.HIGHEST_PROTOCOL))
        return send(client, value)

    def results(*arguments: Any) -> Any:
        for result in receive(*arguments):
            size["in"] += len(pickle.dumps(result, pickle.HIGHEST_PROTOCOL))
            yield result

    def progress(stage: str, done: float, total: float) -> None:
        stages.add(stage)
        if stage == "pass 2" and done == total:
            size["held"] = sum(x for key, x in client.nbytes().items() if "block" in key)
            size["spilled"] = sum(client.run(_spilled).values())

    with cluster, Client(cluster) as client:
        with mock.patch.multiple(partitioned, sent=sent, results=results):
            graph = gs.read_graph(folder, client=client)
            result = gs.sketch(graph, terminals, gs.SteinerTree(), backend="cpu", progress=progress)
        report = gs.verify(graph, terminals, gs.SteinerTree(), result)
        workers = max(client.run(peak_mib).values())
    print(*result.notes, report, sep="\n")
    return {
        "Vertices": graph.vertex_count,
        "Distinct edges": graph.edge_count,
        "Cost": result.cost if report.ok else "not valid",
        "Client: peak MiB": peak_mib(),
        "Worker: peak MiB": workers,
        "Passes": 1 + sum(stage.startswith("pass ") for stage in stages),
        "MiB of blocks": size["held"] / 2**20,
        "MiB of them on disk": size["spilled"] / 2**20,
        "MiB from the client": size["out"] / 2**20,
        "MiB to the client": size["in"] / 2**20,
    }


def _spilled(dask_worker: Any) -> int:
    return dask_worker.data.spilled_total.memory


def measure(edges: int) -> None:
    with tempfile.TemporaryDirectory() as place:
        folder = Path(place, "edges")
        terminals = isolated(write_power_law, folder, edges)
        figures = isolated(_on_cluster, folder, terminals)
        table = Table(f"A power law of {edges:,} rows", "figure", "value")
        for name, value in figures.items():
            table.row(name, value)
        if edges <= MOST_IN_MEMORY:
            for name, value in isolated(_in_memory, folder, terminals).items():
                table.row(name, value)


def run(quick: bool) -> None:
    for edges in [1_000_000] if quick else [40_000_000, 200_000_000]:
        measure(edges)
