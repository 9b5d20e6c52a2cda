"""The options that several commands share, and how their text becomes the library's arguments."""

from collections.abc import Callable, Collection
from typing import Any

import click

from gpusketch.io.geo import NETWORKS
from gpusketch.io.source.file import ROLES
from gpusketch.model.job.constraints import (
    AnyConstraint,
    KConnected,
    Preserver,
    Spanner,
    SteinerTree,
)

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

EXISTING_FILE = click.Path(exists=True)  # a file geodatabase is a folder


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


class ByLevel(WordOrNumbers):
    """One number, or one for each level from 1 up."""

    def convert(self, value: Any, param: Any, ctx: click.Context | None) -> Any:
        numbers = super().convert(value, param, ctx)
        return numbers if len(numbers) > 1 else numbers[0]


def option(usage: str, help: str, **settings: Any) -> Decorator:
    """Declare an option as --help shows it, such as "-o --output FILE"."""
    names, shown = usage.split(), settings.get("default") is not None
    metavar = names.pop() if names[-1].isupper() else None
    return click.option(*names, help=help, metavar=metavar, show_default=shown, **settings)


def section(heading: str, *options: Decorator) -> Decorator:
    """Add `options` to a command, in this order and under `heading`."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for add in reversed(options):
            known = len(getattr(function, "__click_params__", ()))
            for parameter in add(function).__click_params__[known:]:  # type: ignore[attr-defined]
                parameter.heading = heading
        return function

    return decorate


def file_options(role: str, *own: Decorator) -> Decorator:
    """Add a file's `own` options, and for that file the flags that say how to read GRAPH."""
    more = ("delimiter", "decimal", "comments", "encoding")
    return section(
        "Options",
        *own,
        option(f"--{role}-layer NAME", "That file's sheet or layer.", multiple=True),
        option(
            f"--{role}-columns PART=NAME,...",
            f"Its columns, for any of {', '.join(ROLES[role])}. The flags for a text table have "
            f"this prefix too, as in --{role}-delimiter.",
            multiple=True,
        ),
        click.option(f"--{role}-header/--{role}-no-header", default=None, hidden=True),
        *(click.option(f"--{role}-{name}", hidden=True) for name in more),
    )


constraint_options = section(
    "Constraint (choose one kind)",
    option(
        "--stretch T",
        "Keep terminals within T times their distance (2,2,1.2: by level),",
        type=ByLevel(float),
    ),
    option("--additive B", "plus B (unless given, T is 1 and B is 0),", type=float),
    option("--diameter D", "and no two further apart than D.", type=float),
    option("--preserver", "Keep their distances exactly.", is_flag=True),
    option("--steiner", "Join them by a cheap tree.", is_flag=True),
    option("--root VERTEX", "The tree's root, from which its edges point away."),
    option("--connectivity K", "Join every two by K paths (1,2: by level),", type=ByLevel(int)),
    option(
        "--disjoint",
        "which share none of these; vertices by default.",
        type=click.Choice(["vertices", "edges"]),
    ),
)
terminal_options = section(
    "Terminals",
    file_options(
        "terminals",
        option(
            "-t --terminals FILE",
            "The vertices to serve: a list, a table of vertex and level, points, lon and lat, an "
            "OpenStreetMap extract's towns, or a node attribute. May be repeated.",
            multiple=True,
        ),
    ),
    option(
        "--top-level WHICH",
        "Which number in FILE is the most important: highest or lowest.",
        type=click.Choice(["highest", "lowest"]),
        default="highest",
    ),
    option("--vertex-column NAME", "FILE's column of vertices: a name, or a position from 1."),
    option("--level-column NAME", "Its column of levels, or none."),
    option("--terminals-crs CODE", "The system of its coordinates, if it names none."),
    file_options(
        "pairs",
        option(
            "--pairs FILE",
            "Serve only these: a table of source, target and level, or of both ends' coordinates; "
            "a square matrix; or TNTP trips. -t may then place the names.",
            type=EXISTING_FILE,
        ),
    ),
    option(
        "--pick N,N,...",
        "Pick terminals: 1000,200,50 picks 1,000, with 200 on level 2 or above and 50 on level 3.",
        type=WordOrNumbers(int),
    ),
    option(
        "--pick-by HOW",
        "spread (the default), junctions (for roads), degree, random, or a node attribute.",
    ),
    option(
        "--missing",
        "What to do with terminals that GRAPH lacks.",
        type=click.Choice(["raise", "skip"]),
        default="raise",
    ),
    option(
        "--connectors",
        "Pay for the straight way from each place to a line, as an edge.",
        is_flag=True,
    ),
    option("--seed N", "The same seed gives the same result.", type=int, default=0),
)
graph_options = section(
    "Reading GRAPH (normally found from its content)",
    option(
        "--weight NAME",
        "The column with the edges' lengths; none makes each 1, and geodesic measures metres.",
        default="auto",
    ),
    option("--strength NAME", "In place of --weight: higher is closer, and a length is 1 / this."),
    option(
        "--directed",
        "Follow the edges' directions. Where a column oneway is false, they go both ways.",
        is_flag=True,
    ),
    option(
        "--direction COLUMN[:CODES]",
        "The column that says which way an edge runs, or none; and its codes for forward, "
        "backward, both and closed, as in flow:1,2,0,3.",
    ),
    option(
        "--source NAME",
        "The column with one end of each edge: a name, or a position from 1. "
        "With none, lines meet by their shapes.",
    ),
    option("--target NAME", "The column with the other end."),
    option("--columns PART=NAME,...", "Those two at once: source=NAME,target=NAME.", multiple=True),
    option(
        "--bipartite/--no-bipartite",
        "Whether sources and targets are two kinds of vertex.",
        default=None,
    ),
    option(
        "--format NAME",
        "table, dimacs, stp, mtx, graphml, gml, edgelist, gexf, pajek, json, metis, sif, tntp, "
        "numpy or osm.",
    ),
    option(
        "--layer NAME",
        "Which sheet of a workbook, or layer of a GIS file. May be repeated.",
        multiple=True,
    ),
    option(
        "--where TEST",
        "Keep only such edges: highway=primary,trunk or lanes>=2. May be repeated.",
        multiple=True,
    ),
    option("--label NAME", "The node attribute that names the vertices, or id."),
    option("--header/--no-header", "Whether a table's first row names its columns.", default=None),
    option("--delimiter CHAR", "One character, tab or space."),
    option("--decimal CHAR", "The decimal point or comma."),
    option("--comments CHARS", "What opens a comment line; # and % by default."),
    option("--encoding NAME", "For text that is not Unicode, if the guess is wrong."),
)
line_options = section(
    "Lines and OpenStreetMap (with the geo extra)",
    option(
        "--network KIND",
        "Which ways: drive (the default), bike or walk.",
        type=click.Choice(NETWORKS),
    ),
    option("--tags KEY,...", "Further tags to read as attributes, such as surface,lanes."),
    option(
        "--barriers",
        "Cut ways at the bollards and gates that stop that traffic.",
        is_flag=True,
        default=None,
    ),
    option("--ferries", "Ferries are edges too.", is_flag=True, default=None),
    option("--snap METRES", "Join a line's end to another line this near.", type=float),
    option("--crossings", "Lines also meet wherever they cross.", is_flag=True, default=None),
    option(
        "--component WHICH",
        "all (the default), or only the largest connected piece.",
        type=click.Choice(["all", "largest"]),
    ),
    option(
        "--join WHAT",
        "street (the default) keeps places off tunnels, bridges and motorways; or nearest.",
        type=click.Choice(["street", "nearest"]),
    ),
    option("--crs CODE", "The coordinate system, such as EPSG:4326, if GRAPH names none."),
)
disconnected_option = option(
    "--disconnected",
    "What to do if no path joins some terminals: stop, or sketch each component.",
    type=click.Choice(["raise", "separate"]),
    default="raise",
)
backend_option = option(
    "--backend NAME",
    "cuda, cugraph, cpu or networkx. GPUSKETCH_BACKEND decides what auto means.",
    type=click.Choice(["auto", "cuda", "cugraph", "cpu", "networkx"]),
    default="auto",
)
scheduler_option = option(
    "--scheduler ADDRESS",
    "Share the distances, checks and local search among a Dask cluster's workers. "
    "A folder of Parquet files stays on them.",
)
existing_option = file_options(
    "existing",
    option(
        "--existing NAME", "Edges that are built and stay: a column of GRAPH, or a file of edges."
    ),
)
sketch_options = section("Reading SKETCH", file_options("sketch"))
cost_options = section(
    "Cost",
    option(
        "--cost NAME[,NAME...]",
        "The column to minimise, or one for each level. The default is the weight.",
    ),
    option(
        "--cost-by COLUMN:VALUE=FACTOR,...",
        "A factor on the length for each class of edge, as in surface:cobbles=3,*=1. "
        "May be repeated.",
        multiple=True,
    ),
    option(
        "--level-cost G",
        "What levels 1, 2, 3, ... multiply the cost by: linear (1, 2, 3), constant, "
        "exponential (1, 2, 4), or numbers such as 1,3,10.",
        type=WordOrNumbers(float, ("linear", "constant", "exponential")),
        default="linear",
    ),
    existing_option,
)
coords_option = file_options(
    "coords",
    option(
        "--coords FILE",
        "Places for the vertices: a table of vertex, x and y, points, or a DIMACS .co file.",
        type=EXISTING_FILE,
    ),
)
prize_option = option(
    "--prize COLUMN",
    "The terminals' column of prizes. One that has a prize may be left out, at that cost.",
)
tree_options = section(
    "Prizes and loads (with --steiner)",
    prize_option,
    option(
        "--budget B",
        "Collect the most prize for at most this cost. Without --prize, each terminal counts 1.",
        type=float,
    ),
    option("--load COLUMN", "With --root: the terminals' loads, to add up along each edge."),
)
json_option = option("--json as_json", "Print one JSON object.", is_flag=True)


def read_constraint(given: dict[str, Any], saved: AnyConstraint | None = None) -> AnyConstraint:
    """Return the one constraint that the flags name, or failing any the `saved` one."""
    if given["root"] is not None and not given["steiner"]:
        raise click.UsageError("--root goes with --steiner")
    if given["disjoint"] and given["connectivity"] is None:
        raise click.UsageError("--disjoint goes with --connectivity")
    limits = {x: given[x] for x in ("stretch", "additive", "diameter") if given[x] is not None}
    chosen: list[AnyConstraint] = [Spanner(**limits)] if limits else []
    chosen += [Preserver()] * given["preserver"] + [SteinerTree(given["root"])] * given["steiner"]
    if given["connectivity"] is not None:
        chosen.append(KConnected(given["connectivity"], given["disjoint"] or "vertices"))
    if saved is not None and not chosen:
        return saved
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
