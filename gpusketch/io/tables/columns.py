"""Which column of a table is which, by the user's word or by the usual names."""

import re
from collections.abc import Collection, Hashable, Sequence
from numbers import Integral

from gpusketch.model.graph import Graph
from gpusketch.model.weight_columns import WEIGHT_NAMES
from gpusketch.runtime.errors import InputError, warn

# The words that tell an edge's two ends apart, alone or as in "from_id" and "ToNodeId".
END_WORDS = (
    ("source", "target"), ("src", "dst"), ("from", "to"), ("u", "v"), ("source", "destination"),
    ("origin", "destination"), ("origin", "dest"), ("src", "dest"), ("src", "tgt"),
    ("orig", "dest"), ("start", "end"), ("tail", "head"), ("init", "term"),
)  # fmt: skip
LEVEL_NAMES = ("level", "levels", "priority", "importance", "grade", "tier", "rank")
VERTEX_NAMES = ("vertex", "node", "terminal", "vertexid", "nodeid", "osmid", "id", "label", "name")
# Pairs of x and y; those that can only be degrees come first.
DEGREE_NAMES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"))
XY_NAMES = (*DEGREE_NAMES, ("x", "y"))
# The name that pandas gives to the row numbers that it, or R, saved without one.
ROW_NUMBERS = "Unnamed: 0"

_NUMBERED_ENDS = (("1", "2"), ("a", "b"))
_EDGE_IDS = ("index", "id", "edge", "edgeid", "link", "linkid", "fid")
_USUAL = {*WEIGHT_NAMES, *LEVEL_NAMES, *VERTEX_NAMES, "terminals", "nodes", "vertices", "cost"}


def folded(name: Hashable) -> str:
    """Return a name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", str(name).lower())


def named(names: Collection[Hashable], usual: Sequence[str]) -> Hashable | None:
    """Return the name that spells the earliest of `usual`."""
    return next((name for word in usual for name in names if folded(name) == word), None)


def is_usual_header(cells: Sequence[str]) -> bool:
    """Whether a row has a name that tables of edges, terminals or coordinates often have."""
    return is_sure_header(cells) or any(folded(cell) in _USUAL for cell in cells)


def is_sure_header(cells: Sequence[str]) -> bool:
    """Whether a row has more such names than a title or a remark would by chance."""
    names = {folded(cell) for cell in cells}
    has_pair = _paired(cells, END_WORDS) or any(map(names.issuperset, DEGREE_NAMES))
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
    return ", ".join(map(repr, names[:30])) + ", ..." * (len(names) > 30) or "no columns"


def end_columns(
    names: Sequence[Hashable], source: Hashable, target: Hashable
) -> tuple[Hashable, Hashable]:
    """Return the columns of the edges' ends: those asked for, the usual ones, or the first two."""
    if len(names) < 2:
        raise InputError(f"a table of edges needs two columns; this has {listed(names)}")
    rest = [name for name in names if name != ROW_NUMBERS and folded(name) not in WEIGHT_NAMES]
    usual = _usual_ends(names)
    if source is None and target is None:
        if usual:
            return usual
        numbered = len(rest) > 2 and folded(rest[0]) in _EDGE_IDS
        # "id,parent,km" looks just like "id,here,there", and few wide tables begin with the ends.
        unclear = (numbered and len(names) == 3) or (len(rest) > 4 and isinstance(rest[0], int))
        if len(rest) >= 2 and not unclear:
            return rest[numbered], rest[numbered + 1]
    elif usual or (source is not None and target is not None):
        first, second = usual or (None, None)
        first = first if source is None else column(names, source, "source")
        second = second if target is None else column(names, target, "target")
        if first == second:
            raise InputError(f"the source and the target are both the column {first!r}")
        return first, second
    raise InputError(
        f"cannot tell which of the columns {listed(names)} hold the edges' ends; "
        "name both with source= and target= (--source, --target)"
    )


def doubt_ends(graph: Graph, names: Sequence[Hashable], ends: Sequence[Hashable]) -> None:
    """Warn if the ends were taken by their places, and another column also names vertices."""
    for name, values in () if _usual_ends(names) else graph.edge_data.items():
        sample = [value for value in values[:1000] if isinstance(value, str)]
        if sample and 3 * (graph.find(sample) >= 0).sum() > len(sample):
            warn(
                f"the columns {listed(ends)} are taken for the edges' ends, but {name!r} also "
                "names vertices; choose with source= and target= (--source, --target)"
            )
            return


def _usual_ends(names: Sequence[Hashable]) -> tuple[Hashable, Hashable] | None:
    return _paired(names, END_WORDS) or _paired(names[:3], _NUMBERED_ENDS)


def key_column(names: Sequence[Hashable], ends: Sequence[Hashable]) -> str | None:
    """Return the column that tells parallel edges apart, as OSMnx and saved sketches have it."""
    keyed = tuple(ends) in (("u", "v"), ("source", "target")) and "key" in names
    return "key" if keyed else None


def _paired(
    names: Sequence[Hashable], pairs: Sequence[tuple[str, str]]
) -> tuple[Hashable, Hashable] | None:
    """Find two names that differ by one of `pairs` alone. The plainest win."""
    words = {
        tuple(word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name)): name
        for name in reversed(names)
        if isinstance(name, str)
    }
    found: list[tuple[bool, int, str, str]] = []
    for first, second in pairs:
        for parts in reversed(words):
            other = tuple(second if part == first else part for part in parts)
            rest = "".join(part for part in parts if part != first)
            if first in parts and other in words and not _MEASURES.search(rest):
                found.append((bool(rest), len(found), words[parts], words[other]))
    return min(found)[2:] if found else None


# "start_time" and "from_lat" are not ends, and neither is "cost_1".
_MEASURES = re.compile(r"(time|date|year|lat|lon|lng|itude|cost|weight|length|^[cwxy])$")
