"""Load a job on as little of a remote table as will do: an excerpt, or else all of it."""

from collections.abc import Hashable, Mapping
from dataclasses import fields, replace
from typing import Any, cast

import numpy as np

from gpusketch.backends.cuda.edge_table import device_graph
from gpusketch.io.graphs import read_graph
from gpusketch.io.jobs import load_job
from gpusketch.io.remote.graph import RemoteGraph
from gpusketch.io.remote.partitioned import is_partitioned
from gpusketch.io.remote.table import CannotNarrow, Measure
from gpusketch.model.aliases import DaskClient, GraphLike
from gpusketch.model.graph.arcs import has_direction
from gpusketch.model.graph.csr import distinct, edge_key, is_small_world
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.weight_columns import read_column
from gpusketch.model.job.constraints import Spanner, SteinerTree, constraint_type
from gpusketch.model.job.costs import is_per_level
from gpusketch.model.job.job import Job, Request
from gpusketch.model.job.pairs import Pairs
from gpusketch.problems.narrowing import NarrowingParams, edges_to_keep
from gpusketch.remote.narrowing import near_terminals, on_shortest_paths
from gpusketch.remote.passes import Arcs
from gpusketch.runtime.errors import warn
from gpusketch.runtime.memory import TooLargeError
from gpusketch.runtime.run import Run

# The fields of a `Request` that narrowing allows for. Any other must have its default.
_ALLOWED = "graph terminals constraint weight strength cost level_cost disconnected missing load"


def left_in_place(graph: GraphLike, client: DaskClient) -> GraphLike:
    """Return a `RemoteGraph` for a table that `client` can work on, and else `graph`."""
    return read_graph(graph, client=client) if is_partitioned(graph) else graph


def narrowed_job(
    request: Request, run: Run, default_solver: bool = True, sketch: Graph | None = None
) -> Job:
    """As `load_job`, but only an excerpt of a `RemoteGraph` comes here, if that is enough.

    It then has all that the default solver's proof needs, and any edges of `sketch`.
    """
    on_gpu = device_graph(request.graph, run, NarrowingParams.min_edges)
    if not isinstance(graph := on_gpu or left_in_place(request.graph, run.client), RemoteGraph):
        return load_job(replace(request, graph=graph))
    draft = None
    try:
        if not default_solver:
            raise CannotNarrow("only the default solver works on a narrowed graph")
        draft = _on_first_rows(graph, request, run)
        with run.stage("narrow"):
            return _narrowed(graph, draft, sketch, run)
    except CannotNarrow as because:
        reason = str(because)
    whole = graph.gather(reason)
    run.note(f"Gathered all {graph.table.row_count:,} rows of the table, because {reason}.")
    return load_job(replace(request, graph=whole)) if draft is None else draft.on(whole)


def job_to_check(request: Request, sketch: Graph, run: Run) -> Job:
    """Return a job in which `sketch` gets the verdict that it would get in the whole graph."""
    if not isinstance(graph := request.graph, RemoteGraph):
        return load_job(request)
    try:
        draft = _on_first_rows(graph, request, run)
    except CannotNarrow as reason:
        return load_job(replace(request, graph=graph.gather(str(reason))))
    if isinstance(draft.constraint, SteinerTree):
        rows = graph.table.rows_between(graph, _keys(graph, sketch), _measures(graph, draft), run)
        if _joins_terminals(job := draft.on(graph.excerpt(rows))):
            return job
    elif (whole := whole_to_check(graph, draft)) is not None:
        return whole
    try:
        return _narrowed(graph, draft, sketch, run)
    except CannotNarrow as reason:
        return draft.on(graph.gather(str(reason)))


def _joins_terminals(job: Job) -> bool:
    """Then a tree needs no edges but its own. Else the graph must say if any path exists."""
    home = job.component[job.terminals.vertex]
    return bool((home == home[0]).all())


def whole_to_check(graph: RemoteGraph, job: Job) -> Job | None:
    """A verifier should not have to trust narrowing, so it gets the whole graph if that fits."""
    try:
        return job.on(graph.gather())
    except TooLargeError:
        warn(
            "the graph does not fit in memory, so distances are checked in a narrowed graph that "
            "holds every shortest path between terminals; the solver narrows by the same code"
        )
        return None


def _on_first_rows(graph: RemoteGraph, request: Request, run: Run) -> Job:
    """Read the terminals and choose the weight, unless narrowing is ruled out already."""
    if graph.table.row_count < NarrowingParams.min_edges:
        raise CannotNarrow("it is small")
    if constraint_type(request.constraint) not in (SteinerTree, Spanner):
        raise CannotNarrow("only trees and spanners are narrowed")
    if request.terminals is None or isinstance(request.terminals, Pairs):
        raise CannotNarrow("narrowing needs terminals, and not pairs or every vertex")
    for field in fields(request):
        if field.name not in _ALLOWED.split() and getattr(request, field.name) is not field.default:
            raise CannotNarrow(f"narrowing does not allow for {field.name}=")
    if has_direction(graph.sample):
        raise CannotNarrow("its edges have a direction")
    costs: Any = request.cost if is_per_level(request.cost) else [request.cost]
    for given in (request.weight, *(costs.values() if isinstance(costs, Mapping) else costs)):
        by_class = isinstance(given, str) and "=" in given and given not in graph.edge_data
        if by_class or callable(given) or not isinstance(given, Hashable):
            raise CannotNarrow("narrowing needs the weights and costs in its columns")
    graph.number(run)
    # A warning of closed edges must count all of them.
    first = graph.sample if request.strength is None else graph.table.head(0)
    job = load_job(replace(request, graph=graph.excerpt(first)))
    if request.strength is None:  # another excerpt's rows might suggest another column
        job.request = replace(job.request, weight=job.canonical.weight_name)
    return job


def _measures(graph: RemoteGraph, job: Job) -> list[Measure]:
    """Return the weight, and then each column of costs."""

    def column(name: Hashable, role: str) -> Hashable:
        """`name` may be a position."""
        data = graph.sample.edge_data
        if name not in data:
            read_column(graph.sample, name, role)  # raises
        return next(own for own in data if data[own] is data[name])

    weight, strength = cast(Hashable, job.request.weight), job.request.strength
    first = Measure(None if weight is None or strength is not None else column(weight, "weight"))
    if strength is not None:
        first = Measure(column(strength, "strength"), "strength")
    costs = dict.fromkeys(job.cost_columns.values())
    return [first, *(Measure(column(name, "cost"), "cost") for name in costs)]


def _narrowed(graph: RemoteGraph, draft: Job, sketch: Graph | None, run: Run) -> Job:
    table, measures = graph.table, _measures(graph, draft)
    if edges_to_keep(len(draft.terminals.vertex)) > NarrowingParams.max_share * table.row_count:
        raise CannotNarrow("so many terminals leave little to narrow")
    if isinstance(draft.constraint, Spanner) and measures[0].name is None:
        raise CannotNarrow("by hops, most edges could lie on a shortest path between terminals")
    with table.blocks(graph, measures, run) as passes:
        arcs = Arcs(passes, table.xp, graph.vertex_count, run)
        graph.edge_count = arcs.edge_count
        if not is_small_world(graph.vertex_count, arcs.edge_count, arcs.has_hubs):
            raise CannotNarrow("the graph is as sparse as a road map, and would take many passes")
        keys = _edges_for(draft, arcs, graph)
    if arcs.closed_count:
        warn(f"{arcs.closed_count:,} edges have the strength 0, and are left out")
    keys = keys if sketch is None else distinct(keys, _keys(graph, sketch))
    excerpt = graph.excerpt(table.rows_between(graph, keys, (), run))
    excerpt.whole_length = arcs.length
    run.note(
        f"The table stayed {table.place}. {arcs.pass_count} passes over it narrowed "
        f"{arcs.edge_count:,} edges to {len(keys):,}."
    )
    return draft.on(excerpt)


def _edges_for(job: Job, arcs: Arcs, graph: RemoteGraph) -> np.ndarray:
    def require_room(count: int) -> None:
        graph.table.require_room(count, f"the narrowed graph of {count:,} edges")

    terminals, found = job.terminals, [np.zeros(0, np.int64)]
    if isinstance(job.constraint, Spanner):
        found.append(on_shortest_paths(arcs, terminals.vertex, require_room))
        if not job.cost_columns:
            return distinct(*found)
    names = list(dict.fromkeys(job.cost_columns.values()))
    # From the top down, since few terminals show soonest that a graph needs too many passes.
    for index in filter(terminals.has_commodities, range(terminals.top, 0, -1)):
        own = [x for level, x in job.cost_columns.items() if level <= terminals.levels[index]]
        require_room(edges_to_keep(len(terminals.at(index))))
        measure = 1 + names.index(own[-1]) if own else 0
        found.append(near_terminals(arcs, measure, terminals.at(index)))
    return distinct(*found)


def _keys(graph: Graph, sketch: Graph) -> np.ndarray:
    vertex = graph.find(sketch.labels)
    keys = edge_key(vertex[sketch.source], vertex[sketch.target])
    return distinct(keys[keys >= 0])  # an unknown vertex is -1
