"""Small jobs that between them reach every kernel, with every type that it is compiled for.

Most go through the public functions, so they stay right when a kernel's arguments change. Each
is just large enough for the route that it is here for. tests/test_warming.py names a missed kernel.
"""

from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from itertools import pairwise
from typing import Any

import numpy as np

from gpusketch.api import optimal_sketch, sketch
from gpusketch.backends.cuda import device
from gpusketch.backends.cuda.timings import SweepCounts
from gpusketch.generators import road_network
from gpusketch.io.graphs import read_graph
from gpusketch.io.remote.table import block_of
from gpusketch.kernels.hierarchy.distances import upward_graph_for
from gpusketch.model.graph.canonical import canonical_form
from gpusketch.model.graph.graph import Graph
from gpusketch.model.job.constraints import KConnected, Spanner, SteinerTree
from gpusketch.model.job.pairs import Pairs
from gpusketch.picking import pick_terminals
from gpusketch.remote.passes import Arcs
from gpusketch.result import Sketch
from gpusketch.runtime.run import Run
from gpusketch.verification import sweeps

_SPANNER = Spanner(1.5)


def stages() -> Iterator[tuple[str, Callable[[], object]]]:
    """Yield a name and a function for each group of kernels that this machine can use."""
    yield "Spanners", _spanners
    yield "Distances, in each width", _distances
    yield "Steiner trees", _trees
    yield "Small worlds", _small_worlds
    yield "Passes on a Dask worker", _passes
    yield "Other constraints", _other_constraints
    yield "Bounds and exact solutions", _bounds
    yield "Planning for a GPU", _gpu_planning
    if find_spec("geopandas") and find_spec("pyproj"):
        yield "Lines", _lines
    try:
        device.require_installed()
    except device.DeviceError:
        return
    yield "The GPU", device.require_device  # its kernels are one module


def _solved(graph: Graph, terminals: Any, constraint: Any, **options: Any) -> Sketch:
    result = sketch(graph, terminals, constraint, backend="cpu", **options)
    result.verify()
    return result


def _spanners() -> None:
    roads = road_network(30_000)
    result = _solved(roads, pick_terminals(roads, [400, 40]), _SPANNER)
    result.route(*list(result.terminals)[:2])
    _solved(road_network(5000), _drawn(5000, 4500), _SPANNER, refine="none")


def _distances() -> None:
    """Sweeps are compiled for distances of 1, 2 and 4 bytes, and for floats."""
    ends = _drawn(3600, 3100)
    pairs = Pairs(list(zip(ends[:300], ends[-300:], strict=True)))
    for unit in (1, 30, 30_000, 0.3):
        grid, tangle = _grid(60, unit), _tangle(3600, 4, unit)
        _solved(grid, ends, Spanner(1.5, additive=unit), refine="none")
        for graph in (grid, tangle):
            _solved(graph, pairs, _SPANNER, refine="none")
        _solved(tangle, ends[:800], Spanner(3), refine="none")
        # Only a large job's verifier would copy a part of a dense core.
        whole = sweeps.Hierarchy.of(canonical_form(_tangle(3600, 9, unit)).csr, np.arange(100))
        whole.part(np.arange(1), np.zeros(whole.arcs.vertex_count, np.bool_))
    _solved(grid, ends[:300], Spanner(1), refine="none")


def _trees() -> None:
    graph = _tangle(200, 4)
    _solved(graph, _drawn(200, 60), SteinerTree())
    _solved(graph, _drawn(200, 20), SteinerTree(root=0), directed=True)
    _solved(graph, _drawn(200, 60), SteinerTree(), budget=50)


def _small_worlds() -> None:
    graph = _tangle(60_000, 9)
    _solved(graph, _drawn(60_000, 10), SteinerTree(), refine="none")
    _solved(graph, _drawn(60_000, 10), _SPANNER, refine="none")
    _solved(graph, _drawn(60_000, 30), _SPANNER, refine="none", weight=None)
    _solved(graph, _drawn(60_000, 10), _SPANNER, refine="none", directed=True)
    _solved(_tangle(2100, 4), _drawn(2100, 30), _SPANNER)
    for unit in (1, 30, 30_000, 0.3):
        _solved(_star(4100, unit), None, Spanner(3), refine="none")


def _passes() -> None:
    """No public function gets there without a cluster. Lengths take 4 or 8 bytes."""
    ends = np.arange(2, dtype=np.int32)
    for unit in (1.0, 0.3):
        blocks = [block_of(ends, ends[::-1], [np.full(2, unit)])]
        passes = partial(lambda own, work, *rest: [work(x, *rest) for x in own], blocks)
        Arcs(passes, np, 2, Run()).search(0, ends[:1])


def _other_constraints() -> None:
    graph = _tangle(100, 4)
    _solved(graph, _drawn(100, 10), KConnected(2))
    _solved(graph, _drawn(100, 30), Spanner(additive=2), solver="additive", weight=None)


def _bounds() -> None:
    graph, ends = _tangle(40, 3), _drawn(40, 16)
    for terminals in (ends, Pairs(list(pairwise(ends)))):
        for constraint in (_SPANNER, SteinerTree()):
            _solved(graph, terminals, constraint).prove_bound()
    for size in range(26, 34, 2):  # only some need to branch
        optimal_sketch(_tangle(size, 3), _drawn(size, 14), Spanner(2), backend="cpu", time_limit=30)


def _gpu_planning() -> None:
    """Choosing between CPU and GPU runs on the CPU, and an image is built without a GPU."""
    graph = canonical_form(_grid(6, 1)).csr
    SweepCounts.of(upward_graph_for(graph, np.arange(6, dtype=np.int32), 6))


def _lines() -> None:
    import geopandas

    lines = geopandas.GeoSeries.from_wkt(["LINESTRING (0 0, 90 0)", "LINESTRING (40 1, 40 50)"])
    graph = read_graph(lines.set_crs(32633), snap=2)
    places = geopandas.GeoSeries.from_wkt(["POINT (30 5)", "POINT (45 20)"], crs=32633)
    _solved(graph, places, SteinerTree(), connectors=True)


def _drawn(size: int, count: int) -> list[int]:
    return np.random.default_rng(0).permutation(size)[:count].tolist()


def _tangle(size: int, edges_each: int, unit: float = 1) -> Graph:
    """Return a cycle with random chords."""
    rng, source = np.random.default_rng(0), np.tile(np.arange(size), edges_each)
    target = np.append(np.roll(source[:size], -1), rng.integers(size, size=len(source) - size))
    return Graph(source, target, edge_data={"weight": unit * rng.integers(1, 11, len(source))})


def _star(size: int, unit: float) -> Graph:
    """Return a hub's edges to all other vertices, and a path through those."""
    others = np.arange(1, size)
    source, target = np.append(0 * others, others[:-1]), np.append(others, others[1:])
    return Graph(source, target, edge_data={"weight": unit * (1 + source % 10)})


def _grid(side: int, unit: float) -> Graph:
    cell = np.arange(side * side).reshape(side, side)
    source, target = np.append(cell[:-1], cell[:, :-1]), np.append(cell[1:], cell[:, 1:])
    steps = np.random.default_rng(0).integers(1, 3, len(source))
    return Graph(source, target, edge_data={"weight": unit * steps})
