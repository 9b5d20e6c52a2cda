"""A sketch as GeoDataFrames, and as the layers of a GeoPackage or a FlatGeobuf file."""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from gpusketch.io.coordinates import warn_of_unplaced
from gpusketch.io.geo.shapes import edge_shapes, find_places
from gpusketch.io.reading import reading_of
from gpusketch.io.tables.columns import with_attributes
from gpusketch.io.terminals.levels import own_columns
from gpusketch.model.job.solution import Solution
from gpusketch.runtime.errors import InputError


def sketch_layer(
    solution: Solution, layer: str, edges: pd.DataFrame, labels: np.ndarray, coords: Any
) -> gpd.GeoDataFrame:
    """Return the "edges" or the "terminals". `edges` and `labels` have the vertices as shown."""
    canonical, terminals = solution.job.canonical, solution.job.terminals
    graph, rows = canonical.graph, canonical.rows[solution.edges]
    xy, crs = find_places(graph, "a GIS layer", coords)
    if layer == "terminals":
        vertex = terminals.vertex
        own = own_columns(solution.job.terminal_columns, graph.labels[vertex])
        first = {"vertex": labels[vertex], "level": terminals.level}
        if solution.job.prizes:
            first["served"] = ~solution.left_out
        table = pd.DataFrame(with_attributes(first, own)).infer_objects()
        points = shapely.points(xy[vertex])
        points[np.isnan(xy[vertex, 0])] = None
        return _frame(table, graph.node_data, vertex, points, crs)
    shapes = edge_shapes(graph, rows, xy)
    turned = solution.source != graph.source[rows]
    if canonical.csr.directed or solution.job.root >= 0:
        shapes[turned] = shapely.reverse(shapes[turned])
    else:  # a line keeps the direction in which it was drawn, to which `oneway` refers
        edges = edges.assign(
            source=edges["source"].where(~turned, edges["target"]),
            target=edges["target"].where(~turned, edges["source"]),
        )
    warn_of_unplaced(shapely.is_missing(shapes))
    inputs = {x: y for x, y in graph.edge_data.items() if x not in reading_of(graph).own_columns}
    return _frame(edges, inputs, rows, shapes, crs)


def _frame(
    table: pd.DataFrame,
    attributes: Mapping[Any, np.ndarray],
    rows: np.ndarray,
    shapes: np.ndarray,
    crs: Any,
) -> gpd.GeoDataFrame:
    own = {
        name: pd.Series(x[rows]).infer_objects()
        for name, x in attributes.items()
        if name != "geometry"
    }
    columns = with_attributes(dict(table.items()), own)
    return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(shapes, crs=crs))


def write_layers(
    path: Path,
    layers: Mapping[str, gpd.GeoDataFrame],
    metadata: dict[str, Any],
    about: dict[str, str],
) -> None:
    """Write a GeoPackage, or a FlatGeobuf file, which has room for the edges only.

    `about` is metadata for every layer.
    """
    is_package = path.suffix.lower() == ".gpkg"
    for name in layers if is_package else ["edges"]:
        frame = layers[name]
        indexed = bool(frame.geometry.notna().all()) and len(frame) > 0
        has_z = " Z" * bool(frame.has_z.any())
        tags = (about | {"gpusketch": json.dumps(metadata)}) if name == "edges" else about
        write_frame(
            frame,
            path,
            layer=name,
            driver="GPKG" if is_package else "FlatGeobuf",
            geometry_type=("LineString" if name == "edges" else "Point") + has_z,
            layer_metadata=tags or None,
            # Older releases of QGIS warn of a newer version.
            dataset_options={"VERSION": "1.2"} if is_package else None,
            layer_options={"SPATIAL_INDEX": "YES" if indexed else "NO"},
        )


def write_frame(frame: gpd.GeoDataFrame, path: Path, **options: Any) -> None:
    """Write through GDAL. Lists and values of mixed types become text."""
    frame = frame.copy()
    for name in frame.columns[frame.dtypes == "object"]:
        if pd.api.types.infer_dtype(frame[name]) in ("boolean", "integer"):
            frame[name] = frame[name].convert_dtypes()
        else:
            frame[name] = frame[name].map(str, na_action="ignore").astype(object)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.write_dataframe(frame, path, **options)
    except (DataSourceError, DataLayerError, NotImplementedError) as error:
        raise InputError(f"cannot write {path.name}: {error}") from error
