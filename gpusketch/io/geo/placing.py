"""Bring sites into a graph's coordinate system, as one point each."""

from typing import Any

import numpy as np
import shapely

from gpusketch.io.geo.crs import DEGREES, Ruler, fits_degrees, is_geographic, reproject
from gpusketch.io.geo.polylines import Polylines, as_shapes
from gpusketch.io.geo.shapes import find_places
from gpusketch.io.terminals.sites import Sites
from gpusketch.io.wording import counted
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import quoted
from gpusketch.runtime.errors import InputError, warn

# Another reading of the coordinates must bring the sites this many times nearer to the graph.
_MUCH_NEARER = 10
# Sites are their namesakes if they lie within this share of the graph's width from them.
_SAME_PLACE = 0.01
_SHOWN = 10


def first_names(names: np.ndarray) -> str:
    return quoted(names, _SHOWN)


def anchor_points(sites: Sites, shapes: np.ndarray, lines: Polylines, ruler: Ruler) -> np.ndarray:
    """Return the point from which each site joins the `lines`, whose `shapes` are given too.

    That of a polygon is where it comes nearest to a line, or its middle if a line runs through it.
    """
    given = _site_shapes(sites)
    middles = shapely.get_coordinates(shapely.point_on_surface(given))
    crs, swapped = _reading(sites, middles, lines.points, ruler.crs)
    if swapped:
        warn(
            "the terminals lie far from the network unless their two axes are swapped, and are "
            "read so; x is the longitude or easting, and y the latitude or northing"
        )

    def moved(xy: np.ndarray) -> np.ndarray:
        return reproject(xy[:, ::-1] if swapped else xy, crs, ruler.crs)

    points = moved(middles)
    lost = ~(np.abs(points) < ((361, 90.1) if ruler.geographic else 1e15)).all(axis=1)
    if lost.any():
        raise InputError(
            f"the coordinates of {first_names(sites.names[lost])} have no place on the graph's "
            "map; name their system with crs= (--terminals-crs), as in EPSG:32632"
        )
    wide = np.flatnonzero(shapely.get_type_id(given) != shapely.GeometryType.POINT)
    if len(wide):
        outlines = shapely.transform(given[wide], moved)
        ways = shapely.shortest_line(outlines, shapes[shapely.STRtree(shapes).nearest(outlines)])
        apart = shapely.length(ways) > 0
        points[wide[apart]] = shapely.get_coordinates(ways[apart])[::2]
    return points


def lie_elsewhere(graph: Graph, sites: Sites, vertex: np.ndarray) -> bool:
    """Whether sites lie on the graph's map, but not at the `vertex` that has each one's name."""
    xy, graph_crs = find_places(graph, "comparing places")
    middles = shapely.get_coordinates(shapely.centroid(_site_shapes(sites)))
    known = xy[np.isfinite(xy[:, 0])]
    points = reproject(middles, _reading(sites, middles, known, graph_crs)[0], graph_crs)
    width = np.ptp(known, axis=0).max()
    apart = np.hypot(*(points - xy[vertex])[vertex >= 0].T)
    on_map = (sites.crs and graph_crs) or _distance_outside(points, known) <= width
    return bool(on_map and 2 * np.count_nonzero(apart > _SAME_PLACE * width) > len(apart))


def single_sites(geometry: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a shape for each site, and its row. Each point of a MultiPoint is a site."""
    shapes, rows = as_shapes(geometry), np.arange(len(geometry))
    size = shapely.get_dimensions(shapes)
    if (size == 1).any() and np.isin(size, (0, 2)).any():
        lines_are = counted(int((size == 1).sum()), "line is", "lines are")
        warn(f"{lines_are} among the terminals' points or polygons, and left out")
        shapes, rows = shapes[size != 1], rows[size != 1]
    several = np.flatnonzero((size[rows] == 0) & (shapely.get_num_geometries(shapes) > 1))
    if len(several):
        rows_have = counted(len(several), "row has", "rows have")
        warn(f"{rows_have} several points; each is a terminal, with all of its row's values")
    points, owner = shapely.get_parts(shapes[several], return_index=True)
    order = np.argsort(
        rows := np.append(np.delete(rows, several), rows[several[owner]]), kind="stable"
    )
    return np.append(np.delete(shapes, several), points)[order], rows[order]


def are_unplaced(sites: Sites) -> np.ndarray:
    if sites.places.ndim == 2:
        return ~np.isfinite(sites.places).all(axis=1)
    return ~np.isfinite(shapely.bounds(as_shapes(sites.places))).all(axis=1)


def _site_shapes(sites: Sites) -> np.ndarray:
    if (absent := are_unplaced(sites)).any():
        raise InputError(f"the terminals {first_names(sites.names[absent])} have no coordinates")
    return shapely.points(sites.places) if sites.places.ndim == 2 else as_shapes(sites.places)


def _reading(sites: Sites, xy: np.ndarray, network: np.ndarray, crs: Any) -> tuple[Any, bool]:
    """Return the sites' coordinate system, and whether their axes are swapped."""
    if sites.saved:
        return crs, False

    def distance(reading: tuple[Any, bool]) -> float:
        points = xy[:, ::-1] if reading[1] else xy
        if is_geographic(reading[0]) and not fits_degrees(np.median(points, axis=0)[np.newaxis]):
            return np.inf
        return _distance_outside(reproject(points, reading[0], crs), network)

    # Bare x and y are in the graph's system, unless they make sense only as degrees.
    systems = [sites.crs] if sites.crs is not None else [crs, DEGREES]
    readings = [(system, swapped) for swapped in (False, True) for system in systems]
    width, given = np.ptp(network[:, :2], axis=0).max(), distance(readings[0])
    if given <= width:
        return readings[0]
    if crs is None and sites.crs is not None and not fits_degrees(network):
        raise InputError(
            "the terminals' coordinate system is known, but not the graph's; name it with "
            "crs= (--crs)"
        )
    best = min(readings, key=distance)
    return best if distance(best) <= min(width, given / _MUCH_NEARER) else readings[0]


def _distance_outside(points: np.ndarray, network: np.ndarray) -> float:
    """Return the median distance of `points` from the box around `network`."""
    low, high = network[:, :2].min(axis=0), network[:, :2].max(axis=0)
    outside = np.maximum(np.maximum(low - points, points - high), 0).max(axis=1)
    return float(np.median(np.nan_to_num(outside, nan=np.inf, posinf=np.inf)))
