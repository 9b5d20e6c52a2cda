"""Read all that a request names: the graph, the terminals or pairs, and the existing edges."""

import os
import re
from collections.abc import Hashable, Mapping
from copy import copy
from dataclasses import replace
from numbers import Integral
from typing import Any, cast

import numpy as np
import pandas as pd

from gpusketch.io.doubts import doubt_job
from gpusketch.io.graphs import with_weight
from gpusketch.io.reading import Segments, reading_of, with_reading, with_rows
from gpusketch.io.saved.reader import as_sketch_graph, graph_of_sketch
from gpusketch.io.selection import class_factors
from gpusketch.io.source.file import File
from gpusketch.io.terminals.naming import doubt_numbers, find_named
from gpusketch.io.terminals.pairs import place_pairs
from gpusketch.io.terminals.resolve import Placed, place_terminals
from gpusketch.io.wording import counted
from gpusketch.model.graph.arcs import InputEdges, input_edges, one_way_name
from gpusketch.model.graph.csr import edge_key
from gpusketch.model.graph.edge_lengths import Weight
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import object_array, plain
from gpusketch.model.graph.matching import COST_LEVEL
from gpusketch.model.graph.weight_columns import as_floats, unchecked_costs
from gpusketch.model.job.constraints import SteinerTree, UnknownConstraint
from gpusketch.model.job.costs import cost_columns
from gpusketch.model.job.existing import built_levels
from gpusketch.model.job.job import Job, Request
from gpusketch.model.job.pairs import Pairs
from gpusketch.model.job.solution import Solution
from gpusketch.model.job.terminals import MAX_LEVEL, Terminals
from gpusketch.runtime.errors import InputError


def load_job(request: Request) -> Job:
    is_file = isinstance(request.existing, str | os.PathLike) and os.path.isfile(request.existing)
    has_edges = is_file or isinstance(request.existing, pd.DataFrame)
    graph = uncut = graph_of_sketch(request.graph, request.existing if has_edges else None)
    graph, terminals, notes, columns = _placed(graph, request)
    if isinstance(request.constraint, SteinerTree) and request.constraint.root is not None:
        root = _root(graph, request.constraint.root)
        request = replace(request, constraint=SteinerTree(root=plain(graph.labels[root])))
        terminals = _from_root(terminals, root, request.directed)
    if reading_of(graph).cut_from is reading_of(uncut).cut_from:
        existing = _existing(graph, request.existing)
    elif isinstance(existing := _existing(uncut, request.existing), Graph):
        levels = request.with_strict_levels(terminals).levels[1:].tolist()
        existing = _cut_alike(existing, uncut, graph, request, cost_columns(request.cost, levels))
    graph, request = _for_connectors(graph, request, existing)
    graph = _with_class_costs(with_weight(graph, request.weight), request)
    job = Job(replace(_for_segments(request, graph), existing=existing), graph, terminals)
    job.notes = [*reading_of(graph).notes, *notes]
    job.terminal_columns = columns
    doubt_job(job)
    return job


def _placed(graph: Graph, request: Request) -> Placed:
    if not isinstance(request.terminals, Pairs):
        return place_terminals(
            graph, request.terminals, request.missing, connectors=request.connectors
        )
    graph, source, target, level = place_pairs(
        graph, request.terminals, request.missing, request.connectors
    )
    return Placed(graph, Terminals.of_pairs(source, target, level, request.directed), ())


def _for_connectors(graph: Graph, request: Request, existing: Any) -> tuple[Graph, Request]:
    """Only an undirected tree that serves all chooses a connector. Elsewhere a place has one."""
    if not graph.has_connectors:
        if request.connectors:
            raise InputError(
                "connectors=True (--connectors) needs terminals that are given as places"
            )
        return graph, request
    is_connector, pair = graph.edge_data["connector"], edge_key(graph.source, graph.target)
    is_place = np.ones(graph.vertex_count, dtype=bool)
    is_place[graph.source[~is_connector]] = is_place[graph.target[~is_connector]] = False
    place, is_built = (
        np.where(is_place[graph.source], graph.source, graph.target),
        is_connector & False,
    )
    if isinstance(existing, Graph):
        ends = graph.find(existing.labels)
        is_built = np.isin(pair, edge_key(ends[existing.source], ends[existing.target]))
    rows = np.flatnonzero(is_connector)  # a place's first is its nearest
    rows = rows[np.argsort(~is_built[rows], kind="stable")]
    best = rows[np.unique(place[rows], return_index=True)[1]]
    is_plain = not (
        request.directed or isinstance(request.terminals, Pairs) or _has_prizes(request)
    )
    chooses = is_plain and isinstance(request.constraint, SteinerTree | UnknownConstraint)
    kept = (
        ~is_connector
        | np.isin(pair, pair[best])
        | (chooses & ~np.isin(place, place[best[is_built[best]]]))
    )
    if not kept.all():
        graph = with_rows(graph, Segments(np.flatnonzero(kept), np.ones(kept.sum()), len(kept)))
    if (
        isinstance(existing, Hashable) and existing in graph.edge_data
    ):  # a new connector is not built
        graph = with_reading(graph)
        graph.edge_data = data = copy(graph.edge_data)
        data[existing] = np.where(data["connector"], 0, data[existing])  # type: ignore[index]
    return graph, replace(request, connectors=True)


def _has_prizes(request: Request) -> bool:
    return any(getattr(request, name, None) is not None for name in ("prize", "budget"))


def _with_class_costs(graph: Graph, request: Request) -> Graph:
    """Make a column of each cost that is a factor by class. It is named by that very text."""
    cost: Any = request.cost
    for name in (
        cost.values()
        if isinstance(cost, Mapping)
        else cost
        if isinstance(cost, list | tuple)
        else [cost]
    ):
        if (factor := class_factors(graph.edge_data, name)) is None:
            continue
        taken = [
            one_way_name(graph),
            request.existing,
            *graph.edge_data.keys() & re.split("[:;]", name),
        ]
        weight = Weight.of(
            graph,
            _for_segments(request, graph).weight,
            request.strength,
            [*taken, *reading_of(graph).own_columns],
        )
        # A column holds the whole line's value, which is shared out when it is read.
        share = np.ones(len(factor)) if graph.share is None else graph.share
        price = (
            factor * np.nan_to_num(weight.lengths(graph), posinf=0) / np.where(share > 0, share, 1)
        )
        graph = with_reading(graph, own_columns=(*reading_of(graph).own_columns, name))
        graph.edge_data = data = copy(graph.edge_data)
        data[name] = price  # type: ignore[index]
    return graph


def notes_on(solution: Solution) -> list[str]:
    """Return what a sketch does that its reader was not asked to forbid."""
    graph = solution.job.graph
    if (barriers := reading_of(graph).barriers) is None:
        return []
    from gpusketch.io.geo.barriers import count_passed

    rows = solution.job.canonical.rows[solution.edges]
    if not (count := count_passed(barriers, graph.edge_data["geometry"][rows])):
        return []
    return [
        f"The sketch passes {counted(count, 'barrier')} that would stop its traffic; to avoid "
        "bollards and the like, read the extract with barriers=True (--barriers)."
    ]


def _for_segments(request: Request, graph: Graph) -> Request:
    """Share out an array of weights, one for each line, among the edges cut from them."""
    segments = reading_of(graph).segments
    weight: Any = request.weight
    is_array = isinstance(weight, list | np.ndarray | pd.Series)
    if segments is None or not is_array or np.shape(weight) != (segments.given_rows,):
        return request
    return replace(request, weight=as_floats(np.asarray(weight))[segments.row] * segments.share)


def _cut_alike(
    existing: Graph, uncut: Graph, graph: Graph, request: Request, costs: Mapping[int, Hashable]
) -> Graph:
    """Return the `existing` edges of `uncut` in the segments into which terminals have cut them."""

    def edges_of(whole: Graph) -> InputEdges:
        whole = with_weight(whole, request.weight)
        weight = Weight.of(whole, _for_segments(request, whole).weight, request.strength)
        return input_edges(whole, weight, request.directed)

    before, after = edges_of(uncut), edges_of(graph)
    if len(with_weight(uncut, request.weight).source) < len(uncut.source):
        raise InputError("existing edges and new places need coordinates for every vertex")
    top = MAX_LEVEL - 1  # stands for an edge that is given no level
    level = np.zeros((len(uncut.source) + 1, 2), dtype=np.int64)  # by row, along it and against it
    against = (before.tail != uncut.source[before.row]).astype(int)
    level[before.row, against] = built_levels(uncut, before, None, existing, top, costs)
    against = (after.tail != graph.source[after.row]).astype(int)
    own = level[cast(np.ndarray, reading_of(graph).cut_from)[after.row], against]
    after, own = after.where(own > 0), own[own > 0]
    data = {"weight": after.length, "level": np.where(own == top, "true", own.astype(object))}
    if costs:  # to tell parallel edges apart again
        data["cost"] = unchecked_costs(graph, costs[min(costs)])[after.row]
        data[COST_LEVEL] = np.full(len(own), min(costs))
    return Graph(graph.labels[after.tail], graph.labels[after.head], edge_data=data)


def resolve_pairs(graph: Graph, request: Request) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the vertices of the ends, and the level, of each of the request's pairs."""
    _, source, target, level = place_pairs(graph, cast(Pairs, request.terminals), request.missing)
    return source, target, level


def _root(graph: Graph, root: Hashable) -> int:
    if (vertex := find_named(graph, object_array([root])).vertex[0]) < 0:
        raise InputError(f"the root {root!r} is not in the graph")
    doubt_numbers(graph, object_array([root]))
    return int(vertex)


def _from_root(terminals: Terminals, vertex: int, directed: bool) -> Terminals:
    level = terminals.level
    if directed:
        return Terminals.of_pairs(np.full(len(level), vertex), terminals.vertex, level, True)
    return Terminals.of(np.append(terminals.vertex, vertex), np.append(level, level[0]))


def _existing(graph: Graph, given: Any) -> Graph | Hashable:
    """Return the name of a column, or edges."""
    is_file = isinstance(given, os.PathLike) or (isinstance(given, str) and os.path.exists(given))
    is_name = given is None or isinstance(given, str | Integral)
    if is_name and (given in graph.edge_data or not is_file):
        return given
    if isinstance(given, list | set | tuple):
        given = pd.DataFrame(list(given)).rename(columns={2: "level"}) if given else None
    if given is None:
        return None
    edges = as_sketch_graph(File.of(given, "existing") if is_file else given, graph)
    if "weight" not in edges.edge_data:  # as every sketch of this graph has
        doubt_numbers(graph, edges.labels, os.fspath(given) if is_file else None)
    return edges
