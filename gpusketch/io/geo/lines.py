"""Build a graph from a layer of lines that have no vertex ids."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import shapely

from gpusketch.io.geo import GeoOptions
from gpusketch.io.geo.crs import DEGREES, Ruler, as_text, fits_degrees, is_geographic
from gpusketch.io.geo.noding import component_numbers, gaps_between, node_lines
from gpusketch.io.geo.polylines import Polylines, as_keys, as_shapes
from gpusketch.io.reading import Segments, with_reading
from gpusketch.io.selection import kept_note, passing
from gpusketch.io.wording import counted
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.weight_columns import apportioned, usual_weight
from gpusketch.runtime.errors import InputError, warn

_LINE_TYPES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.LINEARRING)


def graph_of_lines(
    columns: Mapping[Hashable, np.ndarray], geometry: np.ndarray, crs: Any, options: GeoOptions
) -> Graph:
    """Cut the lines into edges where they meet. Vertices are numbered from west to east."""
    passes = passing(columns, options.where, len(geometry))
    parts, feature = _line_parts(as_shapes(geometry[passes]))
    feature = np.flatnonzero(passes)[feature]
    given = Polylines.of(parts)
    if not np.isfinite(given.points[:, :2]).all():
        row = feature[given.line[np.isfinite(given.points[:, :2]).all(axis=1).argmin()]]
        raise InputError(f"line {row + 1} has a point whose coordinates are not numbers")
    ruler = Ruler(checked_crs(crs, given.points), given.points)
    given = given.over_antimeridian() if ruler.geographic else given
    noded = node_lines(given, ruler, options.snap, options.crossings)
    edges, old = noded.lines.split(np.bincount(noded.node)[noded.node] > 1)
    first, last = old[edges.first], old[edges.last]
    part, length = noded.lines.line[first], edges.lengths(ruler)

    corners = noded.one_of_each(np.append(first, last))
    corners = corners[np.argsort(as_keys(noded.lines.points[corners]))]
    vertex = np.zeros(noded.node.max() + 1, dtype=np.int64)
    vertex[noded.node[corners]] = np.arange(len(corners))
    source, target = vertex[noded.node[first]], vertex[noded.node[last]]

    component = component_numbers(source, target)[source]
    if component.any() and options.component == "all":
        line_component = np.zeros(len(parts), dtype=np.int64)
        line_component[part] = component
        gaps = gaps_between(noded, line_component, float(np.median(length)), ruler)
        warn(_components_message(component, gaps, ruler.unit, options))
    kept = kept_rows(component, length, options.component)

    # Making a shape costs more than all else, so those that did not change are used again.
    shapes = parts[part]
    changed = (np.bincount(part)[part] > 1) | (noded.lines is not given)
    if changed.any():
        shapes[changed] = edges.only(changed).shapes()
    row = feature[part]
    whole = np.bincount(row, length)[row]
    share = np.divide(length, whole, out=np.ones(len(row)), where=whole > 0)
    segments = Segments(row[kept], share[kept], len(geometry))
    edge_data = {**apportioned(columns, segments.row, segments.share), "geometry": shapes[kept]}
    if is_measured := usual_weight(columns) is None:
        edge_data["length"] = length[kept]
    graph = placed_graph(source[kept], target[kept], edge_data, noded.lines.points[corners])
    graph.attributes.update({} if ruler.crs is None else {"crs": ruler.crs})
    graph.share = segments.share
    notes = (
        f"{counted(len(parts), 'line')} became {counted(len(row), 'edge')}"
        + ", which meet where the lines share a point" * (len(row) > 1)
        + f"; 'length' is measured along them, in {'metres' if ruler.crs else 'their own units'}"
        * is_measured
        + ".",
        *[kept_note(passes)] * (options.where is not None),
        *left_out_note(component, kept),
    )
    return with_reading(graph, *notes, segments=segments, numbered=True)


def placed_graph(
    source: np.ndarray, target: np.ndarray, edge_data: Mapping[Any, Any], xy: np.ndarray
) -> Graph:
    """Return a graph whose labels are rows of `xy`."""
    graph = Graph(source, target, edge_data=edge_data, tabular=False).of_arcs()
    graph.node_data = {"x": xy[graph.labels, 0], "y": xy[graph.labels, 1]}
    graph.rows_are_ways = True
    return graph


def kept_rows(component: np.ndarray, length: np.ndarray, choice: str) -> np.ndarray | slice:
    if choice == "all":
        return slice(None)
    return np.flatnonzero(component == np.bincount(component, length).argmax())


def left_out_note(component: np.ndarray, kept: np.ndarray | slice) -> list[str]:
    if not (lost := len(component) - len(component[kept])):
        return []
    others = counted(component.max(), "piece that does", "pieces that do")
    return [f"Left out {counted(lost, 'edge')} in {others} not meet the largest."]


def checked_crs(crs: Any, points: np.ndarray) -> str | None:
    """Return the name of `crs`, unless the coordinates show that it is wrong."""
    if crs is None:
        if fits_degrees(points):
            warn(
                "the lines have no coordinate system, so they are measured as if on a plane; if "
                f'they are in degrees, pass crs="{DEGREES}" (--crs {DEGREES})'
            )
        return None
    if is_geographic(crs) and not fits_degrees(points):
        warn(
            "the lines should be in degrees, but pass 90 in y or 360 in x, so they are measured as "
            "if on a plane; name their coordinate system with crs= (--crs), or swap their axes"
        )
        return None
    return as_text(crs)


def _line_parts(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the single lines among `shapes`, and the row that each came from."""
    parts, row = shapes, np.arange(len(shapes))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, index = shapely.get_parts(parts, return_index=True)
        row = row[index]
    is_line = np.isin(shapely.get_type_id(parts), _LINE_TYPES) & ~shapely.is_empty(parts)
    if not is_line.any():
        raise InputError("there are no lines; a graph is made of lines, or of a table of edges")
    if skipped := np.count_nonzero(np.bincount(row[is_line], minlength=len(shapes)) == 0):
        warn(f"{skipped:,} of the {len(shapes):,} features have no line, and are left out")
    parts, has_z = parts[is_line], shapely.has_z(parts[is_line])
    return shapely.force_2d(parts) if has_z.any() > has_z.all() else parts, row[is_line]


def _components_message(
    component: np.ndarray, gaps: list[float], unit: str, options: GeoOptions
) -> str:
    count, largest = component.max() + 1, min(np.bincount(component).max() / len(component), 0.99)
    message = f"the lines fall into {count:,} pieces; the largest has {largest:.0%} of the edges"
    offers = []
    for gap in sorted({_rounded_up(gaps[i]) for i in (len(gaps) // 2, -1)} if gaps else ()):
        left = count - sum(other <= gap for other in gaps)
        outcome = "join them all" if left == 1 else f"leave {left:,}"
        offers.append(f"Snapping by {gap:g} {unit}, snap={gap:g} (--snap {gap:g}), would {outcome}")
    if not options.crossings:
        offers.append("If lines meet wherever they cross, pass crossings=True (--crossings)")
    offers.append('To keep only the largest piece, pass component="largest" (--component largest)')
    return ". ".join([message, *offers])


def _rounded_up(value: float) -> float:
    """Return two digits, a little over `value`, since a snap is measured in another way."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value * 1.001 / step) * step:.2g}")
