"""Which column of a table is which, by the user's word or by the usual names."""

import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from numbers import Integral
from typing import Any

import pandas as pd

from gpusketch.model.graph.column_names import LEVEL_NAMES, VERTEX_NAMES, folded
from gpusketch.model.graph.labels import quoted
from gpusketch.model.graph.weight_columns import WEIGHT_NAMES, words_of
from gpusketch.runtime.errors import InputError

# The words that tell an edge's two ends apart, alone or as in "from_id" and "ToNodeId".
END_WORDS = (
    ("source", "target"), ("src", "dst"), ("from", "to"), ("u", "v"), ("source", "destination"),
    ("origin", "destination"), ("origin", "dest"), ("src", "dest"), ("src", "tgt"),
    ("orig", "dest"), ("start", "end"), ("tail", "head"), ("init", "term"), ("fnode", "tnode"),
    ("anode", "bnode"), ("fromnode", "tonode"), ("fromid", "toid"),
)  # fmt: skip
# Pairs of x and y; those that can only be degrees come first.
DEGREE_NAMES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"))
XY_NAMES = (*DEGREE_NAMES, ("x", "y"), ("easting", "northing"))
# The name that pandas gives to the row numbers that it, or R, saved without one.
ROW_NUMBERS = "Unnamed: 0"

_RESERVED = ("fid", "geom", "geometry")  # GIS formats take these for themselves
_NUMBERED_ENDS = (("0", "1"), ("1", "2"), ("a", "b"), ("i", "j"))
_USUAL = {*WEIGHT_NAMES, *LEVEL_NAMES, *VERTEX_NAMES, "terminals", "nodes", "vertices", "cost"}


def named(names: Collection[Hashable], usual: Sequence[str]) -> Hashable | None:
    """Return the name that spells the earliest of `usual`."""
    return next((name for word in usual for name in names if folded(name) == word), None)


def is_usual_header(cells: Sequence[str]) -> bool:
    """Whether a row has a name that tables of edges, terminals or coordinates often have."""
    return is_sure_header(cells) or any(folded(cell) in _USUAL for cell in cells)


def is_sure_header(cells: Sequence[str]) -> bool:
    """Whether a row has more such names than a title or a remark would by chance."""
    names = {folded(cell) for cell in cells}
    has_pair = paired(cells, END_WORDS) or any(map(names.issuperset, DEGREE_NAMES))
    return bool(has_pair or (any(names) and names - {""} <= _USUAL))


def column(names: Sequence[Hashable], wanted: Hashable, role: str) -> Hashable:
    """Return the column that has the name `wanted`, or else that position, counted from 1."""
    if isinstance(wanted, Hashable) and wanted in names:
        return wanted
    alike = [name for name in names if str(name).lower() == str(wanted).strip().lower()]
    if len(alike) == 1:
        return alike[0]
    if isinstance(wanted, Integral | str) and str(wanted) in map(str, range(1, len(names) + 1)):
        return names[int(wanted) - 1]
    raise InputError(
        f"there is no column {wanted!r} for the {role}; the table has {listed(names)}, "
        "and positions count from 1"
    )


def listed(names: Sequence[Hashable]) -> str:
    return quoted(names, 30) or "no columns"


def with_attributes(
    columns: Mapping[Any, Any], attributes: Mapping[Any, Any], prefix: str = "input_"
) -> dict[str, Any]:
    """Add `attributes` to `columns`. One whose name is taken, in any letter case, gets `prefix`."""
    result = dict(columns)
    for name, values in attributes.items():
        taken, free = {*_RESERVED, *(str(x).lower() for x in result)}, str(name)
        while free.lower() in taken:
            free = prefix + free
        result[free] = values
    return result


def preview(rows: pd.DataFrame) -> str:
    """Show a table's first rows in a question about it."""
    lines = [rows.columns, *rows.itertuples(index=False, name=None)]
    shown = (" | ".join(str(cell)[:20] for cell in line[:12]) for line in lines)
    return "The table begins:\n  " + "\n  ".join(shown)


def named_ends(names: Sequence[Hashable]) -> tuple[Hashable, Hashable] | None:
    """Return the two columns whose names say that they hold the edges' ends, if any do."""
    return paired(names, END_WORDS) or paired(names[:3], _NUMBERED_ENDS)


def named_axes(names: Sequence[Hashable]) -> tuple[list[Hashable], bool]:
    """Return the names of x and y, as in "x_coord" too, and whether they are names of degrees."""
    for pair in XY_NAMES:
        axes = [named(names, [word, f"{word}coord"]) for word in pair]
        if None not in axes:
            return axes, pair in DEGREE_NAMES
    for pair in XY_NAMES:
        if both := paired(names, [pair], measures=True):
            return list(both), pair in DEGREE_NAMES
    return [], False


def key_column(names: Sequence[Hashable], ends: Sequence[Hashable]) -> str | None:
    """Return the column that tells parallel edges apart, as OSMnx and saved sketches have it."""
    keyed = tuple(ends) in (("u", "v"), ("source", "target")) and "key" in names
    return "key" if keyed else None


def paired(
    names: Sequence[Hashable], pairs: Sequence[tuple[str, str]], measures: bool = False
) -> tuple[Hashable, Hashable] | None:
    """Find two names that differ by one of `pairs` alone. The plainest win."""
    words = {words_of(name): name for name in reversed(names) if isinstance(name, str)}
    found: list[tuple[bool, int, str, str]] = []
    for first, second in pairs:
        for parts in reversed(words):
            other = tuple(second if part == first else part for part in parts)
            rest = "".join(part for part in parts if part != first)
            if first in parts and other in words and (measures or not _MEASURES.search(rest)):
                found.append((bool(rest), len(found), words[parts], words[other]))
    return min(found)[2:] if found else None


# "start_time" and "from_lat" are not ends, and neither is "cost_1".
_MEASURES = re.compile(r"(time|date|year|lat|lon|lng|itude|cost|weight|length|^[cwxy])$")
