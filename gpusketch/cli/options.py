"""The options that several commands share, and how their text becomes the library's arguments."""

from collections.abc import Callable, Collection
from typing import Any

import click

from gpusketch.constraints import AnyConstraint, KConnected, Preserver, Spanner, SteinerTree

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

EXISTING_FILE = click.Path(exists=True, dir_okay=False)


class Option(click.Option):
    """An option that --help lists under a heading."""

    def __init__(self, *names: Any, heading: str = "Options", **settings: Any) -> None:
        super().__init__(*names, **settings)
        self.heading = heading


class Command(click.Command):
    """A command whose --help groups the options."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "heading", "Options"), []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records, col_max=26)


class WordOrNumbers(click.ParamType):
    """One of a few words, or numbers with commas between them."""

    name = "list"

    def __init__(self, number: type, words: Collection[str] = ()) -> None:
        self.number, self.words = number, words

    def convert(self, value: Any, param: Any, ctx: click.Context | None) -> Any:
        if value in self.words:
            return value
        try:
            return [self.number(part) for part in value.split(",")]
        except ValueError:
            numbers = f"{'whole ' * (self.number is int)}numbers with commas between them"
            self.fail(
                f"{value!r} is not {', '.join([*self.words, 'or ' * bool(self.words) + numbers])}"
            )


def option(*names: str, help: str, **settings: Any) -> Decorator:
    shown = settings.get("default") is not None
    return click.option(*names, cls=Option, help=help, show_default=shown, **settings)


def section(heading: str, *options: Decorator) -> Decorator:
    """Add `options` to a command, in this order and under `heading`."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for add in reversed(options):
            add(function).__click_params__[-1].heading = heading  # type: ignore[attr-defined]
        return function

    return decorate


constraint_options = section(
    "Constraint (choose one kind)",
    option(
        "--stretch", type=float, metavar="T", help="Keep terminals within T times their distance,"
    ),
    option("--additive", type=float, metavar="B", help="plus B,"),
    option("--diameter", type=float, metavar="D", help="and no two further apart than D."),
    option("--preserver", is_flag=True, help="Keep their distances exactly."),
    option("--steiner", is_flag=True, help="Join them by a tree."),
    option(
        "--connectivity", type=int, metavar="K", help="Join every two by K vertex-disjoint paths."
    ),
)
terminal_options = section(
    "Terminals",
    option(
        "-t",
        "--terminals",
        metavar="FILE",
        help="A table of vertex and level, or the name of a node attribute.",
    ),
    option(
        "--pick",
        type=WordOrNumbers(int),
        metavar="N,N,...",
        help="Pick this many terminals for levels 1, 2, ..., such as 1000,200,50.",
    ),
    option(
        "--pick-by",
        metavar="HOW",
        help="spread (the default), degree, random, or the name of a node attribute.",
    ),
    option(
        "--seed",
        type=int,
        default=0,
        metavar="N",
        help="The same seed gives the same result.",
    ),
)
graph_options = section(
    "Reading GRAPH (normally found from its content)",
    option(
        "--weight",
        default="auto",
        metavar="NAME",
        help="The column or attribute with distances; none counts hops.",
    ),
    option(
        "--source",
        metavar="NAME",
        help="The column with one end of each edge: a name, or a position from 1.",
    ),
    option("--target", metavar="NAME", help="The column with the other end."),
    option("--format", metavar="NAME", help="table, dimacs, stp, mtx, graphml, gml or edgelist."),
    option(
        "--header/--no-header", default=None, help="Whether a table's first row names its columns."
    ),
    option("--delimiter", metavar="CHAR", help="One character, tab or space."),
    option("--decimal", metavar="CHAR", help="The decimal point or comma."),
    option("--comments", metavar="CHARS", help="What opens a comment line; # and % by default."),
    option(
        "--encoding", metavar="NAME", help="For text other than UTF-8, UTF-16 and Windows-1252."
    ),
)
disconnected_option = option(
    "--disconnected", type=click.Choice(["raise", "separate"]), default="raise",
    help="What to do if terminals lie in several components.",
)  # fmt: skip
backend_option = option(
    "--backend", type=click.Choice(["auto", "cuda", "cpu", "networkx"]), default="auto",
    metavar="NAME", help="cuda, cpu or networkx.",
)  # fmt: skip
coords_option = option(
    "--coords", type=EXISTING_FILE, metavar="FILE",
    help="Places for the vertices: a table of vertex, x and y, or a DIMACS .co file.",
)  # fmt: skip
json_option = option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def read_constraint(given: dict[str, Any]) -> AnyConstraint:
    """Return the one constraint that the flags name."""
    limits = {x: given[x] for x in ("stretch", "additive", "diameter") if given[x] is not None}
    chosen: list[AnyConstraint] = [Spanner(**limits)] if limits else []
    chosen += [Preserver()] * given["preserver"] + [SteinerTree()] * given["steiner"]
    if given["connectivity"] is not None:
        chosen.append(KConnected(given["connectivity"]))
    if len(chosen) != 1:
        raise click.UsageError(
            f"give {'only one' if chosen else 'a'} constraint: --stretch T [--additive B] "
            "[--diameter D], --preserver, --steiner or --connectivity K"
        )
    return chosen[0]


def was_given(name: str) -> bool:
    """Whether the user typed this option, as against leaving it at its default."""
    source = click.get_current_context().get_parameter_source(name)
    return source is click.core.ParameterSource.COMMANDLINE
