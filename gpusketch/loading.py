"""Make a `Sketch` again from its saved file and its graph."""

from collections.abc import Hashable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.io.cost_functions import with_cost_column
from gpusketch.io.jobs import load_job
from gpusketch.io.saved.reader import as_sketch_graph, existing_edges, graph_of_sketch, read_sketch
from gpusketch.io.terminals.amounts import as_column
from gpusketch.model.aliases import FilePath, GraphLike
from gpusketch.model.graph.arcs import InputEdges, input_edges
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.matching import match_edges, sketch_levels
from gpusketch.model.graph.weight_columns import FUNCTION, as_floats, unchecked_costs
from gpusketch.model.job.constraints import AnyConstraint, UnknownConstraint
from gpusketch.model.job.costs import CostNames, is_per_level
from gpusketch.model.job.job import Job, Request
from gpusketch.model.job.pairs import DemandsLike
from gpusketch.pipeline import Part
from gpusketch.remote.jobs import narrowed_job
from gpusketch.remote.result import sketch_of
from gpusketch.result import Sketch
from gpusketch.runtime.errors import InputError
from gpusketch.runtime.run import Run
from gpusketch.runtime.tolerance import CHECK_SLACK


def load(
    path: FilePath,
    graph: GraphLike,
    *,
    terminals: DemandsLike = None,
    constraint: AnyConstraint | None = None,
    **options: Any,
) -> Sketch:
    """Return a saved sketch of `graph` as a `Sketch`, to route in, draw, verify or extend.

    Parameters
    ----------
    terminals, constraint, options
        What the file does not hold, or should not be taken from it. The options are `weight`,
        `strength`, `cost`, `level_cost`, `directed`, `disconnected`, `connectors`, `prize`,
        `budget` and `load`, as for `sketch`. A CSV file holds only edges, and no file a function.

    Raises
    ------
    InputError
        If the file is faulty, or is not a sketch of this graph.

    Examples
    --------
    >>> import networkx as nx, gpusketch as gs
    >>> gs.sketch(nx.path_graph(4), [0, 2], gs.SteinerTree()).write("tree.parquet")
    >>> gs.load("tree.parquet", nx.path_graph(4)).route(0, 2)
    [0, 1, 2]
    """
    known = (
        "weight",
        "strength",
        "cost",
        "level_cost",
        "directed",
        "disconnected",
        "connectors",
        "prize",
        "budget",
        "load",
    )
    if unknown := set(options) - set(known):
        raise InputError(f"load has no option {min(unknown)!r}; it takes {', '.join(known)}")
    graph, run = graph_of_sketch(graph, path), Run()
    table = read_sketch(path, graph=graph)
    saved, sketch = dict(table.attrs), as_sketch_graph(table, graph)
    level = sketch_levels(sketch) if "level" in table else np.ones(len(table), np.int64)
    options = {name: as_column(value, terminals) for name, value in options.items()}
    if {"weight", "strength"} & set(options):
        saved = {name: value for name, value in saved.items() if name not in known[:2]}
    elif "strength" in saved:
        del saved["weight"]
    constraint = constraint or saved.get("constraint")
    terminals = saved.get("pairs", saved.get("terminals")) if terminals is None else terminals
    if terminals is None:
        if constraint is not None:
            raise InputError(f"{path} does not hold its terminals; give them with terminals=")
        run.note("The file holds no terminals, so every vertex of the sketch counts as one.")
        ends = sketch.labels[np.append(sketch.source, sketch.target)]
        terminals = pd.Series(np.tile(level, 2), ends)
    if constraint is None:
        constraint, saved["disconnected"] = UnknownConstraint(), "separate"
    arguments = {**saved, **options, "graph": graph, "terminals": terminals}
    arguments.update(constraint=constraint, existing=existing_edges(sketch))
    if "cost" in table and "cost" not in arguments:
        arguments["cost"] = _cost_columns(path, load_job(Request.of(arguments)), sketch, level)
    if arguments.get("cost") == FUNCTION:
        run.note(
            "No file holds the cost function, so edges outside the sketch count as open and "
            "free. For a close lower_bound, or if it closed edges, give it again with cost=."
        )
        arguments["graph"] = graph = _with_saved_costs(
            load_job(Request.of({**arguments, "cost": None})), sketch
        )
    if "level_cost" not in arguments and not is_per_level(arguments.get("cost")):
        run.note("The file does not say what levels cost, so the cost is for level_cost='linear'.")
    job = narrowed_job(Request.of(arguments), run, sketch=sketch)
    if job.graph is not graph:  # the terminals have named or cut it
        graph, sketch = job.graph, as_sketch_graph(path, job.graph)
    csr, by_edge = job.canonical.csr, np.zeros(job.canonical.csr.edge_count, np.int64)
    edges = InputEdges(job.canonical.rows, csr.tail, csr.head, csr.length, csr.directed)
    weight_name = job.canonical.weight_name
    found, _, is_false = match_edges(graph, edges, weight_name, sketch, job.cost_columns)
    if (wrong := (found < 0) | is_false).any():
        raise InputError(
            f"{path} is not a sketch of this graph with the weight {weight_name!r}: "
            f"{sketch.name_edge(int(wrong.argmax()))} is not there, or has another weight"
        )
    np.maximum.at(by_edge, found, level)
    parts = []
    for problem in job.problems():
        index = np.searchsorted(problem.terminals.levels, by_edge[problem.origin.edges], "right")
        parts.append(Part(problem, problem, (index - 1).astype(np.int32), [], False, None, {}))
    return sketch_of(job, parts, run, by_edge)


def _with_saved_costs(job: Job, sketch: Graph) -> Graph:
    """An edge beside a kept one costs a little more, so that it cannot take that one's place."""
    graph, weight = job.graph, job.canonical.weight
    edges = input_edges(graph, weight, job.request.directed)
    found = match_edges(graph, edges, weight.name, sketch).edge
    saved, price = as_floats(sketch.edge_data["cost"])[found >= 0], np.zeros(len(graph.source))
    dearest = pd.Series(saved).groupby(edges.keys()[found[found >= 0]]).max()
    np.maximum.at(price, edges.row, dearest.reindex(edges.keys(), fill_value=0) * CHECK_SLACK)
    price[edges.row[found[found >= 0]]] = saved
    return with_cost_column(graph, FUNCTION, price)


def _cost_columns(path: FilePath, job: Job, sketch: Graph, level: np.ndarray) -> CostNames:
    """A file without their names still has the costs, by which to find the graph's columns."""
    graph, weight = job.graph, job.canonical.weight
    edges = input_edges(graph, weight, job.request.directed)
    saved = as_floats(sketch.edge_data["cost"])

    @cache
    def agrees(name: Hashable) -> np.ndarray:
        rows = edges.row[match_edges(graph, edges, weight.name, sketch, {1: name}).edge]
        return np.isclose(unchecked_costs(graph, name)[rows], saved, rtol=1e-9, atol=0)

    def column_for(chosen: np.ndarray) -> Hashable:
        return next((name for name in graph.edge_data if agrees(name)[chosen].all()), None)

    if (name := column_for(level > 0)) is not None:
        return name
    names = {own: column_for(level == own) for own in job.levels}
    if None in names.values():
        raise InputError(f"no column of the graph has the costs in {path}; name it with cost=")
    return names
