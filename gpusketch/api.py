"""The public entry points: check the arguments, translate the labels, and run the stages."""

import math
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from numbers import Real

import numpy as np

from gpusketch.backends import compute_closure, requested_backend
from gpusketch.io.adapters import as_kind
from gpusketch.io.saved import as_sketch_graph
from gpusketch.io.terminals import load_job
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.model.aliases import DaskClient, DataFrame, EdgesLike, GraphLike, TerminalsLike
from gpusketch.model.constraints import AnyConstraint, Preserver
from gpusketch.model.costs import CostNames, LevelCost
from gpusketch.model.edge_lengths import WeightChoice
from gpusketch.model.job import Request
from gpusketch.pipeline import EFFORTS, Method, solve
from gpusketch.problems import SolverChoice, solver_class
from gpusketch.result import Sketch
from gpusketch.rounding.strategies import Rounding, read_rounding, require_affordable
from gpusketch.runtime.errors import InputError, SketchError, require_choice, require_seed
from gpusketch.runtime.run import ProgressChoice, Run
from gpusketch.verification import check
from gpusketch.verification.case import Report


def sketch(
    graph: GraphLike,
    terminals: TerminalsLike,
    constraint: AnyConstraint,
    *,
    weight: WeightChoice = "auto",
    strength: Hashable = None,
    cost: CostNames = None,
    level_cost: LevelCost = "linear",
    rounding: Rounding = "best",
    solver: SolverChoice = "auto",
    refine: str = "fast",
    time_limit: float | None = None,
    disconnected: str = "raise",
    missing: str = "raise",
    backend: str = "auto",
    client: DaskClient = None,
    seed: int = 0,
    progress: ProgressChoice = None,
) -> Sketch:
    """Return nested light subgraphs, each of which meets `constraint` over its level's terminals.

    Every kept edge gets a level `y(e)`; those with ``y(e) >= i`` serve the terminals of level `i`
    or higher, at a low total of ``g(y(e)) * cost(e)``. The result never costs more than the
    rounding algorithm of Ahmed et al., *Multi-Level Graph Sketches via Single-Level Solvers*,
    whose proven factor is `Sketch.guarantee`.

    Parameters
    ----------
    graph
        A NetworkX, igraph, rustworkx or cuGraph graph, a pandas, Polars, Arrow or cuDF edge table,
        a matrix, a path, or a `Graph`. It is read as undirected and is never changed.
    terminals
        A mapping or Series from vertex to level, a two-column table, a node attribute's name, a
        path, a collection of vertices (one level), or None (the graph's own, else every vertex).
    constraint
        `Spanner`, `Preserver`, `SteinerTree`, `KConnected`, or your own `Constraint`.
    weight
        The column or attribute with distances; None counts hops. Or an array with a value for each
        row, or a function ``weight(u, v, data)``, which may return None to close the edge.
    strength
        In place of `weight`, a column in which higher means closer: the distance is 1 / strength.
    cost
        What is minimised: the weight by default, one name, or a name per level.
    level_cost
        `g`: "linear", "constant", "exponential", a sequence or a function of the level.
    rounding
        Which levels to solve: "bottom-up", "top-down", "dyadic", "best", "composite", or a list.
    solver
        "auto", "closure", "exact", "additive", "voronoi", "flow", or a function
        ``solver(graph, terminals, constraint)`` that returns edges.
    refine
        "none" for the paper's method alone, "fast" for a fixed budget of work, or "thorough".
    time_limit
        Seconds after which the best valid sketch so far is returned. A first one is always made.
    disconnected
        "raise", or "separate" to sketch each component that holds terminals.
    missing
        "raise", or "skip" to leave out terminals that the graph lacks, with a warning.
    backend
        "auto", "cuda", "cpu" or "networkx". GPUSKETCH_BACKEND decides what "auto" means.
    client
        A `dask.distributed.Client` whose workers share the metric closure.
    seed
        The same input and seed give the same sketch, unless `time_limit` cuts the work short.
    progress
        True for bars on standard error, or a function ``progress(stage, done, total)``.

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
    request = Request.of(locals())
    require_choice("refine", refine, EFFORTS)
    method = Method(solver_class(constraint, solver), rounding, refine)
    with _start(backend, client, seed, time_limit, progress) as run:
        result = _build(request, method, run)
    if callable(solver) and not (report := result.verify()).ok:
        raise SketchError(f"the solver's edges do not meet the constraint: {report.violations[0]}")
    return result


def optimal_sketch(
    graph: GraphLike,
    terminals: TerminalsLike,
    constraint: AnyConstraint,
    *,
    weight: WeightChoice = "auto",
    strength: Hashable = None,
    cost: CostNames = None,
    level_cost: LevelCost = "linear",
    time_limit: float | None = None,
    disconnected: str = "raise",
    missing: str = "raise",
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
    request = Request.of(locals())
    solver_class(constraint, "exact")  # refuses a constraint that has no exact solver
    with _start(backend, None, seed, time_limit, progress) as run:
        return _build(request, Method(solver_class(constraint, "auto"), optimal=True), run)


def metric_closure(
    graph: GraphLike,
    terminals: TerminalsLike,
    *,
    weight: WeightChoice = "auto",
    strength: Hashable = None,
    disconnected: str = "raise",
    missing: str = "raise",
    backend: str = "auto",
    client: DaskClient = None,
    progress: ProgressChoice = None,
) -> DataFrame:
    """Return the distance of each pair of terminals, once, as source, target and distance.

    The table is cuDF for cuDF or cuGraph input, else pandas. With ``disconnected="separate"``,
    pairs that no path joins are left out. The other arguments are those of `sketch`.

    >>> import networkx as nx, gpusketch as gs
    >>> gs.metric_closure(nx.path_graph(5), [0, 1, 4])
       source  target  distance
    0       0       1       1.0
    1       0       4       4.0
    2       1       4       3.0
    """
    request = Request.of({**locals(), "constraint": Preserver()})
    with _start(backend, client, 0, None, progress) as run:
        job = load_job(request)
        vertices = job.terminals.vertex
        closure = compute_closure(TerminalGraph(job.canonical.csr, vertices), run)
        table = closure.table(job.graph.labels[vertices])
        # The table opens with the first terminal's pairs, which show whether all are connected.
        apart = np.append(False, np.isinf(table["distance"].iloc[: len(vertices) - 1].to_numpy()))
        job.require_connected(apart)
        if apart.any():
            table = table[table["distance"] < np.inf].reset_index(drop=True)
        return as_kind(table, job.graph.frames)


def verify(
    graph: GraphLike,
    terminals: TerminalsLike,
    constraint: AnyConstraint,
    edges: Sketch | EdgesLike,
    *,
    weight: WeightChoice = "auto",
    strength: Hashable = None,
    cost: CostNames = None,
    disconnected: str = "raise",
    missing: str = "raise",
) -> Report:
    """Return whether every level of `edges` meets `constraint`, and where it does not.

    Nothing is sampled, lengths come from `graph` alone, and no search code is shared with the
    solvers. An edge that the graph lacks, or whose weight is not the graph's, is a violation.

    Parameters
    ----------
    graph, terminals, constraint, weight, strength, cost, disconnected, missing
        As for `sketch`. Only a constraint of your own looks at `cost`.
    edges
        A `Sketch`, a path, a NetworkX graph whose edges have `level`, or a pandas or cuDF table of
        source, target and level. `weight` and `key` tell parallel edges apart. `level` may be
        left out if all terminals have the same one.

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
    job = load_job(Request.of(locals()))
    given = edges.edges if isinstance(edges, Sketch) else edges
    return check(job, as_sketch_graph(given, job.graph))


def _build(request: Request, method: Method, run: Run) -> Sketch:
    with run.stage("load"):
        job = load_job(request)
        method = method._replace(rounding=read_rounding(method.rounding, job.levels))
        require_affordable(method.rounding, len(job.levels))
        problems = job.problems()
    if lone := job.lone_terminals():
        names = ", ".join(map(repr, lone[:10])) + ", ..." * (len(lone) > 10)
        count = f"{len(lone):,} terminals are" if len(lone) > 1 else "1 terminal is"
        run.note(f"{count} alone in a component, and so without any edge: {names}.")
    return Sketch(job, solve(problems, method, run), run)


@contextmanager
def _start(
    backend: str, client: DaskClient, seed: int, time_limit: float | None, progress: ProgressChoice
) -> Iterator[Run]:
    require_seed(seed)
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise InputError(f"time_limit must be a number of seconds, at least 0; got {time_limit!r}")
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise InputError(f"progress must be True or a function; got {progress!r}")
    limit = None if time_limit == math.inf else time_limit
    run = Run(requested_backend(backend, client), client, int(seed), limit)
    if progress is True:
        from gpusketch.runtime.progress import progress_bars

        with progress_bars() as run.progress:
            yield run
    else:
        run.progress = progress or None
        yield run
