"""Find vertices by their labels, or by the names that they have as an attribute."""

from collections.abc import Hashable
from copy import copy
from typing import NamedTuple

import numpy as np
import pandas as pd

from gpusketch.io.reading import reading_of, with_reading
from gpusketch.io.spelling import match
from gpusketch.io.tables.columns import listed
from gpusketch.model.graph.column_names import folded
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import label_array, object_array, plain
from gpusketch.model.graph.weight_columns import as_floats
from gpusketch.runtime.errors import InputError, warn

OWN_IDS = "id"
SHARED = -2  # in place of a vertex, for a name that several have

_NAME_ATTRIBUTES = ("name", "label", "sharedname", "displayname", OWN_IDS)


class Found(NamedTuple):
    vertex: np.ndarray  # negative where there is none
    attribute: Hashable = None  # the one that was looked in, or None for the labels
    labels: np.ndarray = np.arange(0)  # as they were looked up

    @property
    def hits(self) -> int:
        return int(np.count_nonzero(self.vertex != -1))


def name_attributes(graph: Graph) -> list[Hashable]:
    return [x for usual in _NAME_ATTRIBUTES for x in graph.node_data if folded(x) == usual]


def known_names(graph: Graph) -> list[str]:
    """Return all the text by which a vertex can be named."""
    columns = graph.labels, *(graph.node_data[name] for name in name_attributes(graph))
    return [x for column in columns if column.dtype == object for x in column if isinstance(x, str)]


def find_by(graph: Graph, attribute: Hashable, labels: np.ndarray, spelled: bool) -> Found:
    """Look `labels` up in one attribute. If they are `spelled`, "7" and 7 find each other."""
    if attribute is None:
        labels = match(labels, graph.labels) if spelled else labels
        return Found(graph.find(labels), None, labels)
    vertex_of: dict[Hashable, int] = {}
    for vertex, name in enumerate(graph.node_data[attribute].tolist()):
        if isinstance(name, Hashable) and name is not None:
            vertex_of[name] = SHARED if name in vertex_of else vertex
    labels = match(labels, object_array(vertex_of)) if spelled else labels
    found = np.array([vertex_of.get(x, -1) for x in labels.tolist()], dtype=np.int32)
    return Found(found, attribute, labels)


def find_named(graph: Graph, labels: np.ndarray, spelled: bool = False) -> Found:
    """Look `labels` up wherever most are found. The graph's own labels win a tie."""
    own = find_by(graph, None, labels, spelled)
    if own.hits == len(labels):
        return own
    others = (find_by(graph, name, labels, spelled) for name in name_attributes(graph))
    return max([own, *others], key=lambda found: found.hits)


def find_spelled(graph: Graph, texts: np.ndarray) -> Found:
    return find_named(graph, texts, spelled=True)


def find_beyond_doubt(graph: Graph, texts: np.ndarray, heading: Hashable) -> Found:
    """As `find_spelled`, but ask if ids and names both fit. The column's `heading` may tell."""
    best = find_spelled(graph, texts)
    if best.attribute is not None or reading_of(graph).label is not None or not best.hits:
        return best
    for attribute in name_attributes(graph):
        other = find_by(graph, attribute, texts, spelled=True)
        if other.hits < best.hits or np.array_equal(other.vertex, best.vertex):
            continue
        if folded(heading) == folded(attribute):
            return other
        if folded(heading) != "vertex" and not folded(heading).endswith("id"):
            example = plain(texts[(other.vertex != best.vertex).argmax()])
            raise InputError(
                f"{example!r} is the id of one vertex and the {attribute} of another; say which is "
                f'meant with label="{attribute}" or label="id" (--label {attribute} or --label id)'
            )
    return best


def doubt_numbers(graph: Graph, labels: np.ndarray, file: str | None = None) -> None:
    """Object to bare ids, from a `file` or from Python, for vertices that the reader numbered."""
    reading = reading_of(graph)
    if not reading.numbered or reading.label is not None:
        return
    ours = np.setdiff1d(graph.find(labels), [-1, *graph.find(reading.site_labels)])
    if not len(ours):
        return
    columns = {}
    for name, column in graph.edge_data.items():
        top = as_floats(column[:1000]) if name != "geometry" else np.zeros(0)
        known = top[np.isfinite(top)]
        if column.dtype.kind != "b" and 2 * len(known) > len(top) and not (known % 1).any():
            columns[name] = as_floats(column)
    ids = as_floats(graph.labels[ours])
    could_be = len(columns) > 1 and np.isin(ids, np.concatenate([*columns.values()])).all()
    message = (
        "the lines have no vertex ids, so the reader numbered their ends from west to east, and "
        f"{file or 'the terminals'} would go by those numbers. "
        + f"If two of the columns {listed(list(columns))} hold the ids, name them with source= and "
        "target= (--source, --target). "
        * bool(could_be)
        + 'If the numbers are meant, read the lines with label="id" (--label id)'
    )
    if could_be and file:
        raise InputError(message)
    if could_be or file:
        warn(message)


def as_labels(graph: Graph, texts: np.ndarray, attribute: Hashable = None) -> np.ndarray:
    """Return the labels of the vertices that `texts` name; what names none stays as it is."""
    if attribute == reading_of(graph).label or attribute not in graph.node_data:
        found = find_spelled(graph, texts)
    else:
        found = find_by(graph, attribute, texts, spelled=True)
    if found.attribute is None:
        return found.labels
    labels = texts.astype(object)
    labels[found.vertex >= 0] = graph.labels[found.vertex[found.vertex >= 0]]
    return label_array(labels)


def can_label(graph: Graph, attribute: Hashable) -> bool:
    """Whether every vertex has a value of its own."""
    names = graph.node_data[attribute]
    hashable = all(isinstance(name, Hashable) for name in names)
    return hashable and not pd.isna(names).any() and len(set(names)) == len(names)


def label_by(graph: Graph, attribute: Hashable) -> Graph:
    """Return the graph with a node attribute for its labels. The old ones become `id`."""
    if attribute in graph.node_data and can_label(graph, attribute):
        names, graph = label_array(graph.node_data[attribute]), copy(graph)
        graph.node_data = {OWN_IDS: graph.labels, **graph.node_data}
        graph = graph.relabelled(names)
    elif attribute != OWN_IDS:
        usable = [name for name in graph.node_data if can_label(graph, name)]
        raise InputError(
            "label must be an attribute in which each vertex has a value of its own: "
            f"{listed([OWN_IDS, *usable])}; got {attribute!r}"
        )
    return with_reading(graph, label=attribute)
