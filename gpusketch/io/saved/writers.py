"""Save a sketch in the format that the file's ending names; `reader.py` reads it back."""

import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from importlib import import_module
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from gpusketch.io.coordinates import find_coordinates, warn_of_unplaced
from gpusketch.io.formats.geojson import geojson_lines
from gpusketch.io.formats.graphml import graphml_lines
from gpusketch.io.geo import has_geo, require_geo
from gpusketch.io.saved.atomic import atomic_path, require_writable
from gpusketch.io.saved.metadata import make_metadata
from gpusketch.io.source.content import ending_of
from gpusketch.io.spelling import escape_formula, spell
from gpusketch.io.tables.columns import named_axes, with_attributes
from gpusketch.io.terminals.levels import own_columns
from gpusketch.model.aliases import CoordinatesLike, FilePath
from gpusketch.model.graph.labels import label_array, number_labels
from gpusketch.model.job.solution import Solution
from gpusketch.runtime.errors import InputError, require_choice, warn

if TYPE_CHECKING:
    import geopandas

TEXT_ENDINGS = (".csv", ".tsv", ".graphml", ".geojson")
GEO_ENDINGS = (".gpkg", ".fgb", ".pmtiles")
ENDINGS = (*TEXT_ENDINGS, ".parquet", *GEO_ENDINGS)

_LAYERS = ("edges", "terminals")
_COMPRESSIONS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
# Text that a reader would split, trim or take for a comment. A spreadsheet may split at ";".
_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n]|^[\s#%]|\s\Z')


def check_path(path: FilePath, other_endings: Sequence[str]) -> None:
    """Raise now the `InputError` that saving to `path` would raise after a long job."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise InputError(f"expected the path of a file to write; got {path!r}")
    ending, compressed = ending_of(path), Path(path).suffix.lower() in _COMPRESSIONS
    endings = (*ENDINGS, *other_endings)
    if ending not in (TEXT_ENDINGS if compressed else endings):
        raise InputError(
            f"cannot tell what to write from the name {path}; end it with one of "
            f"{', '.join(endings)}, of which the first {len(TEXT_ENDINGS)} may be followed by .gz"
        )
    if ending in GEO_ENDINGS:
        tiles = ["pmtiles"] * (ending == ".pmtiles")
        require_geo(f"writing {ending}", "geopandas", "pyogrio", *tiles)
    require_writable(path)


def write_sketch(
    solution: Solution,
    path: FilePath,
    coords: CoordinatesLike = None,
    zooms: Sequence[int] | None = None,
) -> None:
    """Save a sketch whole or not at all. `coords` is for formats with geometry."""
    ending = ending_of(path)
    if zooms is not None and ending != ".pmtiles":
        raise InputError(f"zooms can be given for .pmtiles only, not for {ending}")
    try:
        with atomic_path(path) as draft:
            saved = _Saved(solution)
            if ending == ".parquet":
                saved.write_parquet(draft)
            elif ending in GEO_ENDINGS:
                saved.write_layers(draft, coords, zooms)
            elif ending == ".graphml":
                _write_text(draft, saved.graphml())
            elif ending == ".geojson":
                _write_text(draft, saved.geojson(coords))
            else:
                _write_text(draft, _delimited(saved.table(), ending))
    except UnicodeEncodeError as error:
        raise InputError(f"cannot write {path}: {error}") from error


def geo_frame(solution: Solution, layer: str, coords: CoordinatesLike) -> "geopandas.GeoDataFrame":
    """Return the "edges" or the "terminals" with their geometry and the input's attributes."""
    require_choice("layer", layer, _LAYERS)
    require_geo("to_geopandas", "geopandas")
    from gpusketch.io.geo.frames import sketch_layer

    return sketch_layer(solution, layer, solution.table(), solution.job.graph.labels, coords)


def write_terminals(terminals: Mapping[Any, int], path: FilePath) -> None:
    """Save a table of vertex and level, with any places and columns, for `read_terminals`."""
    table = pd.DataFrame({"vertex": spell(label_array(terminals)), "level": terminals.values()})
    if (sites := getattr(terminals, "sites", None)) is not None:
        place = dict(zip(sites.names.tolist(), sites.places.tolist(), strict=True))
        if all(name in place for name in terminals):
            table[["x", "y"]] = [place[name] for name in terminals]
    own = own_columns(getattr(terminals, "columns", None), label_array(terminals))
    while "x" in table and (axes := named_axes(list(own))[0]):  # they may be in another system
        own = {name: column for name, column in own.items() if name not in axes}
    table = pd.DataFrame(with_attributes(dict(table.items()), own))
    with atomic_path(path) as draft:
        _write_text(draft, _delimited(table, ending_of(path)))


def _write_text(path: Path, lines: Iterator[str]) -> None:
    library = _COMPRESSIONS.get(path.suffix.lower())
    opener = import_module(library).open if library else open
    with opener(path, "wt", encoding="utf-8", newline="") as file:
        file.writelines(lines)


class _Saved:
    """A sketch whose labels and keys are integers or text, which every format can hold."""

    def __init__(self, solution: Solution) -> None:
        canonical = solution.job.canonical
        self.graph = graph = canonical.graph
        self.rows = canonical.rows[solution.edges]
        self.ends = np.column_stack([solution.source, solution.target])
        self.labels = spell(graph.labels)
        self.edges = solution.table()
        self.edges["source"], self.edges["target"] = self.labels[self.ends.T]
        if graph.keys is not None:
            keys, (numbers,) = number_labels(graph.keys)
            self.edges["key"] = spell(keys)[numbers[self.rows]]
        self.solution = solution
        if canonical.built is not None:
            self.edges["existing_level"] = canonical.built[solution.edges]
        self.directed = canonical.csr.directed
        self.metadata = make_metadata(solution, self.labels, list(self.edges.columns[2:]))

    def table(self) -> pd.DataFrame:
        """A text table has no metadata, so a column says that its rows are arcs."""
        return self.edges.assign(directed=True) if self.directed else self.edges

    def write_parquet(self, path: Path) -> None:
        table = pa.Table.from_pandas(self.edges, preserve_index=False)
        parquet.write_table(
            table.replace_schema_metadata({"gpusketch": json.dumps(self.metadata)}), path
        )

    def write_layers(self, path: Path, coords: Any, zooms: Sequence[int] | None) -> None:
        from gpusketch.io.geo import frames

        layers = {
            name: frames.sketch_layer(self.solution, name, self.edges, self.labels, coords)
            for name in _LAYERS
        }
        if ending_of(path) != ".pmtiles":
            return frames.write_layers(path, layers, self.metadata, self._attribution())
        from gpusketch.io.geo.tiles import write_tiles

        return write_tiles(path, layers, zooms, self._attribution().get("attribution", ""))

    def _attribution(self) -> dict[str, str]:
        credit = self.graph.attributes.get("credit")
        return {"attribution": str(credit)} if credit else {}

    def graphml(self) -> Iterator[str]:
        terminals, level = self.solution.job.terminals, np.full(self.graph.vertex_count, None)
        served = self.solution.served_at(1)
        level[served] = terminals.level[~self.solution.left_out].tolist()
        present = np.zeros(self.graph.vertex_count, dtype=bool)
        present[self.ends] = present[served] = True
        node_data = {**self.graph.node_data, "level": level}
        nodes = {str(name): column[present] for name, column in node_data.items()}
        own = own_columns(self.solution.job.terminal_columns, self.graph.labels[present])
        nodes = with_attributes(nodes, own, "terminal_")
        edges = {str(name): column[self.rows] for name, column in self.graph.edge_data.items()}
        edges.update((name, self.edges[name].to_numpy()) for name in self.metadata["columns"])
        return graphml_lines(
            {**self.graph.attributes, "gpusketch": json.dumps(self.metadata)},
            pd.DataFrame(nodes, self.labels[present]),
            pd.DataFrame(edges, pd.MultiIndex.from_arrays(self.labels[self.ends.T])),
            self.directed,
        )

    def geojson(self, coords: Any) -> Iterator[str]:
        if (found := find_coordinates(self.graph, coords)) is None:
            raise InputError(
                "GeoJSON needs coordinates, and the vertices have none; "
                "give them with coords= (--coords), or save in another format"
            )
        (xy, geographic), about = found, {"gpusketch": self.metadata, **self._attribution()}
        warn_of_unplaced(np.isnan(xy[self.ends]).any(axis=(1, 2)))
        if has_geo():
            from gpusketch.io.geo.shapes import in_degrees

            if lines := in_degrees(self.graph, self.rows, self.ends, coords):
                return geojson_lines(self.edges, *lines, about, True)
        if not geographic and (np.abs(xy) > (180, 90)).any():
            warn(
                "the coordinates are written as given, but maps expect degrees in GeoJSON; with "
                "the geo extra, name their system with crs= (--crs) to have them reprojected"
            )
        shapes = self.graph.edge_data.get("geometry")
        shapes = None if shapes is None else shapes[self.rows]
        return geojson_lines(self.edges, xy[self.ends], shapes, about, geographic)


def _delimited(table: pd.DataFrame, ending: str) -> Iterator[str]:
    delimiter = "\t" if ending == ".tsv" else ","
    yield delimiter.join(map(_cell, table.columns)) + "\n"
    is_plain = {name: x.dtype.kind in "ifb" and x.notna().all() for name, x in table.items()}
    columns = [map(str if is_plain[name] else _cell, x.tolist()) for name, x in table.items()]
    for cells in zip(*columns, strict=True):
        yield delimiter.join(cells) + "\n"


def _cell(value: Any) -> str:
    if isinstance(value, Real) or pd.isna(value) is True:
        return "" if pd.isna(value) else str(value)
    text = str(value)
    if "\0" in text:
        raise InputError(f"a text file cannot hold the label {text!r}; use Parquet")
    text = escape_formula(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
