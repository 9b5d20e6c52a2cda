"""What goes to standard error: errors, warnings, and a spinner for work that has no bar."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import click

_ARGUMENTS = "weight|cost|level_cost|rounding|solver|refine|time_limit|disconnected|backend|coords"


class Refusal(click.ClickException):
    """Bad input: one line, and exit status 2."""

    exit_code = 2

    def __init__(self, message: str) -> None:
        super().__init__(for_terminal(message))


def for_terminal(message: str) -> str:
    """Name flags in place of Python's arguments, and disarm control characters."""
    argument = r'(?:gs\.File\(path, )?\w+=(?:"[^"]*"|\S*)'
    message = re.sub(rf"{argument}(?: (?:and|or) \w+=\S*)* \((--[^()]+)\)", r"\1", message)
    message = re.sub(
        rf'\b({_ARGUMENTS})="([\w-]+)"', lambda x: f"--{x[1].replace('_', '-')} {x[2]}", message
    )
    message = re.sub(
        r"\b(level_cost|time_limit)\b", lambda x: f"--{x[1].replace('_', '-')}", message
    )
    message = re.sub(r", ('\w+') or a function; got", r" or \1; got", message)
    # A message may go on in indented lines, such as a table's first rows.
    return "\n  ".join(map(printable, message.split("\n  ")))


def printable(text: object) -> str:
    return "".join(x if x.isprintable() else ascii(x)[1:-1] for x in str(text))


def show_warning(message: object, *_where: object, **_more: object) -> None:
    print(f"Warning: {for_terminal(str(message))}", file=sys.stderr)


@contextmanager
def working(what: str) -> Iterator[None]:
    """Show a spinner during the block, if someone is watching."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.text import Text

    console = Console(stderr=True)
    with console.status(Text(printable(what)), spinner="line"):
        console.show_cursor()  # after Ctrl-C nothing would bring it back
        yield
