"""Read a column of text as numbers, whichever way its author writes them."""

import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

MISSING = ("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", "\\N", "-")
FLOAT_ID = r"^[0-9]+\.(0+|[0-9]+[eE]\+[0-9]{1,2})$"

_SAMPLE = 1000
_GROUPING = {".": "[, '’\u00a0\u202f]", ",": "[. '’\u00a0\u202f]"}
# By decimal mark. Both Python and Arrow read these patterns.
_NUMBER = {
    mark: (
        rf"^[-+−]?(([1-9][0-9]{{0,2}}({group}[0-9]{{3}})+|[0-9]+)([{mark}][0-9]*)?|[{mark}][0-9]+)"
        r"([eE][-+]?[0-9]+)?$"
    )
    for mark, group in _GROUPING.items()
}
_ANY_NUMBER = re.compile("|".join(_NUMBER.values()))


def is_number(text: str) -> bool:
    return _ANY_NUMBER.match(text) is not None


def as_integers(text: pa.ChunkedArray) -> np.ndarray | None:
    """Return int64 if that loses nothing, as it would of "007" or "+7"."""
    # Arrow is slow to fail, so a sample goes first.
    with suppress(pa.ArrowInvalid):
        for part in (text[:_SAMPLE], text):
            integers = part.cast(pa.int64())
            if not _are_plain_digits(part) and not integers.cast(text.type).equals(part):
                return None
        return integers.to_numpy()
    return None


def as_whole_floats(text: pa.ChunkedArray) -> np.ndarray | None:
    """Return int64 if all are whole floats, as `numpy.savetxt` writes ids, each spelled one way."""
    for part in (text[:_SAMPLE], text):
        if not pc.all(pc.match_substring_regex(part, FLOAT_ID)).as_py():
            return None
    floats = text.cast(pa.float64()).to_numpy()
    whole = ((floats == np.floor(floats)) & (floats < 2**53)).all()
    distinct = whole and len(text.unique()) == len(pc.unique(floats))
    return floats.astype(np.int64) if distinct else None


def as_values(
    text: pa.ChunkedArray, decimal: str | None, semicolons: bool, in_doubt: Callable[[int], str]
) -> np.ndarray:
    """Return integers, floats with NaN for the missing, or else text with None for the empty.

    Where only values like "1,234" show the decimal mark, `in_doubt` gets the row and returns it.
    """
    if (integers := as_integers(text)) is not None:
        return integers
    nothing = pa.scalar(None, text.type)
    present = pc.if_else(pc.is_in(text, pa.array(MISSING, text.type)), nothing, text)
    sample = present.drop_null()[:_SAMPLE].to_pylist()
    # Codes such as "007" stay as they are; they can still serve as weights.
    if 2 * sum(map(is_number, sample)) > len(sample) and not any(map(_is_code, sample)):
        if decimal != "," and not semicolons and "," not in "".join(sample):
            with suppress(pa.ArrowInvalid):
                return present.cast(pa.float64()).to_numpy()
        fits = {mark: pc.match_substring_regex(text, _NUMBER[mark]) for mark in _NUMBER}
        mark = decimal or _decimal_mark(text, fits, in_doubt)
        plain = pc.replace_substring_regex(text, _GROUPING[mark], "")
        plain = pc.replace_substring(pc.replace_substring(plain, ",", "."), "−", "-")
        present = pc.if_else(fits[mark], plain, present)
        with suppress(pa.ArrowInvalid):
            return present.cast(pa.float64()).to_numpy()
        text = present
    return pc.if_else(pc.equal(text, ""), nothing, text).to_numpy()


def _are_plain_digits(text: pa.ChunkedArray) -> bool:
    padded = pc.and_(pc.starts_with(text, "0"), pc.not_equal(text, "0"))
    return bool(pc.all(pc.and_not(pc.ascii_is_decimal(text), padded)).as_py())


def _is_code(text: str) -> bool:
    return len(text) > 1 and text[0] == "0" and text.isdigit()


def _decimal_mark(
    text: pa.ChunkedArray, fits: dict[str, pa.ChunkedArray], in_doubt: Callable[[int], str]
) -> str:
    points, commas = (
        pc.sum(pc.and_not(fits[a], fits[b])).as_py() for a, b in ((".", ","), (",", "."))
    )
    if points or commas:
        return "." if points >= commas else ","
    marked = pc.and_(fits["."], pc.match_substring_regex(text, "[.,]"))
    row = pc.index(marked, True).as_py()
    return "." if row < 0 else in_doubt(row)
