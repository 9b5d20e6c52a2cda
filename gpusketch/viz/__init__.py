"""Pictures of a sketch: Matplotlib figures, and a zoomable map in one HTML file."""

import os
from collections.abc import Collection, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gpusketch.model.aliases import CoordinatesLike, DataFrame, FilePath, GraphLike
from gpusketch.runtime.errors import InputError, require_choice

LAYOUTS = ("panels", "overlay")
UNITS = ("auto", "degrees", "m", "km", "ft", "plane")
NAMES = ("auto", "all", "none")
PICTURE_ENDINGS = (".png", ".svg", ".pdf", ".html")


def plot(
    graph: GraphLike,
    edges: DataFrame,
    terminals: Mapping[Any, int] | None = None,
    path: FilePath | None = None,
    *,
    coords: CoordinatesLike = None,
    layout: str = "panels",
    title: str | None = None,
    credit: str | None = None,
    directed: bool = False,
    unit: str = "auto",
    names: str = "auto",
    left_out: Collection[Any] | None = None,
) -> Any:
    """Draw a sketch over its faint graph, and return the Matplotlib figure (None for a map).

    Parameters
    ----------
    graph
        Anything that `sketch` takes.
    edges
        A table of source, target and level, such as `Sketch.edges`. The map shows any further
        columns on hover. A column `load` sets the lines' widths.
    terminals
        Each terminal's level, or None to mark none.
    path
        Where to save it, whole or not at all: .png, .svg or .pdf, or .html for a zoomable
        map that needs neither Matplotlib nor a network.
    coords
        A file, table or mapping that places the vertices. The default is the graph's own
        coordinates, or else a computed layout of the sketch, with a warning.
    layout
        "panels" for one per level, or "overlay" for all levels in one.
    title, credit
        Plain text for above the picture, and for its corner. The default credit is the graph's
        attribute "credit", which an OpenStreetMap extract has; "" leaves it off.
    directed
        Whether each row of `edges` is an arc from source to target. One whose reverse is not
        kept gets an arrow.
    unit
        What x and y are: "degrees" of longitude and latitude, "m", "km", "ft", or "plane" for
        a flat drawing in no known unit. "auto" goes by the columns' names and the graph's CRS.
    names
        "auto" writes the names of vertices, but bare numbers only on a computed layout.
        "all" writes those too, and "none" writes nothing.
    left_out
        The terminals to draw hollow. The default is those that no edge touches.

    Examples
    --------
    >>> import pandas as pd
    >>> edges = pd.DataFrame({"source": [0, 1], "target": [1, 2], "level": [2, 1]})
    >>> graph, places = [(0, 1), (1, 2), (2, 0)], {0: (0, 0), 1: (1, 1), 2: (2, 0)}
    >>> plot(graph, edges, path="map.html", coords=places)
    """
    require_choice("unit", unit, UNITS)
    require_choice("names", names, NAMES)
    require_choice("layout", layout, LAYOUTS)
    check_picture(path)
    from gpusketch.io.graphs import as_graph
    from gpusketch.io.saved.atomic import atomic_path
    from gpusketch.viz.scene.layers import build_scene

    scene = build_scene(
        as_graph(graph),
        edges,
        terminals,
        coords,
        directed=directed,
        unit=unit,
        names=names,
        left_out=left_out,
    )
    if credit is None:
        credit = scene.graph.attributes.get("credit")
    if path is not None and _is_page(path):
        from gpusketch.viz.web.page import page_html

        with atomic_path(path) as draft:
            draft.write_text(page_html(scene, title, credit), encoding="utf-8", errors="replace")
        return None
    from gpusketch.viz.figure.panels import draw, save

    figure = draw(scene, layout, title, credit, for_screen=path is None)
    if path is not None:
        with atomic_path(path) as draft:
            save(figure, draft, Path(path).suffix[1:].lower())
    return figure


def is_picture(path: FilePath) -> bool:
    return Path(path).suffix.lower() in PICTURE_ENDINGS


def check_picture(path: FilePath | None) -> None:
    """Raise `InputError` if this kind of picture cannot be made here."""
    if path is not None and not is_picture(path):
        raise InputError(
            f"cannot draw to {os.fspath(path)}: its ending must be {', '.join(PICTURE_ENDINGS)}"
        )
    if not _is_page(path) and find_spec("matplotlib") is None:
        raise InputError(
            "figures need Matplotlib: `pip install matplotlib`, or draw to an .html file"
        )


def _is_page(path: FilePath | None) -> bool:
    return path is not None and Path(path).suffix.lower() == ".html"
