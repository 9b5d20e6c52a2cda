"""A sheet of an Excel or OpenDocument workbook, as the text of a table."""

import csv
import io
import re
import zipfile
from collections.abc import Callable
from typing import Any

from gpusketch.model.graph.labels import quoted
from gpusketch.runtime import memory
from gpusketch.runtime.errors import InputError

OLD_EXCEL = b"\xd0\xcf\x11\xe0"

_BYTES_PER_CELL = 100
_EXTENT = re.compile(rb'<dimension ref="\w+:([A-Z]+)(\d+)"')
_TOP_ROWS = 10


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist())


def require_room(archive: zipfile.ZipFile, name: str) -> None:
    """A sheet is held as a rectangle, so one stray cell in a far corner can fill the memory."""
    for member in archive.namelist():
        with archive.open(member) as stream:
            if extent := _EXTENT.search(stream.read(2000)):
                letters = enumerate(reversed(extent[1]))
                width = sum((letter - ord("A") + 1) * 26**place for place, letter in letters)
                memory.require(_BYTES_PER_CELL * width * int(extent[2]), f"reading {name}")


def sheet_text(data: bytes, wanted: list[str], fits: Callable[[list[str]], bool]) -> str:
    """Return the `wanted` sheets, or the only one with cells, or with a header that `fits`."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if absent := [title for title in wanted if title not in book.sheet_names]:
            raise InputError(f"there is no sheet {absent[0]!r}; it has {book.sheet_names}")
        # Empty rows at the top stay, so that a message's line is the sheet's row.
        sheets = {
            title: book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in wanted or book.sheet_names
        }
    except CalamineError as error:
        raise InputError(f"the workbook is damaged or locked ({error})") from error
    filled = [title for title, rows in sheets.items() if rows]
    if len(filled) > 1 and not wanted:
        headed = [
            title
            for title in filled
            if any(
                fits([x for x in row if isinstance(x, str)]) for row in sheets[title][:_TOP_ROWS]
            )
        ]
        if len(headed) != 1:
            raise InputError(f"it has the sheets {quoted(filled)}; choose with layer= (--layer)")
        filled = headed
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for index, title in enumerate(filled):
        if sheets[title][0] != sheets[filled[0]][0]:
            raise InputError(f"the sheets {quoted(filled)} must begin with the same header")
        writer.writerows(map(_cell, row) for row in sheets[title][bool(index) :])
    return text.getvalue()


def _cell(value: Any) -> str:
    """Workbooks hold every number as a float, ids too."""
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return str(int(value) if whole else value)
