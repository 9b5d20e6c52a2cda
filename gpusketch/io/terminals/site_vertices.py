"""Make vertices of terminals that are given as places, unless they are vertices already."""

from contextlib import suppress

import numpy as np
import pandas as pd

from gpusketch.io.coordinates import find_coordinates
from gpusketch.io.geo import has_geo, require_geo
from gpusketch.io.reading import reading_of
from gpusketch.io.terminals.levels import TerminalLevels
from gpusketch.io.terminals.naming import find_spelled
from gpusketch.io.terminals.sites import Sites
from gpusketch.model.graph.column_names import folded
from gpusketch.model.graph.graph import Graph
from gpusketch.runtime.errors import InputError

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


def with_sites(graph: Graph, terminals: TerminalLevels) -> tuple[Graph, TerminalLevels]:
    """Return the graph with a vertex for each of the terminals' sites, and the terminals in it."""
    if (sites := terminals.sites) is None:
        return graph, terminals
    if sites.saved:
        return with_saved_sites(graph, sites), terminals
    wanted = np.array([name in terminals for name in sites.names.tolist()], dtype=bool)
    sites = sites.take(wanted & ~pd.Index(sites.names).duplicated())
    if not len(sites.names) or are_vertices(graph, sites):
        return graph, terminals
    graph, labels = _join(graph, sites)
    renamed = dict(zip(sites.names.tolist(), labels.tolist(), strict=True))
    joined = TerminalLevels((renamed.get(name, name), level) for name, level in terminals.items())
    joined.notes = terminals.notes
    return graph, joined


def with_saved_sites(graph: Graph, sites: Sites | None) -> Graph:
    """Return the graph as it was when the sketch that saved `sites` was made."""
    if sites is None or sites.rounds is None:
        return graph
    for turn in np.unique(sites.rounds):
        own = sites.take(sites.rounds == turn)
        if not {*own.names.tolist()} <= {*reading_of(graph).site_labels}:
            graph = _join(graph, own)[0]
    return graph


def _join(graph: Graph, sites: Sites) -> tuple[Graph, np.ndarray]:
    require_geo("joining terminals that are given as places")
    from gpusketch.io.geo.joining import join_sites

    return join_sites(graph, sites)
