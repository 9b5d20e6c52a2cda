"""TNTP, the format of the Transportation Networks for Research: metadata, then a row per arc."""

import re

import numpy as np

from gpusketch.io.source.content import Content, shown
from gpusketch.io.tables.edges import edge_table
from gpusketch.io.tables.layout import Dialect
from gpusketch.io.tables.table import read_table
from gpusketch.model.graph.graph import Graph
from gpusketch.runtime.errors import warn

# The format fixes their order, while files spell them in many ways.
_COLUMNS = (
    "init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power", "speed",
    "toll", "link_type",
)  # fmt: skip
_TAG = re.compile(rb"(?m)^[ \t]*<([^>\n]+)>(.*)")
_ORIGIN = re.compile(rb"(?mi)^[ \t]*Origin[ \t]+(\d{1,18})\b")
_TRIPS = re.compile(rb"\s*(\d{1,18})\s*:\s*(\d+\.?\d*(?:[eE][-+]?\d+)?)\s*(?:;|$)", re.M)


def read_trips(content: Content) -> np.ndarray:
    """Return a row of origin and destination for every two zones that have trips."""
    _, *parts = _ORIGIN.split(re.sub(rb"~.*", b"", content.data))
    if not parts:
        raise content.error("this TNTP file has no trips; they are in the one named *_trips")
    pairs = []
    for origin, text in zip(parts[::2], parts[1::2], strict=True):
        if rest := _TRIPS.sub(b"", text).strip():
            raise content.error(
                f"expected 'ZONE : TRIPS;' for origin {int(origin)}; got {shown(rest)}"
            )
        pairs += [(int(origin), int(to)) for to, trips in _TRIPS.findall(text) if float(trips)]
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)


def read_tntp(content: Content) -> Graph:
    tags = {tag.upper(): value.strip() for tag, value in _TAG.findall(content.data)}
    if _ORIGIN.search(content.data):
        raise content.error(
            "this TNTP file holds trips, for gs.Pairs (--pairs); the network is the one named *_net"
        )
    # Lines are emptied, not removed, so that messages keep their numbers.
    body = _TAG.sub(b"", content.data).replace(b";", b" ")
    rows = content._replace(data=body)
    table = read_table(rows, 2, Dialect(False, "space", ".", "~"))
    comments = re.findall(rb"(?m)^[ \t]*~(.*)", body)
    own: list[str] = next(
        (x.decode().split() for x in comments if len(x.split()) == len(table.names)), []
    )
    names = own if "length" in map(str.lower, own) else [*_COLUMNS, *table.names[len(_COLUMNS) :]]
    table.columns = dict(zip(names, table.columns.values(), strict=False))
    graph = edge_table(table, 1, 2)
    graph.directed, graph.doubts = True, table.doubts
    promised = tags.get(b"NUMBER OF LINKS", b"")
    if promised.isdigit() and int(promised) != len(graph.source):
        raise content.error(
            f"the metadata promises {int(promised):,} links, but there are {len(graph.source):,}"
            + "; is the file cut off?" * (len(graph.source) < int(promised)),
            content.last_line,
        )
    if (first := tags.get(b"FIRST THRU NODE", b"")).isdigit() and int(first) > 1:
        warn(
            f"{content.name} forbids routes through the zones, its vertices below {int(first)}; "
            "that rule is not kept"
        )
    return graph
