"""Find where a graph's vertices lie, from their attributes or from what the user gives."""

import os
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gpusketch.io.adapters import as_pandas
from gpusketch.io.formats.dimacs import read_dimacs_coordinates
from gpusketch.io.geo import has_geo
from gpusketch.io.geometry import NUMBER, Features, frame_features, tips, vertex_places
from gpusketch.io.source.content import load
from gpusketch.io.source.file import File
from gpusketch.io.spelling import match
from gpusketch.io.tables.columns import listed, named, named_axes, preview
from gpusketch.io.tables.table import Table, read_table
from gpusketch.io.terminals.naming import find_spelled, known_names
from gpusketch.io.wording import counted
from gpusketch.model.aliases import FilePath
from gpusketch.model.graph.column_names import VERTEX_NAMES
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import label_array
from gpusketch.model.graph.weight_columns import as_floats
from gpusketch.runtime.errors import InputError, warn

_POINT_NAMES = ("pos", "position", "coords", "coordinates", "xy", "geometry", "graphics")
_NAME_THEM = "Name them with columns= (--columns vertex=NAME,x=NAME,y=NAME)"
_DEGREE_SYSTEMS = re.compile(r"4326|4269|4258|crs:?84|longlat|latlong", re.IGNORECASE)


class Coordinates(NamedTuple):
    xy: np.ndarray  # a row per vertex, NaN where unknown
    geographic: bool  # x is longitude and y is latitude, in degrees


def find_coordinates(graph: Graph, coords: Any = None) -> Coordinates | None:
    """Return the vertices' places, or None if the graph has none and `coords` is None.

    `coords` is a mapping from vertex to (x, y), a table of vertex, x and y, or the path of such a
    table or of a DIMACS ``.co`` file.
    """
    if coords is None:
        found = _from_attributes(graph)
        return found if found and not np.isnan(found.xy).all() else None
    coords = as_pandas(coords)
    if isinstance(coords, str | os.PathLike):
        labels, xy, degrees = _from_file(coords, graph)
    elif isinstance(coords, pd.DataFrame):
        labels, xy, degrees = _from_frame(coords)
    elif isinstance(coords, Mapping | pd.Series):
        points = dict(coords)
        labels, xy, degrees = label_array(points.keys()), _points(points.values()), False
    else:
        raise InputError(
            f"coords must be a mapping, a table or a path; got {type(coords).__name__}"
        )
    vertex = graph.find(labels)
    if (vertex < 0).any():
        found_again = find_spelled(graph, labels)
        vertex = np.where(
            (vertex < 0) | (found_again.attribute is not None), found_again.vertex, vertex
        )
    placed = np.full((graph.vertex_count, 2), np.nan)
    placed[vertex[vertex >= 0]] = xy[vertex >= 0]
    found = _checked(placed, degrees)
    if np.isnan(found.xy).all():
        raise InputError("the coordinates give no x and y for any vertex of the graph")
    return found


def set_coordinates(graph: Graph, coords: Any) -> None:
    """Make `coords` the places of a graph that is still being read, in place of its own."""
    xy, geographic = find_coordinates(graph, coords) or (np.zeros((0, 2)), False)
    nodes = dict(graph.node_data)
    while axes := named_axes(list(nodes))[0]:
        nodes = {name: column for name, column in nodes.items() if name not in axes}
    graph.node_data = nodes | dict(zip(("lon", "lat") if geographic else "xy", xy.T, strict=True))
    graph.attributes.pop("crs", None)


def warn_of_unplaced(is_unplaced: np.ndarray) -> None:
    if count := int(is_unplaced.sum()):
        edges_have = counted(count, "edge has", "edges have")
        warn(f"{edges_have} no geometry, since an end has no coordinates")


def planar_axes(graph: Graph) -> list[Hashable]:
    """Return the node attributes x and y, in whatever letter case, if there are both."""
    return named_axes([name for name in graph.node_data if str(name).lower() in ("x", "y")])[0]


def _is_in_degrees(crs: object) -> bool:
    if crs is None or _DEGREE_SYSTEMS.search(str(crs)[:40]):
        return crs is not None
    if has_geo():
        from gpusketch.io.geo.crs import is_geographic

        with suppress(InputError):
            return is_geographic(crs)
    return False


def _of_features(features: Features) -> tuple[np.ndarray, bool]:
    """Return a layer's points, in degrees if its system is known."""
    xy = tips(features.geometry)[:, 0]
    if features.crs is None or not has_geo():
        return xy, _is_in_degrees(features.crs)
    from gpusketch.io.geo.crs import DEGREES, reproject

    return (xy if _is_in_degrees(features.crs) else reproject(xy, features.crs, DEGREES)), True


def _checked(xy: np.ndarray, degrees: bool) -> Coordinates:
    xy = np.where(np.isfinite(xy).all(axis=1, keepdims=True), xy, np.nan)
    return Coordinates(xy, degrees and not (np.abs(xy) > (360, 90)).any())


def _stacked(axes: Sequence[Hashable], values: Callable[[Any], Any]) -> np.ndarray:
    return np.column_stack([as_floats(np.asarray(values(axis))) for axis in axes])


def _from_attributes(graph: Graph) -> Coordinates | None:
    data = graph.node_data
    in_degrees = _is_in_degrees(graph.attributes.get("crs"))
    # OSMnx gives every vertex x and y, but in some releases only a few have lon and lat.
    readings = []
    for names in (list(data), planar_axes(graph)):
        axes, degrees = named_axes(names)
        if axes:
            readings.append(_checked(_stacked(axes, data.__getitem__), degrees or in_degrees))
    if not readings and (name := named(data, _POINT_NAMES)) is not None:
        readings.append(_checked(_points(data[name]), in_degrees))
    if not readings and "geometry" in graph.edge_data:
        ends, lines = np.column_stack([graph.source, graph.target]), graph.edge_data["geometry"]
        readings.append(
            _checked(vertex_places(ends, tips(lines), graph.vertex_count)[0], in_degrees)
        )
    return min(readings, key=lambda found: np.isnan(found.xy).sum(), default=None)


def _points(values: Any) -> np.ndarray:
    return np.array([_point(value) for value in values]).reshape(-1, 2)


def _point(value: Any) -> tuple[float, float]:
    """Read a pair, text such as "3,4" or "POINT (3 4)", GML's graphics or a Shapely point."""
    try:
        if isinstance(value, str):
            value = NUMBER.findall(value)
        elif isinstance(value, Mapping):
            value = value["x"], value["y"]
        elif hasattr(value, "x"):
            value = value.x, value.y
        return float(value[0]), float(value[1])
    except (TypeError, ValueError, LookupError, OverflowError):
        return np.nan, np.nan


def _axes(names: list[Hashable]) -> tuple[list[Hashable], bool]:
    axes, degrees = named_axes(names)
    if not axes and len(names) not in (2, 3):
        raise InputError(
            "a table of coordinates has the columns vertex, x and y, or vertex, lon and lat; "
            f"got {listed(names)}. {_NAME_THEM}"
        )
    return axes or names[-2:], degrees


def _from_frame(frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, bool]:
    features = None if named_axes(list(frame.columns))[0] else frame_features(frame)
    axes, degrees = ([], False) if features else _axes(list(frame.columns))
    rest = features.names if features else [name for name in frame.columns if name not in axes]
    vertex = named(rest, VERTEX_NAMES)
    numbered = frame.index.name is None and frame.index.dtype.kind == "i"
    labels = frame[rest[0] if vertex is None else vertex] if rest and numbered else frame.index
    if features:
        return label_array(labels), *_of_features(features)
    degrees |= _is_in_degrees(getattr(frame, "crs", None))
    return label_array(labels), _stacked(axes, frame.__getitem__), degrees


def _from_file(path: FilePath, graph: Graph) -> tuple[np.ndarray, np.ndarray, bool]:
    content = load(File.of(path, "coords"), lambda: known_names(graph))
    head = content.data[: 2**16]
    if re.search(rb"(?im)^[ \t]*(p[ \t]+aux\b|v[ \t]+\d+[ \t]+[-\d.]+[ \t]+[-\d.])", head):
        labels, xy = read_dimacs_coordinates(content)
        # The format has no unit; the challenge's own files are in millionths of a degree.
        degrees = b"DIMACS Implementation Challenge" in head
        return match(labels, graph.labels), xy / 1e6 if degrees else xy, degrees
    if content.ending == ".tntp":  # its rows end in a semicolon
        content = content._replace(data=content.data.replace(b";", b""))
    table = read_table(content, 3)
    with table.blamed():
        vertex, axes = table.chosen("vertex"), table.chosen_pair("x", "y")
        features, degrees = None if axes else table.features(), named_axes(axes)[1]
        if features and (features.crs or not named_axes(table.names)[0]):
            vertex = vertex or table.vertex_column(features.names, graph)
            return table.keys(vertex), *_of_features(features)
        if not axes:
            headless = len(table.names) > 3 and table.names[0] == 1
            axes, degrees = (_degree_columns(table), True) if headless else _axes(table.names)
        vertex = vertex or table.vertex_column([x for x in table.names if x not in axes], graph)
        return table.keys(vertex), _stacked(axes, table.numbers), degrees


def _degree_columns(table: Table) -> list[Hashable]:
    """Find longitude and latitude without a header: two fractions, of which one passes 90."""
    reach = {}
    for name in table.names:
        values = table.attribute(name)
        if values.dtype.kind == "f" and 2 * np.count_nonzero(np.modf(values)[0]) > len(values):
            reach[name] = np.nanmax(np.abs(values))
    axes = sorted(reach, key=reach.__getitem__, reverse=True)
    if len(axes) != 2 or not reach[axes[1]] <= 90 < reach[axes[0]] <= 180:
        raise InputError(
            f"cannot tell which columns hold x and y. {_NAME_THEM}. {preview(table.head(3))}"
        )
    return axes
