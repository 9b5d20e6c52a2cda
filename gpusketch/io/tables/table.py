"""A table from a file, whose columns are read as labels or as values once their roles are known."""

import json
import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gpusketch.io.adapters import as_columns
from gpusketch.io.geo import require_geo
from gpusketch.io.geometry import Features, as_wkt, kinds_of
from gpusketch.io.source.content import OSM_PBF, Content
from gpusketch.io.spelling import unescape_formulas
from gpusketch.io.tables.binary import arrow_table
from gpusketch.io.tables.columns import ROW_NUMBERS, column, listed, named_ends
from gpusketch.io.tables.delimited import read_cells
from gpusketch.io.tables.layout import Dialect, find_layout
from gpusketch.io.tables.numerals import MISSING, as_integers, as_values, as_whole_floats
from gpusketch.io.tables.rows import rows, with_double_quotes
from gpusketch.io.terminals.naming import find_spelled
from gpusketch.model.graph.column_names import VERTEX_NAMES, folded
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import label_array, object_array
from gpusketch.model.graph.weight_columns import as_floats
from gpusketch.model.job.terminals import are_levels, whole_levels
from gpusketch.runtime.errors import InputError, SketchWarning, warn

# The first columns of the text files that gpusketch writes, whose labels may be escaped.
_OWN_HEADERS = (["source", "target", "level", "weight"], ["vertex", "level"])


@dataclass
class Table:
    """A column without a name of its own is named by its position, from 1."""

    content: Content
    columns: dict[Hashable, pa.ChunkedArray]
    typed: bool = False  # the format tells numbers from text, so there is nothing to infer
    delimiter: str | None = None
    decimal: str | None = None
    line_of: Callable[[int], int] | None = None
    metadata: object = None  # what `write_sketch` left in the file
    doubts: dict[Hashable, Exception] = field(default_factory=dict)  # as in `Graph`
    geometry: np.ndarray | None = None  # a shape for each row, where the format keeps them apart
    crs: str | None = None
    properties: dict[Hashable, np.ndarray] | None = None  # of GeoJSON, with their own types

    @property
    def names(self) -> list[Hashable]:
        return list(self.columns)

    def matrix(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the labels and the square of numbers, if the header repeats the first column."""
        if len(self.names) < 3 or len(self.columns[self.names[0]]) > 2 * len(self.names):
            return None
        first, *heads = self.names
        rows = [str(cell) for cell in self.columns[first].to_pylist()]
        if len(shared := {*rows} & {*heads}) < 2 or 2 * len(shared) <= len(heads):
            return None
        if self.attribute(heads[0]).dtype == object and named_ends(self.names):
            return None  # a list of edges between "u", "v" and "w"
        if odd := [*(x for x in heads if x not in shared), *(Counter(rows) - Counter(shared))]:
            raise InputError(
                f"this looks like a square matrix, but {odd[0]!r} does not head one row and one "
                "column; if it is none, name the ends with source= and target= (--source, --target)"
            )
        return self.labels(first)[0], np.column_stack([self.numbers(name) for name in rows])

    def features(self) -> Features | None:
        """Return the rows as features, if they have geometry, also as a column of WKT."""
        names, geometry = self.names, self.geometry
        for name, cells in self.columns.items() if geometry is None else ():
            is_wkb = str(name).lower() in ("geometry", "geom", "wkb")
            if (cells.type != pa.binary() or is_wkb) and kinds_of(cells[:100].to_pylist()):
                names, geometry = [x for x in names if x != name], cells.to_numpy()
                break
        if geometry is None:
            return None
        column = self.attribute if self.properties is None else self.properties.__getitem__
        return Features(names, column, geometry, self.crs)

    def chosen(self, part: str) -> Hashable:
        """Return the column that the user named for a `part`; False for none, None if unsaid."""
        wanted = self.content.file.wanted().get(part)
        if isinstance(wanted, str) and wanted.lower() == "none" and wanted not in self.names:
            return False
        return wanted if wanted is None or wanted is False else column(self.names, wanted, part)

    def chosen_pair(self, *parts: str) -> list[Hashable]:
        """As `chosen`, for columns that must be named together. Empty if none is."""
        names = [self.chosen(part) for part in parts]
        if any(names) and not all(names):
            raise InputError(f"columns= (--columns) must name all of {', '.join(parts)}, or none")
        return names * any(names)

    def head(self, count: int) -> pd.DataFrame:
        return pd.DataFrame({name: x[:count].to_pandas() for name, x in self.columns.items()})

    def error(self, message: str, row: int) -> InputError:
        if self.line_of:
            return self.content.error(message, self.line_of(row))
        return self.content.error(f"row {row + 1}: {message}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put the file's name before an error that lacks it."""
        try:
            yield
        except InputError as error:
            if str(error).startswith(self.content.name):
                raise
            raise self.content.error(str(error)) from None

    def labels(self, *names: Hashable) -> list[np.ndarray]:
        """Return columns of labels: all as integers if that loses nothing, else all as text."""
        text = self._label_text(names)
        if text is None or self.typed:
            return [_typed_labels(self.columns[name]) for name in names]
        integers = as_integers(text)
        labels = self._unescaped(text.to_numpy()) if integers is None else integers
        return np.split(labels, len(names))

    def ends(self, *names: Hashable) -> tuple[list[np.ndarray], np.ndarray | None]:
        """As `labels`, but text comes as positions in the sorted labels, which are returned too.

        That makes a Python string for each vertex rather than for each cell.
        """
        text = None if self.is_own else self._label_text(names)
        if text is None:
            return self.labels(*names), None
        for read in () if self.typed else (as_integers, as_whole_floats):
            if (integers := read(text)) is not None:
                return np.split(integers, len(names)), None
        coded = text.dictionary_encode().combine_chunks()
        order = pc.sort_indices(coded.dictionary)
        positions = np.argsort(order)[coded.indices.to_numpy()]
        return np.split(positions, len(names)), coded.dictionary.take(order).to_numpy(False)

    def values(self, name: Hashable) -> np.ndarray:
        """Return a column that is in use, as numbers if it holds numbers."""
        values = self.attribute(name)
        if isinstance(doubt := self.doubts.get(name), Warning):
            warn(str(doubt))
        elif doubt:
            raise doubt
        return values

    def attribute(self, name: Hashable) -> np.ndarray:
        """As `values`, but a doubt is only kept, and a column that needs an answer stays text."""
        text, semicolons = self.columns[name], self.delimiter == ";"
        if self.typed:
            return text.to_numpy()

        def in_doubt(row: int) -> str:
            value = text[row].as_py()
            doubt = self.error(
                f"{value!r} in the column {name!r} could be a fraction or thousands; "
                "name the decimal mark with decimal= (--decimal)",
                row,
            )
            if "," in value and not semicolons:
                raise doubt
            if "." in value and semicolons:
                self.doubts[name] = SketchWarning(f"{doubt}. It is read as a fraction")
            return "," if "," in value else "."

        try:
            return as_values(text, self.decimal, semicolons, in_doubt)
        except InputError as doubt:
            self.doubts[name] = doubt
            return text.to_numpy()

    def numbers(self, name: Hashable) -> np.ndarray:
        """Return a column as floats, NaN where a value is missing. Other text is an error."""
        values = self.values(name)
        numbers = as_floats(values)
        for row in np.flatnonzero(np.isnan(numbers)).tolist():
            if isinstance(values[row], str) and values[row] not in MISSING:
                raise self.error(f"{values[row]!r} in the column {name!r} is not a number", row)
        return numbers

    def keys(self, name: Hashable) -> np.ndarray:
        """Return a column that tells parallel edges apart: labels, but some may be empty."""
        if self.typed:
            return _typed_labels(self.columns[name])
        integers = as_integers(self.columns[name])
        return self._unescaped(self.columns[name].to_numpy()) if integers is None else integers

    def levels(
        self, labels: np.ndarray, given: np.ndarray, rows: np.ndarray | None = None
    ) -> np.ndarray:
        """Return `given` as whole levels, or name the line of the first that is not one."""
        try:
            return whole_levels(labels, given)
        except InputError as error:
            advice = "level=False (--level-column none)"
            if self.content.file.role != "terminals":
                advice = 'columns={"level":False} (--columns level=none)'
            message = f"{error}. If the column holds no levels, pass {advice}"
            wrong = are_levels(given).argmin()
            raise self.error(message, int(wrong if rows is None else rows[wrong])) from None

    def vertex_column(self, names: list[Hashable], graph: Graph | None) -> Hashable:
        """Of `names`, such as "id" and "name", return the one that best matches the graph."""
        names = [name for name in names if name != ROW_NUMBERS] or names
        if not names:
            raise InputError(f"there is no column of vertices among {listed(self.names)}")
        usual = [name for word in VERTEX_NAMES for name in names if folded(name) == word]
        if graph is None or len(names) == 1:
            return (usual or names)[0]

        def known(name: Hashable) -> int:
            return int((find_spelled(graph, self.keys(name)).vertex >= 0).sum())

        # A column of numbers must have a usual name: levels, too, can look like vertices.
        words = [x for x in names if self.attribute(x).dtype == object]
        return max([*(usual or names[:1]), *words], key=known)

    def _label_text(self, names: tuple[Hashable, ...]) -> pa.ChunkedArray | None:
        """Refuse an empty cell, and return the columns end to end if they are text."""
        columns = [self.columns[name] for name in names]
        for name, cells in zip(names, columns, strict=True):
            empty = cells.is_null(nan_is_null=True) if self.typed else pc.equal(cells, "")
            if (row := pc.index(empty, True).as_py()) >= 0:
                raise self.error(f"the column {name!r} is empty where a vertex is needed", row)
        if not len(columns[0]) or any(column.type != pa.string() for column in columns):
            return None
        return pa.chunked_array([chunk for column in columns for chunk in column.chunks])

    @property
    def is_own(self) -> bool:
        return bool(self.delimiter) and any(self.names[: len(x)] == x for x in _OWN_HEADERS)

    def _unescaped(self, cells: np.ndarray) -> np.ndarray:
        return unescape_formulas(cells) if self.is_own else cells


def read_table(content: Content, least_width: int, dialect: Dialect | None = None) -> Table:
    """Read a GIS layer, a binary table, JSON or delimited text."""
    dialect, wanted = dialect or Dialect.of(content.file), content.file.wanted().values()
    if content.gis:
        return _read_layer(content)
    if content.binary:
        return _read_binary(content)
    if content.is_json:
        return _read_features(content)
    if content.is_sheet:
        dialect = replace(dialect, delimiter="\t")
    content = with_double_quotes(content)
    layout = find_layout(content, dialect, least_width, tuple(x for x in wanted if x != "none"))
    columns: dict[Hashable, pa.ChunkedArray] = {}
    doubts: dict[Hashable, Exception] = {}
    for position, cells in enumerate(read_cells(content, layout, dialect.comments), start=1):
        name = layout.header[position - 1] if layout.header else ""
        if name or pc.any(pc.not_equal(cells, "")).as_py():
            if layout.header and position == 1:
                name = name or ROW_NUMBERS
            if name in columns:
                message = f"two columns are named {name!r}; rename the one that is not meant"
                doubts[name], name = content.error(message, content.line_at(layout.start - 1)), ""
            columns[name or position] = cells

    def line_of(row: int) -> int:
        body = rows(content, layout.delimiter, dialect.comments, layout.start)
        return next((found.line for found in islice(body, row, None)), content.last_line)

    return Table(content, columns, False, layout.delimiter, dialect.decimal, line_of, None, doubts)


def _read_layer(content: Content) -> Table:
    if content.gis == OSM_PBF:
        raise content.error("an OpenStreetMap extract can only be the graph or the terminals")
    require_geo(f"{content.name}: reading a {content.gis}", "pyogrio")
    from gpusketch.io.geo.layers import read_layer

    rows, geometry, crs, metadata = read_layer(content)
    columns: dict[Hashable, Any] = dict(zip(rows.column_names, rows.columns, strict=True))
    shapes = None if geometry is None else _wkb(columns.pop(geometry))
    return Table(content, columns, typed=True, metadata=metadata, geometry=shapes, crs=crs)


def _wkb(column: pa.ChunkedArray) -> np.ndarray:
    chunks = [getattr(chunk, "storage", chunk) for chunk in column.chunks]
    return pa.chunked_array(chunks, getattr(column.type, "storage_type", column.type)).to_numpy()


def _read_binary(content: Content) -> Table:
    table = arrow_table(content)
    names = (
        int(x) if content.binary == "NumPy" and x.isdecimal() else x for x in table.column_names
    )
    columns: dict[Hashable, Any] = dict(zip(names, table.columns, strict=True))
    metadata = table.schema.metadata or {}
    found = Table(content, columns, typed=True, metadata=metadata.get(b"gpusketch"))
    with suppress(KeyError, TypeError, ValueError):  # then it is no GeoParquet
        geo = json.loads(metadata[b"geo"])
        about, shapes = geo["columns"][geo["primary_column"]], geo["primary_column"]
        crs = about.get("crs", "EPSG:4326")
        found.crs = json.dumps(crs) if isinstance(crs, dict) else crs
        found.geometry = _wkb(columns.pop(shapes))
        if about["encoding"] != "WKB":
            found.geometry = _from_geoarrow(content)
    return found


def _from_geoarrow(content: Content) -> np.ndarray:
    require_geo(f"{content.name}: reading GeoArrow", "geopandas")
    import geopandas

    read = geopandas.read_parquet if content.binary == "Parquet" else geopandas.read_feather
    return read(pa.BufferReader(content.data)).geometry.to_numpy()


def _typed_labels(column: pa.ChunkedArray) -> np.ndarray:
    if pa.types.is_integer(column.type):
        return label_array(column.to_numpy())
    return object_array(tuple(x) if isinstance(x, list) else x for x in column.to_pylist())


def is_json_table(content: Content) -> bool:
    """Whether JSON is a list of records or of GeoJSON features, as against a whole graph."""
    features = re.search(rb'"features"\s*:\s*\[\s*[{\]]', content.data)
    return bool(features or re.match(rb"\s*\[", content.data) or content.ending == ".geojson")


def _read_features(content: Content) -> Table:
    """Return a row for each record of a list, or with the properties of each GeoJSON feature."""
    document, table = content.json(), Table(content, {}, decimal=".")
    try:
        if isinstance(document, list):
            records = [x if isinstance(x, dict) else dict(enumerate(x, 1)) for x in document]
        else:
            features = document["features"]
            records = [dict(feature.get("properties") or {}) for feature in features]
            shapes = (feature.get("geometry") for feature in features)
            table.geometry = object_array(shape and as_wkt(shape) for shape in shapes)
            system = (document.get("crs") or {}).get("properties", {}).get("name", "CRS84")
            table.crs = "EPSG:4326" if "CRS84" in system else system
            table.metadata = document.get("gpusketch")
        table.properties = as_columns(records)
        for name, values in table.properties.items():
            cells = ["" if value is None else str(value) for value in values]
            table.columns[name] = pa.chunked_array([cells], pa.string())
    except (AttributeError, LookupError, TypeError, ValueError, RecursionError) as error:
        raise content.error("this JSON is no list of records or of GeoJSON features") from error
    return table
