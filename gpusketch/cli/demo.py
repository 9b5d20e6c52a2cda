"""`gpusketch demo`: sketch, verify and draw a generated road network."""

from typing import Any

import click

import gpusketch as gs
from gpusketch.cli import options
from gpusketch.cli.messages import working
from gpusketch.cli.options import option
from gpusketch.cli.outputs import check_paths, write_all
from gpusketch.cli.summary import describe, print_json, print_summary
from gpusketch.cli.verify import describe_report, print_verdict


@click.command(cls=options.Command)
@option("--vertices N", "The network's size.", type=click.IntRange(min=100), default=100_000)
@option(
    "-o --output FILE",
    "Where to save or draw the sketch, as for build.",
    multiple=True,
    default=["gpusketch-demo.html"],
)
@options.backend_option
@options.json_option
def demo(**given: Any) -> None:
    """Sketch, verify and draw a generated road network. Nothing is downloaded."""
    from gpusketch.generators import road_network

    check_paths(given["output"], given)
    with working("Making a road network"):
        graph = road_network(given["vertices"])
        most = round(2 * graph.vertex_count**0.5)
        terminals = gs.pick_terminals(graph, [max(most // 4**step, 2) for step in range(4)])
    constraint = gs.Spanner(stretch=1.5)
    result = gs.sketch(graph, terminals, constraint, backend=given["backend"], progress=True)
    with working("Verifying"):
        report = result.verify()
    write_all(result, given["output"], "A generated road network")
    facts = describe(result, False, given["output"])
    if given["as_json"]:
        print_json({**facts, **describe_report(report)})
    else:
        print_summary(facts)
        print_verdict(report)
    click.get_current_context().exit(0 if report.ok else 1)
