"""The column that says which way each edge runs: as the user names it, or in GDAL's other_tags."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gpusketch.io.geo import osm_tags
from gpusketch.io.reading import with_column, with_reading
from gpusketch.io.tables.columns import column
from gpusketch.model.graph.arcs import WAYS, as_code, one_way_name
from gpusketch.model.graph.graph import Direction, Graph
from gpusketch.runtime.errors import InputError

DirectionLike = str | int | tuple[Any, Any] | None


def with_direction(graph: Graph, direction: DirectionLike) -> Graph:
    """`direction` is "COLUMN:CODES", or a column and its codes, in order or by their meanings."""
    if direction is None:
        is_hidden = osm_tags.OTHER_TAGS in graph.edge_data and one_way_name(graph) is None
        return _from_other_tags(graph) if is_hidden else graph
    name: Any = direction
    codes: Any = None
    if isinstance(direction, tuple | list) and len(direction) == 2:
        name, codes = direction
    elif isinstance(direction, str) and direction not in graph.edge_data and ":" in direction:
        name, text = direction.rsplit(":", 1)
        items = [item.partition("=") for item in text.split(",")]
        codes = {x[0].strip(): x[2] for x in items} if all(x[1] for x in items) else text.split(",")
    graph = with_reading(graph)
    if name is False or (name == "none" and name not in graph.edge_data):
        graph.direction = Direction(None)
        return graph
    name = int(name) if str(name).isdecimal() and name not in graph.edge_data else name
    if not isinstance(name, int) or name not in graph.edge_data:
        name = column([x for x in graph.edge_data if x != "geometry"], name, "direction")
    name = next(x for x, values in graph.edge_data.items() if values is graph.edge_data[name])
    graph.direction = Direction(name, None if codes is None else _ways_by_code(codes))
    return graph


def _ways_by_code(codes: Any) -> dict[str, int]:
    if isinstance(codes, list | tuple) and len(codes) <= len(WAYS):
        codes = dict(zip(WAYS, codes, strict=False))
    if not isinstance(codes, Mapping) or not set(codes) <= set(WAYS):
        raise InputError(
            f"direction= (--direction) takes codes for {', '.join(WAYS)}; got {codes!r}"
        )
    ways: dict[str, int] = {}
    for meaning, given in codes.items():
        words = given if isinstance(given, list | tuple) else str(given).split("|")
        for code in map(as_code, words if given not in ("", None) else ()):
            if ways.setdefault(code, WAYS[meaning]) != WAYS[meaning]:
                raise InputError(f"direction= (--direction) gives the code {code!r} two meanings")
    return ways


def _from_other_tags(graph: Graph) -> Graph:
    tags = osm_tags.of_rows(graph.edge_data)
    if not any("highway" in row or "oneway" in row for row in tags):
        return graph
    words = {1: "yes", -1: "-1", 0: "no", None: "closed"}
    note = f"One-way rules are read from the column {osm_tags.OTHER_TAGS!r}."
    ways = np.array([words[osm_tags.one_way(row, "drive")] for row in tags], dtype=object)
    return with_reading(with_column(graph, "oneway", ways), note)
