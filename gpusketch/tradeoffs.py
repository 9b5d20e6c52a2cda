"""Cost against stretch, or prize against budget, from one reading and indexing of the graph."""

from collections.abc import Hashable, Iterable, Iterator
from numbers import Real
from typing import Any, cast

import pandas as pd

from gpusketch.api import make_request, method_for, start_run, within_budget
from gpusketch.model.aliases import FilePath, GraphLike
from gpusketch.model.job.constraints import Spanner, SteinerTree, require_number
from gpusketch.model.job.job import Job
from gpusketch.model.job.pairs import DemandsLike
from gpusketch.model.job.prizes import Prizes
from gpusketch.pipeline import EFFORTS, Method, solve_one
from gpusketch.problems import solver_class
from gpusketch.remote.jobs import narrowed_job
from gpusketch.result import Sketch
from gpusketch.runtime.errors import InputError, require_choice
from gpusketch.runtime.run import Run
from gpusketch.viz.figure.tradeoff import check_figure, draw_tradeoff

_OPTIONS = (
    "weight strength cost level_cost existing disconnected missing directed connectors "
    "prize rounding refine backend client seed progress"
)
_Row = dict[str, float]


def tradeoff(
    graph: GraphLike,
    terminals: DemandsLike,
    stretches: Iterable[float] | None = None,
    *,
    budgets: Iterable[float] | None = None,
    root: Hashable = None,
    path: FilePath | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Return what a spanner costs at each of `stretches`, or a tree collects for each of `budgets`.

    A row is what `sketch` gives with the same `options`, which may be any but `solver` and
    `time_limit`. Only if a smaller budget's tree happens to collect more, the row has that tree.
    `root` is the tree's. The curve is drawn to `path`, a .png, .svg or .pdf file.

    >>> import networkx as nx, gpusketch as gs
    >>> gs.tradeoff(nx.cycle_graph(5), None, [1, 4])
       stretch  cost  edges  weight
    0      1.0   5.0      5     5.0
    1      4.0   4.0      4     4.0
    >>> gs.tradeoff(nx.path_graph(5), [1, 4], budgets=[2, 9], root=0, prize={1: 3, 4: 20})
       budget  prize  served  cost  edges  weight
    0     2.0    3.0       2   1.0      1     1.0
    1     9.0   23.0       3   4.0      4     4.0
    """
    if unknown := set(options) - set(_OPTIONS.split()):
        raise InputError(f"tradeoff has no option {min(unknown)!r}")
    if budgets is not None and stretches is not None:
        raise InputError("give either stretches (--stretch) or budgets (--budget), not both")
    if budgets is None and root is not None:
        raise InputError("root (--root) goes with budgets (--budget)")
    name, given = ("stretches", stretches) if budgets is None else ("budgets", budgets)
    values = list(given) if isinstance(given, Iterable) else []
    if not values or not all(isinstance(value, Real) for value in values):
        raise InputError(f"{name} must be a list of numbers; got {given!r}")
    for value in values:
        require_number(*(("stretch", value, 1) if budgets is None else ("budget", value, 0)))
    if path is not None:
        check_figure(path)
    aim = (
        {"constraint": Spanner()}
        if budgets is None
        else {"constraint": SteinerTree(root), "budget": 0}
    )
    request = make_request({**options, **aim, "graph": graph, "terminals": terminals})
    require_choice("refine", refine := options.get("refine", "fast"), EFFORTS)
    settings = options.get("backend", "auto"), options.get("client"), options.get("seed", 0), None
    with start_run(*settings, options.get("progress")) as run:
        job = narrowed_job(request, run)
        method = method_for(
            job, Method(solver_class(request, "auto"), options.get("rounding", "best"), refine)
        )
        rows = []
        for row in (_by_stretch if budgets is None else _by_budget)(job, values, method, run):
            rows.append(row)
            run.report(name, len(rows), len(values))
    table = pd.DataFrame(rows)
    if budgets is not None:
        table = _never_falling(table)
    if path is not None:
        draw_tradeoff(table, path)
    return table


def _by_stretch(job: Job, stretches: list[float], method: Method, run: Run) -> Iterator[_Row]:
    run.parts = len(problems := job.problems())
    for stretch in stretches:
        parts = [solve_one(x.with_constraint(Spanner(stretch)), method, run) for x in problems]
        yield {"stretch": float(stretch), **_size(Sketch(job, parts, run))}


def _by_budget(job: Job, budgets: list[float], method: Method, run: Run) -> Iterator[_Row]:
    problems = job.problems()
    for budget in map(float, budgets):
        own = (x.with_prizes(cast(Prizes, x.prizes)._replace(budget=budget)) for x in problems)
        result = within_budget(Sketch(job, [solve_one(x, method, run) for x in own], run), budget)
        served = len(job.terminals.vertex) - len(result.left_out)
        yield {
            "budget": budget,
            "prize": result.collected or 0.0,
            "served": served,
            **_size(result),
        }


def _size(result: Sketch) -> _Row:
    _, _, _, edges, weight, _ = result.summary().iloc[0]
    return {"cost": result.cost, "edges": int(edges), "weight": weight}


def _never_falling(table: pd.DataFrame) -> pd.DataFrame:
    """Give each budget the best of the trees that fit it."""
    best_first = table.sort_values(["prize", "cost"], ascending=[False, True], kind="stable")
    rows = [best_first.index[best_first["budget"] <= budget][0] for budget in table["budget"]]
    return table.loc[rows].reset_index(drop=True).assign(budget=table["budget"])
