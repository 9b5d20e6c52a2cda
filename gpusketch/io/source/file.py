"""A path with what the user has said about reading it."""

import os
import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

from gpusketch.runtime.errors import InputError

# What a file may be for, and the columns that can then be named.
ROLES = {
    "graph": ("source", "target"),
    "terminals": ("vertex", "level", "x", "y"),
    "pairs": ("source", "target", "level", "source_x", "source_y", "target_x", "target_y"),
    "coords": ("vertex", "x", "y"),
    "existing": ("source", "target", "level"),
    "sketch": ("source", "target", "level"),
}
_SETTING = "(?:layer|columns|(?:no-)?header|delimiter|decimal|comments|encoding)"


@dataclass(frozen=True, eq=False)
class File(os.PathLike[str]):
    """A path, and how to read it. It will do wherever the path of an input does.

    Parameters
    ----------
    layer
        A sheet or layer, or a list of them.
    columns
        A name or a position from 1 for any of these, as a mapping or in this order. For a graph:
        source, target. Terminals: vertex, level, x, y. Coordinates: vertex, x, y. Edges: source,
        target, level. Pairs: those, then source_x, source_y, target_x, target_y.
        A level of False says that no column holds levels.
    header, delimiter, decimal, comments, encoding
        As for `read_graph`.
    role
        What the file is for, which the function that reads it fills in.

    Examples
    --------
    >>> trips = File("study.xlsx", layer="trips", columns={"source": "home", "target": "work"})
    >>> os.fspath(trips)
    'study.xlsx'
    """

    path: str | os.PathLike[str]
    _: KW_ONLY
    layer: str | Sequence[str] | None = None
    columns: Mapping[str, Hashable] | Sequence[Hashable] = ()
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    comments: str = "#%"
    encoding: str | None = None
    role: str | None = None

    @classmethod
    def of(cls, path: Any, role: str, **settings: Any) -> "File":
        """Return `path` as a `File`, with those of `settings` that are not at their defaults."""
        file = path if isinstance(path, File) else cls(path)
        if not isinstance(file.path, str | os.PathLike):
            raise InputError(f"expected the path of a file; got {type(file.path).__name__}")
        given = {name: x for name, x in settings.items() if x != getattr(cls, name)}
        return replace(file, role=file.role or role, **given)

    def __fspath__(self) -> str:
        return os.fsdecode(self.path)

    __str__ = __fspath__

    @property
    def layers(self) -> list[Any]:
        several = isinstance(self.layer, list | tuple)
        return [x for x in (self.layer if several else [self.layer]) if x is not None]  # type: ignore[union-attr]

    def wanted(self) -> dict[str, Hashable]:
        """Return the columns that were named, by what they hold."""
        parts, given = ROLES[self.role or "graph"], self.columns
        if isinstance(given, list | tuple) and len(given) <= len(parts):
            given = dict(zip(parts, given, strict=False))
        if not isinstance(given, Mapping) or not set(given) <= set(parts):
            raise InputError(
                self.advised(f"columns= (--columns) names {', '.join(parts)}; got {given!r}")
            )
        return {part: name for part, name in given.items() if name is not None}

    def advised(self, message: str) -> str:
        """Make advice on reading a graph's file hold for this one."""
        if self.role in (None, "graph"):
            return message
        ends = "columns= (--columns source=NAME,target=NAME)"
        message = message.replace("source= and target= (--source, --target)", ends)
        message = re.sub(
            rf"(\w+)=(\S*)(?= \(--{_SETTING}\b)",
            lambda found: f"gs.File(path, {found[1]}={found[2] or '...'})",
            message,
        )
        return re.sub(rf"--(?={_SETTING}\b)", f"--{self.role}-", message)
