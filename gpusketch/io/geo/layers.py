"""Read the layers of a GIS file, through pyogrio and GDAL."""

import csv
import os
import re
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from gpusketch.io.source.content import GIS_MEMBER, Content
from gpusketch.runtime import memory
from gpusketch.runtime.errors import warn

_BYTES_PER_FEATURE = 1000
_GEOMETRY = "\0geometry"  # no column has this name


class Layer(NamedTuple):
    table: pa.Table
    geometry: str | None  # the column of WKB
    crs: str | None
    metadata: str | None


class _Choice(NamedTuple):
    name: str
    kind: str  # of geometry
    source: Any

    def is_folder(self, content: Content) -> bool:
        """KML's folders, and GPX's routes and tracks, sort the parts of one drawing."""
        return content.gis in ("KML", "GPX") or str(self.source)[-4:].lower() == ".kml"


def read_layer(content: Content) -> Layer:
    """Read the layers that were asked for, or the only one with the shapes that are needed."""
    with _gdal(content):
        first, *others = (_read(content, x) for x in _choose(content, list(_layers(content))))
    if not others:
        return first
    if any(layer.crs != first.crs for layer in others):
        raise content.error("the layers have different coordinate systems; reproject them to one")
    tables = [layer.table for layer in (first, *others)]
    kinds: dict[str, set[pa.DataType]] = {}
    for field in (field for table in tables for field in table.schema):
        kinds.setdefault(field.name, set()).add(field.type)
    is_number = pa.types.is_integer, pa.types.is_floating
    mixed = [
        name
        for name, types in kinds.items()
        if len(types) > 1 and not all(any(test(x) for test in is_number) for x in types)
    ]
    schemas = (
        [x.with_type(pa.string()) if x.name in mixed else x for x in t.schema] for t in tables
    )
    with _gdal(content):
        tables = [table.cast(pa.schema(x)) for table, x in zip(tables, schemas, strict=True)]
        return first._replace(table=pa.concat_tables(tables, promote_options="permissive"))


def straightened(shapes: np.ndarray) -> np.ndarray:
    """Return WKT or WKB as WKB in which GDAL has made each curve a line of short steps."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        with open(
            path := os.path.join(folder, "shapes.csv"), "w", newline="", encoding="utf-8"
        ) as file:
            texts = (x.hex() if isinstance(x, bytes) else x for x in shapes)
            csv.writer(file).writerows([("row", "shape"), *enumerate(texts)])
        return pyogrio.raw.read(path, columns=[], GEOM_POSSIBLE_NAMES="shape", MAX_LINE_SIZE=-1)[2]


def _read(content: Content, chosen: _Choice) -> Layer:
    about = pyogrio.read_info(chosen.source, layer=chosen.name)
    memory.require(_BYTES_PER_FEATURE * about["features"], f"reading {content.name}")
    settings = {"layer": chosen.name, "encoding": content.file.encoding}
    meta, table = pyogrio.read_arrow(
        chosen.source, **settings, read_geometry=about["driver"] != "FlatGeobuf"
    )
    if about["driver"] == "FlatGeobuf":  # through Arrow, GDAL fails on a feature without a shape
        shapes = pa.array(pyogrio.raw.read(chosen.source, columns=[])[2], pa.binary())
        table = table.append_column(_GEOMETRY, shapes)
    elif meta["geometry_type"]:
        shapes = table[name := meta["geometry_name"] or "wkb_geometry"]
        chunks = [getattr(chunk, "storage", chunk).cast(pa.binary()) for chunk in shapes.chunks]
        table = table.drop_columns(name).append_column(
            _GEOMETRY, pa.chunked_array(chunks, pa.binary())
        )
    if table.num_rows < about["features"]:
        raise content.error(
            f"only {table.num_rows:,} of {about['features']:,} features can be read; is the "
            "file cut off?"
        )
    metadata = (about["layer_metadata"] or {}).get("gpusketch")
    # A GeoPackage must name a system, and so has stand-ins for none.
    crs = None if "Undefined" in str(about["crs"])[:40] else about["crs"]
    return Layer(table, _GEOMETRY if _GEOMETRY in table.column_names else None, crs, metadata)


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
    if content.gis == "Geography Markup":  # GDAL would fetch its schema, and write a file beside it
        text = content.data or Path(path).read_bytes()
        sources = [re.sub(rb"""[\w:]*schemaLocation\s*=\s*("[^"]*"|'[^']*')""", b"", text)]
    if not content.data and zipfile.is_zipfile(path) and content.gis.startswith("zip"):
        with zipfile.ZipFile(path) as archive:
            members = filter(None, map(GIS_MEMBER.match, archive.namelist()))
            sources = [f"/vsizip/{{{path}}}/{x}" for x in dict.fromkeys(x[1] for x in members)]
    for source in sources:
        for name, kind in pyogrio.list_layers(source):
            yield _Choice(name, kind or "no shapes", source)


def _choose(content: Content, layers: list[_Choice]) -> list[_Choice]:
    listing = ", ".join(f"{layer.name!r} ({layer.kind})" for layer in layers) or "none"
    by_name = {layer.name: layer for layer in reversed(layers)}
    if wanted := content.file.layers:
        if absent := [name for name in wanted if name not in list(by_name)]:
            raise content.error(f"there is no layer {absent[0]!r}; the layers are {listing}")
        return [by_name[name] for name in dict.fromkeys(wanted)]
    has_places = content.file.role in ("terminals", "coords")
    words = ("Point", "Polygon", "Surface") if has_places else ("Line", "Curve")
    if layers and all(layer.is_folder(content) for layer in layers):
        fitting = [x for x in layers if any(word in x.kind for word in (*words, "Unknown"))]
        return [x for x in fitting if x.name not in ("route_points", "track_points")] or layers
    fitting = [layer for layer in layers if any(word in layer.kind for word in words)]
    fitting = fitting or [layer for layer in layers if layer.kind != "no shapes"] or layers
    own = "terminals" if has_places else "edges"  # of a saved sketch
    fitting = [layer for layer in fitting if layer.name == own] or fitting
    if len(fitting) != 1:
        raise content.error(f"the layers are {listing}; choose one or more with layer= (--layer)")
    return fitting
