"""Tell a file's format from what it holds. Endings mislead: ``.gr`` alone is three formats."""

import re
from importlib import import_module

from gpusketch.io.content import Content
from gpusketch.model.graph import Graph

# The module and the function of each format but the tables.
_READERS = {
    "dimacs": ("dimacs", "read_dimacs"),
    "stp": ("stp", "read_stp"),
    "mtx": ("matrix_market", "read_matrix_market"),
    "graphml": ("graphml", "read_graphml"),
    "gml": ("gml", "read_gml"),
    "edgelist": ("edge_list", "read_edge_list"),
}
FORMATS = ("table", *_READERS)

_HEAD_BYTES = 2**16
_COMMENTS = rb"(?:[ \t]*+(?:[#%][^\n]*+|c(?:[ \t][^\n]*+)?)?\n)*+[ \t]*+"
_SIGNS = {
    "mtx": rb"\s*%%?MatrixMarket",
    "graphml": rb"\s*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?graphml)",
    "stp": _COMMENTS + rb"(?:33D32945|SECTION[ \t]+(?:Comments?|Graph|Terminals)\s*\n)",
    "gml": _COMMENTS + rb'(?:\w++\s++(?:"[^"]*+"|[\d.]++)\s++)*+graph\s*\[',
    "dimacs": _COMMENTS + rb"p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+\s",
    "edgelist": rb"(?:[ \t]*+(?:#[^\n]*+)?\n)*+[^\n{]+[ \t,;]\{(?:'[^\n]*)?\}[ \t]*(?:\n|\Z)",
}
_ARC = re.compile(rb"a\s+\d+\s+\d+\s+\S+", re.IGNORECASE)
_DIMACS_ENDINGS = (".gr", ".col", ".dimacs")
_BY_ENDING = {".stp": "stp", ".graphml": "graphml", ".gml": "gml"}
_UNREAD = {
    rb"\s*\*(?:vertices|network)\b": "Pajek",
    rb"\s*(?:strict )?(?:di)?graph\b[^\n]*\{": "DOT",
}


def detect_format(content: Content) -> str:
    if content.is_parquet or content.is_json:
        return "table"
    head = content.data[:_HEAD_BYTES]
    for name, sign in _SIGNS.items():
        if re.match(sign, head, re.IGNORECASE):
            return name
    for sign, name in _UNREAD.items():
        if re.match(sign, head, re.IGNORECASE):
            raise content.error(
                f"{name} files are not read; load it with NetworkX and pass the graph"
            )
    lines = [
        line.strip()
        for line in head.split(b"\n")[:200]
        if not re.fullmatch(_COMMENTS, line + b"\n")
    ]
    if content.ending in _DIMACS_ENDINGS and all(re.match(rb"(?i)[aep]\s", x) for x in lines[:1]):
        return "dimacs"
    # Bare arcs have four fields; "a 1 2" alone is a row of a table.
    if lines and all(map(_ARC.fullmatch, lines[:-1] or lines)) and lines[-1][:1] in b"aA":
        return "dimacs"
    if content.ending == ".mtx":  # without its banner, the line of sizes would pass for an edge
        return "mtx"
    return _BY_ENDING.get(content.ending, "table")


def read_format(content: Content, name: str) -> Graph:
    module, function = _READERS[name]
    return getattr(import_module(f"{__name__}.{module}"), function)(content)
