"""METIS and Chaco graphs: a line of sizes, then each vertex's neighbours on a line of its own."""

import re
from contextlib import suppress

import numpy as np

from gpusketch.io.source.content import Content, shown
from gpusketch.model.graph.csr import edge_key
from gpusketch.model.graph.graph import Graph
from gpusketch.runtime.errors import InputError

_ENDINGS = (".graph", ".metis", ".chaco")
# Vertices, edges, then digits that say whether there are vertex sizes, vertex weights and edge
# weights, then the number of weights that a vertex has.
_HEADER = re.compile(
    rb"(?:[ \t]*+(?:%.*)?\n)*+[ \t]*(\d{1,10})[ \t]+(\d{1,12})"
    rb"(?:[ \t]+([01]{1,3})(?:[ \t]+(\d{1,3}))?)?[ \t]*\n"
)


def is_metis(content: Content) -> bool:
    """The format has no mark, but no list of edges has each twice and in just these places."""
    if not (header := _HEADER.match(content.data)):
        return False
    if content.ending in _ENDINGS:
        top = content.data[header.start(1) : header.end() + 2**16].split(b"\n")[:-1]
        if len({len(line.split()) for line in top[1:] if line[:1] not in b"%"}) > 1:
            return True  # no table, so its faults are those of this format
    if 4 * int(header[2]) > len(content.data) or not int(header[2]):
        return False
    lines = content.data.count(b"\n", header.end()) - content.data.count(b"\n%", header.end() - 1)
    if lines + 1 >= int(header[1]) >= lines - 10:
        with suppress(InputError):
            return read_metis(content).edge_count == int(header[2])
    return False


def read_metis(content: Content) -> Graph:
    """Vertices count from 1. Their sizes and weights are passed over."""
    if not (header := _HEADER.match(content.data)):
        raise content.error("expected a first line of the form 'VERTICES EDGES [FORMAT]'")
    vertex_count, edge_count, top = int(header[1]), int(header[2]), content.line_at(header.start(1))
    has_size, has_weights, weighted = (digit == ord("1") for digit in (header[3] or b"").zfill(3))
    skipped, step = has_size + has_weights * int(header[4] or 1), 1 + weighted
    numbered = enumerate(content.data[header.end() :].split(b"\n"), top + 1)
    lines = [line for line in numbered if not line[1].lstrip().startswith(b"%")]
    if len(lines) < vertex_count or any(text.strip() for _, text in lines[vertex_count:]):
        raise content.error(
            f"line {top} promises a line for each of {vertex_count:,} vertices"
            + "; is the file cut off?" * (len(lines) < vertex_count),
            content.last_line,
        )
    numbers: list[float] = []
    degrees = []
    for line, text in lines[:vertex_count]:
        fields = text.split()[skipped:]
        try:
            numbers.extend(map(float, fields))
            if len(fields) % step:
                raise ValueError
        except ValueError:
            wanted = "neighbours" + " and weights" * weighted
            raise content.error(f"expected {wanted}; got {shown(text)}", line) from None
        degrees.append(len(fields) // step)
    arcs = np.reshape(numbers, (-1, step))
    tail, head = np.repeat(np.arange(1, vertex_count + 1), degrees), arcs[:, 0]
    if (wrong := ~((head >= 1) & (head <= vertex_count) & (head == np.floor(head)))).any():
        line = lines[tail[wrong.argmax()] - 1][0]
        raise content.error(f"there is no vertex {head[wrong.argmax()]:g}", line)
    head = head.astype(np.int64)
    pair, forward = edge_key(tail, head), tail < head
    if not np.array_equal(np.sort(pair[forward]), np.sort(pair[tail > head])):
        raise content.error("an edge is listed at only one of its ends; is the file cut off?")
    if edge_count not in (forward.sum(), (tail <= head).sum()):
        raise content.error(f"expected {edge_count:,} edges, but there are {forward.sum():,}", top)
    return Graph(
        tail[forward],
        head[forward],
        edge_data={"weight": arcs[forward, 1]} if weighted else {},
        nodes=np.arange(1, vertex_count + 1),
        tabular=False,
    )
