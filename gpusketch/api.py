"""The public entry points: check the arguments, translate the labels, and run the stages."""

import math
import os
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.backends import compute_closure, listed_closure, requested_backend
from gpusketch.io.adapters import as_kind
from gpusketch.io.graphs import as_graph
from gpusketch.io.jobs import resolve_pairs
from gpusketch.io.reading import reading_of
from gpusketch.io.saved.reader import as_sketch_graph, existing_edges, has_connectors, read_sketch
from gpusketch.io.terminals.amounts import as_column, value_columns
from gpusketch.io.terminals.resolve import place_terminals
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.model.aliases import DaskClient, DataFrame, EdgesLike, GraphLike
from gpusketch.model.graph.edge_lengths import WeightChoice
from gpusketch.model.job.constraints import AnyConstraint, Preserver
from gpusketch.model.job.costs import CostNames, LevelCost
from gpusketch.model.job.job import Job, Request
from gpusketch.model.job.pairs import DemandsLike, Pairs
from gpusketch.model.job.prizes import BUDGET_SLACK, AmountsLike
from gpusketch.pipeline import EFFORTS, Method, solve
from gpusketch.problems import SolverChoice, solver_class
from gpusketch.problems.narrowing import for_distances
from gpusketch.remote.jobs import job_to_check, left_in_place, narrowed_job
from gpusketch.remote.result import sketch_of
from gpusketch.result import Sketch
from gpusketch.rounding.strategies import Rounding, read_rounding, require_affordable
from gpusketch.runtime.errors import (
    InfeasibleError,
    InputError,
    SketchError,
    require_choice,
    require_seed,
)
from gpusketch.runtime.run import ProgressChoice, Run
from gpusketch.runtime.tasks import abandoning_tasks
from gpusketch.verification import check
from gpusketch.verification.case import Report

ExistingLike = Sketch | EdgesLike | Hashable


def sketch(
    graph: GraphLike,
    terminals: DemandsLike,
    constraint: AnyConstraint,
    *,
    weight: WeightChoice = "auto",
    strength: Hashable = None,
    cost: CostNames = None,
    level_cost: LevelCost = "linear",
    existing: ExistingLike = None,
    connectors: bool = False,
    prize: AmountsLike = None,
    budget: float | None = None,
    load: AmountsLike = None,
    rounding: Rounding = "best",
    solver: SolverChoice = "auto",
    refine: str = "fast",
    time_limit: float | None = None,
    disconnected: str = "raise",
    missing: str = "raise",
    directed: bool = False,
    backend: str = "auto",
    client: DaskClient = None,
    seed: int = 0,
    progress: ProgressChoice = None,
) -> Sketch:
    """Return nested light subgraphs, each of which meets `constraint` over its level's terminals.

    Every kept edge gets a level. For each `i`, the edges of level `i` and above serve the terminals
    of level `i` and above. The aim is a low total cost, in which an edge on level `i` counts `g(i)`
    times its own cost; by default, `i` times. The result never costs more than that of the
    rounding algorithm of Ahmed et al., *Multi-Level Graph Sketches via Single-Level Solvers*,
    whose proven factor is `Sketch.guarantee`.

    Parameters
    ----------
    graph
        A NetworkX, igraph, rustworkx or cuGraph graph, a pandas, Polars, Arrow, cuDF or Dask edge
        table, a NumPy, SciPy or CuPy matrix, a GeoDataFrame of lines, a file's path, or a `Graph`.
        It is never changed. Labels may be any hashables, and come back as given.
    terminals
        The vertices to serve, and their levels: a mapping or Series from vertex to level, a
        two-column table, places, a node attribute's name, a file's path, or a list of such files or
        tables. Any other collection of vertices is all on level 1. None means the graph file's own
        terminals, or else every vertex. With `Pairs`, only the listed pairs are served.
    constraint
        `Spanner`, `Preserver`, `SteinerTree`, `KConnected`, or your own `Constraint`.
    weight
        The column or attribute with the edges' lengths. "auto" first looks for `weight`, `length`,
        `distance` or `dist`. None makes every edge 1 long, and "geodesic" measures metres from
        longitude and latitude. Or an array with a value for each edge, or a function ``weight(u, v,
        data)`` as in NetworkX, which may return None to close the edge.
    strength
        In place of `weight`, a column in which higher means closer, such as a score or a count. The
        length is then 1 / strength, and an edge of strength 0 is left out.
    cost
        What it costs to keep an edge: its weight by default, a column, a function as for `weight`,
        or factors on the weight such as "surface:cobbles=3". A list or mapping has one for each
        level; these replace `g`, and an edge must not cost less on a higher level.
    level_cost
        `g(i)`: "linear" (1, 2, 3, ...), "constant", "exponential" (1, 2, 4, ...), a list, a mapping
        or a function. It must be positive and never fall. A list, here or for `cost`, covers every
        level from 1 up, or only those that hold terminals.
    existing
        Edges that are built: a column of levels or truth values, a table of edges, a `Sketch` or
        its file. They stay at their level or higher, and cost nothing up to it.
    connectors
        The straight way from each place to a line is an edge, paid for and marked `connector`.
        No route passes through a place.
    prize
        For a `SteinerTree`: a column of the terminals, a node attribute, a mapping or a Series. A
        terminal with a prize may be left out, which costs that prize. Others must be served.
    budget
        Collect the most prize for at most this cost. Without `prize`, each terminal counts 1.
    load
        For a `SteinerTree` with a root, given as `prize` is. `edges` gains `load`: the sum over the
        terminals beyond each edge.
    rounding
        Which levels the paper's method solves by themselves: "bottom-up", "top-down", "dyadic",
        "best", "composite" (up to 12 levels), or a list that includes the lowest level.
    solver
        How one level is solved: "closure" or "additive" for spanners, "voronoi" for trees, "paths"
        for trees with `Pairs` or direction, "flow" for `KConnected`, "exact" for any of them, or a
        function ``solver(graph, terminals, constraint)`` that returns edges.
    refine
        How hard to search for a cheaper sketch than the paper's: "none", "fast" (a fixed amount of
        work) or "thorough" (about 15 times more). With a `time_limit`, "thorough" searches spanners
        and trees until then.
    time_limit
        Seconds after which the best valid sketch so far is returned. The first valid sketch is
        always finished, however long that takes.
    disconnected
        What to do if no path joins some terminals: "raise", or "separate" to sketch each component.
        Under a `time_limit`, all get the "fast" search before any gets more.
    missing
        "raise", or "skip" to leave out terminals that the graph lacks, with a warning.
    directed
        Follow the edges' directions, and pay for each direction that is kept. If there is a column
        `oneway`, the rows where it is false go both ways.
    backend
        "auto", "cuda", "cugraph", "cpu", or "networkx", the slow reference. GPUSKETCH_BACKEND
        decides what "auto" means.
    client
        A `dask.distributed.Client` whose workers share the distances, the checks of pairs and a
        spanner's local search. A Dask DataFrame or a folder of Parquet files stays on them, and is
        narrowed there.
    seed
        The same input and seed give the same sketch, unless `time_limit` cuts the work short.
    progress
        True for bars on standard error, or a function ``progress(stage, done, total)``, which is
        always called on the caller's thread. Stages may overlap.

    Raises
    ------
    InputError
        If an argument is wrong or the job is too large.
    InfeasibleError
        If no subgraph meets the constraint.
    BackendError
        If the back end that was asked for cannot run.

    Examples
    --------
    >>> import networkx as nx, gpusketch as gs
    >>> result = gs.sketch(nx.cycle_graph(6), {0: 2, 1: 2, 3: 1}, gs.Spanner(stretch=1.5))
    >>> result.cost, list(result.level(2).edges)
    (4.0, [(0, 1)])
    """
    request = make_request(locals())
    require_choice("refine", refine, EFFORTS)
    method = Method(solver_class(request, solver), rounding, refine)
    with start_run(backend, client, seed, time_limit, progress) as run:
        result = _build(request, method, run)
    if callable(solver) and not (report := result.verify()).ok:
        raise SketchError(f"the solver's edges do not meet the constraint: {report.violations[0]}")
    return result


def optimal_sketch(
    graph: GraphLike,
    terminals: DemandsLike,
    constraint: AnyConstraint,
    *,
    weight: WeightChoice = "auto",
    strength: Hashable = None,
    cost: CostNames = None,
    level_cost: LevelCost = "linear",
    existing: ExistingLike = None,
    connectors: bool = False,
    prize: AmountsLike = None,
    budget: float | None = None,
    load: AmountsLike = None,
    time_limit: float | None = None,
    disconnected: str = "raise",
    missing: str = "raise",
    directed: bool = False,
    backend: str = "auto",
    seed: int = 0,
    progress: ProgressChoice = None,
) -> Sketch:
    """Return a sketch of least cost, from one integer program over all levels.

    The arguments are those of `sketch`. The time can grow exponentially, and a program that is
    too large is refused with `InputError`. At `time_limit` the best sketch so far comes back with
    its proven `gap`, and `optimal` is False.

    >>> import networkx as nx, gpusketch as gs
    >>> best = gs.optimal_sketch(nx.wheel_graph(7), [1, 3, 5], gs.SteinerTree())
    >>> best.cost, best.optimal
    (3.0, True)
    """
    request = make_request(locals())
    solver_class(request, "exact")  # refuses a constraint that has no exact solver
    with start_run(backend, None, seed, time_limit, progress) as run:
        return _build(request, Method(solver_class(request, "auto"), optimal=True), run)


def metric_closure(
    graph: GraphLike,
    terminals: DemandsLike,
    *,
    weight: WeightChoice = "auto",
    strength: Hashable = None,
    disconnected: str = "raise",
    missing: str = "raise",
    directed: bool = False,
    backend: str = "auto",
    client: DaskClient = None,
    progress: ProgressChoice = None,
) -> DataFrame:
    """Return the distance of each pair of terminals, once, as source, target and distance.

    With direction a pair has a row each way, and for `Pairs` the rows are those given, in order.
    The table is cuDF for cuDF or cuGraph input, else pandas. With ``disconnected="separate"``,
    pairs that no path joins are left out. The other arguments are those of `sketch`.

    >>> import networkx as nx, gpusketch as gs
    >>> gs.metric_closure(nx.path_graph(5), [0, 1, 4])
       source  target  distance
    0       0       1       1.0
    1       0       4       4.0
    2       1       4       3.0
    """
    request = make_request({**locals(), "constraint": Preserver()})
    with start_run(backend, client, 0, None, progress) as run:
        job = narrowed_job(request, run)
        terminals = job.terminals.vertex
        given = for_distances(TerminalGraph(job.canonical.csr, terminals))
        if job.terminals.pairs is not None:
            source, target, _ = resolve_pairs(job.graph, request)
            ends = job.terminals.positions(source), job.terminals.positions(target)
            columns = {"source": job.graph.labels[source], "target": job.graph.labels[target]}
            distance = listed_closure(given, run).distances(*ends)
            table = pd.DataFrame({**columns, "distance": distance})
            apart = np.isinf(distance)
            job.require_none(source[apart], target[apart])
        else:
            table = compute_closure(given, run).table(job.graph.labels[terminals])
            # The table opens with the first terminal's pairs, which show whether all are connected.
            apart = np.isinf(table["distance"].iloc[: len(terminals) - 1].to_numpy())
            if directed:
                apart = job.component[terminals[1:]] != job.component[terminals[0]]
            job.require_none(terminals[0], terminals[1:][apart])
        if apart.any():
            table = table[table["distance"] < np.inf].reset_index(drop=True)
        return as_kind(table, job.graph.frames)


def verify(
    graph: GraphLike,
    terminals: DemandsLike,
    constraint: AnyConstraint,
    edges: Sketch | EdgesLike,
    *,
    weight: WeightChoice = "auto",
    strength: Hashable = None,
    cost: CostNames = None,
    disconnected: str = "raise",
    missing: str = "raise",
    directed: bool | None = None,
    existing: ExistingLike = None,
    connectors: bool = False,
    client: DaskClient = None,
    prize: AmountsLike = None,
    budget: float | None = None,
    load: AmountsLike = None,
    level_cost: LevelCost = "linear",
) -> Report:
    """Return whether every level of `edges` meets `constraint`, and where it does not.

    Nothing is sampled, lengths come from `graph` alone, and no search code is shared with the
    solvers. An edge that the graph lacks, or whose weight is not the graph's, is a violation.

    Parameters
    ----------
    graph, terminals, constraint, weight, strength, cost, disconnected, missing, connectors
        As for `sketch`.
    prize, budget, load, level_cost
        As for `sketch`. Only a budget, or a constraint of your own, looks at the costs. With
        `load`, the rows must point away from the root and say what they carry.
    directed, existing
        As for `sketch`. By default they are what `edges` says of itself, if it does.
    edges
        A `Sketch`, a path, a NetworkX graph whose edges have `level`, or a pandas or cuDF table of
        source, target and level. `weight` and `key` tell parallel edges apart. `level` may be
        left out if all terminals have the same one.
    client
        A `dask.distributed.Client`, on whose workers a Dask DataFrame or a folder of Parquet files
        stays while a tree is checked.

    Raises
    ------
    InputError
        If an argument cannot be read.
    InfeasibleError
        If the graph does not join the terminals and `disconnected` is "raise".

    Examples
    --------
    >>> import networkx as nx, gpusketch as gs
    >>> gs.verify(nx.cycle_graph(4), [0, 3], gs.Spanner(stretch=2), nx.path_graph(4))
    <gpusketch.Report: not valid, 1 violation, worst stretch 3
      level 1: 0 and 3 are 3 apart in the sketch and 1 in the graph; the limit is 2>
    """
    connectors = connectors or has_connectors(edges.edges if isinstance(edges, Sketch) else edges)
    arguments = {**locals(), "graph": as_graph(left_in_place(graph, client))}
    if reading_of(arguments["graph"]).path and not isinstance(terminals, Pairs):
        # Terminals that go by name relabel such a graph, and the sketch must be read against that.
        request = make_request({**arguments, "directed": bool(directed)})
        placed = place_terminals(
            arguments["graph"], terminals, missing, value_columns(request), connectors
        )
        arguments.update(graph=placed.graph, terminals=placed.levels())
        arguments.update(prize=request.prize, load=request.load)
    said: dict[Any, Any] = {}
    if isinstance(edges, Sketch):
        edges, said = edges.edges, {"directed": edges.directed}
    elif isinstance(edges, str | os.PathLike):
        edges = read_sketch(edges, graph=arguments["graph"])
    said |= edges.attrs if isinstance(edges, pd.DataFrame) else {}
    given = as_sketch_graph(edges, arguments["graph"])
    if directed is None:
        arguments["directed"] = bool(said.get("directed"))
    if existing is None:
        arguments["existing"] = existing_edges(given)
    job = job_to_check(make_request(arguments), given, Run())
    return check(job, given)


def make_request(arguments: dict[str, Any]) -> Request:
    existing = arguments.get("existing")
    if isinstance(sketch := existing, Sketch):
        existing = as_kind(sketch.edges, "pandas").copy()
        existing.attrs["terminals"] = sketch.terminals  # with any places at which lines were cut
    amounts = {x: as_column(arguments.get(x), arguments["terminals"]) for x in ("prize", "load")}
    return Request.of({**arguments, **amounts, "existing": existing})


def _build(request: Request, method: Method, run: Run) -> Sketch:
    with run.stage("load"):
        default_solver = method.solver is solver_class(request, "auto") and not method.optimal
        job = narrowed_job(request, run, default_solver)
        method = method_for(job, method)
        problems = job.problems()
    if unserved := job.unserved_note():
        run.note(unserved)
    return within_budget(sketch_of(job, solve(problems, method, run), run), job.request.budget)


def method_for(job: Job, method: Method) -> Method:
    """Check `method` against the job's levels and prizes."""
    is_usual = method.solver is solver_class(job.request, "auto") and str(method.rounding) == "best"
    if job.prizes and not is_usual:
        raise InputError(
            "with prizes or a budget all levels are solved together, so rounding and solver are "
            "not supported; for an exact solution, use optimal_sketch (--optimal)"
        )
    rounding = read_rounding(method.rounding, job.levels)
    require_affordable(rounding, len(job.levels))
    return method._replace(rounding=rounding)


def within_budget(result: Sketch, budget: float | None) -> Sketch:
    if budget is not None and result.cost > budget * BUDGET_SLACK:
        raise InfeasibleError(
            f"the terminals that must be served do not fit the budget of {budget:,.15g}: the "
            f"lowest cost found for them is {result.cost:,.15g}. Raise the budget, or give them "
            "prizes"
        )
    return result


@contextmanager
def start_run(
    backend: str, client: DaskClient, seed: int, time_limit: float | None, progress: ProgressChoice
) -> Iterator[Run]:
    require_seed(seed)
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise InputError(f"time_limit must be a number of seconds, at least 0; got {time_limit!r}")
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise InputError(f"progress must be True or a function; got {progress!r}")
    limit = None if time_limit == math.inf else time_limit
    run = Run(requested_backend(backend, client), client, int(seed), limit)
    with abandoning_tasks():
        if progress is True:
            from gpusketch.runtime.progress import progress_bars

            with progress_bars() as run.progress:
                yield run
        else:
            run.progress = progress or None
            yield run
