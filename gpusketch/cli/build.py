"""`gpusketch build`: sketch a graph."""

from __future__ import annotations

import math
import time
from typing import Any

import click

import gpusketch as gs
from gpusketch.cli import options, outputs
from gpusketch.cli.inputs import Inputs, job_settings, load_inputs, with_root
from gpusketch.cli.messages import working
from gpusketch.cli.options import WordOrNumbers, option
from gpusketch.cli.summary import describe, print_json, print_summary
from gpusketch.model.job.constraints import AnyConstraint
from gpusketch.rounding.strategies import STRATEGIES

_HEURISTIC = ("rounding", "solver", "refine")


@click.command(cls=options.Command, no_args_is_help=True)
@click.argument("graph", type=options.EXISTING_FILE)
@options.constraint_options
@options.terminal_options
@options.tree_options
@options.section(
    "Output",
    option(
        "-o --output FILE",
        "Save the sketch (.csv, .tsv, .parquet, .graphml, .geojson, .gpkg, .fgb, .pmtiles) "
        "or draw it (.html, .png, .svg, .pdf). May be repeated.",
        multiple=True,
    ),
    option("--save-terminals FILE", "Save the terminals as CSV, for -t."),
    options.coords_option,
    option(
        "--zooms Z,Z,...",
        "For .pmtiles, the zoom at which each level appears, from level 1 up, such as 12,9,0.",
        type=WordOrNumbers(int),
    ),
    option("--gap", "Also prove how far the cost can be above the best possible.", is_flag=True),
    option(
        "--gap-effort TIMES",
        "As --gap, with this many times the work.",
        type=click.FloatRange(0, math.inf, min_open=True, max_open=True),
    ),
    options.json_option,
)
@options.graph_options
@options.line_options
@options.cost_options
@options.section(
    "Method",
    option(
        "--refine EFFORT",
        "How hard to search for a cheaper sketch: none, fast or thorough.",
        type=click.Choice(["none", "fast", "thorough"]),
        default="fast",
    ),
    option(
        "--rounding Q",
        f"The levels to solve first: {', '.join(STRATEGIES)}, or a list such as 1,3.",
        type=WordOrNumbers(int, STRATEGIES),
        default="best",
    ),
    option(
        "--solver NAME",
        "For each level: closure or additive for spanners, voronoi for trees, paths for trees "
        "with --pairs or --directed, flow for connectivity, or exact for any.",
        default="auto",
    ),
    option("--optimal", "Find the cheapest sketch, for small graphs. Implies --gap.", is_flag=True),
    option(
        "--time-limit SECONDS",
        "Then return the best valid sketch so far. The first is always finished, and reading and "
        "writing files do not count.",
        type=float,
    ),
    options.disconnected_option,
    options.backend_option,
    options.scheduler_option,
)
def build(**given: Any) -> None:
    """Sketch GRAPH: nested subgraphs, one for each level of terminals.

    GRAPH is a table of edges (text, Parquet or a workbook), a layer of lines, an
    OpenStreetMap extract, or a file in a format of --format.
    Without -t or --pick, the terminals are the file's own, or else every vertex.

    \b
      gpusketch build links.csv -t sites.csv --steiner -o sketch.csv
      gpusketch build roads.graphml --pick 200,50,10 --pick-by junctions --stretch 1.5 -o map.html
    """
    constraint = options.read_constraint(given)
    for name in (*_HEURISTIC, "scheduler"):
        if given["optimal"] and options.was_given(name):
            raise click.UsageError(f"--optimal solves all levels at once; leave out --{name}")
    files, terminals_path = given["output"], given["save_terminals"]
    paths = [*files, *[terminals_path] * (terminals_path is not None)]
    outputs.check_paths(paths, given)
    if given["zooms"] and not any(path.lower().endswith(".pmtiles") for path in files):
        raise click.UsageError("--zooms needs an output that ends in .pmtiles")
    if terminals_path is not None and not terminals_path.lower().endswith(".csv"):
        raise click.UsageError("--save-terminals writes CSV, so its file must end in .csv")

    started = time.perf_counter()
    inputs = load_inputs(given)
    outputs.check_coordinates(inputs.graph, files)
    reading = time.perf_counter() - started
    result = _solve(inputs, constraint, given)

    started = time.perf_counter()
    if terminals_path is not None:
        from gpusketch.io.saved.writers import write_terminals

        with outputs.writing(terminals_path):
            write_terminals(result.terminals, terminals_path)
    outputs.write_all(result, files, outputs.default_title(given["graph"]), given["zooms"])
    written = {"write": time.perf_counter() - started} if paths else {}
    with working("Summing up"):
        if effort := given["gap_effort"]:
            result.prove_bound(effort)
        facts = describe(result, bool(given["gap"] or given["optimal"] or effort), paths)
    facts["timings"] = {"read": reading, **result.timings, **written}
    (print_json if given["as_json"] else print_summary)(facts)


def _solve(inputs: Inputs, constraint: AnyConstraint, given: dict[str, Any]) -> gs.Sketch:
    job = inputs.graph, inputs.terminals, with_root(constraint, inputs.graph)
    settings = {**job_settings(inputs, given), "time_limit": given["time_limit"]}
    if given["optimal"]:
        return gs.optimal_sketch(*job, **settings)
    settings.update({name: given[name] for name in _HEURISTIC})
    return gs.sketch(*job, **settings, client=given["client"])
