"""Build a street network from an OpenStreetMap extract, which pyosmium reads."""

import os
from array import array
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import osmium

from gpusketch.io.adapters import as_columns
from gpusketch.io.geo import GeoOptions, osm_tags
from gpusketch.io.geo.crs import DEGREES, Ruler
from gpusketch.io.geo.lines import kept_rows, left_out_note, placed_graph
from gpusketch.io.geo.noding import component_numbers
from gpusketch.io.geo.polylines import Polylines
from gpusketch.io.reading import with_reading
from gpusketch.io.source.content import Content
from gpusketch.io.wording import counted
from gpusketch.model.graph.graph import Graph
from gpusketch.runtime.errors import warn

_KEPT_TAGS = ("highway", "name", "ref", "junction", "bridge", "tunnel")


def read_osm(content: Content, options: GeoOptions) -> Graph:
    """Vertices are the junctions and dead ends, with their OSM ids. A one-way row is an arc."""
    network = options.network or "drive"
    file = content.data if content.gis else content.xml

    def source() -> Any:
        if content.data:
            return osmium.io.FileBuffer(file, "pbf" if content.gis else "osm")
        return osmium.io.File(os.path.abspath(os.path.expanduser(content.name)), "pbf")

    try:
        ways, node, way = _ways(source, network)
        ids, node = np.unique(node, return_inverse=True)
        xy = _locations(source, ids)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise content.error(f"the OpenStreetMap file is cut off or damaged ({error})") from error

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

    edges, old = runs.split(np.bincount(node)[node] > 1)
    first, last = old[edges.first], old[edges.last]
    length = edges.lengths(Ruler(DEGREES, edges.points))
    component = component_numbers(node[first], node[last])[node[first]]
    component = np.unique(component, return_inverse=True)[1]
    kept = kept_rows(component, length, options.component)
    data = {name: column[way[first]] for name, column in as_columns(ways).items()}
    for name, kind in ("osmid", np.int64), ("oneway", bool), ("speed_kph", float):
        data[name] = data[name].astype(kind)
    data.update(
        length=length, travel_time=3.6 * length / data["speed_kph"], geometry=edges.shapes()
    )
    data = {name: column[kept] for name, column in data.items()}
    graph = placed_graph(node[first][kept], node[last][kept], data, xy)
    graph.labels, graph.attributes["crs"] = ids[graph.labels], DEGREES
    graph.attributes["credit"] = "© OpenStreetMap contributors"
    components = counted(component.max() + 1, "connected piece", "separate pieces")
    notes = (
        f"Read the {network} network, which has {components}; 'length' is "
        "in metres and 'travel_time' in seconds. Data © OpenStreetMap contributors, ODbL.",
        *left_out_note(component, kept),
    )
    return with_reading(graph, *notes, options={"network": network})


def _ways(
    source: Callable[[], Any], network: str
) -> tuple[list[dict[str, Any]], np.ndarray, np.ndarray]:
    """Return the open ways' attributes, their nodes' ids end to end, and the way of each."""
    ways, nodes, sizes, seen = [], array("q"), [], set()
    reader: Any = osmium.FileProcessor(source(), osmium.osm.WAY)
    for way in reader.with_filter(osmium.filter.KeyFilter("highway")):
        tags = dict(way.tags)
        if way.id in seen or not way.visible or not osm_tags.is_open(tags, network):
            continue
        seen.add(way.id)  # extracts that were merged repeat the ways at their border
        direction = osm_tags.direction(tags, network)
        nodes.extend([node.ref for node in way.nodes][:: direction or 1])
        sizes.append(len(way.nodes))
        kept = {key: tags[key] for key in _KEPT_TAGS if key in tags}
        speed = osm_tags.speed(tags, network)
        ways.append({"osmid": way.id, **kept, "oneway": bool(direction), "speed_kph": speed})
    return ways, np.array(nodes, dtype=np.int64), np.repeat(np.arange(len(sizes)), sizes)


def _locations(source: Callable[[], Any], ids: np.ndarray) -> np.ndarray:
    """Return longitude and latitude, or NaN. Nodes are read apart, since they may follow ways."""
    places: dict[int, Any] = {}
    if len(ids) and ids[0] < 0:  # editors give new nodes negative ids, which no index takes
        nodes: Any = osmium.FileProcessor(source(), osmium.osm.NODE)
        places = {x.id: (x.lon, x.lat) for x in nodes if x.location.valid()}
    elif len(ids):
        index = osmium.index.create_map("flex_mem")
        handler = osmium.NodeLocationsForWays(index)
        handler.ignore_errors()
        with osmium.io.Reader(source(), osmium.osm.NODE) as reader:
            osmium.apply(reader, handler)
        # The handler sorts its index when it sees a way.
        next(iter(osmium.FileProcessor(source(), osmium.osm.WAY).with_filter(handler)))
        for node in ids.tolist():
            with suppress(KeyError, osmium.InvalidLocationError):
                places[node] = (location := index.get(node)).lon, location.lat
    return np.reshape([places.get(node, (np.nan, np.nan)) for node in ids.tolist()], (-1, 2))
