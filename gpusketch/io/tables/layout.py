"""Work out how a text table is laid out: its delimiter, its title, and whether it has a header."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate, islice
from typing import NamedTuple

from gpusketch.io.source.content import Content, shown
from gpusketch.io.source.file import File
from gpusketch.io.tables.columns import is_sure_header, is_usual_header, named_ends
from gpusketch.io.tables.numerals import MISSING, is_number
from gpusketch.io.tables.rows import NO_DELIMITER, SPACES, Row, rows, split
from gpusketch.runtime.errors import InputError

MAX_COLUMNS = 4096

_DELIMITERS = ("\t", ";", "|", ",")
_DELIMITER_WORDS = {"tab": "\t", "\\t": "\t", "space": SPACES}
_SAMPLE_ROWS = 200
_TITLE_ROWS = 10
_UNIT = re.compile(
    r"(?i)[\[(].*[\])]|(in )?([kcm]?m|mi|ft|m?s|sec|min|hr?|[kmg]?(w|va?|bps)|ohms?|p\.?u\.?|"
    r"(kilo)?met(er|re)s?|(mile|second|minute|hour|euro|dollar|unit)s?|feet|eur|usd|gbp|[€$£%])"
    r"(/\w+)?"
)


@dataclass
class Dialect:
    """What the user has said of a table. None leaves it to the file."""

    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    comments: str = "#%"

    @classmethod
    def of(cls, file: File) -> "Dialect":
        return cls(file.header, file.delimiter, file.decimal, file.comments)

    def __post_init__(self) -> None:
        if not (self.header is None or isinstance(self.header, bool)):
            raise InputError(f"header must be True, False or None; got {self.header!r}")
        if self.delimiter is not None:
            mark = _DELIMITER_WORDS.get(str(self.delimiter), str(self.delimiter))
            if len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0':
                raise InputError(f"delimiter must be one character, 'tab' or 'space'; got {mark!r}")
            self.delimiter = mark
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ','; got {self.decimal!r}")
        if not isinstance(self.comments, str):
            raise InputError(f"comments must be a string of characters; got {self.comments!r}")


class Layout(NamedTuple):
    delimiter: str
    header: list[str] | None
    width: int
    start: int  # the offset at which the rows begin


class _Fit(NamedTuple):
    """How well a delimiter explains a sample."""

    share: float  # of rows with the commonest width
    digits: int  # characters that fall in numeric cells
    width: int
    delimiter: str
    sample: list[Row]


def find_layout(
    content: Content, dialect: Dialect, least_width: int, wanted: tuple[Hashable, ...]
) -> Layout:
    """`wanted` are the column names that the user gave; a row that has them is the header."""
    hint = re.match(rb'"?sep=([\t,;|])"?\n', content.data)  # as Excel writes it
    start = hint.end() if hint else 0
    delimiter = dialect.delimiter or (hint[1].decode() if hint else None)
    delimiter = delimiter or _find_delimiter(content, dialect.comments, least_width)
    sample = list(islice(rows(content, delimiter, dialect.comments, start), _SAMPLE_ROWS))
    if not sample:
        raise content.error(
            "there are no rows but comments; comments='' (--comments '') reads those"
        )
    width = _commonest_width(sample)[0]
    if max(len(row.cells) for row in sample) > MAX_COLUMNS:
        raise content.error(f"a table may have {MAX_COLUMNS:,} columns; give a row for each edge")
    top = _first_row(sample, width)
    while dialect.header is not False and _titles_groups(sample[top:], width):
        top += 1
        groups: Iterable[str] = accumulate(sample[top - 1].cells, lambda left, own: own or left)
        own = sample[top].cells
        own[:] = [
            f"{a} {b}".strip() if own.count(b) > 1 else b for a, b in zip(groups, own, strict=False)
        ]
    first, body = sample[top], [row.cells for row in sample[top + 1 :] if len(row.cells) == width]
    names = {name for name in wanted if isinstance(name, str) and not name.isdigit()}
    has_header = dialect.header
    if has_header is None and names and names <= set(first.cells):
        has_header = True
    if not has_header and not top and dialect.header is None:
        # SNAP and NumPy put the header in the last comment.
        above = content.data[start : first.start].rstrip().rpartition(b"\n")[2]
        cells = split(above.lstrip(dialect.comments.encode() + b" ").replace(b'"', b""), delimiter)
        commented = (names and names <= set(cells)) or is_sure_header(cells)
        # A remark, too, falls into words at its spaces, but seldom into cells at a delimiter.
        if (delimiter != SPACES and width > 2) or named_ends([x for x in cells if len(x) > 1]):
            commented = commented or _is_only_words(cells, [first.cells, *body])
        if commented and len(cells) == width and not is_usual_header(first.cells):
            return Layout(delimiter, cells, width, first.start)
    if has_header is None:
        has_header = _is_header(content, first, body, delimiter)
    if has_header:
        last = first
        if len(below := sample[top + 1 :]) > 1 and _is_units(content, below[0], body, delimiter):
            last = below[0]
            units = shown(", ".join(last.cells))
            content.warn(f"{units} is skipped as a row of units", last.line)
        return Layout(delimiter, first.cells, len(first.cells), last.stop)
    for title in sample[:top]:
        if title.filled > 1 or is_number(max(title.cells)):
            raise content.error(
                f"this row has {title.filled} cells where most have {width}; "
                "if it is a title, put '#' before it",
                title.line,
            )
        content.warn(f"{shown(max(title.cells))} is taken for a title", title.line)
    return Layout(delimiter, None, width, first.start if top else start)


def _commonest_width(sample: list[Row]) -> tuple[int, int]:
    widths = Counter(len(row.cells) for row in sample)
    return max(widths.items(), key=lambda item: item[::-1], default=(0, 0))


def _fit(content: Content, delimiter: str, comments: str) -> _Fit:
    sample: list[Row] = []
    with suppress(InputError):  # quotes make sense under the right delimiter only
        sample.extend(islice(rows(content, delimiter, comments), _SAMPLE_ROWS))
    width, count = _commonest_width([row for row in sample if len(row.cells) > 1])
    digits = sum(len(cell) for row in sample for cell in row.cells if is_number(cell))
    return _Fit(count / max(len(sample), 1), digits, width, delimiter, sample)


def _find_delimiter(content: Content, comments: str, least_width: int) -> str:
    fits = [_fit(content, mark, comments) for mark in (*_DELIMITERS, SPACES)]
    longest = max(len(fit.sample) for fit in fits)
    *fits, spaces = (x._replace(share=x.share * len(x.sample) / max(longest, 1)) for x in fits)
    best, second = sorted(fits, key=lambda fit: fit[:2], reverse=True)[:2]
    ends_in_number = 2 * sum(is_number(row.cells[-1]) for row in spaces.sample) >= longest
    # Spaces also stand inside names, so they must explain the file better than a real delimiter:
    # "a b 1,5" and "1 2<tab>3" have three cells, but "New York<tab>3" has two.
    if spaces.share > best.share:
        spaced = ends_in_number or (
            best.share < 0.5
            and (least_width > 1 or any(_is_plainly_header(row.cells) for row in spaces.sample))
        )
        padded = any(row.cells[0].endswith(best.delimiter) for row in spaces.sample)  # "a, b"
        spaced &= not (best.share and padded)
    else:
        spaced = spaces.share == best.share and ends_in_number and spaces.digits > best.digits
        spaced &= least_width >= best.width == 2 < spaces.width
    if spaced and spaces.share:
        return SPACES
    if not best.share or (least_width == 1 and best.share < 0.5 and not best.digits):
        return NO_DELIMITER
    if best[:2] == second[:2] and best.delimiter != "\t":
        raise content.error(
            f"both {best.delimiter!r} and {second.delimiter!r} could divide the columns; "
            "choose with delimiter= (--delimiter)"
        )
    return best.delimiter


def _first_row(sample: list[Row], width: int) -> int:
    """Return the index of the header or of the first row of data, below any title."""
    top = list(enumerate(sample[:_TITLE_ROWS]))
    for index, row in sorted(top, key=lambda item: not is_sure_header(item[1].cells)):
        named = row.filled + (not row.cells[0])  # pandas leaves an index without a name
        if not _is_plainly_header(row.cells) or named < min(2, width) or row.filled > width:
            continue
        body = [other.cells for other in sample[index + 1 :] if len(other.cells) == width]
        if any(any(cells[len(row.cells) :]) for cells in body):
            continue
        # A line as wide as the table is a title only if it cannot be a row.
        wide = [title for title in sample[:index] if title.filled == len(row.cells)]
        if not wide or width == 1 or all(_heads_numbers(x.cells, body) for x in (*wide, row)):
            return index
    fitting = (
        index
        for index, row in enumerate(sample)
        if len(row.cells) >= width and row.filled >= min(2, width)
        if not any(row.cells[width:])
    )
    return next(fitting, 0)


def _titles_groups(sample: list[Row], width: int) -> bool:
    """Whether the first row has titles that span columns, above their names."""
    if len(sample) < 3 or any(len(row.cells) != width for row in sample[:2]):
        return False
    (titles, names), body = sample[:2], [row.cells for row in sample[2:]]
    is_words = not any(map(is_number, titles.cells + names.cells))
    spans = titles.filled < names.filled >= sample[2].filled and not is_sure_header(titles.cells)
    spans &= titles.filled + (not titles.cells[0]) < names.filled  # pandas names no index
    return spans and is_words and _heads_numbers(names.cells, body)


def _heads_matrix(cells: list[str], body: list[list[str]]) -> bool:
    """Whether a row mostly repeats the first column. Its corner is empty, or a word."""
    names = {cell for cell in cells[1:] if cell}
    shared = len(names & {row[0] for row in body})
    if shared < 2 or 2 * shared <= min(len(names), len(body)) or is_number(cells[0]):
        return False
    values = [cell for row in body for cell in row[1:]]
    return not cells[0] or sum(x in MISSING or is_number(x) for x in values) > 0.7 * len(values)


def _is_plainly_header(cells: list[str]) -> bool:
    return is_usual_header(cells) and not any(map(is_number, cells))


def _heads_numbers(cells: list[str], body: list[list[str]]) -> bool:
    """Whether a word stands above a column of numbers."""
    for cell, *column in zip(cells, *body, strict=False):
        filled = [value for value in column if value not in MISSING]
        is_word = cell not in MISSING and not is_number(cell)
        if is_word and 2 * sum(map(is_number, filled)) > len(filled):
            return True
    return False


def _is_only_words(cells: list[str], body: list[list[str]]) -> bool:
    """Whether a row is distinct words, none of which comes up again in `body`."""
    seen = {cell for row in body for cell in row}
    words = [cell for cell in cells if cell]
    return len(set(words) - seen) == len(words) >= len(cells) - 1 and not any(map(is_number, words))


def _is_units(content: Content, row: Row, body: list[list[str]], delimiter: str) -> bool:
    words = [cell for cell in row.cells if cell not in MISSING]
    if not words and not all(row.cells[:2]):  # dashes, where no column has a unit
        return True
    has_unit = any(map(_UNIT.fullmatch, words)) or not any(row.cells[:2])
    if any(map(is_number, words)) or not has_unit:
        return False
    recurs = (_recurs(content, word, delimiter, row.stop) for word in words[:20])
    return _heads_numbers(row.cells, body[1:]) and not any(recurs)


def _is_header(content: Content, first: Row, body: list[list[str]], delimiter: str) -> bool:
    cells = first.cells
    if _heads_matrix(cells, body):
        return True
    heads_numbers, has_number = _heads_numbers(cells, body), any(map(is_number, cells))
    # Single letters are as likely to be vertices: "u,v,3" is a row, "source,target,2024" is not.
    sure = is_sure_header([cell for cell in cells if len(cell) > 1])
    if has_number and not sure:
        return False
    if not has_number and (sure or (heads_numbers and is_usual_header(cells))):
        return True
    # A vertex is likely to come up again; a column's name is not.
    words = [cell for cell in cells[:20] if cell and not is_number(cell)]
    if any(_recurs(content, word, delimiter, first.stop) for word in words):
        return False
    if heads_numbers or is_usual_header(cells):
        return True
    if body and first.filled > 1:
        if (known := set(content.names())).isdisjoint(cells) and len(known & set(body[0])) > 1:
            return True
        content.warn(
            f"{shown(', '.join(cells))} could be a header, and is read as a row; say which with "
            "header= (--header, --no-header)",
            first.line,
        )
    return False


def _recurs(content: Content, cell: str, delimiter: str, start: int) -> bool:
    word = re.escape(cell).encode()
    edge = rb'[\n"%b]' % (rb" \t" if delimiter == SPACES else re.escape(delimiter).encode())
    # With the word in front, the search skips from one place where it stands to the next.
    whole = rb"%b(?:(?<=%b%b)|(?<=%b %b)) *(?:%b|\Z)" % (word, edge, word, edge, word, edge)
    return re.compile(whole).search(content.data, start) is not None
