"""SteinLib's STP format, also as PACE writes it: sections of edges, terminals and coordinates."""

import re

import numpy as np

from gpusketch.io.formats.records import Line, Records, counts, lines
from gpusketch.io.source.content import Content
from gpusketch.io.terminals.levels import TerminalLevels, column_table
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import quoted
from gpusketch.runtime.errors import warn

# The leading line feed, where `^` would do, lets the search skip from line to line.
_MARKER = re.compile(rb"\n[ \t]*(?:section[ \t]+(\w+)[^\n]*|end[ \t\r]*(?=\n))", re.IGNORECASE)

_HARMLESS = (b"graph", b"terminals", b"coordinates", b"comment", b"comments", b"tree", b"drawing")

# The columns of a prize-collecting instance's terminals, named after its lines.
PRIZE, ROOT = "TP", "RootP"

Span = tuple[int, int]


def read_stp(content: Content) -> Graph:
    """Terminals get level 1. Sections that change the problem are dropped with a warning."""
    sections = _sections(content)
    if dropped := [name.decode() for name in sections if name not in _HARMLESS]:
        warn(
            f"{content.name}: the section {quoted(dropped)} is not supported, so the "
            "limits or costs in it are dropped"
        )
    if b"graph" not in sections:
        raise content.error("there is no 'SECTION Graph'")
    edges = Records(content, b"e", 2, *sections[b"graph"])
    directed = not len(edges) and any(line.fields[0] == b"a" for line in edges.others)
    if directed:
        edges = Records(content, b"a", 2, *sections[b"graph"])
    headers = _headers(edges, b"nodes", b"arcs" if directed else b"edges")
    if b"nodes" not in headers:
        raise content.error("the graph has no 'Nodes' line", content.line_at(sections[b"graph"][0]))
    nodes = edges.numbered_vertices(*headers.pop(b"nodes"))
    for promise in headers.values():
        edges.require_count(*promise, "edges")
    return Graph(
        *edges.ids,
        edge_data=edges.weights(),
        nodes=nodes,
        node_data=_coordinates(content, sections.get(b"coordinates"), len(nodes)),
        terminals=_terminals(content, sections.get(b"terminals"), len(nodes)),
        directed=directed,
        tabular=False,
    )


def _sections(content: Content) -> dict[bytes, Span]:
    sections: dict[bytes, Span] = {}
    name, start = None, 0
    # With a line feed put in front, a match starts at the offset of its line in the file.
    for marker in _MARKER.finditer(b"\n" + content.data + b"\n"):
        if (name is None) == (marker[1] is None) or (marker[1] or b"").lower() in sections:
            expected = "END" if name else "a new SECTION"
            raise content.error(f"expected {expected}", content.line_at(marker.start()))
        if name:
            sections[name] = (start, marker.start())
        name, start = marker[1] and marker[1].lower(), marker.end()
    rest = [line.fields for line in lines(content, start)] if not name else []
    if name or ([b"eof"] not in rest and (rest or b"terminals" not in sections)):
        missing = "END" if name else "EOF"
        raise content.error(f"there is no {missing}; is the file cut off?", content.last_line)
    return sections


def _headers(records: Records, *words: bytes) -> dict[bytes, tuple[int, Line]]:
    """Return the number and the line of each of `words`; no other line may stand among records."""
    found = {}
    for line in records.others:
        word = line.fields[0]
        if word not in words or word in found:
            raise records.content.error(f"cannot use the line {line} here", line.number)
        found[word] = (counts(records.content, line, 1, f"{word.decode()} NUMBER")[0], line)
    return found


def _terminals(content: Content, span: Span | None, vertex_count: int) -> dict[int, int] | None:
    if span is None:
        return None
    records = Records(content, b"t", 1, *span)
    if any(line.fields[0] in (b"tp", b"rootp") for line in records.others):
        return _with_prizes(content, span, vertex_count)
    if records.values:
        raise content.error(
            "the terminals have scores, as in the maximum-weight connected subgraph problem, "
            "which is not supported",
            records.line_of(0),
        )
    headers = _headers(records, b"terminals", b"root")
    if b"terminals" in headers:
        records.require_count(*headers[b"terminals"], "terminals")
    records.require_vertices(vertex_count)
    root = headers.get(b"root", ())[:1]
    return dict.fromkeys([*records.ids[0].tolist(), *root], 1)


def _with_prizes(content: Content, span: Span, vertex_count: int) -> TerminalLevels:
    """A terminal on a line `T` must be served."""
    prized, *bare = (Records(content, tag, 1, *span) for tag in (b"tp", b"rootp", b"t"))
    prized.others = [line for line in prized.others if line.fields[0] not in (b"rootp", b"t")]
    for records, form in zip(
        (prized, *bare), ("TP VERTEX PRIZE", "RootP VERTEX", "T VERTEX"), strict=True
    ):
        records.require_vertices(vertex_count)
        if len(records) and len(records.values) != (records is prized):
            raise content.error(f"expected {form!r}", records.line_of(0))
    prize = np.append(prized.values, np.full(sum(map(len, bare)), np.nan))
    if (wrong := ~(prize[: len(prized)] >= 0)).any():
        row = int(wrong.argmax())
        message = f"the prize of {prized.ids[0][row]} is {prize[row]}; it must be at least 0"
        raise content.error(message, prized.line_of(row))
    for count, header in _headers(prized, b"terminals").values():
        if count not in (len(prize), len(prize) - len(bare[0])):  # not all files count the root
            raise content.error(
                f"{count:,} terminals are promised, but there are {len(prize):,}", header.number
            )
    vertex = np.concatenate([records.ids[0] for records in (prized, *bare)])
    terminals = TerminalLevels.of(vertex)
    terminals.columns = column_table(vertex, {PRIZE: prize, ROOT: np.isin(vertex, bare[0].ids[0])})
    return terminals


def _coordinates(content: Content, span: Span | None, vertex_count: int) -> dict[str, np.ndarray]:
    # The tag has a D for each dimension.
    first = span and next(lines(content, *span), None)
    if not span or not first or not re.fullmatch(rb"dd+", first.fields[0]):
        return {}
    records = Records(content, first.fields[0], 1, *span)
    _headers(records)
    records.require_vertices(vertex_count)
    if len(records.values) < 2:
        raise content.error(f"expected a vertex, x and y; got {first}", first.number)
    xy = np.full((2, vertex_count), np.nan)
    xy[:, records.ids[0] - 1] = records.values[:2]
    return {"x": xy[0], "y": xy[1]}
