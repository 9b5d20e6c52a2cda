"""Read the terminals' prizes and loads: from a column, a node attribute, a mapping or a Series."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.io.adapters import as_pandas
from gpusketch.io.formats.stp import PRIZE, ROOT
from gpusketch.io.terminals.naming import find_named
from gpusketch.io.wording import counted
from gpusketch.model.graph.labels import label_array, object_array, plain, quoted
from gpusketch.model.graph.weight_columns import as_floats
from gpusketch.model.job.constraints import SteinerTree
from gpusketch.model.job.job import Job, Request
from gpusketch.model.job.prizes import Prizes
from gpusketch.runtime.errors import InputError, warn


def value_columns(request: Request) -> list[Hashable]:
    """Return the columns of the terminals that hold prizes and loads, and so no levels."""
    return [x for x in (request.prize, request.load) if isinstance(x, str | int)]


def with_stp_prizes(request: Request, columns: pd.DataFrame | None) -> Request:
    """Take the prizes and the root from an STP file's terminals, unless the request has its own."""
    if columns is None or not {PRIZE, ROOT} <= set(columns):
        return request
    roots, constraint = columns.index[columns[ROOT].eq(True)], request.constraint
    if isinstance(constraint, SteinerTree) and constraint.root is None and len(roots):
        constraint = SteinerTree(roots[0])
    prize = PRIZE if request.prize is None else request.prize
    return replace(request, constraint=constraint, prize=prize)


def read_prizes(job: Job) -> Prizes | None:
    if not (request := job.request).has_prizes:
        return None
    value = np.ones(len(job.terminals.vertex))
    if request.prize is not None:
        value = np.nan_to_num(_amounts(job, "prize"), nan=np.inf)
    value[job.terminals.vertex == job.root] = np.inf
    return Prizes(value, None if request.budget is None else float(request.budget))


def read_loads(job: Job) -> np.ndarray | None:
    if job.request.load is None:
        return None
    load = _amounts(job, "load")
    blank = job.graph.labels[
        job.terminals.vertex[np.isnan(load) & (job.terminals.vertex != job.root)]
    ]
    if len(blank):
        have = counted(len(blank), "terminal has", "terminals have")
        warn(f"{have} no load, which counts as 0: {quoted(blank.tolist(), 10)}")
    return np.nan_to_num(load)


def as_column(given: Any, terminals: Any) -> Any:
    """A Series that is a column of the terminals' table goes by its rows, and not by vertex."""
    if isinstance(given, pd.Series) and isinstance(terminals, pd.DataFrame):
        is_column = given.name in terminals.columns and terminals[given.name].equals(given)
        return given.name if is_column else given
    return given


def _amounts(job: Job, role: str) -> np.ndarray:
    """Return a number for each terminal, or NaN. Several for one vertex add up."""
    given, graph, own = as_pandas(getattr(job.request, role)), job.graph, job.terminal_columns
    if isinstance(given, pd.Series | Mapping):
        labels = label_array(given.keys())
        values = given.to_numpy() if isinstance(given, pd.Series) else object_array(given.values())
    elif not isinstance(given, str | int):
        raise InputError(
            f"{role} must be a column's name, a mapping or a Series; got {type(given).__name__}"
        )
    elif own is not None and given in own:
        labels, values = label_array(own.index), own[given].to_numpy()
    elif given in graph.node_data:
        labels, values = (x[job.terminals.vertex] for x in (graph.labels, graph.node_data[given]))
    else:
        present = quoted([*(() if own is None else own), *graph.node_data]) or "no columns"
        raise InputError(f"there is no {role} named {given!r}; the terminals have {present}")
    # In a column, NaN is how a blank cell is held.
    blank = np.array([x is None or (isinstance(x, str) and not x.strip()) for x in values], bool)
    blank |= pd.isna(values) & (not isinstance(given, Mapping))
    numbers = np.where(blank, 0, as_floats(values))
    if (wrong := ~((numbers >= 0) & (numbers < 1e300 / (len(numbers) + 1)))).any():
        row = wrong.argmax()
        raise InputError(
            f"the {role} of {plain(labels[row])!r} is {plain(values[row])!r}; it must be a finite "
            "number of at least 0" + ", or None if it must be served" * (role == "prize")
        )
    position = _positions(job, labels, role)
    used, size = (position >= 0) & ~blank, len(job.terminals.vertex)
    total = np.bincount(position[used], numbers[used], size)
    # One row without a prize is enough for its terminal to be served.
    required = np.isin(np.arange(size), position[blank]) & (role == "prize")
    return np.where((np.bincount(position[used], minlength=size) > 0) & ~required, total, np.nan)


def _positions(job: Job, labels: np.ndarray, role: str) -> np.ndarray:
    """Return each label's place among the terminals, or -1 if it is skipped."""
    place = np.full(job.graph.vertex_count + 1, -1)
    place[job.terminals.vertex] = np.arange(len(job.terminals.vertex))
    vertex = np.maximum(find_named(job.graph, labels).vertex, -1)
    if (wrong := (place[vertex] < 0) & ((vertex >= 0) | (job.request.missing != "skip"))).any():
        row, more = wrong.argmax(), wrong.sum() - 1
        raise InputError(
            f"there is a {role} for {plain(labels[row])!r}, which is not "
            + ("a terminal" if vertex[row] >= 0 else "in the graph")
            + f" (and {more:,} more are like it)" * int(more > 0)
        )
    if len(skipped := labels[vertex < 0]):
        warn(f"the {role}s of {quoted(skipped.tolist(), 10)} are left out: not in the graph")
    return place[vertex]
