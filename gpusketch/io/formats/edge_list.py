"""The edge list that NetworkX writes by default: ``a b {'weight': 3}``."""

import ast
import re

import numpy as np

from gpusketch.io.adapters import as_columns
from gpusketch.io.source.content import Content, shown
from gpusketch.io.spelling import integers_if_lossless
from gpusketch.model.graph.graph import Graph

EDGE = re.compile(
    rb"(\([^()]*\)|[^\s,;]+)[ \t,;]+(\([^()]*\)|[^\s,;]+)[ \t,;]+(\{(?:['\d].*)?\})\s*"
)


def read_edge_list(content: Content) -> Graph:
    ends, records = [], []
    for number, line in enumerate(content.data.split(b"\n"), start=1):
        edge = EDGE.fullmatch(line.strip())
        if not edge and line.lstrip()[:1] in b"#%":
            continue
        if not edge or (record := _attributes(edge[3].decode())) is None:
            raise content.error(
                f"expected two vertices and a dictionary; got {shown(line)}", number
            )
        ends += [edge[1].decode(), edge[2].decode()]
        records.append(record)
    source, target = np.reshape(integers_if_lossless(ends), (-1, 2)).T
    return Graph(source, target, edge_data=as_columns(records), tabular=False).of_arcs()


def _attributes(text: str) -> dict[object, object] | None:
    try:
        record = ast.literal_eval(re.sub(r"np\.(?:float|int)\d+\(([^()]*)\)", r"\1", text))
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return None
    return record if isinstance(record, dict) else None
