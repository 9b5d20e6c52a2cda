"""Keep the edges whose attributes pass a test, and price edges by their class."""

import operator
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gpusketch.io.tables.columns import column
from gpusketch.model.graph.graph import attribute_records
from gpusketch.model.graph.labels import plain, quoted
from gpusketch.model.graph.weight_columns import as_floats
from gpusketch.runtime.errors import InputError, warn

Where = str | Sequence[str] | Mapping[Any, Any] | Callable[..., Any] | None
Columns = Mapping[Hashable, np.ndarray]

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
# Tests are saved with a sketch, so they are parsed here and never evaluated as code.
_TEST = re.compile(
    r"(?si)\s*(.+?)\s*(==|!=|<>|<=|>=|=|<|>|(?<=\s)(?:not )?in(?=[\s(\[]))\s*(.*?)\s*"
)
_VALUE = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^,]*?))\s*(?:,|\Z)""")
_AND = re.compile(r"""(?i)\s+and\s+(?=(?:[^'"]|'[^']*'|"[^"]*")*\Z)""")
_FACTOR = re.compile(r"\s*([^,]*?)\s*=\s*(\d+\.?\d*|\.\d+)\s*(?:,|\Z)")


class Test(NamedTuple):
    column: Hashable
    sign: str  # "=", "!=" or one of `_ORDERS`
    values: list[Any]


def tests_of(where: Where) -> list[Test]:
    """Return the tests that `where` spells. A function has none."""
    if where is None or callable(where):
        return []
    if isinstance(where, Mapping):
        several = list | tuple | set
        return [Test(x, "=", list(y) if isinstance(y, several) else [y]) for x, y in where.items()]
    tests = []
    for text in where if isinstance(where, list | tuple) else [where]:
        for part in _AND.split(str(text)):
            if not (found := _TEST.fullmatch(part)) or re.search(r"(?i)\sor\s.*[=<>]", part):
                raise InputError(
                    'where= (--where) takes tests such as "highway=primary,trunk", "tunnel!=yes" '
                    f'or "lanes>=2", with "and" between them; got {part!r}'
                )
            signs = {"==": "=", "in": "=", "<>": "!=", "not in": "!="}
            listed = re.sub(r"^[(\[](.*)[)\]]$", r"\1", found[3])
            values = ["".join(x) for x in _VALUE.findall(listed)]
            values = values[: -1 if listed and not listed.endswith(",") else None]
            tests.append(
                Test(found[1].strip("\"'`"), signs.get(found[2].lower(), found[2]), values)
            )
    return tests


def passing(columns: Columns, where: Where, count: int) -> np.ndarray:
    """Mark the rows that pass. A function takes a row's attributes, as a dictionary."""
    kept = np.ones(count, dtype=bool)
    if callable(where):
        try:
            kept[:] = [bool(where(data)) for data in attribute_records(columns, count)]
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"the function for where=, which takes an edge's attributes, fails: {error!r}"
            ) from error
    for name, sign, values in tests_of(where):
        cells = columns[name := column(list(columns), name, "test in where= (--where)")]
        if sign not in _ORDERS:
            kept &= np.any([_equal(name, cells, x) for x in values], axis=0) == (sign == "=")
        elif len(values) != 1 or np.isnan(limit := as_floats(np.array(values))[0]):
            raise InputError(f"{sign} in where= (--where) needs one number; got {quoted(values)}")
        else:
            numbers = as_floats(cells)
            if (words := np.isnan(numbers) & ~pd.isna(cells)).any():
                warn(
                    f"{name!r} is no number on {words.sum():,} edges, as in "
                    f"{cells[words][0]!r}; they are left out"
                )
            kept &= _ORDERS[sign](numbers, limit)
    if where is not None and not kept.any():
        raise InputError("no edge passes the test in where= (--where)")
    return kept


def kept_note(kept: np.ndarray) -> str:
    return f"The test in where= (--where) kept {kept.sum():,} of {len(kept):,} rows."


def saved_form(where: Where) -> Any:
    """Return tests as JSON can hold them."""
    return (
        {x.column: list(map(plain, x.values)) for x in tests_of(where)}
        if isinstance(where, Mapping)
        else where
    )


def class_factors(columns: Columns, text: object) -> np.ndarray | None:
    """Return each row's factor if `text` is "COLUMN:VALUE=FACTOR,...", with ";" between several."""
    if not isinstance(text, str) or text in columns or not re.search(":.*=", text):
        return None
    product = np.ones(1)
    for part in text.split(";"):
        name, _, listed = part.partition("=")[0].rpartition(":")
        listed = part[len(name) + 1 :]
        if not name or _FACTOR.sub("", listed) or not listed:
            raise InputError(f"a cost by class is COLUMN:VALUE=FACTOR,VALUE=FACTOR; got {part!r}")
        cells = columns[column(list(columns), name.strip(), "cost (on an extract, add --tags)")]
        factors = {value: float(factor) for value, factor in _FACTOR.findall(listed)}
        own = np.full(len(cells), factors.pop("*", 1.0))
        for value, factor in factors.items():
            own[_equal(name, cells, value)] = factor
        product = product * own
    return product


def _equal(name: Hashable, cells: np.ndarray, value: Any) -> np.ndarray:
    """Compare as text or as numbers. An empty value stands for an absent one."""
    codes, distinct = pd.factorize(np.where(pd.isna(cells), "", cells.astype(object)).astype(str))
    word = "" if value is None else str(value)
    fits = (distinct == word) | (as_floats(distinct) == as_floats(np.array([word]))[0])
    if cells.dtype == bool:
        fits = distinct == str(word.lower() in ("true", "yes", "1"))
    if not fits.any():
        warn(f"no edge has {word!r} for {name!r}; they have {quoted(sorted(distinct), 12)}")
    return fits[codes]
