"""Read graphs and terminals from files."""

import io
import re
from typing import Any

import pandas as pd

from gpusketch.graph import Graph
from gpusketch.io.adapters import from_table
from gpusketch.io.content import Content, load
from gpusketch.io.dimacs import read_dimacs
from gpusketch.io.stp import read_stp


def read_graph(path: Any, *, source: Any = None, target: Any = None, format: Any = None) -> Graph:
    """Read a DIMACS or STP file, or a table of edges with a header."""
    content = load(path)
    if re.search(rb"(?im)^section graph", content.data[:4096]):
        return read_stp(content)
    if content.ending == ".gr":
        return read_dimacs(content)
    return from_table(_table(content), source=source, target=target)


def read_terminals(path: Any, *, graph: Any = None) -> dict[Any, int]:
    """Read a table of vertex and level with a header."""
    table = _table(load(path))
    return table.groupby(table.columns[0], sort=False)[table.columns[1]].max().to_dict()


def _table(content: Content) -> pd.DataFrame:
    return pd.read_csv(io.BytesIO(content.data), sep="\t" if b"\t" in content.data[:99] else ",")
