"""Where a graph's vertices and edges lie, in one coordinate system, and how long edges are."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from gpusketch.io.coordinates import find_coordinates, planar_axes
from gpusketch.io.geo.crs import (
    DEGREES,
    Ruler,
    fits_degrees,
    is_geographic,
    reproject,
    reproject_shapes,
)
from gpusketch.io.geo.polylines import Polylines, as_shapes
from gpusketch.io.reading import Segments, with_rows
from gpusketch.io.wording import counted
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.weight_columns import GEODESIC, as_floats
from gpusketch.runtime.errors import InputError, warn


class Places(NamedTuple):
    xy: np.ndarray  # a row per vertex, NaN where unknown
    crs: Any  # None if unknown


def find_places(graph: Graph, purpose: str, coords: Any = None) -> Places:
    """Return the vertices' coordinates, in the graph's own system if they are known in that."""
    if (found := find_coordinates(graph, coords)) is None:
        raise InputError(
            f"{purpose} needs coordinates, and the vertices have none; give them with "
            "coords= (--coords)"
        )
    crs = graph.attributes.get("crs")
    if is_geographic(crs):
        return Places(found.xy, crs if fits_degrees(found.xy) else None)
    if not found.geographic:
        return Places(found.xy, crs)
    if crs is not None and coords is None and (axes := planar_axes(graph)):
        return Places(np.column_stack([as_floats(graph.node_data[x]) for x in axes]), crs)
    return Places(found.xy, DEGREES)


def edge_shapes(graph: Graph, rows: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """Return each row's line from source to target: its `geometry`, a straight one, or None."""
    ends = np.stack([xy[graph.source[rows]], xy[graph.target[rows]]], axis=1)
    shapes = np.full(len(rows), None)
    if "geometry" in graph.edge_data:
        shapes = as_shapes(graph.edge_data["geometry"][rows])
        several = shapely.get_type_id(shapes) == shapely.GeometryType.MULTILINESTRING
        shapes[several] = shapely.line_merge(shapes[several])
        own = np.flatnonzero(shapely.get_num_points(shapes) > 1)
        usable = np.full(len(rows), None)
        if len(own):
            lines = Polylines.of(shapes[own])
            tips = lines.points[np.column_stack([lines.first, lines.last]), :2]
            forward, backward = (
                np.abs(x - ends[own]).max(axis=(1, 2)) for x in (tips, tips[:, ::-1])
            )
            # A line far from its vertices is in another coordinate system.
            fits = np.minimum(forward, backward) <= shapely.length(shapes[own])
            usable[own[fits]] = shapes[own[fits]]
            usable[own[backward < forward]] = shapely.reverse(usable[own[backward < forward]])
        shapes = usable
    straight = shapely.is_missing(shapes) & np.isfinite(ends).all(axis=(1, 2))
    shapes[straight] = shapely.linestrings(ends[straight])
    return shapes


def in_degrees(
    graph: Graph, rows: np.ndarray, ends: np.ndarray, coords: Any
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the points of `ends` and the lines of `rows` in degrees, if the system is known."""
    xy, crs = find_places(graph, "GeoJSON", coords)
    if crs is None:
        return None
    points = reproject(xy[ends.ravel()], crs, DEGREES).reshape(-1, 2, 2)
    points[~np.isfinite(points)] = np.nan
    return points, reproject_shapes(edge_shapes(graph, rows, xy), crs, DEGREES)


def with_lengths(graph: Graph, name: str = GEODESIC) -> Graph:
    """Return a copy whose edges have their length in metres as the attribute `name`."""
    xy, crs = find_places(graph, f'weight="{GEODESIC}"')
    if crs is None:
        raise InputError(
            f'weight="{GEODESIC}" needs longitude and latitude; if the coordinates are those, or '
            "in another known system, name it with crs= (--crs), as in EPSG:4326"
        )
    shapes = edge_shapes(graph, np.arange(len(graph.source)), xy)
    placed = np.flatnonzero(~shapely.is_missing(shapes))
    if lost := len(shapes) - len(placed):
        example = graph.name_edge(int(shapely.is_missing(shapes).argmax()))
        which = counted(lost, f"edge, {example}, is", f"edges, such as {example}, are")
        warn(f"{which} left out, since an end has no coordinates")
    graph = with_rows(graph, Segments(placed, np.ones(len(placed)), len(shapes)))
    lines = Polylines.of(shapes[placed])
    lengths = lines.lengths(Ruler(crs, lines.points)) if len(placed) else np.zeros(0)
    graph.edge_data[name] = lengths  # type: ignore[index]
    return graph
