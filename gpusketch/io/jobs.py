"""Read all that a request names: the graph, the terminals or pairs, and the existing edges."""

import os
import re
from collections.abc import Hashable, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any, cast

import numpy as np
import pandas as pd

from gpusketch.io.cost_functions import with_cost_column, with_cost_functions
from gpusketch.io.doubts import doubt_job
from gpusketch.io.graphs import with_weight
from gpusketch.io.reading import reading_of
from gpusketch.io.saved.reader import as_sketch_graph, graph_of_sketch
from gpusketch.io.selection import class_factors
from gpusketch.io.source.file import File
from gpusketch.io.terminals.amounts import read_loads, read_prizes, value_columns, with_stp_prizes
from gpusketch.io.terminals.connectors import with_usable_connectors
from gpusketch.io.terminals.naming import doubt_numbers, find_named
from gpusketch.io.terminals.pairs import place_pairs
from gpusketch.io.terminals.resolve import Placed, place_terminals
from gpusketch.io.wording import counted
from gpusketch.model.graph.arcs import InputEdges, input_edges, one_way_name
from gpusketch.model.graph.edge_lengths import Weight
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import object_array, plain
from gpusketch.model.graph.matching import COST_LEVEL
from gpusketch.model.graph.weight_columns import as_floats, unchecked_costs
from gpusketch.model.job.constraints import KConnected, SteinerTree, UnknownConstraint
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
    request = with_stp_prizes(request, columns)
    if isinstance(request.constraint, SteinerTree) and request.constraint.root is not None:
        root = _root(graph, request.constraint.root)
        request = replace(request, constraint=SteinerTree(root=plain(graph.labels[root])))
        terminals = _from_root(terminals, root, request.directed)
    if reading_of(graph).cut_from is reading_of(uncut).cut_from:
        existing = _existing(graph, request.existing)
    elif isinstance(existing := _existing(uncut, request.existing), Graph):
        levels = request.with_strict_levels(terminals).levels[1:].tolist()
        existing = _cut_alike(existing, uncut, graph, request, cost_columns(request.cost, levels))
    request = replace(request, existing=existing)
    graph = _with_connectors(with_weight(graph, request.weight), request, terminals)
    graph = _with_class_costs(graph, request)
    graph, cost, closed = with_cost_functions(graph, request.cost)
    job = Job(replace(_for_segments(request, graph), cost=cost), graph, terminals, closed)
    job.notes = [*reading_of(graph).notes, *notes]
    job.terminal_columns = columns
    job.prizes, job.loads = read_prizes(job), read_loads(job)
    doubt_job(job)
    return job


def _placed(graph: Graph, request: Request) -> Placed:
    if not isinstance(request.terminals, Pairs):
        return place_terminals(
            graph, request.terminals, request.missing, value_columns(request), request.connectors
        )
    graph, source, target, level = place_pairs(
        graph, request.terminals, request.missing, request.connectors
    )
    return Placed(graph, Terminals.of_pairs(source, target, level, request.directed), ())


def _with_connectors(graph: Graph, request: Request, terminals: Terminals) -> Graph:
    """Only an undirected tree that serves all its terminals chooses among a place's connectors."""
    if not graph.has_connectors:
        if request.connectors:
            raise InputError("connectors=True (--connectors) needs terminals that are places")
        return graph
    if isinstance(request.constraint, KConnected) and len(terminals.vertex) > 1:
        is_place = np.isin(terminals.vertex, graph.find(reading_of(graph).site_labels))
        top = min(terminals.level[is_place].max(initial=0), terminals.level[1])
        if any(request.constraint.k_at(x) > 1 for x in terminals.levels[1:].tolist() if x <= top):
            raise InputError(
                "a place has one connector, and so no two disjoint paths; leave out "
                "connectors=True (--connectors), or put places only on levels that need one path"
            )
    is_open = np.ones(len(graph.source), dtype=bool)
    if callable(request.weight) or request.strength is not None:
        is_open = np.isfinite(Weight.of(graph, request.weight, request.strength).lengths(graph))
    if (closed := with_cost_functions(graph, request.cost)[2]) is not None:
        is_open &= ~closed
    is_tree = isinstance(request.constraint, SteinerTree | UnknownConstraint)
    choose = is_tree and not (request.directed or terminals.pairs or request.has_prizes)
    return with_usable_connectors(graph, request.existing, is_open, terminals.vertex, choose)


def _with_class_costs(graph: Graph, request: Request) -> Graph:
    """Make a column of each cost that is a factor by class. It is named by that very text."""
    cost: Any = list(request.cost.values()) if isinstance(request.cost, Mapping) else request.cost
    for name in cost if isinstance(cost, list | tuple) else [cost]:
        if (factor := class_factors(graph.edge_data, name)) is None:
            continue
        own, given = reading_of(graph).own_columns, _for_segments(request, graph).weight
        taken = [one_way_name(graph), request.existing, *own, *re.split("[:;]", name)]
        length = Weight.of(graph, given, request.strength, taken).lengths(graph)
        graph = with_cost_column(graph, name, factor * np.nan_to_num(length, posinf=0))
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
