"""`gpusketch tradeoff`: cost against stretch, or prize against budget."""

from typing import Any

import click

import gpusketch as gs
from gpusketch.cli import options, outputs
from gpusketch.cli.inputs import job_settings, load_inputs, with_root
from gpusketch.cli.options import WordOrNumbers, option
from gpusketch.cli.summary import number, print_field, print_json, print_table


@click.command(cls=options.Command, no_args_is_help=True)
@click.argument("graph", type=options.EXISTING_FILE)
@option(
    "--stretch T,T,...",
    "The stretches to try.",
    type=WordOrNumbers(float),
    default="1,1.1,1.25,1.5,2,3",
)
@option(
    "--budget B,B,...",
    "In place of --stretch: the budgets to try for a tree.",
    type=WordOrNumbers(float),
)
@options.prize_option
@option("--root VERTEX", "The tree's root.")
@option("-o --output FILE", "Save the table (.csv) or draw it (.png, .svg, .pdf).", multiple=True)
@options.terminal_options
@options.graph_options
@options.line_options
@options.coords_option
@options.cost_options
@options.disconnected_option
@options.backend_option
@options.json_option
def tradeoff(**given: Any) -> None:
    """Show what a spanner of GRAPH costs at several stretches, or a tree collects for budgets.

    \b
      gpusketch tradeoff roads.graphml --pick 200,50 --stretch 1.1,1.5,2 -o curve.png
      gpusketch tradeoff roads.graphml -t sites.csv --prize homes --budget 1e4,2e4,5e4
    """
    from gpusketch.io.saved.atomic import atomic_path
    from gpusketch.viz.figure.tradeoff import check_figure, draw_tradeoff

    figures = [path for path in given["output"] if not path.lower().endswith(".csv")]
    for path in figures:
        check_figure(path)
    outputs.check_paths(given["output"], given)
    inputs = load_inputs(given)
    settings = job_settings(inputs, given)
    budgets = settings.pop("budget", None)
    stretches = given["stretch"] if budgets is None or options.was_given("stretch") else None
    settings.update(
        budgets=budgets, root=with_root(gs.SteinerTree(given["root"]), inputs.graph).root
    )
    table = gs.tradeoff(inputs.graph, inputs.terminals, stretches, **settings)
    for path in given["output"]:
        with outputs.writing(path):
            if path in figures:
                draw_tradeoff(table, path)
            else:
                with atomic_path(path) as draft:
                    table.to_csv(draft, index=False)
    if given["as_json"]:
        print_json({"rows": table.to_dict("records"), "outputs": list(given["output"])})
        return
    rows = [list(map(number, row)) for row in table.to_numpy().tolist()]
    print_table([str(name).capitalize() for name in table], rows)
    for path in given["output"]:
        print_field("Wrote", path)
