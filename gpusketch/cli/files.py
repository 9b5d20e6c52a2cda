"""The flags that say how to read a file beside the graph, such as --pairs-layer."""

from typing import Any

import click

from gpusketch.io.source.file import ROLES, File

_DIALECT = ("header", "delimiter", "decimal", "comments", "encoding")


def named_files(given: dict[str, Any], role: str) -> list[File]:
    """Return the files for `role`. A flag that is repeated as often as they are goes by order."""
    paths = given[role] if isinstance(given[role], tuple) else [given[role]] * bool(given[role])
    flags = {name: given[f"{role}_{name}"] for name in ("layer", "columns", *_DIALECT)}
    flags = {name: value for name, value in flags.items() if value not in (None, ())}
    if flags and not paths:
        raise click.UsageError(f"--{role}-{next(iter(flags))} needs --{role}")
    for name in "layer", "columns":
        if len(paths) > 1 and len(flags.get(name, ())) not in (0, 1, len(paths)):
            raise click.UsageError(
                f"give --{role}-{name} once for all the files, or once for each, with '' for none"
            )

    def own(name: str, index: int) -> list[str]:
        values = flags.get(name, ())
        return [x for x in ([values[index]] if len(values) == len(paths) else values) if x]

    return [
        File(
            path,
            layer=own("layer", index) or None,
            columns=column_parts(",".join(own("columns", index)), role),
            role=role,
            **{name: flags[name] for name in _DIALECT if name in flags},
        )
        for index, path in enumerate(paths)
    ]


def column_parts(text: str, role: str) -> dict[str, str]:
    """Read "source=O,target=D", or "O,D" for the parts in their order."""
    parts, items = ROLES[role], [item.strip() for item in text.split(",")]
    named = [item.partition("=")[::2] if "=" in item else None for item in items]
    if len(items) > len(parts) or any(pair and pair[0] not in parts for pair in named):
        flag = "--columns" if role == "graph" else f"--{role}-columns"
        raise click.UsageError(
            f"{flag} takes PART=NAME for any of {', '.join(parts)}; got {text!r}"
        )
    pairs = (pair or (part, item) for pair, part, item in zip(named, parts, items, strict=False))
    return {part: name for part, name in pairs if name}
