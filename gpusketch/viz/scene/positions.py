"""Where the vertices lie and in what unit, with a warning for whatever had to be made up."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gpusketch.io.coordinates import find_coordinates
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import plain
from gpusketch.model.graph.weight_columns import as_floats
from gpusketch.runtime.errors import InputError, warn
from gpusketch.viz.layout import compute_layout, fill_gaps
from gpusketch.viz.scene.scale import read_crs


class Positions(NamedTuple):
    xy: np.ndarray  # a row for each vertex of the graph, NaN where it is not drawn
    unit: str  # one that `plot` takes, or "layout", or "guessed degrees"
    crs: Any  # pyproj's, if it is a projected one
    estimated: np.ndarray  # True where a vertex was put among its neighbours
    note: str  # what a reader of the picture must be told


def find_positions(
    graph: Graph, coords: Any, unit: str, edges: pd.DataFrame, vertices: np.ndarray
) -> Positions:
    """Place the graph, or if it has no coordinates only the sketch's `edges` and `vertices`."""
    found = find_coordinates(graph, coords)
    if found is None:
        return _laid_out(graph, edges, vertices)
    xy = fill_gaps(graph, found.xy.clip(-1e150, 1e150))  # differences must be finite
    absent, lost = np.isnan(found.xy[:, 0]), np.isnan(xy[:, 0])
    note = _report_gaps(graph, absent, lost, vertices)

    crs = None
    if unit == "degrees" and (np.abs(xy) > (360, 90)).any():
        raise InputError(
            "unit='degrees' needs x to be longitude and y latitude, but x reaches "
            "{:g} and y {:g}".format(*np.nanmax(np.abs(xy), axis=0))
        )
    if unit == "auto" and found.geographic:
        unit = "degrees"
    elif unit == "auto":
        stated = graph.attributes.get("crs") if coords is None else getattr(coords, "crs", None)
        unit, crs = read_crs(stated, xy[~lost])
        if stated is None and _looks_like_the_world(xy, edges):
            unit = "guessed degrees"
            warn(
                "x and y look like longitude and latitude, so lines go the short way round the "
                "globe. To settle it, name the columns lon and lat, or give unit='degrees' or "
                "unit='plane' (--unit)"
            )
    return Positions(xy, unit, crs, absent & ~lost, note)


def _laid_out(graph: Graph, edges: pd.DataFrame, vertices: np.ndarray) -> Positions:
    warn(
        "the graph has no coordinates, so the picture's positions are made up and show only what "
        "is joined to what. If the vertices have real places, give them with coords (--coords)"
    )
    xy = np.full((graph.vertex_count, 2), np.nan)
    if len(vertices):
        tail, head = (np.searchsorted(vertices, edges[end]) for end in ("source", "target"))
        weight = as_floats(np.asarray(edges.get("weight", np.ones(len(edges)))))
        xy[vertices] = compute_layout(len(vertices), tail, head, weight)
    note = "Computed layout: positions and lengths are not to scale."
    return Positions(xy, "layout", None, np.zeros(len(xy), dtype=bool), note)


def _report_gaps(graph: Graph, absent: np.ndarray, lost: np.ndarray, vertices: np.ndarray) -> str:
    if absent.sum() > graph.vertex_count / 2:
        warn(f"{absent.sum():,} of the {graph.vertex_count:,} vertices have no coordinates")
    notes = []
    for which, fate in (absent & ~lost, "placed by guess, among neighbours"), (lost, "not drawn"):
        if len(affected := vertices[which[vertices]]):
            verbs = ("has", "is") if len(affected) == 1 else ("have", "are")
            fact = "{:,} of the sketch's vertices {} no coordinates, and {} {}"
            fact = fact.format(len(affected), *verbs, fate)
            examples = [repr(plain(label)) for label in graph.labels[affected[:5]]]
            warn(f"{fact}: {', '.join(examples + ['…'] * (len(affected) > 5))}")
            notes.append(f"{fact}.")
    return " ".join(notes)


def _looks_like_the_world(xy: np.ndarray, edges: pd.DataFrame) -> bool:
    """Whether bare x and y fit degrees, and a kept edge would go the long way round if they are."""
    across = np.abs(xy[edges["source"], 0] - xy[edges["target"], 0])
    if not (across > 180).any() or (np.abs(xy) > (180, 90)).any():
        return False
    # Whole numbers suggest a grid, and a drawing on a plane seldom ends just at the date line.
    return bool((xy % 1 > 0).any() and np.nanmin(xy[:, 0]) < -110 and np.nanmax(xy[:, 0]) > 110)
