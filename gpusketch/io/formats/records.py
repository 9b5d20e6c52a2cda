"""Lines of numbers such as ``a 17 42 3.5``, the bulk of DIMACS, STP and Matrix Market files.

Arrow reads a regular block at full speed. Anything else is read a line at a time, which accepts
any spacing and comments, and can say on which line a fault is.
"""

import io
import re
from array import array
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import csv

from gpusketch.io.source.content import Content, shown
from gpusketch.model.graph.graph import MAX_VERTICES
from gpusketch.runtime import memory

# A header may promise this many vertices more than its edges could touch.
MAX_ISOLATED = 10_000_000
_BYTES_PER_VERTEX = 60


class Line(NamedTuple):
    number: int
    fields: list[bytes]  # in lower case

    def __str__(self) -> str:
        return shown(b" ".join(self.fields))


class Records:
    """The lines of ``content.data[start:stop]`` that begin with `tag`, or all if it is empty.

    Each holds `id_count` whole numbers, then as many other numbers as the first such line does.
    `ids` and `values` are lists of columns, and `others` has the remaining lines but comments.
    """

    def __init__(
        self, content: Content, tag: bytes, id_count: int, start: int = 0, stop: int | None = None
    ) -> None:
        self.content, self._tag, self._id_count = content, tag, id_count
        self._start, self._stop = start, len(content.data) if stop is None else stop
        self.others: list[Line] = []
        columns = self._read_block() or self._read_lines()
        self.ids, self.values = columns[:id_count], columns[id_count:]

    def __len__(self) -> int:
        return len(self.ids[0])

    def line_of(self, row: int) -> int:
        return next(islice(filter(self._is_record, self._lines(self._stop)), row, None)).number

    def require_count(self, promised: int, header: Line, what: str) -> None:
        if len(self) != promised:
            line = self.line_of(min(promised, len(self) - 1)) if len(self) else header.number
            raise self.content.error(
                f"line {header.number} promises {promised:,} {what}, but there are {len(self):,}"
                + ("; is the file cut off?" if len(self) < promised else ""),
                line,
            )

    def require_vertices(self, count: int) -> None:
        """Refuse an id outside 1 to `count`."""
        wrong = np.array([(ids < 1) | (ids > count) for ids in self.ids])
        if wrong.any():
            row = int(wrong.any(axis=0).argmax())
            raise self.content.error(
                f"there is no vertex {self.ids[wrong[:, row].argmax()][row]}; "
                f"the header numbers them from 1 to {count:,}",
                self.line_of(row),
            )

    def numbered_vertices(self, count: int, header: Line) -> np.ndarray:
        """Return the vertices 1 to `count` that a header promises for these edges."""
        if count > min(MAX_VERTICES, 2 * len(self) + MAX_ISOLATED):
            raise self.content.error(
                f"the header promises {count:,} vertices for {len(self):,} edges; the limits are "
                f"{MAX_VERTICES:,} vertices, of which {MAX_ISOLATED:,} may have no edge",
                header.number,
            )
        what = f"a graph of {count:,} vertices"
        memory.require(_BYTES_PER_VERTEX * count, what)
        self.require_vertices(count)
        return np.arange(1, count + 1)

    def weights(self) -> dict[str, np.ndarray]:
        """Return the edges' attributes: the weight, where the lines have one."""
        if len(self.values) > 1:
            raise self.content.error(
                "an edge has two ends and one weight, no more", self.line_of(0)
            )
        return {"weight": self.values[0]} if self.values else {}

    def _is_record(self, line: Line) -> bool:
        return not self._tag or line.fields[0] == self._tag

    def _lines(self, stop: int) -> Iterator[Line]:
        return lines(self.content, self._start, stop)

    def _read_block(self) -> list[np.ndarray] | None:
        data, skip = self.content.data, len(self._tag[:1])
        pattern = re.compile(rb"^%b\d.*" % (self._tag + b" " * skip), re.MULTILINE | re.IGNORECASE)
        first = pattern.search(data, self._start, self._stop)
        if not first or (value_count := len(first[0].split()) - skip - self._id_count) < 0:
            return None
        kinds = [pa.binary()] * skip + [pa.int64()] * self._id_count + [pa.float64()] * value_count
        types = {str(index): kind for index, kind in enumerate(kinds)}
        try:
            table = csv.read_csv(
                pa.py_buffer(data)[first.start() : self._stop],
                csv.ReadOptions(column_names=list(types)),
                csv.ParseOptions(delimiter=" ", quote_char=False),
                csv.ConvertOptions(column_types=types, null_values=[]),
            )
        except pa.ArrowInvalid:
            return None
        before = list(self._lines(first.start()))
        if any(map(self._is_record, before)) or (skip and len(table[0].unique()) > 1):
            return None
        self.others = before
        return [column.to_numpy() for column in table.columns[skip:]]

    def _read_lines(self) -> list[np.ndarray]:
        ids, values = array("q"), array("d")
        skip, width = len(self._tag[:1]), 0
        for line in self._lines(self._stop):
            if not self._is_record(line):
                self.others.append(line)
                continue
            fields = line.fields[skip:]
            width = width or max(len(fields), self._id_count)
            try:
                if len(fields) != width:
                    raise ValueError
                ids.extend(map(int, fields[: self._id_count]))
                values.extend(map(float, fields[self._id_count :]))
            except (ValueError, OverflowError):
                raise self.content.error(
                    f"expected {width} numbers, the first {self._id_count} whole; got {line}",
                    line.number,
                ) from None
        id_rows = np.array(ids, dtype=np.int64).reshape(-1, self._id_count)
        value_rows = np.array(values).reshape(len(id_rows), max(width - self._id_count, 0))
        return [*id_rows.T, *value_rows.T]


def lines(content: Content, start: int = 0, stop: int | None = None) -> Iterator[Line]:
    """Yield the lines of a stretch of the file that are neither empty nor comments."""
    for number, text in enumerate(io.BytesIO(content.data[start:stop]), content.line_at(start)):
        fields = text.partition(b"#")[0].lower().split()
        if fields and fields[0] != b"c" and not fields[0].startswith(b"%"):
            yield Line(number, fields)


def counts(content: Content, line: Line, skip: int, form: str) -> list[int]:
    """Return the whole numbers that follow the first `skip` words of a header such as `form`."""
    fields = line.fields[skip:]
    if len(line.fields) != len(form.split()) or not all(
        x.isdigit() and len(x) < 19 for x in fields
    ):
        raise content.error(f"expected {form!r}; got {line}", line.number)
    return [int(field) for field in fields]
