"""Build all levels of a spanner together, then improve it by simulated annealing.

From the top level down, each pair that the sketch so far fails is routed over edges that are paid
for already, wherever its limit allows, and keeps that path as its witness. Local search reroutes
the witnesses. That may break a pair that has none, so between cooling steps all pairs are checked
again, and those that fail get a witness. Only a sketch that passed the check is returned.
"""

import numpy as np

from gpusketch.backends.protocol import Demands
from gpusketch.kernels.contraction import Contraction, TerminalGraph
from gpusketch.kernels.trees import levels_in_tree
from gpusketch.model.constraints import Spanner
from gpusketch.model.problem import Problem
from gpusketch.problems.annealing import cooling_steps, small_job_bonus
from gpusketch.problems.spanner.builder import Builder
from gpusketch.problems.spanner.landmarks import SmallWorldParams, is_small_world, place_landmarks
from gpusketch.problems.spanner.routing import new_router, usual_rate
from gpusketch.problems.spanner.solve import backend_of, has_no_choice, scope_of
from gpusketch.problems.steiner.refine import forest_within_tree
from gpusketch.runtime import memory
from gpusketch.runtime.run import Run


class SpannerParams:
    """The fast budget, in arcs read. More work gives a lighter sketch, with falling returns."""

    construction = 10**8  # with the next two, the work after which construction gives up
    construction_per_edge = 300
    construction_per_terminal = 400_000
    small_job = 15 * 10**5
    search_share = 3.3  # times the construction's work,
    search_share_for_trips = 8  # or more for listed pairs, whose long paths leave more to gain
    search_base = 10**8  # but at most this, plus that work
    early_share = 0.5  # of that share, for the search of upper levels before the next is built
    early_growth = 1.5  # they are searched again once they have so many times the terminals
    early_temperature = 0.15
    search_urgency = 0.6  # scales λ after construction
    min_steps, max_steps = 5, 8  # of cooling; more find broken pairs sooner, but each is a check
    step_per_edge = 170  # the work for each kept edge that makes a step worth its check
    forest_urgency = 0.03  # scales λ where any path will do
    max_unseeded_pairs = 5000  # more listed pairs start from a tree, since each route is long
    temperature_scale, max_temperature = 0.004, 0.25


def refine_spanner(
    problem: Problem, edge_level: np.ndarray, thorough: bool, run: Run
) -> np.ndarray:
    """Return the lightest valid solution found, which is the given one if none is lighter."""
    if has_no_choice(problem):
        return _levels_in_tree(problem)
    backend, graph, terminals = backend_of(problem, run), problem.graph, problem.terminals
    levels = filter(terminals.has_demands, range(1, terminals.top + 1))
    demands = [backend.demands(scope_of(problem, level_index)) for level_index in levels]
    pinned, pairs = problem.built_index, terminals.pairs
    if pairs and len(pairs.first) > SpannerParams.max_unseeded_pairs and not graph.directed:
        pinned = np.maximum(pinned, forest_within_tree(problem, thorough, run))

    def within(space: Contraction, start: np.ndarray, thorough: bool) -> np.ndarray:
        found = _search(space, problem, demands, pinned, thorough, run)
        if found is None:
            run.note("Refinement ran out of work or time, so the sketch is not refined.")
            return start
        return min(space.expand(found), start, key=problem.costs.total)

    if graph.edge_count > SmallWorldParams.min_edges_to_restrict and is_small_world(graph):
        # Each route would read much of the graph, for little gain over the paper's own edges.
        # With every vertex a terminal of one level, the greedy pass has left hardly any to spare.
        classic = [x.count for x in demands] == [graph.vertex_count]
        if pairs or not (classic and problem.cost_is_length):
            edge_level = within(_kept_edges(problem, edge_level | pinned), edge_level, False)
        if not thorough:
            return edge_level
    return within(TerminalGraph.of(problem).for_search, edge_level, thorough)


def _levels_in_tree(problem: Problem) -> np.ndarray:
    graph, terminals, _ = tree = TerminalGraph.of(problem).for_search
    own = np.zeros(graph.vertex_count, np.int32)
    own[terminals] = problem.terminals.level_index
    return tree.expand(levels_in_tree(graph, np.arange(graph.edge_count), terminals[0], own))


def _kept_edges(problem: Problem, edge_level: np.ndarray) -> Contraction:
    kept = np.flatnonzero(edge_level)
    contraction = TerminalGraph.within(problem.graph, kept, problem.terminals.vertex).for_search
    chain = np.full(len(edge_level), -1, np.int32)
    chain[kept] = contraction.chain
    return contraction._replace(chain=chain)


def _search(
    contraction: Contraction,
    problem: Problem,
    demands: list[Demands],
    pinned: np.ndarray,
    thorough: bool,
    run: Run,
) -> np.ndarray | None:
    graph, params = contraction.graph, SpannerParams
    size = (70 + 4 * len(demands)) * graph.edge_count + 400 * graph.vertex_count
    memory.require(size, "the search", "free some")
    costs = contraction.costs(problem.costs)
    lowest = contraction.restrict(pinned) if pinned.any() else pinned[:0]
    landmarks = place_landmarks(graph, contraction.terminals, demands[-1].count)
    urgency = 1.0 if isinstance(problem.constraint, Spanner) else params.forest_urgency
    router = new_router(graph, landmarks, urgency * usual_rate(graph, costs))
    builder = Builder(contraction, costs, lowest, router, run)
    max_work = params.construction + params.construction_per_edge * graph.edge_count
    max_work += params.construction_per_terminal * demands[0].count
    # Without a matrix all pairs are checked only at the end, unless a run may stop before that.
    anytime = thorough or run.time_limit is not None
    checked = demands if anytime else [own.likeliest() for own in demands]
    is_tree = graph.edge_count < graph.vertex_count and not graph.directed  # it leaves no choice
    share = params.search_share_for_trips if problem.terminals.pairs else params.search_share
    early_share = 0 if is_tree else params.early_share * share
    if not _construct(builder, checked, np.inf if thorough else max_work, early_share, run):
        return None
    built, best, least = builder.work(), None, np.inf

    def keep_if_lighter(served: list[Demands]) -> None:
        nonlocal best, least
        if served == demands and costs.total(builder.edge_level) < least:
            best, least = builder.edge_level.copy(), costs.total(builder.edge_level)

    keep_if_lighter(checked)
    if is_tree and best is not None:
        return best
    router.rate[:] *= params.search_urgency
    budget = small_job_bonus(graph, params.small_job, run) + _search_budget(built, share)
    # Accepting worse moves pays only where there is work enough to recover from them.
    effort = budget / built * params.search_share / share
    temperature = min(params.temperature_scale * effort**2, params.max_temperature)
    worthwhile = budget // (params.step_per_edge * np.count_nonzero(builder.edge_level) + 1)
    steps = int(np.clip(worthwhile, params.min_steps, params.max_steps))
    step = budget // steps + 1
    for left in cooling_steps(step * steps, thorough, lambda: builder.searched, run):
        builder.search(step, temperature * left**3)
        served = checked if left * steps > 1.5 else demands
        if builder.serve(served):
            keep_if_lighter(served)
    return best


def _construct(
    builder: Builder, demands: list[Demands], max_work: float, search_share: float, run: Run
) -> bool:
    """Serve the levels from the top down. Return False if work or time ran out first.

    An upper level is hard to move once the lower ones hang on it, so it is searched before that.
    """
    params, searched_count, before = SpannerParams, 0, 0
    for done, level_index in enumerate(range(len(demands), 0, -1), start=1):
        if not builder.serve(demands, level_index, max_work):
            return False
        count = demands[level_index - 1].count
        if level_index > 1 and search_share and count >= params.early_growth * searched_count:
            work = _search_budget(builder.work() - before, search_share) // 2
            builder.search(work, params.early_temperature)
            if not builder.serve(demands, level_index, max_work):
                return False
            builder.search(work, params.early_temperature / 8)
            searched_count, before = count, builder.work()
        run.report("joint construction", done, len(demands))
    return True


def _search_budget(built: int, share: float) -> int:
    return min(int(share * built), built + SpannerParams.search_base)
