"""What connectors add to the time of a tree, and what the choice among them saves."""

from functools import partial

import geopandas as gpd
import numpy as np
import shapely

import gpusketch as gs
from benchmarks.harness import Table, checked, timed
from gpusketch.generators import road_network

_CRS, _CORNER = "EPSG:32632", (500_000, 5_000_000)


def run(quick: bool) -> None:
    table = Table(
        "A tree through buildings", "lines", "buildings", "without, s", "with, s", "ratio",
        "cost over that with nearest lines only",
    )  # fmt: skip
    tree = partial(gs.sketch, constraint=gs.SteinerTree(), backend="cpu")
    tree(*_town(300, 300), connectors=True)  # loads the kernels
    for size in [(2000, 1000)] if quick else [(10_000, 20_000), (60_000, 20_000)]:
        streets, buildings = _town(*size)
        plain, without = timed(partial(tree, streets, buildings), 2)
        result, seconds = timed(partial(tree, streets, buildings, connectors=True), 2)
        nearest = plain.cost + np.nansum(plain.graph.node_data["snap_distance"])
        share = checked(result).cost / nearest
        table.row(len(streets), len(buildings), without, seconds, seconds / without, share)


def _town(vertices: int, count: int) -> tuple[gpd.GeoSeries, gpd.GeoSeries]:
    """Return streets, and buildings that stand 8 to 30 m beside them."""
    roads, rng = road_network(vertices), np.random.default_rng(0)
    xy = np.column_stack([roads.node_data["x"], roads.node_data["y"]]) + _CORNER
    ends = xy[np.column_stack([roads.source, roads.target])]
    start, stop = rng.choice(ends, count).swapaxes(0, 1)
    aside = (stop - start)[:, ::-1] * (1, -1) / np.hypot(*(stop - start).T)[:, np.newaxis]
    aside *= rng.uniform(8, 30, (count, 1)) * rng.choice([-1, 1], (count, 1))
    points = shapely.points(start + rng.random((count, 1)) * (stop - start) + aside)
    return gpd.GeoSeries(shapely.linestrings(ends), crs=_CRS), gpd.GeoSeries(points, crs=_CRS)
