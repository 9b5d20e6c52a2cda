"""Read all that a request names: the graph, the terminals or pairs, and the existing edges."""

import os
from collections.abc import Hashable
from dataclasses import replace
from numbers import Integral
from typing import Any, cast

import numpy as np
import pandas as pd

from gpusketch.io.graphs import as_graph
from gpusketch.io.naming import find_named
from gpusketch.io.pairs import pair_columns
from gpusketch.io.saved import as_sketch_graph
from gpusketch.io.terminals import find_terminals, place_terminals
from gpusketch.model.constraints import SteinerTree
from gpusketch.model.graph import Graph
from gpusketch.model.job import Job, Request
from gpusketch.model.labels import label_array, object_array, plain
from gpusketch.model.pairs import Pairs
from gpusketch.model.terminals import Terminals
from gpusketch.runtime.errors import InputError


def load_job(request: Request) -> Job:
    graph = as_graph(request.graph)
    notes: tuple[str, ...] = ()
    if isinstance(request.terminals, Pairs):
        terminals = Terminals.of_pairs(*resolve_pairs(graph, request), request.directed)
    else:
        graph, terminals, notes = place_terminals(graph, request.terminals, request.missing)
    if isinstance(request.constraint, SteinerTree) and request.constraint.root is not None:
        root = _root(graph, request.constraint.root)
        request = replace(request, constraint=SteinerTree(root=plain(graph.labels[root])))
        terminals = _from_root(terminals, root, request.directed)
    job = Job(replace(request, existing=_existing(graph, request.existing)), graph, terminals)
    job.notes = [*graph.reading.notes, *notes]
    return job


def resolve_pairs(graph: Graph, request: Request) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the vertices of the ends, and the level, of each of the request's pairs."""
    source, target, level = pair_columns(cast(Pairs, request.terminals), graph)
    labels = label_array([*source.tolist(), *target.tolist()])
    ends, _ = find_terminals(graph, labels, request.missing)
    if not (whole := (ends.reshape(2, -1) >= 0).all(axis=0)).any():
        raise InputError("no pair has both of its ends in the graph")
    return ends[: len(level)][whole], ends[len(level) :][whole], level[whole]


def _root(graph: Graph, root: Hashable) -> int:
    if (vertex := find_named(graph, object_array([root])).vertex[0]) < 0:
        raise InputError(f"the root {root!r} is not in the graph")
    return int(vertex)


def _from_root(terminals: Terminals, vertex: int, directed: bool) -> Terminals:
    level = terminals.levels[terminals.level_index]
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
    return None if given is None else as_sketch_graph(given, graph)
