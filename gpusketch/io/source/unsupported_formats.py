"""Name the formats that are not read, so that none is mistaken for a table."""

import re

GTFS = "GTFS"

# By how a file begins.
_SIGNS = {
    rb"\x89HDF": "HDF5",
    rb"\x80[\x02-\x05]": "Python pickle",
    rb"(?:RD[ABX]\d\n)?X\n\0\0\0": "R data",
    rb"MATLAB \d": "MATLAB",
    rb"FEA1.{0,99}\0": "Feather 1",
    rb"\xe2\x9b\xbe gt": "graph-tool",
    rb"\x04\x22\x4d\x18": "LZ4",
    rb"AC10\d\d\0": "DWG",
    rb"7z\xbc\xaf": "7-Zip",
    rb"Rar!\x1a": "RAR",
    rb"(?s).{257}ustar[\0 ]": "tar",
    rb"PMTiles\x03": "PMTiles",
    rb"\xff\xe0\x04o5": "o5m",
    rb"%PDF-": "PDF",
    rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*": "Image",
    rb"(?is)(?:\s|//[^\n]*|/\*.*?\*/)*+(?:strict )?(?:di)?graph\b[^\n\[]*\n?\s*\{": "DOT",
    rb"(?i)\s*dl[\s,]+(?:n[rcm]?\s*=|format\b)": "UCINET DL",
    rb"(?i)\s*nodedef>": "GDF",
    rb"(?i)\s*\*(?:node|tie) data": "Netdraw VNA",
    rb"(?:#.*\n)*LEDA\.GRAPH": "LEDA",
    rb"(?:#.*\n|\s)*@nodes\b": "LEMON",
    rb"\s*\(tlp ": "Tulip",
    rb">>(?:di)?(?:graph|sparse)6<<": "graph6",
    rb"NAME ?:.*\n(?:.*\n){0,5}TYPE ?:": "TSPLIB",
    rb"\?SNDlib": "SNDlib",
    rb"(?:%.*\n|\s)*function mpc\b": "MATPOWER",
    rb"(?:;.*\n|\s)*\[(?:TITLE|JUNCTIONS)\]": "EPANET",
    rb"format-version: ": "OBO",
    rb"\s*@(?:prefix|base) |<https?://[^>]+> <": "RDF",
    rb"(?i)#nexus": "NEXUS",
}
# These have no mark of their own, and read as tables they would give another graph.
_ENDINGS = {
    ".adjlist": "Adjacency list", ".tgf": "Trivial Graph Format", ".lgl": "LGL", ".g6": "graph6",
    ".s6": "sparse6", ".nwk": "Newick", ".newick": "Newick", ".cx": "CX", ".cx2": "CX",
}  # fmt: skip
_XML_ROOTS = {
    "graph": "XGMML",
    "pathway": "KGML",
    "rdf": "RDF",
    "net": "SUMO",
}


def unsupported_format(data: bytes, ending: str) -> str | None:
    head = data[: 2**12]
    return next((x for sign, x in _SIGNS.items() if re.match(sign, head)), _ENDINGS.get(ending))


def xml_format(root: str) -> str:
    return _XML_ROOTS.get(root, root.upper())


def refusal(name: str) -> str:
    if name == GTFS:
        return (
            "GTFS timetables are not read; give a table with a row for every two stops that follow "
            "each other, and the time between them"
        )
    return (
        f"{name} files are not read; save the graph as CSV or GraphML, or load it in Python and "
        "pass it to gpusketch.sketch"
    )
