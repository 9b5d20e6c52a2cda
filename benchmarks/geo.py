"""Time the reading of lines against pyogrio alone, and compare street networks with OSMnx's."""

import math
import re
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import networkx as nx
import numpy as np
import osmium
import osmnx as ox
import pyogrio
import shapely

import gpusketch as gs
from benchmarks.harness import Table, data_file, timed

_BLOCK_METRES = 100
_SOURCES = 40


def run(quick: bool) -> None:
    time_lines(20_000 if quick else 1_000_000)
    compare_with_osmnx(["osm/andorra.osm.pbf", "osm/north-bayreuth.osm.gz"][: 1 if quick else 2])


def time_lines(count: int, systems: tuple[str, ...] = ("EPSG:32632", "EPSG:4326")) -> None:
    table = Table(
        "Lines from a GeoPackage", "system", "lines", "read_graph, s", "pyogrio, s", "ratio",
        "pyogrio with Arrow, s", "ratio",
    )  # fmt: skip
    gs.read_graph(_streets(100))  # loads the kernel
    streets = _streets(count)
    with tempfile.TemporaryDirectory() as folder:
        for number, crs in enumerate(systems):
            path = Path(folder, f"{number}.gpkg")
            streets.to_crs(crs).to_file(path, use_arrow=True, SPATIAL_INDEX="NO")
            seconds = timed(partial(_total_length, path), 2)
            if not math.isclose(seconds[0], streets.length.sum(), rel_tol=1e-3):
                raise SystemExit("read_graph and GeoPandas disagree on the total length")
            plain, arrow = (timed(partial(_count, path, x), 2)[1] for x in (False, True))
            ours = seconds[1]
            table.row(crs, len(streets), ours, plain, ours / plain, arrow, ours / arrow)


def _total_length(path: Path) -> float:
    return gs.read_graph(path).edge_data["length"].sum()


def _count(path: Path, use_arrow: bool) -> int:
    return len(pyogrio.read_dataframe(path, use_arrow=use_arrow))


def _streets(count: int) -> gpd.GeoDataFrame:
    """Return a jittered grid of streets, of four points and three attributes each, in any order."""
    rng, side = np.random.default_rng(0), math.isqrt(count // 2) + 2
    grid = np.stack(np.mgrid[:side, :side], axis=-1) + rng.uniform(-0.2, 0.2, (side, side, 2))
    start = np.concatenate([grid[:-1].reshape(-1, 2), grid[:, :-1].reshape(-1, 2)])
    stop = np.concatenate([grid[1:].reshape(-1, 2), grid[:, 1:].reshape(-1, 2)])
    points = np.linspace(start, stop, 4, axis=1)
    points[:, 1:3] += rng.uniform(-0.05, 0.05, (len(points), 2, 2))
    lines = shapely.linestrings(_BLOCK_METRES * rng.permutation(points) + (500_000, 5_000_000))
    columns = {
        "name": [f"Street {row // 10}" for row in range(len(lines))],
        "lanes": rng.integers(1, 4, len(lines)),
        "speed": rng.choice([30.0, 50.0, 70.0], len(lines)),
    }
    return gpd.GeoDataFrame(columns, geometry=lines, crs="EPSG:32632")


def compare_with_osmnx(names: list[str]) -> None:
    table = Table(
        "Street networks against OSMnx", "extract", "network", "vertices", "OSMnx's", "km of arcs",
        "OSMnx's", "distances that agree", "on common ways", "time / OSMnx's",
    )  # fmt: skip
    for name in names:
        for network in ("drive", "bike", "walk"):
            graph, seconds = timed(partial(gs.read_graph, data_file(name), network=network))
            theirs, their_seconds = _osmnx_graph(data_file(name), network)
            ours = _as_arcs(graph)
            kilometres = (x.size("length") / 1000 for x in (ours, theirs))
            common = _on_ways_of(ours, theirs), _on_ways_of(theirs, ours)
            shares = (f"{_agreement(*graphs):.1%}" for graphs in ((ours, theirs), common))
            table.row(
                Path(name).name, network, len(ours), len(theirs), *kilometres, *shares,
                seconds / their_seconds,
            )  # fmt: skip


def _osmnx_graph(path: Path, network: str) -> tuple[nx.MultiDiGraph, float]:
    """OSMnx leaves its choice of ways to a server, so its filter is applied here, untimed."""
    rules = re.findall(r'\["([^"]+)"!~"([^"]+)"\]', ox._overpass._get_network_filter(network))
    with tempfile.TemporaryDirectory() as folder:
        xml = Path(folder, "ways.osm")
        with osmium.BackReferenceWriter(xml, path) as writer:
            for way in osmium.FileProcessor(path, osmium.osm.WAY):
                tags: Any = way.tags
                if "highway" in tags and not any(re.search(x, tags.get(k, "")) for k, x in rules):
                    writer.add(way)
        return timed(partial(_read_with_osmnx, xml, both_ways=network == "walk"))


def _read_with_osmnx(xml: Path, both_ways: bool) -> nx.MultiDiGraph:
    """Keep a vertex where one way ends and another goes on, as gpusketch does."""
    graph = ox.graph_from_xml(xml, bidirectional=both_ways, simplify=False, retain_all=True)
    return ox.simplify_graph(graph, edge_attrs_differ=["osmid"], remove_rings=False)


def _as_arcs(graph: gs.Graph) -> nx.MultiDiGraph:
    arcs, data = nx.MultiDiGraph(), graph.edge_data
    ends = graph.labels[graph.source].tolist(), graph.labels[graph.target].tolist()
    rows = zip(*ends, data["length"], data["oneway"], data["osmid"], strict=True)
    for u, v, length, one_way, way in rows:
        arcs.add_edges_from([(u, v), (v, u)][: 2 - one_way], length=length, osmid=way)
    return arcs


def _on_ways_of(graph: nx.MultiDiGraph, other: nx.MultiDiGraph) -> nx.MultiDiGraph:
    """Leave out the ways that only `graph` takes to be open."""
    ways = {way for *_, ids in other.edges(data="osmid") for way in np.ravel(ids)}
    edges = graph.edges(keys=True, data=True)
    return nx.MultiDiGraph(edge for edge in edges if ways.issuperset(np.ravel(edge[3]["osmid"])))


def _agreement(ours: nx.MultiDiGraph, theirs: nx.MultiDiGraph) -> float:
    """Of the pairs of common vertices that either graph joins, the share that agree to 0.5%."""
    common = sorted(set(ours) & set(theirs))
    pairs = agreeing = 0
    for source in np.random.default_rng(0).choice(common, _SOURCES).tolist():
        one, other = (
            nx.single_source_dijkstra_path_length(x, source, weight="length")
            for x in (ours, theirs)
        )
        for target in (one.keys() | other.keys()) & set(common):
            pairs += 1
            agreeing += math.isclose(one.get(target, -1), other.get(target, -1), rel_tol=0.005)
    return agreeing / pairs
