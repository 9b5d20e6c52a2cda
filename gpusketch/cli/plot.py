"""`gpusketch plot`: draw a saved sketch."""

from typing import Any

import click

import gpusketch as gs
from gpusketch import viz
from gpusketch.cli import options
from gpusketch.cli.inputs import load_inputs
from gpusketch.cli.options import option
from gpusketch.cli.outputs import check_paths, default_title, writing
from gpusketch.cli.summary import print_field


@click.command(cls=options.Command, no_args_is_help=True)
@click.argument("graph", type=options.EXISTING_FILE)
@click.argument("sketch", type=options.EXISTING_FILE)
@options.section(
    "Picture",
    option(
        "-o --output FILE",
        "A zoomable map (.html) or a figure (.png, .svg, .pdf). May be repeated.",
        multiple=True,
        required=True,
    ),
    options.coords_option,
    option(
        "--layout",
        "A figure's panel for each level, or all levels in one.",
        type=click.Choice(viz.LAYOUTS),
        default="panels",
    ),
    option(
        "--unit",
        "What the coordinates measure, for the scale bar.",
        type=click.Choice(viz.UNITS),
        default="auto",
    ),
    option(
        "--names",
        "Which vertices have their names written.",
        type=click.Choice(viz.NAMES),
        default="auto",
    ),
    option("--title TEXT", "The heading. The default is GRAPH's file name; empty for none."),
    option(
        "--credit TEXT",
        "A line for the corner, such as the data's source. The default is GRAPH's own credit, "
        "which an OpenStreetMap extract has; empty for none.",
    ),
)
@options.terminal_options
@options.graph_options
@options.line_options
@options.sketch_options
def plot(**given: Any) -> None:
    """Draw SKETCH over the faint GRAPH, as a figure or a zoomable map.

    Vertices are placed by --coords, by GRAPH's own coordinates, or else by a layout. Without -t or
    --pick, the terminals marked are those saved in SKETCH, or GRAPH's own.

    \b
      gpusketch plot roads.gr.gz sketch.csv -t sites.csv --coords roads.co.gz -o map.html
    """
    for path in given["output"]:
        viz.check_picture(path)
    check_paths(given["output"], given)
    graph, shared, terminals, edges = load_inputs(given)
    if isinstance(terminals, gs.Pairs):
        from gpusketch.io.terminals.pairs import place_pairs

        terminals = place_pairs(graph, terminals).ends_by_level()
    passed_on = ("layout", "unit", "names", "title", "credit")
    settings = {name: given[name] for name in passed_on}
    settings["left_out"] = edges.attrs.get("left_out")
    if settings["title"] is None:
        settings["title"] = default_title(given["graph"])
    for path in given["output"]:
        with writing(path):
            viz.plot(graph, edges, terminals, path, directed=shared["directed"], **settings)
        print_field("Wrote", path)
