"""Which of the places' connectors a job may use."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from gpusketch.io.reading import Segments, with_column, with_rows
from gpusketch.model.graph.csr import build_csr, components, distinct, edge_key, key_ends, pair_key
from gpusketch.model.graph.graph import Graph


def with_usable_connectors(
    graph: Graph, existing: Any, is_open: np.ndarray, terminals: np.ndarray, choose: bool
) -> Graph:
    """Leave each place its built connector, or else its nearest; or several, if it may `choose`.

    A place's connectors all lead into one component of the open lines, so that it joins no two.
    That is the component which most `terminals` can reach, if the place can.
    """
    is_connector, pair = graph.edge_data["connector"], edge_key(graph.source, graph.target)
    is_place = np.ones(graph.vertex_count, dtype=bool)
    is_place[graph.source[~is_connector]] = is_place[graph.target[~is_connector]] = False
    lines = np.flatnonzero(~is_connector & is_open & (graph.source != graph.target))
    ends = graph.source[lines], graph.target[lines]
    component = components(build_csr(graph.vertex_count, *ends, np.ones(len(lines))))

    rows = np.flatnonzero(is_connector)  # of a place's, the nearest comes first
    source, target = graph.source[rows], graph.target[rows]
    place, foot = np.where(is_place[source], (source, target), (target, source))
    reached = key_ends(distinct(pair_key(place, component[foot])))[1]
    size = np.bincount(component)
    reached = np.append(reached, component[terminals[~is_place[terminals]]])
    main = np.lexsort((size, np.bincount(reached, minlength=len(size))))[-1]
    is_built = np.zeros(len(rows), dtype=bool)
    if isinstance(existing, Graph):
        vertex = graph.find(existing.labels)
        is_built = np.isin(pair[rows], edge_key(vertex[existing.source], vertex[existing.target]))
    order = np.lexsort((component[foot] != main, ~is_open[rows], ~is_built, place))
    best = order[np.searchsorted(place[order], place)]

    kept, is_choice = np.ones(len(pair), dtype=bool), component[foot] == component[foot[best]]
    kept[rows] = (foot == foot[best]) | (is_choice & choose & ~is_built[best])
    if not kept.all():
        graph = with_rows(graph, Segments(np.flatnonzero(kept), np.ones(kept.sum()), len(kept)))
    if isinstance(existing, Hashable) and existing in graph.edge_data:
        built = np.where(is_connector[kept], 0, graph.edge_data[existing])  # not as its line is
        graph = with_column(graph, existing, built)
    return graph
