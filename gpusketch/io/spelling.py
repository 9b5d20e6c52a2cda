"""Labels as text and back again, so that a file can name the vertices of any graph."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from gpusketch.io.tables.numerals import FLOAT_ID
from gpusketch.model.graph.labels import label_array, object_array, plain

# A spreadsheet would run these as formulas. The apostrophes are those of an earlier escape.
_FORMULA = re.compile(r"(?!-[0-9]+(\.[0-9]+)?\Z)'*[=+\-@\t\r]")
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")


def spell(labels: np.ndarray) -> np.ndarray:
    """Return distinct text for distinct labels: of 7 and "7", the string gains an apostrophe."""
    if labels.dtype != object or (is_text(labels) and all(labels)):
        return labels
    spelled, taken = np.empty(len(labels), dtype=object), {""}
    for index, label in enumerate(labels):
        text = str(_plain_parts(label))
        while text in taken:
            text = "'" + text
        spelled[index] = text
        taken.add(text)
    return spelled


def is_text(labels: np.ndarray) -> bool:
    return pd.api.types.infer_dtype(labels, skipna=False) == "string"


def match(found: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return the one of `labels` that each of `found` spells; what spells none stays as it is."""
    if found.dtype != object and labels.dtype != object:
        return found
    if labels.dtype != object:
        return label_array([_integer(value) for value in found])
    texts = spell(labels).tolist()
    known: dict[str, Hashable] = {}
    if not is_text(labels):  # "(1,2)" is as good as "(1, 2)"
        tuples = (x for x in zip(texts, labels, strict=True) if isinstance(x[1], tuple))
        known = {text.replace(", ", ","): label for text, label in tuples}
    known.update(zip(texts, labels, strict=True))
    return label_array([known.get(str(value), value) for value in found.tolist()])


def integers_if_lossless(texts: list[str]) -> np.ndarray:
    """Return int64 if every text is exactly how an integer is written, else the texts."""
    if all(map(_INTEGER.fullmatch, texts)):
        integers = label_array(map(int, texts))
        if integers.dtype != object:
            return integers
    return object_array(texts)


def escape_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run."""
    return "'" + text if _FORMULA.match(text) else text


def unescape_formulas(cells: np.ndarray) -> np.ndarray:
    """Undo `escape_formula` in a column."""
    if not is_text(cells):
        return cells
    return object_array(x[1:] if x[:1] == "'" and _FORMULA.match(x, 1) else x for x in cells)


def _plain_parts(label: Hashable) -> Hashable:
    """Spell a label the same way whatever the hash seed and the release of NumPy."""
    if isinstance(label, frozenset):
        return "{" + ", ".join(sorted(repr(_plain_parts(part)) for part in label)) + "}"
    return tuple(map(_plain_parts, label)) if isinstance(label, tuple) else plain(label)


def _integer(value: Hashable) -> Hashable:
    """A column that went through floats has "7.0" for 7."""
    if not isinstance(value, str):
        return value
    if re.match(FLOAT_ID, value) and float(value) < 2**53 and float(value).is_integer():
        return int(float(value))
    return int(value) if _INTEGER.fullmatch(value) else value
