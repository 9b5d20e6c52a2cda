"""`gpusketch verify`: check a saved sketch."""

from __future__ import annotations

from typing import Any

import click

import gpusketch as gs
from gpusketch.cli import options
from gpusketch.cli.inputs import checked_amounts, existing_edges, load_inputs, with_root
from gpusketch.cli.messages import printable, working
from gpusketch.cli.summary import in_words, print_field, print_json, print_table
from gpusketch.io.wording import counted
from gpusketch.runtime.errors import warn

_SHOWN = 20


@click.command(cls=options.Command, no_args_is_help=True)
@click.argument("graph", type=options.EXISTING_FILE)
@click.argument("sketch", type=options.EXISTING_FILE)
@options.constraint_options
@options.terminal_options
@options.tree_options
@options.graph_options
@options.line_options
@options.sketch_options
@options.coords_option
@options.cost_options
@options.disconnected_option
@options.scheduler_option
@options.json_option
def verify(**given: Any) -> None:
    """Check that every level of SKETCH meets the constraint.

    A Parquet, GraphML, GeoJSON, GeoPackage or FlatGeobuf sketch holds its constraint and
    terminals, and needs no flags. SKETCH may also come from any tool: a table of source, target
    and level is enough. With no terminals anywhere, every vertex is one. The exit status is 1 if
    the sketch is not valid.

    \b
      gpusketch verify links.csv sketch.csv -t sites.csv --steiner
    """
    graph, settings, terminals, edges = inputs = load_inputs(given)
    constraint = with_root(options.read_constraint(given, edges.attrs.get("constraint")), graph)
    if not options.was_given("disconnected"):
        given["disconnected"] = edges.attrs.get("disconnected", "raise")
    if terminals is None:
        warn("no terminals were given (-t, --pick) or saved, so every vertex counts as one")
    with working("Verifying"):
        settings.update({name: given[name] for name in ("disconnected", "missing")})
        settings["existing"] = existing_edges(graph, given)
        report = gs.verify(
            graph, terminals, constraint, edges, **settings, **checked_amounts(inputs, given)
        )
    if given["as_json"]:
        print_json(describe_report(report))
    else:
        print_field("Constraint", in_words(constraint))
        if report.worst_stretch:
            rows = sorted(report.worst_stretch.items(), reverse=True)
            print_table(["Level", "Worst stretch"], [[f"{x:,}", f"{y:.6f}"] for x, y in rows])
        print_verdict(report)
    click.get_current_context().exit(0 if report.ok else 1)


def describe_report(report: gs.Report) -> dict[str, Any]:
    return {"ok": report.ok, **vars(report)}


def print_verdict(report: gs.Report) -> None:
    count = report.violation_count
    print_field("Verdict", "valid" if report.ok else f"NOT valid: {counted(count, 'violation')}")
    for violation in report.violations[:_SHOWN]:
        click.echo(f"  {printable(violation)}")
    if count > _SHOWN:
        click.echo(f"  and {count - _SHOWN:,} more")
