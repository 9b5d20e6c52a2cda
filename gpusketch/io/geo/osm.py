"""Build a street network from an OpenStreetMap extract, which pyosmium reads."""

import os
from array import array
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np
import osmium
import pandas as pd

from gpusketch.io.adapters import as_columns
from gpusketch.io.geo import GeoOptions, osm_tags
from gpusketch.io.geo.barriers import cut_at
from gpusketch.io.geo.crs import DEGREES, Ruler
from gpusketch.io.geo.lines import kept_rows, left_out_note, placed_graph
from gpusketch.io.geo.noding import component_numbers
from gpusketch.io.geo.polylines import Polylines
from gpusketch.io.reading import with_reading
from gpusketch.io.selection import kept_note, passing, tests_of
from gpusketch.io.source.content import Content
from gpusketch.io.wording import counted
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.weight_columns import as_floats
from gpusketch.runtime.errors import warn

_KEPT_TAGS = ("highway", "name", "ref", "junction", "bridge", "tunnel")
_HOURS = " hours"  # that a ferry takes; no tag begins with a space
_PLACES = ("hamlet", "village", "town", "city")


def read_osm(content: Content, options: GeoOptions) -> Graph:
    """Vertices are the junctions and dead ends, with their OSM ids. A one-way row is an arc."""
    network = options.network or "drive"
    content = content._replace(data=content.xml) if not content.gis else content
    source = partial(_source, content)
    keys = list(dict.fromkeys([*options.tags, *(str(x.column) for x in tests_of(options.where))]))
    with _blamed(content):
        ways, node, way = _ways(source, network, keys, options.ferries)
        ids, node = np.unique(node, return_inverse=True)
        xy, is_barrier = _nodes(source, ids, network)

    # An extract may end in mid-way. What is left of a way is each run of two nodes or more.
    known = ~np.isnan(xy[node, 0])
    linked = known[:-1] & known[1:] & (way[:-1] == way[1:])
    goes_on, arrives = np.append(linked, False), np.append(False, linked)
    if not linked.any():
        raise content.error(f"there are no ways of the {network} network, with their nodes")
    if lost := len(np.unique(way[~known])):
        ways_end = counted(
            lost, "way, which ends where its nodes do", "ways, which end where their nodes do"
        )
        warn(f"{content.name} lacks nodes of {ways_end}")
    used = goes_on | arrives
    node, way = node[used], way[used]
    runs = Polylines(xy[node], np.cumsum(~arrives[used]) - 1)

    edges, old = runs.split(
        (np.bincount(node, minlength=len(ids)) + (is_barrier & options.barriers) > 1)[node]
    )
    first, last = old[edges.first], old[edges.last]
    length, ends = edges.lengths(Ruler(DEGREES, edges.points)), np.append(node[first], node[last])
    data = {name: column[way[first]] for name, column in as_columns(ways).items()}
    for name, kind in ("osmid", np.int64), ("oneway", bool), ("speed_kph", float):
        data[name] = data[name].astype(kind)
    if (hours := data.pop(_HOURS, None)) is not None:
        speed = np.bincount(way[first], length)[way[first]] / 1000 / as_floats(hours)
        data["speed_kph"] = np.where(speed > 0, speed, data["speed_kph"])
    data.update(
        length=length, travel_time=3.6 * length / data["speed_kph"], geometry=edges.shapes()
    )
    for key in (key for key in keys if key not in data):
        warn(f"no way of the {network} network has the tag {key!r}")
        data[key] = np.full(len(length), None)
    passes = passing(data, options.where, len(length))
    ends, barriers = ends[np.tile(passes, 2)], xy[is_barrier]
    if options.barriers:  # no node of OpenStreetMap has a negative id
        ends, copied = cut_at(ends, is_barrier)
        xy, ids = (
            np.concatenate([xy, xy[copied]]),
            np.append(ids, min(ids[0], 0) - 1 - np.arange(len(copied))),
        )
    tail, head = np.split(ends, 2)
    component = np.unique(component_numbers(tail, head)[tail], return_inverse=True)[1]
    kept = kept_rows(component, length[passes], options.component)
    data = {name: column[passes][kept] for name, column in data.items()}
    graph = placed_graph(tail[kept], head[kept], data, xy)
    graph = graph.relabelled(ids[graph.labels])
    graph.attributes["crs"] = DEGREES
    graph.attributes["credit"] = "© OpenStreetMap contributors"
    components = counted(component.max() + 1, "connected piece", "separate pieces")
    notes = (
        f"Read the {network} network, which has {components}; 'length' is "
        "in metres and 'travel_time' in seconds. Data © OpenStreetMap contributors, ODbL.",
        *[kept_note(passes)] * (options.where is not None),
        *left_out_note(component, kept),
    )
    passed = None if options.barriers or not len(barriers) else barriers
    return with_reading(graph, *notes, options={"network": network}, barriers=passed)


def read_places(content: Content) -> pd.DataFrame:
    """Return an extract's named cities, towns, villages and hamlets, on the levels 4 to 1."""
    content, rows = content if content.gis else content._replace(data=content.xml), []
    with _blamed(content):
        for node in _tagged(partial(_source, content), "place"):
            name, kind = node.tags.get("name"), node.tags["place"]
            if name and kind in _PLACES and node.location.valid():
                level, people = _PLACES.index(kind) + 1, node.tags.get("population")
                rows.append((name, level, kind, people, node.id, node.lon, node.lat))
    if not rows:
        raise content.error(f"no node has a name and is a place of the kinds {', '.join(_PLACES)}")
    return pd.DataFrame(
        rows, columns=["name", "level", "place", "population", "osm_node", "lon", "lat"]
    )


def _source(content: Content) -> Any:
    if content.data:
        return osmium.io.FileBuffer(content.data, "pbf" if content.gis else "osm")
    return osmium.io.File(os.path.abspath(os.path.expanduser(content.name)), "pbf")


@contextmanager
def _blamed(content: Content) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise content.error(f"the OpenStreetMap file is cut off or damaged ({error})") from error


def _tagged(source: Callable[[], Any], key: str, *handlers: Any) -> Any:
    """Return the nodes that have a tag. The `handlers` see every node."""
    nodes = osmium.FileProcessor(source(), osmium.osm.NODE)
    for handler in (*handlers, osmium.filter.KeyFilter(key)):
        nodes = nodes.with_filter(handler)
    return nodes


def _ways(
    source: Callable[[], Any], network: str, keys: list[str], ferries: bool
) -> tuple[list[dict[str, Any]], np.ndarray, np.ndarray]:
    """Return the open ways' attributes, their nodes' ids end to end, and the way of each."""
    ways, nodes, sizes, seen = [], array("q"), [], set()
    reader: Any = osmium.FileProcessor(source(), osmium.osm.WAY)
    for way in reader.with_filter(osmium.filter.KeyFilter("highway", *["route"] * ferries)):
        tags = dict(way.tags)
        if is_ferry := ferries and tags.get("route") == "ferry":
            tags["highway"] = "ferry"
        belongs = is_ferry or ("highway" in tags and osm_tags.belongs(tags, network))
        if way.id in seen or not way.visible or not belongs:
            continue
        seen.add(way.id)  # extracts that were merged repeat the ways at their border
        if (direction := osm_tags.direction(tags, network)) is None:
            continue
        nodes.extend([node.ref for node in way.nodes][:: direction or 1])
        sizes.append(len(way.nodes))
        kept: dict[str, Any] = {key: tags[key] for key in (*_KEPT_TAGS, *keys) if key in tags}
        speed = osm_tags.FERRY_SPEED if is_ferry else osm_tags.speed(tags, network)
        kept |= {_HOURS: osm_tags.hours(tags.get("duration", ""))} if is_ferry else {}
        ways.append({"osmid": way.id, **kept, "oneway": bool(direction), "speed_kph": speed})
    return ways, np.array(nodes, dtype=np.int64), np.repeat(np.arange(len(sizes)), sizes)


def _nodes(
    source: Callable[[], Any], ids: np.ndarray, network: str
) -> tuple[np.ndarray, np.ndarray]:
    """Return longitude and latitude, or NaN, and which nodes are barriers to the `network`.

    Nodes are read apart, since they may follow ways.
    """
    places: dict[int, Any] = {}
    index = osmium.index.create_map("flex_mem")
    handler = osmium.NodeLocationsForWays(index)
    handler.ignore_errors()
    barriers = _tagged(source, "barrier", handler)
    stops = [node.id for node in barriers if osm_tags.stops(dict(node.tags), network)]
    if len(ids) and ids[0] < 0:  # editors give new nodes negative ids, which no index takes
        nodes: Any = osmium.FileProcessor(source(), osmium.osm.NODE)
        places = {x.id: (x.lon, x.lat) for x in nodes if x.location.valid()}
    elif len(ids):
        # The handler sorts its index when it sees a way.
        next(iter(osmium.FileProcessor(source(), osmium.osm.WAY).with_filter(handler)))
        for node in ids.tolist():
            with suppress(KeyError, osmium.InvalidLocationError):
                places[node] = (location := index.get(node)).lon, location.lat
    xy = np.reshape([places.get(node, (np.nan, np.nan)) for node in ids.tolist()], (-1, 2))
    return xy, np.isin(ids, stops)
