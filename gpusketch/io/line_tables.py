"""A table of lines: its vertices are in two columns if the lines bear that out, or else implied."""

import re
from collections.abc import Callable, Hashable
from functools import cache
from itertools import combinations, pairwise

import numpy as np
import pandas as pd

from gpusketch.io.geo import GeoOptions, has_geo, osm_tags, require_geo
from gpusketch.io.geometry import Features, kinds_of, tips, vertex_places
from gpusketch.io.reading import with_reading
from gpusketch.io.selection import tests_of
from gpusketch.io.tables.columns import listed, named_ends
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import object_array
from gpusketch.model.graph.weight_columns import choose_weight
from gpusketch.runtime.errors import InputError

Ends = tuple[Hashable, Hashable]
ByColumns = Callable[[Hashable, Hashable], Graph]

_SAMPLE_ROWS = 5000
_FIRST_COLUMNS = 3
_MOST_COLUMNS = 12  # that could hold ids, of which every two are tried
_ADDRESS = re.compile(r"(?i)street|road|add?r|(\b|_)st$")


def graph_of_rows(
    features: Features | None,
    by_columns: ByColumns,
    ends: tuple[Hashable, Hashable],
    options: GeoOptions,
) -> Graph:
    """Return a table's graph. `by_columns` builds it from the two `ends`, or finds them if None."""
    kinds = kinds_of(features.geometry) if features else set()
    if unnamed := ends[0] is False:
        ends = None, None
    if not features or not kinds & {"linestring", "collection"}:
        options.allow_only("a table without lines", "crs")
        if features and kinds and ends == (None, None) and not named_ends(features.names):
            raise InputError(
                f"this layer holds {' and '.join(sorted(kinds))}s, and a graph is made of lines; "
                "if two columns hold the edges' ends, name them with source= and target= "
                "(--source, --target)"
            )
        return by_columns(*ends)
    options.allow_only("lines", "crs", "snap", "crossings", "component", "tags")
    features = features._replace(column=cache(features.column))
    crs = features.crs if options.crs is None else options.crs
    kept = None if None in ends else ends  # which a saved sketch must remember
    if ends == (None, None) and not unnamed and not {*options.given()} - {"crs", "where"}:
        kept = None if (usual := _usual_ends(features)) else _ends_in_any_columns(features)
        ends = usual or kept or ends
    if ends != (None, None):
        options.allow_only("lines whose ends are named in columns", "crs")
        graph = _with_geometry(by_columns(*ends), features, crs)
        return with_reading(
            graph, options=dict(zip(("source", "target"), kept or (), strict=False))
        )
    require_geo("reading lines that have no vertex ids")
    from gpusketch.io.geo.lines import graph_of_lines

    columns = {name: features.column(name) for name in features.names}
    if osm_tags.OTHER_TAGS in columns:
        wanted = [
            x
            for x in (*options.tags, *(x.column for x in tests_of(options.where)))
            if x not in columns
        ]
        rows = osm_tags.of_rows(columns) if wanted else []
        columns |= {key: object_array(row.get(str(key)) for row in rows) for key in wanted}
    elif options.tags:
        raise InputError(
            "tags= (--tags) is for OpenStreetMap's tags; a layer's columns are all read"
        )
    graph = graph_of_lines(columns, features.geometry, crs, options)
    if unnamed:
        return with_reading(graph, options={"source": False})
    if passed_over := named_ends(features.names):
        return with_reading(
            graph,
            f"The columns {listed(passed_over)} are not taken for the edges' ends; to take them, "
            "name them with source= and target= (--source, --target).",
        )
    return graph


def _usual_ends(features: Features) -> Ends | None:
    """Return columns that are named as ends, or come first, if the lines bear that out."""
    named, first = named_ends(features.names), features.names[:_FIRST_COLUMNS]
    if named and features.crs is None and not _ADDRESS.search(str(named[0])):
        return named  # a plain table of edges, whose lines may be mere sketches
    sample = tips(features.geometry[:_SAMPLE_ROWS])
    for pair in [named] if named else pairwise(first):
        if _fit([features.column(name)[:_SAMPLE_ROWS] for name in pair], sample, bool(named)):
            return pair
    return None


def _ends_in_any_columns(features: Features) -> Ends | None:
    """Return any two full columns that the lines bear out, the one for their first points first."""
    columns = {name: features.column(name) for name in features.names}
    columns = {name: column[:_SAMPLE_ROWS] for name, column in columns.items()}
    # Few vertices have over ten lines.
    likely = [name for name, x in columns.items() if len(set(map(str, x))) > max(1, len(x) // 10)]
    likely = [x for x in likely if not pd.isna(features.column(x)).any()][:_MOST_COLUMNS]
    sample = tips(features.geometry[:_SAMPLE_ROWS]) if len(likely) > 1 else np.zeros(0)
    for one, other in combinations(likely, 2):
        if _fit([columns[one], columns[other]], sample, False, apart=0.95):
            return (
                (other, one)
                if _is_against([columns[one], columns[other]], sample)
                else (one, other)
            )
    return None


def _numbered(columns: list[np.ndarray]) -> np.ndarray:
    return pd.factorize(np.concatenate([x.astype(str) for x in columns]))[0].reshape(2, -1).T


def _fit(columns: list[np.ndarray], sample: np.ndarray, named: bool, apart: float = 0.7) -> bool:
    """Whether each value in two columns stands for one place, unlike those of "from_street"."""
    ends = _numbered(columns)
    if not named and not np.isin(ends[:, 0], ends[:, 1]).any():
        return False
    places, agrees = vertex_places(ends, sample, ends.max() + 1)
    places = places[~np.isnan(places[:, 0])]
    # Ids seldom share a place, as the house numbers at the ends of streets do.
    distinct = len(np.unique(places, axis=0)) >= apart * len(places)
    return bool(distinct and np.count_nonzero(agrees) >= (0.5 if named else 0.95) * len(agrees))


def _is_against(columns: list[np.ndarray], sample: np.ndarray) -> bool:
    """Whether most lines are drawn from the second column's vertex to the first's."""
    ends = _numbered(columns)
    places = vertex_places(ends, sample, ends.max() + 1)[0][ends[:, 0]]
    first, last = (np.hypot(*(places - sample[:, side]).T) for side in (0, 1))
    return bool((last < first).mean() > 0.5)


def _with_geometry(graph: Graph, features: Features, crs: object) -> Graph:
    """Give the edges their lines, and measure those if nothing else could be the weight."""
    lines = features.geometry
    graph.edge_data["geometry"] = lines  # type: ignore[index]
    if crs is None or not has_geo():
        graph.attributes.update({} if crs is None else {"crs": str(crs)})
        return graph
    from gpusketch.io.geo.crs import as_text, fits_degrees, is_geographic
    from gpusketch.io.geo.polylines import as_shapes
    from gpusketch.io.geo.shapes import with_lengths

    graph.edge_data["geometry"] = lines = as_shapes(lines)  # type: ignore[index]
    if is_geographic(crs) and not fits_degrees(tips(lines[:_SAMPLE_ROWS]).reshape(-1, 2)):
        return graph
    graph.attributes["crs"] = as_text(crs)
    if _has_weight(graph) or pd.isna(lines).any():
        return graph
    note = "'length' is measured along the lines, in metres."
    return with_reading(with_lengths(graph, "length"), note)


def _has_weight(graph: Graph) -> bool:
    try:
        return choose_weight(graph, "auto") is not None
    except InputError:
        return False
