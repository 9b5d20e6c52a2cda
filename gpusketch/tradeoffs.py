"""Cost against stretch, from one computation of the distances."""

from collections.abc import Iterable
from numbers import Real
from typing import Any, cast

import pandas as pd

from gpusketch.api import make_request, start_run
from gpusketch.io.jobs import load_job
from gpusketch.model.aliases import FilePath, GraphLike
from gpusketch.model.job.constraints import Spanner
from gpusketch.model.job.pairs import DemandsLike
from gpusketch.pipeline import EFFORTS, Method, solve_one
from gpusketch.problems import solver_class
from gpusketch.result import Sketch
from gpusketch.rounding.strategies import read_rounding, require_affordable
from gpusketch.runtime.errors import InputError, require_choice
from gpusketch.viz.figure.tradeoff import check_figure, draw_tradeoff

_OPTIONS = (
    "weight strength cost level_cost existing disconnected missing directed connectors "
    "rounding refine backend client seed progress"
)


def tradeoff(
    graph: GraphLike,
    terminals: DemandsLike,
    stretches: Iterable[float],
    *,
    path: FilePath | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Return the stretch, cost, edges and weight of the spanner for each of `stretches`.

    A row is what `sketch` gives for that stretch with the same `options`, which may be any but
    `solver` and `time_limit`. The curve is drawn to `path`, a .png, .svg or .pdf file.

    >>> import networkx as nx, gpusketch as gs
    >>> gs.tradeoff(nx.cycle_graph(5), None, [1, 4])
       stretch  cost  edges  weight
    0      1.0   5.0      5     5.0
    1      4.0   4.0      4     4.0
    """
    if unknown := set(options) - set(_OPTIONS.split()):
        raise InputError(f"tradeoff has no option {min(unknown)!r}")
    values = list(stretches) if isinstance(stretches, Iterable) else []
    if not values or not all(isinstance(stretch, Real) for stretch in values):
        raise InputError(f"stretches must be a list of numbers; got {stretches!r}")
    spanners = [Spanner(stretch) for stretch in values]
    if path is not None:
        check_figure(path)
    problem = {"graph": graph, "terminals": terminals, "constraint": spanners[0]}
    request = make_request({**options, **problem})
    require_choice("refine", refine := options.get("refine", "fast"), EFFORTS)
    settings = options.get("backend", "auto"), options.get("client"), options.get("seed", 0), None
    with start_run(*settings, options.get("progress")) as run:
        job = load_job(request)
        rounding = read_rounding(options.get("rounding", "best"), job.levels)
        require_affordable(rounding, len(job.levels))
        method, problems = Method(solver_class(request, "auto"), rounding, refine), job.problems()
        run.parts, rows = len(problems), []
        for spanner in spanners:
            parts = [solve_one(x.with_constraint(spanner), method, run) for x in problems]
            result = Sketch(job, parts, run)
            _, _, _, edges, weight, _ = result.summary().iloc[0]
            rows.append((float(cast(float, spanner.stretch)), result.cost, int(edges), weight))
            run.report("stretches", len(rows), len(spanners))
    table = pd.DataFrame(rows, columns=["stretch", "cost", "edges", "weight"])
    if path is not None:
        draw_tradeoff(table, path)
    return table
