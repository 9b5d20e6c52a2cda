"""Make vertices of terminals that are given as places, unless they are vertices already."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.io.coordinates import find_coordinates
from gpusketch.io.geo import has_geo, require_geo
from gpusketch.io.reading import Joining, reading_of
from gpusketch.io.terminals.levels import TerminalLevels
from gpusketch.io.terminals.naming import find_spelled
from gpusketch.io.terminals.sites import Sites, distinct_names
from gpusketch.model.graph.column_names import folded
from gpusketch.model.graph.graph import Graph
from gpusketch.runtime.errors import InputError, warn

SKIP_ADVICE = 'To skip such terminals, pass missing="skip" (--missing skip)'

_PURPOSE = "joining terminals that are given as places"
_VERTEX_HEADINGS = ("vertex", "node", "vertexid", "nodeid", "osmid")


def are_vertices(graph: Graph, sites: Sites) -> bool:
    """Whether the sites name vertices. A column "id" of 1, 2, 3 may do so by mere chance."""
    found = find_spelled(graph, sites.names)
    if not found.hits or find_coordinates(graph) is None:
        return found.hits > 0
    reading = reading_of(graph)
    joined_before = {*reading.site_labels} & {*sites.names.tolist()}
    is_said, is_text = folded(sites.heading) in _VERTEX_HEADINGS, sites.names.dtype == object
    if 2 * found.hits <= len(sites.names) or (joined_before and not is_said):
        return False
    if reading.numbered and not is_said:
        return False
    if (is_said or is_text) and not reading.numbered:
        return True
    if has_geo():
        from gpusketch.io.geo.placing import lie_elsewhere

        with suppress(InputError):  # coordinates that are not needed must not block a file
            return not lie_elsewhere(graph, sites, found.vertex)
    return True


def sites_to_join(
    graph: Graph, terminals: TerminalLevels, missing: str
) -> tuple[Sites | None, set[Any]]:
    """Return the sites that are no vertices yet, and the names of those that are skipped."""
    if (sites := terminals.sites) is None or sites.saved:
        return None, set()
    wanted = np.array([name in terminals for name in sites.names.tolist()], dtype=bool)
    sites = sites.take(wanted & ~pd.Index(sites.names).duplicated())
    if not len(sites.names) or are_vertices(graph, sites):
        return None, set()
    require_geo(_PURPOSE)
    from gpusketch.io.geo.placing import are_unplaced, first_names

    if (lost := are_unplaced(sites)).any():
        message = f"the terminals {first_names(sites.names[lost])} have no coordinates"
        if missing != "skip" or lost.all():
            raise InputError(message + f". {SKIP_ADVICE}" * (not lost.all()))
        warn(f"{message}, and are left out")
    return sites.take(~lost), set(sites.names[lost].tolist())


def with_sites(
    graph: Graph, parts: list[Sites], connectors: bool
) -> tuple[Graph, list[np.ndarray], np.ndarray]:
    """Return the graph with a vertex for each site, each part's vertices, and the old ones."""
    from gpusketch.io.geo.joining import join_sites

    places = [place for part in parts for place in part.places.tolist()]
    names = distinct_names(np.concatenate([part.names.astype(object) for part in parts]), places)
    bounds = np.cumsum([len(part.names) for part in parts])[:-1]
    codes, is_new = pd.factorize(names)[0], ~pd.Index(names).duplicated()
    renamed = zip(parts, np.split(names, bounds), np.split(is_new, bounds), strict=True)
    parts = [part._replace(names=own).take(new) for part, own, new in renamed if new.any()]
    joining = Joining(reading_of(graph).options.get("join") != "nearest", connectors)
    graph, labels, old = join_sites(graph, parts, joining)
    return graph, np.split(graph.find(labels)[codes], bounds), graph.find(old)


def with_saved_sites(graph: Graph, sites: Sites | None) -> Graph:
    """Return the graph as it was when the sketch that saved `sites` was made."""
    if sites is None or sites.rounds is None:
        return graph
    for index, turn in enumerate(np.unique(sites.rounds)):
        own = sites.take(sites.rounds == turn)
        if not {*own.names.tolist()} <= {*reading_of(graph).site_labels}:
            require_geo(_PURPOSE)
            from gpusketch.io.geo.joining import join_sites

            graph = join_sites(graph, [own], (*sites.joins[index:], Joining())[0])[0]
    return graph
