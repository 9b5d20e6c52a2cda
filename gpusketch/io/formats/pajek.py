"""Pajek networks.

NetworkX's reader passes over lists of neighbours and later sections in silence, and merges
vertices that share a label. This one keeps them.
"""

import re

import numpy as np

from gpusketch.io.adapters import as_columns
from gpusketch.io.formats.records import MAX_ISOLATED
from gpusketch.io.source.content import Content, shown
from gpusketch.io.spelling import integers_if_lossless
from gpusketch.io.tables.numerals import is_number
from gpusketch.model.graph.graph import Graph

_FIELD = re.compile(r'"([^"]*)"|(\S+)')
_EDGE_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


class _Reader:
    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.count = 0
        self.vertices: dict[int, dict[str, object]] = {}
        self.edges: list[tuple[int, int, float, bool]] = []  # ends, weight and whether one-way
        self._matrix_row = 0

    def start(self, section: str, fields: list[str]) -> None:
        self._matrix_row = 0
        if section == "*vertices":
            self.count = int(fields[0])
            if not 0 <= self.count <= self.limit:
                raise ValueError

    def add(self, section: str, fields: list[str]) -> None:
        one_way = not section.startswith("*edges")
        if section == "*vertices":
            record: dict[str, object] = dict(zip(["label"], fields[1:], strict=False))
            if len(fields) > 3 and is_number(fields[2]) and is_number(fields[3]):
                record.update(x=float(fields[2]), y=float(fields[3]))
            self.vertices[self._vertex(fields[0])] = record
        elif section == "*matrix":
            self._matrix_row += 1
            if len(fields) != self.count or self._matrix_row > self.count:
                raise ValueError
            entries = enumerate(map(float, fields), start=1)
            self.edges += [(self._matrix_row, to, value, True) for to, value in entries if value]
        elif section.endswith("list"):
            first, *others = (self._vertex(field.lstrip("-")) for field in fields)
            self.edges += [(first, other, np.nan, one_way) for other in others]
        else:
            weight = float(fields[2]) if fields[2:] and is_number(fields[2]) else np.nan
            self.edges.append((self._vertex(fields[0]), self._vertex(fields[1]), weight, one_way))

    def _vertex(self, field: str) -> int:
        if not 1 <= int(field) <= self.count:
            raise ValueError
        return int(field)


def read_pajek(content: Content) -> Graph:
    """Vertices are named by their labels if each has its own, and otherwise by their numbers."""
    reader, section = _Reader(len(content.data) + MAX_ISOLATED), ""
    for number, line in enumerate(content.data.decode().split("\n"), start=1):
        fields = [quoted or bare for quoted, bare in _FIELD.findall(line)]
        if not fields or fields[0].startswith("%"):
            continue
        try:
            if fields[0].startswith("*"):
                section = fields[0].lower()
                if section not in _EDGE_SECTIONS and reader.count:
                    if section == "*network":
                        raise content.error("a second network starts; keep only one", number)
                    section = "*other"  # a project's partitions and vectors, with their *Vertices
                reader.start(section, fields[1:])
            elif section in ("*vertices", *_EDGE_SECTIONS):
                reader.add(section, fields)
        except (ValueError, IndexError) as error:
            if str(error).startswith(content.name):
                raise
            raise content.error(
                f"cannot read {shown(line)} in {section} of {reader.count:,} vertices", number
            ) from None
    nodes = [reader.vertices.get(vertex, {}) for vertex in range(1, reader.count + 1)]
    labels = np.arange(1, reader.count + 1)
    if len({node["label"] for node in nodes if "label" in node}) == len(nodes):
        labels = integers_if_lossless([str(node.pop("label")) for node in nodes])
    rows = np.reshape(reader.edges, (-1, 4))
    if directed := bool(rows[:, 3].any()):  # an edge among arcs is an arc each way
        rows = np.concatenate([rows, rows[rows[:, 3] == 0][:, [1, 0, 2, 3]]])
    weighted = not np.isnan(rows[:, 2]).all()
    return Graph(
        *labels[rows[:, :2].T.astype(np.int64) - 1],
        edge_data={"weight": np.where(np.isnan(rows[:, 2]), 1, rows[:, 2])} if weighted else {},
        nodes=labels,
        node_data=as_columns(nodes),
        directed=directed,
        tabular=False,
    )
