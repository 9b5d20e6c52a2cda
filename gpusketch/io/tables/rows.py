"""Split delimited text into rows of cells, one at a time and with their line numbers."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gpusketch.io.source.content import Content

SPACES = " "  # any run of spaces and tabs
NO_DELIMITER = "\x1f"  # a file of one column

# In a file that spaces divide, a lone "#" opens a comment anywhere in a line.
TRAILING_COMMENT = re.compile(rb"[ \t]#[ \t][^\n]*")


class Row(NamedTuple):
    line: int
    start: int  # offsets in the file
    stop: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


def rows(content: Content, delimiter: str, comments: str, start: int = 0) -> Iterator[Row]:
    """Yield the rows that are neither empty nor comments. Cells are trimmed unless quoted."""
    data, line = content.data, content.line_at(start)
    marks = tuple(mark.encode() for mark in comments)
    while start < len(data):
        stop = data.find(b"\n", start) + 1 or len(data)
        text, line_count = data[start:stop], 1
        if text.lstrip(b" ").startswith(marks):
            cells: list[str] = []
        elif b'"' in text:
            cells, stop = _quoted_cells(content, delimiter, start)
            line_count = data.count(b"\n", start, stop)
        else:
            cells = split(text, delimiter)
        if any(cells):
            yield Row(line, start, stop, cells)
        start, line = stop, line + line_count


def with_double_quotes(content: Content) -> Content:
    """Respell cells such as ``'LINESTRING(0 0,3 4)'``, if their rows are too wide without that."""
    data = content.data
    found = b"'" in data and re.search(rb"(?m)([,;]) ?'[^'\n]*\1[^'\n]*'(\1|$)", data)
    if not found or b'"' in data[: found.end()]:
        return content
    mark, start = found[1], data.rfind(b"\n", 0, found.start()) + 1
    cell = re.compile(rb"(?m)(^|%b) ?'([^'\n]*)'(?=%b|$)" % (mark, mark))
    line = data[start : data.find(b"\n", start) + 1 or None]
    widths_above = {above.count(mark) for above in data[:start].split(b"\n", 10)[:10]}
    if line.count(mark) in widths_above or cell.sub(rb"\1", line).count(mark) not in widths_above:
        return content
    requoted = cell.sub(lambda x: x[1] + b'"' + x[2].replace(b'"', b'""') + b'"', data)
    return content._replace(data=requoted)


def split(text: bytes, delimiter: str) -> list[str]:
    """Return the cells of a line that has no quotes."""
    if delimiter == SPACES:
        return [cell.decode() for cell in TRAILING_COMMENT.sub(b"", text).split()]
    return [cell.strip() for cell in text.decode().split(delimiter)]


def _quoted_cells(content: Content, delimiter: str, start: int) -> tuple[list[str], int]:
    ends = rb" \t" if delimiter == SPACES else re.escape(delimiter).encode()
    lead = rb"[ \t]*+" if delimiter == SPACES else rb" *+"
    trail = rb"\r?" if delimiter == SPACES else rb"[ \r]*"
    cell = re.compile(
        rb'%b(?:"((?:[^"]++|"")*+)"%b|(?!")([^%b\n]*+))([%b\n]|\Z)' % (lead, trail, ends, ends)
    )
    cells = []
    while match := cell.match(content.data, start):
        quoted, bare, end = match.groups()
        if quoted is not None:
            cells.append(quoted.replace(b'""', b'"').decode())
        elif bare.strip() or delimiter != SPACES:
            cells.append(bare.decode().strip())
        start = match.end()
        if end in (b"\n", b""):
            return cells, start
    raise content.error("a quote opens here and does not close its cell", content.line_at(start))
