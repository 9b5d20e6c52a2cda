"""Tell a file's format from what it holds. Endings mislead: ``.gr`` alone is three formats."""

import re
from importlib import import_module

from gpusketch.io.formats.metis import is_metis
from gpusketch.io.formats.sif import is_sif
from gpusketch.io.source.content import OSM_PBF, Content
from gpusketch.io.source.unsupported_formats import refusal, xml_format
from gpusketch.io.tables.table import is_json_table
from gpusketch.model.graph.graph import Graph

# The module and the function of each format but the tables.
_READERS = {
    "dimacs": ("dimacs", "read_dimacs"),
    "stp": ("stp", "read_stp"),
    "mtx": ("matrix_market", "read_matrix_market"),
    "graphml": ("graphml", "read_graphml"),
    "gml": ("gml", "read_gml"),
    "edgelist": ("edge_list", "read_edge_list"),
    "gexf": ("gexf", "read_gexf"),
    "pajek": ("pajek", "read_pajek"),
    "json": ("node_link", "read_node_link"),
    "metis": ("metis", "read_metis"),
    "sif": ("sif", "read_sif"),
    "tntp": ("tntp", "read_tntp"),
    "numpy": ("arrays", "read_arrays"),
}
FORMATS = ("table", "osm", *_READERS)

_HEAD_BYTES = 2**16
_COMMENTS = rb"(?:[ \t]*+(?:[#%][^\n]*+|c(?:[ \t][^\n]*+)?)?\n)*+[ \t]*+"
_SIGNS = {
    "mtx": rb"\s*%%?MatrixMarket",
    "pajek": rb"(?:[ \t]*+(?:(?:[%#]|/\*)[^\n]*+)?\n)*+\s*\*(?:vertices|network)\b",
    "tntp": rb"(?:\s*+~[^\n]*+)*+\s*<(?:NUMBER OF|END OF METADATA|FIRST THRU)",
    "stp": _COMMENTS + rb"(?:33D32945|SECTION[ \t]+(?:Comments?|Graph|Terminals)\s*\n)",
    "gml": _COMMENTS + rb'(?:\w++\s++(?:"[^"]*+"|[\d.]++)\s++)*+graph\s*\[',
    "dimacs": _COMMENTS + rb"p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+\s",
    "edgelist": rb"(?:[ \t]*+(?:#[^\n]*+)?\n)*+[^\n{]+[ \t,;]\{(?:'[^\n]*)?\}[ \t]*(?:\n|\Z)",
}
_ARC = re.compile(rb"a\s+\d+\s+\d+\s+\S+", re.IGNORECASE)
_DIMACS_ENDINGS = (".gr", ".col", ".dimacs")
_BY_ENDING = {".stp": "stp", ".graphml": "graphml", ".gml": "gml"}
_XML_ROOT = re.compile(
    rb"(?s)(?:\s*+(?:<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*+(?:\[.*?\]\s*)?>))++\s*<(?:\w+:)?(\w+)"
    rb"|\s*<(?:\w+:)?(graphml|gexf|html|osm|kml|\w+(?=[^>]*xmlns))"
)


def detect_format(content: Content, has_columns: bool = False) -> str:
    """`has_columns` says that the user has named columns, and so expects a table."""
    if content.gis == OSM_PBF:
        return "osm"
    if content.binary == "NumPy" and not has_columns:
        return "numpy"
    if content.is_sheet or not content.is_text:
        return "table"
    if content.is_json:
        return "table" if is_json_table(content) else "json"
    head = content.data[:_HEAD_BYTES]
    if root := _XML_ROOT.match(head):
        if (name := (root[1] or root[2]).decode().lower()) not in ("graphml", "gexf", "osm"):
            raise content.error(refusal(xml_format(name)))
        return name
    if re.match(rb"\s*<\?xml", head):
        return "graphml"  # whose reader says what is wrong
    for name, sign in _SIGNS.items():
        if re.match(sign, head, re.IGNORECASE):
            return name
    for name, fits in ("metis", is_metis), ("sif", is_sif):
        if not has_columns and fits(content):
            return name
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
    if content.gis or name == "osm" or content.binary != "NumPy" * (name == "numpy"):
        kind = content.gis or content.binary or "OpenStreetMap" * (name == "osm") or "text"
        raise content.error(f"this {kind} file cannot be read as that")
    module, function = _READERS[name]
    return getattr(import_module(f"{__name__}.{module}"), function)(content)
