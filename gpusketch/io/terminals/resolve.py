"""Turn every way of naming terminals into vertex numbers and levels."""

import math
import os
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gpusketch.io.adapters import as_pandas
from gpusketch.io.geometry import frame_features
from gpusketch.io.reading import reading_of
from gpusketch.io.tables.columns import named, named_ends
from gpusketch.io.terminals.files import read_terminals
from gpusketch.io.terminals.levels import TerminalLevels, pairs_question
from gpusketch.io.terminals.naming import (
    SHARED,
    can_label,
    find_by,
    find_named,
    known_names,
    label_by,
)
from gpusketch.io.terminals.site_vertices import are_vertices, with_sites
from gpusketch.io.terminals.sites import Sites, name_column, place_columns
from gpusketch.model.aliases import TerminalsLike
from gpusketch.model.graph.column_names import (
    LEVEL_NAMES,
    VERTEX_NAMES,
    has_index,
    holds_vertices,
    maps_to_levels,
)
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import label_array, object_array, plain, quoted, sort_key
from gpusketch.model.graph.weight_columns import as_floats
from gpusketch.model.job.job import Job
from gpusketch.model.job.terminals import Terminals, whole_levels
from gpusketch.runtime.errors import InputError, warn

_SHOWN = 30


class Placed(NamedTuple):
    graph: Graph  # a changed copy, if the terminals call for one
    terminals: Terminals
    notes: tuple[str, ...]

    def levels(self) -> TerminalLevels:
        """Return the terminals by their labels in `graph`."""
        terminals = TerminalLevels.of(
            self.graph.labels[self.terminals.vertex], self.terminals.level
        )
        terminals.notes = self.notes
        return terminals


def terminals_of(job: Job) -> dict[Any, int]:
    """Return each terminal's level. Places come too, so that the graph as given will do again."""
    terminals = Placed(job.graph, job.terminals, ()).levels()
    if not (sites := reading_of(job.graph).sites):
        return dict(terminals)
    terminals.sites = Sites.from_saved(sites)
    return terminals


def place_terminals(graph: Graph, terminals: TerminalsLike, missing: str = "raise") -> Placed:
    """Read `terminals` in any of the forms that `sketch` takes.

    Places are joined to the graph's lines. If terminals go by name in a graph from a file,
    whose ids mean little, the names become its labels.
    """
    terminals = _loaded(graph, terminals)
    if isinstance(terminals, TerminalLevels):
        graph, terminals = with_sites(graph, terminals)
    resolved, attribute = _resolve(graph, terminals, missing)
    notes = terminals.notes if isinstance(terminals, TerminalLevels) else ()
    if attribute is not None:
        notes += (f"Terminals were found by the node attribute {attribute!r}.",)
        reading = reading_of(graph)
        if reading.path and reading.label is None and can_label(graph, attribute):
            names, graph = graph.node_data[attribute][resolved.vertex], label_by(graph, attribute)
            resolved = Terminals.of(graph.find(names), resolved.level)
    return Placed(graph, resolved, notes)


def resolve_terminals(graph: Graph, terminals: TerminalsLike) -> Terminals:
    """As `place_terminals`, among the vertices of `graph` as it is."""
    return _resolve(graph, _loaded(graph, terminals), "raise")[0]


def _resolve(graph: Graph, terminals: Any, missing: str) -> tuple[Terminals, Hashable]:
    labels, given = _labels_and_levels(graph, terminals)
    level = whole_levels(labels, given)
    labels, level = labels[level > 0], level[level > 0]
    if not len(labels):
        raise InputError("there are no terminals: give at least one vertex a level of 1 or more")
    attribute = terminals.attribute if isinstance(terminals, TerminalLevels) else None
    vertex, attribute = find_terminals(graph, labels, missing, attribute)
    return Terminals.of(vertex[vertex >= 0], level[vertex >= 0]), attribute


def find_terminals(
    graph: Graph, labels: np.ndarray, missing: str, attribute: Hashable = None
) -> tuple[np.ndarray, Hashable]:
    """Return each label's vertex, or -1 if it is skipped, and the attribute that named them."""
    if attribute in graph.node_data:
        vertex, attribute, _ = find_by(graph, attribute, labels, spelled=False)
    else:
        vertex, attribute, _ = find_named(graph, labels)
    if (vertex == SHARED).any():
        name = plain(labels[(vertex == SHARED).argmax()])
        owners = graph.labels[[x == name for x in graph.node_data[attribute].tolist()]].tolist()
        raise InputError(
            f"the vertices {owners[:_SHOWN]} all have the {attribute} {name!r}; give the label "
            "of the one that is meant"
        )
    if attribute is not None:  # so that the rest may go by label
        vertex = np.where(vertex < 0, graph.find(labels), vertex)
    if (vertex < 0).any():
        message = _absent(graph, labels[vertex < 0].tolist())
        if (vertex < 0).all():
            raise InputError(message)
        if missing != "skip":
            raise InputError(
                f'{message}. To skip such terminals, pass missing="skip" (--missing skip)'
            )
        is_one = len(set(labels[vertex < 0].tolist())) == 1
        warn(f"{message}. {'It is' if is_one else 'They are'} left out")
    return vertex, attribute


def _loaded(graph: Graph, terminals: Any) -> Any:
    """Read a file, and bring other libraries' tables and arrays to pandas and NumPy."""
    if terminals is None:
        return graph.labels if graph.terminals is None else graph.terminals
    if isinstance(terminals, str) and terminals in graph.node_data:
        return levels_from_attribute(graph, terminals)
    if isinstance(terminals, str) and not os.path.exists(terminals):
        present = quoted(graph.node_data) or "none"
        raise InputError(
            f"{terminals!r} is neither a file nor a node attribute (the vertices have {present}); "
            f"for one terminal, write [{terminals!r}]"
        )
    if isinstance(terminals, str | os.PathLike):
        return read_terminals(terminals, graph=graph)
    indexed = has_index(terminals)
    terminals = as_pandas(terminals)
    if isinstance(terminals, pd.Series) and not indexed:
        return terminals.tolist()
    if hasattr(terminals, "__cuda_array_interface__"):
        terminals = terminals.get()
    if isinstance(terminals, list | tuple | np.ndarray) and _is_shape(next(iter(terminals), None)):
        terminals = pd.Series(object_array(terminals))
    if isinstance(terminals, pd.Series) and _is_shape(next(iter(terminals), None)):
        in_graph = graph.find(terminals.to_numpy()[:1])[0] >= 0  # shapes may be labels
        terminals = terminals.tolist() if in_graph else terminals.to_frame("geometry")
    if (
        isinstance(terminals, pd.DataFrame)
        and (sited := _from_places(graph, terminals)) is not None
    ):
        return sited
    is_table = isinstance(terminals, np.ndarray) and terminals.ndim == 2
    return pd.DataFrame(terminals) if is_table else terminals


def _is_shape(value: object) -> bool:
    return hasattr(value, "geom_type")


def _from_places(graph: Graph, table: pd.DataFrame) -> TerminalLevels | None:
    """Read a GeoDataFrame or a table with coordinates. The index names what no column does."""

    def values(name: Hashable) -> np.ndarray:
        return label_array(table.index if name is None else table[name])

    names = list(table.columns)
    places = place_columns(names, frame_features(table), lambda name: table[name].to_numpy())
    if places is None:
        return None
    level = named(places.others, LEVEL_NAMES)
    others = [name for name in places.others if name != level]
    heading = named(others, VERTEX_NAMES)
    by_name = Sites(values(heading), places.places, places.crs, heading or table.index.name)
    is_named = heading is not None or not table.index.equals(pd.RangeIndex(len(table)))
    given = np.ones(len(table)) if level is None else table[level].to_numpy()
    if is_named and are_vertices(graph, by_name):
        return TerminalLevels.of(by_name.names, whole_levels(by_name.names, given))
    heading = name_column(others, values)
    has_names = heading is not None or table.index.name or table.index.dtype.kind != "i"
    sites = places.sites(values(heading) if has_names else None, heading)
    terminals = TerminalLevels.of(sites.names, whole_levels(sites.names, given))
    terminals.sites = sites
    return terminals


def levels_from_attribute(graph: Graph, name: str, top: str = "highest") -> TerminalLevels:
    given = ~pd.isna(graph.node_data[name])
    labels = graph.labels[given]
    return TerminalLevels.of(labels, whole_levels(labels, graph.node_data[name][given]), top)


def _labels_and_levels(graph: Graph, terminals: Any) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(terminals, pd.DataFrame):
        return _from_table(terminals)
    if isinstance(terminals, pd.Series) and not _holds_vertices(graph, terminals):
        return label_array(terminals.index), terminals.to_numpy()
    if maps_to_levels(terminals):
        return label_array(terminals.keys()), object_array(terminals.values())
    if not isinstance(terminals, Iterable):
        raise InputError(
            f"terminals must be a mapping from vertex to level or a collection; got {terminals!r}"
        )
    labels = label_array(terminals)
    return labels, np.ones(len(labels))


def _holds_vertices(graph: Graph, series: pd.Series) -> bool:
    """Whether a Series is a column of vertices, as against levels indexed by vertex."""
    if (evident := holds_vertices(series)) is not None:
        return evident
    if not (series.is_unique and (graph.find(series) >= 0).all()):
        return False
    if series.index.equals(pd.RangeIndex(len(series))) and (graph.find(series.index) < 0).any():
        return True
    warn(
        "the Series is read as levels, indexed by vertex, though its values are vertices too; "
        "pass series.tolist() if they are the terminals, or series.to_dict() if they are levels"
    )
    return False


def _from_table(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    names = list(table.columns)
    vertex, level = named(names, VERTEX_NAMES), named(names, LEVEL_NAMES)
    if vertex is None and named_ends(names):
        raise pairs_question(table.head(3))
    if len(names) > 2 and vertex is not None and level is not None:
        table = table[[vertex, level]]
    if table.shape[1] not in (1, 2):
        raise InputError(f"a table of terminals has two columns, vertex and level; got {names}")
    level_first = str(table.columns[0]).strip().lower() in LEVEL_NAMES
    if table.shape[1] == 1:
        if level_first:
            return label_array(table.index), table.iloc[:, 0].to_numpy()
        return label_array(table.iloc[:, 0]), np.ones(len(table))
    return label_array(table.iloc[:, int(level_first)]), table.iloc[:, 1 - level_first].to_numpy()


def _absent(graph: Graph, labels: list[Any]) -> str:
    labels = sorted(set(labels), key=sort_key)
    by_spelling = {name.strip().casefold(): name for name in known_names(graph)}
    hints = {label: _hint(graph, label, by_spelling) for label in labels[: 100 * _SHOWN]}
    if len(labels) == 1:
        return f"terminal {labels[0]!r} is not in the graph{hints[labels[0]]}"
    shown = sorted(hints, key=lambda label: not hints[label])[:_SHOWN]
    names = ", ".join(f"{label!r}{hints[label]}" for label in shown)
    more = f" and {len(labels) - _SHOWN:,} more" * (len(labels) > _SHOWN)
    return f"{len(labels):,} terminals are not in the graph: {names}{more}"


def _hint(graph: Graph, label: Any, by_spelling: dict[str, str]) -> str:
    near = by_spelling.get(str(label).strip().casefold())
    number = as_floats(object_array([label]))[0]
    if near is None and isinstance(label, str) and math.isfinite(number):
        (vertex,) = graph.find([int(label) if label.strip().isdecimal() else number])
        near = plain(graph.labels[vertex]) if vertex >= 0 else None  # type: ignore[assignment]
    if near is not None:
        kind = f"the {type(near).__name__} " * (type(near) is not type(label))
        return f" (did you mean {kind}{near!r}?)"
    if isinstance(label, tuple) and len(label) == 2 and graph.find([label[0]])[0] >= 0:
        return " (for pairs of vertex and level, pass dict(pairs))"
    return ""
