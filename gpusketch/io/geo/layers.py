"""Read a layer of a GeoPackage, Shapefile, FlatGeobuf or KML file, through pyogrio and GDAL."""

import os
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import pyarrow as pa
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from gpusketch.io.source.content import GIS_MEMBER, Content
from gpusketch.runtime import memory
from gpusketch.runtime.errors import warn

_BYTES_PER_FEATURE = 1000
# The layers of a saved sketch.
_OWN = {"edges": "edges", "vertices": "terminals"}


class Layer(NamedTuple):
    table: pa.Table
    geometry: str | None  # the column of WKB
    crs: str | None
    metadata: str | None


class _Choice(NamedTuple):
    name: str
    kind: str  # of geometry
    source: Any


def read_layer(content: Content) -> Layer:
    """Read the layer that was asked for, or the only one with the shapes that are needed."""
    with _gdal(content):
        chosen = _choose(content, list(_layers(content)))
        about = pyogrio.read_info(chosen.source, layer=chosen.name)
        memory.require(_BYTES_PER_FEATURE * about["features"], f"reading {content.name}")
        meta, table = pyogrio.read_arrow(
            chosen.source, layer=chosen.name, encoding=content.encoding
        )
        if table.num_rows < about["features"]:
            raise content.error(
                f"only {table.num_rows:,} of {about['features']:,} features can be read; is the "
                "file cut off?"
            )
    geometry = (meta["geometry_name"] or "wkb_geometry") if meta["geometry_type"] else None
    metadata = (about["layer_metadata"] or {}).get("gpusketch")
    # A GeoPackage must name a system, and so has stand-ins for none.
    crs = None if "Undefined" in str(meta["crs"])[:40] else meta["crs"]
    return Layer(table, geometry, crs, metadata)


@contextmanager
def _gdal(content: Content) -> Iterator[None]:
    """Turn GDAL's errors and warnings into ours."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        except (DataSourceError, DataLayerError, pa.ArrowException, OSError, UnicodeError) as error:
            raise content.error(f"cannot read this {content.gis}: {error}") from error
    for message in dict.fromkeys(str(x.message) for x in caught):
        if "extension" not in message and "Measured (M)" not in message:
            warn(f"{content.name}: {message}")


def _layers(content: Content) -> Iterator[_Choice]:
    path = os.path.abspath(os.path.expanduser(content.name))
    if content.gis == "Shapefile" and not content.data:  # GDAL would give the lost rows no shape
        with open(path, "rb") as file:
            if 2 * int.from_bytes(file.read(28)[24:]) > os.path.getsize(path):
                raise content.error("the file is shorter than its header says; is it cut off?")
    sources: list[Any] = [content.data or path]
    if not content.data and zipfile.is_zipfile(path) and content.gis.startswith("zip"):
        with zipfile.ZipFile(path) as archive:
            members = filter(None, map(GIS_MEMBER.match, archive.namelist()))
            sources = [f"/vsizip/{{{path}}}/{x}" for x in dict.fromkeys(x[1] for x in members)]
    for source in sources:
        for name, kind in pyogrio.list_layers(source):
            yield _Choice(name, kind or "no shapes", source)


def _choose(content: Content, layers: list[_Choice]) -> _Choice:
    listing = ", ".join(f"{layer.name!r} ({layer.kind})" for layer in layers) or "none"
    if content.layer is not None:
        fitting = [layer for layer in layers if layer.name == content.layer]
        if not fitting:
            raise content.error(f"there is no layer {content.layer!r}; the layers are {listing}")
        return fitting[0]
    words = ("Line", "Curve") if content.holds == "edges" else ("Point", "Polygon", "Surface")
    fitting = [layer for layer in layers if any(word in layer.kind for word in words)]
    fitting = fitting or [layer for layer in layers if layer.kind != "no shapes"] or layers
    fitting = [layer for layer in fitting if layer.name == _OWN[content.holds]] or fitting
    if len(fitting) != 1:
        flag = "--layer" if content.holds == "edges" else "--terminals-layer"
        raise content.error(f"the layers are {listing}; choose one with layer= ({flag})")
    return fitting[0]
