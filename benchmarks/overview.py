"""The main table: time, peak memory and cost of each workload by each method, and a plot of growth.

Every row runs in a process of its own, from a loaded graph, with kernels compiled. Memory is that
process's peak before the answer is verified, the loaded graph and the libraries included.
"""

import os
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import gpusketch as gs
from benchmarks import peers
from benchmarks.harness import ROOT, Table, checked, isolated, peak_mib, timed
from benchmarks.workloads import NAMED, Workload, at_random, power_law, roads
from gpusketch.model.canonical import canonical_form

PICTURE = ROOT / "docs" / "images" / "growth.png"
ROAD_SIZES = (400_000, 1_000_000, 2_000_000, 4_000_000)


class Measured(NamedTuple):
    seconds: float
    mib: float
    cost: float | None = None
    verifying: float | None = None
    stages: dict[str, float] | None = None


Load = Callable[[], Workload]
Method = Callable[[Load], Measured]


def _ours(load: Load, constraint: Any, threads: int | None = None, **options: Any) -> Measured:
    if threads:
        os.environ["NUMBA_NUM_THREADS"] = str(threads)
    options.setdefault("backend", "cpu")
    workload = load()
    canonical_form(workload.graph)
    job = partial(gs.sketch, *workload, constraint, **options)
    result, seconds = timed(job)
    mib = peak_mib()
    # The first run loads kernels, or compiles them; only the slowest jobs do not notice.
    if seconds < 60:
        del result
        result, seconds = timed(job, 3 if seconds < 5 else 1)
    return Measured(seconds, mib, result.cost, timed(partial(checked, result))[1], result.timings)


def _peer_closure(
    load: Load, peer: Callable[[Workload, int], peers.PeerRun], sample: int
) -> Measured:
    return Measured(peer(load(), sample).seconds, peak_mib())


def _peer_sketch(load: Load, peer: Callable[[Workload], tuple[float, float]]) -> Measured:
    cost, seconds = peer(load())
    return Measured(seconds, peak_mib(), cost)


def _every_vertex() -> Workload:
    graph = NAMED["Moscow"]().graph
    return Workload(graph, dict.fromkeys(graph.labels.tolist(), 1))


def _power_law() -> Workload:
    return at_random(power_law(2_000_000, 5), 1000, levels=4)


def _plan(quick: bool) -> dict[str, tuple[Load, dict[str, Method]]]:
    spanner = partial(_ours, constraint=gs.Spanner(1.5))
    tree = partial(_ours, constraint=gs.SteinerTree())
    whole = partial(_ours, constraint=gs.Spanner(2), disconnected="separate")

    def closure(peer: Any, sample: int) -> Method:
        return partial(_peer_closure, peer=peer, sample=sample)

    def both(ours: Any) -> dict[str, Method]:
        return {"none": partial(ours, refine="none"), "default": ours}

    fast_peers = {
        "SciPy, closure only*": closure(peers.scipy_closure, 64),
        "NetworKit, closure only*": closure(peers.networkit_closure, 64),
    }
    reference_closure = {"reference, closure only*": closure(peers.networkx_closure, 8)}
    few_sources = {"SciPy, closure only*": closure(peers.scipy_closure, 4)}
    plan: dict[str, tuple[Load, dict[str, Method]]] = {
        "Amsterdam, 1,000 terminals": (
            NAMED["Amsterdam"],
            fast_peers
            | {"reference": partial(spanner, refine="none", backend="networkx")}
            | both(spanner),
        ),
        "Moscow, 2,000 terminals": (
            NAMED["Moscow"],
            fast_peers
            | reference_closure
            | both(spanner)
            | {
                f"{name}, one thread": partial(job, threads=1)
                for name, job in both(spanner).items()
            },
        ),
        "Moscow, 20,000 terminals": (
            NAMED["Moscow, 20,000"],
            fast_peers | reference_closure | both(spanner),
        ),
        "Moscow, every vertex, stretch 2": (
            _every_vertex,
            {
                "networkx.spanner, stretch 3": partial(
                    _peer_sketch, peer=partial(peers.networkx_spanner, stretch=3)
                )
            }
            | both(whole),
        ),
        "track3_137, Steiner tree": (
            NAMED["track3_137"],
            {
                "NetworkX": partial(_peer_sketch, peer=peers.networkx_tree),
                "rustworkx": partial(_peer_sketch, peer=peers.rustworkx_tree),
                "reference": partial(tree, refine="none", backend="networkx"),
            }
            | both(tree),
        ),
        "power law, 10 million edges": (_power_law, few_sources | both(spanner)),
    }
    for size in ROAD_SIZES:
        plan[_road_name(size)] = partial(roads, size, 2000), few_sources | both(spanner)
    if quick:
        return {"Amsterdam, 1,000 terminals": (NAMED["Amsterdam"], fast_peers | both(spanner))}
    return plan


def _road_name(size: int) -> str:
    return f"generated roads, {size:,} vertices"


def run(quick: bool) -> None:
    table = Table(
        "Whole jobs (* timed on a sample of sources and scaled)",
        "workload", "method", "seconds", "x first row", "MiB", "cost", "verify s",
    )  # fmt: skip
    measured: dict[tuple[str, str], Measured] = {}
    for workload, (load, methods) in _plan(quick).items():
        for index, (name, method) in enumerate(methods.items()):
            found = measured[workload, name] = isolated(method, load)
            speed = measured[workload, next(iter(methods))].seconds / found.seconds
            cells = found.seconds, speed, found.mib, found.cost or "", found.verifying or ""
            table.row("" if index else workload, name, *cells)
    stages = "load", "closure", "greedy", "paths", "refine"
    table = Table("Seconds by stage, with the default", "workload", *stages)
    for (workload, name), found in measured.items():
        if name == "default" and found.stages and "closure" in found.stages:
            table.row(workload, *(f"{found.stages[stage]:.2f}" for stage in stages))
    if not quick:
        _plot_growth(measured)


def _plot_growth(measured: dict[tuple[str, str], Measured]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.2), layout="constrained")
    millions = [size / 1e6 for size in ROAD_SIZES]
    for axes, field, label in zip(
        figure.subplots(1, 2), ("seconds", "mib"), ("seconds", "peak MiB"), strict=True
    ):
        for name in ("none", "default"):
            values = [getattr(measured[_road_name(size), name], field) for size in ROAD_SIZES]
            axes.plot(millions, values, marker="o", label=name)
        axes.set(xlabel="million vertices", ylabel=label, xlim=0, ylim=0)
        axes.spines[["top", "right"]].set_visible(False)
    axes.legend(title="refinement", frameon=False)
    figure.suptitle("Generated roads, 2,000 terminals on four levels, stretch 1.5", fontsize=11)
    figure.savefig(PICTURE, dpi=110)
