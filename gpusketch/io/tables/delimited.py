"""Read the rows of a text table into columns of text.

Arrow reads a regular table at full speed. Anything else goes a row at a time through `rows`,
which gives the same cells and can say on which line a fault is.
"""

import re
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from gpusketch.io.source.content import Content, shown
from gpusketch.io.tables.layout import Layout
from gpusketch.io.tables.rows import SPACES, TRAILING_COMMENT, rows, split

_BATCH_ROWS = 2**16


def read_cells(content: Content, layout: Layout, comments: str) -> list[pa.ChunkedArray]:
    """Return a column for each cell of a row."""
    comment = _comment_pattern(content, layout, comments)
    return _read_at_once(content, layout, comment) or _read_by_rows(content, layout, comments)


def _comment_pattern(content: Content, layout: Layout, comments: str) -> re.Pattern[bytes] | None:
    """Return a pattern for comments if the rows have any, and point out one that may be a row."""
    marks = [
        mark.encode() for mark in comments if content.data.find(mark.encode(), layout.start) >= 0
    ]
    if not marks:
        return None
    pattern = re.compile(rb"^ *(?:%b)(.*)" % b"|".join(map(re.escape, marks)), re.MULTILINE)
    found, quotes, counted = None, 0, layout.start
    for found in pattern.finditer(content.data, layout.start):
        quotes, counted = quotes + content.data.count(b'"', counted, found.start()), found.start()
        if quotes % 2 or len(split(found[0], layout.delimiter)) != layout.width:
            continue
        if found[1][:1].isalnum() and (layout.width > 1 or b" " not in found[1]):
            content.warn(
                f"{shown(found[0])} is skipped as a comment; if such lines are rows, quote their "
                "first cell or pass comments='' (--comments '')",
                content.line_at(found.start()),
            )
            break
    return pattern if found else None


def _read_at_once(
    content: Content, layout: Layout, comment: re.Pattern[bytes] | None
) -> list[pa.ChunkedArray] | None:
    data = content.data[layout.start :]
    quotes = data.count(b'"') if b'"' in data else 0
    if quotes % 2 or b"\r" in data or (quotes and (comment or layout.delimiter == SPACES)):
        return None
    if comment:
        data = comment.sub(b"", data)
    if layout.delimiter == SPACES:
        data = _single_spaced(data)
    names = [str(index) for index in range(layout.width)]
    try:
        table = csv.read_csv(
            pa.py_buffer(data),
            csv.ReadOptions(column_names=names),
            csv.ParseOptions(delimiter=layout.delimiter, newlines_in_values=quotes > 0),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    columns = table.columns
    if not data.isascii() or any(x in data for x in set(b" \t\v\f") - {ord(layout.delimiter)}):
        columns = [pc.utf8_trim_whitespace(column) for column in columns]
        if quotes and columns != table.columns:  # the spaces may have been inside the quotes
            return None
    filled = pc.not_equal(columns[0], "")
    if pc.all(filled).as_py():
        return columns
    for column in columns[1:]:
        filled = pc.or_(filled, pc.not_equal(column, ""))
    return [column.filter(filled) for column in columns]


def _single_spaced(data: bytes) -> bytes:
    data = TRAILING_COMMENT.sub(b"", data) if b"#" in data else data
    data = data.translate(bytes.maketrans(b"\t\v\f", b"   "))
    while b"  " in data:
        data = data.replace(b"  ", b" ")
    return data.replace(b" \n", b"\n").replace(b"\n ", b"\n").strip(b" ")


def _read_by_rows(content: Content, layout: Layout, comments: str) -> list[pa.ChunkedArray]:
    width = least = layout.width
    while layout.header and not layout.header[least - 1]:
        least -= 1
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    remaining = rows(content, layout.delimiter, comments, layout.start)
    while batch := list(islice(remaining, _BATCH_ROWS)):
        for line, start, stop, cells in batch:
            if len(cells) < least or any(cells[width:]):
                cut_off = len(cells) < least and not content.data[stop:].strip()
                raise content.error(
                    f"expected {least} cells but found {len(cells)} in "
                    f"{shown(content.data[start:stop].strip())}"
                    + "; is the file cut off?"
                    * cut_off,
                    line,
                )
            cells += [""] * (width - len(cells))
        for index, chunk in enumerate(chunks):
            chunk.append(pa.array([row.cells[index] for row in batch], pa.string()))
    return [pa.chunked_array(chunk, pa.string()) for chunk in chunks]
