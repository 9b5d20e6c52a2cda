"""Which two columns of a table hold the edges' ends. A guess needs evidence.

Names such as "from" and "to" are evidence. So are values: two columns are ends if theirs come from
one set of vertices, and a column that numbers the rows, or has one value, is no end. The first two
columns are the custom, so they stand unless others have a better claim. Then the reader asks.
"""

from collections.abc import Callable, Hashable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from gpusketch.io.tables.columns import ROW_NUMBERS, column, listed, named_ends, preview
from gpusketch.model.graph.column_names import folded
from gpusketch.model.graph.weight_columns import WEIGHT_NAMES
from gpusketch.runtime.errors import InputError, warn

Ends = tuple[Hashable, Hashable]
Head = Callable[[int], pd.DataFrame]  # the first so many rows

_EDGE_IDS = ("index", "id", "edge", "edgeid", "link", "linkid", "fid")
_FLAGS = "source= and target= (--source, --target)"


class EndParams:
    sample_rows = 50_000
    # A sample of a large graph shows few shared vertices, so a doubt is settled on more rows.
    thorough_rows = 1_000_000
    columns = 30
    # The least share of values that two columns have in common. Small numbers, such as weights,
    # meet by chance, and so need more.
    shared_text = 0.2
    shared_numbers = 0.5
    # Among fewer, any numbers may seem to be shared.
    telling_vertices = 10


class _Column(NamedTuple):
    codes: np.ndarray  # equal cells have equal codes, in all columns
    values: np.ndarray  # the distinct codes
    numeric: bool
    counts_rows: bool
    could_be_end: bool  # it has no fractions, and is not often empty

    @property
    def constant(self) -> bool:
        return len(self.values) == 1 < len(self.codes)

    @property
    def unique(self) -> bool:
        return len(self.values) == len(self.codes) > 1


def choose_ends(names: Sequence[Hashable], head: Head, source: Hashable, target: Hashable) -> Ends:
    """Return the columns that were asked for, or else those that the evidence points to."""
    if len(names) < 2:
        raise InputError(f"a table of edges needs two columns; this has {listed(names)}")
    usual = named_ends(names)
    if source is None and target is None:
        return usual or _by_values(names, head)
    if not usual and (source is None or target is None):
        raise _question(head, "cannot tell which column holds the edges' other ends")
    first, second = usual or (None, None)
    first = first if source is None else column(names, source, "source")
    second = second if target is None else column(names, target, "target")
    if first == second:
        raise InputError(f"the source and the target are both the column {first!r}")
    return first, second


def _question(head: Head, doubt: str) -> InputError:
    return InputError(f"{doubt}; name both with {_FLAGS}. {preview(head(3))}")


def _by_values(names: Sequence[Hashable], head: Head) -> Ends:
    rest = [name for name in names if name != ROW_NUMBERS and folded(name) not in WEIGHT_NAMES]
    unknown = f"cannot tell which of the columns {listed(names)} hold the edges' ends"
    if len(rest) < 2:
        raise _question(head, unknown)
    has_id = len(rest) > 2 and folded(rest[0]) in _EDGE_IDS
    skip = has_id and len(names) > 3  # of three, "id,parent,km" is as likely as "id,here,there"
    custom = rest[skip], rest[skip + 1]
    if len(rest) == 2:
        return custom
    rest = rest[: EndParams.columns]
    columns = _describe(head(EndParams.sample_rows)[rest])
    if len(columns[rest[0]].codes) == EndParams.sample_rows and _is_suspect(custom, columns):
        columns = _describe(head(EndParams.thorough_rows)[rest])
    claim = _claim(*(columns[name] for name in custom))
    rivals = _rivals(custom, claim, columns)
    # Few wide tables begin with the ends.
    weak = (has_id and not skip) or (len(rest) > 4 and isinstance(rest[0], int))
    if len(rivals) == 1 and not claim and (weak or _is_ruled_out(custom, rivals[0], columns)):
        return rivals[0]
    if rivals:
        pairs = " or ".join(f"{a!r} and {b!r}" for a, b in ([custom] * bool(claim) + rivals)[:4])
        raise _question(head, f"{unknown}: by their values, they could be {pairs}")
    if weak and (claim < EndParams.shared_text or columns[custom[0]].counts_rows):
        raise _question(head, unknown)
    first, second = (columns[name] for name in custom)
    others = [x for name, x in columns.items() if name not in (*custom, rest[0]) and x.could_be_end]
    doubt = ""
    if not claim and len(first.codes) > 1 and not all(other.numeric for other in others):
        doubt = "they share no vertex"
    elif first.counts_rows and not second.unique and others and others[0].numeric:
        could_be_ends = _claim(second, others[0]) and not _loops(second, others[0])
        doubt = "the first could be the rows' numbers" * bool(could_be_ends)
    if doubt:
        warn(
            f"the columns {listed(custom)} are taken for the edges' ends, though {doubt}; if they "
            f"are not the ends, choose with {_FLAGS}"
        )
    return custom


def _describe(rows: pd.DataFrame) -> dict[Hashable, _Column]:
    text = {name: cells.astype(str).fillna("") for name, cells in rows.items()}
    codes = np.split(pd.concat(text.values()).factorize()[0], len(text))
    columns = {}
    for (name, cells), own in zip(text.items(), codes, strict=True):
        top = cells.iloc[:1000]
        numbers = pd.to_numeric(top.str.replace(",", "."), errors="coerce").to_numpy(float)
        numeric = bool(2 * np.isfinite(numbers).sum() > len(top))
        counts_rows = len(top) > 1 and bool((np.diff(numbers) == 1).all())
        fractions = numeric and (np.modf(numbers)[0] > 0).any()
        filled = ((cells != "") & rows[name].notna()).to_numpy()
        gaps = 4 * np.count_nonzero(~filled) > len(filled)  # a few are faults, and named as such
        columns[name] = _Column(
            own, pd.unique(own[filled]), numeric, counts_rows, not (fractions or gaps)
        )
    return columns


def _claim(first: _Column, second: _Column) -> float:
    """Return the share of two columns' values that both have, or 0 if they are mostly equal."""
    shared = np.count_nonzero(np.isin(first.values, second.values))
    if not shared or _loops(first, second) > 0.5:
        return 0.0
    if first.numeric or second.numeric:
        return shared / (len(first.values) + len(second.values) - shared)
    return shared / min(len(first.values), len(second.values))


def _is_suspect(pair: Ends, columns: dict[Hashable, _Column]) -> bool:
    """Whether one column numbers the rows or has one value, other than in a path or a star."""
    first, second = (columns[name] for name in pair)
    path = first.counts_rows and second.counts_rows
    star = (first.constant and second.unique) or (second.constant and first.unique)
    return not (path or star) and any(x.counts_rows or x.constant for x in (first, second))


def _is_ruled_out(custom: Ends, rival: Ends, columns: dict[Hashable, _Column]) -> bool:
    """Whether what `rival` leaves out of `custom` is a row's own name, or the same in all rows."""
    left_out = [columns[name] for name in custom if name not in rival]
    if columns[rival[0]].numeric and any(x.constant or x.counts_rows for x in left_out):
        return False  # the hub of a star, or the children of a tree, beside their weights
    return any(x.unique or x.constant for x in left_out)


def _loops(first: _Column, second: _Column) -> float:
    return int((first.codes == second.codes).sum()) / max(len(first.codes), 1)


def _rivals(custom: Ends, claim: float, columns: dict[Hashable, _Column]) -> list[Ends]:
    """Return the other pairs of columns that have as good a claim as `custom`."""
    first, second = (columns[name] for name in custom)
    possible = [name for name, x in columns.items() if x.could_be_end and not x.constant]
    rivals = []
    for pair in combinations(possible, 2):
        one, other = (columns[name] for name in pair)
        vertices = len(np.union1d(one.values, other.values))
        if pair == custom or vertices < min(3, len(one.codes) + 1):
            continue
        share = _claim(one, other)
        if not (one.numeric or other.numeric):
            rival = share >= max(EndParams.shared_text, 2 * claim) and _loops(one, other) <= 0.1
        elif _loops(one, other) > 0.01 or (claim and (one.counts_rows or other.counts_rows)):
            rival = False
        elif first.counts_rows and pair[0] == custom[1] and _is_suspect(custom, columns):
            # A row's number and two ends, or else a tree's child, parent and weight.
            long = len(one.codes) >= EndParams.telling_vertices
            ring = second.unique and claim == 1
            rival = (not ring if long else len(columns) > 3) and share >= EndParams.shared_numbers
            rival |= share > 0 and _loops(first, second) > 0
        else:
            telling = vertices >= EndParams.telling_vertices or first.numeric != second.numeric
            rival = telling and share >= max(EndParams.shared_numbers, 2 * claim)
        if rival and not (one.numeric and first.constant and second.unique and len(columns) == 3):
            rivals.append(pair)
    return rivals
