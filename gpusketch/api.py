"""The public entry points: check the arguments, translate the labels, and run the stages."""

import math
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any

import numpy as np

from gpusketch.backends import compute_closure, requested_backend
from gpusketch.constraints import AnyConstraint, require_constraint
from gpusketch.costs import LevelCost, build_costs, cost_names
from gpusketch.errors import InputError, SketchError, require_choice, require_seed
from gpusketch.io.adapters import as_graph
from gpusketch.io.frames import as_kind
from gpusketch.pipeline import Method, Part, solve_heuristically, solve_optimally
from gpusketch.problem import Problem, require_together, split
from gpusketch.refine import EFFORTS
from gpusketch.result import Sketch
from gpusketch.rounding.strategies import Rounding, read_rounding, require_affordable
from gpusketch.run import Progress, Run
from gpusketch.solvers import solver_class
from gpusketch.terminals import resolve_terminals
from gpusketch.weighted import weigh


def sketch(
    graph: Any,
    terminals: Any,
    constraint: AnyConstraint,
    *,
    weight: Hashable = "auto",
    cost: Any = None,
    level_cost: LevelCost = "linear",
    rounding: Rounding = "best",
    solver: Any = "auto",
    refine: str = "fast",
    time_limit: float | None = None,
    disconnected: str = "raise",
    backend: str = "auto",
    client: Any = None,
    seed: int = 0,
    progress: Progress | bool | None = None,
) -> Sketch:
    """Return nested light subgraphs, each of which meets `constraint` over its level's terminals.

    Every kept edge gets a level `y(e)`; those with ``y(e) >= i`` serve the terminals of level `i`
    or higher, at a low total of ``g(y(e)) * cost(e)``. The result never costs more than the
    rounding algorithm of Ahmed et al., *Multi-Level Graph Sketches via Single-Level Solvers*,
    whose proven factor is `Sketch.guarantee`.

    Parameters
    ----------
    graph
        A NetworkX or cuGraph graph, a pandas or cuDF edge table, a SciPy or CuPy sparse matrix,
        a path, or a `Graph`. It is read as undirected and is never changed.
    terminals
        A mapping or Series from vertex to level, a two-column table, a node attribute's name, a
        path, a collection of vertices (one level), or None (the graph's own, else every vertex).
    constraint
        `Spanner`, `Preserver`, `SteinerTree`, `KConnected`, or your own `Constraint`.
    weight
        The column or attribute with distances. None counts hops.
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
    require_constraint(constraint)
    require_choice("refine", refine, EFFORTS)
    method = Method(solver_class(constraint, solver), rounding, refine)
    with _start(backend, client, seed, time_limit, progress) as run:
        result = _build(
            graph, terminals, constraint, (weight, cost, level_cost), disconnected,
            method, solve_heuristically, run,
        )  # fmt: skip
    if callable(solver) and not (report := result.verify()).ok:
        raise SketchError(f"the solver's edges do not meet the constraint: {report.violations[0]}")
    return result


def optimal_sketch(
    graph: Any,
    terminals: Any,
    constraint: AnyConstraint,
    *,
    weight: Hashable = "auto",
    cost: Any = None,
    level_cost: LevelCost = "linear",
    time_limit: float | None = None,
    disconnected: str = "raise",
    backend: str = "auto",
    seed: int = 0,
    progress: Progress | bool | None = None,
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
    require_constraint(constraint)
    solver_class(constraint, "exact")
    method = Method(solver_class(constraint, "auto"), "best", "fast")
    with _start(backend, None, seed, time_limit, progress) as run:
        return _build(
            graph, terminals, constraint, (weight, cost, level_cost), disconnected,
            method, solve_optimally, run,
        )  # fmt: skip


def metric_closure(
    graph: Any,
    terminals: Any,
    *,
    weight: Hashable = "auto",
    disconnected: str = "raise",
    backend: str = "auto",
    client: Any = None,
    progress: Progress | bool | None = None,
) -> Any:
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
    require_choice("disconnected", disconnected, ("raise", "separate"))
    with _start(backend, client, 0, None, progress) as run:
        loaded = as_graph(graph)
        weighted = weigh(loaded, weight)
        vertices = resolve_terminals(loaded, terminals).vertex
        closure = compute_closure(weighted.network, vertices, run)
        table = closure.table(loaded.labels[vertices])
        # The table opens with the first terminal's pairs, which show whether all are connected.
        apart = np.append(False, np.isinf(table["distance"].iloc[: len(vertices) - 1].to_numpy()))
        if disconnected == "raise":
            require_together(weighted, vertices, apart)
        if apart.any():
            table = table[table["distance"] < np.inf].reset_index(drop=True)
        return as_kind(table, loaded.frames)


def _build(
    graph: Any,
    terminals: Any,
    constraint: AnyConstraint,
    pricing: tuple[Hashable, Any, LevelCost],
    disconnected: str,
    method: Method,
    solve: Callable[[Problem, Method, Run], Part],
    run: Run,
) -> Sketch:
    weight, cost, level_cost = pricing
    with run.stage("load"):
        loaded = as_graph(graph)
        ranked = resolve_terminals(loaded, terminals)
        levels = ranked.levels[1:].tolist()
        method = method._replace(rounding=read_rounding(method.rounding, levels))
        require_affordable(method.rounding, ranked.top)
        weighted = weigh(loaded, weight, cost_names(cost, levels))
        costs = build_costs(weighted, cost, level_cost, levels)
        problems = split(weighted, ranked, costs, constraint, disconnected)
    run.parts = len(problems)
    parts = [solve(problem, method, run) for problem in problems]
    return Sketch(weighted, ranked, costs, constraint, disconnected, parts, run)


@contextmanager
def _start(
    backend: str, client: Any, seed: int, time_limit: float | None, progress: Progress | bool | None
) -> Iterator[Run]:
    require_seed(seed)
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise InputError(f"time_limit must be a number of seconds, at least 0; got {time_limit!r}")
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise InputError(f"progress must be True or a function; got {progress!r}")
    limit = None if time_limit == math.inf else time_limit
    run = Run(requested_backend(backend, client), client, int(seed), limit)
    if progress is True:
        from gpusketch.bars import progress_bars

        with progress_bars() as run.progress:
            yield run
    else:
        run.progress = progress or None
        yield run
