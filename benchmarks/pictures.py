"""The time to draw a city's sketch, beside one Matplotlib segment for each edge."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import gpusketch as gs
from benchmarks.harness import Table, data_file, timed
from benchmarks.workloads import at_random, from_files
from gpusketch.generators import road_network
from gpusketch.io.coordinates import find_coordinates


def plain_segments(result: gs.Sketch, coords: Path | None, path: Path) -> None:
    """Draw an overlay of the same size in the usual way, as NetworkX does."""
    graph, found = result.graph, find_coordinates(result.graph, coords)
    assert found is not None
    figure = Figure(figsize=(8.5, 8.5))
    axes = figure.add_axes((0, 0, 1, 1), aspect="equal")
    kept = [graph.find(result.edges[end]) for end in ("source", "target")]
    for ends, colour in ((graph.source, graph.target), "silver"), (kept, "navy"):
        segments = list(found.xy[np.column_stack(ends)])
        axes.add_collection(LineCollection(segments, colors=colour, linewidths=0.4))
    axes.autoscale()
    figure.savefig(path, dpi=160)


def run(quick: bool) -> None:
    if quick:
        name, coords, job = "a generated town", None, at_random(road_network(20_000), 200, 4)
    else:
        name, coords = "Moscow", data_file("roads/moscow.co.gz")
        job = from_files("roads/moscow.gr.gz", "roads/moscow_terminals.csv")
    result = gs.sketch(*job, gs.Spanner(stretch=1.5), rounding="top-down", refine="none")
    table = Table(f"Drawing {name}, from a loaded graph", "Picture", "Seconds", "Of the peer", "MB")
    with tempfile.TemporaryDirectory() as folder:
        _, peer = timed(partial(plain_segments, result, coords, Path(folder, "peer.png")))
        table.row("peer: an overlay by LineCollection", peer, 1.0, "")
        for file in "overlay.png", "panels.png", "panels.svg", "map.html":
            path, layout = Path(folder, file), "overlay" if "overlay" in file else "panels"
            _, seconds = timed(partial(result.plot, path, coords=coords, layout=layout))
            table.row(file, seconds, seconds / peer, path.stat().st_size / 1e6)
