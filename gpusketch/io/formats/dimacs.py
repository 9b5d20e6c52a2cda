"""DIMACS graphs (``a`` arcs or ``e`` edges, with or without a ``p`` line) and coordinates."""

import re

import numpy as np

from gpusketch.io.formats.records import Line, Records, counts
from gpusketch.io.source.content import Content
from gpusketch.model.graph.graph import Graph


def read_dimacs(content: Content) -> Graph:
    """Without a ``p`` line, the vertices are those that the arcs name, from 0 or from anywhere."""
    first = re.search(rb"^[ \t]*([ae])[ \t]", content.data, re.MULTILINE | re.IGNORECASE)
    tag = first[1].lower() if first else b"a"
    edges = Records(content, tag, 2)
    nodes = np.arange(0)
    if header := _problem_line(edges, tag):
        vertex_count, edge_count = counts(content, header, 2, "p sp VERTICES ARCS")
        nodes = edges.numbered_vertices(vertex_count, header)
        edges.require_count(edge_count, header, "arcs" if tag == b"a" else "edges")
    elif not len(edges):
        raise content.error("there are no edges")
    return Graph(
        *edges.ids, edge_data=edges.weights(), nodes=nodes, directed=tag == b"a", tabular=False
    )


def read_dimacs_coordinates(content: Content) -> tuple[np.ndarray, np.ndarray]:
    """Return the vertices of a ``.co`` file, and a row of x and y for each."""
    points = Records(content, b"v", 1)
    if header := _problem_line(points, b"v"):
        (count,) = counts(content, header, 4, "p aux sp co COUNT")
        points.require_count(count, header, "vertices")
    if len(points.values) < 2:
        raise content.error("expected lines of the form 'v VERTEX X Y'")
    return points.ids[0], np.column_stack(points.values[:2])


def _problem_line(records: Records, tag: bytes) -> Line | None:
    for index, line in enumerate(records.others):
        if index or line.fields[0] != b"p":
            raise records.content.error(
                f"expected a line that starts with {tag.decode()!r} or 'c'; got {line}", line.number
            )
    return records.others[0] if records.others else None
