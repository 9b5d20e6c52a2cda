"""Join terminals that are given as places to the nearest line, and cut the line there."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from gpusketch.io.coordinates import planar_axes
from gpusketch.io.geo.connectors import ConnectorParams, other_choices
from gpusketch.io.geo.crs import Ruler
from gpusketch.io.geo.noding import component_numbers
from gpusketch.io.geo.placing import anchor_points, first_names
from gpusketch.io.geo.polylines import Polylines, as_keys
from gpusketch.io.geo.proximity import Hits, near
from gpusketch.io.geo.shapes import Places, edge_shapes, find_places
from gpusketch.io.geo.streets import are_streets, nearest_streets
from gpusketch.io.reading import Joining, Segments, reading_of, with_reading, with_rows
from gpusketch.io.tables.columns import named_axes
from gpusketch.io.terminals.naming import OWN_IDS
from gpusketch.io.terminals.sites import Sites
from gpusketch.io.wording import counted
from gpusketch.model.graph.arcs import has_direction
from gpusketch.model.graph.csr import edge_key
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import label_array, object_array
from gpusketch.runtime.errors import InputError, warn

SNAP_DISTANCE = "snap_distance"


class JoinParams:
    at_vertex = 0.001  # metres; a cut any nearer to a vertex is that vertex
    # A terminal is far if it is past both of these.
    far_metres = 250
    far_edges = 2  # typical edges' lengths


class _Edges(NamedTuple):
    """The rows of the new graph."""

    segments: Segments
    source: np.ndarray
    target: np.ndarray
    shapes: np.ndarray  # None where the row is as it was


def join_sites(
    graph: Graph, parts: list[Sites], joining: Joining
) -> tuple[Graph, np.ndarray, np.ndarray]:
    """Return a copy of `graph` with a vertex for each site, their labels, and the old vertices'."""
    places = find_places(graph, "joining terminals that are given as places")
    shapes = edge_shapes(graph, np.arange(len(graph.source)), places.xy)
    usable = shapely.length(shapes) > 0 if joining.connectors else ~shapely.is_missing(shapes)
    if graph.has_connectors:
        usable &= ~graph.edge_data["connector"]
    rows = np.flatnonzero(usable)
    if not len(rows):
        raise InputError("no edge has coordinates at both its ends, so there is no line to join")
    lines = Polylines.of(shapes[rows])
    ruler = Ruler(places.crs, lines.points)
    lines = lines.over_antimeridian() if ruler.geographic else lines
    close = max(JoinParams.at_vertex * (places.crs is not None), ruler.epsilon * ruler.scale)
    lengths = lines.lengths(ruler)
    typical = float(np.median(lengths))
    far = max(JoinParams.far_metres * (ruler.crs is not None), JoinParams.far_edges * typical)
    is_street = are_streets(graph)[rows] if joining.prefers_streets else np.ones(len(rows), bool)
    streets = shapes[rows[is_street] if is_street.any() else rows]
    anchors = np.concatenate([anchor_points(part, streets, lines, ruler) for part in parts])
    given = label_array(np.concatenate([part.names.astype(object) for part in parts]))
    reach = close, min(far, JoinParams.far_metres)
    hits, moved = nearest_streets(lines, is_street, anchors, ruler, reach)
    spots = lines.along(hits.segment, hits.share)[:, :2]
    is_off = ~is_street[lines.line[hits.segment]]
    distance = ruler.between(anchors, spots)
    # A site that was joined before is the same vertex again, unless it has moved.
    reading = reading_of(graph)
    earlier, namesake = graph.find(reading.site_labels), graph.find(given)
    gaps = np.fmin(*(ruler.between(x, places.xy[namesake]) for x in (spots, anchors)))
    is_old = np.isin(namesake, earlier) & (gaps <= close)
    hits = hits.take(~is_old)
    if joining.connectors and is_street.any() and not is_old.all():
        further = typical if ruler.crs is None else ConnectorParams.further_metres
        ends = np.column_stack([graph.source, graph.target])[rows[is_street]]
        more = other_choices(lines.only(is_street), ends, anchors[~is_old], hits, further, ruler)
        segments = np.flatnonzero(is_street[lines.line])[more.segment]
        more = more._replace(point=hits.point[more.point], segment=segments)
        hits = Hits(*map(np.append, hits, more))

    spots, line = lines.along(hits.segment, hits.share)[:, :2], lines.line[hits.segment]
    foot = np.full(len(spots), -1)
    for tip, ends in (lines.last, graph.target), (lines.first, graph.source):
        at_tip = ruler.between(spots, lines.points[tip[line]]) <= close
        foot[at_tip] = ends[rows[line[at_tip]]]
    inner = np.flatnonzero(foot < 0)
    _, cutting, cut = np.unique(as_keys(spots[inner]), return_index=True, return_inverse=True)
    foot[inner], cutting = graph.vertex_count + cut, inner[cutting]
    edges = _cut(graph, rows, lines, spots[cutting], line[cutting], ruler)
    xy, cut_from = np.concatenate([places.xy, spots[cutting]]), edges.segments.row
    # A site gets a vertex off the line if it has connectors, or if another site has its spot.
    vertex = namesake.astype(np.int64)
    if joining.connectors:
        vertex[~is_old] = len(xy) + np.arange(np.count_nonzero(~is_old))
        tied, xy = np.arange(len(foot)), np.concatenate([xy, anchors[~is_old]])
        share = ruler.between(anchors[hits.point], spots) / lengths[line]
    else:
        tied = np.flatnonzero(pd.Index(np.append(earlier, foot)).duplicated()[len(earlier) :])
        vertex[hits.point], share = foot, np.zeros(len(tied))
        vertex[hits.point[tied]] = len(xy) + np.arange(len(tied))
        xy = np.concatenate([xy, xy[foot[tied]]])
    ties = Segments(rows[line[tied]], share, len(graph.source))
    edges = _with_ties(graph, edges, xy, (foot[tied], vertex[hits.point[tied]]), ties)

    labels, names = _labels(graph, len(xy), vertex, given)
    joined = _assembled(graph, edges, Places(xy, places.crs), vertex, distance)
    if joining.connectors:
        joined = _with_marked_connectors(joined, len(cut_from))
    if not parts[0].saved:
        _warn_of_far(names, distance, far, ruler)
        if (off := is_off & (distance > close)).any():
            warn(f"no street is near {first_names(names[off])}, only a tunnel, bridge or motorway")
        _warn_of_islands(names, component_numbers(edges.source, edges.target), vertex, graph)
    turn = reading.sites[-1][3] + 1 if len(earlier) else 0
    new = zip(names[~is_old].tolist(), anchors[~is_old].tolist(), strict=True)
    # A rule that changed nothing is not saved, so that older releases can open the sketch.
    mattered = bool(moved or (joining.connectors and not is_street.all()))
    joined = with_reading(
        joined.relabelled(labels),
        _note(names, distance, ruler.unit, moved, joining),
        sites=(*reading.sites, *((name, x, y, turn) for name, (x, y) in new)),
        joins=reading.joins + (Joining(mattered, joining.connectors),) * (not is_old.all()),
        cut_from=np.append(cut_from, np.full(len(edges.source) - len(cut_from), -1)),
    )
    return joined, names, labels[: graph.vertex_count]


def _note(names: np.ndarray, distance: np.ndarray, unit: str, moved: int, joining: Joining) -> str:
    how = (
        "got connectors. The nearest line is" if joining.connectors else "joined the nearest line,"
    )
    return (
        f"{counted(len(names), 'terminal')} {how} at a median distance of "
        f"{np.median(distance):,.1f} {unit}; the farthest, {names.tolist()[distance.argmax()]!r}, "
        f"at {distance.max():,.1f} {unit}."
    ) + (
        f" Of them, {moved:,} passed over a tunnel, bridge or motorway for a street; "
        'join="nearest" (--join nearest) takes any line.'
    ) * bool(moved)


def _cut(
    graph: Graph,
    rows: np.ndarray,
    lines: Polylines,
    spots: np.ndarray,
    line: np.ndarray,
    ruler: Ruler,
) -> _Edges:
    """Cut each `line` at its spot, and with it the opposite arc of a two-way street."""
    count = len(graph.source)
    if not len(spots):
        whole = Segments(np.arange(count), np.ones(count), count)
        return _Edges(whole, graph.source, graph.target, np.full(count, None))
    pair = edge_key(graph.source, graph.target)[rows]
    concerned = np.isin(pair, pair[line])
    wanted, lines, rows, pair = pair[line], lines.only(concerned), rows[concerned], pair[concerned]
    hits = near(lines, spots, ruler.epsilon, ruler).nearest_on_each_line(lines)
    hits = hits.take(pair[lines.line[hits.segment]] == wanted[hits.point])
    lines, place = lines.inserted(hits.segment, hits.share, spots[hits.point])
    vertex = np.full(len(lines.points), -1)
    vertex[lines.first], vertex[lines.last] = graph.source[rows], graph.target[rows]
    vertex[place] = graph.vertex_count + hits.point
    parts, old = lines.split(vertex >= 0)
    parent, length = lines.line[old[parts.first]], parts.lengths(ruler)

    copies = np.ones(count, dtype=np.int64)
    copies[rows] = np.bincount(parent)
    row = np.repeat(np.arange(count), copies)
    edges = _Edges(
        Segments(row, np.ones(len(row)), count),
        graph.source[row],
        graph.target[row],
        np.full(len(row), None),
    )
    new, whole_length = np.isin(row, rows), np.bincount(parent, length)[parent]
    edges.segments.share[new] = np.divide(
        length, whole_length, out=np.ones(len(length)), where=whole_length > 0
    )
    edges.source[new], edges.target[new] = vertex[old[parts.first]], vertex[old[parts.last]]
    edges.shapes[new] = parts.shapes()
    return edges


def _with_ties(
    graph: Graph, edges: _Edges, xy: np.ndarray, ends: tuple[np.ndarray, np.ndarray], ties: Segments
) -> _Edges:
    """Add a straight edge between each two `ends`, which is a share of a row as `ties` say."""
    (old, new), (row, share, _) = ends, ties
    shapes = shapely.linestrings(np.stack([xy[old], xy[new]], axis=1))
    if graph.rows_are_arcs or has_direction(graph):
        old, new = np.append(old, new), np.append(new, old)
        row, share, shapes = (np.tile(column, 2) for column in (row, share, shapes))
    segments = edges.segments._replace(
        row=np.append(edges.segments.row, row), share=np.append(edges.segments.share, share)
    )
    shapes = np.append(edges.shapes, shapes)
    return _Edges(segments, np.append(edges.source, old), np.append(edges.target, new), shapes)


def _with_marked_connectors(graph: Graph, first: int) -> Graph:
    data: Any = graph.edge_data
    is_new = np.arange(len(graph.source)) >= first
    if "connector" in data and not graph.has_connectors:
        data["input_connector"] = data.pop("connector")
    data["connector"], graph.has_connectors = data.get("connector", False) | is_new, True
    return with_reading(graph, own_columns=("connector",))


def _labels(
    graph: Graph, count: int, vertex: np.ndarray, names: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return all `count` vertices' labels, and the sites' among them."""
    old, earlier = graph.labels, reading_of(graph).site_labels
    taken = ~np.isin(graph.find(names), [-1, *vertex])
    if reading_of(graph).numbered:  # the user's numbers matter, so ours begin after them
        ours = np.ones(len(old), dtype=bool)
        ours[graph.find(earlier)] = False
        old, taken = old.copy(), taken & ~ours[graph.find(names)]
        old[ours] += _first_free([*earlier, *names.tolist()]) - _first_free(earlier)
    if taken.any():
        renamed = (f"terminal {x}" if clash else x for x, clash in zip(names, taken, strict=True))
        names = label_array(renamed)
        warn(f"other vertices have some terminals' names, so these are {first_names(names[taken])}")
        if (graph.find(names[taken]) >= 0).any():
            raise InputError("the terminals' names are those of other vertices; rename them")
    feet = np.setdiff1d(np.arange(len(old), count), vertex)  # where connectors meet the lines
    if reading_of(graph).numbered:
        new = _first_free([*old.tolist(), *names.tolist()]) + np.arange(len(feet))
    else:
        new = label_array(f"tap {number}" for number in feet.tolist())
        if (graph.find(new) >= 0).any() or not set(names.tolist()).isdisjoint(new.tolist()):
            raise InputError("names such as 'tap 1' are needed for new vertices; rename those")
    labels = np.empty(count, dtype=np.result_type(old, names, new))
    labels[: len(old)], labels[vertex], labels[feet] = old, names, new
    return labels, names


def _first_free(names: list[Hashable]) -> int:
    return max([0, *(name + 1 for name in names if isinstance(name, int))])


def _assembled(
    graph: Graph, edges: _Edges, places: Places, vertex: np.ndarray, distance: np.ndarray
) -> Graph:
    """Return the new graph, but for its labels."""
    joined, count = with_rows(graph, edges.segments), len(places.xy)
    joined.source, joined.target, joined.terminals = edges.source, edges.target, None
    data: Any = joined.edge_data
    if "geometry" in data:
        kept = shapely.is_missing(edges.shapes)
        data["geometry"] = np.where(kept, data["geometry"].astype(object), edges.shapes)

    def extended(column: np.ndarray) -> np.ndarray:
        return np.append(
            column, np.full(count - len(column), np.nan if column.dtype == float else None)
        )

    nodes: dict[Hashable, np.ndarray] = {name: extended(x) for name, x in graph.node_data.items()}
    axes, in_degrees = named_axes(list(nodes))
    if not in_degrees or graph.attributes.get("crs") is not None:
        axes = planar_axes(graph) or ["x", "y"]
        joined.attributes = {**graph.attributes, **({"crs": places.crs} if places.crs else {})}
    nodes.update(zip(axes, places.xy.T, strict=True))
    nodes.setdefault(SNAP_DISTANCE, np.full(count, np.nan))[vertex] = distance
    renamed = vertex[vertex < graph.vertex_count]
    if len(renamed) and not reading_of(graph).numbered and OWN_IDS not in nodes:
        nodes[OWN_IDS] = np.full(count, None)
        nodes[OWN_IDS][renamed] = object_array(graph.labels[renamed].tolist())
    joined.node_data = nodes
    return joined


def _warn_of_far(names: np.ndarray, distance: np.ndarray, limit: float, ruler: Ruler) -> None:
    far = np.flatnonzero(distance > limit)
    if len(far):
        warn(
            f"{len(far):,} of the terminals lie far from every line, up to {distance.max():,.0f} "
            f"{ruler.unit}: {first_names(names[far[np.argsort(-distance[far])]])}. They are joined "
            "all the same; check their coordinates, and that x and y are not swapped"
        )


def _warn_of_islands(
    names: np.ndarray, component: np.ndarray, vertex: np.ndarray, graph: Graph
) -> None:
    apart = component[vertex] != np.bincount(component).argmax()
    if graph.rows_are_ways and np.ptp(component[vertex]):
        warn(
            f"the lines nearest to {first_names(names[apart])} do not meet the largest piece of "
            'the network; to join all terminals to that, read it with component="largest" '
            "(--component largest)"
        )
