"""What the map tells of each edge, on hover and in its search."""

import re
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.viz.scene.edges import graph_values
from gpusketch.viz.scene.layers import Scene
from gpusketch.viz.scene.vertices import NAME_ATTRIBUTES, full_names

_NOT_LISTED = ("source", "target", "level", "geometry")
_QUOTED = r"""(?:'[^']*'|"[^"]*")"""
_SAVED_LIST = re.compile(rf"\[{_QUOTED}(?:, {_QUOTED})*\]")


def edge_details(scene: Scene) -> dict[str, Any]:
    """Return lists with an entry for each edge, in the order in which the layers draw them."""
    rows, backwards = scene.drawing_order()
    edges, graph = scene.edges.iloc[rows], scene.graph
    source, target = edges["source"].to_numpy(), edges["target"].to_numpy()
    first, last = np.where(backwards, [target, source], [source, target])
    # Most edges start where the one before ended, so only the others name their start.
    fresh = np.flatnonzero(first != np.append(-1, last[:-1]))
    details: dict[str, Any] = {
        "starts": dict(zip(fresh.tolist(), full_names(graph, first[fresh]), strict=True)),
        "ends": full_names(graph, last),
        "backwards": "".join(np.array(["0", "1"])[backwards].tolist()),
        "columns": [
            (str(name), _values(column, exact=name == "key"))
            for name, column in edges.items()
            if name not in _NOT_LISTED and (name != "key" or (column != 0).any())
        ],
    }
    if attributes := [name for name in (*NAME_ATTRIBUTES, "ref") if name in graph.edge_data]:
        named = pd.DataFrame({name: graph_values(graph, edges, name) for name in attributes})
        texts = zip(*(_values(column, exact=True) for _, column in named.items()), strict=True)
        details["names"] = [" · ".join(dict.fromkeys(filter(None, parts))) for parts in texts]
    if scene.arcs is not None:
        reverse = scene.arcs["reverse"].to_numpy()[rows]
        details["reverse"] = np.where(reverse < 0, -1, np.argsort(rows)[reverse]).tolist()
    return details


def _values(column: pd.Series, exact: bool) -> list[Any]:
    """Return measures as numbers, for the page to round, and all else as text or None."""
    if column.dtype.kind in "fiu" and not exact and not column.isna().any():
        numbers = column.to_numpy(dtype=float)
        if (np.abs(numbers) < 2**53).all():
            return (numbers if (numbers % 1).any() else numbers.astype(np.int64)).tolist()
    absent = column.isna().tolist()
    return [None if gap else _text(x) for x, gap in zip(column.tolist(), absent, strict=True)]


def _text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    # OSMnx lists the names of the ways that it merged into one edge, and saves the list as text.
    if isinstance(value, str) and _SAVED_LIST.fullmatch(value):
        value = [item[1:-1] for item in re.findall(_QUOTED, value)]
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)
