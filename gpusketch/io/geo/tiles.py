"""A sketch as PMTiles: vector tiles in one file, in which each level appears from its own zoom.

GDAL cuts the tiles, but through pyogrio it writes one layer over one range of zooms at a time. So
each range and layer is cut by itself, and the pmtiles library packs them into one archive.
"""

import gzip
import math
import tempfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from html import escape
from itertools import pairwise
from numbers import Integral
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from pmtiles.tile import Compression, TileType, zxy_to_tileid
from pmtiles.writer import write

from gpusketch.io.geo.crs import DEGREES
from gpusketch.io.geo.frames import write_frame
from gpusketch.runtime.errors import InputError

MAX_ZOOM = 22


class TileParams:
    # Zooms past the one at which the sketch fills a tile. Each has four times the tiles.
    last_level = 5
    deepest = 6
    deepest_allowed = 11
    # A tile has 4,096 steps to a side, so here a step is about 60 cm; viewers enlarge the last.
    street_zoom = 14


def write_tiles(
    path: Path, layers: Mapping[str, gpd.GeoDataFrame], zooms: Sequence[int] | None, credit: str
) -> None:
    """`zooms` has the first zoom of each level in use, from the lowest level up."""
    if layers["edges"].crs is None:
        raise InputError(
            "map tiles need to know where on Earth the graph lies; name its coordinate system with "
            "crs= (--crs)"
        )
    layers = {name: x[x.geometry.notna()].to_crs(DEGREES) for name, x in layers.items()}
    layers["edges"].geometry = _within_the_map(layers["edges"].geometry.to_numpy())
    bounds = shapely.total_bounds(np.concatenate([x.geometry.to_numpy() for x in layers.values()]))
    if np.isnan(bounds).any():
        raise InputError("no edge or terminal of the sketch has coordinates")
    west, south, east, north = np.clip(bounds, (-180, -85) * 2, (180, 85) * 2).tolist()
    tall = (north - south) / math.cos(math.radians((north + south) / 2))
    fit = int(np.clip(math.log2(360 / max(east - west, tall, 1e-9)), 0, TileParams.street_zoom))
    levels = np.union1d(*(x["level"] for x in layers.values())).tolist()
    first = _first_zooms(layers["edges"]["level"].to_numpy(), levels, fit, zooms)
    last = max(*first.values(), min(fit + TileParams.deepest, TileParams.street_zoom))

    with tempfile.TemporaryDirectory(dir=path.parent) as folder, write(path) as archive:
        tiles = defaultdict(list)
        for start, stop in pairwise([*sorted(set(first.values())), last + 1]):
            lowest = min(level for level, zoom in first.items() if zoom <= start)
            for name, frame in layers.items():
                place = Path(folder, f"{name}-{start}")
                for tile in _cut(frame[frame["level"] >= lowest], name, start, stop - 1, place):
                    x, y = int(tile.parent.name), int(tile.stem)
                    if max(x, y) < 2 ** (zoom := int(tile.parents[1].name)) and min(x, y) >= 0:
                        tiles[zxy_to_tileid(zoom, x, y)].append(tile)
        if not tiles:
            raise InputError("the sketch lies too near a pole to be on a web map")
        for number in sorted(tiles):
            # A tile is a list of layers, so two tiles end to end are one with both.
            data = b"".join(tile.read_bytes() for tile in tiles[number])
            archive.write_tile(number, gzip.compress(data, mtime=0))
        degrees = {
            "min_lon": west, "min_lat": south, "max_lon": east, "max_lat": north,
            "center_lon": (west + east) / 2, "center_lat": (south + north) / 2,
        }  # fmt: skip
        header: dict[str, Any] = {f"{name}_e7": round(x * 1e7) for name, x in degrees.items()}
        header.update(tile_type=TileType.MVT, tile_compression=Compression.GZIP, center_zoom=fit)
        described = [
            {"id": name, "fields": _fields(x), "minzoom": min(first.values()), "maxzoom": last}
            for name, x in layers.items()
        ]
        about = {"name": path.stem, "vector_layers": described, "level_zooms": first}
        archive.finalize(header, about | ({"attribution": escape(credit)} if credit else {}))


def _first_zooms(
    edge_level: np.ndarray, levels: list[int], fit: int, zooms: Sequence[int] | None
) -> dict[int, int]:
    """A zoom has four times the room of the one before, and so takes four times the edges."""
    if zooms is not None:
        deepest = min(MAX_ZOOM, fit + TileParams.deepest_allowed)
        usable = isinstance(zooms, Sequence) and len(zooms) == len(levels)
        usable = usable and all(isinstance(x, Integral) and 0 <= x <= deepest for x in zooms)
        if not usable or sorted(zooms, reverse=True) != list(zooms):
            raise InputError(
                f"zooms= (--zooms) needs a zoom from 0 to {deepest} for each of the levels "
                f"{levels}, and none may be greater than the one before; got {zooms!r}"
            )
        return dict(zip(levels, map(int, zooms), strict=True))
    first, zoom = {levels[-1]: 0}, fit
    counts = {level: int((edge_level >= level).sum()) or 1 for level in levels}
    for level, above in reversed(list(pairwise(levels))):
        zoom += max(1, round(math.log(counts[level] / counts[above], 4)))
        first[level] = min(zoom, fit + TileParams.last_level)
    return first


def _cut(frame: gpd.GeoDataFrame, name: str, first: int, last: int, folder: Path) -> list[Path]:
    if not len(frame):
        return []
    # Past its default limits on a tile, GDAL would drop features without a word.
    options = {"MAX_SIZE": 2**31 - 1, "MAX_FEATURES": 2**31 - 1, "COMPRESS": "NO"}
    options.update(MINZOOM=first, MAXZOOM=last, FORMAT="DIRECTORY")
    write_frame(frame, folder, layer=name, driver="MVT", dataset_options=options)
    return list(folder.glob("*/*/*.pbf"))


def _within_the_map(shapes: np.ndarray) -> np.ndarray:
    """Cut lines that cross the date line in two, lest they go the long way round."""
    shapes = shapes.copy()
    for row in np.flatnonzero(np.ptp(shapely.bounds(shapes)[:, ::2], axis=1) > 180):
        points = shapely.get_coordinates(shapes[row])
        points[:, 0] = np.unwrap(points[:, 0], period=360)
        turns = shapely.linestrings([points + np.array([turn, 0]) for turn in (-360, 0, 360)])
        shapes[row] = shapely.clip_by_rect(shapely.multilinestrings(turns), -180, -90, 180, 90)
    return shapes


def _fields(frame: gpd.GeoDataFrame) -> dict[str, str]:
    kinds = {"b": "Boolean", "i": "Number", "u": "Number", "f": "Number"}
    return {
        name: kinds.get(kind.kind, "String")
        for name, kind in frame.dtypes.items()
        if name != "geometry"
    }
