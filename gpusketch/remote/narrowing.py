"""Choose by passes the edges that `problems/narrowing.py` and `corridors.py` choose in memory."""

import sys
from collections.abc import Callable

import numpy as np

from gpusketch.io.remote.table import Array, CannotNarrow, on_host
from gpusketch.model.graph.csr import build_csr, components, distinct, edge_key, key_ends
from gpusketch.problems.narrowing import NarrowingParams, edges_to_keep
from gpusketch.remote.passes import Arcs, PassParams, Search
from gpusketch.runtime.tolerance import CHECK_SLACK


def near_terminals(arcs: Arcs, measure: int, terminals: np.ndarray) -> np.ndarray:
    """Return the edges on the cheapest ways between `terminals`, and those of Mehlhorn's tree.

    Borůvka's method finds that tree, with a pass for each round: every group of Voronoi regions
    takes its cheapest way to another. The first edges leave few groups.
    """
    xp, sources = arcs.xp, arcs.xp.asarray(terminals)
    search = arcs.search(measure, sources)
    known = min(2 * search.radius, sys.float_info.max)  # no way up to this is missing
    most = min(known, arcs.threshold(measure, search.distance, edges_to_keep(len(terminals))))
    edges = [arcs.within(measure, search.distance, most)]
    region, group = _regions(arcs, search, sources), np.arange(len(terminals), dtype=np.int32)
    while True:
        one, other = (group[on_host(region[end])] for end in key_ends(edges[-1]))
        group = components(build_csr(group.max() + 1, one, other, np.ones(len(one))))[group]
        if not group.any():
            break
        by_vertex = xp.asarray(group)[region]
        edges.append(arcs.links(measure, search.distance, by_vertex, int(group.max()) + 1, known))
        if not len(edges[-1]):
            _require_finished(search)  # and then no path joins the groups
            break
    return _with_paths(arcs, search, xp.concatenate(edges))


def on_shortest_paths(
    arcs: Arcs, terminals: np.ndarray, require_room: Callable[[int], None]
) -> np.ndarray:
    """Return edges that include every shortest path between `terminals`."""
    sources = arcs.xp.asarray(terminals)
    from_hub = arcs.search(0, arcs.xp.asarray([arcs.hub]))
    by_hub = from_hub.distance[sources]
    if (lead := float(by_hub.max())) == np.inf:
        _require_finished(from_hub)
        raise CannotNarrow("no path leads from its largest hub to some of the terminals")
    most = 2 * lead * CHECK_SLACK
    _require_finished(search := arcs.search(0, sources, lead - by_hub, most))
    count = arcs.count_within(0, search.distance, most)
    if count > NarrowingParams.max_share * arcs.edge_count:
        raise CannotNarrow("most edges could lie on a shortest path between terminals")
    require_room(count)
    return on_host(_without_leaves(arcs, arcs.within(0, search.distance, most), sources))


def _without_leaves(arcs: Arcs, edges: Array, terminals: Array) -> Array:
    """Drop the edges to vertices that no other edge meets, which in a small world are many."""
    one, other = key_ends(edges)
    goes_on = arcs.xp.bincount(arcs.xp.concatenate([one, other, terminals])) > 1
    return edges[goes_on[one] & goes_on[other]]


def _require_finished(search: Search) -> None:
    if search.radius < np.inf:
        raise CannotNarrow(f"a search would take more than {PassParams.max_rounds} passes over it")


def _regions(arcs: Arcs, search: Search, sources: Array) -> Array:
    """Return the place among `sources` of each vertex's nearest, by pointer jumping."""
    root = search.parent
    while ((above := root[root]) != root).any():
        root = above
    place = arcs.xp.zeros(arcs.vertex_count, dtype=np.int32)
    place[sources] = arcs.xp.arange(len(sources), dtype=np.int32)
    return place[root]


def _with_paths(arcs: Arcs, search: Search, edges: Array) -> np.ndarray:
    """Add the paths from the ends of `edges` to their terminals."""
    found, vertex = [on_host(edges)], arcs.xp.concatenate(key_ends(edges))
    while len(vertex):
        vertex = arcs.xp.unique(vertex)
        vertex = vertex[search.parent[vertex] != vertex]
        found.append(edge_key(on_host(vertex), on_host(vertex := search.parent[vertex])))
    return distinct(*found)
